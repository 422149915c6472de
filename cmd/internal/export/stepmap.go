package export

import (
	"context"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

const (
	stepPrec      = 128 // the bits to which a step's coefficients are enclosed
	roundedDigits = 20  // the digits that are kept of one that is not exact
)

// stepMap returns the states after a period in a mode, or nil if its ODE is not affine.
func stepMap(ctx context.Context, p *model.Problem, mode int) (next []*model.Expr, rounded bool) {
	// The normal form of x / x or 0 * log(x) is affine, but the ODE is not defined everywhere.
	if slices.ContainsFunc(p.Modes[mode].Flow, func(rate *model.Expr) bool { return !rate.Defined().IsConstant() }) {
		return nil, false
	}
	var columns []*model.Expr
	for _, kind := range []struct {
		op    model.Op
		count int
	}{{model.OpState, len(p.States)}, {model.OpVar, len(p.Vars)}, {model.OpReading, len(p.Readings)}, {model.OpInput, len(p.Inputs)}} {
		for i := range kind.count {
			columns = append(columns, p.Symbol(kind.op, i))
		}
	}
	rows := ode.AffineStep(ctx, autonomous(p, mode), 0, stepPrec)
	for _, row := range rows[:min(len(rows), len(p.States))] {
		var sum poly.Poly
		for j, x := range slices.Delete(row, len(p.States), len(p.States)+1) { // t starts at 0
			if !num.Closed(x.Lo, x.Hi).Bounded() {
				return nil, false
			}
			c := x.Lo
			if !x.IsPoint() {
				slack := x.Lo.Abs().Mul(num.Int(10).Pow(-roundedDigits))
				c, rounded = num.Brief(x.Lo.Sub(slack), x.Hi.Add(slack)), true
			}
			if j == len(columns) {
				sum = sum.Add(poly.Const(c))
			} else if c.Sign() != 0 {
				sum = sum.Add(poly.Atom(columns[j]).Scale(c))
			}
		}
		next = append(next, sum.Expr())
	}
	return next, rounded
}

// autonomous returns a problem with one of p's modes, and t as its last state.
func autonomous(p *model.Problem, mode int) *model.Problem {
	var flow []*model.Expr
	for _, rate := range p.Modes[mode].Flow {
		flow = append(flow, rate.Rewrite(func(x *model.Expr) *model.Expr {
			if x.Op == model.OpTime {
				return model.Leaf(model.OpState, len(p.States), "t")
			}
			return nil
		}))
	}
	q := *p
	q.States, q.Modes = append(slices.Clip(p.States), "t"), []model.Mode{{Flow: append(flow, whole(1))}}
	return &q
}
