package model

import (
	"fmt"

	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/stl"
	"sdsynth/model/internal/syntax"
)

// Requirement is a formula of signal temporal logic that every run should meet.
type Requirement struct {
	Name string
	// Anytime says that it is judged between the samples too.
	Anytime bool
	// Violation is its negation, over the Literals. One that is undefined is false, and makes no other undefined.
	Violation *stl.Formula
	Literals  []*Expr
	// TooLate is an *Error if a window on the clock begins after all runs have ended, and otherwise nil.
	TooLate error

	pos position
}

// Errorf returns an *Error that points at r's name.
func (r *Requirement) Errorf(format string, args ...any) error {
	return r.pos.source.Errorf(r.pos.offset, "", format, args...)
}

// Violating returns the problem of finding a run of p that violates one of its requirements.
func (p *Problem) Violating(r *Requirement) *Problem {
	q := *p
	q.Violates, q.Goal, q.Anytime, q.MinSteps = r, Bool(false), r.Anytime, 0
	for _, literal := range r.Literals {
		if literal.Op != OpTrue {
			q.Goal = Or(q.Goal, literal)
		}
	}
	if opaque.Open(p.Firmware).IsDefined(r) {
		q.seekUndefined()
	}
	return &q
}

// HasGoal reports whether there is anything to solve. A file with requirements needs no goal, and its Goal is then false.
func (p *Problem) HasGoal() bool {
	return p.Violates != nil || p.Requirements == nil || !p.names.goalless
}

const (
	maxTemporalDepth = 16
	maxLiterals      = 10_000
)

var temporalOperators = map[string]stl.Op{
	"eventually": stl.Eventually, "until": stl.Eventually, "always": stl.Always,
	"once": stl.Once, "since": stl.Once, "historically": stl.Historically,
}

func isTemporal(tree *syntax.Expr) bool {
	_, found := temporalOperators[tree.Text]
	return found && tree.Kind == syntax.Symbol
}

// negator builds the violation of one requirement.
type negator struct {
	*resolver
	*Requirement
	places map[string]int // of the literals, by their text
	depth  int
}

func (r *resolver) requirements() {
	p, seen := r.problem, map[string]bool{}
	r.each("require", inCondition, func(d syntax.Decl) {
		if seen[d.Label.Text] {
			r.fail(d.Label.Offset, "", "there are two requirements named %q", d.Label.Text)
		}
		seen[d.Label.Text] = true
		n := &negator{resolver: r, places: map[string]int{}}
		n.Requirement = &Requirement{Name: d.Label.Text, Anytime: d.Anytime, pos: position{r.source, d.Label.Offset}}
		n.Violation = n.formula(d.Formula, true)
		if r.err == nil {
			n.finish(d)
		}
		p.Requirements = append(p.Requirements, n.Requirement)
	})
}

// formula resolves a tree, or its negation.
func (n *negator) formula(tree *syntax.Expr, negated bool) *stl.Formula {
	var f *stl.Formula
	switch word := tree.Text; {
	case n.err != nil:
		return &stl.Formula{}
	case tree.Kind == syntax.Symbol && word == "not":
		return n.formula(tree.Args[0], !negated)
	case tree.Kind == syntax.Symbol && word == "and":
		f = connective(stl.And, negated, n.formula(tree.Args[0], negated), n.formula(tree.Args[1], negated))
	case tree.Kind == syntax.Symbol && (word == "or" || word == "implies"):
		f = connective(stl.Or, negated, n.formula(tree.Args[0], negated != (word == "implies")), n.formula(tree.Args[1], negated))
	case isTemporal(tree):
		f = n.temporal(tree, negated)
	default:
		f = n.condition(n.resolver.formula(tree), negated)
	}
	if tree.Written != "" {
		f.Text, f.Negated = tree.Written, negated
	}
	return f
}

func connective(op stl.Op, negated bool, parts ...*stl.Formula) *stl.Formula {
	f := &stl.Formula{Op: op, Args: parts, Negated: negated}
	if negated {
		f.Op = op.Dual()
	}
	return f
}

func (n *negator) temporal(tree *syntax.Expr, negated bool) *stl.Formula {
	n.depth++
	if n.depth > maxTemporalDepth {
		n.fail(tree.Offset, "", "temporal operators are nested more than %d deep", maxTemporalDepth)
	}
	f := connective(temporalOperators[tree.Text], negated, n.formula(tree.Args[len(tree.Args)-1], negated))
	if len(tree.Args) == 2 {
		f.Args = append(f.Args, n.formula(tree.Args[0], negated))
	}
	n.depth--
	if tree.Window == nil {
		f.To = num.Inf(1)
		if temporalOperators[tree.Text] == stl.Eventually {
			n.fail(tree.Offset, fmt.Sprintf("say by when, as in %s[0, 5 s]", tree.Text),
				"%q needs a window, as no run is long enough to show that something never happens", tree.Text)
		}
		return f
	}
	f.From, f.To = n.end(tree.Window.Lo), n.end(tree.Window.Hi)
	if f.To.Less(f.From) {
		n.fail(tree.Window.Lo.Start(), "", "this window is empty")
	}
	return f
}

func (n *negator) end(tree *syntax.Expr) num.Num {
	var x *Expr
	n.within(frame{at: inConstant, source: n.source}, func() { x = n.fixed(tree, "an end of a window") })
	if x.Op != OpNumber || x.Value.Sign() < 0 {
		n.fail(tree.Start(), "", "an end of a window must be a rational number, and not negative")
	}
	return x.Value
}

