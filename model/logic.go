package model

import (
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// logic resolves a formula that is not a name, a call or a choice.
func (r *resolver) logic(tree *syntax.Expr) *Expr {
	switch op := operators[tree.Text]; {
	case tree.Text == "mode":
		return r.fail(tree.Offset, "write mode == NAME", "the mode can only be compared with a mode's name")
	case isTemporal(tree):
		return r.fail(tree.Offset, `join temporal formulas with "and", "or", "not" and "implies"`,
			"%q cannot stand within a value or a comparison", tree.Text)
	case tree.Text == "implies":
		return Or(Not(r.condition(tree.Args[0])), r.condition(tree.Args[1]))
	case tree.Text == syntax.InRange:
		return r.inRange(tree)
	case tree.Text == syntax.InSet:
		return r.inSet(tree)
	case op == OpTrue || op == OpFalse:
		return Bool(op == OpTrue)
	case op == OpExists || op == OpForall:
		return r.quantifier(op, tree)
	case op == OpNot:
		return Not(r.condition(tree.Args[0]))
	case op == OpAnd || op == OpOr:
		return Apply(op, r.condition(tree.Args[0]), r.condition(tree.Args[1]))
	case op == OpNe:
		return r.unequal(tree)
	default:
		return And(r.relation(op, tree).cells...)
	}
}

func (r *resolver) inRange(tree *syntax.Expr) *Expr {
	above, below := OpGe, OpLe
	if tree.LoOpen {
		above = OpGt
	}
	if tree.HiOpen {
		below = OpLt
	}
	args := []value{r.numbers(tree.Args[0]), r.numbers(tree.Args[1]), r.numbers(tree.Args[2])}
	between := func(x []*Expr) *Expr { return And(r.compare(above, x[0], x[1]), r.compare(below, x[0], x[2])) }
	return And(r.elementwise(tree, args, between).cells...)
}

func (r *resolver) inSet(tree *syntax.Expr) *Expr {
	if isModeWord(tree.Args[0]) {
		found := Bool(false)
		for _, name := range tree.Args[1:] {
			found = Or(found, r.isMode(tree.Args[0], name))
		}
		return found
	}
	values := r.numbers(tree.Args[0])
	var members []*Expr
	for _, arg := range tree.Args[1:] {
		members = append(members, r.numbers(arg).cells...)
	}
	return And(r.elementwise(tree, []value{values}, func(x []*Expr) *Expr {
		found := Bool(false)
		r.spend(len(members))
		for _, member := range members {
			found = Or(found, r.compare(OpEq, x[0], member))
		}
		return found
	}).cells...)
}

// unequal says of arrays that some element differs.
func (r *resolver) unequal(tree *syntax.Expr) *Expr { return Or(r.relation(OpNe, tree).cells...) }

func isModeWord(tree *syntax.Expr) bool { return tree.Kind == syntax.Symbol && tree.Text == "mode" }

func (r *resolver) namesMode(tree *syntax.Expr) bool {
	e := r.entries[tree.Text]
	return e != nil && e.keyword == "mode" && tree.Kind == syntax.Name && tree.Args == nil && r.local(tree.Text) == nil
}

func (r *resolver) modeName(tree *syntax.Expr) *Expr {
	if r.namesMode(tree) {
		return Leaf(OpMode, r.entries[tree.Text].index, tree.Text)
	}
	var modes []string
	for _, m := range r.problem.Modes {
		modes = append(modes, m.Name)
	}
	r.fail(tree.Start(), text.Suggest(tree.Text, modes), "expected the name of a mode, found %s", tree.Token)
	return Bool(true)
}

func (r *resolver) isMode(word, name *syntax.Expr) *Expr {
	r.allow(word.Token, "mode", "the mode")
	r.memos.reads["mode"] = true
	if isModeWord(name) {
		return Bool(true)
	}
	return r.modeName(name)
}

// relation compares two values, element by element.
func (r *resolver) relation(op Op, tree *syntax.Expr) value {
	left, right := tree.Args[0], tree.Args[1]
	equality := op == OpEq || op == OpNe
	polar := func(f *Expr) *Expr {
		if op == OpNe {
			return Not(f)
		}
		return f
	}
	switch {
	case equality && isModeWord(left):
		return scalar(polar(r.isMode(left, right)))
	case equality && isModeWord(right):
		return scalar(polar(r.isMode(right, left)))
	case equality && r.namesMode(left) && r.namesMode(right):
		return scalar(polar(Bool(left.Text == right.Text)))
	}
	return r.elementwise(tree, []value{r.expr(left), r.expr(right)}, func(x []*Expr) *Expr {
		a, b := x[0], x[1]
		if !equality || !a.IsFormula() || r.isFlag(a) && !b.IsFormula() {
			return r.compare(op, r.asNumber(left, a), r.asNumber(right, b))
		}
		b = r.asFormula(right, b)
		return polar(Or(And(a, b), And(Not(a), Not(b))))
	})
}

func (r *resolver) quantifier(op Op, tree *syntax.Expr) *Expr {
	name := tree.Args[0]
	if r.source == r.problem.source || r.at != inCondition {
		return r.fail(tree.Offset, "", "%q is allowed only in a formula on the command line", tree.Text)
	}
	if name.Text == "pi" {
		return r.fail(name.Offset, "", `the name is already taken by the constant "pi"`)
	}
	r.refuseTaken(name.Token)
	v := Leaf(OpBound, r.bound, name.Text)
	r.locals, r.bound = &local{name: name.Text, value: scalar(v), outer: r.locals}, r.bound+1
	body := r.condition(tree.Args[1])
	r.locals, r.bound = r.locals.outer, r.bound-1
	return Apply(op, v, body)
}
