package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

const (
	// huge is where numbers stop being of use.
	huge = 1e100
	// A weight below negligible counts as 0, as arithmetic near underflow is slow. lost bounds what that, and underflow, change in one step.
	negligible, lost = 1e-290, 1e-50
)

// direction is a linear function of the coordinates, whose weights are known to within radii.
type direction struct{ mid, radius []float64 }

// times encloses d·m, times a positive factor that may have been rounded once.
func (d direction) times(m midrad.Matrix, factor float64) direction {
	out := direction{make([]float64, m.N), make([]float64, m.N)}
	rounding := midrad.Slop(m.N+2, 1)
	for i, weight := range d.mid {
		size := math.Abs(weight) + d.radius[i]
		if size == 0 {
			continue
		}
		mids, radii := m.Row(i)
		for j, radius := range radii {
			if radius != 0 {
				out.mid[j] += weight * mids[j]
				out.radius[j] += size*radius + (d.radius[i]+rounding*size)*math.Abs(mids[j]) + negligible
			}
		}
	}
	for j, radius := range out.radius {
		if radius != 0 {
			out.mid[j], out.radius[j] = out.mid[j]*factor, midrad.Up(radius*factor)+negligible
		}
	}
	return out
}

// blend encloses a sum of directions, with weights in [0, 1] that may each have been rounded up to a hundred times.
func blend(weights []float64, terms []direction) direction {
	n := len(terms[0].mid)
	out := direction{make([]float64, n), make([]float64, n)}
	rounding := midrad.Slop(len(weights)+100, 1)
	for k, weight := range weights {
		floats.AddScaled(out.mid, weight, terms[k].mid)
		for j, radius := range terms[k].radius {
			out.radius[j] += weight * (radius + rounding*math.Abs(terms[k].mid[j]))
		}
	}
	for j, radius := range out.radius {
		out.radius[j] = midrad.Up(radius)
	}
	return out
}

// weigh bounds Σ |x[i]|·sizes[i].
func weigh(x, sizes []float64) (sum float64) {
	for i, size := range sizes {
		sum += math.Abs(x[i]) * size
	}
	return midrad.Up(sum) + lost
}

// operator is the matrix of a step, laid out for many products with a row vector.
type operator struct {
	midrad.Matrix
	columns [][]int // or nil
	// doubts bounds, for each row, what its radii and its rounding can change in a value.
	doubts []float64
}

func newOperator(m midrad.Matrix, sizes []float64) *operator {
	o := &operator{Matrix: m, columns: m.Columns()}
	for i := range m.N {
		mids, radii := m.Row(i)
		o.doubts = append(o.doubts, midrad.Up(weigh(radii, sizes)+midrad.Slop(m.N, weigh(mids, sizes))))
	}
	return o
}

// pull sets out to about x·o. It returns a bound on the difference that this makes on any run.
func (o *operator) pull(out, x []float64) (doubt float64) {
	clear(out)
	for i, weight := range x {
		switch row, _ := o.Row(i); {
		case math.Abs(weight) < negligible:
		case o.columns == nil:
			floats.AddScaled(out, weight, row)
		default:
			for _, j := range o.columns[i] {
				out[j] += weight * row[j]
			}
		}
	}
	return weigh(x, o.doubts)
}

// reach bounds the coordinates at every step, or returns nil. The bounds only scale rounding errors, so they may be crude.
func (s *System) reach(step midrad.Matrix) []float64 {
	start := s.startSizes()
	steps, growth := s.problem.MaxSteps, step.Abs()
	// Absolute values alone serve a plant such as a heat grid, and would make an oscillator seem to explode.
	now, sizes, limit := start, slices.Clone(start), 1e4*float64(steps)*max(floats.Max(start), floats.Max(growth.Apply(start)))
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
	const radix = 8
	steps, sizes := s.problem.MaxSteps, s.startSizes()
	for i := s.firstInput; i < s.size-1; i++ {
		sizes[i] = midrad.Up(sizes[i] * float64(steps+1))
	}
	for unit := 1; unit <= steps; unit *= radix {
		before, powers := slices.Clone(sizes), []midrad.Matrix{{}, step}
		for digit := 1; digit <= radix && digit*unit <= steps; digit++ {
			if digit > 1 {
				powers = append(powers, powers[digit/2].Mul(powers[digit-digit/2]))
			}
			if step = powers[digit]; s.stopped() || !step.Bounded() {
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
