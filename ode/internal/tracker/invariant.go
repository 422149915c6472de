package tracker

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

// Keeps reports whether a formula would hold throughout a run of the present mode for a duration.
func (t *Tracker) Keeps(f *model.Expr, duration num.Num) eval.Truth {
	type instant struct {
		time num.Num
		*Tracker
	}
	at := func(time num.Num) (instant, eval.Truth) {
		later := t.fork()
		if time.Sign() > 0 && later.Act(&time) != eval.True {
			return instant{}, eval.Unknown
		}
		return instant{time, later}, later.Holds(f)
	}
	first, atFirst := at(num.Num{})
	last, atLast := at(duration)
	if verdict := min(atFirst, atLast); verdict != eval.True {
		return verdict
	}
	const maxSlices = 2000
	queue := [][2]instant{{first, last}}
	for n := 0; len(queue) > 0; queue, n = queue[1:], n+1 {
		a, b := queue[0][0], queue[0][1]
		if a.keepsUntil(f, b.States, interval.Real{Lo: a.time, Hi: b.time, Prec: t.Prec}) {
			continue
		}
		if width := b.time.Sub(a.time); !t.flow(&width).Curved() && t.flow(&width).Sweeps(f, &a.Env) {
			continue
		}
		mid, holds := at(num.Mid(a.time, b.time))
		if holds != eval.True || n > maxSlices || t.ctx.Err() != nil {
			return min(holds, eval.Unknown)
		}
		queue = append(queue, [2]instant{a, mid}, [2]instant{mid, b})
	}
	return eval.True
}

// keepsUntil proves a formula between the present states and later ones. Bounding the
// way from both ends proves it even where it holds with equality at an end.
func (t *Tracker) keepsUntil(f *model.Expr, later []interval.Real, times interval.Real) bool {
	env, rates := t.Env, t.space.Problem.Modes[t.Mode].Flow
	eval.SetTime(&env, times)
	env.States = slices.Clone(t.States)
	during := interval.Real{Hi: times.Hi.Sub(times.Lo), Prec: t.Prec}
	for range 6 {
		speeds, moves, inside := make([]interval.Real, len(rates)), make([]interval.Real, len(rates)), true
		for i, rate := range rates {
			value, defined := env.Value(rate)
			if speeds[i], moves[i] = value, value.Mul(during); defined != eval.True {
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
		holds, defined := env.Test(f)
		if holds == eval.Unknown && defined == eval.True {
			holds = env.Holds(f.Rewrite(func(x *model.Expr) *model.Expr { return t.settle(x, &env, speeds, during) }))
		}
		return min(holds, defined) == eval.True
	}
	return false
}

// settle returns the truth of a comparison throughout a slice of time, or nil. It uses the mean value theorem, with the states'
// rates in a tube. Two states that move alike then keep their order, however close they are.
func (t *Tracker) settle(comparison *model.Expr, tube *eval.Env, rates []interval.Real, during interval.Real) *model.Expr {
	if !comparison.Op.IsRelation() {
		return nil
	}
	var box []interval.Float
	for _, x := range slices.Concat(tube.States, t.values()[len(t.States):]) {
		box = append(box, x.Float())
	}
	var change interval.Float
	for side, sign := range []int{1, -1} {
		gradient, ok := t.space.Expression(comparison.Args[side]).Gradient(box)
		if !ok {
			return nil
		}
		for i, slope := range gradient[:min(len(gradient), len(rates))] {
			change = change.Add(slope.Mul(rates[i].Float()).Scale(sign, 1))
		}
	}
	gap, _ := t.Value(model.Apply(model.OpSub, comparison.Args...))
	gap = gap.Add(change.Real().Mul(during))
	if truth := eval.SignsAccepted(comparison.Op, gap.Lo.Sign(), gap.Hi.Sign()); truth != eval.Unknown && !gap.Empty() {
		return model.Bool(truth == eval.True)
	}
	return nil
}
