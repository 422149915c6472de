package sim

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/lp"
	"sdsynth/internal/poly"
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
	for radius, round := 2.0, 0; round < 30 && radius > 1e-7 && rows != nil && ctx.Err() == nil; round++ {
		next, promised := s.solve(plan, rows, radius)
		if next == nil || promised <= margin+1e-12 || margin > 0 && promised < 1.5*margin {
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
			s.knobs = append(s.knobs, knob{domain{r.Lo.Near(), r.Hi.Near()}, -1, i})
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

// row is a comparison's margin, and its slope by each knob.
type row struct {
	margin   float64
	slopes   []float64
	equation bool
}

// comparisons returns those that a formula needs at f, taking the best side of each "or".
func (s *steering) comparisons(formula *model.Expr, f *frame, list []*model.Expr) []*model.Expr {
	if s.positive[formula] == nil {
		s.positive[formula] = poly.Positive(poly.Region(formula))
	}
	var visit func(*model.Expr)
	visit = func(x *model.Expr) {
		switch {
		case x.Op == model.OpAnd:
			visit(x.Args[0])
			visit(x.Args[1])
		case x.Op == model.OpOr && s.function(x.Args[0])(f) >= s.function(x.Args[1])(f):
			visit(x.Args[0])
		case x.Op == model.OpOr:
			visit(x.Args[1])
		case x.Op != model.OpTrue:
			list = append(list, x)
		}
	}
	visit(s.positive[formula])
	return list
}

func (s *steering) excess(comparison *model.Expr, f *frame) float64 {
	if comparison.Op == model.OpFalse {
		return -1
	}
	a, b := s.function(comparison.Args[0])(f), s.function(comparison.Args[1])(f)
	if comparison.Op.Accepts(-1) {
		return b - a
	}
	return a - b
}

// stage is one step, or the start, as a function of its arguments: the states, the inputs and the duration.
type stage struct {
	*steering
	action        *ode.Action // nil for the start
	conditions    []*model.Expr
	before, after []*model.Expr // the comparisons, chosen at the first evaluation
	chosen        bool
}

// evaluate returns the next states, and after them the margins.
func (g *stage) evaluate(args []float64) []float64 {
	f, states := g.frame, len(g.States)
	copy(f.states, args[:states])
	copy(f.inputs, args[states:])
	out := make([]float64, states, states+8)
	if a := g.action; a != nil {
		if !g.chosen {
			g.before = g.comparisons(a.Guard, f, nil)
		}
		for _, c := range g.before {
			out = append(out, g.excess(c, f))
		}
		copy(out, f.states[:states])
		for i, value := range a.Held {
			if value != nil {
				out[i] = g.function(value)(f)
			}
		}
		copy(f.states, out[:states])
		f.mode, f.time = a.Mode, 0
		if !g.act(f, args[len(args)-1], fineTolerance) {
			return nil
		}
	}
	copy(out, f.states[:states])
	for i := 0; i < len(g.conditions) && !g.chosen; i++ {
		g.after = g.comparisons(g.conditions[i], f, g.after)
	}
	for _, c := range g.after {
		out = append(out, g.excess(c, f))
	}
	g.chosen = true
	if slices.ContainsFunc(out, math.IsNaN) {
		return nil
	}
	return out
}

// survey follows a plan. It returns its least margin and, if asked, the rows of a linear program.
// A comparison that holds with equality is not counted as tight unless some knob moves it.
func (s *steering) survey(plan *Plan, linearise bool) (rows []row, least float64) {
	states, least := len(s.States), math.Inf(1)
	args := make([]float64, states+len(s.inputs)+1)
	copy(args, plan.start.states[:states])
	slopes := make([][]float64, len(args)) // of each argument by the knobs; nil for none
	for k := -1; k < len(s.Legs); k++ {
		g := &stage{steering: s, conditions: []*model.Expr{s.Start}}
		if k >= 0 {
			g.action, g.conditions[0] = s.Legs[k].Action, s.Legs[k].After
			if invariant := s.Modes[g.action.Mode].Invariant; invariant != nil {
				g.conditions = append(g.conditions, invariant)
			}
			copy(args[states:], plan.steps[k].inputs)
			args[len(args)-1] = plan.steps[k].duration
		}
		if k == len(s.Legs)-1 {
			g.conditions = append(g.conditions, s.Goal)
		}
		out := g.evaluate(args)
		if out == nil {
			return nil, math.Inf(-1)
		}
		comparisons, outSlopes := slices.Concat(g.before, g.after), make([][]float64, len(out))
		if linearise {
			outSlopes = s.differentiate(g, k, args, slopes, len(out))
		}
		for i, margin := range out[states:] {
			r := row{margin, outSlopes[states+i], comparisons[i].Op == model.OpEq}
			if r.slopes != nil {
				rows = append(rows, r)
			}
			if r.equation {
				margin = -math.Abs(margin)
			}
			if math.Abs(margin) > 1e-13 || !comparisons[i].Op.Accepts(0) {
				least = min(least, margin)
			}
		}
		copy(args, out[:states])
		clear(slopes)
		copy(slopes, outSlopes[:states])
	}
	return mergeTies(rows), least
}

// mergeTies makes one equation of rows that are met only at the same point, as an invariant's edge and the guard there are. They would leave the others no room.
func mergeTies(rows []row) (merged []row) {
	const window = 64
	for _, r := range rows {
		recent := merged[max(0, len(merged)-window):]
		i := slices.IndexFunc(recent, func(q row) bool {
			ratio := floats.Norm(r.slopes, 1) / floats.Norm(q.slopes, 1)
			if floats.Dot(r.slopes, q.slopes) < 0 {
				ratio = -ratio
			}
			if ratio > 0 && !q.equation && !r.equation || !(math.Abs(r.margin-ratio*q.margin) <= 1e-7*math.Abs(r.margin)+1e-12) {
				return false
			}
			rest := floats.AddScaledTo(make([]float64, len(r.slopes)), r.slopes, -ratio, q.slopes)
			return floats.Norm(rest, 1) <= 1e-5*floats.Norm(r.slopes, 1)
		})
		if i < 0 {
			merged = append(merged, r)
		} else {
			recent[i].equation = true
		}
	}
	return merged
}

// differentiate returns the slopes of a stage's results by the knobs, from central differences.
func (s *steering) differentiate(g *stage, step int, args []float64, slopes [][]float64, results int) [][]float64 {
	for n, k := range s.knobs {
		if at := k.slot + min(step+1, 1)*len(s.States); k.step == step {
			slopes[at] = make([]float64, len(s.knobs))
			slopes[at][n] = 1
		}
	}
	out := make([][]float64, results)
	for j, x := range args {
		if slopes[j] == nil {
			continue
		}
		h := 1e-5 * max(math.Abs(x), 1e-2)
		low := x - h
		if j == len(args)-1 {
			h = 1e-5 * s.period.hi
			low = max(x-h, 0)
		}
		args[j] = x + h
		above := g.evaluate(args)
		args[j] = low
		below := g.evaluate(args)
		args[j] = x
		for i := 0; i < results && above != nil && below != nil; i++ {
			if slope := (above[i] - below[i]) / (x + h - low); slope != 0 {
				if out[i] == nil {
					out[i] = make([]float64, len(s.knobs))
				}
				for n, inner := range slopes[j] {
					out[i][n] += slope * inner
				}
			}
		}
	}
	return out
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
				halves = append(halves, lp.Half{A: append(falling, give), B: row.margin}, lp.Half{A: append(slices.Clip(row.slopes), give), B: -row.margin})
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
