package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// polish keeps a plan's path through the controller, and steers along it to the goal. It returns nil if that fails.
func (e *Explorer) polish(ctx context.Context, plan *Plan) *Plan {
	f, tolerance := e.newFrame(), roughTolerance
	if e.mayBegin != nil {
		f.atEvents, tolerance = true, fineTolerance
	}
	f.copyFrom(plan.start)
	course := Course{Start: fix(model.And(e.Init, e.Always), f)}
	actions := map[string]*ode.Action{}
	for k, c := range plan.steps {
		copy(f.inputs, c.inputs)
		if !e.thinkForced(f, c.forced) || ctx.Err() != nil {
			return nil
		}
		last := k == len(plan.steps)-1
		key := fmt.Sprint(f.sensors, f.mode, last)
		if actions[key] == nil {
			trace, err := e.Trace(f.sensors)
			if err != nil {
				return nil
			}
			actions[key] = &ode.Action{Guard: trace.Guard, Held: trace.Held, Mode: f.mode, Cut: last && e.Anytime}
		}
		f.time = 0
		if !e.act(f, c.duration, tolerance) {
			return nil
		}
		course.Legs = append(course.Legs, Leg{actions[key], fix(e.Always, f)})
	}
	course.Goal = fix(e.Rename(e.Source.Goal), f)
	better, margin := e.Steer(ctx, course, plan)
	e.consider(better)
	if margin > e.Closest && margin < 0 {
		e.Closest, e.ClosestStep = margin, len(plan.steps)
	}
	if margin < -tie {
		return nil
	}
	return better
}

// sooner cuts the last step of a plan for an anytime goal as short as still
// meets the goal, between two instants. The later one may be at a blow-up.
func (e *Explorer) sooner(plan *Plan) *Plan {
	if !e.Anytime || len(plan.steps) == 0 {
		return plan
	}
	for back := instants - 1; back > 0; back-- {
		shorter := e.clone(plan)
		last := &shorter.steps[len(plan.steps)-1]
		last.duration = round(last.duration-e.period.hi*float64(back)/(instants*instants), e.period.hi, 3)
		if last.duration >= 0 && e.outcome(shorter) > tie {
			return shorter
		}
	}
	return plan
}

// untied draws each input in from its ends by a small share of its own, or returns nil if that misses the goal.
// Replay cannot decide a vote between two readings whose noises are equal.
func (e *Explorer) untied(plan *Plan) *Plan {
	const share = 1e-5
	if len(e.inputs) < 2 || slices.ContainsFunc(plan.steps, func(c choice) bool { return c.inputs == nil }) {
		return nil
	}
	q := e.clone(plan)
	for i, d := range e.inputs {
		margin := share * float64(i+1) * (d.hi - d.lo)
		for _, c := range q.steps {
			if x := max(d.lo+margin, min(c.inputs[i], d.hi-margin)); finite(margin) && x != c.inputs[i] {
				c.inputs[i] = round(x, margin, 2)
			}
		}
	}
	if e.outcome(q) > tie {
		return q
	}
	return nil
}

// fix puts the controller's state into a formula.
func fix(formula *model.Expr, f *frame) *model.Expr {
	return formula.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case !x.Uses(model.OpVar, model.OpSensor, model.OpMode):
			return x
		case x.IsFormula() && !x.Uses(model.OpState):
			return model.Bool(holds(compile(x, false)(f)))
		case x.Op == model.OpVar && finite(f.vars[x.Index]):
			return model.Number(num.Float(f.vars[x.Index]))
		case x.Op == model.OpVar:
			return model.Number(num.Num{})
		}
		return nil
	})
}

// evolve searches around a plan with CMA-ES, which may change the path through the
// controller too. It shifts the start, and each input over a few stretches of steps.
func (e *Explorer) evolve(ctx context.Context, plan *Plan, work int) *Plan {
	const maxShifts = 16
	steps := len(plan.steps)
	stretches := min(steps, max(1, maxShifts/max(1, len(e.inputs))))
	var free []int
	for i, s := range plan.seed.StateRanges[:e.Kept] {
		if !s.IsPoint() && len(free) < maxShifts {
			free = append(free, i)
		}
	}
	shifted := func(shifts []float64) *Plan {
		q := e.clone(plan)
		for n, i := range free {
			s := plan.seed.StateRanges[i]
			q.start.states[i] = domainAround(s).shift(q.start.states[i], shifts[n])
		}
		for k, c := range q.steps {
			for i, d := range e.inputs {
				c.inputs[i] = d.shift(c.inputs[i], shifts[len(free)+k*stretches/steps*len(e.inputs)+i])
			}
		}
		return q
	}
	n := len(free) + stretches*len(e.inputs)
	if n == 0 {
		return plan
	}
	best, bestMargin := plan, e.outcome(plan)
	problem := optimize.Problem{
		Func: func(shifts []float64) float64 {
			q := shifted(shifts)
			margin := e.outcome(q)
			if margin > bestMargin {
				best, bestMargin = q, margin
			}
			return max(noStart, min(-margin, -noStart))
		},
		Status: func() (optimize.Status, error) {
			if bestMargin > 0 {
				return optimize.Success, nil
			}
			return optimize.NotTerminated, ctx.Err()
		},
	}
	method := &optimize.CmaEsChol{InitStepSize: 0.3, Src: rand.NewPCG(e.random.Uint64(), 2)}
	// Whatever stops the search, best holds what it found.
	_, _ = optimize.Minimize(problem, make([]float64, n), &optimize.Settings{FuncEvaluations: 1 + work/(2*steps+8)}, method)
	return best
}

// reach is half the width of d or, if that is unbounded, a generous distance around x.
func (d domain) reach(x float64) float64 {
	if math.IsInf(d.hi-d.lo, 0) {
		return 10 * max(1, math.Abs(x))
	}
	return (d.hi - d.lo) / 2
}

func (d domain) shift(x, by float64) float64 { return max(d.lo, min(x+by*d.reach(x), d.hi)) }

// These margins are far below any that a run has.
const noRun, noStart = -1e20, -1e30

// outcome returns the goal's margin at the end of a plan, or a very low one if the plan is no run.
func (e *Explorer) outcome(plan *Plan) float64 {
	f := e.newFrame()
	f.copyFrom(plan.start)
	if !holds(e.function(e.Init)(f)) {
		return noStart
	}
	for k, c := range plan.steps {
		if _, _, alive := e.step(f, c, false); !alive {
			return noRun * float64(len(plan.steps)-k)
		}
	}
	if margin := e.goal(f); !math.IsNaN(margin) {
		return margin
	}
	return noRun
}
