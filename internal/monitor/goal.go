package monitor

import (
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// This file writes nodes out, over a run's last sample and the timers. The statements have not seen that sample yet.
// Literals are false after it, so most of what looks ahead comes to nothing. Only a part that looks back can still be true there.

const (
	maxWork     = 2_000_000 // bounds the size of the goal, in nodes
	operandCost = 100       // of compiling an operand, which a guard may be twice at each level
)

// spend reports whether there is work left. What is written after that may be wrong, so finish refuses it.
func (b *builder) spend() bool {
	b.work++
	return b.work <= maxWork
}

// at returns the value of a node at some distance after the last sample.
func (b *builder) at(n *node, distance int) *model.Expr {
	distance = min(distance, n.reach)
	if distance > 0 && n.never || !b.spend() {
		return model.Bool(false)
	}
	if n.known == nil {
		n.known = map[int]*model.Expr{}
	}
	if n.known[distance] == nil {
		n.known[distance] = b.write(n, distance)
	}
	// Whatever reads the goal goes through a shared part each time.
	n.known[distance].Walk(func(*model.Expr) { b.work++ })
	return n.known[distance]
}

func (b *builder) write(n *node, distance int) *model.Expr {
	switch {
	case n.op == stl.Literal:
		return n.condition
	case !n.op.IsTemporal():
		f := model.Bool(n.op == stl.And)
		for _, arg := range n.args {
			f = join(n.op == stl.And, f, b.at(arg, distance))
		}
		return f
	case n.shift && !n.op.IsPast():
		return b.at(n.args[0], distance+n.width)
	case n.shift && distance >= n.width:
		return b.at(n.args[0], distance-n.width)
	case n.shift:
		return model.Not(n.line.output(distance + 1))
	case n.op.IsPast():
		return b.behind(n, distance)
	}
	return b.ahead(n, distance, func(further int) *model.Expr { return model.Bool(further <= n.width) })
}

// ahead unrolls an until, or its dual, from some distance. covers says that its window includes the sample that is so much further.
func (b *builder) ahead(n *node, distance int, covers func(further int) *model.Expr) *model.Expr {
	body, universal := n.args[0], n.op.IsUniversal()
	last := min(max(n.reach-distance, 0), n.width)
	if body.fades && !universal {
		last = 0
	}
	f := b.at(body, distance+last)
	for further := last - 1; further >= 0 && b.spend(); further-- {
		f = join(!universal, polar(n, covers(further+1)), f)
		if n.guard() != nil {
			f = join(!universal, b.at(n.guard(), distance+further), f)
		}
		f = join(universal, b.at(body, distance+further), f)
	}
	return f
}

// behind unrolls a since, or its dual, back to its timer.
func (b *builder) behind(n *node, distance int) *model.Expr {
	universal, f := n.op.IsUniversal(), model.Bool(false)
	switch {
	case n.width == stl.Endless:
		f = isSet(n.timer)
	case distance < n.width:
		f = atLeast(n.timer, distance+2)
	}
	f = polar(n, f)
	steady := n.args[0].reach
	if n.guard() != nil {
		steady = max(steady, n.guard().reach)
	}
	first := max(0, distance-n.width)
	for k := first; k <= min(distance, max(first, steady)) && b.spend(); k++ {
		if n.guard() != nil {
			f = join(!universal, b.at(n.guard(), k), f)
		}
		f = join(universal, b.at(n.args[0], k), f)
	}
	return f
}
