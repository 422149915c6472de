package replay

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/ode"
)

// This file judges a requirement on a run, by the formula itself. It knows nothing of the monitor that the search uses.

// ClockOf returns the clock of a problem's samples.
func ClockOf(p *model.Problem, generous bool) stl.Clock {
	periods := (&ode.Env{Prec: num.Double}).Range(p.Period)
	c := stl.Clock{Shortest: num.Max(periods.Lo, num.Num{}), Longest: periods.Hi, Generous: generous}
	if p.Period.Lo.Op == model.OpNumber && p.Period.Hi.Op == model.OpNumber {
		c.Shortest, c.Longest = p.Period.Lo.Value, p.Period.Hi.Value
	}
	return c
}

// Condition returns a part of a violation that has no temporal operator.
func Condition(r *model.Requirement, f *stl.Formula) *model.Expr {
	if f.Op == stl.Literal {
		return r.Literals[f.Index]
	}
	var parts []*model.Expr
	for _, arg := range f.Args {
		parts = append(parts, Condition(r, arg))
	}
	if f.Op == stl.And {
		return model.And(parts...)
	}
	return model.Or(parts...)
}

// judge collects what the literals are sure to be, and what they may be.
type judge struct {
	*model.Requirement
	surely, possibly stl.Trace
	// between is whether an anytime requirement has failed within some period, and betweenStep the first in which it has.
	between     ode.Truth
	betweenStep int
}

func newJudge(r *model.Requirement) *judge {
	return &judge{Requirement: r, surely: make(stl.Trace, len(r.Literals)), possibly: make(stl.Trace, len(r.Literals)), between: ode.False}
}

// observe notes a sample.
func (r *replayer) observe() {
	if r.judging == nil {
		return
	}
	j := r.judging
	for i, literal := range j.Literals {
		holds := r.Holds(r.settle(literal))
		j.surely[i] = append(j.surely[i], stl.Truth(holds == ode.True))
		j.possibly[i] = append(j.possibly[i], stl.Truth(holds != ode.False))
	}
}

// observeFlow comes before the plant moves.
func (r *replayer) observeFlow(choice Choice) {
	j, p := r.judging, r.run.Problem
	if j == nil || !r.options.between || j.between == ode.True {
		return
	}
	broken, found := Condition(j.Requirement, j.Violation.Args[0]), ode.Unknown
	if r.ties == nil && p.Period.Hi.Op == model.OpNumber {
		found = -r.Keeps(model.Not(broken), *cmp.Or(choice.Period, &p.Period.Hi.Value))
	}
	// An instant counts only if the formula is defined there, and the run could end there.
	if broken.IsPartial() || p.Always.Op != model.OpTrue {
		found = min(found, ode.Unknown)
	}
	j.between, j.betweenStep = max(j.between, found), r.step
}

// requireViolation takes the place of the test of the goal.
func (r *replayer) requireViolation(ctx context.Context) *Fault {
	j, clock := r.judging, r.run.Clock()
	switch {
	case clock.Value(j.Violation, j.surely, r.step) > 0:
		r.run.Violation = r.run.violation(j.surely)
		return nil
	case j.between == ode.True:
		r.run.Violation = &Violation{Step: j.betweenStep, Time: r.run.TimeAt(j.betweenStep), within: true}
		return nil
	case j.Anytime && !r.options.between:
		// To look between the samples is dear, and the solver's own witnesses end at the instant that counts.
		options := r.options
		options.between = true
		again := newReplayer(ctx, r.run.Problem, r.run.Script, options, r.Prec)
		fault := again.replay(ctx)
		r.run.Violation = again.run.Violation
		return fault
	}
	possible := ode.TruthOf(clock.Value(j.Violation, j.possibly, r.step) > 0)
	verdict := max(j.between, min(possible, ode.Unknown))
	fault := r.fault(verdict, fmt.Sprintf("the run ends, and has not violated %s", j.Name), fmt.Sprintf("the run violates %s", j.Name))
	fault.tie = fault.tie || j.between == ode.Unknown
	return fault
}

// Clock knows the times of the samples, if the period varies.
func (run *Run) Clock() stl.Clock {
	c := ClockOf(run.Problem, false)
	isRoot := func(r Root) bool { return r.Name == nil }
	if run.Problem.Period.Lo == run.Problem.Period.Hi || slices.ContainsFunc(run.Roots, isRoot) {
		return c
	}
	times := []num.Num{{}}
	for k, step := range run.Steps {
		if step.Period == nil && run.Problem.Period.Hi.Op != model.OpNumber {
			return c
		}
		times = append(times, times[k].Add(*cmp.Or(step.Period, &c.Longest)))
	}
	c.Times = times
	return c
}
