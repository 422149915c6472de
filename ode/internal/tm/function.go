package tm

import (
	"math"

	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

func point(x float64) interval.Float { return interval.Float{Lo: x, Hi: x} }

// Derivatives returns f's Taylor coefficients at x, up to the n-th.
type Derivatives func(x interval.Float, n int) []interval.Float

// compose encloses f(m) by f's Taylor polynomial about m's centre, with Lagrange's remainder.
// Where that is no better, as near the edge of f's domain, it gives f's range.
func (m Model) compose(f Derivatives) Model {
	x := m.Float()
	if len(m.c) <= 1 || math.IsInf(x.Mag(), 0) {
		return Const(f(x, 0)[0])
	}
	n := m.basis.Degree
	centre := point(m.Centre())
	over, at := f(x, n+1), f(centre, n)
	offset := m.Sub(Const(centre))
	sum := Const(at[n])
	for k := n - 1; k >= 0; k-- {
		sum = sum.Mul(offset).Add(Const(at[k]))
	}
	sum = sum.Add(Const(over[n+1].Mul(x.Sub(centre).PowInt(int64(n + 1)))))
	if plain := Const(over[0]); !(sum.R < plain.R) {
		return plain
	}
	return sum
}

// Apply encloses f(m).
func (m Model) Apply(f interval.Func) Model { return m.compose(Elementary(f)) }

// Pow encloses m^n, for a constant n.
func (m Model) Pow(n Model) Model { return m.compose(Power(n.Float())) }

// Div encloses m / n.
func (m Model) Div(n Model) Model { return m.Mul(n.compose(Reciprocal)) }

// Reciprocal is the Derivatives of 1/x.
func Reciprocal(x interval.Float, n int) []interval.Float {
	c := append(make([]interval.Float, 0, n+1), point(1).Div(x))
	for k := range n {
		c = append(c, c[k].Mul(c[0]).Neg())
	}
	return c
}

// Power returns the Derivatives of a power with a constant exponent.
func Power(exponent interval.Float) Derivatives {
	return power(exponent, func(x interval.Float) interval.Float { return x.Pow(exponent) })
}

func power(exponent interval.Float, value func(interval.Float) interval.Float) Derivatives {
	return func(x interval.Float, n int) []interval.Float {
		c := append(make([]interval.Float, 0, n+1), value(x))
		for k := range n {
			c = append(c, c[k].Mul(exponent.Sub(point(float64(k)))).Div(x).Scale(1, k+1))
		}
		return guard(x, c)
	}
}

// guard makes the derivatives unbounded where x reaches the edge of a domain that is positive.
func guard(x interval.Float, c []interval.Float) []interval.Float {
	for k := 1; k < len(c) && x.Lo <= 0; k++ {
		c[k] = interval.Float{Lo: math.Inf(-1), Hi: math.Inf(1)}
	}
	return c
}

// Elementary returns the Derivatives of a function.
func Elementary(f interval.Func) Derivatives {
	if f == interval.Sqrt {
		return Power(interval.Point(num.Frac(1, 2), 0).Float())
	}
	return elementary(f, interval.Float.Apply)
}

// applier encloses an elementary function.
type applier func(interval.Float, interval.Func) interval.Float

func elementary(f interval.Func, apply applier) Derivatives {
	return func(x interval.Float, n int) []interval.Float {
		c := append(make([]interval.Float, 0, n+1), apply(x, f))
		// Each function's derivative is a simple series in the terms so far.
		for k := range n {
			var next interval.Float
			switch f {
			case interval.Exp:
				next = c[k]
			case interval.Log:
				next = Reciprocal(x, k)[k]
			case interval.Sin, interval.Cos:
				next = waveSlope(f, x, c, apply)
			case interval.Atan:
				next = bellSeries(x, k)
			default:
				next = squareSlope(f, c)
			}
			c = append(c, next.Scale(1, k+1))
		}
		if f == interval.Log {
			return guard(x, c)
		}
		return c
	}
}

// waveSlope returns the next coefficient of the derivative of sin or cos.
func waveSlope(f interval.Func, x interval.Float, c []interval.Float, apply applier) interval.Float {
	switch k := len(c) - 1; {
	case k > 0:
		return c[k-1].Neg().Scale(1, k)
	case f == interval.Sin:
		return apply(x, interval.Cos)
	}
	return apply(x, interval.Sin).Neg()
}

// squareSlope returns the next coefficient of 1 + tan^2 or 1 - tanh^2.
func squareSlope(f interval.Func, c []interval.Float) (sum interval.Float) {
	k := len(c) - 1
	for j := range c {
		if 2*j == k {
			sum = sum.Add(c[j].Sqr())
		} else {
			sum = sum.Add(c[j].Mul(c[k-j]))
		}
	}
	if f == interval.Tanh {
		sum = sum.Neg()
	}
	if k == 0 {
		sum = sum.Add(point(1))
	}
	return sum
}

// bellSeries returns coefficient k of 1 / (1 + x^2).
func bellSeries(x interval.Float, k int) interval.Float {
	bottom := point(1).Add(x.Sqr())
	previous, current := interval.Float{}, point(1).Div(bottom)
	for range k {
		previous, current = current, x.Scale(2, 1).Mul(current).Add(previous).Div(bottom).Neg()
	}
	return current
}
