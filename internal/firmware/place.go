package firmware

import (
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

const (
	strayPointer = "a pointer is null, or outside its object"
	typePunning  = "this uses memory as another type than it has, which is not supported"
)

// placeOf evaluates an expression that stands for something in memory.
func (m *machine) placeOf(e cc.ExpressionNode) place {
	switch x := e.(type) {
	case *cc.ExpressionList:
		if x.ExpressionList == nil {
			return m.placeOf(x.AssignmentExpression)
		}
	case *cc.PrimaryExpression:
		switch x.Case {
		case cc.PrimaryExpressionIdent:
			return m.named(x).place()
		case cc.PrimaryExpressionExpr:
			return m.placeOf(x.ExpressionList)
		case cc.PrimaryExpressionString:
			return m.stringObject(x).place()
		}
	case *cc.UnaryExpression:
		if x.Case == cc.UnaryExpressionDeref {
			return m.pointee(x, m.evaluate(x.CastExpression))
		}
	case *cc.PostfixExpression:
		switch x.Case {
		case cc.PostfixExpressionIndex:
			return m.element(x, 0)
		case cc.PostfixExpressionSelect:
			return m.fieldOf(x, place(m.evaluate(x.PostfixExpression)))
		case cc.PostfixExpressionPSelect:
			return m.fieldOf(x, m.pointee(x, m.evaluate(x.PostfixExpression)))
		case cc.PostfixExpressionComplit:
			o := m.local(x, "literal", m.typeOf(x, x.TypeName.Type()))
			m.initialise(o, &cc.Initializer{Case: cc.InitializerInitList, InitializerList: x.InitializerList, Token: x.Token})
			return o.place()
		}
	}
	m.refuse(e, "this expression is not supported here")
	return place{}
}

// addressOf allows the element one past an array's end.
func (m *machine) addressOf(e cc.ExpressionNode) place {
	if x, isPostfix := bare(e).(*cc.PostfixExpression); isPostfix && x.Case == cc.PostfixExpressionIndex {
		return m.element(x, 1)
	}
	return m.placeOf(e)
}

func (m *machine) named(e *cc.PrimaryExpression) *object {
	name, f := e.Token.SrcStr(), m.frame
	declarator, isDeclarator := e.ResolvedTo().(*cc.Declarator)
	switch {
	case f.locals[declarator] != nil:
		return f.locals[declarator]
	case m.statics[declarator] != nil:
		return m.objectOf(m.statics[declarator])
	case f.parameters[name] != nil && (!isDeclarator || !declarator.IsExtern()):
		return f.parameters[name]
	}
	d := m.resolve(f.unit, name)
	if d == nil {
		m.refuse(e, "%s is not defined in any imported file", name)
	}
	o := m.objectOf(d)
	if isDeclarator && o.typ.isNumber() {
		if own := m.typeOf(e, declarator.Type()); !own.isLike(o.typ) || own.signed != o.typ.signed {
			m.refuse(e, "%s has another type where it is defined, at %s", name, m.where(d.declarator))
		}
	}
	return o
}

func (m *machine) pointee(at cc.Node, pointer value) place {
	if pointer.typ.kind != pointerKind {
		m.refuse(at, "expected a pointer")
	}
	// With an offset added, null could pass for an address.
	m.check(at, compare("!=", pointer.Expr, integer(0)), strayPointer)
	return place{pointer.Expr, m.targetOf(at, pointer.typ), pointer.targets}
}

func (m *machine) fieldOf(e *cc.PostfixExpression, whole place) place {
	f, way := whole.typ.member(e.Token2.SrcStr())
	if way == nil {
		m.refuse(e, "there is no field %s", e.Token2.SrcStr())
	}
	return whole.offset(f)
}

// element checks an index against the length of its array, if that is known, with some to spare. Otherwise the pointer's own region does.
func (m *machine) element(e *cc.PostfixExpression, spare int) place {
	base, index := e.PostfixExpression, e.ExpressionList
	if cc.IsIntegerType(base.Type()) {
		base, index = index, base
	}
	first := m.evaluate(base)
	array := m.keep(first)
	i := m.integerValue(index)
	if length := first.typ.decayed; length > 0 {
		allowed := span{zero, num.Int(int64(length - 1 + spare))}
		i.Expr = m.share(i.Expr)
		m.check(&e.Token, inSpan(i.Expr, allowed), "an index is out of bounds")
		i.Expr = i.narrowed(allowed)
	}
	return m.pointee(e, m.advance(e, array(), i.Expr))
}

// advance moves a pointer by some elements.
func (m *machine) advance(at cc.Node, pointer value, elements *Expr) value {
	t := m.pointee(at, pointer).typ
	if t.cells == 0 || t.kind == functionKind {
		m.refuse(at, "arithmetic on this pointer is not supported")
	}
	m.refuseBytes(at, pointer, t)
	moved := multiply(elements, integer(t.cells))
	if len(pointer.targets) > 1 {
		// It must not pass from one of its objects into another.
		stays := truth(false)
		for _, r := range pointer.targets {
			stays = or(stays, and(inSpan(pointer.Expr, r.withEnd()), inSpan(add(pointer.Expr, moved), r.withEnd())))
		}
		m.check(at, stays, strayPointer)
	}
	if pointer.IsConstant() {
		return value{add(moved, pointer.Expr), pointerTo(t), pointer.targets}
	}
	return value{add(pointer.Expr, moved), pointerTo(t), pointer.targets}
}

// refuseBytes fails if a pointer would step through memory of another type, as addresses here are not in bytes.
func (m *machine) refuseBytes(at cc.Node, pointer value, t *ctype) {
	for _, r := range pointer.targets {
		if !r.typ.contains(t) {
			m.refuse(at, typePunning)
		}
	}
}

// recast returns the regions of a pointer that becomes one to another type.
func (m *machine) recast(at cc.Node, x value, to *ctype) []region {
	if x.targets == nil {
		return nil
	}
	from, target, regions := m.targetOf(at, x.typ), m.targetOf(at, to), slices.Clone(x.targets)
	for i, r := range regions {
		switch {
		case r.end-r.first < target.cells && target.kind == structKind:
			regions[i] = r.place().targets[0] // from a struct's first member back to the struct
		case target.isNumber() && !from.isNumber() && r.cells != nil:
			if slices.ContainsFunc(r.cells[r.first-r.base:r.end-r.base], func(v *Var) bool { return !v.typ.isLike(target) }) {
				m.refuse(at, typePunning)
			}
		}
	}
	return regions
}
