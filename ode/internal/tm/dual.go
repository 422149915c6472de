package tm

import "sdsynth/ode/interval"

// Dual encloses a function's values and its gradients on a box. At a kink it
// holds every slope between the two sides, so the mean value theorem still applies.
type Dual struct {
	Value    interval.Float
	Gradient []interval.Float // may stop early
}

// Unknown returns the i-th unknown on its range.
func Unknown(i int, x interval.Float) Dual {
	gradient := make([]interval.Float, i+1)
	gradient[i] = point(1)
	return Dual{x, gradient}
}

// Slope returns the derivative by the i-th unknown.
func (d Dual) Slope(i int) interval.Float {
	if i < len(d.Gradient) {
		return d.Gradient[i]
	}
	return interval.Float{}
}

// mix returns a value with the gradient a*d' + b*e'.
func mix(value, a interval.Float, d Dual, b interval.Float, e Dual) Dual {
	out := Dual{value, make([]interval.Float, max(len(d.Gradient), len(e.Gradient)))}
	for i, slope := range d.Gradient {
		if slope != (interval.Float{}) {
			out.Gradient[i] = a.Mul(slope)
		}
	}
	for i, slope := range e.Gradient {
		if slope != (interval.Float{}) {
			out.Gradient[i] = out.Gradient[i].Add(b.Mul(slope))
		}
	}
	return out
}

func (d Dual) chain(c []interval.Float) Dual { return mix(c[0], c[1], d, interval.Float{}, Dual{}) }

// From returns a constant.
func (Dual) From(x interval.Real) Dual { return Dual{Value: x.Float()} }

// Float encloses the values.
func (d Dual) Float() interval.Float { return d.Value }

// Neg returns -d.
func (d Dual) Neg() Dual { return d.chain([]interval.Float{d.Value.Neg(), point(-1)}) }

// Add encloses d + e.
func (d Dual) Add(e Dual) Dual {
	if len(d.Gradient) < len(e.Gradient) {
		d, e = e, d
	}
	d.Value = d.Value.Add(e.Value)
	if len(e.Gradient) > 0 {
		d.Gradient = append([]interval.Float(nil), d.Gradient...)
	}
	for i, slope := range e.Gradient {
		d.Gradient[i] = d.Gradient[i].Add(slope)
	}
	return d
}

// Sub encloses d - e.
func (d Dual) Sub(e Dual) Dual { return d.Add(e.Neg()) }

// Mul encloses d * e.
func (d Dual) Mul(e Dual) Dual { return mix(d.Value.Mul(e.Value), e.Value, d, d.Value, e) }

// Div encloses d / e.
func (d Dual) Div(e Dual) Dual { return d.Mul(e.chain(Reciprocal(e.Value, 1))) }

// Sqr encloses d^2.
func (d Dual) Sqr() Dual { return d.chain([]interval.Float{d.Value.Sqr(), d.Value.Scale(2, 1)}) }

// Scale encloses d * n / m.
func (d Dual) Scale(n, m int) Dual {
	if n == m {
		return d
	}
	return d.chain([]interval.Float{d.Value.Scale(n, m), point(1).Scale(n, m)})
}

// Apply encloses f(d).
func (d Dual) Apply(f interval.Func) Dual { return d.chain(Elementary(f)(d.Value, 1)) }

// Pow encloses d^e, for a constant e.
func (d Dual) Pow(e Dual) Dual { return d.chain(Power(e.Value)(d.Value, 1)) }

// Abs encloses |d|.
func (d Dual) Abs() Dual {
	out := d.Max(d.Neg())
	out.Value = d.Value.Abs()
	return out
}

// Max encloses the greater of d and e.
func (d Dual) Max(e Dual) Dual {
	switch {
	case d.Value.Lo > e.Value.Hi:
		return d
	case e.Value.Lo > d.Value.Hi:
		return e
	}
	out := Dual{d.Value.Max(e.Value), make([]interval.Float, max(len(d.Gradient), len(e.Gradient)))}
	for i := range out.Gradient {
		out.Gradient[i] = d.Slope(i).Hull(e.Slope(i))
	}
	return out
}

// Min encloses the lesser of d and e.
func (d Dual) Min(e Dual) Dual { return d.Neg().Max(e.Neg()).Neg() }
