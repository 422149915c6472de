package firmware

import (
	"maps"
	"strings"

	"modernc.org/cc/v4"
)

// maxExprSize is the number of nodes above which a value goes into a temporary.
const maxExprSize = 200

// evaluate runs an expression. A comparison's value is a condition, until scalar makes that 0 or 1.
func (m *machine) evaluate(e cc.ExpressionNode) value {
	m.spend(e, nodeCost)
	switch x := e.(type) {
	case *cc.ConstantExpression:
		return m.evaluate(x.ConditionalExpression)
	case *cc.ExpressionList:
		for ; x.ExpressionList != nil; x = x.ExpressionList {
			m.evaluate(x.AssignmentExpression)
		}
		return m.evaluate(x.AssignmentExpression)
	case *cc.AssignmentExpression:
		return m.assignment(x)
	case *cc.ConditionalExpression:
		return m.conditional(x)
	case *cc.LogicalOrExpression:
		return m.logical(false, x.LogicalOrExpression, x.LogicalAndExpression)
	case *cc.LogicalAndExpression:
		return m.logical(true, x.LogicalAndExpression, x.InclusiveOrExpression)
	case *cc.InclusiveOrExpression:
		return m.binary(&x.Token, x.InclusiveOrExpression, x.ExclusiveOrExpression)
	case *cc.ExclusiveOrExpression:
		return m.binary(&x.Token, x.ExclusiveOrExpression, x.AndExpression)
	case *cc.AndExpression:
		return m.binary(&x.Token, x.AndExpression, x.EqualityExpression)
	case *cc.EqualityExpression:
		return m.binary(&x.Token, x.EqualityExpression, x.RelationalExpression)
	case *cc.RelationalExpression:
		return m.binary(&x.Token, x.RelationalExpression, x.ShiftExpression)
	case *cc.ShiftExpression:
		return m.binary(&x.Token, x.ShiftExpression, x.AdditiveExpression)
	case *cc.AdditiveExpression:
		return m.binary(&x.Token, x.AdditiveExpression, x.MultiplicativeExpression)
	case *cc.MultiplicativeExpression:
		return m.binary(&x.Token, x.MultiplicativeExpression, x.CastExpression)
	case *cc.CastExpression:
		if x.TypeName.Type().Kind() == cc.Void {
			m.discard(x.CastExpression)
			return value{typ: voidType}
		}
		return m.convert(x, m.evaluate(x.CastExpression), m.typeOf(x, x.TypeName.Type()))
	case *cc.UnaryExpression:
		return m.unary(x)
	case *cc.PostfixExpression:
		return m.postfix(x)
	case *cc.PrimaryExpression:
		return m.primary(x)
	}
	m.refuse(e, "this expression is not supported")
	return value{}
}

// discard runs an expression whose value is not used, and so need not exist.
func (m *machine) discard(e cc.ExpressionNode) {
	e = bare(e)
	if _, isName := e.(*cc.PrimaryExpression); !isName {
		m.discarded[e] = true
		m.evaluate(e)
	}
}

// scalar returns a number or a pointer.
func (m *machine) scalar(at cc.Node, x value) value {
	switch {
	case !x.typ.isScalar():
		m.refuse(at, "expected a number or a pointer")
	case x.isCondition():
		x.Expr = m.choose(x.Expr, integer(1), integer(0))
	case x.size > maxExprSize:
		x.Expr = m.share(x.Expr)
	}
	return x
}

func (m *machine) integerValue(e cc.ExpressionNode) value {
	x := m.scalar(e, m.evaluate(e))
	if x.typ.kind != integerKind {
		m.refuse(e, "expected an integer")
	}
	return x
}

// constant evaluates an expression that C requires to be one.
func (m *machine) constant(e cc.ExpressionNode, t *ctype) value {
	static := m.staticMachine(m.frame.unit)
	x := static.convert(e, static.evaluate(e), t)
	if !x.IsConstant() {
		m.refuse(e, "expected a constant")
	}
	return x
}

func (m *machine) condition(e cc.ExpressionNode) *Expr { return m.isTrue(e, m.evaluate(e)) }

func (m *machine) isTrue(at cc.Node, x value) *Expr {
	if x.typ.isScalar() && x.isCondition() {
		return x.Expr
	}
	return compare("!=", m.scalar(at, x).Expr, integer(0))
}

// logical makes one condition of both sides, unless the second needs statements, which may run only if it is evaluated.
func (m *machine) logical(both bool, left, right cc.ExpressionNode) value {
	first := m.condition(left)
	goesOn := first
	if !both {
		goesOn = not(first)
	}
	switch {
	case goesOn.is(zero):
		return value{Expr: first, typ: intType}
	case goesOn.is(one):
		return value{Expr: m.condition(right), typ: intType}
	}
	// A look at the second side could double the work at each level, so it is evaluated once, where it would run.
	outer, second := m.strand, truth(false)
	*m.work += len(m.facts)
	m.strand = strand{&Block{}, maps.Clone(m.facts)}
	start := m.out
	if !m.assume(m.facts, goesOn) {
		m.strand = outer
		return value{Expr: truth(!both), typ: intType}
	}
	m.attempt(func() { second = m.condition(right) })
	inner := m.strand
	m.strand = outer
	switch {
	case len(start.Stmts) == 0 && both:
		return value{Expr: and(first, second), typ: intType}
	case len(start.Stmts) == 0:
		return value{Expr: or(first, second), typ: intType}
	}
	result := &Var{Name: "holds", typ: intType}
	if inner.facts != nil {
		inner.out.Stmts = append(inner.out.Stmts, &Stmt{Value: second, Then: setFlag(result, true), Else: setFlag(result, false)})
		m.absorb(inner.facts)
	}
	m.emit(&Stmt{Value: goesOn, Then: start, Else: setFlag(result, !both)})
	return value{Expr: isRaised(result), typ: intType}
}

