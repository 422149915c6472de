package jet

import (
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/model"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/interval"
)

// Tape is an ODE as straight-line code. Its first nodes are the unknowns, and the first of those move.
type Tape struct {
	nodes    []node
	unknowns int
	// Rates has the node of each moving unknown's derivative.
	Rates []int
}

// node is a sum (OpAdd), a product, a kink, an unknown (OpState), or else a function of a.
type node struct {
	op     model.Op
	a, b   int
	offset weight
	terms  []term
	// A function has its derivatives at hand, and the node of its slope.
	f        tm.Derivatives
	exponent span
	slope    int
	// still says that the node is constant along each solution.
	still bool
}

type weight struct{ mid, radius float64 }

type term struct {
	weight
	node int
}

func weightOf(x span) (w weight) {
	w.mid, w.radius = midrad.Split(x)
	return w
}

// NewTape starts a tape with its unknowns.
func NewTape(moving, unknowns int) *Tape {
	t := &Tape{unknowns: unknowns}
	for i := range unknowns {
		t.nodes = append(t.nodes, node{op: model.OpState, still: i >= moving})
	}
	return t
}

func (t *Tape) emit(n node) int {
	t.nodes = append(t.nodes, n)
	return len(t.nodes) - 1
}

// Sum returns the node of offset + Σ weights[i]·nodes[i].
func (t *Tape) Sum(offset span, weights []span, nodes []int) int {
	n := node{op: model.OpAdd, offset: weightOf(offset), still: true}
	for i, at := range nodes {
		n.terms, n.still = append(n.terms, term{weightOf(weights[i]), at}), n.still && t.nodes[at].still
	}
	return t.emit(n)
}

// Pair returns the node of a product, a min or a max.
func (t *Tape) Pair(op model.Op, a, b int) int {
	return t.emit(node{op: op, a: a, b: b, still: t.nodes[a].still && t.nodes[b].still})
}

// Function returns the node of an elementary function, a power with a constant exponent, or for OpDiv the reciprocal.
func (t *Tape) Function(op model.Op, a int, exponent span) int {
	if i := slices.IndexFunc(t.nodes, func(n node) bool { return n.op == op && n.a == a && n.exponent == exponent }); i >= 0 {
		return i
	}
	self := t.emit(node{op: op, a: a, f: Derivatives(op, exponent), exponent: exponent, still: t.nodes[a].still})
	if !t.nodes[self].still {
		slope := t.slope(op, self, a, exponent)
		t.nodes[self].slope = slope
	}
	return self
}

// slope returns the node of a function's derivative. It may use the function's own value.
func (t *Tape) slope(op model.Op, self, a int, exponent span) int {
	line := func(offset float64, gain span, x int) int { return t.Sum(point(offset), []span{gain}, []int{x}) }
	square := func(x int) int { return t.Pair(model.OpMul, x, x) }
	reciprocal := func(x int) int { return t.Function(model.OpDiv, x, span{}) }
	switch op {
	case model.OpExp:
		return self
	case model.OpSin:
		return t.Function(model.OpCos, a, span{})
	case model.OpCos:
		return line(0, point(-1), t.Function(model.OpSin, a, span{}))
	case model.OpDiv:
		return line(0, point(-1), square(self))
	case model.OpLog:
		return reciprocal(a)
	case model.OpSqrt:
		return line(0, point(0.5), reciprocal(self))
	case model.OpPow:
		return line(0, exponent, t.Pair(model.OpMul, self, reciprocal(a)))
	case model.OpTan:
		return line(1, point(1), square(self))
	case model.OpTanh:
		return line(1, point(-1), square(self))
	}
	return reciprocal(line(1, point(1), square(a))) // of atan
}

// Derivatives returns the Taylor coefficients of what Function takes.
func Derivatives(op model.Op, exponent span) tm.Derivatives {
	switch op {
	case model.OpDiv:
		return tm.Reciprocal
	case model.OpPow:
		return tm.Power(exponent)
	}
	return tm.Quick(interval.Func(op - model.OpExp))
}
