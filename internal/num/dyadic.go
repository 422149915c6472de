package num

import "math/big"

// Rounding to a high precision gives numbers whose denominator is a power of
// two. The functions here spare those the greatest common divisor that big.Rat
// would compute, which is most of the cost of an operation.

// dyadic returns n and k with x = n / 2^k, if there are any. The caller must not change n.
func (x Num) dyadic() (n *big.Int, k int, ok bool) {
	if x.d&(x.d-1) != 0 {
		return nil, 0, false
	}
	r := x.Rat()
	k = r.Denom().BitLen() - 1
	return r.Num(), k, int(r.Denom().TrailingZeroBits()) == k
}

// fromDyadic returns n / 2^k, and takes over n.
func fromDyadic(n *big.Int, k int) Num {
	if n.Sign() == 0 {
		return Num{}
	}
	if shift := min(k, int(n.TrailingZeroBits())); shift > 0 {
		n, k = n.Rsh(n, uint(shift)), k-shift
	} else if k < 0 {
		n, k = n.Lsh(n, uint(-k)), 0
	}
	r := new(big.Rat).SetInt(n)
	r.Denom().Lsh(r.Denom(), uint(k))
	if n.BitLen() <= Double+1 && k <= Double {
		return Rat(r)
	}
	z := new(big.Float).SetInt(n)
	f, _ := z.SetMantExp(z, -k).Float64()
	return Num{f: f, big: r}
}

func addBig(x, y Num) Num {
	if a, j, ok := x.dyadic(); ok {
		if b, k, ok := y.dyadic(); ok {
			if j < k {
				a, b, j, k = b, a, k, j
			}
			sum := new(big.Int).Lsh(b, uint(j-k))
			return fromDyadic(sum.Add(sum, a), j)
		}
	}
	return Rat(new(big.Rat).Add(x.Rat(), y.Rat()))
}

func mulBig(x, y Num) Num {
	if a, j, ok := x.dyadic(); ok {
		if b, k, ok := y.dyadic(); ok {
			return fromDyadic(new(big.Int).Mul(a, b), j+k)
		}
	}
	return Rat(new(big.Rat).Mul(x.Rat(), y.Rat()))
}

// MulRound returns x * y, for finite x and y, rounded as by Round.
func (x Num) MulRound(y Num, prec int, dir Dir) Num {
	if prec <= Double || x.Bits() < prec && y.Bits() < prec || x.Sign() == 0 || y.Sign() == 0 {
		return x.Mul(y).Round(prec, dir)
	}
	a, b := x.Rat(), y.Rat()
	return quotient(new(big.Int).Mul(a.Num(), b.Num()), new(big.Int).Mul(a.Denom(), b.Denom()), prec, dir)
}

// quotient rounds n / d, for d > 0, to a significand of about prec bits.
func quotient(n, d *big.Int, prec int, dir Dir) Num {
	exp := n.BitLen() - d.BitLen()
	if exp > MaxExp-2 || exp < 2-MaxExp {
		return FromBinary(Rat(new(big.Rat).SetFrac(n, d)).Binary(prec, dir), dir)
	}
	k := prec - exp
	q, rest := new(big.Int), new(big.Int)
	if k >= 0 {
		q.DivMod(q.Lsh(n, uint(k)), d, rest)
	} else {
		q.DivMod(n, new(big.Int).Lsh(d, uint(-k)), rest)
	}
	if dir == Up && rest.Sign() != 0 {
		q.Add(q, big.NewInt(1))
	}
	return fromDyadic(q, k)
}
