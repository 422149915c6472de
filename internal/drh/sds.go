package drh

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// write returns the .sds text.
func (t *translator) write(least, most int) string {
	// These come first, as they add inputs, variables, sensors and conditions.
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
		if t.roles[i] == kind {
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
			rate = t.rename(rate)
			if t.paced && rate.String() != "0" {
				rate = model.Apply(model.OpMul, t.flag("pace"), rate)
			}
			if t.roles[i] == state {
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
	for i, kind := range t.roles {
		if kind == input {
			_, f = bounds(f, t.Now(i))
		}
	}
	if t.skip {
		f = model.And(f, t.Modes[t.Init.Mode].Invariant)
	}
	if t.roles[t.clock] == state && !t.paced && !t.free {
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
	for i, kind := range t.roles {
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
			texts = append(texts, text)
			formulas[text] = g.Formula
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
