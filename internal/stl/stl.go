// Package stl judges runs by formulas of signal temporal logic.
//
// A requirement is kept as its violation: its negation, with "not" pushed down into literals. A literal is false
// after a run's end, and so is its opposite. The violation is then true just where the requirement is false
// in Kleene's three-valued logic.
package stl

import "sdsynth/internal/num"

// Op is the operator of a formula.
type Op int

// The operators. A temporal one has a body, and may have a guard, which makes it an until, a since or the dual of one.
const (
	Literal Op = iota
	And
	Or
	Eventually   // the body holds at some sample of the window, and the guard at all on the way there
	Always       // at each sample of the window the body holds, unless the guard has at one on the way there
	Once         // Eventually, into the past
	Historically // Always, into the past
)

// IsTemporal reports whether op has a window.
func (op Op) IsTemporal() bool { return op >= Eventually }

// IsPast reports whether op looks back.
func (op Op) IsPast() bool { return op == Once || op == Historically }

// IsUniversal reports whether op is about all of its parts or samples, and not some.
func (op Op) IsUniversal() bool { return op == And || op == Always || op == Historically }

// Dual returns the operator that "not" makes of op.
func (op Op) Dual() Op { return [...]Op{Literal, Or, And, Always, Eventually, Historically, Once}[op] }

// Formula is in negation normal form.
type Formula struct {
	Op   Op
	Args []*Formula // of a temporal operator, the body and any guard
	// Index is that of a literal.
	Index int
	// From and To are the ends of a window, in time. To may be infinite.
	From, To num.Num
	// Text is the part of the requirement that the formula stands for. Negated says that the formula holds where that fails.
	Text    string
	Negated bool
}

// Guard returns that of a temporal operator, or nil.
func (f *Formula) Guard() *Formula {
	if len(f.Args) < 2 {
		return nil
	}
	return f.Args[1]
}

// Walk visits f and everything in it, parents first.
func (f *Formula) Walk(visit func(*Formula)) {
	visit(f)
	for _, arg := range f.Args {
		arg.Walk(visit)
	}
}

// IsCondition reports that f has no temporal operator.
func (f *Formula) IsCondition() bool {
	plain := true
	f.Walk(func(g *Formula) { plain = plain && !g.Op.IsTemporal() })
	return plain
}
