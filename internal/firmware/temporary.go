package firmware

import "slices"

// This file puts intermediate results into temporaries.

// compute returns a temporary that some work sets, on each strand that it leaves.
func (m *machine) compute(name string, work func(set func(*Expr))) *Expr {
	return m.computeValue(name, func(set func(value)) {
		work(func(x *Expr) { set(value{Expr: x, typ: realType}) })
	}).Expr
}

func (m *machine) computeValue(name string, work func(set func(value))) value {
	v := &Var{Name: name}
	work(func(x value) {
		v.typ = x.typ
		m.set(v, x)
	})
	m.goOn()
	f := m.facts[v]
	delete(m.facts, v)
	return value{read(v, f.span, f.whole), v.typ, f.targets}
}

// share prepares a number for several uses.
func (m *machine) share(x *Expr) *Expr {
	if x.Op == "" {
		return x
	}
	return m.compute("part", func(set func(*Expr)) { set(x) })
}

// choose returns one of two numbers.
func (m *machine) choose(test *Expr, then, otherwise *Expr) *Expr {
	return m.compute("choice", func(set func(*Expr)) {
		m.branch(test, func() { set(then) }, func() { set(otherwise) })
	})
}

// keep guards a value against what is evaluated next. The function that it returns gives the value as it was.
func (m *machine) keep(x value) func() value {
	out, position, stamp := m.out, len(m.out.Stmts), m.stamp
	return func() value {
		stale := false
		if x.Expr != nil {
			x.walk(func(v *Var) { stale = stale || v.stamp > stamp })
		}
		if !stale {
			return x
		}
		old := &Var{Name: "before", typ: x.typ}
		copying := &Stmt{Target: old, Value: x.Expr}
		if x.isCondition() {
			copying = &Stmt{Value: x.Expr, Then: setFlag(old, true), Else: setFlag(old, false)}
		}
		out.Stmts = slices.Insert(out.Stmts, position, copying)
		return value{read(old, x.span, x.whole), x.typ, x.targets}
	}
}

// snapshot copies a number, even a plain variable, so that later stores leave it as it is.
func (m *machine) snapshot(x *Expr) *Expr {
	if x.IsConstant() {
		return x
	}
	return m.compute("copy", func(set func(*Expr)) { set(x) })
}
