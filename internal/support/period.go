package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

// period follows a direction c through the last step. At time t it is c·exp(A·t), on the coordinates at the step's start.
// Over a short stretch that curve is a polynomial, and so stays within the hull of its Bézier control points.
type period struct {
	*System
	// A stretch is short if the period has been halved this many times.
	shortDepth int
	jumps      map[int]midrad.Matrix // over a stretch, by depth
	// typical is the size of the coordinates at the first step. sizes bounds them at every step, and spread bounds exp(|A|·t)·sizes over a short stretch.
	typical, sizes, spread []float64
}

// newPeriod returns nil if the ODE is so fast that the short stretches are too many.
func (s *System) newPeriod() *period {
	const shortNorm, maxDepth, terms = 2, 10, 40
	rates := s.rates.Abs()
	p := &period{System: s, jumps: map[int]midrad.Matrix{}, typical: s.think.Abs().Apply(s.startSizes()), sizes: s.think.Abs().Apply(s.sizes)}
	weights, norm := rates.Balance()
	for ; !(norm <= shortNorm); norm /= 2 {
		if p.shortDepth++; p.shortDepth > maxDepth {
			return nil
		}
	}
	term := p.sizes
	p.spread = slices.Clone(term)
	for k := 1; k <= terms; k++ {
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
	const maxTerms, accuracy = 40, 1e-8
	terms, scale := []direction{d}, 0.0
	for k := 1; ; k++ {
		scale = max(scale, weigh(d.mid, p.typical))
		// Term k+i is at most this one times |A·t|^i / (i!·k).
		tail = midrad.Up((weigh(d.mid, p.spread) + weigh(d.radius, p.spread)) / float64(k))
		if tail <= accuracy*scale+4*lost || k == maxTerms {
			return terms, tail
		}
		d = d.times(p.rates, math.Ldexp(1/float64(k), -depth))
		terms = append(terms, d)
	}
}

// controlPoints returns directions whose hull holds a direction throughout a short stretch, but for a tail. The first and the last are its ends.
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
	if _, known := p.jumps[depth]; !known {
		if p.jumps[depth], ok = midrad.Exp(p.rates.Scale(math.Ldexp(1, -depth)), p.stopped); !ok {
			return d, false
		}
	}
	return d.times(p.jumps[depth], 1), true
}
