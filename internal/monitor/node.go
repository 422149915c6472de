package monitor

import (
	"slices"

	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// node is a formula whose windows all begin at the present sample. A shift moves those that did not.
type node struct {
	op    stl.Op
	args  []*node
	shift bool // the operator has only the one sample that is width away
	// claim says that the node stands, in a part that looks back, for one that looks ahead. It guesses where that holds.
	claim     bool
	width     int         // in samples
	condition *model.Expr // of a literal
	// present says that the samples so far tell the node's value, which the statements then have in value.
	present bool
	value   *model.Expr
	// After a run's end, the node is constant from the sample reach on.
	// It is never true if it needs a literal there, and fades if it cannot become true again.
	reach        int
	never, fades bool

	timer *model.Expr
	line  *delayLine
	// stretches bounds those in which a shift's signal is on, within one width.
	stretches int
	pattern   pattern
	known     map[int]*model.Expr // by the distance from the last sample
}

func (n *node) guard() *node {
	if len(n.args) < 2 {
		return nil
	}
	return n.args[1]
}

// pattern tells at which samples a node can be an obligation.
type pattern int

const (
	once pattern = iota
	oneStretch
	anyhow
)

func literal(condition *model.Expr) *node {
	return &node{condition: condition, present: true, reach: 1, never: true, fades: true}
}

// constant is what an empty window makes of an operator. Unlike a literal, it keeps its value after the end.
func constant(holds bool) *node {
	if holds {
		return newNode(&node{op: stl.And})
	}
	return newNode(&node{op: stl.Or})
}

// newNode fills in what follows from a node's arguments.
func newNode(n *node) *node {
	all := func(has func(*node) bool) bool {
		return !slices.ContainsFunc(n.args, func(arg *node) bool { return !has(arg) })
	}
	isNever := func(arg *node) bool { return arg.never }
	n.reach, n.fades = 1, all(func(arg *node) bool { return arg.fades })
	n.present = n.claim || all(func(arg *node) bool { return arg.present }) && (!n.op.IsTemporal() || n.op.IsPast())
	for _, arg := range n.args {
		n.reach = max(n.reach, arg.reach)
	}
	switch {
	case n.op == stl.And:
		n.never = slices.ContainsFunc(n.args, isNever)
	case n.op == stl.Or:
		n.never = all(isNever)
	case !n.op.IsPast():
		n.never = n.args[0].never
	default:
		n.never = n.op == stl.Historically && !n.shift && n.args[0].never
		n.fades = n.never || n.fades && n.op == stl.Once && !n.shift
		if n.width != stl.Endless {
			n.reach += n.width
		}
	}
	if n.never {
		n.reach = 1
	}
	return n
}

func (b *builder) compile(f *stl.Formula, due pattern) *node {
	switch {
	case f.IsCondition():
		return literal(replay.Condition(b.source.Violates, f))
	case f.Op.IsTemporal():
		return b.compileWindow(f, due)
	}
	if f.Op == stl.Or && due != once {
		due = anyhow
	}
	n := &node{op: f.Op}
	for _, arg := range f.Args {
		n.args = append(n.args, b.compile(arg, due))
	}
	return newNode(n)
}

// compileWindow writes p until[a, b] q as always[0, a-1] p, and a samples later p until[0, b-a] q. The other operators are like it.
func (b *builder) compileWindow(f *stl.Formula, due pattern) *node {
	first, last := b.window(f)
	if first > last {
		return constant(f.Op.IsUniversal())
	}
	width := last - first
	if last == stl.Endless {
		width = last
	}
	// A signal that a window has widened changes seldom, and so needs few timers in a shift.
	if f.Op == stl.Always && f.Guard() == nil && due == anyhow && first > 0 {
		return within(f.Op, width, shifted(f.Op, first, anyhow, width+1, b.operand(f, 0, anyhow)))
	}
	if f.Op == stl.Always && f.Guard() != nil && first > 0 && due != once {
		due = anyhow // the two parts are joined by "or"
	}
	bodyDue, guardDue := patterns(f.Op, width, due)
	args, shortest := []*node{b.operand(f, 0, bodyDue)}, 1
	if f.Guard() != nil {
		args = append(args, b.operand(f, 1, guardDue))
	} else if f.Op.IsPast() {
		shortest = width + 1
	}
	later := shifted(f.Op, first, due, shortest, within(f.Op, width, args...))
	if f.Guard() == nil || first == 0 {
		return later
	}
	earlyDue, _ := patterns(f.Op.Dual(), first-1, due)
	join := stl.And
	if f.Op.IsUniversal() {
		join = stl.Or
	}
	return newNode(&node{op: join, args: []*node{within(f.Op.Dual(), first-1, b.operand(f, 1, earlyDue)), later}})
}

// patterns returns when the body and the guard of a window can be obligations.
func patterns(op stl.Op, width int, due pattern) (body, guard pattern) {
	switch {
	case op.IsPast():
		return anyhow, anyhow
	case width == 0:
		return due, due
	case op == stl.Eventually && due == once:
		return once, oneStretch
	case op == stl.Always && due == once:
		return oneStretch, once
	}
	return anyhow, anyhow
}

func (b *builder) operand(f *stl.Formula, index int, due pattern) *node {
	b.work += operandCost
	if b.work > maxWork {
		return constant(true)
	}
	n := b.compile(f.Args[index], due)
	if f.Op.IsPast() && !n.present {
		return newNode(&node{op: stl.And, claim: true, args: []*node{n}})
	}
	return n
}

func within(op stl.Op, width int, args ...*node) *node {
	if width == 0 {
		return args[0]
	}
	return newNode(&node{op: op, width: width, args: args})
}

// shifted moves a node whose signal, or else the gaps in it, lasts at least some samples at a time.
func shifted(op stl.Op, distance int, due pattern, shortest int, arg *node) *node {
	if distance == 0 {
		return arg
	}
	n := &node{op: op, shift: true, width: distance, pattern: due, args: []*node{arg}}
	// A stretch and the gap after it take at least shortest+1 samples, and one more may be cut off at each end.
	n.stretches = (distance-1)/(shortest+1) + 2
	if due != anyhow && !op.IsPast() {
		n.stretches = 1
	}
	return newNode(n)
}
