package flow

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

// Layout numbers everything that a step of a vector plant depends on: the states,
// variables, readings and inputs, and last the step's duration.
type Layout struct {
	Problem                    *model.Problem
	vars, readings, FirstInput int // where each kind starts
	Width                      int
	Env                        *eval.Env
	expressions                map[*model.Expr]*Expression
}

// NewLayout numbers a problem's names, for arithmetic with prec bits.
func NewLayout(p *model.Problem, prec int) *Layout {
	s := &Layout{Problem: p, vars: len(p.States), Env: &eval.Env{Prec: prec}, expressions: map[*model.Expr]*Expression{}}
	s.readings = s.vars + len(p.Vars)
	s.FirstInput = s.readings + len(p.Readings)
	s.Width = s.FirstInput + len(p.Inputs) + 1
	return s
}

// Duration returns the coordinate of the step's length.
func (s *Layout) Duration() int { return s.Width - 1 }

// Index returns the coordinate of a name, or -1.
func (s *Layout) Index(leaf *model.Expr) int {
	switch leaf.Op {
	case model.OpState:
		return leaf.Index
	case model.OpVar:
		return s.vars + leaf.Index
	case model.OpReading:
		return s.readings + leaf.Index
	case model.OpInput:
		return s.FirstInput + leaf.Index
	}
	return -1
}

// On returns the environment of a box. It is valid until the next call.
func (s *Layout) On(box []num.Span) *eval.Env {
	all := s.Env.States[:0]
	for _, side := range box {
		all = append(all, interval.Real{Lo: side.Lo, Hi: side.Hi, Prec: s.Env.Prec})
	}
	s.Env.States, s.Env.Vars = all[:s.vars], all[s.vars:s.readings]
	s.Env.Readings, s.Env.Inputs = all[s.readings:s.FirstInput], all[s.FirstInput:]
	return s.Env
}

// Used lists the coordinates that some expressions depend on.
func (s *Layout) Used(expressions ...*model.Expr) (list []int) {
	for _, e := range expressions {
		e.Walk(func(x *model.Expr) {
			if i := s.Index(x); i >= 0 && !slices.Contains(list, i) {
				list = append(list, i)
			}
		})
	}
	return list
}

// FloatSide encloses a span.
func FloatSide(s num.Span) interval.Float { return interval.Real{Lo: s.Lo, Hi: s.Hi}.Float() }

// FloatBox encloses a box.
func FloatBox(box []num.Span) []interval.Float {
	sides := make([]interval.Float, len(box))
	for i, s := range box {
		sides[i] = FloatSide(s)
	}
	return sides
}

// SpanOf returns an interval as a closed span.
func SpanOf(x interval.Float) num.Span { return num.Closed(num.Float(x.Lo), num.Float(x.Hi)) }
