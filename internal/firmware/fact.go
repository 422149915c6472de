package firmware

import "slices"

// This file keeps the ranges of variables: it joins them where paths meet, and narrows them by tests.

// fact is what is known of a variable. A local that has none has no value.
type fact struct {
	span
	whole      bool
	targets    []region
	mayBeUnset bool
}

func (f fact) join(g fact) fact {
	f.span = f.hull(g.span)
	f.whole = f.whole && g.whole
	f.mayBeUnset = f.mayBeUnset || g.mayBeUnset
	for _, r := range g.targets {
		if !slices.Contains(f.targets, r) {
			f.targets = append(slices.Clip(f.targets), r)
		}
	}
	return f
}

func (f fact) covers(g fact) bool {
	isNew := func(r region) bool { return !slices.Contains(f.targets, r) }
	return g.within(f.span) && (g.whole || !f.whole) && !slices.ContainsFunc(g.targets, isNew)
}

func (f fact) pointsToLocal() bool {
	return slices.ContainsFunc(f.targets, func(r region) bool { return r.definition == nil })
}

// factOf falls back, for a static, on what is known of it when the call begins.
func (m *machine) factOf(facts map[*Var]fact, v *Var) (fact, bool) {
	if f, known := facts[v]; known || !v.Static {
		return f, known
	}
	if f, known := m.assumed[v]; known {
		return f, true
	}
	return fact{span: point(v.Start), whole: Number(v.Start).whole, targets: v.targets}, true
}

// absorb widens the present facts to cover another strand's.
func (m *machine) absorb(other map[*Var]fact) {
	*m.work += len(m.facts) + len(other)
	for v, f := range m.facts {
		if g, known := m.factOf(other, v); known {
			m.facts[v] = f.join(g)
		} else {
			f.mayBeUnset = true
			m.facts[v] = f
		}
	}
	for v, g := range other {
		if _, done := m.facts[v]; done {
			continue
		}
		if f, known := m.factOf(nil, v); known {
			g = g.join(f)
		} else {
			g.mayBeUnset = true
		}
		m.facts[v] = g
	}
}

// assume narrows some facts by a condition, and reports whether that can hold.
func (m *machine) assume(facts map[*Var]fact, test *Expr) bool {
	switch test.Op {
	case "":
		return !test.is(zero)
	case "and":
		return m.assume(facts, test.Args[0]) && m.assume(facts, test.Args[1])
	case "or":
		return true
	}
	return m.confine(facts, test.Op, test.Args[0], test.Args[1]) && m.confine(facts, mirrored[test.Op], test.Args[1], test.Args[0])
}

// confine narrows the fact of x, if that is a variable or one plus a constant.
func (m *machine) confine(facts map[*Var]fact, op string, x, limit *Expr) bool {
	if len(x.Args) == 2 && (x.Op == "+" || x.Op == "-") && x.Args[1].IsConstant() {
		x, limit = x.Args[0], subtract(limit, Apply(x.Op, integer(0), x.Args[1]))
	}
	if x.Var == nil {
		return true
	}
	if c := x.Var.counter; c != nil {
		return c.confine(facts, fact{span: x.span, whole: true}.confined(op, limit))
	}
	f, known := m.factOf(facts, x.Var)
	if !known {
		return true
	}
	f = f.confined(op, limit)
	facts[x.Var] = f
	return !f.isEmpty()
}

// confine narrows the fact of a counter by that of its value before the step, unless the step may have wrapped.
func (c *counter) confine(facts map[*Var]fact, before fact) bool {
	if before.isEmpty() {
		return false
	}
	after := before.plus(point(c.step))
	f, known := facts[c.Var]
	if !known || c.stamp != c.counted || !after.within(c.typ.span()) {
		return true
	}
	f.span = f.meet(after)
	facts[c.Var] = f
	return !f.isEmpty()
}

// confined keeps the values that stand in some relation to a limit.
func (f fact) confined(op string, limit *Expr) fact {
	allowed, step := limit.span, span{}
	if f.whole && limit.whole && !accepts(op, 0) {
		step = point(one) // between whole numbers, a strict bound is a weak one that is tighter by 1
	}
	switch {
	case op == "!=" && limit.is(f.lo):
		allowed = span{allowed.plus(step).lo, f.hi}
	case op == "!=" && limit.is(f.hi):
		allowed = span{f.lo, allowed.plus(step.negated()).hi}
	case op == "!=":
		allowed = anything
	case accepts(op, -1):
		allowed = span{f.lo, allowed.plus(step.negated()).hi}
	case accepts(op, 1):
		allowed = span{allowed.plus(step).lo, f.hi}
	}
	f.span = f.meet(allowed)
	if f.whole {
		f.span = f.wholes()
	}
	return f
}
