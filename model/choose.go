package model

import (
	"slices"

	"sdsynth/internal/firmware"
	"sdsynth/model/internal/syntax"
)

// This file resolves a value that depends on a test. The core has no operator for that, so it becomes
// statements where there can be any, cases of the enclosing comparison in a condition, and arithmetic elsewhere.

// fork is a choice that the enclosing comparison has yet to split on.
// A bound variable with a negative index stands for it. All its parts are defined everywhere.
type fork struct{ test, then, otherwise *Expr }

// choose evaluates only the side that the test takes.
func (r *resolver) choose(tree *syntax.Expr, test *Expr, then, otherwise func() value) value {
	switch {
	case test.Op == OpTrue:
		return then()
	case test.Op == OpFalse:
		return otherwise()
	case r.at == inFlow:
		r.refuseJump(tree.Offset, test)
	}
	var a, b value
	s := conditional(test, r.branch(func() { a = then() }), r.branch(func() { b = otherwise() }))
	var flag *Expr
	result := r.elementwise(tree, []value{a, b}, func(sides []*Expr) *Expr {
		x, y := sides[0], sides[1]
		if x.IsFormula() != y.IsFormula() {
			x, y = r.asNumber(tree, x), r.asNumber(tree, y)
		}
		switch moves := r.at == inFlow && (r.mover(x) != nil || r.mover(y) != nil); {
		case r.out == nil || moves && x.IsFormula():
			return r.chooseInline(tree, fork{test, x, y})
		case moves && flag == nil:
			flag = r.helper("taken")
			s.Then, s.Else = append(s.Then, assignment(flag, one)...), append(s.Else, assignment(flag, zero)...)
			fallthrough
		case moves:
			return blend(flag, x, y)
		}
		v := r.helper("choice")
		r.spans[v.Name] = firmware.Hull(r.rangeOf(x), r.rangeOf(y))
		s.Then, s.Else = append(s.Then, store(v, x)...), append(s.Else, store(v, y)...)
		return r.standIn(v, x)
	})
	if r.out != nil {
		r.emit(s)
	}
	return result
}

// chooseNumber is choose for single values.
func (r *resolver) chooseNumber(tree *syntax.Expr, test *Expr, then, otherwise func() *Expr) *Expr {
	return r.choose(tree, test, func() value { return scalar(then()) }, func() value { return scalar(otherwise()) }).cells[0]
}

func (r *resolver) chooseInline(tree *syntax.Expr, f fork) *Expr {
	switch partial := f.then.partial || f.otherwise.partial; {
	case f.then.IsFormula() && partial:
		flag := r.flagFor(tree.Offset, f.test)
		f.then, f.otherwise = definedUnless(flag, f.then), definedUnless(minus(one, flag), f.otherwise)
		fallthrough
	case f.then.IsFormula():
		return Or(And(f.test, f.then), And(Not(f.test), f.otherwise))
	case partial || f.test.partial || r.at == inConstant:
		return blend(r.flagFor(tree.Offset, f.test), f.then, f.otherwise)
	}
	r.forks = append(r.forks, f)
	return Leaf(OpBound, -len(r.forks), "choice")
}

// flagFor is indicator, for a test that may be of another kind.
func (r *resolver) flagFor(offset int, test *Expr) *Expr {
	if test.Uses(OpSensor, OpMode, OpExists, OpForall) {
		return r.fail(offset, "compute it in the controller", "here, a choice that bears on whether a value is defined needs a test on numbers")
	}
	return indicator(test)
}

// compare returns a comparison, with a case for each side of the choices in it.
func (r *resolver) compare(op Op, a, b *Expr) *Expr { return r.split(Apply(op, a, b)) }

func (r *resolver) split(f *Expr) *Expr {
	var found *Expr
	if len(r.forks) > 0 && r.err == nil {
		r.spend(f.size)
		f.Walk(func(x *Expr) {
			if x.Op == OpBound && x.Index < 0 {
				found = x
			}
		})
	}
	if found == nil {
		return f
	}
	side := func(value *Expr) *Expr {
		return r.split(r.checked(0, f.Rewrite(func(x *Expr) *Expr {
			if x.Op == OpBound && x.Index == found.Index {
				return value
			}
			return nil
		})))
	}
	choice := r.forks[-1-found.Index]
	// A case that does not apply would still have to be defined.
	if inDomain(f, found) {
		return side(blend(r.flagFor(r.latest, choice.test), choice.then, choice.otherwise))
	}
	return r.checked(0, Or(And(choice.test, side(choice.then)), And(Not(choice.test), side(choice.otherwise))))
}

// inDomain reports whether a leaf bears on where f is defined.
func inDomain(f, leaf *Expr) bool {
	if !f.partial {
		return false
	}
	own := f.domain()
	return own != nil && own.Mentions(leaf) || slices.ContainsFunc(f.Args, func(arg *Expr) bool { return inDomain(arg, leaf) })
}

// blend returns a where the flag is 1, and b where it is 0.
func blend(flag, a, b *Expr) *Expr {
	other := minus(one, flag)
	return plus(times(flag, definedUnless(flag, a)), times(other, definedUnless(other, b)))
}

// definedUnless returns what equals x where a flag is 1, and is defined where it is 0. Every domain has 1 in it.
func definedUnless(flag, x *Expr) *Expr {
	if !x.partial || len(x.Args) == 0 {
		return x
	}
	args := slices.Clone(x.Args)
	for i, arg := range args {
		args[i] = definedUnless(flag, arg)
	}
	if x.domain() != nil {
		replaceUnless(flag, x.Op, args)
	}
	return Apply(x.Op, args...)
}

// replaceUnless makes the argument on which an operator has a domain 1 where a flag is 0.
func replaceUnless(flag *Expr, op Op, args []*Expr) {
	operand := &args[0]
	if op == OpDiv {
		operand = &args[1]
	}
	*operand = plus(times(flag, *operand), minus(one, flag))
}

// indicator returns 1 where a formula on numbers holds, and 0 elsewhere.
func indicator(f *Expr) *Expr {
	switch f.Op {
	case OpTrue, OpFalse:
		return bit(f.Op == OpTrue)
	case OpNot:
		return minus(one, indicator(f.Args[0]))
	case OpAnd:
		return Apply(OpMin, indicator(f.Args[0]), indicator(f.Args[1]))
	case OpOr:
		return Apply(OpMax, indicator(f.Args[0]), indicator(f.Args[1]))
	case OpLt, OpGt, OpNe:
		return minus(one, indicator(newNode(f.Op.Negated(), f.Args)))
	}
	lead := minus(f.Args[0], f.Args[1])
	switch f.Op {
	case OpLe:
		lead = Apply(OpNeg, lead)
	case OpEq:
		lead = Apply(OpNeg, Apply(OpAbs, lead))
	}
	return clamp(plus(Apply(OpFloor, lead), one), zero, one)
}
