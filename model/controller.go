package model

import (
	"slices"

	"sdsynth/model/internal/syntax"
)

// This file resolves the sensors and the controller. Their expressions name states and inputs directly until finishController.

func assignment(variable, x *Expr) []Stmt {
	return []Stmt{{Kind: Assign, Index: variable.Index, Expr: x}}
}

func conditional(test *Expr, then, otherwise []Stmt) Stmt {
	return Stmt{Kind: If, Expr: test, Then: then, Else: otherwise}
}

// store sets a variable to a number, or to the truth of a formula.
func store(variable, x *Expr) []Stmt {
	switch {
	case x.Op == OpTrue || x.Op == OpFalse:
		return assignment(variable, bit(x.Op == OpTrue))
	case x.IsFormula():
		return []Stmt{conditional(x, assignment(variable, one), assignment(variable, zero))}
	}
	return assignment(variable, x)
}

// bisect returns statements that find how many of some ascending marks are at most x, and run the leaf for that count plus first.
func bisect(x *Expr, marks []*Expr, first int, leaf func(int) []Stmt) []Stmt {
	if len(marks) == 0 {
		return leaf(first)
	}
	mid := len(marks) / 2
	return []Stmt{conditional(Apply(OpLt, x, marks[mid]), bisect(x, marks[:mid], first, leaf), bisect(x, marks[mid+1:], first+mid+1, leaf))}
}

func (r *resolver) emit(statements ...Stmt) { *r.out = append(*r.out, statements...) }

// emitted counts the statements of the present block.
func (r *resolver) emitted() int {
	if r.out == nil {
		return 0
	}
	return len(*r.out)
}

func mayBeUndefined(body []Stmt) (partial bool) {
	WalkStmts(body, func(s Stmt) { partial = partial || s.Expr != nil && s.Expr.partial })
	return partial
}

// helper returns a new variable that starts at 0.
func (r *resolver) helper(base string) *Expr {
	r.spend(100)
	v := r.addVar(r.helperName(base))
	r.facts = append(r.facts, Apply(OpEq, v, zero))
	return v
}

// standIn returns what reads a variable that x has been stored in.
func (r *resolver) standIn(variable, x *Expr) *Expr {
	if x.IsFormula() {
		r.booleans[variable.Name] = true
		return isSet(variable)
	}
	return variable
}

// keep evaluates x now, into a new variable.
func (r *resolver) keep(base string, x *Expr) *Expr {
	if x.IsConstant() && !x.partial || r.err != nil {
		return x
	}
	v := r.helper(base)
	r.emit(store(v, x)...)
	return r.standIn(v, x)
}

// share prepares x for several uses. Where statements can be written, a long one is evaluated once.
func (r *resolver) share(base string, x *Expr) *Expr {
	// Elsewhere, a variable costs more: it turns a sensor into statements, and widens an ODE's sets.
	short := 30
	if r.at == inController && !x.IsFormula() {
		short = 5
	}
	if r.out == nil || x.size <= short || r.at == inFlow && r.mover(x) != nil {
		return x
	}
	return r.keep(base, x)
}

// branch returns the statements that some work emits. What it has shared is forgotten afterwards, as they may not run.
func (r *resolver) branch(work func()) (body []Stmt) {
	out, locals, known := r.out, r.locals, len(r.memos.order)
	if out != nil {
		r.out = &body
	}
	work()
	r.out, r.locals = out, locals
	r.memos.forgetFrom(known)
	return body
}

func (r *resolver) controller() {
	r.inputs()
	watched := map[string]bool{}
	for _, d := range slices.Concat(r.parts["init"], r.parts["always"], r.parts["goal"]) {
		r.collect(watched, d.Formula, nil)
	}
	r.each("sensor", inSensor, func(d syntax.Decl) {
		for _, item := range d.Items {
			r.sensor(r.entries[item.Name.Text], watched[item.Name.Text])
		}
	})
	r.each("controller", inController, func(d syntax.Decl) {
		r.out = &r.problem.Controller
		r.statements(d.Body, r.assign)
	})
}

