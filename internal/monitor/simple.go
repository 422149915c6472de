package monitor

import (
	"slices"

	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// This file has the common requirements that need no guess, and get the monitor that an engineer would write.

// makePlain handles a condition on one stretch of samples, and reports whether the violation is that.
func (b *builder) makePlain(f *stl.Formula) bool {
	if f.IsCondition() {
		b.Goal = replay.Condition(b.source.Violates, f)
		return true
	}
	if f.Op != stl.Eventually || f.Guard() != nil || !f.Args[0].IsCondition() {
		return false
	}
	b.Goal = replay.Condition(b.source.Violates, f.Args[0])
	b.confine(b.window(f))
	return true
}

// confine has the goal tested only on a stretch of samples.
func (b *builder) confine(first, last int) {
	if first > min(last, b.MaxSteps) {
		b.Goal = model.Bool(false)
		return
	}
	b.MinSteps, b.MaxSteps = first, min(last, b.MaxSteps)
}

// makeSimple handles "always" of what only looks back, and of a response with a deadline. It reports whether the violation is one of those.
func (b *builder) makeSimple(f *stl.Formula) bool {
	if f.Op != stl.Eventually || f.Guard() != nil {
		return false
	}
	first, last := b.window(f)
	body := b.compile(f.Args[0], once)
	if body.present && body.never && !body.hasClaim() {
		b.observe(body)
		b.Goal = b.at(body, 0)
		b.confine(first, last)
		return true
	}
	cause := &node{op: stl.And, args: conjuncts(body)}
	i := slices.IndexFunc(cause.args, func(n *node) bool { return !n.present })
	if i < 0 || first > last {
		return false
	}
	overdue := cause.args[i]
	cause.args = slices.Delete(cause.args, i, i+1)
	cause = newNode(cause)
	isPresent := cause.present && !slices.ContainsFunc(overdue.args, func(n *node) bool { return !n.present })
	isDeadline := overdue.op == stl.Always && !overdue.shift && overdue.never && overdue.width != stl.Endless
	if !isDeadline || !isPresent || body.hasClaim() {
		return false
	}
	// A late cause that a guard settles at once would not be told from one within the window.
	if overdue.guard() != nil && last < b.MaxSteps {
		return false
	}
	b.countDelay(cause, overdue, first)
	b.MaxSteps = min(b.MaxSteps, last+overdue.width)
	b.MinSteps = min(b.MinSteps, b.MaxSteps)
	return true
}

func conjuncts(n *node) (list []*node) {
	if n.op != stl.And || n.claim {
		return []*node{n}
	}
	for _, arg := range n.args {
		list = append(list, conjuncts(arg)...)
	}
	return list
}

func (n *node) hasClaim() bool { return n.claim || slices.ContainsFunc(n.args, (*node).hasClaim) }

// countDelay counts the samples since the oldest cause, from some sample on, that has had no response.
// No later cause can be overdue sooner.
func (b *builder) countDelay(cause, overdue *node, first int) {
	b.observe(cause)
	b.observe(overdue)
	delay, begun := b.variable("delay", 0), model.Bool(true)
	var tick []model.Stmt
	if first > 0 {
		wait := b.variable("wait", first)
		begun, tick = equals(wait, 0), when(isSet(wait), countDown(wait))
	}
	isOpen := func(cause *model.Expr) *model.Expr { return model.Or(isSet(delay), model.And(begun, cause)) }
	countUp := when(atMost(delay, overdue.width-1), assign(delay, model.Apply(model.OpAdd, delay, whole(1))))
	b.emit(choose(model.And(overdue.args[0].value, isOpen(cause.value)), countUp, set(delay, 0)), tick)
	late := atLeast(delay, overdue.width)
	if guard := overdue.guard(); guard != nil {
		late = model.Or(late, model.And(b.at(guard, 0), isOpen(b.at(cause, 0))))
	}
	b.Goal = model.And(b.at(overdue.args[0], 0), late)
}
