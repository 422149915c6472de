package drh

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/hybrid"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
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

type translator struct {
	*Automaton
	timing
	kinds   []role
	names   []string // of the variables, in the result
	taken   map[string]bool
	effects [][]effect // by mode
	err     error

	choices []choice
	chosen  map[string]*model.Expr

	// What the controller needs beside the automaton's own variables.
	sensors    []string // declarations
	sensed     map[string]*model.Expr
	helpers    []string // variables, which all start at 0
	helper     map[string]*model.Expr
	modeNames  []string
	conditions []*model.Expr // of always
}

func newTranslator(a *Automaton) *translator {
	t := &translator{Automaton: a, taken: map[string]bool{}, chosen: map[string]*model.Expr{}, sensed: map[string]*model.Expr{}, helper: map[string]*model.Expr{}}
	t.nameAll()
	return t
}

// translate returns the .sds text that asks whether the automaton reaches a goal with least to most jumps.
// The origin is nil if a clock triggers the jumps.
func (a *Automaton) translate(least, most int) (string, *hybrid.Origin, error) {
	clocked := a
	if len(a.jumps()) == 0 {
		clocked = a.withClock()
	}
	t := newTranslator(clocked)
	var found bool
	if len(a.jumps()) == 0 {
		t.timing, found = clocked.timingBy(len(a.Vars))
	} else {
		t.timing, found = a.findTiming()
	}
	if !found || slices.ContainsFunc(a.Modes, func(m Mode) bool { return !sameSpan(m.time, a.Time) }) {
		return a.translateEvents(least, most)
	}
	if t.assignRoles(); t.err != nil {
		return "", nil, t.err
	}
	result := t.write(least, most)
	return result, nil, t.err
}

// withClock returns a copy of an automaton with one more variable, a clock from 0.
func (a *Automaton) withClock() *Automaton {
	b, name := *a, "clock"
	for slices.ContainsFunc(a.Vars, func(v Variable) bool { return v.Name == name }) {
		name += "_"
	}
	b.Vars, b.Modes = append(slices.Clip(a.Vars), Variable{name, whole(0), model.Number(a.Time.Hi)}), slices.Clone(a.Modes)
	for m := range b.Modes {
		b.Modes[m].Flow = append(slices.Clip(b.Modes[m].Flow), whole(1))
	}
	b.Init.Formula = model.And(b.Init.Formula, model.Apply(model.OpEq, b.Now(len(a.Vars)), whole(0)))
	return &b
}

func (t *translator) fail(offset int, format string, args ...any) {
	if t.err == nil {
		t.err = t.source.Errorf(offset, "", format, args...)
	}
}

func (t *translator) fresh(base string) string {
	name := base
	for n := 2; t.taken[name] || model.IsKeyword(name); n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	t.taken[name] = true
	return name
}

func (t *translator) nameAll() {
	t.names = make([]string, len(t.Vars))
	for _, keyword := range []bool{false, true} {
		for i, v := range t.Vars {
			if model.IsKeyword(v.Name) == keyword {
				if keyword {
					v.Name += "_"
				}
				t.names[i] = t.fresh(v.Name)
			}
		}
	}
	for _, m := range t.Modes {
		t.modeNames = append(t.modeNames, t.fresh(fmt.Sprint("m", m.Number)))
	}
}

