// Package stiff encloses one solution where Taylor series cannot: the ODE is stiff, or takes a root of something that is 0.
//
// Each step finds a polynomial by implicit collocation, and trusts nothing of that. It then bounds the polynomial's defect,
// and carries the error through the linearised ODE, whose fast decay keeps it small (Neumaier's method for dissipative systems).
package stiff

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	tiny, huge    = 1e-100, 1e100 // tiny keeps a margin or a divisor above 0, and past huge a state is given up
	roundingShare = 1e-14         // of a state: a smaller change may be rounding alone

	maxSteps               = 5000                // in a flow
	stiffStep              = 8                   // time constants of a decay in one step, which is far beyond a Taylor series
	forcedStep             = 16 * taylor.MinStep // one this short is taken whatever its error
	failedStepCut          = 4                   // divides a step that could not be validated
	stepSafety             = 0.8                 // of the step that would just meet the tolerance
	leastGrowth, maxGrowth = 0.1, 4              // of a step over the one before

	tubeTries   = 5    // guesses at how far solutions stray from a step's path
	firstMargin = 1.25 // the first guess, over their distance at its start
	laterMargin = 1.5  // each later one, over the bound that the last one gave

	tolerance         = 1e-11   // the share of a state's size that a step may add as error
	negligibleState   = 1e-4    // of the largest state, below which another's size does not count
	speedAsSize       = 0x1p-10 // this share of a state's rate counts as its size there
	defectShare       = 1e-3    // of a state's width, which defects may add in unit time
	inheritedShare    = 0.02    // of it, which the widths of the slopes may add in a step
	unavoidableMargin = 4       // so many times the unavoidable defects do not count
	nearRadii         = 8       // a root within so many radii of 0 has such defects
	rateRounding      = 1e-15   // of a state: the width that shows what rounding does to its rate

	maxRise   = 0.05 // of a state near 0, in one step
	risePower = 4    // makes a greater rise shorten the step about as an error would

	baseGenerators, generatorsPerRow = 16, 4 // that are kept between steps
)

type span = interval.Float

func point(x float64) span       { return span{Lo: x, Hi: x} }
func within(radius float64) span { return span{Lo: -radius, Hi: radius} }
func meet(x, y span) span        { return span{Lo: max(x.Lo, y.Lo), Hi: min(x.Hi, y.Hi)} }

// motion is a solution on its way through unit time.
type motion struct {
	*ODE
	ctx context.Context
	// z and box both hold the unknowns. Further rows of z just ride along.
	z    zono.Zonotope
	box  []span
	time float64
	// needed says that some step was stiff, or had a root at 0.
	needed bool
}

// follow reports whether a solution exists to the end, and all that do are enclosed.
func (m *motion) follow() bool {
	h := 1.0
	for steps := 0; m.time < 1; steps++ {
		h = min(h, 1-m.time)
		if h < taylor.MinStep || steps > maxSteps || m.ctx.Err() != nil {
			return false
		}
		s := m.try(h)
		if s == nil {
			h = taylor.Trim(h / failedStepCut)
			continue
		}
		if s.excess <= 1 || h <= forcedStep {
			m.take(s)
		}
		growth := max(leastGrowth, min(stepSafety*math.Pow(s.excess, -1.0/(degree+1)), maxGrowth))
		h = max(taylor.Trim(h*growth), taylor.MinStep)
	}
	return true
}

// step is a validated step, in a time that runs from 0 to 1. With e the distance from the path, e' = A·e + r(t).
type step struct {
	h    float64
	path []polynomial
	// tube holds the unknowns throughout.
	tube     []span
	response midrad.Response // of A
	// errors bounds what r adds to e.
	errors        []float64
	excess        float64
	frozen, stiff bool
}

// try returns nil if it cannot validate a step.
func (m *motion) try(h float64) *step {
	centre := make([]float64, len(m.box))
	for i, side := range m.box {
		centre[i], _ = midrad.Split(side)
	}
	s := &step{h: h, path: m.collocate(centre, m.time, h)}
	if s.path == nil {
		return nil
	}
	first, strays := make([]float64, len(centre)), make([]float64, len(centre))
	for i, p := range s.path {
		first[i] = m.box[i].Sub(p.at(-1)).Mag()
		strays[i] = firstMargin * first[i]
	}
	for range tubeTries {
		wide := slices.Clone(m.box)
		for i, p := range s.path[:m.moving] {
			strays[i] += roundingShare*p.sweep().Mag() + tiny
			wide[i] = p.sweep().Add(within(strays[i]))
		}
		reached := m.boundErrors(s, wide, first, strays)
		if reached == nil {
			return nil
		}
		// A solution cannot get as far from the path as was assumed, while the assumption keeps it strictly nearer.
		held := true
		for i, stray := range reached[:m.moving] {
			held, strays[i] = held && stray < strays[i], max(strays[i], laterMargin*stray)
		}
		if !held {
			continue
		}
		if !m.inDomain(s.tube, point(m.time).Add(span{Hi: h})) {
			return nil
		}
		return s
	}
	return nil
}

