package model

import (
	"maps"
	"slices"

	"sdsynth/model/internal/syntax"
)

// This file resolves the controller. Its expressions name states and inputs directly until finishController.

func (r *resolver) controller() {
	r.inputs()
	watched := map[string]bool{}
	for _, d := range slices.Concat(r.parts["init"], r.parts["always"], r.parts["goal"]) {
		r.collect(watched, d.Formula, nil)
	}
	kept := maps.Clone(watched)
	for _, d := range slices.Concat(r.parts["require"], r.parts["objective"]) {
		r.collect(kept, d.Formula, nil)
	}
	r.each("sensor", inSensor, func(d syntax.Decl) {
		for _, item := range d.Items {
			r.sensor(r.entries[item.Name.Text], kept[item.Name.Text], watched[item.Name.Text])
		}
	})
	r.each("controller", inController, func(d syntax.Decl) {
		r.out = &r.problem.Controller
		r.statements(d.Body, r.assign)
	})
}

// statements resolves a block of the controller or of equations. They differ in what an assignment means.
func (r *resolver) statements(trees []syntax.Stmt, assign func(syntax.Stmt)) {
	defer func(outer *local) { r.locals = outer }(r.locals)
	for _, s := range trees {
		r.work = 0
		r.spend(1)
		clear(r.called)
		switch {
		case r.err != nil:
			return
		case s.Kind == syntax.Let:
			r.let(s)
		case s.Kind == syntax.For:
			r.loop(s, assign)
		case s.Kind == syntax.If:
			r.conditional(s)
		case s.Kind == syntax.Call:
			r.callStatement(s.Value)
		default:
			assign(s)
		}
	}
}

func (r *resolver) let(s syntax.Stmt) {
	name := s.Target.Text
	r.refuseTaken(s.Target.Token)
	l := &local{name: name, outer: r.locals}
	if r.at == inFlow {
		l.body = &thunk{s.Value, r.locals, r.source}
	} else {
		l.value = r.whole(s.Value).mapped(func(x *Expr) *Expr {
			if x.Op == OpInput || x.Op == OpReading || x.Op == OpVar && r.helpers[x.Name] {
				return x // no statement can change it
			}
			return r.keep(name, x)
		})
	}
	r.locals = l
}

func (r *resolver) loop(s syntax.Stmt, assign func(syntax.Stmt)) {
	const what = "an end of a loop"
	r.refuseTaken(s.Target.Token)
	first, last := r.wholeNumber(s.Range.Lo, what, -MaxSteps, MaxSteps), r.wholeNumber(s.Range.Hi, what, -MaxSteps, MaxSteps)
	r.rounds += max(last-first+1, 0)
	if r.rounds > maxRounds {
		r.fail(s.Range.Lo.Start(), "", "the loops have more than %d rounds in all", maxRounds)
	}
	outer := r.locals
	r.loops++
	for i := first; i <= last && r.err == nil; i++ {
		r.locals = &local{name: s.Target.Text, value: scalar(integer(i)), outer: outer}
		r.statements(s.Body, assign)
	}
	r.locals, r.loops = outer, r.loops-1
}

func (r *resolver) conditional(s syntax.Stmt) {
	side := func(trees []syntax.Stmt) []Stmt { return r.branch(func() { r.statements(trees, r.assign) }) }
	// In a loop, a test of the counter may guard an index.
	switch test := r.formula(s.Value); {
	case test.Op == OpTrue && r.loops > 0:
		r.emit(side(s.Body)...)
	case test.Op == OpFalse && r.loops > 0:
		r.emit(side(s.Else)...)
	default:
		r.emit(conditional(test, side(s.Body), side(s.Else)))
	}
}

// baseOf returns the name that a target indexes.
func baseOf(target *syntax.Expr) syntax.Token {
	for len(target.Args) > 0 {
		target = target.Args[0]
	}
	return target.Token
}

// mayChange reports whether a statement may change its target, and fails if not.
func (r *resolver) mayChange(s syntax.Stmt) bool {
	name := baseOf(s.Target)
	switch e := r.entries[name.Text]; {
	case r.local(name.Text) != nil:
		r.fail(name.Offset, `declare a variable with "var"`, "cannot assign to %q, which only names a value", name.Text)
	case e == nil:
		r.undeclared(name)
	case s.Kind == syntax.Reset && e.keyword != "state":
		r.fail(name.Offset, "", "cannot reset %s %q; it is not a state", e.kind(), name.Text)
	case s.Kind == syntax.Assign && e.keyword != "var":
		hint := ""
		if e.keyword == "state" {
			hint = "to make a state jump, write: reset " + name.Text + " := ..."
		}
		r.fail(name.Offset, hint, "cannot assign to %s %q; only variables and the mode change", e.kind(), name.Text)
	}
	return r.err == nil
}

func (r *resolver) assign(s syntax.Stmt) {
	defer r.memos.forgetReaders(baseOf(s.Target).Text)
	if s.Target.Kind == syntax.Symbol && s.Target.Text == "mode" {
		r.setMode(s.Value)
		return
	}
	if target := r.symbol(s.Target); target != nil {
		r.assignC(s, target)
		return
	}
	if !r.mayChange(s) {
		return
	}
	targets := r.expr(s.Target)
	values := r.fit(s.Value, r.whole(s.Value), targets)
	// All elements get their values from before the statement.
	changed, cells := map[string]bool{}, slices.Clone(values.cells)
	for i, target := range targets.cells {
		if !target.IsFormula() {
			cells[i] = r.asNumber(s.Value, cells[i])
		} else {
			cells[i] = r.asFormula(s.Value, cells[i])
		}
		if target.IsFormula() && r.err == nil {
			target = target.Args[0] // the Boolean variable
		}
		stale := false
		cells[i].Walk(func(x *Expr) { stale = stale || changed[x.Name] })
		changed[target.Name] = true
		if stale {
			cells[i] = r.keep(target.Name+"_next", cells[i])
		}
	}
	for i := 0; i < len(cells) && r.err == nil; i++ {
		if target := targets.cells[i]; s.Kind == syntax.Reset {
			r.problem.Resets = true
			r.emit(Stmt{Kind: Reset, Index: target.Index, Expr: cells[i]})
		} else {
			r.emit(store(r.asNumber(s.Target, target), cells[i])...)
		}
	}
}

func (r *resolver) setMode(tree *syntax.Expr) {
	if tree.Kind != syntax.Symbol || tree.Text != syntax.Choice {
		r.emit(Stmt{Kind: SetMode, Index: r.modeName(tree).Index})
		return
	}
	side := func(i int) []Stmt { return r.branch(func() { r.setMode(tree.Args[i]) }) }
	r.emit(conditional(r.formula(tree.Args[0]), side(1), side(2)))
}

// finishController joins the statements, and has them see the plant through readings.
func (r *resolver) finishController() {
	p := r.problem
	if r.ticks != nil {
		r.epilogue = append(r.epilogue, assignment(r.ticks, plus(r.ticks, one))...)
	}
	s := &sight{resolver: r, reset: map[int]bool{}, seen: map[string]*Expr{}}
	WalkStmts(p.Controller, func(stmt Stmt) { s.reset[stmt.Index] = s.reset[stmt.Index] || stmt.Kind == Reset })
	body := s.follow(s.read(slices.Concat(r.prologue, p.Controller, r.epilogue)))
	p.Controller = slices.Insert(body, r.ruleStatements, s.copies...)
}