func (t *translator) assignRoles() {
	t.kinds = make([]role, len(t.Vars))
	for i := range t.Vars {
		if slices.ContainsFunc(t.Modes, func(m Mode) bool { return m.Flow[i].String() != "0" }) {
			continue
		}
		t.kinds[i] = variable
		if domain, ok := t.refreshed(i); ok {
			t.kinds[i], t.choices = input, append(t.choices, choice{name: t.names[i], domain: rangeOf(domain)})
		}
	}
	t.dropClockBounds()
	uses := []*model.Expr{t.Init.Formula}
	for _, g := range t.Goals {
		uses = append(uses, g.Formula)
	}
	for _, m := range t.Modes {
		var effects []effect
		for _, j := range m.Jumps {
			e := t.solve(j)
			if effects, uses = append(effects, e), append(uses, e.guard); !t.paced && t.window.IsPoint() {
				for i, value := range e.values {
					if value != nil {
						e.values[i] = t.atPeriod(value)
					}
				}
				effects[len(effects)-1].guard = t.atPeriod(e.guard)
				uses[len(uses)-1] = effects[len(effects)-1].guard
			}
			uses = append(uses, slices.DeleteFunc(slices.Clone(e.values), func(v *model.Expr) bool { return v == nil })...)
		}
		t.effects, uses = append(t.effects, effects), append(uses, m.Invariant)
	}
	t.promote(uses)
	now := t.Now(t.clock)
	// In an ODE, a dropped clock is written t, which another variable of that name would capture.
	if i := slices.Index(t.names, "t"); i >= 0 && i != t.clock {
		for _, m := range t.Modes {
			uses = append(uses, m.Flow...)
		}
	}
	needed := t.paced || slices.ContainsFunc(uses, func(e *model.Expr) bool { return e.Mentions(now) }) ||
		!t.reach(t.clock, Mode{Invariant: model.Bool(true)}).Covers(t.period())
	if t.kinds[t.clock] = dropped; needed || !slices.Contains(t.kinds, state) {
		t.kinds[t.clock] = state
	}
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
	for g := range t.Goals {
		if goal := &t.Goals[g].Formula; t.plain {
			if _, *goal = bounds(*goal, now); t.window.IsPoint() {
				*goal = t.atPeriod(*goal)
			}
		}
	}
}

// promote makes a state of each held variable that stands inside a function that controllers lack.
func (t *translator) promote(uses []*model.Expr) {
	for _, e := range uses {
		e.Walk(func(x *model.Expr) {
			if x.IsTranscendental() {
				x.Walk(func(y *model.Expr) {
					if y.Op == model.OpState && t.kinds[y.Index] == variable {
						t.kinds[y.Index] = state
					}
				})
			}
		})
	}
}

// rename gives each variable its kind and its name in the result.
func (t *translator) rename(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op != model.OpState {
			return nil
		}
		if t.kinds[x.Index] == dropped {
			return model.Leaf(model.OpTime, 0, "")
		}
		return model.Leaf([]model.Op{model.OpState, model.OpVar, model.OpInput}[t.kinds[x.Index]], x.Index, t.names[x.Index])
	})
}

// flag returns a variable of the controller's own.
func (t *translator) flag(base string) *model.Expr {
	if t.helper[base] == nil {
		t.helper[base] = model.Leaf(model.OpVar, len(t.Vars)+len(t.helpers), t.fresh(base))
		t.helpers = append(t.helpers, t.helper[base].Name)
	}
	return t.helper[base]
}

func equals(x *model.Expr, n int64) *model.Expr { return model.Apply(model.OpEq, x, whole(n)) }

func (t *translator) modeIs(m int) *model.Expr { return model.Leaf(model.OpMode, m, t.modeNames[m]) }

func (t *translator) write(least, most int) string {
	controller, modes := t.controller(), t.flows()
	goal := t.goal()
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	if !t.skip {
		least, most = least+1, most+1 // each flow is a step
	}
	if t.window.IsPoint() {
		line("period %v", t.window.Lo)
	} else {
		line("period in %v", t.window)
	}
	line("state %s", strings.Join(t.named(state), ", "))
	for _, c := range t.choices {
		line("input %s in %v", c.name, c.domain)
	}
	if vars := append(t.named(variable), t.helpers...); len(vars) > 0 {
		line("var %s", strings.Join(vars, ", "))
	}
	if len(t.sensors) > 0 {
		line("\nsensor {\n  %s\n}", strings.Join(t.sensors, "\n  "))
	}
	line("\ncontroller {\n%s}\n\n%s", controller, modes)
	line("init { %v }\nalways { %v }", t.init(), t.always())
	kind := "goal anytime"
	if t.plain {
		kind = "goal"
	}
	line("%s { %v }\nsteps %d..%d", kind, goal, least, most)
	return b.String()
}

