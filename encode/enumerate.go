package encode

import (
	"fmt"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

const maxCubes = 400

var (
	errTooLarge    = fmt.Errorf("%w (the formula has too many cases or terms)", smt.ErrUnknown)
	errUnconfirmed = fmt.Errorf("%w (an elimination was not confirmed)", smt.ErrUnknown)
)

// enumerate covers the models of t with cubes. For each model that is not yet
// covered, it takes the literals that make t true there, and cover turns those
// into cubes that include them.
func (e *Encoder) enumerate(t smt.Term, cover func(cube) ([]cube, error)) ([]cube, error) {
	var found []cube
	query := []smt.Term{t}
	for len(query) <= maxCubes {
		m, err := e.check(query...)
		if m == nil {
			return found, err
		}
		r := reader{Encoder: e, model: m, cube: e.anything(), truths: map[smt.ID]bool{}, polys: map[smt.ID]poly.Poly{}}
		if r.justify(t); r.err != nil {
			return nil, r.err
		}
		r.cube.settle()
		more, err := cover(r.cube)
		if err != nil {
			return nil, err
		}
		covered := []smt.Term{e.z.Apply(smt.And, r.literals...)}
		for _, c := range more {
			covered = append(covered, e.linear(c.formula(e.problem)))
		}
		found, query = append(found, more...), append(query, e.z.Apply(smt.Not, e.z.Apply(smt.Or, covered...)))
	}
	return nil, errTooLarge
}

// cubes returns a quantifier-free formula as a disjunction.
func (e *Encoder) cubes(t smt.Term) ([]cube, error) {
	return e.enumerate(t, func(c cube) ([]cube, error) { return []cube{c}, nil })
}

// project returns cubes that cover "exists hidden. t". They are exact if t is linear.
func (e *Encoder) project(t smt.Term, hidden func(*model.Expr) bool) ([]cube, error) {
	return e.enumerate(t, func(c cube) ([]cube, error) { return e.projectCube(c, hidden) })
}

func (e *Encoder) projectCube(c cube, hidden func(*model.Expr) bool) ([]cube, error) {
	z := e.z
	body := e.linear(c.formula(e.problem))
	var bound []smt.Term
	var box *ode.Env
	for _, constant := range e.constants(body) {
		x := e.meaning[constant.ID()]
		if hidden(x) {
			if bound = append(bound, constant); box == nil && !isName(x) {
				box = c.narrow(e.space())
			}
		}
	}
	if len(bound) == 0 {
		return []cube{c}, nil
	}
	body = z.Apply(smt.And, body, e.bounds(bound, box))
	result, err := z.Eliminate(z.Exists(bound, body))
	if err != nil {
		return nil, err
	}
	// A verdict of unsat rests on the result being no stronger than the body, and that is cheap to confirm.
	if !e.refuted(body, z.Apply(smt.Not, result)) {
		return nil, errUnconfirmed
	}
	return e.cubes(result)
}

// reader collects the literals that give a formula its value in a model.
type reader struct {
	*Encoder
	model    *smt.Model
	cube     cube
	literals []smt.Term      // the cube as Z3 has it
	truths   map[smt.ID]bool // formulas that are justified already
	polys    map[smt.ID]poly.Poly
	err      error
}

func (r *reader) holds(t smt.Term) bool {
	holds, known := r.model.Holds(t)
	if !known {
		r.err = fmt.Errorf("%w (a model is incomplete)", smt.ErrUnknown)
	}
	return holds
}

// justify adds literals that imply that t has the value that it has in the model.
func (r *reader) justify(t smt.Term) {
	if r.truths[t.ID()] || r.err != nil {
		return
	}
	r.truths[t.ID()] = true
	switch op, args := r.z.Inspect(t); {
	case op == smt.True || op == smt.False:
	case op == smt.Constant:
		r.cube.sensors[r.meaning[t.ID()].Index] = ode.TruthOf(r.note(t))
	case op == smt.Ite:
		r.justify(r.branch(args))
	case op == smt.Not, op == smt.Eq && r.z.IsFormula(args[0]):
		for _, arg := range args {
			r.justify(arg)
		}
	case op == smt.And || op == smt.Or:
		decisive := op == smt.Or
		if i := slices.IndexFunc(args, func(arg smt.Term) bool { return r.holds(arg) == decisive }); i >= 0 {
			args = args[i : i+1]
		}
		for _, arg := range args {
			r.justify(arg)
		}
	case op >= smt.Eq && op <= smt.Ge:
		r.compare(t, op, args)
	default:
		r.err = fmt.Errorf("%w (a formula has an unknown operator)", smt.ErrUnknown)
	}
}

// note records an atom as it is in the model.
func (r *reader) note(atom smt.Term) bool {
	holds := r.holds(atom)
	if !holds {
		atom = r.z.Apply(smt.Not, atom)
	}
	r.literals = append(r.literals, atom)
	return holds
}

func (r *reader) branch(ite []smt.Term) smt.Term {
	if r.justify(ite[0]); r.holds(ite[0]) {
		return ite[1]
	}
	return ite[2]
}

func (r *reader) compare(t smt.Term, op smt.Op, args []smt.Term) {
	relation := [...]model.Op{model.OpEq, model.OpLt, model.OpLe, model.OpGt, model.OpGe}[op-smt.Eq]
	if !r.note(t) {
		relation = relation.Negated()
	}
	if relation == model.OpNe {
		if relation = model.OpGt; r.note(r.z.Apply(smt.Lt, args...)) {
			relation = model.OpLt
		}
	}
	r.cube.confine(r.poly(args[0]).Sub(r.poly(args[1])), poly.Solutions(relation, num.Num{}))
}

func (r *reader) poly(t smt.Term) poly.Poly {
	p, known := r.polys[t.ID()]
	if known || r.err != nil {
		return p
	}
	switch op, args := r.z.Inspect(t); {
	case t.ID() == r.mode.ID():
		value, _ := r.model.Value(t)
		r.cube.mode, p = int(value.Num().Int64()), poly.Const(num.Rat(value))
		r.note(r.z.Apply(smt.Eq, t, r.index(r.cube.mode)))
	case op == smt.Constant:
		p = poly.Of(r.meaning[t.ID()])
	case op == smt.Numeral:
		p = poly.Const(num.Rat(r.z.Value(t)))
	case op == smt.Ite:
		p = r.poly(r.branch(args))
	case op == smt.Neg:
		p = r.poly(args[0]).Neg()
	case op >= smt.Add && op <= smt.Div:
		p = r.poly(args[0])
		for _, arg := range args[1:] {
			p = r.combine(op, p, r.poly(arg))
		}
	default:
		r.err = fmt.Errorf("%w (a term has an unknown operator)", smt.ErrUnknown)
	}
	r.polys[t.ID()] = p
	return p
}

func (r *reader) combine(op smt.Op, p, q poly.Poly) poly.Poly {
	const maxDivisorSize = 256
	ok := true
	switch op {
	case smt.Add:
		p = p.Add(q)
	case smt.Sub:
		p = p.Sub(q)
	case smt.Mul:
		p, ok = p.Mul(q)
	default:
		size := 0
		q.Expr().Walk(func(*model.Expr) { size++ })
		if ok = len(q) > 0 && size <= maxDivisorSize; ok {
			p, ok = p.Div(q)
		}
	}
	if !ok {
		r.err = errTooLarge
	}
	return p
}
