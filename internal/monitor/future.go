package monitor

import (
	"slices"

	"sdsynth/internal/stl"
	"sdsynth/model"
)

// oblige emits the statements that make a node hold at each sample at which it is due.
func (b *builder) oblige(n *node, due *model.Expr) {
	switch {
	case n.present:
		b.emit(when(due, when(model.Not(n.value), set(b.failed, 1))))
	case n.op == stl.And:
		for _, arg := range n.args {
			b.oblige(arg, due)
		}
	case n.op == stl.Or:
		b.obligeSome(n.args, due)
	case n.shift:
		b.obligeLater(n, due)
	default:
		b.obligeWindow(n, due)
	}
}

// option is a node that a step may take on as an obligation. One that is present is met at once, so there is no reason to pass it over.
type option struct {
	*node
	flag *model.Expr
}

func (b *builder) newOption(n *node) option {
	if n == nil || n.present {
		return option{node: n}
	}
	return option{n, b.flag()}
}

// offer returns statements that take an option or leave it.
func (b *builder) offer(o option, taken, left []model.Stmt) []model.Stmt {
	switch {
	case o.node == nil:
		return left
	case o.present:
		return choose(o.value, taken, left)
	}
	return slices.Concat(when(b.guess(), when(needed(o.node), set(o.flag, 1))), choose(isSet(o.flag), taken, left))
}

// insist returns statements that take an option.
func (b *builder) insist(o option) []model.Stmt {
	switch {
	case o.node == nil:
		return nil
	case o.present:
		return when(model.Not(o.value), set(b.failed, 1))
	}
	return set(o.flag, 1)
}

func (b *builder) handDown(options ...option) {
	for _, o := range options {
		if o.flag != nil {
			b.oblige(o.node, isSet(o.flag))
		}
	}
}

func (b *builder) obligeSome(nodes []*node, due *model.Expr) {
	var present, others []option
	for _, n := range nodes {
		if n.present {
			present = append(present, b.newOption(n))
		} else {
			others = append(others, b.newOption(n))
		}
	}
	options := slices.Concat(present, others)
	code := b.insist(options[len(options)-1])
	for _, o := range slices.Backward(options[:len(options)-1]) {
		code = b.offer(o, nil, code)
	}
	b.emit(when(due, code))
	b.handDown(options...)
}

// obligeWindow counts down the samples that are left, this one included. One timer serves all the obligations that
// are open: what meets the oldest until meets the others too, and the newest always covers the others.
func (b *builder) obligeWindow(n *node, due *model.Expr) {
	n.timer = b.variable("left", 0)
	body, guard := b.newOption(n.args[0]), b.newOption(n.guard())
	fullTime, waiting := n.width+1, countDown(n.timer)
	if n.width == stl.Endless {
		fullTime, waiting = 1, nil
	} else if n.op == stl.Eventually {
		waiting = append(waiting, when(equals(n.timer, 0), set(b.failed, 1))...)
	}
	if n.op == stl.Eventually {
		b.emit(when(due, when(equals(n.timer, 0), set(n.timer, fullTime))))
		open, met := isSet(n.timer), set(n.timer, 0)
		if t := b.Trigger; t != nil && t.window == n {
			open, met = model.And(open, isSet(t.Waiting)), append(met, set(t.Waiting, 0)...)
		}
		b.emit(when(open, b.offer(body, met, append(waiting, b.insist(guard)...))))
	} else {
		b.emit(when(due, set(n.timer, fullTime)))
		b.emit(when(isSet(n.timer), b.insist(body), b.offer(guard, set(n.timer, 0), waiting)))
	}
	b.pending = append(b.pending, func() *model.Expr {
		return model.Or(equals(n.timer, 0), b.ahead(n, 0, func(distance int) *model.Expr {
			if n.width == stl.Endless {
				return model.Bool(true)
			}
			return atLeast(n.timer, distance+1)
		}))
	})
	b.handDown(body, guard)
}

// obligeLater passes obligations through a delay. One timer will do for a single one.
func (b *builder) obligeLater(n *node, due *model.Expr) {
	var dueAt, dueFrom func(distance int) *model.Expr // from the last sample
	if n.pattern == once {
		timer, flag := b.variable("wait", 0), b.flag()
		b.emit(when(isSet(timer), countDown(timer), when(equals(timer, 0), set(flag, 1))))
		b.emit(when(due, set(timer, n.width)))
		b.oblige(n.args[0], isSet(flag))
		dueAt = func(distance int) *model.Expr { return equals(timer, distance+1) }
		dueFrom = func(distance int) *model.Expr { return atLeast(timer, distance+1) }
	} else {
		l := b.newDelayLine(n, false)
		b.oblige(n.args[0], b.feed(l, due))
		dueAt = func(distance int) *model.Expr { return l.output(distance + 1) }
		dueFrom = func(distance int) *model.Expr { return atLeast(l.ends[0], distance+2) }
	}
	b.pending = append(b.pending, func() *model.Expr {
		last := min(n.args[0].reach, n.width)
		met := model.Or(model.Not(dueFrom(last)), b.at(n.args[0], last))
		for distance := 0; distance < last && b.spend(); distance++ {
			met = model.And(met, model.Or(model.Not(dueAt(distance)), b.at(n.args[0], distance)))
		}
		return met
	})
}
