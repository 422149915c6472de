// Package tm has two arithmetics that see more than intervals do: Taylor models,
// which are polynomials in symbols that range over [-1, 1], and interval gradients.
package tm

import (
	"math"

	"sdsynth/internal/midrad"
	"sdsynth/ode/interval"
)

const underflow = 1e-300 // stands for products that underflow to nothing

// Model is a polynomial plus an error of at most R. Values are immutable, and the zero value is 0.
//
// Coefficients are computed in plain floating point, and a bound on all their
// rounding goes into R. Fusing a product and a sum only lessens that rounding.
type Model struct {
	basis *Basis    // nil for a constant
	c     []float64 // may stop early
	R     float64
}

// Const returns a model of any value in x.
func Const(x interval.Float) Model {
	mid, radius := midrad.Split(x)
	if mid == 0 {
		return Model{R: radius}
	}
	return Model{c: []float64{mid}, R: radius}
}

// From returns a model of any value in x.
func (Model) From(x interval.Real) Model { return Const(x.Float()) }

func (m Model) coef(i int) float64 {
	if i < len(m.c) {
		return m.c[i]
	}
	return 0
}

// Centre returns the constant coefficient.
func (m Model) Centre() float64 { return m.coef(0) }

// Linear returns the coefficient of a symbol.
func (m Model) Linear(symbol int) float64 { return m.coef(1 + symbol) }

// Len returns the number of coefficients that m holds.
func (m Model) Len() int { return len(m.c) }

// Norm bounds the polynomial's absolute value.
func (m Model) Norm() (sum float64) {
	for _, c := range m.c {
		sum += math.Abs(c)
	}
	return midrad.Up(sum)
}

// Float encloses the values of m.
func (m Model) Float() interval.Float {
	below, above := m.R, m.R
	for i := 1; i < len(m.c); i++ {
		if c := m.c[i]; !m.basis.even[i] {
			below, above = below+math.Abs(c), above+math.Abs(c)
		} else {
			below, above = below+max(-c, 0), above+max(c, 0)
		}
	}
	centre := m.Centre()
	if math.IsNaN(centre) || math.IsInf(centre, 0) {
		return interval.Float{Lo: math.Inf(-1), Hi: math.Inf(1)}
	}
	return interval.Float{Lo: centre, Hi: centre}.Add(interval.Float{Lo: -midrad.Up(below), Hi: midrad.Up(above)})
}

// Sum encloses the sum of weights[i] * models[i].
func Sum(weights []float64, models []Model) Model {
	var out Model
	size, longest := 0.0, 0
	for _, m := range models {
		if len(m.c) > longest {
			longest, out.basis = len(m.c), m.basis
		}
	}
	out.c = make([]float64, longest)
	for i, m := range models {
		if w := weights[i]; w != 0 {
			norm := 0.0
			for k, c := range m.c {
				out.c[k] += w * c
				norm += math.Abs(c)
			}
			size, out.R = size+math.Abs(w)*norm+min(norm+m.R, underflow), out.R+math.Abs(w)*m.R
		}
	}
	out.R = midrad.Up(out.R + midrad.Slop(len(models), midrad.Up(size)))
	return out
}

func (m Model) isZero() bool { return len(m.c) == 0 && m.R == 0 }

// Neg returns -m.
func (m Model) Neg() Model {
	out := Model{m.basis, make([]float64, len(m.c)), m.R}
	for i, c := range m.c {
		out.c[i] = -c
	}
	return out
}

// Add encloses m + n.
func (m Model) Add(n Model) Model {
	switch {
	case m.isZero():
		return n
	case n.isZero():
		return m
	}
	return Sum([]float64{1, 1}, []Model{m, n})
}

// Sub encloses m - n.
func (m Model) Sub(n Model) Model { return Sum([]float64{1, -1}, []Model{m, n}) }

// Scale encloses m * n / d.
func (m Model) Scale(n, d int) Model {
	if n == d || m.isZero() {
		return m
	}
	// The slop of a sum has room for the rounding of this one weight.
	return Sum([]float64{float64(n) / float64(d)}, []Model{m})
}

