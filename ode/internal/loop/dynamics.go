package loop

import (
	"context"
	"math"
	"slices"
	"sync"

	"sdsynth/internal/lower"
	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/jet"
	"sdsynth/ode/interval"
)

// dynamics is one mode, compiled.
type dynamics struct {
	// The rates depend on the operands, which are slots. The first len(rates) of them move.
	operands []int
	rates    []int // slots, once code has run; in units of the duration
	code     []instruction
	tape     *jet.Tape // the same code

	// If the ODE is affine and the period fixed, exact is the map of a period, with an OpAdd for each moving slot.
	exact []instruction
	// If an affine ODE is watched between samples, velocity has the rates in the same form,
	// and responses the ODE's to the period, to its half, and so on.
	velocity  []instruction
	responses []func() *midrad.Response

	invariant *condition // or nil
	// target holds wherever a step may end early in the goal, and watched tells the moving operands that it reads.
	target  *condition
	watched []bool

	// A free flow can go on only while staying holds, and begin only where starting does.
	staying, starting *condition
	// drifts has the range of each rate where the invariant holds, and limits that of each moving operand at the end of a step.
	drifts, limits []span
}

func (c *compiler) dynamics(ctx context.Context, mode int, target *model.Expr) *dynamics {
	p, d, b := c.Source, &dynamics{}, c.newBlock()
	var rates []*model.Expr
	for i, rate := range p.Modes[mode].Flow {
		if !lower.IsZero(rate) {
			d.operands, rates = append(d.operands, i), append(rates, poly.SingleUse(rate))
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
	d.tape = d.newTape()
	invariant := p.Modes[mode].Invariant
	if invariant != nil {
		d.invariant = c.condition(invariant)
	}
	moving := d.operands[:len(rates)]
	if p.Period.Lo == p.Period.Hi {
		d.exact = c.affineCode(flow.PeriodMap(ctx, p, mode, num.Double), moving)
	}
	if c.Free {
		c.prepareFree(d, mode)
	} else if !p.Anytime {
		return d
	}
	if invariant != nil {
		target = model.And(target, invariant)
	}
	d.target = c.condition(target)
	for _, slot := range moving {
		d.watched = append(d.watched, target.Mentions(model.Leaf(model.OpState, slot, "")))
	}
	if rows := flow.PeriodRates(p, mode); rows != nil && (d.exact != nil || c.Free && p.Period.Hi.Op == model.OpNumber) {
		d.velocity, d.responses = c.affineCode(rows, moving), responses(ctx, rows, moving)
	}
	return d
}

// newTape copies the code onto a tape.
func (d *dynamics) newTape() *jet.Tape {
	tape, nodes := jet.NewTape(len(d.rates), len(d.operands)), map[int]int{}
	for i, slot := range d.operands {
		nodes[slot] = i
	}
	for _, in := range d.code {
		switch in.op {
		case model.OpNumber, model.OpAdd:
			var weights []span
			var summands []int
			for _, t := range in.terms {
				weights, summands = append(weights, t.weight.span), append(summands, nodes[t.slot])
			}
			nodes[in.out] = tape.Sum(in.offset.span, weights, summands)
		case model.OpMul, model.OpMin, model.OpMax:
			nodes[in.out] = tape.Pair(in.op, nodes[in.a], nodes[in.b])
		default:
			nodes[in.out] = tape.Function(in.op, nodes[in.a], in.exponent)
		}
	}
	for _, slot := range d.rates {
		tape.Rates = append(tape.Rates, nodes[slot])
	}
	return tape
}

// affineCode compiles the moving slots' rows of a map over the states, variables, readings, inputs and 1.
// It returns nil if there is no map.
func (c *compiler) affineCode(rows [][]interval.Real, moving []int) (code []instruction) {
	if rows == nil {
		return nil
	}
	p := c.Source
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

// responses computes each response only when it is first asked for.
func responses(ctx context.Context, rates [][]interval.Real, moving []int) (list []func() *midrad.Response) {
	a := midrad.New(len(moving))
	for i, row := range moving {
		for j, column := range moving {
			a.Set(i, j, rates[row][column].Float())
		}
	}
	for halvings := range maxHalvings + 1 {
		list = append(list, sync.OnceValue(func() *midrad.Response {
			if r, ok := midrad.Respond(a.Scale(math.Ldexp(1, -halvings)), func() bool { return ctx.Err() != nil }); ok {
				return &r
			}
			return nil
		}))
	}
	return list
}

// apply returns the values of some affine code.
func (w *worker) apply(code []instruction, slots []*value) []*value {
	values := w.slotSets.take(len(code))
	for i := range code {
		values[i] = w.linear(&code[i], slots)
		w.work += len(code[i].terms) * (20 + len(values[i].coefs)/8)
	}
	return values
}
