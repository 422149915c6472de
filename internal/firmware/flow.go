package firmware

import (
	"maps"
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// This file turns jumps into tests. A jump ends a strand of the code. Where strands land together, the code goes
// on after the tests that parted them; if others are still in the air there, it does so under a flag.

// fact is what is known of a variable. A local that has none has no value.
type fact struct {
	span
	whole      bool
	targets    []region
	mayBeUnset bool
}

func (f fact) join(g fact) fact {
	f.span, f.whole, f.mayBeUnset = f.hull(g.span), f.whole && g.whole, f.mayBeUnset || g.mayBeUnset
	for _, r := range g.targets {
		if !slices.Contains(f.targets, r) {
			f.targets = append(slices.Clip(f.targets), r)
		}
	}
	return f
}

// strand is a place in the code that is being written. Its facts are nil if no run gets there.
type strand struct {
	out   *Block
	facts map[*Var]fact
}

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

const maxWork = 30_000_000

func (m *machine) spend(at cc.Node, work int) {
	if *m.work += work; *m.work > maxWork {
		m.refuse(at, "with its loops unrolled and its calls inlined, the program is too large")
	}
}

func (m *machine) emit(s *Stmt) {
	*m.work += 100
	m.out.Stmts = append(m.out.Stmts, s)
}

func (m *machine) factOf(facts map[*Var]fact, v *Var) (fact, bool) {
	if f, known := facts[v]; known || !v.Static {
		return f, known
	}
	if f, known := m.assumed[v]; known {
		return f, true
	}
	return fact{span: point(v.Start), whole: Number(v.Start).whole, targets: v.targets}, true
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
		s.out.Stmts = append(s.out.Stmts, &Stmt{Value: compare("==", read(flag, span{zero, one}, true), integer(1)), Then: m.out, Else: &Block{}})
	}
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
	mirrored := map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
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
	f, known := m.factOf(facts, x.Var)
	if !known {
		return true
	}
	allowed, step := limit.span, span{}
	if f.whole && limit.whole && !accepts(op, 0) {
		step = point(one)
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
	if f.span = f.meet(allowed); f.whole {
		f.span = f.wholes()
	}
	facts[x.Var] = f
	return !f.isEmpty()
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
