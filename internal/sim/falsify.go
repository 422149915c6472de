package sim

import (
	"context"
	"iter"
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// Falsifier looks for runs that violate requirements, guided by their robustness. It needs no monitor.
// Each random run serves all the requirements, and the best for each is then improved.
type Falsifier struct {
	*Explorer
	clock   stl.Clock
	targets []*target
}

type target struct {
	*model.Requirement
	literals []function
	best     *Plan
	margin   float64
}

// NewFalsifier takes an explorer of a problem whose goal looks at all that the requirements do.
func NewFalsifier(e *Explorer, requirements []*model.Requirement) *Falsifier {
	s := &Falsifier{Explorer: e, clock: replay.ClockOf(e.Source, false)}
	for _, r := range requirements {
		t := &target{Requirement: r, margin: math.Inf(-1)}
		for _, literal := range r.Literals {
			t.literals = append(t.literals, e.function(e.Rename(literal)))
		}
		s.targets = append(s.targets, t)
	}
	return s
}

// Drop stops the search for a requirement.
func (s *Falsifier) Drop(r *model.Requirement) {
	s.targets = slices.DeleteFunc(slices.Clone(s.targets), func(t *target) bool { return t.Requirement == r })
}

// Violations yields plans that seem to violate a requirement, within about so many simulated steps for each.
func (s *Falsifier) Violations(ctx context.Context, work int) iter.Seq2[*model.Requirement, *Plan] {
	return func(yield func(*model.Requirement, *Plan) bool) {
		const leastRuns, mostRuns = 4, 20_000
		runs := min(max(work/2/max(s.Horizon, 1), leastRuns), mostRuns)
		starts, _ := s.starts(runs)
		isOpen := func(t *target) bool { return !(t.margin > 0) }
		for n := 0; n < runs && ctx.Err() == nil && slices.ContainsFunc(s.targets, isOpen); n++ {
			plan := s.randomPlan(starts[n%len(starts)].start)
			for i, trace := range s.traces(plan, s.targets...) {
				t := s.targets[i]
				if cut, margin := s.score(t, plan, trace); margin > t.margin {
					t.best, t.margin = cut, margin
				}
			}
		}
		for _, t := range s.targets {
			if t.best != nil && len(t.best.steps) > 0 && len(s.inputs) > 0 {
				t.best, t.margin = s.hold(ctx, t.best, work/2, 0, func(q *Plan) (*Plan, float64) { return s.score(t, q, s.traces(q, t)[0]) })
			}
			if plan := t.best; holds(t.margin) {
				t.best, t.margin = nil, math.Inf(-1) // if replay refuses it, the next search starts afresh
				if !yield(t.Requirement, plan) {
					return
				}
			}
		}
	}
}

// randomPlan holds each input for stretches whose mean length may be of any scale.
func (s *Falsifier) randomPlan(start *Plan) *Plan {
	plan, odds := &Plan{seed: start.seed, start: start.start}, make([]float64, len(s.inputs))
	for i := range odds {
		odds[i] = math.Pow(float64(4*s.Horizon), -s.random.Float64())
	}
	inputs := make([]float64, len(s.inputs))
	for k := range s.Horizon {
		for i, d := range s.inputs {
			if k == 0 || s.random.Float64() < odds[i] {
				inputs[i] = s.sample(d, 0, usualEnds)
			}
		}
		plan.steps = append(plan.steps, choice{inputs: slices.Clone(inputs), duration: s.sample(s.period, 0, usualEnds)})
	}
	return plan
}

// traces follows a plan for as long as it is a run. They are empty if its start is not allowed.
func (s *Falsifier) traces(plan *Plan, targets ...*target) (traces []stl.Trace) {
	for _, t := range targets {
		traces = append(traces, make(stl.Trace, len(t.literals)))
	}
	f := s.newFrame()
	f.copyFrom(plan.start)
	alive := holds(s.function(s.Init)(f)) && holds(s.always(f))
	for k := 0; alive; k++ {
		for i, t := range targets {
			traces[i].Add(func(literal int) float64 {
				if margin := t.literals[literal](f); !math.IsNaN(margin) {
					return margin
				}
				return stl.Truth(false)
			})
		}
		if k == len(plan.steps) {
			break
		}
		_, _, alive = s.step(f, plan.steps[k], false)
	}
	return traces
}

// score returns a plan's robustness. It cuts one that is the best so far where it has reached that, or has violated the requirement.
func (s *Falsifier) score(t *target, plan *Plan, trace stl.Trace) (*Plan, float64) {
	if trace.Steps() < 0 {
		return plan, math.Inf(-1)
	}
	steps := trace.Steps()
	clock := s.clockOf(plan)
	margin := clock.Value(t.Violation, trace, steps)
	if margin > t.margin {
		steps = clock.Soonest(t.Violation, trace, min(margin, tie))
	}
	if margin < 0 {
		steps = min(max(steps, 1), len(plan.steps))
	}
	return &Plan{plan.seed, plan.start, plan.steps[:steps]}, margin
}

// clockOf gives the clock a plan's times, if the period varies. It rounds them to short fractions, as those are quick.
func (s *Falsifier) clockOf(plan *Plan) stl.Clock {
	const ticks = 100_000
	clock, time := s.clock, 0.0
	if s.Period.Lo == s.Period.Hi || s.period.lo == 0 {
		return clock
	}
	clock.Times = []num.Num{{}}
	for _, c := range plan.steps {
		time += c.duration / s.period.hi
		clock.Times = append(clock.Times, num.Frac(int64(math.Round(time*ticks)), ticks).Mul(clock.Longest))
	}
	return clock
}
