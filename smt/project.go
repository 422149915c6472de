package smt

import (
	"cmp"
	"math/big"
	"slices"
)

// maxPairs is the most constraints that Fourier-Motzkin elimination may make of one constant's bounds.
const maxPairs = 16

// Z3's own Z3_qe_model_project ends the process on some linear formulas in version 4.8.12, so the projection is here.

// constraint says that a sum of multiples of constants, plus a number, is equal to, less than or at most 0.
type constraint struct {
	relation Op // Eq, Lt or Le
	sum      linearSum
}

// linearSum has the number first, and then a coefficient for each of the implicant's constants. It may stop early.
type linearSum []*big.Rat

func (s linearSum) at(i int) *big.Rat {
	if i < len(s) && s[i] != nil {
		return s[i]
	}
	return new(big.Rat)
}

// plus returns s + weight * t.
func (s linearSum) plus(weight *big.Rat, t linearSum) linearSum {
	sum := make(linearSum, max(len(s), len(t)))
	for i := range sum {
		sum[i] = new(big.Rat).Mul(weight, t.at(i))
		sum[i].Add(sum[i], s.at(i))
	}
	return sum
}

func (s linearSum) times(weight *big.Rat) linearSum { return linearSum{}.plus(weight, s) }

var one, minusOne = big.NewRat(1, 1), big.NewRat(-1, 1)

// implicant is a conjunction that a model satisfies, and that implies a linear formula.
type implicant struct {
	*Model
	constants   []Term // real ones
	constraints []constraint
	flags       []Term // Boolean constants
	justified   map[ID]bool
	sums        map[ID]linearSum
	failed      bool
}

// project returns a formula without the bound constants that m satisfies, and that implies that body has a model.
func (m *Model) project(bound []Term, body Term) (Term, bool) {
	p := &implicant{Model: m, justified: map[ID]bool{}, sums: map[ID]linearSum{}}
	p.justify(body)
	for _, x := range bound {
		isX := func(t Term) bool { return t.ID() == x.ID() }
		p.flags = slices.DeleteFunc(p.flags, isX)
		if i := slices.IndexFunc(p.constants, isX); i >= 0 {
			p.eliminate(1 + i)
		}
	}
	return p.formula(), !p.failed
}

func (p *implicant) holds(f Term) bool {
	holds, known := p.Holds(f)
	p.failed = p.failed || !known
	return holds
}

// justify adds what implies that a formula has the value that it has in the model.
func (p *implicant) justify(f Term) {
	if p.justified[f.ID()] {
		return
	}
	p.justified[f.ID()] = true
	op, args := p.z.Inspect(f)
	switch {
	case op == Constant:
		p.flags = append(p.flags, f)
	case op == Ite:
		args = []Term{p.branch(args)}
	case op == And || op == Or:
		if i := slices.IndexFunc(args, func(arg Term) bool { return p.holds(arg) == (op == Or) }); i >= 0 {
			args = args[i : i+1]
		}
	case op >= Eq && op <= Ge && !p.z.IsFormula(args[0]):
		p.compare(op, p.sum(args[0]).plus(minusOne, p.sum(args[1])))
		return
	case op == Other:
		p.failed = true
		return
	}
	for _, arg := range args {
		p.justify(arg)
	}
}

func (p *implicant) branch(ite []Term) Term {
	p.justify(ite[0])
	if p.holds(ite[0]) {
		return ite[1]
	}
	return ite[2]
}

// compare adds the side of a comparison with 0 that the model is on.
func (p *implicant) compare(op Op, difference linearSum) {
	sign := p.value(difference).Sign()
	c := constraint{Lt, difference}
	switch {
	case op == Eq && sign == 0:
		c.relation = Eq
	case (op == Le || op == Gt) && sign <= 0:
		c.relation = Le
	case (op == Ge || op == Lt) && sign >= 0:
		c = constraint{Le, difference.times(minusOne)}
	case sign > 0:
		c.sum = difference.times(minusOne)
	}
	p.constraints = append(p.constraints, c)
}

func (p *implicant) value(s linearSum) *big.Rat {
	total := new(big.Rat).Set(s.at(0))
	for i, constant := range p.constants {
		if weight := s.at(1 + i); weight.Sign() != 0 {
			x, exact := p.Value(constant)
			p.failed = p.failed || !exact
			total.Add(total, x.Mul(x, weight))
		}
	}
	return total
}

