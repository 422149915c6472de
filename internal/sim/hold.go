package sim

import (
	"context"
	"math"
	"slices"
)

// From this many steps on, inputs that are drawn afresh at each step mostly cancel out.
const longRun = 50

// climb goes on from the best run so far. It returns a plan that seems to meet the goal, or nil.
func (e *Explorer) climb(ctx context.Context, latest attempt, work int) *Plan {
	if latest.steps == 0 || e.Horizon < longRun || len(e.inputs) == 0 {
		return nil
	}
	if e.held == nil || latest.margin >= e.Closest {
		e.held = latest.plan()
	}
	climber := *e
	climber.random = e.holding
	held, margin := climber.hold(ctx, e.held, work, 0, e.peak)
	e.consider(held)
	e.held = held
	if margin > e.Closest {
		e.Closest, e.ClosestStep = margin, len(held.steps)
	}
	if holds(margin) {
		return held
	}
	return nil
}

// scorer cuts a plan at its best step, and gives its margin there.
type scorer func(*Plan) (*Plan, float64)

// hold climbs from a plan by holding one input at one value for a stretch of steps, or by moving a start to an end of its
// range. The worst disturbance of a loop is mostly such a square wave. It stops at a margin above enough.
func (e *Explorer) hold(ctx context.Context, plan *Plan, work int, enough float64, peak scorer) (best *Plan, margin float64) {
	best, margin = peak(plan)
	for spent := 0; spent < work && margin <= enough && len(best.steps) > 0 && ctx.Err() == nil; {
		q := e.clone(best)
		// A change may put the peak off.
		for range min(e.Horizon-len(q.steps), 8+len(q.steps)/8) {
			last := q.steps[len(q.steps)-1]
			q.steps = append(q.steps, choice{inputs: slices.Clone(last.inputs), duration: last.duration})
		}
		for range 1 + e.random.IntN(2) {
			e.mutate(q)
		}
		spent += len(q.steps)
		if q, reached := peak(q); reached >= margin {
			best, margin = q, reached
		}
	}
	return best, margin
}

func (e *Explorer) mutate(q *Plan) {
	const ends = 0.85
	if i := e.random.IntN(8 * e.Kept); i < e.Kept {
		s := q.seed.StateRanges[i]
		q.start.states[i] = e.sample(domainAround(s), q.start.states[i], ends)
		return
	}
	// Stretches are of all scales, and most are near the end.
	scaled := func() int { return int(math.Pow(2*float64(len(q.steps)), e.random.Float64())) }
	end := max(1, len(q.steps)+1-scaled())
	i := e.random.IntN(len(e.inputs))
	value := e.sample(e.inputs[i], q.steps[end-1].inputs[i], ends)
	for _, c := range q.steps[max(0, end-4*scaled()):end] {
		c.inputs[i] = value
	}
}

// peak cuts a plan at the sample where it is nearest the goal, and returns the margin there.
func (e *Explorer) peak(plan *Plan) (*Plan, float64) {
	f, margin, steps := e.newFrame(), math.Inf(-1), len(plan.steps)
	f.copyFrom(plan.start)
	if !holds(e.function(e.Init)(f)) || !holds(e.always(f)) {
		return plan, margin
	}
	for k, c := range plan.steps {
		_, reached, alive := e.step(f, c, false)
		if !alive {
			break
		}
		if k+1 >= e.MinSteps && reached > margin {
			margin, steps = reached, k+1
		}
	}
	return &Plan{plan.seed, plan.start, plan.steps[:steps]}, margin
}
