package model

import (
	"fmt"
	"maps"
	"slices"

	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// This file resolves the ODEs. A part that jumps is held through a period, and so is computed by statements at the end of the controller.

// equations is a mode in the making.
type equations struct {
	*resolver
	rates map[int]*Expr // by state
	given map[int]bool  // in the present declaration
}

// addDefaultMode gives a problem that has only a plant its one mode.
func (r *resolver) addDefaultMode() {
	p, plant := r.problem, r.parts["plant"]
	if r.parts["mode"] != nil || plant == nil {
		return
	}
	item := syntax.Item{Name: syntax.Token{Text: "Run", Offset: plant[0].Keyword.Offset}}
	for r.entries[item.Name.Text] != nil {
		item.Name.Text += "_"
	}
	r.enter(&entry{Item: item, keyword: "mode"})
	p.Modes, r.parts["mode"] = []Mode{{Name: item.Name.Text}}, []part{{syntax.Decl{Items: []syntax.Item{item}}, p.source}}
}

func (r *resolver) modes() {
	p := r.problem
	r.findStill()
	for m, d := range r.parts["mode"] {
		q := &equations{resolver: r, rates: map[int]*Expr{}}
		var body []Stmt
		for _, d := range append([]part{d}, r.parts["plant"]...) {
			q.given = map[int]bool{}
			r.within(frame{at: inFlow, source: p.source, out: &body}, func() { r.statements(d.Body, q.equation) })
			r.invariant(&p.Modes[m], d.Formula)
		}
		r.epilogue = append(r.epilogue, r.onlyIn(m, body)...)
		p.Modes[m].Flow = q.flow(d.Items[0].Name)
	}
}

// findStill finds the states that no mode moves.
func (r *resolver) findStill() {
	moving := map[string]bool{}
	var visit func([]syntax.Stmt)
	visit = func(body []syntax.Stmt) {
		for _, s := range body {
			visit(s.Body)
			if s.Kind == syntax.Assign && (s.Value.Kind != syntax.Numeral || s.Value.Text != "0") {
				moving[baseOf(s.Target).Text] = true
			}
		}
	}
	for _, d := range slices.Concat(r.parts["mode"], r.parts["plant"]) {
		visit(d.Body)
	}
	r.still = maps.Clone(r.parameters)
	for name, e := range r.entries {
		if e.keyword == "state" && !moving[name] {
			for _, x := range e.value.cells {
				r.still[x.Index] = true
			}
		}
	}
}

// mover returns a name in x that changes within a period, or nil.
func (r *resolver) mover(x *Expr) *Expr {
	if x.Op == OpTime || x.Op == OpState && !r.still[x.Index] {
		return x
	}
	for i := 0; i < len(x.Args) && x.Uses(OpTime, OpState); i++ {
		if found := r.mover(x.Args[i]); found != nil {
			return found
		}
	}
	return nil
}

// refuseJump fails if something that a derivative jumps with changes within a period.
func (r *resolver) refuseJump(offset int, cause *Expr) {
	if name := r.mover(cause); name != nil {
		hint := "set a variable in the controller, which holds it for the period; " +
			"or write a continuous form, such as tanh(v / 0.01) for sign(v), or max, clamp or interp"
		r.fail(offset, hint, "this makes a derivative jump as %v moves, so the ODE may have no ordinary solution", name)
	}
}

// onlyIn guards a mode's statements, if they may be undefined.
func (r *resolver) onlyIn(mode int, body []Stmt) []Stmt {
	if !mayBeUndefined(body) || len(r.problem.Modes) == 1 {
		return body
	}
	return []Stmt{conditional(r.problem.Symbol(OpMode, mode), body, nil)}
}

// equation takes the derivatives that the mode does not have yet.
func (q *equations) equation(s syntax.Stmt) {
	name := baseOf(s.Target)
	if e := q.entries[name.Text]; e == nil || e.keyword != "state" {
		q.fail(name.Offset, text.Suggest(name.Text, q.problem.States), "%q is not a state, so it has no derivative", name.Text)
		return
	}
	targets, needed := q.expr(s.Target), 0
	for _, x := range targets.cells {
		if q.given[x.Index] {
			q.fail(name.Offset, "", "%s' is given twice", x.Name)
		}
		q.given[x.Index] = true
		if q.rates[x.Index] == nil {
			needed++
		}
	}
	if needed == 0 {
		return
	}
	before := q.emitted()
	rates := q.fit(s.Value, q.whole(s.Value), targets)
	if needed < len(targets.cells) {
		q.refusePartialUse(name.Offset, before)
	}
	for i, rate := range rates.cells {
		if state := targets.cells[i].Index; q.rates[state] == nil {
			q.rates[state] = q.held(s.Value.Start(), q.asNumber(s.Value, rate))
		}
	}
}

// held replaces the parts of a rate that an ODE cannot have by variables.
func (r *resolver) held(offset int, rate *Expr) *Expr {
	if !rate.Uses(OpFloor, OpRound, OpReading) {
		return rate
	}
	return rate.Rewrite(func(x *Expr) *Expr {
		if x.Op != OpReading && !x.Op.IsStep() {
			return nil
		}
		r.refuseJump(offset, x)
		return r.keep("held", x)
	})
}

func (q *equations) flow(mode syntax.Token) []*Expr {
	states := q.problem.States
	flow := make([]*Expr, len(states))
	for i := range flow {
		isClock := q.clock != nil && q.clock.Index == i
		flow[i] = q.rates[i]
		if flow[i] == nil && !q.parameters[i] && !isClock {
			q.fail(mode.Offset, fmt.Sprintf("write %s' = 0 to hold it", states[i]), "mode %s has no derivative for %q", mode.Text, states[i])
		}
	}
	return flow
}

func (r *resolver) invariant(mode *Mode, tree *syntax.Expr) {
	if tree == nil {
		return
	}
	if r.problem.Period.Hi.Op != OpNumber {
		r.fail(tree.Offset, "", "an invariant needs a period that is a rational number")
	}
	r.within(frame{at: inInvariant, source: r.problem.source}, func() {
		if f := r.formula(tree); mode.Invariant == nil {
			mode.Invariant = f
		} else {
			mode.Invariant = And(mode.Invariant, f)
		}
	})
}

// finishModes adds the rates of the parameters and the clock.
func (r *resolver) finishModes() {
	p := r.problem
	for m := range p.Modes {
		flow := make([]*Expr, len(p.States))
		copy(flow, p.Modes[m].Flow)
		for i := range r.parameters {
			flow[i] = zero
		}
		if r.clock != nil {
			flow[r.clock.Index] = one
		}
		p.Modes[m].Flow = flow
	}
}
