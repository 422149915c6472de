package support

import (
	"math"

	"sdsynth/internal/midrad"
	"sdsynth/ode/interval"
)

// lastRoundings covers the few operations that add up the parts of an error bound.
const lastRoundings = 0x1p-50

// pass moves one direction back, step by step. Since every step is the same map, after k of them it bounds the runs of length k.
type pass struct {
	*System
	weights, spare []float64
	// The inputs so far add middle to the value, give or take radius, which has all the errors too.
	middle, radius float64
}

// newPass starts from a direction over the coordinates as the last step's controller leaves them.
func (s *System) newPass(d direction) *pass {
	d = d.times(s.think, 1)
	return &pass{System: s, weights: d.mid, spare: make([]float64, s.size), radius: weigh(d.radius, s.sizes)}
}

// next returns the range of the direction on runs that are one step longer.
func (p *pass) next() interval.Float {
	var middle, radius, size float64
	add := func(from, to int) {
		for i := from; i < to; i++ {
			term := p.weights[i] * p.middles[i]
			middle += term
			radius += math.Abs(p.weights[i]) * p.radii[i]
			size += math.Abs(term)
		}
	}
	bound := func() float64 {
		return (radius+midrad.Slop(p.size, size))*(1+lastRoundings) + midrad.Slop(p.size, radius) + lost
	}
	middle, radius, size = p.middle, p.radius, math.Abs(p.middle)
	// This step's inputs count for all longer runs too. The start and the constant count only for this length.
	add(p.firstInput, p.size-1)
	p.middle, p.radius = middle, bound()
	add(0, p.firstInput)
	add(p.size-1, p.size)
	whole := interval.Float{Lo: math.Inf(-1), Hi: math.Inf(1)}
	if reach := bound(); reach < huge {
		whole = interval.Float{Lo: middle, Hi: middle}.Add(interval.Float{Lo: -reach, Hi: reach})
	}
	clear(p.weights[p.firstInput : p.size-1])
	p.radius += p.step.pull(p.spare, p.weights)
	p.weights, p.spare = p.spare, p.weights
	return whole
}
