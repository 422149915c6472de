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
	scratch   [9][]float64
}

func (m *Model) newDynamics(mode model.Mode) *dynamics {
	states := len(m.States)
	width := states + len(m.Inputs) + 1
	d := &dynamics{generator: mat.NewDense(width, width, nil), maps: map[float64]*mat.Dense{}}
	for i := range d.scratch {
		d.scratch[i] = make([]float64, width)
	}
	index := func(x *model.Expr) int {
		return map[model.Op]int{model.OpState: x.Index + 1, model.OpInput: states + x.Index + 1}[x.Op] - 1
	}
	for i, rate := range mode.Flow[:len(m.Source.States)] {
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
	start := d.scratch[8][:len(x)]
	copy(start, x)
	switch {
	case d.generator != nil && (d.maps[duration] != nil || len(d.maps) < remembered):
		d.jump(f, len(m.States), duration)
	case !d.integrate(f, duration, tolerance):
		if copy(x, start); d.generator == nil {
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
		if scaled.Scale(duration, d.generator); mat.Norm(&scaled, 1) < 1e30 {
			e.Exp(&scaled)
		} else {
			e.Scale(math.NaN(), &scaled)
		}
		d.maps[duration] = &e
	}
	all, e := append(append(append(d.scratch[0][:0], f.states[:states]...), f.inputs...), 1), d.maps[duration]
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
	const maxSteps = 2000
	x, slopes := f.states[:len(d.rates)], d.scratch[:7]
	time, end, h := f.time, f.time+duration, duration
	for steps := 0; time < end; steps++ {
		if h = min(h, end-time); steps > maxSteps {
			return false
		}
		start := d.scratch[7][:len(x)]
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
		excess, size := 0.0, 1e-3*max(slices.Max(x), -slices.Min(x))
		for i := range x {
			estimate := 0.0
			for k, weight := range errorWeights {
				estimate += h * weight * slopes[k][i]
			}
			excess = max(excess, math.Abs(estimate)/(tolerance*(math.Abs(x[i])+size)+1e-300))
		}
		switch {
		case !(excess <= 1):
			copy(x, start)
		case h == end-time:
			return true
		default:
			time += h
		}
		if math.IsNaN(excess) {
			excess = 1e6
		}
		h *= max(0.1, min(0.9*math.Pow(excess, -0.2), 5))
	}
	return true
}
