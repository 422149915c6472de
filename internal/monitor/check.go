package monitor

import (
	"fmt"

	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

const maxLookback = 1_000_000 // samples

// Check returns a *model.Error if the requirement that a problem violates cannot be judged on its runs.
func Check(p *model.Problem) error {
	r, clock := p.Violates, replay.ClockOf(p, true)
	switch steps := clock.Needs(r.Violation, 0); {
	case r.TooLate != nil:
		return r.TooLate
	case steps >= stl.Endless:
		return r.Errorf("no run could violate %q for lack of time: that would take for ever", r.Name)
	case steps > p.MaxSteps && p.Unbounded:
		return r.Errorf("a violation of %q would take at least %d steps, and the limit is %d", r.Name, steps, p.MaxSteps)
	case steps > p.MaxSteps:
		return r.Errorf("no run could violate %q for lack of time: that takes at least %s, and the problem allows %d",
			r.Name, replay.Steps(steps, steps), p.MaxSteps)
	case clock.Lookback(r.Violation) > maxLookback:
		return r.Errorf("%q looks back more than %d samples", r.Name, maxLookback)
	}
	return nil
}

// Warnings names the parts of a problem's requirement that say less than they seem to.
func Warnings(p *model.Problem) (warnings []string) {
	r, clock := p.Violates, replay.ClockOf(p, true)
	warn := func(f *stl.Formula, text string) {
		if f.Text != "" {
			warnings = append(warnings, fmt.Sprintf("in %s, %s %s", r.Name, f.Text, text))
		}
	}
	var visit func(f *stl.Formula)
	visit = func(f *stl.Formula) {
		switch {
		case f.IsCondition() || f.Op.IsPast():
			warn(f, "is judged only at time 0; to judge it throughout, put it within always ( ... )")
		case f.Op.IsTemporal() && clock.Needs(f, 0) > p.MaxSteps:
			warn(f, "looks past the end of the longest run, so no run decides it")
		case !f.Op.IsTemporal():
			for _, arg := range f.Args {
				visit(arg)
			}
		}
	}
	visit(r.Violation)
	r.Violation.Walk(func(f *stl.Formula) {
		clock.Generous = !f.Op.IsUniversal()
		if first, last := clock.Window(f); f.Op.IsTemporal() && first > last {
			warn(f, "has no sample in its window")
		}
	})
	return warnings
}
