package loop

import (
	"math"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

// This file is affine arithmetic. Each nonlinear operation is linearised on its operands'
// intervals, and what that leaves out goes into the result's err.

func (a *arena) linear(in *instruction, slots []*value) *value {
	symbols, exact := 0, in.offset.exact != nil
	for _, t := range in.terms {
		symbols = max(symbols, len(slots[t.slot].coefs))
		exact = exact && t.weight.exact != nil && slots[t.slot].exact != nil
	}
	if exact {
		total := *in.offset.exact
		for _, t := range in.terms {
			total = total.Add(t.weight.exact.Mul(*slots[t.slot].exact))
		}
		return a.exactly(total)
	}
	s, total := a.sum(ball{in.offset.centre, in.offset.err}, symbols), tally{}
	total.add(ball{1, 0}, in.offset.span)
	for _, t := range in.terms {
		if slots[t.slot].span == (span{}) {
			continue // as most neurons are
		}
		weight := ball{t.weight.centre, t.weight.err}
		s.add(weight, &slots[t.slot].form)
		total.add(weight, slots[t.slot].span)
	}
	whole := total.span()
	if len(in.terms) == 1 || !bounded(whole) {
		// Directed rounding keeps an end that is exact, such as a limit's negative, and one that is finite.
		whole = in.offset.span
		for _, t := range in.terms {
			whole = whole.Add(t.weight.span.Mul(slots[t.slot].span))
		}
	}
	return a.value(s.total(), whole)
}

// product uses x·y = q·x + p·y - p·q + (x - p)(y - q), where p and q are the middles of the intervals.
func (a *arena) product(x, y *value) *value {
	if x.exact != nil && y.exact != nil {
		return a.exactly(x.exact.Mul(*y.exact))
	}
	p, q := ballOf(x.span), ballOf(y.span)
	whole, square := x.span.Mul(y.span), x.id == y.id
	if square {
		q, whole = p, x.span.Sqr()
	}
	if !bounded(x.span) || !bounded(y.span) {
		return a.loose(whole)
	}
	offset := ball{-p.mid * q.mid, p.radius * q.radius}
	if square {
		offset = ball{offset.mid + offset.radius/2, offset.radius / 2}
	}
	offset.radius = midrad.Up(offset.radius + midrad.Slop(2, math.Abs(p.mid*q.mid)+p.radius*q.radius) + underflow)
	return a.value(a.blend(offset, ball{q.mid, 0}, &x.form, ball{p.mid, 0}, &y.form), whole)
}

// function encloses a function of one argument wherever it is defined. It returns nil if that is nowhere.
func (a *arena) function(in *instruction, x *value) *value {
	if in.op == model.OpDiv && x.exact != nil && x.exact.Sign() != 0 {
		return a.exactly(x.exact.Inv())
	}
	if in.op.IsStep() {
		return a.staircase(in.op, x)
	}
	over := in.derivatives(x.span, 2)
	if over[0].Empty() {
		return nil
	}
	if !bounded(x.span) || !bounded(over[0]) || over[2].Empty() || !bounded(over[2]) {
		return a.loose(over[0])
	}
	// Taylor's theorem about the middle, with Lagrange's remainder.
	b := ballOf(x.span)
	at := in.derivatives(point(b.mid), 1)
	slope := ballOf(at[1])
	rest := over[2].Mul(within(b.radius).Sqr()).Add(within(slope.radius).Mul(within(b.radius)))
	if at[0].Empty() || !(width(rest) < width(over[0])) {
		return a.loose(over[0])
	}
	offset := at[0].Add(rest).Sub(point(slope.mid).Mul(point(b.mid)))
	return a.value(a.blend(ballOf(offset), ball{slope.mid, 0}, &x.form, ball{}, &form{}), over[0])
}

// staircase encloses floor or round, with no case for each level: it is x, give or take half a level.
func (a *arena) staircase(op model.Op, x *value) *value {
	if x.exact != nil {
		return a.exactly(eval.Step(op, interval.Point(*x.exact, 0)).Lo)
	}
	levels, offset := span{Lo: op.Estimate(x.span.Lo, 0), Hi: op.Estimate(x.span.Hi, 0)}, ball{0, 0.5}
	switch {
	case bounded(levels) && levels.Lo == levels.Hi:
		return a.exactly(num.Float(levels.Lo))
	case !bounded(levels) || width(levels) <= 1:
		return a.loose(levels)
	case op == model.OpFloor:
		offset.mid = -0.5
	}
	return a.value(a.blend(offset, ball{1, 0}, &x.form, ball{}, &form{}), levels)
}

// chord encloses the greater of x and y, or else the lesser, given the range of x - y. That has 0 inside.
func (a *arena) chord(greater bool, x, y *value, gap span) *value {
	whole := x.span.Min(y.span)
	if greater {
		whole = x.span.Max(y.span)
	}
	if !bounded(gap) {
		return a.loose(whole)
	}
	// max(gap, 0) - share·gap is convex, and 0 at 0.
	share := gap.Hi / width(gap)
	rest := point(1).Sub(point(share))
	excess := span{Hi: max(point(gap.Hi).Mul(rest).Hi, point(-gap.Lo).Mul(point(share)).Hi)}
	if greater {
		return a.value(a.blend(ballOf(excess), ball{share, 0}, &x.form, ballOf(rest), &y.form), whole)
	}
	return a.value(a.blend(ballOf(excess.Neg()), ballOf(rest), &x.form, ball{share, 0}, &y.form), whole)
}
