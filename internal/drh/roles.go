package drh

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// role is what a variable of the automaton becomes.
type role int

const (
	state role = iota
	variable
	input
	dropped // a clock that the steps themselves stand for
)

// assignRoles decides what each variable of a clocked automaton becomes, and solves its jumps.
func (t *translator) assignRoles() {
	t.roles = slices.Repeat([]role{state}, len(t.Vars))
	for i := range t.Vars {
		if slices.ContainsFunc(t.Modes, func(m Mode) bool { return m.Flow[i].String() != "0" }) {
			continue
		}
		t.roles[i] = variable
		if domain, ok := t.refreshed(i); ok {
			t.roles[i] = input
			t.choices = append(t.choices, choice{name: t.names[i], domain: rangeOf(domain)})
		}
	}
	t.dropClockBounds()
	for _, m := range t.Modes {
		var effects []effect
		for _, j := range m.Jumps {
			effects = append(effects, t.solveAtPeriod(j))
		}
		t.effects = append(t.effects, effects)
	}
	uses := t.outsideODEs()
	t.promote(uses)
	t.roles[t.clock] = dropped
	if t.needsClock(uses) || !slices.Contains(t.roles, state) { // a problem needs a state
		t.roles[t.clock] = state
	}
}

// solveAtPeriod is solve with the clock's value put in, if that is the same at every jump.
func (t *translator) solveAtPeriod(j Jump) effect {
	e := t.solve(j)
	if t.paced || !t.window.IsPoint() {
		return e
	}
	for i, value := range e.values {
		if value != nil {
			e.values[i] = t.atPeriod(value)
		}
	}
	e.guard = t.atPeriod(e.guard)
	return e
}

// outsideODEs returns all the automaton's expressions but its rates.
func (t *translator) outsideODEs() []*model.Expr {
	uses := []*model.Expr{t.Init.Formula}
	for _, g := range t.Goals {
		uses = append(uses, g.Formula)
	}
	for m, mode := range t.Modes {
		for _, e := range t.effects[m] {
			uses = append(uses, e.guard)
			uses = append(uses, e.values...)
		}
		uses = append(uses, mode.Invariant)
	}
	return slices.DeleteFunc(uses, func(e *model.Expr) bool { return e == nil })
}

// needsClock reports whether the steps alone cannot stand for the clock.
func (t *translator) needsClock(uses []*model.Expr) bool {
	// In an ODE, a dropped clock is written t, which another variable of that name would capture.
	if i := slices.Index(t.names, "t"); i >= 0 && i != t.clock {
		for _, m := range t.Modes {
			uses = append(uses, m.Flow...)
		}
	}
	isRead := slices.ContainsFunc(uses, func(e *model.Expr) bool { return e.Mentions(t.Now(t.clock)) })
	declared := t.reach(t.clock, Mode{Invariant: model.Bool(true)})
	return t.paced || isRead || !declared.Covers(t.period())
}

// period returns the clock's values during a whole period.
func (t *translator) period() num.Span { return t.window.Hull(num.Span{}) }

func (t *translator) atPeriod(e *model.Expr) *model.Expr {
	return substitute(e, t.Now(t.clock), model.Number(t.window.Lo))
}

// dropClockBounds removes what the steps themselves ensure.
func (t *translator) dropClockBounds() {
	copied, now := *t.Automaton, t.Now(t.clock)
	t.Automaton = &copied
	t.Modes, t.Goals = slices.Clone(t.Modes), slices.Clone(t.Goals)
	for m := range t.Modes {
		mode := &t.Modes[m]
		mode.Jumps = slices.Clone(mode.Jumps)
		for j := range mode.Jumps {
			_, mode.Jumps[j].Guard = bounds(mode.Jumps[j].Guard, now)
		}
		if s, rest := bounds(mode.Invariant, now); !t.paced && s.Covers(t.period()) {
			mode.Invariant = rest
		}
	}
	if t.paced {
		return
	}
	_, t.Init.Formula = bounds(t.Init.Formula, now)
	if !t.plain {
		return
	}
	for g := range t.Goals {
		_, goal := bounds(t.Goals[g].Formula, now)
		if t.window.IsPoint() {
			goal = t.atPeriod(goal)
		}
		t.Goals[g].Formula = goal
	}
}

// promote makes a state of each held variable that stands inside a function that controllers lack.
func (t *translator) promote(uses []*model.Expr) {
	for _, e := range uses {
		e.Walk(func(x *model.Expr) {
			if x.IsTranscendental() {
				x.Walk(func(y *model.Expr) {
					if y.Op == model.OpState && t.roles[y.Index] == variable {
						t.roles[y.Index] = state
					}
				})
			}
		})
	}
}
