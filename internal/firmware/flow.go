package firmware

import (
	"maps"
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// This file turns jumps into tests. A jump ends a strand of the code. Where strands land together, the code goes
// on after the tests that parted them; if others are still in the air there, it does so under a flag.

// The size of a translation is counted in units of work, of which copying one fact takes 1.
const (
	maxWork       = 30_000_000
	statementCost = 100 // of a statement that is written
	cellCost      = 20  // of each scalar of a local
	nodeCost      = 10  // of a statement or an expression that is read
)

// strand is a place in the code that is being written. Its facts are nil if no run gets there.
type strand struct {
	out   *Block
	facts map[*Var]fact
}

func newStrand() strand { return strand{&Block{}, map[*Var]fact{}} }

// label is somewhere to land.
type label struct{ name string }

type jump struct {
	strand
	to *label
}

// machine runs C on ranges, and writes the code for what those leave open.
type machine struct {
	*Program
	strand
	jumps []jump
	frame *frame
	// assumed has the facts of the statics when a call begins, unless that is just their start.
	assumed map[*Var]fact
	flags   []*Var
	work    *int
	// thresholds collects the constants that tests compare with.
	thresholds map[string]num.Num
	// trace is set if all values are known. It is told which way each test goes.
	trace func(Way)
	// isStatic says that a static's start is being worked out.
	isStatic bool
}

// deadEnd is the panic that ends a strand within an expression, as every run of it has met undefined behaviour.
type deadEnd struct{}

func (m *machine) spend(at cc.Node, work int) {
	*m.work += work
	if *m.work > maxWork {
		m.refuse(at, "with its loops unrolled and its calls inlined, the program is too large")
	}
}

func (m *machine) emit(s *Stmt) {
	*m.work += statementCost
	m.out.Stmts = append(m.out.Stmts, s)
}

// attempt does some work on the present strand, if any run gets there.
func (m *machine) attempt(work func()) {
	if m.facts == nil {
		return
	}
	frame := m.frame
	defer func() {
		switch cause := recover(); cause {
		case nil:
		case deadEnd{}:
			m.facts, m.frame = nil, frame
		default:
			panic(cause)
		}
	}()
	work()
}

func (m *machine) jump(to *label) {
	if m.facts != nil {
		m.jumps = append(m.jumps, jump{m.strand, to})
	}
	m.facts = nil
}

// scope is the part of the code from some place on, and the jumps that begin in it.
type scope struct {
	out   *Block
	jumps int
}

func (m *machine) open() scope { return scope{m.out, len(m.jumps)} }

// land joins the present strand and those that have jumped to a label.
func (m *machine) land(at *label, s scope) {
	arrives := func(j jump) bool { return j.to == at }
	if m.facts != nil && len(m.jumps) > s.jumps && !slices.ContainsFunc(m.jumps[s.jumps:], arrives) {
		return
	}
	m.jump(at)
	arrivals := slices.DeleteFunc(slices.Clone(m.jumps[s.jumps:]), func(j jump) bool { return !arrives(j) })
	m.jumps = append(m.jumps[:s.jumps], slices.DeleteFunc(m.jumps[s.jumps:], arrives)...)
	if len(arrivals) == 0 {
		return
	}
	m.strand = arrivals[0].strand
	for _, other := range arrivals[1:] {
		m.absorb(other.facts)
	}
	switch {
	case len(m.jumps) == s.jumps:
		m.out = s.out
	case len(arrivals) > 1:
		flag := &Var{Name: "reached", typ: intType}
		for _, j := range arrivals {
			j.out.Stmts = append(j.out.Stmts, &Stmt{Target: flag, Value: integer(1)})
		}
		m.flags, m.out = append(m.flags, flag), &Block{}
		s.out.Stmts = append(s.out.Stmts, &Stmt{Value: isRaised(flag), Then: m.out, Else: &Block{}})
	}
}

// branch does one of two works, as a condition holds or not.
func (m *machine) branch(test *Expr, then, otherwise func()) {
	yes, no := m.facts, m.facts
	if !test.IsConstant() {
		*m.work += len(m.facts)
		yes = maps.Clone(m.facts)
	}
	mayHold, mayFail := m.assume(yes, test), m.assume(no, not(test))
	switch {
	case !mayFail:
		m.facts = yes
		m.attempt(then)
		return
	case !mayHold:
		m.attempt(otherwise)
		return
	}
	scope, after, s := m.open(), &label{}, &Stmt{Value: test, Then: &Block{}, Else: &Block{}}
	m.emit(s)
	m.strand = strand{s.Then, yes}
	m.attempt(then)
	m.jump(after)
	m.strand = strand{s.Else, no}
	m.attempt(otherwise)
	m.land(after, scope)
}

func nothing() {}

// goOn ends an expression's strand if no run is left on it.
func (m *machine) goOn() {
	if m.facts == nil {
		panic(deadEnd{})
	}
}

// check notes undefined behaviour where a condition fails. The runs that go on meet the condition.
func (m *machine) check(at cc.Node, holds *Expr, behaviour string) {
	if holds.is(one) {
		return
	}
	description := m.where(at) + ": " + behaviour
	if m.isStatic {
		m.refuse(at, "this constant is undefined: %s", behaviour)
	}
	if !slices.Contains(m.Traps, description) {
		m.Traps = append(m.Traps, description)
	}
	m.branch(not(holds), func() {
		m.emit(&Stmt{Trap: slices.Index(m.Traps, description) + 1})
		m.facts = nil
	}, nothing)
	m.goOn()
}
