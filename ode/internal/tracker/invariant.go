package tracker

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

const (
	maxSlices    = 2000 // of a flow, to prove a formula throughout it
	tubeTries    = 6    // guesses at a box that holds one of them
	tubeQuarters = 5    // of the displacement that the last guess gave, which the next allows
)

// instant is an execution at some time of a flow, or up to doubt later.
type instant struct {
	time, doubt num.Num
	*Tracker
}

// Keeps reports whether a formula would hold throughout a run of the present mode for a duration.
func (t *Tracker) Keeps(f *model.Expr, duration num.Num) eval.Truth {
	first := instant{Tracker: t}
	if verdict := t.Holds(f); verdict != eval.True {
		return verdict
	}
	last, verdict := first.later(first, duration, f)
	if verdict != eval.True {
		return verdict
	}
	return keepsBetween(f, first, last)
}

// later runs the flow on to a time, and tests a formula there. An ODE that reads the time has to begin again from the first instant.
func (at instant) later(first instant, time num.Num, f *model.Expr) (instant, eval.Truth) {
	if slices.ContainsFunc(at.space.Problem.Modes[at.Mode].Flow, func(rate *model.Expr) bool { return rate.Uses(model.OpTime) }) {
		at = first
	}
	next, duration := at.fork(), time.Sub(at.time)
	if duration.Sign() > 0 && next.Act(&duration) != eval.True {
		return instant{}, eval.Unknown
	}
	return instant{time: time, Tracker: next}, next.Holds(f)
}

// keepsBetween proves a formula between two instants at which it holds, by halving.
func keepsBetween(f *model.Expr, first, last instant) eval.Truth {
	queue := [][2]instant{{first, last}}
	for n := 0; len(queue) > 0; queue, n = queue[1:], n+1 {
		a, b := queue[0][0], queue[0][1]
		if a.keepsUntil(f, b) {
			continue
		}
		if width := b.time.Add(b.doubt).Sub(a.time); !a.flow(&width).Curved() && a.flow(&width).Sweeps(f, &a.Env) {
			continue
		}
		mid, holds := a.later(first, num.Mid(a.time, b.time), f)
		if holds != eval.True || n > maxSlices || a.ctx.Err() != nil {
			return min(holds, eval.Unknown)
		}
		queue = append(queue, [2]instant{a, mid}, [2]instant{mid, b})
	}
	return eval.True
}

// tube encloses the states and their rates from now on, during some times. The rates are nil if it cannot.
// It looks for a box that Picard's operator maps into itself.
func (t *Tracker) tube(times, during interval.Real) (env eval.Env, speeds []interval.Real) {
	env, rates := t.Env, t.space.Problem.Modes[t.Mode].Flow
	env.Time = times
	env.States, speeds = slices.Clone(t.States), make([]interval.Real, len(rates))
	for range tubeTries {
		for i, rate := range rates {
			var defined eval.Truth
			speeds[i], defined = env.Value(rate)
			if defined != eval.True {
				return env, nil
			}
		}
		inside := true
		for i, speed := range speeds {
			move := speed.Mul(during)
			swept, side := t.States[i].Add(move), env.States[i]
			inside = inside && !swept.Lo.Less(side.Lo) && !side.Hi.Less(swept.Hi)
			env.States[i] = t.States[i].Add(move.Scale(tubeQuarters, 4))
		}
		if inside {
			return env, speeds
		}
	}
	return env, nil
}

// keepsUntil proves a formula up to a later instant. Bounding the way from both ends proves it even where it holds with equality at an end.
func (at instant) keepsUntil(f *model.Expr, later instant) bool {
	times := interval.Real{Lo: at.time, Hi: later.time.Add(later.doubt), Prec: at.Prec}
	during := interval.Real{Hi: times.Hi.Sub(times.Lo), Prec: at.Prec}
	env, speeds := at.tube(times, during)
	if speeds == nil {
		return false
	}
	for i, speed := range speeds {
		ahead, behind := at.States[i].Add(speed.Mul(during)), later.States[i].Sub(speed.Mul(during))
		env.States[i].Lo, env.States[i].Hi = num.Max(ahead.Lo, behind.Lo), num.Min(ahead.Hi, behind.Hi)
	}
	holds, defined := env.Test(f)
	if holds == eval.Unknown && defined == eval.True {
		holds = env.Holds(f.Rewrite(func(x *model.Expr) *model.Expr {
			if !x.Op.IsRelation() {
				return nil
			}
			return at.byMeanValue(x, later, &env, speeds, during)
		}))
	}
	return min(holds, defined) == eval.True
}

// byMeanValue returns the truth of a comparison up to a later instant, or the comparison. It uses the
// states' rates in a tube, so two states that move alike keep their order, however close they are.
func (at instant) byMeanValue(
	comparison *model.Expr, later instant, tube *eval.Env, rates []interval.Real, during interval.Real,
) *model.Expr {
	var box []interval.Float
	for _, x := range slices.Concat(tube.States, at.values()[len(at.States):]) {
		box = append(box, x.Float())
	}
	var rate interval.Float
	for side, sign := range []int{1, -1} {
		gradient, ok := at.space.Expression(comparison.Args[side]).Gradient(box)
		if !ok {
			return comparison
		}
		for i, slope := range gradient[:min(len(gradient), len(rates))] {
			rate = rate.Add(slope.Mul(rates[i].Float()).Scale(sign, 1))
		}
	}
	gap, change := model.Apply(model.OpSub, comparison.Args...), rate.Real().Mul(during)
	for _, whole := range []interval.Real{at.gap(gap).Add(change), later.gap(gap).Sub(change)} {
		if truth := eval.SignsAccepted(comparison.Op, whole.Lo.Sign(), whole.Hi.Sign()); truth != eval.Unknown && !whole.Empty() {
			return model.Bool(truth == eval.True)
		}
	}
	return comparison
}
