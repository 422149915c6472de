package smt

import (
	"slices"
)

// linearisation puts constants in place of the nonlinear terms. It fails if one of them has a bound constant.
// The others are parameters of the elimination, so putting them back afterwards is exact.
type linearisation struct {
	*Context
	bound              []Term
	products, standIns []Term
	done               map[ID]linearPart
	failed             bool
}

type linearPart struct {
	term             Term
	varies, hasBound bool
}

func (l *linearisation) of(t Term) linearPart {
	if known, ok := l.done[t.ID()]; ok {
		return known
	}
	op, args := l.Inspect(t)
	part := linearPart{varies: op == Constant}
	part.hasBound = slices.ContainsFunc(l.bound, func(b Term) bool { return b.ID() == t.ID() })
	isProduct := false // of unknowns, or a quotient by one
	for i, arg := range args {
		inner := l.of(arg)
		isProduct = isProduct || inner.varies && (op == Mul && part.varies || op == Div && i > 0)
		args[i] = inner.term
		part.varies = part.varies || inner.varies
		part.hasBound = part.hasBound || inner.hasBound
	}
	switch {
	case !isProduct:
		part.term = l.withArguments(t, args)
	case part.hasBound:
		part.term, l.failed = t, true
	default:
		part.term = l.fresh(l.real)
		l.products, l.standIns = append(l.products, t), append(l.standIns, part.term)
	}
	l.done[t.ID()] = part
	return part
}
