package num

import (
	"cmp"
	"math"
	"math/big"
)

// Dir is a direction of rounding.
type Dir int

// The directions are signs, so -d is the opposite of d.
const (
	Down Dir = -1
	Up   Dir = 1
)

// Double is the precision of a float64, and the lowest in use.
const Double = 53

// MaxExp bounds the binary exponent of a rounded number. Without a bound,
// repeated squaring would fill the memory.
const MaxExp = 1 << 17

// side returns the sign of x - x.Near().
func (x Num) side() int {
	switch {
	case x.d > 0:
		// The remainder of a rounded quotient is a float, so FMA finds it exactly.
		return cmp.Compare(math.FMA(-x.f, float64(x.d), float64(x.n)), 0)
	case x.big == nil:
		return 0
	case math.IsInf(x.f, 0):
		return -x.big.Sign()
	}
	// Cross-multiplying by hand spares the reductions to lowest terms.
	fraction, exp := math.Frexp(x.f)
	exact, near := new(big.Int), big.NewInt(int64(math.Ldexp(fraction, Double)))
	exact.Lsh(x.big.Num(), uint(max(Double-exp, 0)))
	near.Lsh(near.Mul(near, x.big.Denom()), uint(max(exp-Double, 0)))
	return exact.Cmp(near)
}

// Float returns the closest float64 on the given side of x.
func (x Num) Float(dir Dir) float64 {
	if x.side() == int(dir) {
		return math.Nextafter(x.f, math.Inf(int(dir)))
	}
	return x.f
}

// Round returns x if it is short enough, and otherwise a neighbour with a
// significand of about prec bits.
func (x Num) Round(prec int, dir Dir) Num {
	if x.big == nil || x.Bits() <= prec {
		return x
	}
	if prec <= Double {
		return Float(x.Float(dir))
	}
	return quotient(x.big.Num(), x.big.Denom(), prec, dir)
}

// Binary returns x rounded to a binary number of prec bits.
func (x Num) Binary(prec int, dir Dir) *big.Float {
	z := new(big.Float).SetPrec(uint(prec)).SetMode(big.ToNegativeInf)
	if dir == Up {
		z.SetMode(big.ToPositiveInf)
	}
	if x.IsFloat() {
		return z.SetFloat64(x.f)
	}
	return z.SetRat(x.Rat())
}

// FromBinary returns z, moved in the given direction if its exponent is beyond MaxExp.
func FromBinary(z *big.Float, dir Dir) Num {
	sign := z.Sign()
	if z.IsInf() {
		return Inf(sign)
	}
	if exp := z.MantExp(nil); exp > MaxExp || exp < -MaxExp {
		switch outward := sign == int(dir); {
		case exp > 0 && outward:
			return Inf(sign)
		case exp < 0 && !outward:
			return Num{}
		}
		z = new(big.Float).SetMantExp(big.NewFloat(float64(sign)), max(-MaxExp, min(exp, MaxExp-1)))
	}
	r, _ := z.Rat(nil)
	return Rat(r)
}

// Floor returns the greatest whole number that is at most x. An infinity stays.
func (x Num) Floor() Num {
	if x.IsInf() {
		return x
	}
	return x.Multiple(Int(1), Down)
}

// Nearest returns the nearest whole number, and of two the one farther from zero. An infinity stays.
func (x Num) Nearest() Num {
	switch {
	case x.IsInf():
		return x
	case x.Sign() < 0:
		return x.Neg().Nearest().Neg()
	}
	return x.Add(Frac(1, 2)).Floor()
}