// Mul encloses m * n. Terms beyond the basis go into the error.
func (m Model) Mul(n Model) Model {
	if m.isZero() || n.isZero() {
		return Model{}
	}
	if len(m.c) > len(n.c) {
		m, n = n, m
	}
	if len(m.c) <= 1 {
		out := Sum([]float64{m.Centre()}, []Model{n})
		if m.R > 0 {
			out.R = midrad.Up(out.R + m.R*(n.Norm()+n.R) + underflow)
		}
		return out
	}
	b := n.basis
	out := Model{basis: b, c: make([]float64, len(b.powers))}
	var from [8]float64 // the norm of n's terms of each degree and above
	for j, c := range n.c {
		from[b.degree[j]] += math.Abs(c)
	}
	for d := b.Degree - 1; d >= 0; d-- {
		from[d] += from[d+1]
	}
	norm, dropped := 0.0, 0.0
	for i, c := range m.c {
		if c == 0 {
			continue
		}
		norm, dropped = norm+math.Abs(c), dropped+math.Abs(c)*from[b.Degree+1-b.degree[i]]
		products := b.product[i]
		for j, k := range products[:min(len(products), len(n.c))] {
			out.c[k] += c * n.c[j]
		}
	}
	out.R = midrad.Up(dropped + m.R*(from[0]+n.R) + n.R*norm + midrad.Slop(1<<b.Degree, midrad.Up(norm*from[0])) + underflow)
	return out
}

// Sqr encloses m^2.
func (m Model) Sqr() Model { return m.Mul(m) }

// Abs encloses |m|. Across zero it uses the chord.
func (m Model) Abs() Model {
	x := m.Float()
	switch {
	case x.Lo >= 0:
		return m
	case x.Hi <= 0:
		return m.Neg()
	case math.IsInf(x.Mag(), 0):
		return Const(x)
	}
	slope := max(-1, min((x.Hi+x.Lo)/(x.Hi-x.Lo), 1))
	var gap interval.Float // |x| - slope*x is convex, and least at 0
	for _, end := range []interval.Float{{Lo: x.Lo, Hi: x.Lo}, {Lo: x.Hi, Hi: x.Hi}} {
		gap.Hi = max(gap.Hi, end.Abs().Sub(end.Mul(interval.Float{Lo: slope, Hi: slope})).Hi)
	}
	return Sum([]float64{slope, 1}, []Model{m, Const(gap)})
}

// Max encloses the greater of m and n.
func (m Model) Max(n Model) Model { return m.Add(n).Add(m.Sub(n).Abs()).Scale(1, 2) }

// Min encloses the lesser of m and n.
func (m Model) Min(n Model) Model { return m.Neg().Max(n.Neg()).Neg() }

// Narrow returns m with a symbol s replaced by mid + radius*s, where |mid| + radius is at most about 1.
func (m Model) Narrow(symbol int, mid, radius float64) Model {
	if len(m.c) <= 1 {
		return m
	}
	b := m.basis
	out := Model{basis: b, c: make([]float64, len(m.c))}
	for i, c := range m.c {
		power, binomial := int(b.powers[i][symbol]), 1.0
		for k, at := power, int32(i); k >= 0 && c != 0; k, at = k-1, b.lower[at][symbol] {
			term := c * binomial
			for factor := range power {
				if factor < k {
					term *= radius
				} else {
					term *= mid
				}
			}
			out.c[at] += term
			binomial = binomial * float64(k) / float64(power-k+1)
		}
	}
	out.R = midrad.Up(m.R + midrad.Slop(4*b.Degree, m.Norm()))
	return out
}

// With returns m plus weight times a symbol that m does not use.
func (m Model) With(b *Basis, symbol int, weight float64) Model {
	if weight == 0 {
		return m
	}
	out := Model{b, make([]float64, max(len(m.c), 1+b.Symbols)), m.R}
	copy(out.c, m.c)
	out.c[1+symbol] = weight
	return out
}

// Without drops a symbol's linear term, and moves its other terms into the error.
func (m Model) Without(symbol int) Model {
	out := Model{m.basis, append([]float64(nil), m.c...), m.R}
	for i := 1; i < len(m.c); i++ {
		if m.basis.powers[i][symbol] > 0 {
			out.c[i] = 0
			if i != 1+symbol {
				out.R += math.Abs(m.c[i])
			}
		}
	}
	out.R = midrad.Up(out.R)
	return out
}

// Curvature estimates how much a symbol takes part in the terms beyond the linear ones.
func (m Model) Curvature(symbol int) (sum float64) {
	for i := 1; i < len(m.c); i++ {
		if degree := m.basis.degree[i]; degree > 1 {
			sum += math.Abs(m.c[i]) * float64(m.basis.powers[i][symbol]) / float64(degree)
		}
	}
	return sum
}
