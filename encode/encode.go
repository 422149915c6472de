// Package encode is the controller's logic: it turns expressions into Z3 terms,
// computes weakest preconditions and strongest postconditions, and builds from
// them an automaton over controller conditions.
//
// What Z3 cannot express, such as log(2) or sin(x), becomes an unknown with
// interval bounds. That only adds models, so "unsatisfiable" stays a proof.
package encode

import (
	"math/big"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

// boundsPrec is the precision of the bounds on irrational constants.
const boundsPrec = 128

// Encoder translates one problem for one Z3 context. Terms that its methods
// return live in the context's present scope.
type Encoder struct {
	z       *smt.Context
	problem *model.Problem

	mode    smt.Term // the mode's index
	symbols map[symbolKey]smt.Term
	spelt   map[string]bool // the names that Z3 has been given
	meaning map[smt.ID]*model.Expr

	effect effect
	// before holds the variables, and last the mode, as they were before the controller ran.
	before []*model.Expr
}

// symbolKey identifies a name by what it is, so that two of the same spelling stay two.
type symbolKey struct {
	op    model.Op
	index int
	text  string
}

// New encodes a problem's controller. Call it outside any scope.
func New(z *smt.Context, p *model.Problem) *Encoder {
	e := &Encoder{
		z: z, problem: p, mode: z.Real("mode"),
		symbols: map[symbolKey]smt.Term{}, spelt: map[string]bool{"mode": true}, meaning: map[smt.ID]*model.Expr{},
	}
	for i, name := range append(slices.Clip(p.Vars), "mode") {
		e.before = append(e.before, model.Leaf(model.OpVar, len(p.Vars)+i, p.FreshName(name)))
	}
	e.effect = e.run(p.Controller, e.identity())
	return e
}

// symbol returns the Z3 constant that stands for a name, or for a part that Z3 is not to look into.
func (e *Encoder) symbol(x *model.Expr) smt.Term {
	key := symbolKey{x.Op, x.Index, x.Name}
	if len(x.Args) > 0 {
		key.text = poly.Identity(x)
	}
	if t, known := e.symbols[key]; known {
		return t
	}
	name := x.String()
	if x.Op == model.OpBound {
		name += "?"
	}
	for e.spelt[name] {
		name += "'"
	}
	constant := e.z.Real
	if x.Op == model.OpSensor {
		constant = e.z.Bool
	}
	t := constant(name)
	e.spelt[name], e.symbols[key], e.meaning[t.ID()] = true, t, x
	return t
}

func (e *Encoder) number(x num.Num) smt.Term { return e.z.Number(x.Rat()) }
func (e *Encoder) index(i int) smt.Term      { return e.z.Number(big.NewRat(int64(i), 1)) }

var operators = map[model.Op]smt.Op{
	model.OpNeg: smt.Neg, model.OpAdd: smt.Add, model.OpSub: smt.Sub, model.OpMul: smt.Mul, model.OpDiv: smt.Div,
	model.OpLt: smt.Lt, model.OpLe: smt.Le, model.OpGt: smt.Gt, model.OpGe: smt.Ge, model.OpEq: smt.Eq,
	model.OpNot: smt.Not, model.OpAnd: smt.And, model.OpOr: smt.Or,
}

// Term returns the term that holds where f is defined and true.
func (e *Encoder) Term(f *model.Expr) smt.Term { return e.term(poly.Region(f)) }

// term translates x, without regard to where it is defined.
func (e *Encoder) term(x *model.Expr) smt.Term {
	z := e.z
	switch {
	case x.Op == model.OpNumber:
		return e.number(x.Value)
	case x.Op == model.OpTrue || x.Op == model.OpFalse:
		return z.Truth(x.Op == model.OpTrue)
	case x.Op == model.OpMode:
		return z.Apply(smt.Eq, e.mode, e.index(x.Index))
	case x.Op == model.OpExists:
		return z.Exists([]smt.Term{e.symbol(x.Args[0])}, e.Term(x.Args[1]))
	case x.Op == model.OpForall:
		return z.Forall([]smt.Term{e.symbol(x.Args[0])}, e.Term(x.Args[1]))
	case len(x.Args) == 0 || x.IsTranscendental():
		return e.symbol(x)
	case x.Op == model.OpPow:
		n, _ := x.Args[1].Whole()
		return e.power(e.term(x.Args[0]), n)
	}
	args := make([]smt.Term, len(x.Args))
	for i, arg := range x.Args {
		args[i] = e.term(arg)
	}
	switch x.Op {
	case model.OpNe:
		return z.Apply(smt.Not, z.Apply(smt.Eq, args...))
	case model.OpAbs:
		return z.Apply(smt.Ite, z.Apply(smt.Ge, args[0], e.index(0)), args[0], z.Apply(smt.Neg, args[0]))
	case model.OpMin:
		return z.Apply(smt.Ite, z.Apply(smt.Le, args...), args[0], args[1])
	case model.OpMax:
		return z.Apply(smt.Ite, z.Apply(smt.Ge, args...), args[0], args[1])
	}
	return z.Apply(operators[x.Op], args...)
}

// Exact reports whether Z3 sees f as it is, so that its models are real ones.
func Exact(f *model.Expr) bool {
	exact := true
	f.Walk(func(x *model.Expr) { exact = exact && !x.IsTranscendental() })
	return exact
}

func (e *Encoder) power(base smt.Term, n int64) smt.Term {
	switch {
	case n < 0:
		return e.z.Apply(smt.Div, e.index(1), e.power(base, -n))
	case n == 0:
		return e.index(1)
	case n == 1:
		return base
	case n%2 == 1:
		return e.z.Apply(smt.Mul, base, e.power(base, n-1))
	}
	half := e.power(base, n/2)
	return e.z.Apply(smt.Mul, half, half)
}

// linear translates a positive formula with a constant for each nonlinear product, which makes it weaker but linear.
func (e *Encoder) linear(f *model.Expr) smt.Term {
	switch {
	case f.Op == model.OpAnd || f.Op == model.OpOr:
		return e.z.Apply(operators[f.Op], e.linear(f.Args[0]), e.linear(f.Args[1]))
	case !f.Op.IsRelation():
		return e.term(f)
	}
	form, c := poly.Difference(f).Split()
	var terms []smt.Term
	for _, t := range form {
		product := poly.Poly{{Coef: num.Int(1), Factors: t.Factors}}.Expr()
		terms = append(terms, e.z.Apply(smt.Mul, e.number(t.Coef), e.symbol(product)))
	}
	return e.z.Apply(operators[f.Op], e.z.Apply(smt.Add, append(terms, e.number(c))...), e.index(0))
}

// constants returns the real constants in some terms, in the order of their first use.
func (e *Encoder) constants(terms ...smt.Term) []smt.Term {
	var found []smt.Term
	seen := map[smt.ID]bool{}
	var visit func(smt.Term)
	visit = func(t smt.Term) {
		if seen[t.ID()] {
			return
		}
		seen[t.ID()] = true
		op, args := e.z.Inspect(t)
		if x := e.meaning[t.ID()]; op == smt.Constant && x != nil && !x.IsFormula() {
			found = append(found, e.symbol(x))
		}
		for _, arg := range args {
			visit(arg)
		}
	}
	for _, t := range terms {
		visit(t)
	}
	return found
}

// space returns the widest box: each input in its domain, and all else free.
func (e *Encoder) space() *ode.Env {
	p := e.problem
	env := &ode.Env{Prec: boundsPrec}
	whole := func(n int) (box []interval.Real) {
		for range n {
			box = append(box, interval.Entire(boundsPrec))
		}
		return box
	}
	env.States = whole(len(p.States))
	env.Vars = whole(len(p.Vars) + len(e.before))
	env.Readings = whole(len(p.Readings))
	for _, input := range p.Inputs {
		env.Inputs = append(env.Inputs, env.Range(input.Domain))
	}
	return env
}

func isName(x *model.Expr) bool { return len(x.Args) == 0 && x.Op != model.OpPi }

// bounds returns what interval arithmetic knows, on a box, of the constants that stand for more than a name.
func (e *Encoder) bounds(constants []smt.Term, box *ode.Env) smt.Term {
	var facts []smt.Term
	for _, c := range constants {
		x := e.meaning[c.ID()]
		if isName(x) || x.Uses(model.OpBound) {
			continue
		}
		if value, _ := box.Value(x); !value.Empty() {
			facts = append(facts, e.within(c, num.Closed(value.Lo, value.Hi)))
		}
	}
	return e.z.Apply(smt.And, facts...)
}

func (e *Encoder) within(t smt.Term, s num.Span) smt.Term {
	if s.IsPoint() {
		return e.z.Apply(smt.Eq, t, e.number(s.Lo))
	}
	var ends []smt.Term
	above, below := smt.Ge, smt.Le
	if s.LoOpen {
		above = smt.Gt
	}
	if s.HiOpen {
		below = smt.Lt
	}
	if !s.Lo.IsInf() {
		ends = append(ends, e.z.Apply(above, t, e.number(s.Lo)))
	}
	if !s.Hi.IsInf() {
		ends = append(ends, e.z.Apply(below, t, e.number(s.Hi)))
	}
	return e.z.Apply(smt.And, ends...)
}

// isMode says that t is the index of a mode.
func (e *Encoder) isMode(t smt.Term) smt.Term {
	cases := make([]smt.Term, len(e.problem.Modes))
	for m := range cases {
		cases[m] = e.z.Apply(smt.Eq, t, e.index(m))
	}
	return e.z.Apply(smt.Or, cases...)
}

// Background returns what holds of the constants in some terms whatever else is assumed.
func (e *Encoder) Background(terms ...smt.Term) smt.Term {
	for _, x := range e.meaning {
		if !isName(x) {
			facts := e.stepFacts(terms)
			constants := e.constants(slices.Concat(terms, facts)...)
			facts = append(facts, e.isMode(e.mode), e.bounds(constants, e.space()))
			return e.z.Apply(smt.And, facts...)
		}
	}
	return e.isMode(e.mode)
}

// check returns a model of the conjunction, or nil if it has none.
func (e *Encoder) check(terms ...smt.Term) (*smt.Model, error) {
	return e.z.Check(append(slices.Clip(terms), e.Background(terms...))...)
}

// Refutes reports that Z3 proves a formula unsatisfiable.
func (e *Encoder) Refutes(f *model.Expr) bool {
	defer e.z.Scope()()
	return e.refuted(e.Term(f))
}

// refuted reports that Z3 proves the conjunction unsatisfiable.
func (e *Encoder) refuted(terms ...smt.Term) bool {
	m, err := e.check(terms...)
	return m == nil && err == nil
}
