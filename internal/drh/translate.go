package drh

import (
	"fmt"
	"slices"

	"sdsynth/internal/hybrid"
	"sdsynth/model"
)

type translator struct {
	*Automaton
	timing
	roles   []role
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
	t := &translator{
		Automaton: a,
		taken:     map[string]bool{},
		chosen:    map[string]*model.Expr{},
		sensed:    map[string]*model.Expr{},
		helper:    map[string]*model.Expr{},
	}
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
	if !found || a.modesHaveOwnTimes() {
		return a.translateEvents(least, most)
	}
	t.assignRoles()
	if t.err != nil {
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
	b.Vars = append(slices.Clip(a.Vars), Variable{name, whole(0), model.Number(a.Time.Hi)})
	b.Modes = slices.Clone(a.Modes)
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
	for i, v := range t.Vars {
		if !model.IsKeyword(v.Name) {
			t.names[i] = t.fresh(v.Name)
		}
	}
	// Keywords come second, so that their new spellings take no other variable's name.
	for i, v := range t.Vars {
		if model.IsKeyword(v.Name) {
			t.names[i] = t.fresh(v.Name + "_")
		}
	}
	for _, m := range t.Modes {
		t.modeNames = append(t.modeNames, t.fresh(fmt.Sprint("m", m.Number)))
	}
}

// rename gives each variable its kind and its name in the result.
func (t *translator) rename(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op != model.OpState {
			return nil
		}
		op := model.OpState
		switch t.roles[x.Index] {
		case variable:
			op = model.OpVar
		case input:
			op = model.OpInput
		case dropped:
			return model.Leaf(model.OpTime, 0, "")
		}
		return model.Leaf(op, x.Index, t.names[x.Index])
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
