package loop

import (
	"context"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/flow"
)

// dynamics is one mode, compiled.
type dynamics struct {
	// The rates depend on the operands, which are slots. The first len(rates) of them move.
	operands []int
	rates    []int // slots, once code has run; in units of the duration
	code     []instruction
	// exact is the map of a whole period, with an OpAdd for each moving slot, if the ODE is affine and the period fixed.
	exact     []instruction
	invariant *condition // or nil
}

func (c *compiler) dynamics(ctx context.Context, mode int) *dynamics {
	p, d, b := c.Source, &dynamics{}, c.newBlock()
	var rates []*model.Expr
	for i, rate := range p.Modes[mode].Flow {
		if rate.Op != model.OpNumber || rate.Value.Sign() != 0 {
			d.operands, rates = append(d.operands, i), append(rates, rate)
		}
	}
	if slices.ContainsFunc(rates, func(rate *model.Expr) bool { return rate.Uses(model.OpTime) }) {
		d.operands, rates = append(d.operands, c.clock), append(rates, c.whole(1))
	}
	d.operands = append(d.operands, c.duration)
	for _, rate := range rates {
		d.rates = append(d.rates, b.emit(instruction{op: model.OpMul, a: c.duration, b: b.expression(rate)}))
		rate.Walk(func(x *model.Expr) {
			if len(x.Args) == 0 && !x.IsConstant() && !slices.Contains(d.operands, c.slot(x)) {
				d.operands = append(d.operands, c.slot(x))
			}
		})
	}
	d.code = b.code
	if invariant := p.Modes[mode].Invariant; invariant != nil {
		d.invariant = c.condition(invariant)
	}
	if p.Period.Lo == p.Period.Hi {
		d.exact = c.periodMap(ctx, mode, d.operands[:len(rates)])
	}
	return d
}

func (c *compiler) periodMap(ctx context.Context, mode int, moving []int) (code []instruction) {
	p := c.Source
	rows := flow.PeriodMap(ctx, p, mode, num.Double)
	if rows == nil {
		return nil
	}
	var slots []int // of the map's columns
	for i := range len(p.States) + len(p.Vars) {
		slots = append(slots, i)
	}
	for i := range p.Readings {
		slots = append(slots, c.readings+i)
	}
	for i := range p.Inputs {
		slots = append(slots, c.inputs+i)
	}
	constant := func(s span) *value { return &value{form: constantForm(ballOf(s)), span: s} }
	for _, i := range moving {
		in := instruction{op: model.OpAdd, out: i, offset: constant(rows[i][len(slots)].Float())}
		for j, slot := range slots {
			if weight := rows[i][j].Float(); weight != (span{}) {
				in.terms = append(in.terms, term{slot, constant(weight)})
			}
		}
		code = append(code, in)
	}
	return code
}

// jump runs an affine flow for its whole period.
func (w *worker) jump(p *path, d *dynamics) {
	before := w.slotSets.clone(p.slots[:w.temporaries], 0)
	for i := range d.exact {
		p.slots[d.exact[i].out] = w.linear(&d.exact[i], before)
		w.work += 20 * len(d.exact[i].terms)
	}
}
