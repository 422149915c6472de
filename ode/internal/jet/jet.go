// Package jet integrates a smooth ODE over a wide set, by Taylor series in time whose coefficients are polynomials in the start.
//
// This is Berz and Makino's method. What the polynomial leaves out of each unknown is one more symbol, which occurs only
// linearly, so the caller can carry it as a zonotope that does not wrap.
// Unlike package tm, all works in place, for a closed loop's many cells.
package jet

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/interval"
)

type span = interval.Float

// MaxDegree is the highest degree of a basis.
const MaxDegree = 4

const (
	// huge is where numbers stop being of use.
	huge = 1e100
	// underflow bounds what products that are too small for a float can add up to.
	underflow = 1e-290
)

// jet is a polynomial plus a linear function of the rests, give or take err. All symbols range over [-1, 1].
//
// It is built by sums of products in plain floating point, and finish pays for their rounding.
type jet struct {
	// c has the constant, a coefficient for each rest, and those of the other monomials up to degree.
	c      []float64
	degree int // -1 if c has only the constant
	err    float64

	// norms has the sum of the absolute coefficients of each degree, rest that of the rests, and size all of them.
	norms      [MaxDegree + 1]float64
	rest, size float64
	terms      int
}

// space is the layout of some jets.
type space struct {
	*tm.Basis
	rests int
	// ends has the length of c for each degree from -1 up.
	ends [MaxDegree + 2]int
	work int // estimates time, in units of a few nanoseconds
}

func newSpace(basis *tm.Basis, rests int) space {
	s := space{Basis: basis, rests: rests}
	s.ends[0] = 1
	for degree := 0; degree <= MaxDegree; degree++ {
		s.ends[degree+1] = rests + basis.Upto(degree)
	}
	return s
}

// begin makes a jet a constant, to which terms up to some degree will be added.
func (s *space) begin(x *jet, degree int, mid, radius float64) {
	if s.ends[degree+1] == 1 {
		degree = -1
	}
	x.c = x.c[:s.ends[degree+1]]
	clear(x.c)
	x.c[0], x.degree, x.err, x.size, x.terms = mid, degree, radius, math.Abs(mid), 2
}

func (s *space) finish(x *jet) {
	x.err = midrad.Up(x.err + midrad.Slop(x.terms, midrad.Up(x.size)) + underflow)
	x.norms, x.rest = [MaxDegree + 1]float64{math.Abs(x.c[0])}, 0
	x.size = x.norms[0]
	if x.degree < 0 {
		return
	}
	x.rest = norm(x.c[1:s.ends[1]])
	x.size += x.rest
	for d := 1; d <= x.degree; d++ {
		x.norms[d] = norm(x.c[s.ends[d]:s.ends[d+1]])
		x.size += x.norms[d]
	}
	s.work += len(x.c)
}

func norm(x []float64) (sum float64) {
	for _, term := range x {
		sum += math.Abs(term)
	}
	return sum
}

func axpy(y []float64, weight float64, x []float64) {
	const long = 12 // from here on, gonum's vector instructions pay for the call
	n := min(len(x), len(y))
	x, y = x[:n], y[:n]
	if n >= long {
		floats.AddScaled(y, weight, x)
		return
	}
	for i, term := range x {
		y[i] += weight * term
	}
}

// add adds a multiple of y to x, whose degree is not -1 unless y's is. The weight is known to within a radius.
func (s *space) add(x *jet, weight, radius float64, y *jet) {
	axpy(x.c, weight, y.c)
	dropped := y.err
	for d := max(x.degree, 0) + 1; d <= y.degree; d++ {
		dropped += y.norms[d]
	}
	x.err += math.Abs(weight)*dropped + radius*(y.size+y.err)
	x.size += math.Abs(weight) * y.size
	x.terms++
	s.work += 4 + len(y.c)/4
}

