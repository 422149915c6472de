package flow

import (
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const maxExpressions = 1 << 16

// Expression is an arithmetic expression, ready for boxes and zonotopes.
type Expression struct {
	*model.Expr
	Linear *Affine // or nil
	polys  *taylor.Series[tm.Model]
	duals  *taylor.Series[tm.Dual]
}

// Expression returns e prepared, from a cache.
func (s *Layout) Expression(e *model.Expr) *Expression {
	x := s.expressions[e]
	if x == nil {
		x = &Expression{Expr: e, Linear: s.affineOf(e)}
		if x.Linear == nil {
			tape := taylor.Compile([]*model.Expr{e}, s.Width, s.Index, eval.Constants(s.Env))
			x.polys, x.duals = taylor.NewSeries[tm.Model](tape, 0), taylor.NewSeries[tm.Dual](tape, 0)
		}
		if len(s.expressions) > maxExpressions {
			clear(s.expressions)
		}
		s.expressions[e] = x
	}
	return x
}

// Span encloses x on a box, wherever it is defined.
func (s *Layout) Span(x *Expression, box []num.Span) num.Span {
	if x.Linear != nil {
		return x.Linear.Span(box, -1)
	}
	value, _ := s.On(box).Value(x.Expr)
	return num.Closed(value.Lo, value.Hi)
}

func unknowns(box []interval.Float, z zono.Zonotope) []tm.Dual {
	duals := make([]tm.Dual, len(box))
	for i, side := range box {
		duals[i].Value = side
		if side.Lo < side.Hi || len(z[i].G) > 0 {
			duals[i] = tm.Unknown(i, side)
		}
	}
	return duals
}

// Row encloses x over z, and its gradient there. The Taylor models carry the
// polynomial part, and the mean value theorem carries the generators.
func (x *Expression) Row(z zono.Zonotope) (row zono.Row, gradient []interval.Float) {
	if x.Linear != nil {
		return x.Linear.row(z), x.Linear.Fast
	}
	gradient, ok := x.gradientAt(unknowns(z.Ranges(), z))
	if !ok || x.polys.Evaluate(z.Polys(), tm.Model{}) == taylor.Partial {
		return zono.Loose(interval.Entire(0).Float()), nil
	}
	return z.Linear().Combine(x.polys.Output(0), gradient), gradient
}

// Gradient encloses the slopes of x on a box. It fails if x may be undefined there.
func (x *Expression) Gradient(box []interval.Float) (gradient []interval.Float, ok bool) {
	if x.Linear != nil {
		return x.Linear.Fast, true
	}
	duals := make([]tm.Dual, len(box))
	for i, side := range box {
		duals[i] = tm.Unknown(i, side)
	}
	return x.gradientAt(duals)
}

func (x *Expression) gradientAt(duals []tm.Dual) (gradient []interval.Float, ok bool) {
	if x.duals.Evaluate(duals, tm.Dual{}) == taylor.Partial {
		return nil, false
	}
	return x.duals.Output(0).Gradient, true
}
