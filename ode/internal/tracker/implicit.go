package tracker

import (
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/stiff"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// This file chooses between Taylor series, which are the most accurate, and implicit steps, which get through stiff flows and roots at 0.

// explicit tries Taylor series, with a limit on their steps. It changes the tracker only if it succeeds.
type explicit func(t *Tracker, maxSteps int) bool

const (
	// Series take about a third of a step for each time constant of the fastest decay.
	stiffDecay, fewSteps = 300, 300
	// Implicit steps are tried too if series leave a state wider than this share of the largest, plus so many times the spread before.
	roughSpread, maxWidening = 1e-6, 1000
)

// follow runs a nonlinear flow at double precision, and reports whether its solution lasts.
func (t *Tracker) follow(f *flow.Flow, series explicit) bool {
	ode := f.Implicit()
	if t.hard[t.Mode] || ode.Decay(t.boxFor(ode)) > stiffDecay {
		if end := t.implicit(ode); end != nil && end.Needed {
			t.arrive(ode, end)
			return true
		}
	}
	before := t.fork()
	lasts := series(t, fewSteps)
	if lasts && t.spread() <= roughSpread+maxWidening*before.spread() {
		return true
	}
	end := before.implicit(ode)
	if end != nil && (end.Needed || lasts) {
		before.arrive(ode, end)
		if !lasts || before.spread() < t.spread() {
			*t = *before
		}
		return true
	}
	if lasts || series(t, flow.MaxFollowSteps) {
		return true
	}
	if end != nil {
		t.arrive(ode, end)
	}
	return end != nil
}

// fork returns a tracker that can act without changing this one.
func (t *Tracker) fork() *Tracker {
	other := *t
	other.Vars = slices.Clone(t.Vars)
	other.States, other.z = slices.Clone(t.States), slices.Clone(t.z)
	return &other
}

// spread returns the width of the widest state, as a share of the size of the largest.
func (t *Tracker) spread() float64 {
	widest, largest := 0.0, tiny
	for _, x := range t.States {
		side := x.Float()
		widest, largest = max(widest, side.Hi-side.Lo), max(largest, side.Mag())
	}
	return widest / largest
}

// boxFor encloses the coordinates, and after them an ODE's levels.
func (t *Tracker) boxFor(ode *stiff.ODE) (box []interval.Float) {
	for _, x := range t.values() {
		box = append(box, x.Float())
	}
	for _, level := range ode.Levels {
		value, _ := t.Value(level)
		side := value.Float()
		if known, ok := t.levels[poly.Shape(level)]; ok {
			side.Lo, side.Hi = max(side.Lo, known.Lo), min(side.Hi, known.Hi)
		}
		box = append(box, side)
	}
	return box
}

func (t *Tracker) implicit(ode *stiff.ODE) *stiff.End {
	box, z := t.boxFor(ode), slices.Clone(t.z)
	for _, side := range box[len(z):] {
		z = append(z, zono.Loose(side))
	}
	return ode.Follow(t.ctx, z, box)
}

func (t *Tracker) arrive(ode *stiff.ODE, end *stiff.End) {
	for i, side := range end.Box[:len(t.States)] {
		if !lower.IsZero(t.space.Problem.Modes[t.Mode].Flow[i]) {
			t.States[i] = side.Real()
			t.States[i].Prec = t.Prec
		}
	}
	if t.z != nil {
		t.z = end.Z[:len(t.z)]
	}
	t.kinked = t.kinked || end.Needed
	t.hard[t.Mode], t.levels = end.Needed, map[string]interval.Float{}
	for k, level := range ode.Levels {
		if !level.Uses(model.OpVar, model.OpInput) {
			t.levels[poly.Shape(level)] = end.Box[t.space.Width+k]
		}
	}
}