// sensor defines one. It becomes a variable if it needs more than states and inputs, or is a reading that a condition watches.
func (r *resolver) sensor(e *entry, watched bool) {
	var v value
	p := r.problem
	r.out = &r.prologue
	body := r.branch(func() { v = r.whole(e.Value) })
	plain := body == nil && !slices.ContainsFunc(v.cells, func(x *Expr) bool {
		return x.Uses(OpVar, OpMode) || watched && !x.IsFormula() || x.IsFormula() != v.cells[0].IsFormula()
	})
	r.emit(body...)
	r.spend(100 * (len(v.cells) - 1))
	v.cells = slices.Clone(v.cells)
	for i := 0; i < len(v.cells) && r.err == nil; i++ {
		switch name, x := e.Name.Text+v.suffix(i), v.cells[i]; {
		case plain && x.IsFormula():
			p.Sensors = append(p.Sensors, Sensor{name, x})
			v.cells[i] = p.Symbol(OpSensor, len(p.Sensors)-1)
		case plain:
			p.Readings = append(p.Readings, Sensor{name, x})
			v.cells[i] = p.Symbol(OpReading, len(p.Readings)-1)
		default:
			variable := r.addVar(name)
			r.emit(store(variable, x)...)
			r.sensed[name], v.cells[i] = true, r.standIn(variable, x)
			if !watched {
				r.facts = append(r.facts, Apply(OpEq, variable, zero))
			} else if x.IsFormula() {
				r.facts = append(r.facts, isBit(variable))
			}
		}
	}
	e.value = &v
}

// sensorValue resolves a use of a sensor. Within another, its definition stands for it, as all are computed at once.
func (r *resolver) sensorValue(e *entry, use syntax.Token) value {
	if e.value == nil {
		return scalar(r.fail(use.Offset, "a sensor may use only earlier ones", "the sensor %q is used before its definition", use.Text))
	}
	return e.value.mapped(func(x *Expr) *Expr {
		switch {
		case r.at == inSensor && x.Op == OpSensor:
			return r.share(use.Text, r.problem.Sensors[x.Index].Value)
		case r.at == inSensor && x.Op == OpReading:
			return r.share(use.Text, r.problem.Readings[x.Index].Value)
		case r.at == inCondition && x.Op == OpReading:
			return r.fail(use.Offset, "use it in --goal", "no condition of the problem uses the reading %q, so it is not kept between steps", use.Text)
		}
		return x
	})
}

// statements resolves a block of the controller or of equations. They differ in what an assignment means.
func (r *resolver) statements(trees []syntax.Stmt, assign func(syntax.Stmt)) {
	defer func(outer *local) { r.locals = outer }(r.locals)
	for _, s := range trees {
		r.work = 0
		r.spend(1)
		switch {
		case r.err != nil:
			return
		case s.Kind == syntax.Let:
			r.let(s)
		case s.Kind == syntax.For:
			r.loop(s, assign)
		case s.Kind == syntax.If:
			r.conditional(s)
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
	if r.rounds += max(last-first+1, 0); r.rounds > maxRounds {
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
	for target.Args != nil {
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
		hint := map[string]string{"state": "to make a state jump, write: reset " + name.Text + " := ..."}[e.keyword]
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
		} else if cells[i] = r.asFormula(s.Value, cells[i]); r.err == nil {
			target = target.Args[0]
		}
		stale := false
		cells[i].Walk(func(x *Expr) { stale = stale || changed[x.Name] })
		if changed[target.Name] = true; stale {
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

// sight gives the controller a reading for each state and input that it names. A state that it resets has a copy that follows the resets.
type sight struct {
	*resolver
	reset  map[int]bool
	seen   map[string]*Expr
	copies []Stmt
}

func (s *sight) read(body []Stmt) []Stmt {
	for i := range body {
		if x := body[i].Expr; x != nil && x.Uses(OpState, OpInput) {
			body[i].Expr = x.Rewrite(s.see)
		}
		s.read(body[i].Then)
		s.read(body[i].Else)
	}
	return body
}

func (s *sight) see(x *Expr) *Expr {
	if x.Op != OpState && x.Op != OpInput {
		return nil
	}
	if p := s.problem; s.seen[x.Name] == nil {
		p.Readings = append(p.Readings, Sensor{s.helperName(x.Name + "_now"), x})
		reading := p.Symbol(OpReading, len(p.Readings)-1)
		s.seen[x.Name] = reading
		if x.Op == OpState && s.reset[x.Index] {
			s.seen[x.Name] = s.helper(x.Name + "_copy")
			s.copies = append(s.copies, assignment(s.seen[x.Name], reading)...)
		}
	}
	return s.seen[x.Name]
}

func (s *sight) follow(body []Stmt) (out []Stmt) {
	for _, stmt := range body {
		stmt.Then, stmt.Else = s.follow(stmt.Then), s.follow(stmt.Else)
		if stmt.Kind == Reset && s.seen[s.problem.States[stmt.Index]] != nil {
			copied := s.seen[s.problem.States[stmt.Index]]
			out, stmt.Expr = append(out, assignment(copied, stmt.Expr)...), copied
		}
		out = append(out, stmt)
	}
	return out
}