// addProduct adds weight·a·b to x. The weight may have been rounded once.
func (s *space) addProduct(x *jet, weight float64, a, b *jet) {
	if a.degree > b.degree {
		a, b = b, a
	}
	if a.degree < 0 {
		s.add(x, weight*a.c[0], math.Abs(weight)*a.err, b)
		x.terms += 2
		return
	}
	axpy(x.c, weight*a.c[0], b.c)
	axpy(x.c[1:], weight*b.c[0], a.c[1:])
	out, left, right := x.c[s.rests:], a.c[s.rests:], b.c[s.rests:]
	for d := 1; d <= min(a.degree, x.degree-1); d++ {
		factors := right[1:s.Upto(min(b.degree, x.degree-d))]
		for i := s.Upto(d - 1); i < s.Upto(d); i++ {
			c, places := weight*left[i], s.Products(i)[1:][:len(factors)]
			for j, factor := range factors {
				out[places[j]] += c * factor
			}
			s.work += len(factors) / 2
		}
	}
	dropped, varyA, varyB := 0.0, 0.0, b.rest
	for d := 0; d <= a.degree; d++ {
		for e := max(0, x.degree+1-d); e <= b.degree; e++ {
			dropped += a.norms[d] * b.norms[e]
		}
	}
	for d := 1; d <= MaxDegree; d++ {
		varyA, varyB = varyA+a.norms[d], varyB+b.norms[d]
	}
	dropped += a.rest*varyB + b.rest*varyA + a.err*(b.size+b.err) + b.err*a.size
	x.err += math.Abs(weight) * dropped
	x.size += math.Abs(weight) * a.size * b.size
	x.terms += 4 + 1<<MaxDegree
	s.work += 12 + len(x.c)/2
}

// productDegree returns the degree that a product needs, up to a limit.
func productDegree(a, b *jet, limit int) int {
	return min(max(a.degree, b.degree, a.degree+b.degree), limit)
}

// bounded is false of NaN too.
func (x *jet) bounded() bool { return x.size+x.err < huge }

// spread bounds the distance from the constant.
func (x *jet) spread() float64 {
	sum := x.err + x.rest
	for _, n := range x.norms[1:] {
		sum += n
	}
	return midrad.Up(sum)
}

func point(x float64) span       { return span{Lo: x, Hi: x} }
func within(radius float64) span { return span{Lo: -radius, Hi: radius} }

func (x *jet) span() span { return point(x.c[0]).Add(within(x.spread())) }

func (s *space) constant(x *jet, value span) {
	mid, radius := midrad.Split(value)
	s.begin(x, -1, mid, radius)
	s.finish(x)
}

// compose sets x to f(a) by f's Taylor polynomial about a's constant, with Lagrange's remainder.
// It reports whether f is smooth on a. If not, x is f's range, unless f is undefined throughout.
func (s *space) compose(x *jet, f tm.Derivatives, a *jet, scratch *[3]jet) (defined, smooth bool) {
	n := 0
	if a.degree >= 0 {
		n = max(s.Degree, 1)
	}
	over := f(a.span(), n+1)
	s.work += 100 * (n + 1)
	if over[0].Empty() {
		return false, false
	}
	smooth = !over[n+1].Empty() && over[n+1].Mag() < huge
	s.constant(x, over[0])
	if !smooth || n == 0 {
		return true, smooth
	}
	at, rest := f(point(a.c[0]), n), over[n+1].Mag()
	for range n + 1 {
		rest = midrad.Up(rest*a.spread()) + underflow
	}
	offset, sum, next := &scratch[0], &scratch[1], &scratch[2]
	s.begin(offset, a.degree, 0, a.err)
	copy(offset.c[1:], a.c[1:])
	s.finish(offset)
	s.constant(sum, at[n])
	for k := n - 1; k >= 0; k-- {
		mid, radius := midrad.Split(at[k])
		s.begin(next, productDegree(sum, offset, s.Degree), mid, radius)
		s.addProduct(next, 1, sum, offset)
		s.finish(next)
		sum, next = next, sum
	}
	if sum.err+rest < x.err {
		s.begin(x, sum.degree, 0, rest)
		s.add(x, 1, 0, sum)
		s.finish(x)
	}
	return true, true
}
