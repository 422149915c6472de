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
		later := *t
		if later.States, later.z = slices.Clone(t.States), slices.Clone(t.z); time.Sign() > 0 && later.Act(&time) != eval.True {
			return instant{}, eval.Unknown
		}
		return instant{time, &later}, later.Holds(f)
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
		moves, inside := make([]interval.Real, len(rates)), true
		for i, rate := range rates {
			value, defined := env.Value(rate)
			if moves[i] = value.Mul(during); defined != eval.True {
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
		return env.Holds(f) == eval.True
	}
	return false
}
