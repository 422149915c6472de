package sim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// jacobian estimates the rates' slopes by the states, and in a last column by the time.
func (d *dynamics) jacobian(f *frame, duration float64) *mat.Dense {
	n := len(d.rates)
	slopes, rates := mat.NewDense(n, n+1, nil), make([]float64, n)
	for i, rate := range d.rates {
		rates[i] = rate(f)
	}
	size := max(slices.Max(f.states[:n]), -slices.Min(f.states[:n]))
	for j := range n + 1 {
		x, h := &f.time, 1e-7*duration
		if j < n {
			x = &f.states[j]
			h = 1e-8*(math.Abs(*x)+1e-4*size) + 1e-15
		}
		before := *x
		*x += h
		for i, rate := range d.rates {
			slopes.Set(i, j, (rate(f)-rates[i])/h)
		}
		*x = before
	}
	return slopes
}

// decay estimates the fastest rate at which a state forgets itself.
func (d *dynamics) decay(f *frame, duration float64) (fastest float64) {
	slopes := d.jacobian(f, duration)
	for i := range d.rates {
		fastest = max(fastest, -slopes.At(i, i))
	}
	return fastest
}

// Stiff reports that some mode has a decay, at a start, that is far shorter than the period.
func (m *Model) Stiff(seed *Seed) bool {
	const timeConstants = 300
	return slices.ContainsFunc(m.modes, func(d *dynamics) bool {
		return d.generator == nil && d.decay(m.startOf(seed), m.period.hi)*m.period.hi > timeConstants
	})
}

// The four stages of Rodas3, a Rosenbrock method of order 3 (Sandu and others, 1997). The last is the estimate of the error.
var rodas = [4]struct {
	time, drift, weight float64
	from, mix           []float64
}{
	{0, 0.5, 2, nil, nil},
	{0, 1.5, 0, []float64{0}, []float64{4}},
	{1, 0, 1, []float64{2, 0}, []float64{1, -1}},
	{1, 0, 1, []float64{2, 0, 1}, []float64{1, -1, -8. / 3}},
}

// integrateStiff is integrate by linearly implicit steps, which a fast decay does not limit.
func (d *dynamics) integrateStiff(f *frame, end, tolerance float64) bool {
	const maxSteps, finest = 4000, 1e-8
	x, h := f.states[:len(d.rates)], end-f.time
	for steps := 0; f.time < end; steps++ {
		h = min(h, end-f.time)
		if steps > maxSteps {
			return false
		}
		start, time := slices.Clone(x), f.time
		excess := errorShare(x, d.rosenbrock(f, h), max(tolerance, finest))
		switch {
		case !(excess <= 1):
			copy(x, start)
			f.time = time
		case h == end-time:
			f.time = end
		}
		h *= stepFactor(excess, 3)
	}
	return true
}

// rosenbrock takes one step, and returns its error.
func (d *dynamics) rosenbrock(f *frame, h float64) []float64 {
	n, time := len(d.rates), f.time
	x, start := f.states[:n], slices.Clone(f.states[:n])
	slopes := d.jacobian(f, h)
	system := mat.NewDense(n, n, nil)
	system.Scale(-1, slopes.Slice(0, n, 0, n))
	for i := range n {
		// An implicit step would jump over a pole with no sign of an error.
		if h*slopes.At(i, i) > 1 {
			return slices.Repeat([]float64{math.Inf(1)}, n)
		}
		system.Set(i, i, system.At(i, i)+2/h)
	}
	var lu mat.LU
	lu.Factorize(system)
	stages, next := make([][]float64, len(rodas)), slices.Clone(start)
	for s, stage := range rodas {
		copy(x, start)
		sums := make([]float64, n)
		for k, weight := range stage.from {
			for i, move := range stages[k] {
				x[i], sums[i] = x[i]+weight*move, sums[i]+stage.mix[k]/h*move
			}
		}
		f.time = time + stage.time*h
		for i, rate := range d.rates {
			sums[i] += rate(f) + h*stage.drift*slopes.At(i, n)
		}
		// A singular system leaves the sums as they are, and their size then rejects the step.
		moves := mat.NewVecDense(n, sums)
		_ = lu.SolveVecTo(moves, false, moves)
		stages[s] = sums
		for i, move := range sums {
			next[i] += stage.weight * move
		}
	}
	copy(x, next)
	return stages[len(rodas)-1]
}