func (t *translator) named(kind role) (names []string) {
	for i, name := range t.names {
		if t.kinds[i] == kind {
			names = append(names, name)
		}
	}
	return names
}

func (t *translator) flows() string {
	var b strings.Builder
	for m, mode := range t.Modes {
		fmt.Fprintf(&b, "mode %s {\n", t.modeNames[m])
		for i, rate := range mode.Flow {
			if rate = t.rename(rate); t.paced && rate.String() != "0" {
				rate = model.Apply(model.OpMul, t.flag("pace"), rate)
			}
			if t.kinds[i] == state {
				fmt.Fprintf(&b, "  %s' = %v\n", t.names[i], rate)
			}
		}
		throughout := model.Bool(true)
		for _, part := range t.rename(mode.Invariant).Operands(model.OpAnd) {
			if part.Uses(model.OpState) || part.IsPartial() {
				throughout = model.And(throughout, part)
			} else {
				t.conditions = append(t.conditions, model.Or(model.Not(t.modeIs(m)), part)) // it cannot change during the flow
			}
		}
		if throughout.Op != model.OpTrue {
			fmt.Fprintf(&b, "  invariant { %v }\n", throughout)
		}
		b.WriteString("}\n")
	}
	return b.String()
}

func (t *translator) init() *model.Expr {
	f := t.Init.Formula
	for i, kind := range t.kinds {
		if kind == input {
			_, f = bounds(f, t.Now(i))
		}
	}
	if t.skip {
		f = model.And(f, t.Modes[t.Init.Mode].Invariant)
	}
	if t.kinds[t.clock] == state && !t.paced && !t.free {
		f = model.And(f, poly.Within(t.Now(t.clock), t.start))
	}
	f = model.And(t.modeIs(t.Init.Mode), t.rename(f))
	for _, name := range t.helpers {
		f = model.And(f, equals(model.Leaf(model.OpVar, 0, name), 0))
	}
	return f
}

func (t *translator) always() *model.Expr {
	f := model.Bool(true)
	for i, kind := range t.kinds {
		if kind == state || kind == variable {
			f = model.And(f, t.rename(t.inRange(i, t.Now(i))))
		}
	}
	return model.And(f, model.And(t.conditions...))
}

func (t *translator) goal() *model.Expr {
	var texts []string
	formulas, modes := map[string]*model.Expr{}, map[string][]int{}
	for _, g := range t.Goals {
		if neverDefined(g.Formula) {
			continue
		}
		text := g.Formula.String()
		if formulas[text] == nil {
			texts, formulas[text] = append(texts, text), g.Formula
		}
		if !slices.Contains(modes[text], g.Mode) {
			modes[text] = append(modes[text], g.Mode)
		}
	}
	goal := model.Bool(false)
	for _, text := range texts {
		f, where := formulas[text], model.Bool(len(modes[text]) == len(t.Modes))
		for _, m := range modes[text] {
			where = model.Or(where, t.modeIs(m))
		}
		if len(texts) > 1 {
			f = t.total(f, t.Goals[0].offset, nil)
		}
		goal = model.Or(goal, model.And(where, t.rename(f)))
	}
	if t.paced {
		goal = model.And(equals(t.flag("ended"), 1), goal)
	} else if !t.skip {
		goal = model.And(equals(t.flag("started"), 1), goal) // --steps may allow 0, but a run has a flow
	}
	if t.Time.Lo.Sign() > 0 && !t.free {
		elapsed := model.Apply(model.OpSub, t.rename(t.Now(t.clock)), t.flag("began"))
		goal = model.And(goal, model.Apply(model.OpGe, elapsed, model.Number(t.Time.Lo)))
	}
	return goal
}
