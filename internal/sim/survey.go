package sim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// This file measures a plan against a course: the margin of each comparison, and its slopes.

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

// mergeTies makes one equation of rows that are met only at the same point, as an invariant's edge and the guard there are.
// They would leave the others no room.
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
		if k.step == step {
			at := k.slot
			if step >= 0 {
				at += len(s.States) // a step's own knobs follow the states
			}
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
