package monitor

import (
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// observe emits the statements that give each present node its value.
func (b *builder) observe(n *node) {
	for _, arg := range n.args {
		b.observe(arg)
	}
	switch {
	case !n.present:
	case n.claim:
		flag := b.flag()
		b.emit(when(b.guess(), when(needed(n.args[0]), set(flag, 1))))
		n.value, b.claims = isSet(flag), append(b.claims, n)
	case n.op == stl.Literal:
		n.value = b.see(n.condition)
	case n.shift:
		n.line = b.newDelayLine(n, n.op == stl.Once)
		n.value = model.Not(b.feed(n.line, model.Not(n.args[0].value)))
	case n.op.IsPast():
		b.observeWindow(n)
	default:
		n.value = model.Bool(n.op == stl.And)
		for _, arg := range n.args {
			n.value = join(n.op == stl.And, n.value, arg.value)
		}
	}
}

// observeWindow counts down the samples, this one included, for which a since still holds. Its dual is the negation of one.
func (b *builder) observeWindow(n *node) {
	n.timer = b.variable("recent", 0)
	body, guard := polar(n, n.args[0].value), model.Bool(true)
	if n.guard() != nil {
		guard = polar(n, n.guard().value)
	}
	fullTime, ageing := n.width+1, countDown(n.timer)
	if n.width == stl.Endless {
		fullTime, ageing = 1, nil
	}
	b.emit(choose(body, set(n.timer, fullTime), when(isSet(n.timer), choose(guard, ageing, set(n.timer, 0)))))
	n.value = polar(n, isSet(n.timer))
}

// polar negates f for a universal operator, which is the dual of an until or a since.
func polar(n *node, f *model.Expr) *model.Expr {
	if n.op.IsUniversal() {
		return model.Not(f)
	}
	return f
}

func join(both bool, f, g *model.Expr) *model.Expr {
	if both {
		return model.And(f, g)
	}
	return model.Or(f, g)
}

// needed returns what the present sample must meet for a node to hold. A guess is not worth making without it.
func needed(n *node) *model.Expr {
	switch {
	case n.present:
		return n.value
	case n.op == stl.Always && !n.shift:
		return needed(n.args[0])
	case n.op.IsTemporal():
		return model.Bool(true)
	}
	f := model.Bool(n.op == stl.And)
	for _, arg := range n.args {
		f = join(n.op == stl.And, f, needed(arg))
	}
	return f
}
