package interval

import (
	"math"

	"sdsynth/internal/num"
)

// All rounding is in this file. Each operation finds the sign of its own
// rounding error, so exact results stay exact and the others move one step.
// Products are wrapped in float64() so that the compiler cannot fuse them.

const (
	down = num.Down
	up   = num.Up

	// Below tiny, an error term may itself underflow, so it cannot be trusted.
	tiny = 0x1p-960

	// Sums of rationals grow slowly, and constant-rate flows rely on their exactness.
	exactSumBits = 4096
)

// nextUp returns the least float above a finite x, or above -Inf.
func nextUp(x float64) float64 {
	switch {
	case x > 0:
		return math.Float64frombits(math.Float64bits(x) + 1)
	case x < 0:
		return math.Float64frombits(math.Float64bits(x) - 1)
	}
	return math.SmallestNonzeroFloat64
}

// overflowUp corrects a result that is not finite: NaN is no upper bound, nor is -Inf from finite operands.
func overflowUp(result, a, b float64) float64 {
	if math.IsNaN(result) {
		return inf
	}
	if result < 0 && !math.IsInf(a, 0) && !math.IsInf(b, 0) {
		return -math.MaxFloat64
	}
	return result
}

func addUp(a, b float64) float64 {
	s := a + b
	if s-s != 0 {
		return overflowUp(s, a, b)
	}
	// One of the two differences is exact (Dekker), and the other cannot mislead.
	if s-a < b || s-b < a {
		return nextUp(s)
	}
	return s
}

// mulUp takes 0 * Inf as 0, as the product of sets does.
func mulUp(a, b float64) float64 {
	p := float64(a * b)
	if size := math.Abs(p); size >= tiny && size <= math.MaxFloat64 {
		if math.FMA(a, b, -p) > 0 {
			return nextUp(p)
		}
		return p
	}
	switch {
	case a == 0 || b == 0:
		return 0
	case p-p != 0:
		return overflowUp(p, a, b)
	case p == 0 && (a < 0) != (b < 0):
		return 0
	}
	return nextUp(p)
}

// divUp needs b != 0, and one finite operand.
func divUp(a, b float64) float64 {
	q := a / b
	switch {
	case a == 0 || math.IsInf(b, 0), q == 0 && (a < 0) != (b < 0):
		return 0
	case q-q != 0:
		return overflowUp(q, a, b)
	case math.Abs(q) < tiny || math.Abs(a) < tiny:
		return nextUp(q)
	}
	if rest := math.FMA(-q, b, a); rest != 0 && (rest > 0) == (b > 0) {
		return nextUp(q)
	}
	return q
}

func addDown(a, b float64) float64 { return -addUp(-a, -b) }
func mulDown(a, b float64) float64 { return -mulUp(-a, b) }
func divDown(a, b float64) float64 { return -divUp(-a, b) }

// inFloats reports whether an operation on a and b should use float64.
func inFloats(a, b num.Num, prec int) bool {
	return prec <= num.Double && (a.IsFloat() || b.IsFloat()) || a.IsInf() || b.IsInf()
}

func enclose(a num.Num) Float { return Float{a.Float(down), a.Float(up)} }

func (x Float) end(dir num.Dir) num.Num {
	if dir == up {
		return num.Float(x.Hi)
	}
	return num.Float(x.Lo)
}

func add(a, b num.Num, prec int, dir num.Dir) num.Num {
	switch {
	case a.IsInf():
		return a
	case b.IsInf():
		return b
	case !inFloats(a, b, prec):
		sum := a.Add(b)
		if sum.Bits() > exactSumBits {
			return sum.Round(prec, dir)
		}
		return sum
	case dir == up:
		return num.Float(addUp(a.Float(up), b.Float(up)))
	}
	return num.Float(addDown(a.Float(down), b.Float(down)))
}

func mul(a, b num.Num, prec int, dir num.Dir) num.Num {
	switch {
	case a.Sign() == 0 || b.Sign() == 0:
		return num.Num{}
	case a.IsInf() || b.IsInf():
		return num.Inf(a.Sign() * b.Sign())
	case a.IsFloat() && b.IsFloat() && prec <= num.Double && dir == up:
		return num.Float(mulUp(a.Near(), b.Near()))
	case a.IsFloat() && b.IsFloat() && prec <= num.Double:
		return num.Float(mulDown(a.Near(), b.Near()))
	case inFloats(a, b, prec):
		return enclose(a).Mul(enclose(b)).end(dir)
	}
	return a.MulRound(b, prec, dir)
}

// inv needs a != 0.
func inv(a num.Num, prec int, dir num.Dir) num.Num {
	switch {
	case a.IsInf():
		return num.Num{}
	case inFloats(a, a, prec):
		return Float{1, 1}.Div(enclose(a)).end(dir)
	}
	return a.Inv().Round(prec, dir)
}
