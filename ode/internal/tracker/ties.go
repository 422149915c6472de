package tracker

import (
	"math"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/stiff"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const dominance = 4 // the choices must move a gap so many times as far as its error, for a tie

// Ties tracks an execution some of whose choices are known only within narrow intervals, as the time of an impact is.
//
// Each such choice is a symbol of the zonotope. A comparison whose sign changes with those symbols is taken to hold with
// equality, and becomes an equation. The execution along those outcomes is a continuous function of the symbols, so
// Brouwer's theorem can show at the end that all equations hold at some point. There, it is a true execution.
type Ties struct {
	*Tracker
	// Equations has the comparisons that have been taken as ties, in order.
	Equations []*model.Expr

	basis   *tm.Basis
	symbols int        // that are in use
	gaps    []zono.Row // of the equations
	// sensed says that the readings still are what their definitions give.
	sensed bool
	// discontinuous says that the execution may be: some flow may have had several solutions, or a rounded value several levels.
	discontinuous bool
}

// NewTies takes over a tracker at double precision that has yet to act. So many choices will have intervals.
func NewTies(t *Tracker, choices int) *Ties {
	if t.scalar != nil {
		t.scalar = nil
		t.startZonotope()
	}
	return &Ties{Tracker: t, basis: tm.BasisOf(choices, 1)}
}

// position returns a model of a new symbol's place in its interval, from 0 to 1.
func (t *Ties) position() tm.Model {
	t.symbols++
	return tm.Const(interval.Float{Lo: 0.5, Hi: 0.5}).With(t.basis, t.symbols-1, 0.5)
}

// Spread gives a state, a variable or an input the next symbol, and an interval for its value.
func (t *Ties) Spread(name *model.Expr, lo, hi num.Num) {
	low, width := interval.Point(lo, 0).Float(), interval.Point(hi.Sub(lo), 0).Float()
	row := zono.Row{Poly: tm.Const(width).Mul(t.position()).Add(tm.Const(low))}
	*t.place(name), t.z[t.space.Index(name)] = interval.Real{Lo: lo, Hi: hi, Prec: t.Prec}, row
	if name.Op == model.OpInput {
		t.inputRows[name.Index] = row
	}
}

// Sense begins a step with exact inputs.
func (t *Ties) Sense(inputs []num.Num) {
	t.SetInputs(inputs)
	t.inputRows, t.sensed = map[int]zono.Row{}, true
	t.forget(func(fact *model.Expr) bool { return fact.Uses(model.OpInput, model.OpReading) })
}

// Assign is the tracker's, and forgets what was known of the name.
func (t *Ties) Assign(name, e *model.Expr) eval.Truth {
	t.forget(func(fact *model.Expr) bool { return fact.Mentions(name) })
	t.sensed = t.sensed && name.Op != model.OpState
	e.Walk(func(x *model.Expr) {
		if x.Op.IsStep() {
			level, _ := t.Value(x)
			t.discontinuous = t.discontinuous || !level.IsPoint()
		}
	})
	return t.Tracker.Assign(name, e)
}

func (t *Ties) forget(stale func(*model.Expr) bool) {
	t.zeros = slices.DeleteFunc(slices.Clone(t.zeros), stale)
}

// Settle returns a formula in which each comparison that intervals leave open is true or false, if the zonotope or a tie decides it.
func (t *Ties) Settle(f *model.Expr) *model.Expr {
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		if !x.Op.IsRelation() {
			return nil
		}
		if holds, defined := t.Test(x); holds != eval.Unknown || defined != eval.True {
			return x
		}
		if truth := t.decide(x); truth != eval.Unknown {
			return model.Bool(truth == eval.True)
		}
		return x
	})
}

func (t *Ties) decide(comparison *model.Expr) eval.Truth {
	gap := model.Apply(model.OpSub, comparison.Args...).Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op == model.OpReading && t.sensed {
			return t.space.Problem.Readings[x.Index].Value
		}
		return nil
	})
	value := t.gap(gap)
	if truth := eval.SignsAccepted(comparison.Op, value.Lo.Sign(), value.Hi.Sign()); truth != eval.Unknown {
		return truth
	}
	t.refreshInputs()
	row, _ := t.space.Expression(gap).Row(t.z)
	if whole := row.Range(); whole.Lo > 0 || whole.Hi < 0 {
		return eval.TruthOf(comparison.Op.Accepts(int(math.Copysign(1, whole.Lo))))
	}
	// A tie that is due to rounding, and not to the choices, stays open.
	if slopes, _, err := t.linear(row); !(norm(slopes) > dominance*err) {
		return eval.Unknown
	}
	t.Equations, t.gaps = append(t.Equations, model.Apply(model.OpEq, comparison.Args...)), append(t.gaps, row)
	t.zeros = append(slices.Clip(t.zeros), gap)
	for t.pin() {
	}
	return eval.TruthOf(comparison.Op.Accepts(0))
}

