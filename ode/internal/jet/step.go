package jet

import (
	"math"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
)

// Order is that of the series in time.
const Order = 5

const (
	pointShare, pointFloor = 1e-14, 1e-150 // a constant with a smaller rest, relative and absolute, needs no symbol
	tubeMargin             = 0.05          // of its width, by which a tube is widened,
	tubeSizeMargin         = 1e-9          // and of its size,
	tubeRounding           = 1e-13         // and of the size of the largest
	errorShare             = 0.25          // of the error that a rate has anyway, which the remainder may add
	sizeAsWidth            = 1e-3          // this share of an unknown's size counts as width, for the tolerance
	toleranceFloor         = 1e-12         // of the largest unknown, which the remainder may always add
	tiny                   = 1e-100        // keeps a margin or a divisor above 0
)

// Stepper takes validated steps of one ODE, with polynomials over one basis. It is not safe for concurrent use.
type Stepper struct {
	start, box *series
	rests      []float64
	end        jet
	// After Validate, Tube holds the moving unknowns throughout the step.
	Tube []span
}

// NewStepper returns a stepper for a tape that is complete.
func NewStepper(tape *Tape, basis *tm.Basis) *Stepper {
	s := &Stepper{
		start: newSeries(tape, basis, tape.unknowns, Order), box: newSeries(tape, tm.BasisOf(0, 0), 0, Order+1),
		Tube: make([]span, len(tape.Rates)),
	}
	s.end.c = make([]float64, s.start.ends[basis.Degree+1])
	return s
}

// Work returns what has been done since the last call, in units of a few nanoseconds.
func (s *Stepper) Work() int {
	work := s.start.work + s.box.work
	s.start.work, s.box.work = 0, 0
	return work
}

// Expand begins a step. Each unknown is a polynomial over the basis, give or take a rest. It fails unless the ODE is smooth there.
func (s *Stepper) Expand(polys [][]float64, rests []float64) bool {
	s.rests = rests
	for i, poly := range polys {
		x := &s.start.coefs[i][0]
		if rests[i] <= pointShare*math.Abs(poly[0])+pointFloor && norm(poly[1:]) == 0 {
			s.start.begin(x, -1, poly[0], rests[i])
		} else {
			s.start.begin(x, s.start.Degree, poly[0], 0)
			copy(x.c[1+len(rests):], poly[1:])
			x.c[1+i] = rests[i]
		}
		s.start.finish(x)
		if !x.bounded() {
			return false
		}
	}
	return s.start.expand()
}

// Validate proves that the solutions stay in a tube for a time h, on which the ODE is smooth. The excess is above 1 if the
// series' remainder is more than some share of what the set's width and size make tolerable.
func (s *Stepper) Validate(h, share float64) (excess float64, ok bool) {
	swept, largest := s.Tube, 0.0
	for i := range s.rests {
		whole := s.start.coefs[i][0].span()
		if i < len(swept) {
			swept[i] = s.sweep(i, h)
			pad := tubeMargin*(swept[i].Hi-swept[i].Lo) + tubeSizeMargin*swept[i].Mag() + tiny
			whole, largest = swept[i].Add(within(pad)), max(largest, swept[i].Mag())
			whole = whole.Add(within(2 * s.start.coefs[i][Order].size * power(h, Order)))
		}
		s.box.constant(&s.box.coefs[i][0], whole)
	}
	for i := range swept {
		s.box.coefs[i][0].err += tubeRounding * largest
	}
	if !s.box.expand() {
		return 0, false
	}
	for i := range swept {
		// A solution cannot reach the edge of the box while the remainder keeps it strictly inside.
		rest, box := s.remainder(i, h), &s.box.coefs[i][0]
		s.Tube[i] = swept[i].Add(within(rest))
		if !(s.Tube[i].Sub(point(box.c[0])).Mag() < box.err) {
			return 0, false
		}
		x, rate := &s.start.coefs[i][0], &s.start.coefs[i][1]
		allowed := h * (rate.err*errorShare + share*(x.spread()+sizeAsWidth*s.Tube[i].Mag()) + toleranceFloor*largest + tiny)
		excess = max(excess, rest/allowed)
	}
	return excess, true
}

// power bounds h^k.
func power(h float64, k int) float64 {
	product := 1.0
	for range k {
		product *= h
	}
	return midrad.Up(product)
}

// sweep encloses an unknown's polynomial in time, from 0 to h.
func (s *Stepper) sweep(i int, h float64) span {
	coefs := s.start.coefs[i]
	var below, above float64
	for k := 1; k <= Order; k++ {
		mid, spread := coefs[k].c[0], coefs[k].spread()
		below += max(spread-mid, 0) * power(h, k)
		above += max(spread+mid, 0) * power(h, k)
	}
	return coefs[0].span().Add(span{Lo: -midrad.Up(below) - underflow, Hi: midrad.Up(above) + underflow})
}

func (s *Stepper) remainder(i int, t float64) float64 {
	last := &s.box.coefs[i][Order+1]
	return midrad.Up((last.size+last.err)*power(t, Order+1)) + underflow
}

// At writes a moving unknown, at a time within the validated step, as a polynomial plus Σ slopes[j]·(what unknown j was beyond
// its own at the start). It returns a bound on the error of that, and the range.
func (s *Stepper) At(i int, t float64, poly, slopes []float64) (err float64, whole span) {
	x, space, last := &s.end, &s.start.space, &s.box.coefs[i][Order+1]
	space.begin(x, space.Degree, 0, 0)
	weight := 1.0
	for k := range s.start.coefs[i] {
		space.add(x, weight, 0, &s.start.coefs[i][k])
		weight *= t
	}
	space.add(x, weight, 0, last)
	x.terms += Order + 2 // for the powers of t, and the division below
	space.finish(x)
	poly[0] = x.c[0]
	copy(poly[1:], x.c[1+len(slopes):])
	for j, rest := range s.rests {
		slopes[j] = 0
		if x.c[1+j] != 0 {
			slopes[j] = x.c[1+j] / rest
		}
	}
	return x.err, x.span()
}

// Bow bounds how far a moving unknown strays from its chord between two times within the validated step.
func (s *Stepper) Bow(i int, from, to float64) float64 {
	bend := 0.0 // bounds the second derivative
	for k := 2; k <= Order+1; k++ {
		x := &s.box.coefs[i][k]
		if k <= Order {
			x = &s.start.coefs[i][k]
		}
		bend += float64(k*(k-1)) * (x.size + x.err) * power(to, k-2)
	}
	return midrad.Up(bend*power(to-from, 2)/8) + underflow
}
