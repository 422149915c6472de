package ode

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// space numbers everything that a step of a vector plant depends on: the states,
// variables, readings and inputs, and last the step's duration.
type space struct {
	problem                *model.Problem
	vars, readings, inputs int // where each kind starts
	width                  int
	env                    *Env
	expressions            map[*model.Expr]*expression
}

func newSpace(p *model.Problem, prec int) *space {
	s := &space{problem: p, vars: len(p.States), env: &Env{Prec: prec}, expressions: map[*model.Expr]*expression{}}
	s.readings = s.vars + len(p.Vars)
	s.inputs = s.readings + len(p.Readings)
	s.width = s.inputs + len(p.Inputs) + 1
	return s
}

func (s *space) duration() int { return s.width - 1 }

func (s *space) index(leaf *model.Expr) int {
	switch leaf.Op {
	case model.OpState:
		return leaf.Index
	case model.OpVar:
		return s.vars + leaf.Index
	case model.OpReading:
		return s.readings + leaf.Index
	case model.OpInput:
		return s.inputs + leaf.Index
	}
	return -1
}

// on returns the environment of a box. It is valid until the next call.
func (s *space) on(box []num.Span) *Env {
	all := s.env.States[:0]
	for _, side := range box {
		all = append(all, interval.Real{Lo: side.Lo, Hi: side.Hi, Prec: s.env.Prec})
	}
	s.env.States, s.env.Vars, s.env.Readings, s.env.Inputs = all[:s.vars], all[s.vars:s.readings], all[s.readings:s.inputs], all[s.inputs:]
	return s.env
}

// used lists the coordinates that some expressions depend on.
func (s *space) used(expressions ...*model.Expr) (list []int) {
	for _, e := range expressions {
		e.Walk(func(x *model.Expr) {
			if i := s.index(x); i >= 0 && !slices.Contains(list, i) {
				list = append(list, i)
			}
		})
	}
	return list
}

func floatSide(s num.Span) interval.Float { return interval.Real{Lo: s.Lo, Hi: s.Hi}.Float() }

func floatBox(box []num.Span) []interval.Float {
	sides := make([]interval.Float, len(box))
	for i, s := range box {
		sides[i] = floatSide(s)
	}
	return sides
}

func spanOf(x interval.Float) num.Span { return num.Closed(num.Float(x.Lo), num.Float(x.Hi)) }

// affine is a linear function of the coordinates plus a constant. Its coefficients are exact where they can be.
type affine struct {
	coefs  []interval.Real
	offset interval.Real
	fast   []interval.Float
}

func newAffine(coefs []interval.Real, offset interval.Real) *affine {
	a := &affine{coefs: coefs, offset: offset}
	for _, c := range coefs {
		a.fast = append(a.fast, c.Float())
	}
	return a
}

// affineOf returns e as an affine function, or nil if it is none or may be undefined.
func (s *space) affineOf(e *model.Expr) *affine {
	coefs, rest, linear := poly.Of(e).Linear(s.width, s.index)
	if !linear || e.Uses(model.OpTime) || !e.Defined().IsConstant() || s.env.Holds(e.Defined()) != True {
		return nil
	}
	values := make([]interval.Real, len(coefs))
	for i, c := range coefs {
		values[i] = s.env.constant(c.Expr())
	}
	return newAffine(values, s.env.constant(rest.Expr()))
}

// span returns the range on a box, leaving out one coordinate, or none for -1.
func (a *affine) span(box []num.Span, except int) num.Span {
	sum, loOpen, hiOpen := a.offset, false, false
	for i, fast := range a.fast {
		if i == except || fast == (interval.Float{}) {
			continue
		}
		side := box[i]
		sum = sum.Add(a.coefs[i].Mul(interval.Real{Lo: side.Lo, Hi: side.Hi}))
		loOpen = loOpen || fast.Lo > 0 && side.LoOpen || fast.Hi < 0 && side.HiOpen
		hiOpen = hiOpen || fast.Lo > 0 && side.HiOpen || fast.Hi < 0 && side.LoOpen
	}
	return num.Span{Lo: sum.Lo, Hi: sum.Hi, LoOpen: loOpen || sum.Lo.IsInf(), HiOpen: hiOpen || sum.Hi.IsInf()}
}

func (a *affine) row(z zono.Zonotope) zono.Row { return z.Combine(tm.Const(a.offset.Float()), a.fast) }

// expression is an arithmetic expression, ready for boxes and zonotopes.
type expression struct {
	*model.Expr
	linear *affine // or nil
	polys  *taylor.Series[tm.Model]
	duals  *taylor.Series[tm.Dual]
}

func (s *space) expression(e *model.Expr) *expression {
	x := s.expressions[e]
	if x == nil {
		if x = (&expression{Expr: e, linear: s.affineOf(e)}); x.linear == nil {
			tape := taylor.Compile([]*model.Expr{e}, s.width, s.index, s.env.constant)
			x.polys, x.duals = taylor.NewSeries[tm.Model](tape, 0), taylor.NewSeries[tm.Dual](tape, 0)
		}
		if len(s.expressions) > maxRegions {
			clear(s.expressions)
		}
		s.expressions[e] = x
	}
	return x
}

// span encloses x on a box, wherever it is defined.
func (s *space) span(x *expression, box []num.Span) num.Span {
	if x.linear != nil {
		return x.linear.span(box, -1)
	}
	value, _ := s.on(box).Value(x.Expr)
	return num.Closed(value.Lo, value.Hi)
}

func unknowns(box []interval.Float, z zono.Zonotope) []tm.Dual {
	duals := make([]tm.Dual, len(box))
	for i, side := range box {
		if duals[i].Value = side; side.Lo < side.Hi || len(z[i].G) > 0 {
			duals[i] = tm.Unknown(i, side)
		}
	}
	return duals
}

// row encloses x over z, and its gradient there. The Taylor models carry the
// polynomial part, and the mean value theorem carries the generators.
func (x *expression) row(z zono.Zonotope) (row zono.Row, gradient []interval.Float) {
	if x.linear != nil {
		return x.linear.row(z), x.linear.fast
	}
	if x.duals.Evaluate(unknowns(z.Ranges(), z), tm.Dual{}) == taylor.Partial || x.polys.Evaluate(z.Polys(), tm.Model{}) == taylor.Partial {
		return zono.Loose(interval.Entire(0).Float()), nil
	}
	gradient = x.duals.Output(0).Gradient
	return z.Linear().Combine(x.polys.Output(0), gradient), gradient
}
