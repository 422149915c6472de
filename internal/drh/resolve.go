package drh

import (
	"maps"
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// resolved parses and resolves a formula or a number.
func (p *parser) resolved(formula bool) *model.Expr {
	offset := p.token.offset
	e := p.typed(p.expr(), nil, formula)
	p.parts = append(p.parts, part{e, offset, p.token.offset})
	if !p.inReset && e.Uses(model.OpInput) {
		p.fail(offset, "", "a primed variable can stand only in a reset")
	}
	return e
}

func (p *parser) typed(n *node, args map[string]*model.Expr, formula bool) *model.Expr {
	e := p.resolve(n, args)
	if e.IsFormula() == formula {
		return e
	}
	if formula {
		p.fail(n.offset, "", "expected a formula, found a number")
		return model.Bool(true)
	}
	p.fail(n.offset, "", "expected a number, found a formula")
	return whole(1)
}

// resolve expands macros and looks up names. The arguments are those of the macro that n is in.
func (p *parser) resolve(n *node, args map[string]*model.Expr) *model.Expr {
	p.work++
	e := p.build(n, args)
	if p.work > maxWork {
		p.refuse(n.offset, tooManyParts, maxWork)
		return whole(1)
	}
	return e
}

func (p *parser) build(n *node, args map[string]*model.Expr) *model.Expr {
	switch {
	case p.err != nil:
		return whole(1)
	case n.kind == numeral:
		value, err := num.Parse(n.text)
		if err != nil {
			p.fail(n.offset, "", "%v", err)
		}
		return p.counted(model.Number(value))
	case n.text == "and" || n.text == "or" || n.text == "not":
		return p.connective(n, args)
	case n.text == "'":
		x := p.resolve(n.args[0], args)
		if x.Op != model.OpState {
			p.fail(n.offset, "", "only a variable can be primed")
			return x
		}
		return p.Next(x.Index)
	case n.kind == word && n.args == nil && args[n.text] != nil:
		return p.counted(args[n.text])
	case n.kind == word && p.macros[n.text] != nil:
		return p.expand(n, args)
	case n.kind == word && n.args == nil:
		e := p.named(n.token)
		if passed := p.enclosing[n.text]; passed != nil && !sameExpr(passed, e) {
			p.warn(n.offset, "%s is not the parameter of the macro that uses this one, as with dReach -d; "+
				"plain dReach may take it for that", n.text)
		}
		return e
	}
	operands := make([]*model.Expr, len(n.args))
	for i, arg := range n.args {
		operands[i] = p.typed(arg, args, false)
	}
	if n.kind == word && functions[n.text] == 0 {
		p.fail(n.offset, text.Suggest(n.text, slices.Sorted(maps.Keys(functions))), "%q is not a function", n.text)
	} else if n.kind == word && functions[n.text] != len(operands) {
		p.fail(n.offset, "", "%s takes %d arguments", n.text, functions[n.text])
	}
	if p.err != nil {
		return whole(1)
	}
	return p.operation(n, operands)
}

// counted books one more copy of an expression. A long number counts as many parts.
func (p *parser) counted(e *model.Expr) *model.Expr {
	e.Walk(func(x *model.Expr) { p.work += 1 + x.Value.Bits()/blockBits*partsPerBlock })
	return e
}

func (p *parser) connective(n *node, args map[string]*model.Expr) *model.Expr {
	parts := make([]*model.Expr, len(n.args))
	for i, arg := range n.args {
		parts[i] = p.typed(arg, args, true)
	}
	switch {
	case n.text == "and":
		return p.joined(model.And, parts, writtenTrue, writtenFalse)
	case n.text == "or":
		return p.joined(model.Or, parts, writtenFalse, writtenTrue)
	case len(parts) == 0:
		p.fail(n.offset, "", `"not" needs a formula`)
	}
	return model.Not(model.And(parts...))
}

// The words true and false, as opposed to comparisons that come out so.
var writtenTrue, writtenFalse = model.Leaf(model.OpTrue, 0, ""), model.Leaf(model.OpFalse, 0, "")

// joined returns a conjunction or a disjunction. dReach folds the words true and
// false away before it collects the variables of a reset, but it evaluates nothing.
func (p *parser) joined(join func(...*model.Expr) *model.Expr, parts []*model.Expr, neutral, decisive *model.Expr) *model.Expr {
	if !p.inReset {
		return join(parts...)
	}
	parts = slices.DeleteFunc(parts, func(part *model.Expr) bool { return part == neutral })
	switch {
	case slices.Contains(parts, decisive):
		return decisive
	case len(parts) == 0:
		return neutral
	}
	return p.mentioning(join(parts...), parts)
}

// mentioning puts back into a reset the variables that a constant part has
// made drop out, because a reset frees those that it mentions and keeps the others.
func (p *parser) mentioning(f *model.Expr, parts []*model.Expr) *model.Expr {
	if !slices.ContainsFunc(parts, func(part *model.Expr) bool { return len(part.Args) == 0 }) {
		return f
	}
	join, relation := model.And, model.OpLe
	if f.Op == model.OpFalse {
		join, relation = model.Or, model.OpLt
	}
	for i := range p.Vars {
		mentions := func(e *model.Expr) bool { return e.Mentions(p.Now(i)) || e.Mentions(p.Next(i)) }
		if !mentions(f) && slices.ContainsFunc(parts, mentions) {
			f = join(f, model.Apply(relation, p.Now(i), p.Now(i)))
		}
	}
	return f
}

func (p *parser) expand(n *node, outer map[string]*model.Expr) *model.Expr {
	defer p.nest()()
	m, args := p.macros[n.text], map[string]*model.Expr{}
	if len(n.args) != len(m.params) {
		p.fail(n.offset, "", "the macro %s takes %d arguments", n.text, len(m.params))
		return whole(1)
	}
	for i, param := range m.params {
		args[param] = p.resolve(n.args[i], outer)
	}
	if m.setting != nil {
		return p.counted(m.setting)
	}
	if m.active {
		p.fail(n.offset, "", "the macro %s refers to itself", n.text)
	}
	m.active = true
	defer func() { m.active = false }()
	if m.params != nil {
		before := p.enclosing
		p.enclosing = args
		defer func() { p.enclosing = before }()
	}
	return p.resolve(m.body, args)
}

func (p *parser) names() []string {
	names := slices.Concat(slices.Sorted(maps.Keys(p.macros)), slices.Sorted(maps.Keys(p.constants)))
	for _, v := range p.Vars {
		names = append(names, v.Name)
	}
	return names
}

func (p *parser) named(name token) *model.Expr {
	switch i := p.variable(name.text); {
	case i >= 0:
		return p.Now(i)
	case p.constants[name.text] != nil:
		return p.counted(p.constants[name.text])
	case name.text == "true":
		return writtenTrue
	case name.text == "false":
		return writtenFalse
	case name.text == "time":
		p.fail(name.offset, "use a variable whose d/dt is 1", `"time" only bounds the flows, and cannot be used in an expression`)
	default:
		p.fail(name.offset, text.Suggest(name.text, p.names()), "%q is not declared", name.text)
	}
	return whole(1)
}

// operation applies an operator. The functions that .sds lacks are written in those that it has.
func (p *parser) operation(n *node, args []*model.Expr) *model.Expr {
	apply, a, b := model.Apply, args[0], args[len(args)-1]
	switch n.text {
	case "+":
		if len(args) == 1 {
			return a
		}
	case "-":
		if len(args) == 1 {
			return apply(model.OpNeg, a)
		}
	case "sinh", "cosh":
		op := model.OpAdd
		if n.text == "sinh" {
			op = model.OpSub
		}
		rising, falling := apply(model.OpExp, a), apply(model.OpExp, apply(model.OpNeg, p.counted(a)))
		return apply(model.OpDiv, apply(op, rising, falling), whole(2))
	case "asin", "acos":
		side := apply(model.OpSqrt, apply(model.OpSub, whole(1), apply(model.OpPow, p.counted(a), whole(2))))
		half := apply(model.OpAtan, apply(model.OpDiv, a, apply(model.OpAdd, whole(1), side)))
		if n.text == "acos" {
			half = apply(model.OpSub, apply(model.OpAtan, whole(1)), half)
		}
		return apply(model.OpMul, whole(2), half)
	case "atan2":
		if !p.positive(b) {
			p.refuse(n.offset, "atan2 is supported only where its second argument is sure to be positive")
		}
		return apply(model.OpAtan, apply(model.OpDiv, a, b))
	case "^", "pow":
		if !b.IsConstant() {
			if !p.positive(a) {
				p.refuse(n.offset, "an exponent that varies is supported only where the base is sure to be positive")
			}
			return apply(model.OpExp, apply(model.OpMul, b, apply(model.OpLog, a)))
		}
		if !(math.Abs(b.Estimate(nil)) <= maxExponent) {
			p.refuse(n.offset, "an exponent must be between -%d and %d", maxExponent, maxExponent)
		}
	}
	e := apply(operators[n.text], args...)
	switch {
	case e.Op == model.OpNumber:
		p.counted(e)
	case e.IsFormula():
	case isUndefined(e):
		p.refuse(n.offset, "this is undefined")
	case a.Op == model.OpNumber && b.Op == model.OpNumber && !e.IsTranscendental():
		p.refuse(n.offset, "this number is too long")
	}
	return e
}

// isUndefined reports that a numeral is outside the domain of e's own operator.
func isUndefined(e *model.Expr) bool {
	args := slices.Clone(e.Args)
	for i, arg := range args {
		if arg.Op != model.OpNumber && (e.Op != model.OpPow || i == 0) {
			args[i] = model.Leaf(model.OpTime, 0, "") // it has been looked at
		}
	}
	return model.Apply(e.Op, args...).Defined().Op == model.OpFalse
}

// positive uses the declared ranges, except within a flow, where they need not hold.
func (p *parser) positive(e *model.Expr) bool {
	env := p.ranges()
	for i := 0; p.inFlow && i < len(env.States); i++ {
		env.States[i] = interval.Entire(0)
	}
	return env.Holds(model.Apply(model.OpGt, e, whole(0))) == ode.True
}
