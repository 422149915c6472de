package drh

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// ranges returns the box in which the variables are at the ends of every flow.
func (a *Automaton) ranges() *ode.Env {
	env := &ode.Env{}
	for _, v := range a.Vars {
		env.States = append(env.States, env.Range(model.Range{Lo: v.Lo, Hi: v.Hi}))
	}
	env.Inputs = env.States
	return env
}

func (a *Automaton) inRange(i int, value *model.Expr) *model.Expr {
	return model.Range{Lo: a.Vars[i].Lo, Hi: a.Vars[i].Hi}.Holds(value)
}

func substitute(e, leaf, value *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op == leaf.Op && x.Index == leaf.Index {
			return value
		}
		return nil
	})
}

// limit reads a conjunct as a range for a polynomial whose first coefficient is 1.
func limit(f *model.Expr) (form poly.Poly, s num.Span, ok bool) {
	op := f.Op
	if op == model.OpNot && f.Args[0].Op.IsRelation() {
		f, op = f.Args[0], f.Args[0].Op.Negated()
	}
	if !op.IsRelation() || op == model.OpNe || f.IsPartial() {
		return nil, s, false
	}
	form, c := poly.Difference(f).Split()
	if len(form) == 0 {
		return nil, s, false
	}
	if lead := form[0].Coef; lead.Sign() < 0 {
		op = op.Mirrored()
	}
	return form.Scale(form[0].Coef.Inv()), poly.Solutions(op, c.Quo(form[0].Coef).Neg()), true
}

// bounds splits a formula into its constant bounds on one name, and its other conjuncts.
func bounds(f, leaf *model.Expr) (s num.Span, rest *model.Expr) {
	s, rest = num.Line(), model.Bool(true)
	for _, part := range f.Operands(model.OpAnd) {
		if form, span, ok := limit(part); ok && form.Single() != nil && form.Single().Op == leaf.Op && form.Single().Index == leaf.Index {
			s = s.Meet(span)
		} else {
			rest = model.And(rest, part)
		}
	}
	return s, rest
}

func sameSpan(s, t num.Span) bool { return s.Covers(t) && t.Covers(s) }

// exclusive reports that two guards plainly never hold together.
func exclusive(f, g *model.Expr) bool {
	for _, a := range f.Operands(model.OpAnd) {
		form, span, ok := limit(a)
		negation := model.Not(a).String()
		if slices.ContainsFunc(g.Operands(model.OpAnd), func(b *model.Expr) bool {
			other, otherSpan, alike := limit(b)
			return b.String() == negation || ok && alike && span.Meet(otherSpan).Empty() && form.Key() == other.Key()
		}) {
			return true
		}
	}
	return false
}

// timing is how an automaton's clock rules its flows.
type timing struct {
	clock  int
	window num.Span // the clock's values at which every jump happens
	start  num.Span // its values at the start

	// A plain goal is tested only at the end of a whole period.
	plain bool
	// With skip, the first flow takes no time, and so is no step.
	skip bool
	// Paced flows differ in length, because the first starts in mid-period or the
	// last may outlast one. Each is then a step whose rates are scaled to fit.
	paced bool
	// Free flows have no clock, and may end at any time in the window.
	free bool
}

// reach returns the values that the clock may have in a mode.
func (a *Automaton) reach(clock int, m Mode) num.Span {
	s, _ := bounds(model.And(m.Invariant, a.inRange(clock, a.Now(clock))), a.Now(clock))
	return s
}

// findTiming finds the clock that triggers every jump, if there is one.
func (a *Automaton) findTiming() (timing, bool) {
	for i := range a.Vars {
		if slices.ContainsFunc(a.Modes, func(m Mode) bool { return m.Flow[i].String() != "1" }) {
			continue
		}
		if t, found := a.timingBy(i); found {
			return t, true
		}
	}
	return timing{}, false
}

func (a *Automaton) jumps() (all []Jump) {
	for _, m := range a.Modes {
		all = append(all, m.Jumps...)
	}
	return all
}

// timingBy fails unless every jump waits for a clock to reach the same window, and resets it.
func (a *Automaton) timingBy(clock int) (timing, bool) {
	t, now := timing{clock: clock, window: num.Closed(a.Time.Hi, a.Time.Hi)}, a.Now(clock)
	start, others := bounds(model.And(a.Init.Formula, a.inRange(clock, now)), now)
	t.start = start
	// From 0, the clock is the flow's duration.
	duration := num.Ray(a.Time.Hi, num.Down, false)
	if !sameSpan(t.start, num.Span{}) {
		duration = num.Line()
	}
	found := false
	for _, m := range a.Modes {
		for _, j := range m.Jumps {
			guard, _ := bounds(j.Guard, now)
			window := guard.Meet(a.reach(clock, m)).Meet(duration)
			after, _ := bounds(j.Reset, a.Next(clock))
			if guard.Lo.Sign() <= 0 || window.Empty() || !sameSpan(after, num.Span{}) || found && !sameSpan(window, t.window) {
				return t, false
			}
			t.window, found = window, true
		}
	}
	t.classify(a, others.Mentions(now))
	return t, !t.paced || t.window.IsPoint()
}

func (t *timing) classify(a *Automaton, startIsTied bool) {
	now, duration := a.Now(t.clock), num.Ray(a.Time.Hi, num.Down, false)
	period := num.Ray(t.window.Hi, num.Down, t.window.HiOpen)
	t.skip = t.start.IsPoint() && t.start.Lo.Equal(t.window.Hi) && t.window.Has(t.start.Lo)
	if t.skip {
		duration = num.Line()
	}
	confined := !slices.ContainsFunc(a.Modes, func(m Mode) bool { return !period.Covers(a.reach(t.clock, m).Meet(duration)) })
	t.plain = !slices.ContainsFunc(a.Goals, func(g Place) bool {
		s, _ := bounds(g.Formula, now)
		return !sameSpan(s.Meet(a.reach(t.clock, a.Modes[g.Mode])).Meet(duration), t.window)
	})
	t.paced = !t.skip && !sameSpan(t.start, num.Span{}) || startIsTied || !confined && !t.plain || a.Time.Lo.Sign() > 0 || a.Time.Hi.Less(t.window.Hi)
	if t.paced {
		t.plain, t.skip = false, false
	}
}
