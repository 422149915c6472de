package firmware

import (
	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// convert is a cast.
func (m *machine) convert(at cc.Node, x value, to *ctype) value {
	switch {
	case to.kind == voidKind:
		return value{typ: to}
	case to.kind == structKind && x.typ.kind == structKind:
		return x
	case to.isBool && !x.typ.isBool:
		return m.scalar(at, value{Expr: m.isTrue(at, x), typ: to})
	}
	x = m.scalar(at, x)
	switch {
	case !to.isScalar():
		m.refuse(at, "this conversion is not supported")
	case to.kind == pointerKind && (x.typ.kind == pointerKind || x.is(zero)):
		return value{x.Expr, to, m.recast(at, x, to)}
	case to.kind == pointerKind || x.typ.kind == pointerKind:
		m.refuse(at, "an address cannot be used as a number, nor a number as an address; give a register a variable")
	case to.kind == integerKind && x.typ.kind == realKind:
		limits, real := to.span(), m.share(x.Expr)
		fits := and(compare(">", real, Number(limits.lo.Sub(one))), compare("<", real, Number(limits.hi.Add(one))))
		m.check(at, fits, "a number is outside the range of the integer that it is converted to")
		x.Expr = m.truncate(real.narrowed(limits.plus(span{one.Neg(), one}))).narrowed(limits)
	case to.kind == integerKind:
		x.Expr = m.wrap(x.Expr, to)
	}
	return value{Expr: x.Expr, typ: to}
}

// truncate rounds towards 0.
func (m *machine) truncate(x *Expr) *Expr {
	upward := func(x *Expr) *Expr { return negate(Apply("floor", negate(x))) }
	switch {
	case x.whole || x.span.lo.Sign() >= 0:
		return Apply("floor", x)
	case x.span.hi.Sign() <= 0:
		return upward(x)
	}
	x = m.share(x)
	positive, negative := x.narrowed(span{zero, x.span.hi}), x.narrowed(span{x.span.lo, zero})
	return m.choose(compare(">=", x, integer(0)), Apply("floor", positive), upward(negative))
}

func (m *machine) wrap(x *Expr, t *ctype) *Expr { return m.modulo(x, t.span().lo, powerOfTwo(t.bits)) }

// modulo moves a whole number into the period that begins at first.
// One that is at most a period out takes a test, which keeps a counter exact for every solver.
func (m *machine) modulo(x *Expr, first, period num.Num) *Expr {
	wanted, step := span{first, first.Add(period).Sub(one)}, Number(period)
	if x.span.within(wanted) {
		return x
	}
	turns := Apply("floor", Apply("/", subtract(x, Number(first)), step))
	if turns.IsConstant() {
		return subtract(x, multiply(turns, step))
	}
	x = m.share(x)
	if !turns.span.within(span{one.Neg(), one}) {
		return subtract(x, multiply(step, Apply("floor", Apply("/", subtract(x, Number(first)), step)))).narrowed(wanted)
	}
	return m.compute("wrapped", func(set func(*Expr)) {
		m.branch(compare(">", x, Number(wanted.hi)), func() { set(subtract(x, step).narrowed(wanted)) }, func() {
			m.branch(compare("<", x, Number(first)), func() { set(add(x, step).narrowed(wanted)) }, func() { set(x.narrowed(wanted)) })
		})
	})
}

// fit gives the result of an operation its type.
func (m *machine) fit(at cc.Node, x *Expr, t *ctype) value {
	switch {
	case t.kind == realKind:
		x = m.rounded(x)
	case !t.signed:
		x = m.wrap(x, t)
	case !x.span.within(t.span()):
		x = m.share(x)
		m.check(at, inSpan(x, t.span()), "signed overflow")
		x = x.narrowed(t.span())
	}
	return value{Expr: x, typ: t}
}

// comparison notes a constant as one at which a variable's range may end.
func (m *machine) comparison(op string, a, b *Expr) *Expr {
	for _, x := range []*Expr{a, b} {
		if x.IsConstant() && m.thresholds != nil && (!a.IsConstant() || !b.IsConstant() || len(m.thresholds) <= maxThresholds) {
			m.thresholds[x.Value.String()] = x.Value
		}
	}
	return compare(op, a, b)
}

// operate applies a binary operator.
func (m *machine) operate(at cc.Node, op string, a, b value) value {
	a, b = m.scalar(at, a), m.scalar(at, b)
	switch {
	case a.typ.kind == pointerKind || b.typ.kind == pointerKind:
		return m.onPointers(at, op, a, b)
	case op == "<<" || op == ">>":
		return m.shift(at, op, a, b)
	}
	t := common(a.typ, b.typ)
	x, y := m.convert(at, a, t).Expr, m.convert(at, b, t).Expr
	switch {
	case opposites[op] != "":
		return value{Expr: m.comparison(op, x, y), typ: intType}
	case op == "+" || op == "-" || op == "*":
		return m.fit(at, Apply(op, x, y), t)
	case op == "/" && t.kind == realKind:
		return m.fit(at, m.divide(at, x, y), t)
	case t.kind == realKind:
		m.refuse(at, "%s needs integers", op)
	case op == "/":
		return m.fit(at, m.truncate(m.divide(at, x, y)), t)
	case op == "%":
		return value{Expr: m.remainder(at, x, y, t), typ: t}
	}
	return value{Expr: m.bitwise(op, x, y, t), typ: t}
}

// divide computes a quotient that may be undefined at once, so that it stays under its check.
func (m *machine) divide(at cc.Node, x, y *Expr) *Expr {
	y = m.share(y)
	m.check(at, compare("!=", y, integer(0)), "division by zero")
	if y.IsConstant() {
		return Apply("/", x, y)
	}
	return m.share(Apply("/", x, y))
}

// remainder has the sign of x.
func (m *machine) remainder(at cc.Node, x, y *Expr, t *ctype) *Expr {
	if t.kind == integerKind && y.IsConstant() && y.Value.Sign() > 0 && x.span.lo.Sign() >= 0 {
		return m.modulo(x, zero, y.Value)
	}
	x, y = m.share(x), m.share(y)
	quotient, size := m.fit(at, m.truncate(m.divide(at, x, y)), t), y.span.size()
	if t.kind == integerKind {
		size = size.Sub(one)
	}
	return subtract(x, multiply(y, quotient.Expr)).narrowed(span{size.Neg(), size}.meet(x.span.hull(span{})))
}

func (m *machine) onPointers(at cc.Node, op string, a, b value) value {
	both := a.typ.kind == b.typ.kind
	switch {
	case opposites[op] != "" && (both || a.is(zero) || b.is(zero)):
		return value{Expr: compare(op, a.Expr, b.Expr), typ: intType}
	case op == "-" && both:
		t := m.pointee(at, a).typ
		m.refuseBytes(at, a, t)
		return value{Expr: Apply("floor", Apply("/", subtract(a.Expr, b.Expr), integer(max(t.cells, 1)))), typ: longType}
	case op == "+" && a.typ.kind == integerKind:
		return m.advance(at, b, a.Expr)
	case (op == "+" || op == "-") && b.typ.kind == integerKind:
		return m.advance(at, a, Apply(op, integer(0), b.Expr))
	}
	m.refuse(at, "%s on a pointer is not supported", op)
	return value{}
}
