package vector

import (
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// survive narrows a piece to the states that keep a mode's invariant at some
// instants up to a time. It returns nil if there are none.
func (v *Plant) survive(p *piece, a *plant.Action, until num.Num) *piece {
	invariant := v.Problem.Modes[a.Mode].Invariant
	if invariant == nil {
		return p
	}
	test := v.sourceTest(invariant)
	if v.plainlyKeeps(p, a, until) {
		return p
	}
	instants := int64(effort.InvariantSamples.At(v.config.Effort))
	for k := int64(0); k <= instants && v.ctx.Err() == nil; k++ {
		time := until.Mul(num.Frac(k, instants))
		t := v.step(v.timed(p, num.Closed(time, time)), a, true)
		if t.to.empty() {
			return nil
		}
		parts := v.restrict(t.to, test)
		if len(parts) == 0 {
			return nil
		}
		if len(parts) == 1 && v.judge(test, t.to) != eval.True {
			p = v.cutBefore(p, t, parts[0].cuts)
			if p == nil {
				return nil
			}
		}
	}
	return p
}

// plainlyKeeps saves the work of looking at instants. If it errs, sets only get larger.
func (v *Plant) plainlyKeeps(p *piece, a *plant.Action, until num.Num) bool {
	invariant, f := v.Problem.Modes[a.Mode].Invariant, v.flow(a.Mode, num.Closed(until, until))
	if f.Curved() {
		return v.judge(v.sourceTest(invariant), v.step(v.timed(p, num.Closed(num.Num{}, until)), a, false).to) == eval.True
	}
	return f.Sweeps(invariant, v.On(v.step(v.timed(p, num.Span{}), a, false).to.box))
}

func (v *Plant) timed(p *piece, duration num.Span) *piece {
	timed := *p
	timed.box = append(slices.Clone(p.box[:v.Duration()]), duration)
	timed.z = append(slices.Clone(p.z[:v.Duration()]), zono.Loose(flow.FloatSide(duration)))
	return &timed
}

// cutBefore pulls cuts at a fixed instant of a step back to its start.
func (v *Plant) cutBefore(p *piece, t *transition, cuts []lp.Half) *piece {
	q := &piece{box: p.box, z: p.z, hull: v.outlineOf(p), cuts: p.cuts}
	for _, cut := range cuts {
		if len(cut.A) > v.config.Kept {
			continue
		}
		c, d := t.pull(cut.A)
		sides := flow.FloatBox(t.from.box)
		c, d = c[:v.Duration()], d.Add(c[v.Duration()].Mul(sides[v.Duration()]))
		if h, ok := half(c, interval.Float{Lo: cut.B, Hi: cut.B}.Sub(d).Hi, sides); ok {
			q.hull, q.cuts = append(slices.Clip(q.hull), h), append(slices.Clip(q.cuts), h)
		}
	}
	if !v.settle(q) {
		return nil
	}
	return q
}
