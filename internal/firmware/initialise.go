package firmware

import "modernc.org/cc/v4"

// initialise gives an object its start. What the initialiser leaves out is 0.
func (m *machine) initialise(o *object, init *cc.Initializer) {
	if init.Case == cc.InitializerInitList || o.typ.kind == arrayKind {
		m.clear(init, o.place())
	}
	m.fill(o.place(), init)
}

func (m *machine) clear(at cc.Node, p place) {
	p.typ.scalars(0, func(part field) { m.assign(at, p.offset(part), value{Expr: integer(0), typ: intType}) })
}

// cursor stands at a part of an aggregate.
type cursor struct {
	place
	part int
}

func (c cursor) current() place { return c.offset(c.typ.part(c.part)) }

func (m *machine) fill(p place, init *cc.Initializer) {
	list := init.InitializerList
	switch {
	case init.Case == cc.InitializerExpr:
		// A cursor needs an aggregate to stand in.
		wrapper := &ctype{kind: structKind, fields: []field{{typ: p.typ}}}
		m.fillOne([]cursor{{place{p.Expr, wrapper, p.targets}, 0}}, init)
		return
	case list != nil && (p.typ.isScalar() || p.typ.kind == arrayKind && p.typ.elem.bits == 8 && isString(list.Initializer)):
		m.fill(p, list.Initializer)
		return
	}
	for stack := []cursor{{p, 0}}; list != nil; list = list.InitializerList {
		if list.Designation != nil {
			stack = m.designate(p, list.Designation.DesignatorList)
		}
		switch top := stack[len(stack)-1]; {
		case top.part >= top.typ.parts():
			m.refuse(list.Initializer, "the initialiser has too many items")
		case list.Initializer.Case == cc.InitializerInitList:
			m.clear(list.Initializer, top.current())
			m.fill(top.current(), list.Initializer)
		default:
			stack = m.fillOne(stack, list.Initializer)
		}
		stack = nextPart(stack)
	}
}

// nextPart moves the innermost cursor on, and leaves each inner aggregate that is then full.
func nextPart(stack []cursor) []cursor {
	for {
		top := &stack[len(stack)-1]
		top.part++
		if len(stack) == 1 || top.part != top.typ.parts() {
			return stack
		}
		stack = stack[:len(stack)-1]
	}
}

func isString(init *cc.Initializer) bool {
	literal, isPrimary := init.AssignmentExpression.(*cc.PrimaryExpression)
	return isPrimary && literal.Case == cc.PrimaryExpressionString
}

// fillOne stores an expression. It goes down into the aggregates whose braces have been left out.
func (m *machine) fillOne(stack []cursor, init *cc.Initializer) []cursor {
	x := m.evaluate(init.AssignmentExpression)
	for {
		p := stack[len(stack)-1].current()
		switch t := p.typ; {
		case t.kind == arrayKind && t.elem.bits == 8 && isString(init):
			for i, v := range x.targets[0].cells[:min(t.length, len(x.targets[0].cells))] {
				m.assign(init, p.offset(t.part(i)), m.get(init, v))
			}
			return stack
		case t.isScalar(), t.kind == structKind && x.typ.kind == structKind && t.source.IsCompatible(x.typ.source):
			m.assign(init, p, x)
			return stack
		case t.parts() == 0:
			m.refuse(init, "the initialiser has too many items")
		}
		stack = append(stack, cursor{p, 0})
	}
}

// designate returns the cursors that lead to a part.
func (m *machine) designate(p place, list *cc.DesignatorList) (stack []cursor) {
	for ; list != nil; list = list.DesignatorList {
		var way []int
		switch d := list.Designator; {
		case d.Case == cc.DesignatorField:
			_, way = p.typ.member(d.Token2.SrcStr())
		case d.Case == cc.DesignatorIndex && p.typ.kind == arrayKind:
			if i, _ := m.constant(d.ConstantExpression, longType).Value.Whole(); 0 <= i && i < int64(p.typ.length) {
				way = []int{int(i)}
			}
		}
		if way == nil {
			m.refuse(list.Designator, "this designator is not supported, or names no part")
		}
		for _, part := range way {
			stack = append(stack, cursor{p, part})
			p = stack[len(stack)-1].current()
		}
	}
	return stack
}