// boundErrors fills in a step, given how far the solutions are from its path at first, and assuming how far they stray.
// It returns how far they then can.
func (m *motion) boundErrors(s *step, wide []span, first, strays []float64) []float64 {
	times := point(m.time).Add(span{Hi: s.h})
	s.tube = m.confine(m.box, wide, times)
	f := m.near(wide, s.tube, times)
	slopes, defects := f.slopes(wide, times), f.defects(s.path, m.time, s.h)
	if slopes == nil || defects == nil {
		return nil
	}
	a, forces, shared := m.linearise(slopes, s.h, strays)
	through := append([]midrad.Matrix{a}, m.columns...)
	var ok bool
	s.response, ok = midrad.Respond(a, func() bool { return m.ctx.Err() != nil }, through...)
	if !ok {
		return nil
	}
	floats.Add(forces, defects)
	s.errors = s.response.Gain.Apply(forces)
	for k, gain := range s.response.Through[1:] {
		floats.Add(s.errors, gain.Apply(shared[k]))
	}
	floats.Scale(midrad.Up(1), s.errors)
	s.frozen, s.stiff = len(f.frozen) > 0, decay(a) > stiffStep
	s.excess = m.excess(s, defects)
	// Without r, e(t) = e(0) + Γ(t)·A·e(0).
	reached := s.response.Through[0].Apply(first)
	for i := range reached {
		reached[i] = midrad.Up(reached[i] + first[i] + s.errors[i])
	}
	return reached
}

// excess is above 1 if a shorter step would be markedly more accurate.
func (m *motion) excess(s *step, defects []float64) (excess float64) {
	largest, unavoidable := 0.0, m.unavoidable(s.h)
	for i, p := range s.path[:m.moving] {
		largest = max(largest, s.tube[i].Mag(), p.speed()/s.h*speedAsSize)
	}
	allowed, owns := s.response.Gain.Apply(unavoidable), s.response.Gain.Apply(defects)
	for i, err := range s.errors[:m.moving] {
		// The part that comes of the slopes' widths grows with the error that there is already.
		own, spread := owns[i], m.box[i].Hi-m.box[i].Lo
		limit := tolerance*(s.tube[i].Mag()+negligibleState*largest) + tiny
		inherited := (err - own) / (limit + inheritedShare*spread)
		excess = max(excess, (own-unavoidableMargin*allowed[i])/(limit+defectShare*s.h*spread), inherited*inherited)
	}
	// A state that rises from 0 must do so in small steps, or its enclosure never parts from 0.
	for _, i := range m.rooted {
		if now := m.box[i]; s.frozen && now.Lo < now.Hi/2 && now.Hi >= 0 {
			rise := max(s.tube[i].Hi-now.Hi, 0) / (maxRise*now.Hi + tolerance*negligibleState*largest + tiny)
			excess = max(excess, math.Pow(rise, risePower))
		}
	}
	return excess
}

// unavoidable estimates the defects that no step is short enough to be rid of: those of rounding, and of roots at 0.
func (m *motion) unavoidable(h float64) []float64 {
	now := point(m.time)
	wide, still, defects := make([]span, len(m.box)), make([]span, len(m.box)), make([]float64, len(m.box))
	for i, side := range m.box {
		mid, radius := midrad.Split(side)
		wide[i], still[i] = side.Add(within(nearRadii*radius)), point(mid).Add(within(rateRounding*math.Abs(mid)))
	}
	for i, rate := range m.near(wide, wide, now).rates(still, now) {
		defects[i] = h * (rate.Hi - rate.Lo)
	}
	return defects
}

// take moves on by a step.
func (m *motion) take(s *step) {
	n := len(m.box)
	strays, next := slices.Clone(m.z[:n]), slices.Clone(m.z)
	for j, p := range s.path {
		strays[j].Poly = strays[j].Poly.Sub(tm.Const(p.at(-1)))
	}
	weights, box := make([]span, n), slices.Clone(m.box)
	for i := range m.moving {
		end := s.path[i].at(1).Add(within(s.errors[i]))
		plain := end
		for j := range weights {
			weights[j] = s.response.Exp.At(i, j)
			plain = plain.Add(weights[j].Mul(m.box[j].Sub(s.path[j].at(-1))))
		}
		next[i] = strays.Combine(tm.Const(end), weights)
		whole := next[i].Range()
		side := meet(meet(plain, whole), s.tube[i])
		if s.frozen && slices.Contains(m.rooted, i) {
			side = meet(side, m.faces(m.box[i], s.tube, i, point(m.time).Add(span{Hi: s.h}), s.h))
		}
		if 2*(side.Hi-side.Lo) < whole.Hi-whole.Lo {
			next[i] = zono.Loose(side)
		}
		box[i] = side
	}
	m.box = box
	m.z = next.Seal().Reduce(baseGenerators + generatorsPerRow*len(next))
	m.time += s.h
	m.needed = m.needed || s.frozen || s.stiff
}
