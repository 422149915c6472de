package sim

import (
	"context"
	"math"
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// Course is a path through the controller, as conditions on the plant alone.
type Course struct {
	Start, Goal *model.Expr
	Legs        []Leg
}

// Leg is a step, and what must hold after it.
type Leg struct {
	Action *ode.Action
	After  *model.Expr
}

const (
	// A margin above -tie may be 0 but for rounding.
	tie           = 1e-9
	fineTolerance = 1e-11
	// The linear programs are dense, so a long plan is steered by its start and its last steps.
	maxKnobs = 240
	// The trust region is in half widths of the knobs' ranges.
	firstRadius, leastRadius = 2.0, 1e-7
	maxPrograms              = 30
	// A plan that has a margin is changed only for so many times that.
	worthwhile = 1.5
)

// Guess returns a plan for a course that starts at a seed, with each input at the given share of its range.
// It leaves the inputs open at steps where they reach only the sensors.
func (m *Model) Guess(course Course, seed *Seed, share float64) *Plan {
	plan := &Plan{seed: seed, start: m.startOf(seed)}
	for _, leg := range course.Legs {
		c := choice{duration: m.period.lo + share*(m.period.hi-m.period.lo)}
		if leg.Action.Cut {
			c.duration = share * m.period.hi
		}
		if m.Driven(leg.Action.Held, leg.Action.Mode) {
			for _, d := range m.inputs {
				c.inputs = append(c.inputs, d.shift(max(d.lo, min(0, d.hi)), 0))
				if !math.IsInf(d.hi-d.lo, 0) {
					c.inputs[len(c.inputs)-1] = d.lo + share*(d.hi-d.lo)
				}
			}
		}
		plan.steps = append(plan.steps, c)
	}
	return plan
}

// knob is a number of a plan that steering may change.
type knob struct {
	domain
	step, slot int // step -1 is the start; the slot after the inputs is the duration
}

func (k knob) in(p *Plan) *float64 {
	switch {
	case k.step < 0:
		return &p.start.states[k.slot]
	case k.slot < len(p.steps[k.step].inputs):
		return &p.steps[k.step].inputs[k.slot]
	}
	return &p.steps[k.step].duration
}

type steering struct {
	*Model
	Course
	knobs    []knob
	positive map[*model.Expr]*model.Expr
	frame    *frame
}

// Steer changes a plan so as to meet every condition of a course by the widest
// margin, and returns that margin. It solves a linear program for the conditions as they
// are near the plan, and repeats within a trust region. Where all is affine, one program is exact.
func (m *Model) Steer(ctx context.Context, course Course, plan *Plan) (*Plan, float64) {
	s := &steering{Model: m, Course: course, positive: map[*model.Expr]*model.Expr{}, frame: m.newFrame()}
	s.findKnobs(plan)
	rows, margin := s.survey(plan, true)
	for radius, round := firstRadius, 0; round < maxPrograms && radius > leastRadius && rows != nil && ctx.Err() == nil; round++ {
		next, promised := s.solve(plan, rows, radius)
		if next == nil || promised <= margin+1e-12 || margin > 0 && promised < worthwhile*margin {
			break
		}
		if _, reached := s.survey(next, false); reached > margin {
			plan = next
			rows, margin = s.survey(plan, true)
		} else {
			radius /= 4
		}
	}
	for _, digits := range []int{1, 2, 3, 4, 6, 8, 11} {
		short := m.clone(plan)
		for _, k := range s.knobs {
			x := k.in(short)
			*x = max(k.lo, min(round(*x, k.reach(*x), digits), k.hi))
		}
		if _, reached := s.survey(short, false); margin >= -tie && (reached >= margin/2 || margin < tie && reached > -1e-13) {
			return short, reached
		}
	}
	return plan, margin
}

func (s *steering) findKnobs(plan *Plan) {
	for i, r := range plan.seed.StateRanges[:s.Kept] {
		if !r.IsPoint() {
			s.knobs = append(s.knobs, knob{domainAround(r), -1, i})
		}
	}
	for k := len(s.Legs) - 1; k >= 0 && len(s.knobs) < maxKnobs; k-- {
		for i := range plan.steps[k].inputs {
			if d := s.inputs[i]; d.lo < d.hi {
				s.knobs = append(s.knobs, knob{d, k, i})
			}
		}
		period := s.period
		if s.Legs[k].Action.Cut {
			period.lo = 0
		}
		if period.lo < period.hi {
			s.knobs = append(s.knobs, knob{period, k, len(s.inputs)})
		}
	}
}

// solve returns the best plan within a radius if the rows were exact, and the margin that it would have.
func (s *steering) solve(plan *Plan, rows []row, radius float64) (*Plan, float64) {
	n := len(s.knobs)
	box := make([]interval.Float, n+1)
	for i, k := range s.knobs {
		x := *k.in(plan)
		box[i] = interval.Float{Lo: k.shift(x, -radius) - x, Hi: k.shift(x, radius) - x}
	}
	lowest, highest := 0.0, math.Inf(1)
	swings := make([]float64, len(rows))
	for r, row := range rows {
		for i, slope := range row.slopes {
			swings[r] += math.Abs(slope) * box[i].Mag()
		}
		lowest = min(lowest, row.margin)
		if row.equation {
			lowest = min(lowest, -row.margin)
		} else {
			highest = min(highest, row.margin+swings[r])
		}
	}
	box[n] = interval.Float{Lo: lowest, Hi: max(lowest, min(highest, 1e6))}
	objective := make([]interval.Float, n+1)
	objective[n] = interval.Float{Lo: 1, Hi: 1}
	// Equations are first taken as given, so that the inequalities can have room.
	for _, give := range []float64{0, 1} {
		var halves []lp.Half
		for r, row := range rows {
			falling := make([]float64, n, n+1)
			for i, slope := range row.slopes {
				falling[i] = -slope
			}
			if row.equation {
				halves = append(halves, lp.Half{A: append(falling, give), B: row.margin})
				halves = append(halves, lp.Half{A: append(slices.Clip(row.slopes), give), B: -row.margin})
			} else if row.margin-swings[r] < box[n].Hi {
				halves = append(halves, lp.Half{A: append(falling, 1), B: row.margin})
			}
		}
		if x := lp.New(halves, box).ArgMax(objective); x != nil && !slices.ContainsFunc(x, math.IsNaN) {
			next := s.clone(plan)
			for i, k := range s.knobs {
				*k.in(next) = k.shift(*k.in(next)+x[i], 0)
			}
			return next, x[n]
		}
	}
	return nil, 0
}
