// Package interval is outward-rounded interval arithmetic.
//
// Float has float64 ends and is fast. Real has rational ends: it stays exact
// while its numbers are short, and rounds to a chosen precision after that.
// Both follow the set-based rules of IEEE 1788: an operation encloses its
// results on the part of its operands where it is defined.
//
// Elementary functions come from MPFR, because package math promises no accuracy.
package interval

import (
	"math"

	"sdsynth/internal/num"
)

// Float is the closed interval [Lo, Hi]. It is empty if Lo > Hi.
type Float struct{ Lo, Hi float64 }

var (
	inf         = math.Inf(1)
	emptyFloat  = Float{inf, -inf}
	entireFloat = Float{-inf, inf}
)

// Empty reports whether x holds no number.
func (x Float) Empty() bool { return x.Lo > x.Hi }

// Float returns x, so that generic code can ask either type for float64 bounds.
func (x Float) Float() Float { return x }

// Real returns x as a Real of double precision.
func (x Float) Real() Real { return Real{Lo: x.end(down), Hi: x.end(up)} }

// From returns an enclosure of y. Generic code converts with it.
func (Float) From(y Real) Float { return y.Float() }

// Mag returns the greatest absolute value in x.
func (x Float) Mag() float64 { return max(-x.Lo, x.Hi) }

// Hull returns the least interval that holds x and y.
func (x Float) Hull(y Float) Float { return Float{min(x.Lo, y.Lo), max(x.Hi, y.Hi)} }

// Neg returns -x.
func (x Float) Neg() Float { return Float{-x.Hi, -x.Lo} }

// Add encloses x + y.
func (x Float) Add(y Float) Float {
	if x.Empty() || y.Empty() {
		return emptyFloat
	}
	return Float{addDown(x.Lo, y.Lo), addUp(x.Hi, y.Hi)}
}

// Sub encloses x - y.
func (x Float) Sub(y Float) Float { return x.Add(y.Neg()) }

// Mul encloses x * y.
func (x Float) Mul(y Float) Float {
	if x.Empty() || y.Empty() {
		return emptyFloat
	}
	if x.Hi <= 0 {
		x, y = x.Neg(), y.Neg()
	}
	switch {
	case x.Lo < 0:
		return Float{min(mulDown(x.Lo, y.Hi), mulDown(x.Hi, y.Lo)), max(mulUp(x.Lo, y.Lo), mulUp(x.Hi, y.Hi))}
	case y.Lo >= 0:
		return Float{mulDown(x.Lo, y.Lo), mulUp(x.Hi, y.Hi)}
	case y.Hi <= 0:
		return Float{mulDown(x.Hi, y.Lo), mulUp(x.Lo, y.Hi)}
	}
	return Float{mulDown(x.Hi, y.Lo), mulUp(x.Hi, y.Hi)}
}

// AffineFloat is Affine for a finite float.
func AffineFloat(x float64, a, b Float, dir num.Dir) num.Num {
	gain := a.Lo
	if (x > 0) == (dir == up) {
		gain = a.Hi
	}
	if dir == up {
		return num.Float(addUp(mulUp(x, gain), b.Hi))
	}
	return num.Float(addDown(mulDown(x, gain), b.Lo))
}

// Div encloses x / y.
func (x Float) Div(y Float) Float {
	if y.Hi <= 0 {
		x, y = x.Neg(), y.Neg()
	}
	switch {
	case x.Empty() || y.Empty() || y.Hi == 0:
		return emptyFloat
	case y.Lo < 0:
		return x.Mul(entireFloat)
	case y.Lo == 0:
		return x.Mul(Float{divDown(1, y.Hi), inf})
	case x.Lo >= 0:
		return Float{divDown(x.Lo, y.Hi), divUp(x.Hi, y.Lo)}
	case x.Hi <= 0:
		return Float{divDown(x.Lo, y.Lo), divUp(x.Hi, y.Hi)}
	}
	return Float{divDown(x.Lo, y.Lo), divUp(x.Hi, y.Lo)}
}

// Scale encloses x * n / d, for small integers.
func (x Float) Scale(n, d int) Float {
	if n != 1 {
		x = x.Mul(Float{float64(n), float64(n)})
	}
	if d != 1 {
		x = x.Div(Float{float64(d), float64(d)})
	}
	return x
}

// Abs returns |x|.
func (x Float) Abs() Float {
	if x.Empty() {
		return emptyFloat
	}
	return Float{max(x.Lo, -x.Hi, 0), x.Mag()}
}

// Min returns the range of the lesser of x and y.
func (x Float) Min(y Float) Float {
	if x.Empty() || y.Empty() {
		return emptyFloat
	}
	return Float{min(x.Lo, y.Lo), min(x.Hi, y.Hi)}
}

// Max returns the range of the greater of x and y.
func (x Float) Max(y Float) Float { return x.Neg().Min(y.Neg()).Neg() }

// Sqr encloses x^2.
func (x Float) Sqr() Float { return x.Abs().Mul(x.Abs()) }

// Apply encloses f(x).
func (x Float) Apply(f Func) Float { return x.Real().Apply(f).Float() }

// Pow encloses x^y; see Real.Pow.
func (x Float) Pow(y Float) Float { return x.Real().Pow(y.Real()).Float() }

// PowInt encloses x^n.
func (x Float) PowInt(n int64) Float { return x.Real().PowInt(n).Float() }
