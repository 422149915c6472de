package loop

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

// This file works out, once for each mode, where a free flow may begin and for how long it may matter.

// prepareFree prepares a mode for free flows.
func (c *compiler) prepareFree(d *dynamics, mode int) {
	p, lowered := c.Source, c.Lowered
	staying, starting := model.Bool(true), model.Bool(true)
	if invariant := p.Modes[mode].Invariant; invariant != nil {
		staying = lowered.Rename(invariant)
	}
	inside, ends := c.boxOf(staying), c.boxOf(lowered.Always)
	for _, i := range d.operands[:len(d.rates)] {
		if i == c.clock {
			d.drifts, d.limits = append(d.drifts, point(1)), append(d.limits, entire)
			continue
		}
		rate := p.Modes[mode].Flow[i]
		d.drifts, d.limits = append(d.drifts, c.rateOn(rate, inside)), append(d.limits, meet(inside[i], ends[i]))
		// A state that cannot come back within a range has no further end of a step to reach.
		beyond, x := slices.Clone(inside), lowered.Symbol(model.OpState, i)
		beyond[i] = span{Lo: math.Inf(-1), Hi: ends[i].Lo}
		if ends[i].Lo > -huge && c.rateOn(rate, beyond).Hi <= 0 {
			staying = model.And(staying, model.Apply(model.OpGe, x, model.Number(num.Float(ends[i].Lo))))
		}
		beyond[i] = span{Lo: ends[i].Hi, Hi: math.Inf(1)}
		if ends[i].Hi < huge && c.rateOn(rate, beyond).Lo >= 0 {
			staying = model.And(staying, model.Apply(model.OpLe, x, model.Number(num.Float(ends[i].Hi))))
		}
	}
	for _, part := range lowered.Always.Operands(model.OpAnd) {
		if !slices.ContainsFunc(d.operands[:len(d.rates)], func(i int) bool { return part.Mentions(model.Leaf(model.OpState, i, "")) }) {
			starting = model.And(starting, part)
		}
	}
	d.staying, d.starting = c.condition(staying), c.condition(model.And(starting, staying))
}

// boxOf returns the bounds that the conjuncts of a formula put on single coordinates.
func (c *compiler) boxOf(f *model.Expr) []span {
	box := slices.Repeat([]span{entire}, len(c.Live))
	for _, part := range f.Operands(model.OpAnd) {
		if !part.Op.IsRelation() || part.Op == model.OpNe {
			continue
		}
		op, x, limit := part.Op, part.Args[0], part.Args[1]
		if x.IsConstant() {
			op, x, limit = op.Mirrored(), limit, x
		}
		if x.Op != model.OpState || !limit.IsConstant() {
			continue
		}
		if side := &box[x.Index]; !op.Accepts(-1) {
			side.Lo = max(side.Lo, c.constant(limit).span.Lo)
		}
		if side := &box[x.Index]; !op.Accepts(1) {
			side.Hi = min(side.Hi, c.constant(limit).span.Hi)
		}
	}
	return box
}

// rateOn encloses a rate of the source on a box of the coordinates.
func (c *compiler) rateOn(rate *model.Expr, box []span) span {
	p, env := c.Source, eval.Env{Prec: num.Double}
	for _, side := range box {
		env.States = append(env.States, side.Real())
	}
	env.Vars = env.States[len(p.States):]
	for _, input := range p.Inputs {
		env.Inputs = append(env.Inputs, env.Range(input.Domain))
	}
	env.Time = interval.Real{Hi: env.Range(p.Period).Hi}
	if value, _ := env.Value(poly.SingleUse(rate)); !value.Empty() {
		return value.Float()
	}
	return entire
}
