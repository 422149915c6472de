package drh

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/poly"
	"sdsynth/internal/text"
	"sdsynth/model"
)

// replaceInit sets the start condition. The mode and the clock start as they did, unless the formula mentions them.
func (a *Automaton) replaceInit(formula string) error {
	f, err := a.override(model.Overrides{Init: formula})
	if err != nil {
		return err
	}
	start := Place{Mode: a.Init.Mode, Formula: a.inMode(f, a.Init.Mode)}
	if f.Uses(model.OpMode) {
		places := a.places(f)
		if len(places) > 1 {
			flag := &text.Source{Name: "--init", Text: formula}
			return flag.Errorf(0, "name one, as in: mode == m1 and x == 0", "a .drh model starts in one mode")
		}
		if len(places) == 1 {
			start = places[0]
		}
	}
	if len(a.jumps()) > 0 {
		// If the file's own start is what has no timing, the new one may still have.
		if t, found := a.findTiming(); found && !f.Mentions(a.Now(t.clock)) {
			start.Formula = model.And(start.Formula, poly.Within(a.Now(t.clock), t.start))
		}
	}
	a.Init = start
	return nil
}

// replaceGoal sets the goal. It is tested where the file's own would be, so "anytime" adds nothing.
func (a *Automaton) replaceGoal(formula string) error {
	f, err := a.override(model.Overrides{Goal: formula})
	if err == nil {
		a.Goals = a.places(f)
	}
	return err
}

// override reads the one formula in o, which is in the syntax of .sds and over the automaton's variables and modes.
func (a *Automaton) override(o model.Overrides) (*model.Expr, error) {
	t := newTranslator(a)
	states := append(slices.Clip(t.names), t.fresh("clock")) // a problem needs a state
	var b strings.Builder
	fmt.Fprintf(&b, "state %s goal { true } steps 0\n", strings.Join(states, ", "))
	for _, name := range t.modeNames {
		fmt.Fprintf(&b, "mode %s { %s' = 0 }\n", name, strings.Join(states, "' = 0; "))
	}
	p, err := model.Parse(a.source.Name+" (as .sds)", []byte(b.String()), o)
	if err != nil {
		return nil, err
	}
	f := model.And(p.Init, p.Goal)
	f.Walk(func(x *model.Expr) {
		switch {
		case err != nil:
		case x.Op == model.OpExists || x.Op == model.OpForall:
			err = x.Errorf("a quantifier is not supported with a .drh file; convert it with export --to sds")
		case x.Op == model.OpState && x.Index == len(a.Vars):
			err = x.Errorf("%q is not declared", x.Name)
		}
	})
	return f, err
}

// places returns an override in each mode in which it may hold.
func (a *Automaton) places(f *model.Expr) (places []Place) {
	for m, mode := range a.Modes {
		if there := a.inMode(f, m); there.Op != model.OpFalse {
			places = append(places, Place{Mode: m, Formula: there, offset: mode.offset})
		}
	}
	return places
}

func (a *Automaton) inMode(f *model.Expr, mode int) *model.Expr {
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		switch x.Op {
		case model.OpMode:
			return model.Bool(x.Index == mode)
		case model.OpState:
			return a.Now(x.Index)
		}
		return nil
	})
}
