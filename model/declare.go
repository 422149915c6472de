package model

import (
	"cmp"
	"slices"

	"sdsynth/model/internal/syntax"
)

// This file gives constants their values, and states, parameters, variables and inputs their places in the problem.

// start is what a declaration says of the start value of one name.
type start struct{ name, holds *Expr }

func (r *resolver) declare() {
	checked := map[*entry]bool{}
	for _, name := range r.order {
		switch e := r.entries[name]; e.keyword {
		case "let", "function":
			r.checkDefinition(e, checked)
		case "const", "param", "state", "var":
			r.work = 0
			r.realise(e, e.Name)
		}
	}
}

// realise works out a declaration when it is first needed, which is at some use of its name.
func (r *resolver) realise(e *entry, use syntax.Token) value {
	switch {
	case e.value != nil:
		return *e.value
	case e.busy || r.err != nil:
		return scalar(r.fail(use.Offset, "", "%s %q is defined in terms of itself", e.kind(), use.Text))
	}
	var v value
	e.busy = true
	r.within(frame{at: inConstant, source: r.problem.source}, func() {
		switch e.keyword {
		case "const":
			v = r.constant(e)
		case "param":
			v = r.parameter(e)
		default:
			v = r.variable(e)
		}
	})
	e.value = &v
	return v
}

func (r *resolver) constant(e *entry) value {
	v := r.expr(e.Value)
	if e.setting != nil {
		r.source = e.settingText
		v = r.expr(e.setting.Lo)
	}
	return v
}

// allot makes an array of new names, or one name if there are no sizes.
func (r *resolver) allot(e *entry, add func(name string) *Expr) value {
	var v value
	count := 1
	for _, tree := range e.Sizes {
		size := r.wholeNumber(tree, "a size", 1, maxDeclared)
		count *= size
		if count > maxDeclared || len(v.shape) == 2 {
			return scalar(r.fail(tree.Start(), "", "an array may have two indices, and a declared one %d elements", maxDeclared))
		}
		v.shape = append(v.shape, size)
	}
	r.spend(partsPerName * count)
	for i := 0; i < count && (r.err == nil || i == 0); i++ {
		v.cells = append(v.cells, add(e.Name.Text+v.suffix(i)))
	}
	if r.err != nil {
		return scalar(v.cells[0])
	}
	return v
}

func (r *resolver) addState(name string) *Expr {
	p := r.problem
	p.States = append(p.States, name)
	return p.Symbol(OpState, len(p.States)-1)
}

func (r *resolver) addVar(name string) *Expr {
	p := r.problem
	p.Vars = append(p.Vars, name)
	return p.Symbol(OpVar, len(p.Vars)-1)
}

// parameter makes states that never move.
func (r *resolver) parameter(e *entry) value {
	if e.Value != nil && r.expr(e.Value).shape != nil {
		return scalar(r.fail(e.Name.Offset, "", "--set cannot give a range to the array %q", e.Name.Text))
	}
	v, tree := r.allot(e, r.addState), e.Range
	if e.setting != nil {
		r.source, tree = e.settingText, e.setting
	}
	for i, within := range r.ranges(tree, v) {
		r.parameters[v.cells[i].Index], r.spans[v.cells[i].Name] = true, r.rangeBetween(within)
		r.facts = append(r.facts, within.Holds(v.cells[i]))
		// One that is pinned is as good as a constant, and stays a state only for the witness.
		if within.Lo == within.Hi {
			v.cells[i] = within.Lo
		}
	}
	return v
}

func (r *resolver) variable(e *entry) value {
	add := r.addVar
	if e.keyword == "state" {
		add = r.addState
	}
	v := r.allot(e, add)
	if e.Range != nil {
		for i, within := range r.ranges(e.Range, v) {
			r.starts = append(r.starts, start{v.cells[i], within.Holds(v.cells[i])})
		}
	}
	if e.Value == nil {
		return v
	}
	for i, x := range r.counted(e.Value, r.fit(e.Value, r.expr(e.Value), v)).cells {
		name := v.cells[i]
		if e.keyword == "var" && (x.Op == OpTrue || x.Op == OpFalse) {
			r.booleans[name.Name], v.cells[i], x = true, isSet(name), bit(x.Op == OpTrue)
		}
		r.starts = append(r.starts, start{name, Apply(OpEq, name, r.asNumber(e.Value, x))})
	}
	return v
}

// ranges returns a range for each element of a value. Their ends may use parameters.
func (r *resolver) ranges(tree *syntax.Range, like value) (list []Range) {
	lows, highs := r.fit(tree.Lo, r.numbers(tree.Lo), like), r.fit(tree.Hi, r.numbers(tree.Hi), like)
	r.counted(tree.Lo, lows)
	r.counted(tree.Hi, highs)
	if r.err != nil {
		return slices.Repeat([]Range{{Lo: one, Hi: one}}, len(like.cells))
	}
	for i, lo := range lows.cells {
		hi := highs.cells[i]
		order := cmp.Compare(lo.estimate(), hi.estimate())
		switch {
		case lo.Op == OpNumber && hi.Op == OpNumber:
			order = lo.Value.Cmp(hi.Value)
		case !lo.IsConstant() || !hi.IsConstant(), order == 0 && lo.String() != hi.String():
			order = -1
		}
		if order > 0 || order == 0 && (tree.LoOpen || tree.HiOpen) {
			r.fail(tree.Lo.Start(), "", "this range is empty")
		}
		if order == 0 {
			hi = lo
		}
		list = append(list, Range{lo, hi, tree.LoOpen, tree.HiOpen})
	}
	return list
}

// fixed resolves a number that no parameter may bear on.
func (r *resolver) fixed(tree *syntax.Expr, what string) *Expr {
	x := r.asNumber(tree, r.single(tree, r.expr(tree)))
	if !x.IsConstant() {
		return r.fail(tree.Start(), "a parameter will not do either", "%s must be constant", what)
	}
	return x
}

func (r *resolver) wholeNumber(tree *syntax.Expr, what string, least, most int) int {
	n, whole := r.fixed(tree, what).Whole()
	if !whole || n < int64(least) || n > int64(most) {
		r.fail(tree.Start(), "", "%s must be a whole number from %d to %d", what, least, most)
		return least
	}
	return int(n)
}

func isReference(tree *syntax.Expr) bool {
	return tree.Kind == syntax.Name && tree.Args == nil || tree.Kind == syntax.Symbol && tree.Text == syntax.Index || isMember(tree)
}

func (r *resolver) mention(v value) {
	for _, x := range v.cells {
		if r.isFlag(x) {
			x = x.Args[0]
		}
		r.mentioned[x.Name] = true
	}
	r.spend(len(v.cells))
}

// finishInit joins the start values to init. An override replaces those of the names that it mentions.
func (r *resolver) finishInit() {
	p := r.problem
	var parts []*Expr
	for _, s := range r.starts {
		if !r.replaced[s.name.Name] {
			parts = append(parts, s.holds)
		} else if r.booleans[s.name.Name] {
			parts = append(parts, isBit(s.name))
		}
	}
	parts = append(parts, r.facts...)
	if len(parts) > 0 {
		whole := *And(append(parts, p.Init.Operands(OpAnd)...)...)
		whole.pos = position{p.source, 0}
		p.Init = &whole
	}
}

func isSet(flag *Expr) *Expr { return Apply(OpEq, flag, one) }

func isBit(flag *Expr) *Expr {
	return And(Range{Lo: zero, Hi: one}.Holds(flag), Or(Apply(OpEq, flag, zero), isSet(flag)))
}

func bit(set bool) *Expr {
	if set {
		return one
	}
	return zero
}
