package interval

import "sdsynth/internal/num"

// Real is the closed interval [Lo, Hi]. It is empty if Lo > Hi.
type Real struct {
	Lo, Hi num.Num
	// Prec is the number of bits that rounding keeps, and counts as 53 if it is
	// less. A result has the greater precision of its operands.
	Prec int
}

var (
	emptyReal = Real{Lo: num.Inf(1), Hi: num.Inf(-1)}
	one       = num.Int(1)
)

// Point returns [x, x].
func Point(x num.Num, prec int) Real { return Real{x, x, prec} }

// Entire returns the whole line.
func Entire(prec int) Real { return Real{num.Inf(-1), num.Inf(1), prec} }

// Empty reports whether x holds no number.
func (x Real) Empty() bool { return x.Hi.Less(x.Lo) }

// IsPoint reports whether x holds exactly one number.
func (x Real) IsPoint() bool { return x.Lo.Equal(x.Hi) }

// End returns Lo for num.Down and Hi for num.Up.
func (x Real) End(dir num.Dir) num.Num {
	if dir == up {
		return x.Hi
	}
	return x.Lo
}

// Float returns the tightest enclosure with float64 ends.
func (x Real) Float() Float { return Float{x.Lo.Float(down), x.Hi.Float(up)} }

// Real returns x, so that generic code can ask either type for exact bounds.
func (x Real) Real() Real { return x }

// From returns y. Generic code converts with it.
func (Real) From(y Real) Real { return y }

// Round returns an enclosure of x at the given precision.
func (x Real) Round(prec int) Real { return Real{x.Lo.Round(prec, down), x.Hi.Round(prec, up), prec} }

// Hull returns the least interval that holds x and y.
func (x Real) Hull(y Real) Real {
	return Real{num.Min(x.Lo, y.Lo), num.Max(x.Hi, y.Hi), max(x.Prec, y.Prec)}
}

// Neg returns -x.
func (x Real) Neg() Real { return Real{x.Hi.Neg(), x.Lo.Neg(), x.Prec} }

// Add encloses x + y.
func (x Real) Add(y Real) Real {
	if x.Empty() || y.Empty() {
		return emptyReal
	}
	prec := max(x.Prec, y.Prec)
	return Real{add(x.Lo, y.Lo, prec, down), add(x.Hi, y.Hi, prec, up), prec}
}

// Sub encloses x - y.
func (x Real) Sub(y Real) Real { return x.Add(y.Neg()) }

// Mul encloses x * y.
func (x Real) Mul(y Real) Real {
	if x.Empty() || y.Empty() {
		return emptyReal
	}
	if x.Hi.Sign() <= 0 {
		x, y = x.Neg(), y.Neg()
	}
	prec := max(x.Prec, y.Prec)
	switch {
	case x.Lo.Sign() < 0:
		return Real{
			num.Min(mul(x.Lo, y.Hi, prec, down), mul(x.Hi, y.Lo, prec, down)),
			num.Max(mul(x.Lo, y.Lo, prec, up), mul(x.Hi, y.Hi, prec, up)),
			prec,
		}
	case y.Lo.Sign() >= 0:
		return Real{mul(x.Lo, y.Lo, prec, down), mul(x.Hi, y.Hi, prec, up), prec}
	case y.Hi.Sign() <= 0:
		return Real{mul(x.Hi, y.Lo, prec, down), mul(x.Lo, y.Hi, prec, up), prec}
	}
	return Real{mul(x.Hi, y.Lo, prec, down), mul(x.Hi, y.Hi, prec, up), prec}
}

// Affine returns a bound on x*a + b, for a positive a. It is what one end of
// Add and Mul would give, at half the cost.
func Affine(x num.Num, a, b *Real, dir num.Dir) num.Num {
	if a.Lo != one || a.Hi != one {
		x = mul(x, a.End(dir*num.Dir(x.Sign())), a.Prec, dir)
	}
	return add(x, b.End(dir), a.Prec, dir)
}

// inv encloses 1/x.
func (x Real) inv() Real {
	lo, hi := x.Lo.Sign(), x.Hi.Sign()
	if x.Empty() || lo == 0 && hi == 0 {
		return emptyReal
	}
	result := Entire(x.Prec)
	if lo < 0 && hi > 0 {
		return result
	}
	if hi != 0 {
		result.Lo = inv(x.Hi, x.Prec, down)
	}
	if lo != 0 {
		result.Hi = inv(x.Lo, x.Prec, up)
	}
	return result
}

// Div encloses x / y.
func (x Real) Div(y Real) Real {
	y.Prec = max(x.Prec, y.Prec)
	return x.Mul(y.inv())
}

// Scale encloses x * n / d, for small integers and d > 0.
func (x Real) Scale(n, d int) Real { return x.Mul(Point(num.Frac(int64(n), int64(d)), x.Prec)) }

// Abs returns |x|.
func (x Real) Abs() Real {
	switch {
	case x.Lo.Sign() >= 0:
		return x
	case x.Hi.Sign() <= 0:
		return x.Neg()
	}
	return Real{num.Num{}, num.Max(x.Lo.Neg(), x.Hi), x.Prec}
}

// Min returns the range of the lesser of x and y.
func (x Real) Min(y Real) Real {
	if x.Empty() || y.Empty() {
		return emptyReal
	}
	return Real{num.Min(x.Lo, y.Lo), num.Min(x.Hi, y.Hi), max(x.Prec, y.Prec)}
}

// Max returns the range of the greater of x and y.
func (x Real) Max(y Real) Real { return x.Neg().Min(y.Neg()).Neg() }

// Sqr encloses x^2.
func (x Real) Sqr() Real { return x.Abs().Mul(x.Abs()) }

// PowInt encloses x^n. Any number to the power 0 is 1.
func (x Real) PowInt(n int64) Real {
	switch {
	case x.Empty():
		return emptyReal
	case n < 0:
		return x.PowInt(-n).inv()
	case n%2 == 0:
		x = x.Abs()
	}
	return Real{powEnd(x.Lo, n, x.Prec, down), powEnd(x.Hi, n, x.Prec, up), x.Prec}
}

// powEnd bounds x^n, for n >= 0 that is odd if x is negative.
func powEnd(x num.Num, n int64, prec int, dir num.Dir) num.Num {
	if x.Sign() < 0 {
		return powEnd(x.Neg(), n, prec, -dir).Neg()
	}
	result := one
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result = mul(result, x, prec, dir)
		}
		if n > 1 {
			x = mul(x, x, prec, dir)
		}
	}
	return result
}