// pin gives one state or variable the exact value that some tie leaves it, and reports whether there was one.
// That is continuous, and changes nothing where the tie holds.
func (t *Ties) pin() bool {
	for _, zero := range t.zeros {
		varying, offset := t.reduced(zero).Split()
		if name := varying.Single(); name != nil && (name.Op == model.OpState || name.Op == model.OpVar) {
			value := interval.Point(offset.Neg().Quo(varying[0].Coef), t.Prec)
			*t.place(name), t.z[t.space.Index(name)], t.levels = value, zono.Loose(value.Float()), nil
			return true
		}
	}
	return false
}

// reduced returns e as a polynomial, with the exact values of names put in.
func (t *Tracker) reduced(e *model.Expr) poly.Poly {
	return poly.Of(e.Rewrite(func(x *model.Expr) *model.Expr {
		if len(x.Args) == 0 && t.space.Index(x) >= 0 && t.place(x).IsPoint() {
			return model.Number(t.place(x).Lo)
		}
		return nil
	}))
}

// gap encloses an expression that is defined. It is exactly 0 if it is a multiple of a tie.
func (t *Tracker) gap(e *model.Expr) interval.Real {
	value, _ := t.Value(e)
	if len(t.zeros) == 0 || value.Lo.Sign() == value.Hi.Sign() {
		return value
	}
	p := t.reduced(e)
	for _, zero := range t.zeros {
		if known := t.reduced(zero); len(known) > 0 {
			if _, multiple := p.Ratio(known); multiple {
				return interval.Real{Prec: t.Prec}
			}
		}
	}
	return value
}

// Run is Act and Keeps in one. If lo is less than hi, the duration is the next symbol.
// The invariant may be nil, and with endsOnly it is not proved in between.
func (t *Ties) Run(invariant *model.Expr, lo, hi *num.Num, endsOnly bool) (lasts, kept eval.Truth) {
	kept = eval.True
	if invariant != nil {
		kept = t.Holds(t.Settle(invariant))
		if kept != eval.True {
			return eval.True, kept
		}
	}
	first, mode := t.fork(), t.space.Problem.Modes[t.Mode]
	t.kinked, t.sensed = false, false
	lasts = t.Act(lo)
	if lasts != eval.True {
		return lasts, kept
	}
	if lo != nil && lo.Less(*hi) && !t.extend(*lo, *hi) {
		return eval.Unknown, kept
	}
	t.discontinuous = t.discontinuous || t.kinked && slices.ContainsFunc(mode.Flow, hasRoot)
	t.Forked = t.Forked || t.discontinuous
	if hi != nil && hi.Sign() == 0 {
		t.States, t.z, t.zeros = first.States, first.z, first.zeros
		return lasts, kept
	}
	t.zeros = first.zeros
	t.forget(func(zero *model.Expr) bool { return !isConserved(zero, mode) })
	if invariant != nil {
		kept = t.Holds(t.Settle(invariant))
	}
	if invariant == nil || kept != eval.True || endsOnly {
		return lasts, kept
	}
	if lo == nil { // a problem with an invariant has a rational period
		lo, hi = &t.space.Problem.Period.Hi.Value, &t.space.Problem.Period.Hi.Value
	}
	return lasts, keepsBetween(invariant, instant{Tracker: first}, instant{*lo, hi.Sub(*lo), t.Tracker})
}

func hasRoot(rate *model.Expr) (found bool) {
	rate.Walk(func(x *model.Expr) { found = found || stiff.IsRoot(x) })
	return found
}

func isConserved(e *model.Expr, mode model.Mode) bool {
	change, smooth := poly.Of(e).Derivative(func(leaf *model.Expr) poly.Poly {
		if leaf.Op != model.OpState {
			return nil
		}
		return poly.Of(mode.Flow[leaf.Index])
	})
	return smooth && len(change) == 0
}

// extend goes on from one time for a share of the way to a slightly later one. That share is the next symbol.
func (t *Ties) extend(from, to num.Num) bool {
	during := interval.Real{Hi: to.Sub(from), Prec: t.Prec}
	tube, speeds := t.tube(interval.Real{Lo: from, Hi: to, Prec: t.Prec}, during)
	if speeds == nil {
		return false
	}
	position := t.position()
	for i, rate := range t.space.Problem.Modes[t.Mode].Flow {
		if lower.IsZero(rate) {
			continue
		}
		rate.Walk(func(x *model.Expr) {
			if stiff.IsRoot(x) {
				radicand, _ := tube.Value(x.Args[0])
				t.kinked = t.kinked || radicand.Lo.Sign() <= 0
			}
		})
		whole := speeds[i].Mul(interval.Point(during.Hi, t.Prec)).Float()
		t.z[i].Poly = t.z[i].Poly.Add(tm.Const(whole).Mul(position))
		t.States[i], t.z[i] = agree(t.States[i].Add(speeds[i].Mul(during)), t.z[i])
	}
	t.z, t.levels = t.z.Seal(), nil
	return true
}
