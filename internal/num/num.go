// Package num holds real numbers without error.
//
// A Num is a rational, or a float64 that came out of directed rounding, or an
// infinity. Rationals whose parts fit in 53 bits need no allocation, which is
// what keeps counters and thresholds cheap over a million steps.
package num

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// Num is an extended real number. The zero value is 0. Values are immutable.
type Num struct {
	f    float64  // the nearest float64, so that most comparisons need nothing else
	n, d int64    // lowest terms, when d > 0
	big  *big.Rat // a rational too long for n and d
}

// smallLimit bounds n and d, so that both are exact as floats and their quotient is rounded once.
const smallLimit = 1 << 53

// Int returns n.
func Int(n int64) Num { return Frac(n, 1) }

// Frac returns n/d, for d > 0.
func Frac(n, d int64) Num {
	if d != 1 {
		g := int64(gcd(magnitude(n), uint64(d)))
		n, d = n/g, d/g
	}
	if magnitude(n) > smallLimit || d > smallLimit {
		return Rat(big.NewRat(n, d))
	}
	return Num{f: float64(n) / float64(d), n: n, d: d}
}

// Rat returns r, which the caller must not change afterwards.
func Rat(r *big.Rat) Num {
	if r.Num().IsInt64() && r.Denom().IsInt64() {
		if n, d := r.Num().Int64(), r.Denom().Int64(); magnitude(n) <= smallLimit && d <= smallLimit {
			return Num{f: float64(n) / float64(d), n: n, d: d}
		}
	}
	f, _ := r.Float64()
	return Num{f: f, big: r}
}

// Float returns f, marked as the result of rounding. It panics on NaN,
// which every comparison would take for a proof of something.
func Float(f float64) Num {
	if f == 0 {
		return Num{}
	}
	if math.IsNaN(f) {
		panic("num: a bound is not a number")
	}
	return Num{f: f}
}

// Inf returns the infinity of the given sign.
func Inf(sign int) Num { return Num{f: math.Inf(sign)} }

// IsInf reports whether x is an infinity.
func (x Num) IsInf() bool { return x.big == nil && math.IsInf(x.f, 0) }

// IsFloat reports whether x is an infinity or came from Float. Rounded
// arithmetic gains nothing by treating such a number exactly.
func (x Num) IsFloat() bool { return x.d == 0 && x.big == nil && x.f != 0 }

// Near returns the nearest float64.
func (x Num) Near() float64 { return x.f }

// Rat returns a finite x as a rational, which the caller must not change.
func (x Num) Rat() *big.Rat {
	switch {
	case x.big != nil:
		return x.big
	case x.d == 1:
		return new(big.Rat).SetInt64(x.n)
	case x.d > 0:
		return big.NewRat(x.n, x.d)
	}
	return new(big.Rat).SetFloat64(x.f)
}

// Whole returns x as an integer, if it is one of at most 53 bits.
func (x Num) Whole() (int64, bool) {
	if x.big != nil || x.d > 1 || x.f != math.Trunc(x.f) || math.Abs(x.f) > smallLimit {
		return 0, false
	}
	return int64(x.f), true
}

// Bits returns the length of the longer of x's numerator and denominator, or
// 53 for a float.
func (x Num) Bits() int {
	switch {
	case x.big != nil:
		return max(x.big.Num().BitLen(), x.big.Denom().BitLen())
	case x.IsFloat():
		return Double
	}
	return bits.Len64(magnitude(x.n) | uint64(x.d))
}

// Sign returns -1, 0 or 1.
func (x Num) Sign() int {
	if x.big != nil {
		return x.big.Sign()
	}
	return cmp.Compare(x.f, 0)
}

// Cmp returns the sign of x - y.
func (x Num) Cmp(y Num) int {
	switch {
	case x.f < y.f:
		return -1
	case x.f > y.f:
		return 1
	case x == y:
		return 0
	}
	return x.cmpClose(y)
}

// cmpClose compares numbers that share their nearest float.
func (x Num) cmpClose(y Num) int {
	switch {
	case x.big == nil && x.d == 0:
		return -y.side()
	case y.big == nil && y.d == 0:
		return x.side()
	}
	return x.Rat().Cmp(y.Rat())
}

