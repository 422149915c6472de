package sim

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Best returns the plan that gets furthest into the goal within about so many simulated steps, and then stand-ins for it.
// There are none if it misses the goal.
func (e *Explorer) Best(ctx context.Context, work int) []*Plan {
	leader := attempt{margin: math.Inf(-1)}
	for a := range e.sweep(ctx, work) {
		if a.margin > leader.margin {
			leader = a
		}
	}
	if leader.history == nil {
		return nil
	}
	best := leader.plan()
	if leader.steps > 0 && len(e.inputs) > 0 && !e.Anytime {
		best, _ = e.hold(ctx, best, work, math.Inf(1), e.peak)
	}
	best, margin := e.ascendFrom(ctx, best, work)
	if !holds(margin) {
		return nil
	}
	return slices.DeleteFunc([]*Plan{best, e.untied(best)}, func(plan *Plan) bool { return plan == nil })
}

// ascendFrom ascends at a plan's own length, and then at others, as a resonance may need longer to build up.
func (e *Explorer) ascendFrom(ctx context.Context, plan *Plan, work int) (best *Plan, margin float64) {
	best, margin = e.ascend(ctx, plan, &work)
	if len(plan.steps) == 0 {
		return best, margin
	}
	try := func(steps int) bool {
		if steps < max(e.MinSteps, 1) || steps > e.Horizon || work <= 0 || ctx.Err() != nil {
			return false
		}
		other, reached := e.ascend(ctx, e.resized(best, steps), &work)
		if reached <= margin {
			return false
		}
		best, margin = other, reached
		return true
	}
	try(e.Horizon)
	for stride := len(best.steps) / 2; stride > 0; {
		if n := len(best.steps); !try(n+stride) && !try(n-stride) {
			stride /= 2
		}
	}
	return best, margin
}

// resized adds or drops steps at the front, so that the inputs keep their distance from the end.
func (e *Explorer) resized(plan *Plan, steps int) *Plan {
	first := plan.steps[0]
	if len(plan.steps) == 1 {
		first.duration = e.period.hi
	}
	longer := slices.Concat(slices.Repeat([]choice{first}, max(0, steps-len(plan.steps))), plan.steps)
	return e.clone(&Plan{plan.seed, plan.start, longer[len(longer)-steps:]})
}

// ascend raises the goal's margin at a plan's end by the method of Frank and Wolfe: it moves all the inputs, and
// then the start, some way to the ends of their ranges that the slopes point to. It deducts its steps from the work.
func (e *Explorer) ascend(ctx context.Context, plan *Plan, work *int) (*Plan, float64) {
	const maxMoves, shortest = 30, 1.0 / 256
	margin := e.outcome(plan)
	for range maxMoves {
		slopes, before := e.slopes(ctx, plan), margin
		if slopes == nil {
			break
		}
		// Those steps cost far less than the sweep's, which keep a population.
		*work -= len(plan.steps) * (e.Kept + len(e.inputs) + 8) / 8
		for _, ofStart := range []bool{false, true} {
			for share := 1.0; share >= shortest; share /= 2 {
				q := e.towards(plan, slopes, share, ofStart)
				if reached := e.outcome(q); reached > margin {
					plan, margin = q, reached
					break
				}
			}
		}
		if margin-before <= 1e-4*math.Abs(margin) || *work <= 0 {
			break
		}
	}
	return plan, margin
}

func (e *Explorer) towards(plan, slopes *Plan, share float64, ofStart bool) *Plan {
	move := func(x *float64, d domain, slope float64) {
		if end := d.shift(*x, math.Copysign(2, slope)); slope != 0 && share == 1 {
			*x = end
		} else if slope != 0 {
			*x = d.shift(round(*x+share*(end-*x), d.reach(*x), 6), 0)
		}
	}
	q := e.clone(plan)
	for i := 0; i < e.Kept && ofStart; i++ {
		s := plan.seed.StateRanges[i]
		move(&q.start.states[i], domainAround(s), slopes.start.states[i])
	}
	for k := 0; k < len(q.steps) && !ofStart; k++ {
		for i, d := range e.inputs {
			move(&q.steps[k].inputs[i], d, slopes.steps[k].inputs[i])
		}
	}
	return q
}

// slopes returns those of the goal's margin at a plan's end, by its start and its inputs, in the shape of a plan. It goes back
// through the steps with the adjoint, so the cost does not grow with the square of their number. It is nil if the plan is no run.
func (e *Explorer) slopes(ctx context.Context, plan *Plan) *Plan {
	f, out := e.newFrame(), e.clone(plan)
	f.copyFrom(plan.start)
	path := [][]float64{e.store(f)}
	for _, c := range plan.steps {
		if _, _, alive := e.step(f, c, false); !alive || ctx.Err() != nil {
			return nil
		}
		path = append(path, e.store(f))
	}
	adjoint := differences(f.states[:e.Kept], func() float64 { return e.goal(f) })
	for k := len(plan.steps) - 1; k >= 0 && ctx.Err() == nil; k-- {
		weighed := func() float64 {
			e.load(f, path[k])
			if _, _, alive := e.step(f, out.steps[k], false); !alive {
				return math.NaN()
			}
			return floats.Dot(adjoint, f.states[:e.Kept])
		}
		byInputs := differences(out.steps[k].inputs, weighed)
		adjoint, out.steps[k].inputs = differences(path[k][:e.Kept], weighed), byInputs
	}
	copy(out.start.states, adjoint)
	return out
}

// differences estimates the slopes of a function of some numbers. Where a nudge makes it jump, that of the other side counts.
func differences(args []float64, function func() float64) []float64 {
	base, slopes := function(), make([]float64, len(args))
	for i, x := range args {
		h := 1e-7*math.Abs(x) + 1e-9
		for _, nudge := range []float64{h, -h} {
			args[i] = x + nudge
			if change := function() - base; math.Abs(change) < 1e-4*math.Abs(base)+1e-6 {
				slopes[i] = change / nudge
				break
			}
		}
		args[i] = x
	}
	return slopes
}
