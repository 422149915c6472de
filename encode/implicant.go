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

// reader collects the literals that give a formula its value in a model.
type reader struct {
	*Encoder
	model     *smt.Model
	cube      cube
	empty     bool       // the literals hold only as Z3 sees them
	literals  []smt.Term // the cube as Z3 has it
	justified map[smt.ID]bool
	fractions map[smt.ID]fraction
	err       error
}

func (e *Encoder) newReader(m *smt.Model) *reader {
	return &reader{Encoder: e, model: m, cube: e.anything(), justified: map[smt.ID]bool{}, fractions: map[smt.ID]fraction{}}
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
	if r.justified[t.ID()] || r.err != nil {
		return
	}
	r.justified[t.ID()] = true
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
	r.justify(ite[0])
	if r.holds(ite[0]) {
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
		relation = model.OpGt
		if r.note(r.z.Apply(smt.Lt, args...)) {
			relation = model.OpLt
		}
	}
	difference := r.combine(smt.Sub, r.fraction(args[0]), r.fraction(args[1]))
	if !r.cube.confine(difference.top, poly.Solutions(relation, num.Num{})) {
		r.empty = true
	}
}

// fraction is a quotient whose denominator is positive on the cube; a nil denominator
// stands for 1. Cubes thus have no division, and are defined everywhere.
type fraction struct{ top, bottom poly.Poly }

func (r *reader) fraction(t smt.Term) fraction {
	f, known := r.fractions[t.ID()]
	if known || r.err != nil {
		return f
	}
	switch op, args := r.z.Inspect(t); {
	case t.ID() == r.mode.ID():
		value, _ := r.model.Value(t)
		r.cube.mode = int(value.Num().Int64())
		f.top = poly.Const(num.Rat(value))
		r.note(r.z.Apply(smt.Eq, t, r.index(r.cube.mode)))
	case op == smt.Constant:
		f.top = poly.Of(r.meaning[t.ID()])
	case op == smt.Numeral:
		f.top = poly.Const(num.Rat(r.z.Value(t)))
	case op == smt.Ite:
		f = r.fraction(r.branch(args))
	case op == smt.Neg:
		f = r.combine(smt.Sub, f, r.fraction(args[0]))
	case op == smt.Div:
		f = r.combine(smt.Mul, r.fraction(args[0]), r.reciprocal(args[1]))
	case op >= smt.Add && op <= smt.Mul:
		f = r.fraction(args[0])
		for _, arg := range args[1:] {
			f = r.combine(op, f, r.fraction(arg))
		}
	default:
		r.err = fmt.Errorf("%w (a term has an unknown operator)", smt.ErrUnknown)
	}
	r.fractions[t.ID()] = f
	return f
}

// reciprocal adds the sign of t to the cube, so that a comparison may be multiplied through by it.
func (r *reader) reciprocal(t smt.Term) fraction {
	f := r.fraction(t)
	top := r.product(poly.Const(num.Int(1)), f.bottom)
	if c, constant := f.top.Number(); constant && c.Sign() != 0 {
		return fraction{top: top.Scale(c.Inv())}
	}
	zero := r.z.Apply(smt.Eq, t, r.index(0))
	r.justify(zero)
	if r.holds(zero) {
		r.err = fmt.Errorf("%w (a model divides by zero)", smt.ErrUnknown)
	}
	if r.holds(r.z.Apply(smt.Lt, t, r.index(0))) {
		return fraction{top.Neg(), f.top.Neg()}
	}
	return fraction{top, f.top}
}

func (r *reader) combine(op smt.Op, f, g fraction) fraction {
	bottom := r.product(f.bottom, g.bottom)
	if f.bottom == nil {
		bottom = g.bottom
	}
	switch {
	case op == smt.Mul && len(g.top) == 0:
		return fraction{}
	case op == smt.Mul:
		return fraction{r.product(f.top, g.top), bottom}
	case op == smt.Sub:
		g.top = g.top.Neg()
	}
	if f.bottom.Key() == g.bottom.Key() {
		return fraction{f.top.Add(g.top), f.bottom}
	}
	return fraction{r.product(f.top, g.bottom).Add(r.product(g.top, f.bottom)), bottom}
}

// product returns p * q, where a nil q stands for 1.
func (r *reader) product(p, q poly.Poly) poly.Poly {
	if q == nil {
		return p
	}
	product, ok := p.Mul(q)
	if !ok {
		r.err = errTooLarge
	}
	return product
}
