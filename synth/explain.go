package synth

import (
	"fmt"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/hybrid"
	"sdsynth/internal/lower"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

const noInit, noLawfulInit = "No state satisfies init.", "No state satisfies both init and always."

// missesGoal states the verdict unsat in a problem's own terms.
func missesGoal(p *model.Problem) string {
	if p.Origin != nil {
		return fmt.Sprintf("No run with %s meets the goal, %s.", replay.Length(p, p.MinSteps, p.MaxSteps), p.Origin.Goal)
	}
	when := ""
	if p.Anytime {
		when = ", at any instant of its last period"
	}
	return fmt.Sprintf("No run of %s meets the goal, %v%s.", replay.Length(p, p.MinSteps, p.MaxSteps), p.Goal, when)
}

// whyUnsat says where runs can be, beside what the goal needs.
func (s *solver) whyUnsat() string {
	p := s.Problem
	if len(s.forward.At(0)) == 0 {
		if p.Source.Always.Op == model.OpTrue || p.Loop == nil && len(s.Start()) == 0 {
			return noInit
		}
		return noLawfulInit
	}
	if len(s.forward.At(p.MinSteps)) == 0 {
		last := 0
		for len(s.forward.At(last+1)) > 0 {
			last++
		}
		if p.Source.Origin != nil {
			return whyNoFlow(last + 1)
		}
		cause := "breaks always"
		if p.Source.Always.Op == model.OpTrue {
			cause = "leaves a function's domain or blows up"
		}
		if slices.ContainsFunc(p.Source.Modes, hasInvariant) {
			cause = "breaks an invariant or " + cause
		}
		return fmt.Sprintf("No run lasts %s: every execution %s by then. One step earlier, runs are within %s.",
			replay.Steps(last+1, last+1), cause, s.reach(last, last, p.Source.Always))
	}
	when := "After " + replay.Length(p.Source, p.MinSteps, p.MaxSteps)
	reach, ranges := s.ranges(p.MinSteps, p.MaxSteps, p.Source.Goal)
	if p.Source.Origin != nil {
		return fmt.Sprintf("%s The ends of their last flows are within %s, though not every point of that is reached.",
			missesGoal(p.Source), reach)
	}
	if p.Anytime && !s.lastDeath.happened {
		return fmt.Sprintf("%s At the ends of those periods, runs are within %s.", missesGoal(p.Source), reach)
	}
	if death := s.lastDeath; death.happened {
		return fmt.Sprintf("%s, runs are within %s, which does not rule out the goal, %v. "+
			"But every path back from it dies: the last, from step %d, has no way into step %d.",
			when, reach, p.Source.Goal, death.steps, death.at)
	}
	reason := fmt.Sprintf("%s, runs are within %s, and none meets the goal, %v.", when, reach, p.Source.Goal)
	if !encode.New(s.z, lower.WithoutController(p.Source)).Refutes(model.And(ranges, p.Source.Goal)) {
		reason += " If the goal overlaps those ranges, that is no contradiction: each covers all the steps, " +
			"with any gaps filled in, while the proof follows which values come together."
	}
	return reason
}

// whyForEver says what covers the later steps, if runs may be of any length.
func (s *solver) whyForEver() string {
	start, period, _ := s.forward.Cycle()
	switch {
	case !s.Problem.Unbounded || len(s.forward.At(s.Problem.MinSteps)) == 0:
		return ""
	case len(s.forward.At(start)) == 0:
		return fmt.Sprintf(" No run lasts %s.", replay.Length(s.Problem.Source, start, start))
	}
	return fmt.Sprintf(" An invariant holds from step %d on, and keeps %s.", start, s.reach(start, start+period-1, s.Problem.Source.Goal))
}

// whyNoFlow says that no run of an automaton has so many flows.
func whyNoFlow(flows int) string {
	if flows == 1 {
		return "No run has even one flow: each start breaks an invariant or a range."
	}
	return fmt.Sprintf("No run has %s: by then, every execution breaks an invariant or a range, or finds no jump enabled.",
		hybrid.Jumps(flows, flows))
}
