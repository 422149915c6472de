package planted

import (
	"math"
	"slices"
)

const (
	maxTrials = 600 // steps of the integrator in one period, refused ones too
	// A fast decay limits the step, so each of its time constants earns a few more, up to a limit.
	trialsPerDecay, maxDecays = 6, 2000
	minStep                   = 1e-9
	// The error estimate can miss a brief visit to the other side of a kink, but not much is lost in so short a step.
	maxKinkStep = 5e-4

	stepCut    = 3   // a refused step is divided by this
	maxGrowth  = 2   // an accepted one grows by at most this factor,
	safety     = 0.9 // and aims this far below the longest that the error allows
	errorOrder = 5   // the error estimate grows as this power of the step
)

// The Runge-Kutta pair of Dormand and Prince. The last stage is at the result.
const stages = 7

var (
	stageTimes   = [stages]float64{0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1}
	stageWeights = [stages][]float64{
		{},
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
	}
	errorWeights = [stages]float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

// integrator follows one mode for one period.
type integrator struct {
	*simulation
	dynamics
	now, next []float64         // by slot
	slopes    [][stages]float64 // by state
	steady    []value           // by state: its rate, which is exact only if it cannot change
}

// flow moves the states to the end of the period.
func (m *simulation) flow() {
	if m.fault != nil {
		return
	}
	g := m.newIntegrator()
	period, before := m.values[periodSlot], slices.Clone(m.values)
	g.visit()
	if period.is(0) {
		return
	}
	g.integrate(period.x)
	for i, slot := range m.states {
		if end := before[slot].plus(g.steady[i].times(period)); end.exact {
			m.values[slot] = end
		}
	}
}

func (m *simulation) newIntegrator() *integrator {
	g := &integrator{simulation: m, dynamics: m.modes[int(m.values[modeSlot].x)]}
	m.values[timeSlot] = decimal(0)
	g.now = make([]float64, len(m.values))
	for slot, v := range m.values {
		g.now[slot] = v.x
	}
	g.next = slices.Clone(g.now)
	g.slopes = make([][stages]float64, len(m.states))
	g.steady = make([]value, len(m.states))
	moving := append([]int{timeSlot}, m.states...)
	for i, rate := range g.rates {
		g.steady[i] = m.eval(rate)
		g.steady[i].exact = g.steady[i].exact && !rate.mentions(moving)
	}
	if m.fault != nil && !(m.values[periodSlot].x > 0) {
		m.fault.certain = false // the language leaves open whether a step of no length needs its rates
	}
	return g
}

func (g *integrator) integrate(period float64) {
	h, allowed := period/g.parts, maxTrials+trialsPerDecay*min(g.decay()*period, maxDecays)
	for trials := 0; g.fault == nil; trials++ {
		if float64(trials) >= allowed || h < minStep*period {
			g.fail(false, "the ODE is too hard to follow")
			return
		}
		left := period - g.now[timeSlot]
		last := h >= left*(1-rounding)
		if last {
			h = left
		}
		excess := g.try(h) / g.tolerance
		if !(excess <= 1) || g.sweeps && !g.sweep(h) {
			h /= stepCut
			continue
		}
		g.accept()
		if last {
			return
		}
		h = min(h*min(maxGrowth, safety*math.Pow(excess, -1.0/errorOrder)), period/g.parts)
	}
}

// decay estimates the fastest rate at which a state forgets itself.
func (g *integrator) decay() (fastest float64) {
	const shift = 1e-6
	at := slices.Clone(g.now)
	for i, slot := range g.states {
		at[slot] += shift
		// Unlike max, this passes over the NaN of a rate that is undefined.
		if slope := (g.rates[i].estimate(g.now) - g.rates[i].estimate(at)) / shift; slope > fastest {
			fastest = slope
		}
		at[slot] = g.now[slot]
	}
	return fastest
}

// try computes the next point, and returns an estimate of its error.
func (g *integrator) try(h float64) float64 {
	for stage, weights := range stageWeights {
		g.next[timeSlot] = g.now[timeSlot] + h*stageTimes[stage]
		for i, slot := range g.states {
			g.next[slot] = g.now[slot] + h*dot(weights, g.slopes[i][:])
		}
		for i, rate := range g.rates {
			g.slopes[i][stage] = rate.estimate(g.next)
		}
	}
	worst := 0.0
	for i := range g.states {
		worst = max(worst, h*math.Abs(dot(errorWeights[:], g.slopes[i][:])))
	}
	return worst
}

func dot(weights, slopes []float64) float64 {
	sum := 0.0
	for i, w := range weights {
		sum += w * slopes[i]
	}
	return sum
}

// sweep reports whether the rates are defined and the invariant holds on a box round the step just tried.
func (g *integrator) sweep(h float64) bool {
	box := evaluator{values: slices.Clone(g.values)}
	box.values[timeSlot] = value{x: g.now[timeSlot] + h/2, radius: h / 2}
	for i, slot := range g.states {
		if g.steady[i].is(0) {
			continue
		}
		change := g.next[slot] - g.now[slot]
		bulge := h * (slices.Max(g.slopes[i][:]) - slices.Min(g.slopes[i][:]))
		box.values[slot] = guarded(g.now[slot] + change/2)
		box.values[slot].radius += math.Abs(change)/2 + bulge/2
	}
	for _, rate := range g.rates {
		box.eval(rate)
	}
	if box.kinked && h > maxKinkStep {
		return false
	}
	box.require("the invariant", g.invariant)
	if box.fault == nil {
		return true
	}
	// A clear breach at the end is for visit to report. Shorter steps would only creep up to the threshold.
	end := evaluator{values: box.values}
	g.move(end.values, g.next)
	return end.eval(g.invariant).is(0)
}

func (g *integrator) move(values []value, point []float64) {
	for i, slot := range g.states {
		if !g.steady[i].is(0) {
			values[slot] = guarded(point[slot])
		}
	}
}

func (g *integrator) accept() {
	copy(g.now, g.next)
	g.move(g.values, g.now)
	g.visit()
}

func (g *integrator) visit() {
	g.require("the invariant", g.invariant)
	if g.keepsPath {
		g.path = append(g.path, slices.Clone(g.values))
	}
}
