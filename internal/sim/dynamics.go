package sim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// dynamics integrates one mode.
type dynamics struct {
	rates []function
	// For an affine mode, generator acts on the states, the inputs and 1.
	generator *mat.Dense
	maps      map[float64]*mat.Dense // by duration
	// These are scratch space.
	slopes                         [len(stages)][]float64
	periodStart, stepStart, errors []float64
}

func (m *Model) newDynamics(mode model.Mode) *dynamics {
	states := len(m.States)
	width := states + len(m.Inputs) + 1
	d := &dynamics{generator: mat.NewDense(width, width, nil), maps: map[float64]*mat.Dense{}}
	for i := range d.slopes {
		d.slopes[i] = make([]float64, width)
	}
	moving := len(m.Source.States)
	d.periodStart, d.stepStart, d.errors = make([]float64, moving), make([]float64, moving), make([]float64, moving)
	index := func(x *model.Expr) int {
		switch x.Op {
		case model.OpState:
			return x.Index
		case model.OpInput:
			return states + x.Index
		}
		return -1
	}
	for i, rate := range mode.Flow[:moving] {
		d.rates = append(d.rates, m.function(rate))
		coefs, rest, affine := poly.Of(rate).Linear(width-1, index)
		if !affine || rate.Uses(model.OpTime) || !rate.Defined().IsConstant() {
			d.generator = nil
		}
		for j, c := range append(coefs, rest) {
			if d.generator != nil {
				d.generator.Set(i, j, c.Expr().Estimate(nil))
			}
		}
	}
	return d
}

// finite is false for a number that overflowed, and for the NaN that arithmetic makes of those.
func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// act moves the states from f.time on for a duration. It reports whether the solution lasts.
func (m *Model) act(f *frame, duration, tolerance float64) bool {
	if !finite(duration) {
		return false
	}
	d := m.modes[f.mode]
	x := f.states[:len(d.rates)]
	// A few durations come again and again. For the others, a few steps are cheaper than an exponential.
	const remembered = 8
	start := d.periodStart
	copy(start, x)
	switch {
	case d.generator != nil && (d.maps[duration] != nil || len(d.maps) < remembered):
		d.jump(f, len(m.States), duration)
	case !d.integrate(f, duration, tolerance):
		copy(x, start)
		if d.generator == nil {
			return false
		}
		d.jump(f, len(m.States), duration)
		delete(d.maps, duration)
	}
	return !slices.ContainsFunc(x, func(v float64) bool { return !(math.Abs(v) < 1e100) })
}

func (d *dynamics) jump(f *frame, states int, duration float64) {
	if d.maps[duration] == nil {
		var scaled, e mat.Dense
		scaled.Scale(duration, d.generator)
		if mat.Norm(&scaled, 1) < 1e30 {
			e.Exp(&scaled)
		} else {
			e.Scale(math.NaN(), &scaled)
		}
		d.maps[duration] = &e
	}
	all, e := d.slopes[0], d.maps[duration]
	copy(all, f.states[:states])
	copy(all[states:], f.inputs)
	all[len(all)-1] = 1
	for i := range d.rates {
		sum := 0.0
		for j, weight := range e.RawRowView(i) {
			sum += weight * all[j]
		}
		f.states[i] = sum
	}
	f.time += duration
}

// The tableau of Dormand and Prince's method of order 5, and the weights of its error estimate.
var (
	nodes  = [7]float64{0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1}
	stages = [7][]float64{
		{},
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
	}
	errorWeights = [7]float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

func (d *dynamics) integrate(f *frame, duration, tolerance float64) bool {
	const maxSteps, stepsPerLook = 2000, 100
	x, slopes, errors := f.states[:len(d.rates)], &d.slopes, d.errors
	time, end, h := f.time, f.time+duration, duration
	for steps := 1; time < end; steps++ {
		h = min(h, end-time)
		if steps > maxSteps {
			return false
		}
		// Steps that are as long as a decay are limited by stability, and not by accuracy.
		f.time = time
		if steps%stepsPerLook == 0 && end-time > stepsPerLook*h && d.decay(f, h)*h > 0.5 {
			return d.integrateStiff(f, end, tolerance)
		}
		start := d.stepStart
		copy(start, x)
		for s, weights := range stages {
			for i := range x {
				x[i] = start[i]
				for k, weight := range weights {
					x[i] += h * weight * slopes[k][i]
				}
			}
			f.time = time + h*nodes[s]
			for i, rate := range d.rates {
				slopes[s][i] = rate(f)
			}
		}
		for i := range x {
			errors[i] = 0
			for k, weight := range errorWeights {
				errors[i] += h * weight * slopes[k][i]
			}
		}
		excess := errorShare(x, errors, tolerance)
		switch {
		case !(excess <= 1):
			copy(x, start)
		case h == end-time:
			return true
		default:
			time += h
		}
		h *= stepFactor(excess, 5)
	}
	return true
}

// errorShare returns the greatest error of a step, as a share of what is tolerated.
func errorShare(x, errors []float64, tolerance float64) (share float64) {
	size := 1e-3 * max(slices.Max(x), -slices.Min(x))
	for i, err := range errors {
		share = max(share, math.Abs(err)/(tolerance*(math.Abs(x[i])+size)+1e-300))
	}
	return share
}

// stepFactor returns by how much to change a step whose error grows with a power of its length.
func stepFactor(excess, power float64) float64 {
	if math.IsNaN(excess) {
		return 0.1
	}
	return max(0.1, min(0.9*math.Pow(excess, -1/power), 5))
}