func (p *implicant) sum(t Term) (s linearSum) {
	if known, ok := p.sums[t.ID()]; ok {
		return known
	}
	switch op, args := p.z.Inspect(t); op {
	case Numeral:
		s = linearSum{p.z.Value(t)}
	case Constant:
		p.constants = append(p.constants, t)
		s = append(make(linearSum, len(p.constants)), one)
	case Ite:
		s = p.sum(p.branch(args))
	case Neg:
		s = p.sum(args[0]).times(minusOne)
	case Add, Sub, Mul, Div:
		s = p.sum(args[0])
		for _, arg := range args[1:] {
			s = p.combine(op, s, p.sum(arg))
		}
	default:
		p.failed = true
	}
	p.sums[t.ID()] = s
	return s
}

func (p *implicant) combine(op Op, s, t linearSum) linearSum {
	switch {
	case op == Add:
		return s.plus(one, t)
	case op == Sub:
		return s.plus(minusOne, t)
	case op == Mul && len(s) <= 1:
		return t.times(s.at(0))
	case op == Mul && len(t) <= 1:
		return s.times(t.at(0))
	case op == Div && len(t) == 1 && t.at(0).Sign() != 0:
		return s.times(new(big.Rat).Inv(t.at(0)))
	}
	p.failed = true
	return nil
}

// eliminate removes the constant at place x of the sums: by an equation if there is one, by Fourier
// and Motzkin's method if that stays small, and else by the lower bound that is greatest in the model.
func (p *implicant) eliminate(x int) {
	var rest, lower, upper []constraint // scaled so that x has the coefficient -1 in a lower bound, and 1 in an upper
	for _, c := range p.constraints {
		weight := c.sum.at(x)
		if weight.Sign() == 0 {
			rest = append(rest, c)
			continue
		}
		if c.relation == Eq {
			p.substitute(x, c.sum)
			return
		}
		c.sum = c.sum.times(new(big.Rat).Inv(new(big.Rat).Abs(weight)))
		if weight.Sign() < 0 {
			lower = append(lower, c)
		} else {
			upper = append(upper, c)
		}
	}
	if len(lower)*len(upper) > maxPairs {
		greatest, order := p.greatest(lower)
		rest = append(rest, order...)
		lower = []constraint{greatest}
	}
	for _, l := range lower {
		for _, u := range upper {
			relation := min(l.relation, u.relation) // strict if either is
			rest = append(rest, constraint{relation, l.sum.plus(one, u.sum)})
		}
	}
	p.constraints = rest
}

// greatest returns the lower bound that is greatest in the model, and constraints under which it implies the others.
func (p *implicant) greatest(lower []constraint) (greatest constraint, order []constraint) {
	greatest = slices.MaxFunc(lower, func(a, b constraint) int {
		strictness := int(b.relation - a.relation) // of two equal bounds, a strict one is the greater
		return cmp.Or(p.value(a.sum).Cmp(p.value(b.sum)), strictness)
	})
	for _, c := range lower {
		below := constraint{Le, c.sum.plus(minusOne, greatest.sum)}
		if c.relation == Lt && greatest.relation == Le {
			below.relation = Lt
		}
		order = append(order, below)
	}
	return greatest, order
}

func (p *implicant) substitute(x int, zero linearSum) {
	for i, c := range p.constraints {
		weight := new(big.Rat).Quo(c.sum.at(x), zero.at(x))
		p.constraints[i].sum = c.sum.plus(weight.Neg(weight), zero)
	}
}

func (p *implicant) formula() Term {
	z := p.z
	var parts []Term
	for _, flag := range p.flags {
		if !p.holds(flag) {
			flag = z.Apply(Not, flag)
		}
		parts = append(parts, flag)
	}
	for _, c := range p.constraints {
		var terms []Term
		for i, constant := range p.constants {
			if weight := c.sum.at(1 + i); weight.Sign() != 0 {
				terms = append(terms, z.Apply(Mul, z.Number(weight), constant))
			}
		}
		// The model satisfies a constraint on numbers alone, so that one is true.
		if terms != nil {
			parts = append(parts, z.Apply(c.relation, z.Apply(Add, terms...), z.Number(new(big.Rat).Neg(c.sum.at(0)))))
		}
	}
	formula := z.Apply(And, parts...)
	formula.traits = symbolic
	return formula
}