func (m *machine) conditional(e *cc.ConditionalExpression) value {
	t, test := m.choiceType(e), m.test(e.LogicalOrExpression)
	if t.kind == voidKind {
		m.branch(test, func() { m.evaluate(e.ExpressionList) }, func() { m.evaluate(e.ConditionalExpression) })
		m.goOn()
		return value{typ: t}
	}
	result := m.local(e, "choice", t)
	side := func(e cc.ExpressionNode) func() { return func() { m.assign(e, result.place(), m.evaluate(e)) } }
	m.branch(test, side(e.ExpressionList), side(e.ConditionalExpression))
	m.goOn()
	x := m.load(e, result.place())
	if t.isScalar() {
		m.forget(result.cells)
	}
	return x
}

func (m *machine) assignment(e *cc.AssignmentExpression) value {
	x := m.evaluate(e.AssignmentExpression)
	operand := m.keep(x)
	p := m.placeOf(e.UnaryExpression)
	x = operand()
	if e.Case != cc.AssignmentExpressionAssign {
		x = m.operate(&e.Token, strings.TrimSuffix(e.Token.SrcStr(), "="), m.load(e, p), x)
	}
	return m.assign(&e.Token, p, x)
}

func (m *machine) binary(op *cc.Token, left, right cc.ExpressionNode) value {
	first := m.keep(m.evaluate(left))
	second := m.evaluate(right)
	return m.operate(op, op.SrcStr(), first(), second)
}

// increment returns the value before, and that after.
func (m *machine) increment(op *cc.Token, e cc.ExpressionNode) (before, after value) {
	p := m.placeOf(e)
	x := m.load(e, p)
	old, operator := m.keep(x), op.SrcStr()[:1]
	after = m.assign(op, p, m.operate(op, operator, x, value{Expr: integer(1), typ: intType}))
	before = old()
	if x.Var != nil && before.Var != x.Var && x.Var.typ.kind == integerKind {
		step := Apply(operator, integer(0), integer(1))
		before.Var.counter = &counter{Var: x.Var, step: step.Value, counted: x.Var.stamp}
	}
	return before, after
}

func (m *machine) unary(e *cc.UnaryExpression) value {
	switch e.Case {
	case cc.UnaryExpressionInc, cc.UnaryExpressionDec:
		_, after := m.increment(&e.Token, e.UnaryExpression)
		return after
	case cc.UnaryExpressionAddrof:
		p := m.addressOf(e.CastExpression)
		return value{p.Expr, pointerTo(p.typ), p.targets}
	case cc.UnaryExpressionDeref:
		return m.load(e, m.placeOf(e))
	case cc.UnaryExpressionNot:
		return value{Expr: not(m.condition(e.CastExpression)), typ: intType}
	case cc.UnaryExpressionPlus, cc.UnaryExpressionMinus:
		return m.operate(&e.Token, e.Token.SrcStr(), value{Expr: integer(0), typ: intType}, m.evaluate(e.CastExpression))
	case cc.UnaryExpressionCpl:
		x := m.integerValue(e.CastExpression)
		t := x.typ.promoted()
		// The ends of a type add up to the number that has all bits set.
		return value{Expr: subtract(Number(t.span().lo.Add(t.span().hi)), x.Expr), typ: t}
	case cc.UnaryExpressionSizeofExpr, cc.UnaryExpressionSizeofType, cc.UnaryExpressionAlignofExpr, cc.UnaryExpressionAlignofType:
		if m.shelf.packs && measuresStruct(e) {
			m.refuse(e, "the size of a struct is not known in a program that packs some")
		}
		return value{Expr: m.folded(e, e.Value()), typ: sizeType}
	}
	m.refuse(e, "this extension of C is not supported")
	return value{}
}

func (m *machine) postfix(e *cc.PostfixExpression) value {
	switch e.Case {
	case cc.PostfixExpressionInc, cc.PostfixExpressionDec:
		before, _ := m.increment(&e.Token, e.PostfixExpression)
		return before
	case cc.PostfixExpressionCall:
		return m.call(e)
	}
	return m.load(e, m.placeOf(e))
}

func (m *machine) primary(e *cc.PrimaryExpression) value {
	switch e.Case {
	case cc.PrimaryExpressionExpr:
		return m.evaluate(e.ExpressionList)
	case cc.PrimaryExpressionInt:
		return m.integerLiteral(e)
	case cc.PrimaryExpressionFloat:
		return m.realLiteral(e)
	case cc.PrimaryExpressionChar:
		return m.character(e)
	}
	if enumerator, found := e.ResolvedTo().(*cc.Enumerator); found {
		return m.enumerator(e, enumerator)
	}
	return m.load(e, m.placeOf(e))
}