// Less reports whether x < y.
func (x Num) Less(y Num) bool { return x.Cmp(y) < 0 }

// Equal reports whether x and y are the same number.
func (x Num) Equal(y Num) bool { return x.Cmp(y) == 0 }

// Min returns the lesser number.
func Min(x, y Num) Num {
	if y.Less(x) {
		return y
	}
	return x
}

// Max returns the greater number.
func Max(x, y Num) Num {
	if x.Less(y) {
		return y
	}
	return x
}

// Neg returns -x.
func (x Num) Neg() Num {
	if x.big != nil {
		return Num{f: -x.f, big: new(big.Rat).Neg(x.big)}
	}
	return Num{f: 0 - x.f, n: -x.n, d: x.d}
}

// Abs returns |x|.
func (x Num) Abs() Num {
	if x.Sign() < 0 {
		return x.Neg()
	}
	return x
}

// fits reports whether a*b is safely within an int64, with room for one sum.
func fits(a, b int64) bool { return math.Abs(float64(a)*float64(b)) < 1<<61 }

// Add returns x + y. Like the other operations it is exact, and takes finite numbers.
func (x Num) Add(y Num) Num {
	switch {
	case x.Sign() == 0:
		return y
	case y.Sign() == 0:
		return x
	case x.d > 0 && y.d > 0:
		g := int64(gcd(uint64(x.d), uint64(y.d)))
		if a, b := y.d/g, x.d/g; fits(x.n, a) && fits(y.n, b) && fits(x.d, a) {
			return Frac(x.n*a+y.n*b, x.d*a)
		}
	}
	return addBig(x, y)
}

// Sub returns x - y.
func (x Num) Sub(y Num) Num { return x.Add(y.Neg()) }

// Mul returns x * y.
func (x Num) Mul(y Num) Num {
	switch {
	case x.Sign() == 0 || y.Sign() == 0:
		return Num{}
	case x.big != nil && y.d == 1 && y.n == 1:
		return x
	case y.big != nil && x.d == 1 && x.n == 1:
		return y
	case x.d > 0 && y.d > 0 && fits(x.n, y.n) && fits(x.d, y.d):
		return Frac(x.n*y.n, x.d*y.d)
	}
	return mulBig(x, y)
}

// Inv returns 1/x, for x != 0.
func (x Num) Inv() Num {
	switch {
	case x.d > 0 && x.n > 0:
		return Frac(x.d, x.n)
	case x.d > 0 && x.n < 0:
		return Frac(-x.d, -x.n)
	}
	return Rat(new(big.Rat).Inv(x.Rat()))
}

// Quo returns x / y, for y != 0.
func (x Num) Quo(y Num) Num { return x.Mul(y.Inv()) }

// Pow returns x^n, for x != 0 or n >= 0. The result has up to |n| times x's bits.
func (x Num) Pow(n int64) Num {
	if n < 0 {
		x, n = x.Inv(), -n
	}
	result := Int(1)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result = result.Mul(x)
		}
		if n > 1 {
			x = x.Mul(x)
		}
	}
	return result
}

// Sqrt returns the square root of a finite x, if that is rational.
func (x Num) Sqrt() (Num, bool) {
	if x.Sign() < 0 {
		return Num{}, false
	}
	r := x.Rat()
	root := Rat(new(big.Rat).SetFrac(new(big.Int).Sqrt(r.Num()), new(big.Int).Sqrt(r.Denom())))
	return root, root.Mul(root).Equal(x)
}

// Mid returns the mean of x and y. Rounding can make an end infinite, and then it returns some number between them.
func Mid(x, y Num) Num {
	if x.IsInf() || y.IsInf() {
		return Closed(Min(x, y), Max(x, y)).Inner()
	}
	return x.Add(y).Mul(Frac(1, 2))
}

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}

// gcd is Stein's algorithm, for b > 0.
func gcd(a, b uint64) uint64 {
	if a == 0 {
		return b
	}
	shift := bits.TrailingZeros64(a | b)
	a >>= bits.TrailingZeros64(a)
	for b != 0 && a != 1 {
		b >>= bits.TrailingZeros64(b)
		a, b = min(a, b), max(a, b)-min(a, b)
	}
	return a << shift
}
