// Package midrad is midpoint-radius arithmetic: bounds on rounding, and validated matrices with their exponentials.
//
// Sums of products run in plain floating point, or in BLAS, and an a priori bound on their rounding goes into the
// radii (Rump's method). That bound holds whatever the order of the sums is, and whether or not they are fused.
package midrad

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"sdsynth/ode/interval"
)

const (
	// leastRadius is that of any entry that is not 0. No product of two underflows, and it covers those of midpoints that do.
	leastRadius = 1e-140
	// huge is where numbers stop being of use. Below it, no product of two overflows.
	huge = 1e130

	sparseShare = 5  // lists of columns pay if at most one entry in so many is not 0
	denseShare  = 4  // BLAS pays if more than one in so many is not 0,
	blasSize    = 64 // and the matrix has more rows than this
)

// Matrix is square, and stored by rows. An entry with no radius is exactly 0, so products keep the pattern of what depends on what.
type Matrix struct {
	N        int
	Mid, Rad []float64
}

// New returns a matrix of zeros.
func New(n int) Matrix { return Matrix{n, make([]float64, n*n), make([]float64, n*n)} }

// Identity returns the unit matrix.
func Identity(n int) Matrix {
	m := New(n)
	for i := range n {
		m.Set(i, i, interval.Float{Lo: 1, Hi: 1})
	}
	return m
}

// Set gives an entry its range.
func (m Matrix) Set(i, j int, x interval.Float) {
	at := i*m.N + j
	m.Mid[at], m.Rad[at] = Split(x)
	if x != (interval.Float{}) {
		m.Rad[at] = max(m.Rad[at], leastRadius)
	}
}

// At encloses an entry.
func (m Matrix) At(i, j int) interval.Float {
	mid, radius := m.Mid[i*m.N+j], m.Rad[i*m.N+j]
	return interval.Float{Lo: mid, Hi: mid}.Add(interval.Float{Lo: -radius, Hi: radius})
}

// Row returns the midpoints and the radii of a row.
func (m Matrix) Row(i int) (mid, radius []float64) {
	return m.Mid[i*m.N : (i+1)*m.N], m.Rad[i*m.N : (i+1)*m.N]
}

// Bounded reports whether every entry is of use. It is false of NaN too.
func (m Matrix) Bounded() bool {
	for at, mid := range m.Mid {
		if !(math.Abs(mid)+m.Rad[at] < huge) {
			return false
		}
	}
	return true
}

// Abs bounds the absolute values of the entries.
func (m Matrix) Abs() Bound {
	b := Bound{m.N, make([]float64, len(m.Mid))}
	for at, mid := range m.Mid {
		b.Entries[at] = Up(math.Abs(mid) + m.Rad[at])
	}
	return b
}

// add adds weight·other to m. The weight may itself have been rounded once.
func (m Matrix) add(weight float64, other Matrix) {
	for at, radius := range other.Rad {
		if radius != 0 {
			term := weight * other.Mid[at]
			m.Mid[at] += term
			m.Rad[at] = Up(m.Rad[at]+math.Abs(weight)*radius+epsilon*(math.Abs(term)+math.Abs(m.Mid[at]))) + leastRadius
		}
	}
}

// Scale encloses weight·m. The weight may itself have been rounded once.
func (m Matrix) Scale(weight float64) Matrix {
	scaled := New(m.N)
	scaled.add(weight, m)
	return scaled
}

// Mul encloses m·other. It skips the zeros of m, so put the sparser matrix first.
//
// The radius is |m|·(other's radius + rounding·|other|) + (m's radius)·|other|, where each |x| takes in x's radius.
func (m Matrix) Mul(other Matrix) Matrix {
	product, rounding := New(m.N), Slop(m.widestRow(), 1)
	if columns := other.Columns(); columns != nil {
		product.addSparseProduct(m, other, columns, rounding)
	} else {
		sizes, radii := other.Abs().Entries, slices.Clone(other.Rad)
		floats.AddScaled(radii, rounding, sizes)
		addProduct(m.N, product.Mid, m.Mid, other.Mid)
		addProduct(m.N, product.Rad, m.Abs().Entries, radii)
		addProduct(m.N, product.Rad, m.Rad, sizes)
	}
	roundUp(product.Rad)
	return product
}

