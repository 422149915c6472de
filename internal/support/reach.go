package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

const (
	// maxGrowth is how far, for each step, a bound by absolute values may outgrow the start before powers are tried.
	maxGrowth = 1e4
	// radix is the base in which reachByPowers writes a number of steps.
	radix = 8
)

// reach bounds the coordinates at every step, or returns nil. The bounds only scale rounding errors, so they may be crude.
func (s *System) reach(step midrad.Matrix) []float64 {
	start := s.startSizes()
	steps, growth := s.problem.MaxSteps, step.Abs()
	// Absolute values alone serve a plant such as a heat grid, and would make an oscillator seem to explode.
	now, sizes := start, slices.Clone(start)
	limit := maxGrowth * float64(steps) * max(floats.Max(start), floats.Max(growth.Apply(start)))
	for k := 0; floats.Max(sizes) <= min(limit, huge) && !s.stopped(); k++ {
		if k >= steps {
			return sizes
		}
		now = growth.Apply(now)
		copy(now[s.firstInput:], start[s.firstInput:])
		raise(sizes, now)
	}
	return s.reachByPowers(step)
}

func (s *System) startSizes() []float64 {
	sizes := make([]float64, s.size)
	for i, middle := range s.middles {
		sizes[i] = midrad.Up(math.Abs(middle) + s.radii[i])
	}
	return sizes
}

// reachByPowers writes a number of steps in octal, so that absolute values are taken only once for each digit.
func (s *System) reachByPowers(step midrad.Matrix) []float64 {
	steps, sizes := s.problem.MaxSteps, s.startSizes()
	// A power carries an input from one step only, and every step adds its own.
	for i := s.firstInput; i < s.size-1; i++ {
		sizes[i] = midrad.Up(sizes[i] * float64(steps+1))
	}
	for unit := 1; unit <= steps; unit *= radix {
		before, powers := slices.Clone(sizes), []midrad.Matrix{{}, step}
		for digit := 1; digit <= radix && digit*unit <= steps; digit++ {
			if digit > 1 {
				powers = append(powers, powers[digit/2].Mul(powers[digit-digit/2]))
			}
			step = powers[digit]
			if s.stopped() || !step.Bounded() {
				return nil
			}
			raise(sizes, step.Abs().Apply(before))
		}
		if !(floats.Max(sizes) < huge) {
			return nil
		}
	}
	floats.Scale(2, sizes) // the start and the inputs may each be at their worst at another power
	return sizes
}

func raise(sizes, others []float64) {
	for i, other := range others {
		sizes[i] = max(sizes[i], other)
	}
}
