package interval

import "sdsynth/internal/num"

// Func is an elementary function of one argument.
type Func int

// The elementary functions. Log is natural.
const (
	Exp Func = iota
	Log
	Sqrt
	Sin
	Cos
	Tan
	Atan
	Tanh
	power // of two arguments
)

// Pi encloses π.
func Pi(prec int) Real { return Point(one, prec).Apply(Atan).Scale(4, 1) }

// Apply encloses f(x). An unbounded result of Tan on a bounded x means that x may hold a pole.
func (x Real) Apply(f Func) Real {
	if f == Log || f == Sqrt {
		x.Lo = num.Max(x.Lo, num.Num{})
	}
	if x.Empty() || f == Log && x.Hi.Sign() == 0 {
		return emptyReal
	}
	if f == Sqrt && !x.Lo.IsFloat() && x.IsPoint() {
		if root, ok := x.Lo.Sqrt(); ok {
			return Point(root, x.Prec)
		}
	}
	x = x.binary()
	if f == Sin || f == Cos || f == Tan {
		return x.periodic(f)
	}
	return x.atEnds(f)
}

// binary widens x to ends that MPFR holds without rounding.
func (x Real) binary() Real {
	if x.Prec <= num.Double {
		return x.Float().Real()
	}
	return Real{num.FromBinary(x.Lo.Binary(x.Prec, down), down), num.FromBinary(x.Hi.Binary(x.Prec, up), up), x.Prec}
}

// atEnds encloses f's values at the ends of a binary x.
func (x Real) atEnds(f Func) Real {
	result := mpfr(f, x.Lo, num.Num{}, x.Prec)
	if x.IsPoint() {
		return result
	}
	return result.Hull(mpfr(f, x.Hi, num.Num{}, x.Prec))
}

// periodic encloses sin, cos or tan on a binary x. An interval shorter than π
// holds at most one turning point or pole, which shows as a change of sign.
func (x Real) periodic(f Func) Real {
	whole := Real{one.Neg(), one, x.Prec}
	if f == Tan {
		whole = Entire(x.Prec)
	}
	if x.Lo.IsInf() || x.Hi.IsInf() {
		return whole
	}
	switch width := add(x.Hi, x.Lo.Neg(), x.Prec, up).Near(); {
	case x.IsPoint():
		return x.atEnds(f)
	case width > 7:
		return whole
	case width > 3:
		mid := Point(num.Mid(x.Lo, x.Hi), x.Prec).binary().Lo
		if !x.Lo.Less(mid) {
			return whole
		}
		return Real{x.Lo, mid, x.Prec}.periodic(f).Hull(Real{mid, x.Hi, x.Prec}.periodic(f))
	}
	result := x.atEnds(f)
	switch first, last := slope(f, x.Lo, x.Prec), slope(f, x.Hi, x.Prec); {
	case first*last >= 0:
	case f == Tan:
		return whole
	case first > 0:
		result.Hi = whole.Hi
	default:
		result.Lo = whole.Lo
	}
	return result
}

// slope returns the sign of the derivative of sin or cos at x, or of cos for tan.
func slope(f Func, x num.Num, prec int) int {
	derivative, sign := Cos, 1
	if f == Cos {
		derivative, sign = Sin, -1
	}
	y := mpfr(derivative, x, num.Num{}, prec)
	return sign * (y.Lo.Sign() + y.Hi.Sign())
}

// Pow encloses x^y where x > 0, or x = 0 and y > 0.
func (x Real) Pow(y Real) Real {
	x.Lo = num.Max(x.Lo, num.Num{})
	if x.Empty() || y.Empty() || x.Hi.Sign() == 0 && y.Hi.Sign() <= 0 {
		return emptyReal
	}
	if x.Hi.Sign() == 0 {
		return x
	}
	prec := max(x.Prec, y.Prec)
	x.Prec, y.Prec = prec, prec
	x, y = x.binary(), y.binary()
	// The power is monotone in each argument, so the corners bound it.
	result := emptyReal
	for _, base := range []num.Num{x.Lo, x.Hi} {
		for _, exponent := range []num.Num{y.Lo, y.Hi} {
			result = result.Hull(mpfr(power, base, exponent, prec))
		}
	}
	return result
}