// condition splits a formula into its comparisons, so that a violation can say which has failed.
func (n *negator) condition(f *Expr, negated bool) *stl.Formula {
	switch {
	case n.err != nil:
		return &stl.Formula{}
	case f.Op == OpNot:
		return n.condition(f.Args[0], !negated)
	case f.Op == OpAnd || f.Op == OpOr:
		op := map[Op]stl.Op{OpAnd: stl.And, OpOr: stl.Or}[f.Op]
		joined := connective(op, negated)
		for _, part := range f.Operands(f.Op) {
			joined.Args = append(joined.Args, n.condition(part, negated))
		}
		joined.Text = fmt.Sprintf("%.200s", f)
		return joined
	}
	literal := f
	if negated && f.Op.IsRelation() {
		literal = Apply(f.Op.Negated(), f.Args...)
	} else if negated {
		literal = Not(f)
	}
	if n.awaitsSensing(f) {
		literal = And(literal, isSet(n.sensingFlag()))
	}
	text := literal.String()
	if _, known := n.places[text]; !known {
		n.places[text], n.Literals = len(n.Literals), append(n.Literals, literal)
	}
	if len(n.Literals) > maxLiterals {
		n.fail(n.pos.offset, "", "the requirement has more than %d comparisons", maxLiterals)
	}
	return &stl.Formula{Index: n.places[text], Text: fmt.Sprintf("%.200s", f), Negated: negated}
}

// awaitsSensing reports that an expression uses a sensor of which init says nothing. At sample 0, that has not been read yet.
func (r *resolver) awaitsSensing(e *Expr) (awaits bool) {
	e.Walk(func(x *Expr) {
		awaits = awaits || (x.Op == OpSensor || x.Op == OpVar && r.sensed[x.Name]) && !r.problem.Init.Mentions(x)
	})
	return awaits
}

// sensingFlag returns a variable that is 1 once the sensors have been read.
func (r *resolver) sensingFlag() *Expr {
	if r.sensing == nil {
		r.sensing = r.helper("has_sensed")
		r.epilogue = append(r.epilogue, assignment(r.sensing, one)...)
	}
	return r.sensing
}

// finish fits a violation to the way in which time passes, and keeps its undefined literals apart.
func (n *negator) finish(d syntax.Decl) {
	f, period := n.Violation, n.problem.Period
	isInvariant := f.Op == stl.Eventually && f.Guard() == nil && f.Args[0].IsCondition()
	if n.Anytime && !isInvariant {
		n.fail(d.Formula.Start(), `leave out "anytime" to judge it at the samples`,
			`between the samples, a requirement must be "always F", with no other temporal operator`)
		return
	}
	// A window from the start is exact on the clock, where counting samples would not be. But the clock
	// is unknown after the run's end, where a part that looks back may still be true.
	looksBack := false
	f.Walk(func(part *stl.Formula) { looksBack = looksBack || part.Op.IsPast() })
	if f.Op == stl.Eventually && f.Guard() == nil && !f.To.IsInf() && !looksBack && (n.Anytime || period.Lo != period.Hi) {
		if end := n.lastTime(); end.Op == OpNumber && end.Value.Less(f.From) && !n.problem.Unbounded {
			n.TooLate = n.Errorf("no run could violate %q for lack of time: that takes until %v, and the runs end by %v", n.Name, f.From, end)
		}
		within := n.condition(Range{Lo: Number(f.From), Hi: Number(f.To)}.Holds(n.clockState()), false)
		within.Walk(func(part *stl.Formula) { part.Text = "" })
		f.Args[0], f.From, f.To = connective(stl.And, false, within, f.Args[0]), num.Num{}, num.Inf(1)
	}
	hasOr := false
	f.Walk(func(part *stl.Formula) {
		hasOr = hasOr || part.Op == stl.Or
		if part.Op.IsTemporal() && !part.To.IsInf() && period.Lo.estimate() == 0 {
			n.fail(n.pos.offset, `only an "always" round the whole requirement may have one, if nothing in it looks back`,
				"any number of samples fits in a window of %q, as the period may be near 0", n.Name)
		}
	})
	// A conjunction is undefined only where it would be false anyway.
	for i := 0; i < len(n.Literals) && (hasOr || !isInvariant); i++ {
		n.Literals[i] = n.checked(n.pos.offset, falseIfUndefined(n.Literals[i]))
	}
}

// lastTime returns when the longest run ends.
func (r *resolver) lastTime() *Expr {
	if r.deadline != nil {
		return r.deadline.Args[1]
	}
	return Apply(OpMul, integer(r.problem.MaxSteps), r.problem.Period.Hi)
}

// falseIfUndefined returns a formula that is defined everywhere. Each operand that is outside its domain is replaced by 1.
func falseIfUndefined(f *Expr) *Expr {
	var domains []*Expr
	var mend func(x *Expr) *Expr
	mend = func(x *Expr) *Expr {
		if !x.partial || x.size > maxExprSize {
			return x
		}
		args := make([]*Expr, len(x.Args))
		for i, arg := range x.Args {
			args[i] = mend(arg)
		}
		if domain := newNode(x.Op, args).domain(); domain != nil {
			domains = append(domains, domain)
			replaceUnless(indicator(domain), x.Op, args)
		}
		return Apply(x.Op, args...)
	}
	mended := mend(f)
	return And(append(domains, mended)...)
}
