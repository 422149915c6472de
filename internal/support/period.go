package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

const (
	shortNorm     = 2        // a stretch is short if the norm of A·t is at most this
	maxShortDepth = 10       // halvings of the period that may be needed for that
	spreadTerms   = 40       // of the series for exp(|A|·t); far more than shortNorm, so that its tail is below its last term
	maxTerms      = 40       // of a direction's series; at most half of weightRoundings
	accuracy      = 1e-8     // that series ends where its tail is this share of its value,
	leastTail     = 4 * lost // or where the tail is no more than the allowance for underflow
)

// period follows a direction c through the last step. At time t it is c·exp(A·t), on the coordinates at the step's start.
// Over a short stretch that curve is a polynomial, and so stays within the hull of its Bézier control points.
type period struct {
	*System
	// A stretch is short if the period has been halved this many times.
	shortDepth int
	flows      map[int]midrad.Matrix // over a stretch, by depth

	typical []float64 // the size of the coordinates after the first step's controller
	sizes   []float64 // bounds them at every step
	spread  []float64 // bounds exp(|A|·t)·sizes over a short stretch
}

// newPeriod returns nil if the ODE is so fast that the short stretches are too many.
func (s *System) newPeriod() *period {
	rates := s.rates.Abs()
	think := s.think.Abs()
	p := &period{System: s, flows: map[int]midrad.Matrix{}, typical: think.Apply(s.startSizes()), sizes: think.Apply(s.sizes)}
	weights, norm := rates.Balance()
	for ; !(norm <= shortNorm); norm /= 2 {
		p.shortDepth++
		if p.shortDepth > maxShortDepth {
			return nil
		}
	}
	term := p.sizes
	p.spread = slices.Clone(term)
	for k := 1; k <= spreadTerms; k++ {
		term = rates.Apply(term)
		floats.Scale(midrad.Up(math.Ldexp(1/float64(k), -p.shortDepth)), term)
		floats.Add(p.spread, term)
	}
	// In the weighted norm, the later terms add up to less than the last.
	floats.Div(term, weights)
	floats.AddScaled(p.spread, floats.Max(term), weights)
	floats.Scale(midrad.Up(1), p.spread)
	return p
}

// series returns the Taylor coefficients of a direction over a short stretch, and a bound on what the others add to its value.
func (p *period) series(d direction, depth int) (terms []direction, tail float64) {
	terms, scale := []direction{d}, 0.0
	for k := 1; ; k++ {
		scale = max(scale, weigh(d.mid, p.typical))
		// Term k+i is at most this one times |A·t|^i / (i!·k).
		tail = midrad.Up((weigh(d.mid, p.spread) + weigh(d.radius, p.spread)) / float64(k))
		if tail <= accuracy*scale+leastTail || k == maxTerms {
			return terms, tail
		}
		d = d.times(p.rates, math.Ldexp(1/float64(k), -depth))
		terms = append(terms, d)
	}
}

// controlPoints returns directions whose hull holds a direction throughout a short stretch, but for a tail.
// The first and the last are its ends.
func (p *period) controlPoints(d direction, depth int) (points []direction, tail float64) {
	terms, tail := p.series(d, depth)
	degree := len(terms) - 1
	for i := range terms {
		weights := []float64{1} // (i choose j) / (degree choose j)
		for j := range i {
			weights = append(weights, weights[j]*float64(i-j)/float64(degree-j))
		}
		points = append(points, blend(weights, terms))
	}
	return points, tail
}

// after returns a direction as it is one stretch later.
func (p *period) after(d direction, depth int) (later direction, ok bool) {
	if _, known := p.flows[depth]; !known {
		flow, ok := midrad.Exp(p.rates.Scale(math.Ldexp(1, -depth)), p.stopped)
		if !ok {
			return d, false
		}
		p.flows[depth] = flow
	}
	return d.times(p.flows[depth], 1), true
}
