package ode

import (
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// survive narrows a piece to the states that keep a mode's invariant at some
// instants up to a time. It returns nil if there are none.
func (v *vectorPlant) survive(p *piece, a *Action, until num.Num) *piece {
	invariant := v.problem.Modes[a.Mode].Invariant
	if invariant == nil {
		return p
	}
	test := v.sourceTest(invariant)
	if v.plainlyKeeps(p, a, until) {
		return p
	}
	instants := int64(4) << min(v.config.Effort, 3)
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
		if len(parts) == 1 && v.judge(test, t.to) != True {
			if p = v.cutBefore(p, t, parts[0].cuts); p == nil {
				return nil
			}
		}
	}
	return p
}

// plainlyKeeps saves the work of looking at instants. If it errs, sets only get larger.
func (v *vectorPlant) plainlyKeeps(p *piece, a *Action, until num.Num) bool {
	invariant, f := v.problem.Modes[a.Mode].Invariant, v.flow(a.Mode, num.Closed(until, until))
	if f.field != nil {
		return v.judge(v.sourceTest(invariant), v.step(v.timed(p, num.Closed(num.Num{}, until)), a, false).to) == True
	}
	return f.sweeps(invariant, v.on(v.step(v.timed(p, num.Span{}), a, false).to.box))
}

// sweeps proves a formula throughout an affine flow from a box, by the hull of its maps, however stiff it is.
func (f *flow) sweeps(formula *model.Expr, from *Env) bool {
	env := *from
	values := slices.Concat(env.States, env.Vars, env.Readings, env.Inputs)
	env.States = slices.Clone(env.States)
	for i, row := range f.swept() {
		env.States[i] = row[len(row)-1]
		for j, weight := range row[:len(row)-2] {
			env.States[i] = env.States[i].Add(weight.Mul(values[j]))
		}
	}
	return len(f.swept()) > 0 && env.Holds(formula) == True
}

func (v *vectorPlant) timed(p *piece, duration num.Span) *piece {
	timed := *p
	timed.box = append(slices.Clone(p.box[:v.duration()]), duration)
	timed.z = append(slices.Clone(p.z[:v.duration()]), zono.Loose(floatSide(duration)))
	return &timed
}

// cutBefore pulls cuts at a fixed instant of a step back to its start.
func (v *vectorPlant) cutBefore(p *piece, t *transition, cuts []lp.Half) *piece {
	q := &piece{box: p.box, z: p.z, hull: v.outlineOf(p), cuts: p.cuts}
	for _, cut := range cuts {
		if len(cut.A) > v.config.Kept {
			continue
		}
		c, d := t.pull(cut.A)
		sides := floatBox(t.from.box)
		c, d = c[:v.duration()], d.Add(c[v.duration()].Mul(sides[v.duration()]))
		if h, ok := half(c, interval.Float{Lo: cut.B, Hi: cut.B}.Sub(d).Hi, sides); ok {
			q.hull, q.cuts = append(slices.Clip(q.hull), h), append(slices.Clip(q.cuts), h)
		}
	}
	if !v.settle(q) {
		return nil
	}
	return q
}

// Keeps reports whether a formula would hold throughout a run of the present mode for a duration.
func (t *Tracker) Keeps(f *model.Expr, duration num.Num) Truth {
	type instant struct {
		time num.Num
		*Tracker
	}
	at := func(time num.Num) (instant, Truth) {
		later := *t
		if later.States, later.z = slices.Clone(t.States), slices.Clone(t.z); time.Sign() > 0 && later.Act(&time) != True {
			return instant{}, Unknown
		}
		return instant{time, &later}, later.Holds(f)
	}
	first, atFirst := at(num.Num{})
	last, atLast := at(duration)
	if verdict := min(atFirst, atLast); verdict != True {
		return verdict
	}
	const maxSlices = 2000
	queue := [][2]instant{{first, last}}
	for n := 0; len(queue) > 0; queue, n = queue[1:], n+1 {
		a, b := queue[0][0], queue[0][1]
		if a.keepsUntil(f, b.States, interval.Real{Lo: a.time, Hi: b.time, Prec: t.Prec}) {
			continue
		}
		if width := b.time.Sub(a.time); t.flow(&width).field == nil && t.flow(&width).sweeps(f, &a.Env) {
			continue
		}
		mid, holds := at(num.Mid(a.time, b.time))
		if holds != True || n > maxSlices || t.ctx.Err() != nil {
			return min(holds, Unknown)
		}
		queue = append(queue, [2]instant{a, mid}, [2]instant{mid, b})
	}
	return True
}

// keepsUntil proves a formula between the present states and later ones. Bounding the
// way from both ends proves it even where it holds with equality at an end.
func (t *Tracker) keepsUntil(f *model.Expr, later []interval.Real, times interval.Real) bool {
	env, rates := t.Env, t.space.problem.Modes[t.Mode].Flow
	env.time, env.States = times, slices.Clone(t.States)
	during := interval.Real{Hi: times.Hi.Sub(times.Lo), Prec: t.Prec}
	for range 6 {
		moves, inside := make([]interval.Real, len(rates)), true
		for i, rate := range rates {
			value, defined := env.Value(rate)
			if moves[i] = value.Mul(during); defined != True {
				return false
			}
		}
		for i, move := range moves {
			swept, tube := t.States[i].Add(move), env.States[i]
			inside = inside && !swept.Lo.Less(tube.Lo) && !tube.Hi.Less(swept.Hi)
			env.States[i] = t.States[i].Add(move.Scale(5, 4))
		}
		if !inside {
			continue
		}
		for i, move := range moves {
			ahead, behind := t.States[i].Add(move), later[i].Sub(move)
			env.States[i].Lo, env.States[i].Hi = num.Max(ahead.Lo, behind.Lo), num.Min(ahead.Hi, behind.Hi)
		}
		return env.Holds(f) == True
	}
	return false
}
