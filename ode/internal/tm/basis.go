package tm

import "sync"

// Basis lists the monomials of some symbols up to a degree: 1, then each symbol, then by degree.
type Basis struct {
	Symbols, Degree int

	powers  [][]uint8
	degree  []int
	upto    []int     // how many monomials have at most each degree
	even    []bool    // the monomial is never negative
	product [][]int32 // of monomial i with each j for which the degree allows it
	lower   [][]int32 // of monomial i divided by each symbol, or -1
}

// maxSymbols has, by degree, the most symbols for which products stay cheap.
var maxSymbols = []int{2: 14, 3: 8, 4: 4, 5: 3, 6: 2}

var bases sync.Map

// NewBasis returns the basis for that many symbols, of the highest degree at which products stay cheap.
func NewBasis(symbols int) *Basis {
	highest := 1
	for degree, most := range maxSymbols {
		if symbols <= most {
			highest = degree
		}
	}
	return BasisOf(symbols, highest)
}

// BasisOf returns the basis of a given degree.
func BasisOf(symbols, degree int) *Basis {
	key := [2]int{symbols, degree}
	if known, ok := bases.Load(key); ok {
		return known.(*Basis)
	}
	b := &Basis{Symbols: symbols, Degree: degree, upto: make([]int, degree+1)}
	index := map[string]int32{}
	add := func(powers []uint8, degree int) {
		if _, known := index[string(powers)]; !known {
			index[string(powers)] = int32(len(b.powers))
			b.powers, b.degree = append(b.powers, powers), append(b.degree, degree)
		}
	}
	shifted := func(powers []uint8, symbol int, by uint8) []uint8 {
		powers = append([]uint8(nil), powers...)
		powers[symbol] += by
		return powers
	}
	add(make([]uint8, symbols), 0)
	for i := 0; i < len(b.powers) && b.degree[i] < b.Degree; i++ {
		for s := range symbols {
			add(shifted(b.powers[i], s, 1), b.degree[i]+1)
		}
	}
	for i, powers := range b.powers {
		for d := b.degree[i]; d <= degree; d++ {
			b.upto[d]++
		}
		even := true
		var products, lower []int32
		for s, power := range powers {
			even = even && power%2 == 0
			lower = append(lower, -1)
			if power > 0 {
				lower[s] = index[string(shifted(powers, s, ^uint8(0)))]
			}
		}
		for j := 0; j < len(b.powers) && b.degree[i]+b.degree[j] <= b.Degree; j++ {
			sum := append([]uint8(nil), powers...)
			for s, power := range b.powers[j] {
				sum[s] += power
			}
			products = append(products, index[string(sum)])
		}
		b.even, b.product, b.lower = append(b.even, even), append(b.product, products), append(b.lower, lower)
	}
	known, _ := bases.LoadOrStore(key, b)
	return known.(*Basis)
}

// Upto returns how many monomials have at most some degree.
func (b *Basis) Upto(degree int) int { return b.upto[min(degree, b.Degree)] }

// Even reports that a monomial is never negative.
func (b *Basis) Even(i int) bool { return b.even[i] }

// Products returns the product of a monomial with each of the first few, as far as the degree allows.
func (b *Basis) Products(i int) []int32 { return b.product[i] }