func (m Matrix) addSparseProduct(a, b Matrix, columns [][]int, rounding float64) {
	for at, radius := range a.Rad {
		if radius == 0 {
			continue
		}
		weight, k := a.Mid[at], at%m.N
		outMid, outRad := m.Row(at / m.N)
		mids, radii := b.Row(k)
		for _, j := range columns[k] {
			size := math.Abs(mids[j]) + radii[j]
			outMid[j] += weight * mids[j]
			outRad[j] += (math.Abs(weight)+radius)*(radii[j]+rounding*size) + radius*size
		}
	}
}

// Columns lists the entries of each row that are not 0, if those are few enough for that to pay. Otherwise it returns nil.
func (m Matrix) Columns() [][]int {
	if sparseShare*nonzero(m.Rad) > len(m.Rad) {
		return nil
	}
	return m.pattern()
}

func (m Matrix) pattern() [][]int {
	columns := make([][]int, m.N)
	for at, radius := range m.Rad {
		if radius != 0 {
			columns[at/m.N] = append(columns[at/m.N], at%m.N)
		}
	}
	return columns
}

func nonzero(entries []float64) (count int) {
	for _, x := range entries {
		if x != 0 {
			count++
		}
	}
	return count
}

// widestRow returns the most entries that are not 0 in a row.
func (m Matrix) widestRow() (most int) {
	for radii := range slices.Chunk(m.Rad, max(m.N, 1)) {
		most = max(most, nonzero(radii))
	}
	return most
}

func roundUp(sums []float64) {
	for at, sum := range sums {
		if sum != 0 {
			sums[at] = Up(sum) + leastRadius
		}
	}
}

// addProduct adds a·b to c. BLAS blocks its loops and shares them out, which pays only for a dense matrix of some size.
func addProduct(n int, c, a, b []float64) {
	if n > blasSize && denseShare*nonzero(a) > len(a) {
		general := func(data []float64) blas64.General { return blas64.General{Rows: n, Cols: n, Stride: n, Data: data} }
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, general(a), general(b), 1, general(c))
		return
	}
	for i := range n {
		row := c[i*n : (i+1)*n]
		for k, weight := range a[i*n : (i+1)*n] {
			if weight != 0 {
				floats.AddScaled(row, weight, b[k*n:(k+1)*n])
			}
		}
	}
}

// Bound is a square matrix of upper bounds on absolute values. As in a Matrix, only a true 0 is 0.
type Bound struct {
	N       int
	Entries []float64
}

// Row returns the bounds of a row.
func (b Bound) Row(i int) []float64 { return b.Entries[i*b.N : (i+1)*b.N] }

// Apply bounds b·x, for x >= 0.
func (b Bound) Apply(x []float64) []float64 {
	y := make([]float64, b.N)
	for i := range y {
		y[i] = Up(floats.Dot(b.Row(i), x)) + underflow
	}
	return y
}

func (b Bound) mul(other Bound) Bound {
	product := Bound{b.N, make([]float64, len(b.Entries))}
	addProduct(b.N, product.Entries, b.Entries, other.Entries)
	roundUp(product.Entries)
	return product
}

// add adds weight·other to b.
func (b Bound) add(weight float64, other Bound) {
	floats.AddScaled(b.Entries, weight, other.Entries)
	roundUp(b.Entries)
}

func (b Bound) mean(other Bound) Bound {
	sum := Bound{b.N, make([]float64, len(b.Entries))}
	sum.add(0.5, b)
	sum.add(0.5, other)
	return sum
}
