package poly

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// maxQuotient bounds the terms of a quotient that long division looks for.
const maxQuotient = 64

// Derivative returns p's rate of change, given that of each leaf. It fails if that is too large,
// or if an atom that changes is not smooth everywhere.
func (p Poly) Derivative(rate func(leaf *model.Expr) Poly) (Poly, bool) {
	var terms []Term
	for _, t := range p {
		for i, f := range t.Factors {
			inner, ok := atomRate(f.Atom, rate)
			if !ok {
				return nil, false
			}
			rest := Term{t.Coef.Mul(num.Int(int64(f.Power))), slices.Clone(t.Factors)}
			rest.Factors[i].Power--
			if f.Power == 1 {
				rest.Factors = slices.Delete(rest.Factors, i, i+1)
			}
			product, ok := Poly{rest}.Mul(inner)
			terms = append(terms, product...)
			if !ok || len(terms) > maxUncollected {
				return nil, false
			}
		}
	}
	return collect(terms), true
}

func atomRate(atom *model.Expr, rate func(leaf *model.Expr) Poly) (Poly, bool) {
	if len(atom.Args) == 0 {
		return rate(atom), true
	}
	changes := false
	atom.Walk(func(x *model.Expr) { changes = changes || len(x.Args) == 0 && len(rate(x)) > 0 })
	if !changes {
		return nil, true
	}
	var slope Poly
	switch x := atom.Args[0]; atom.Op {
	case model.OpExp:
		slope = Atom(atom)
	case model.OpSin:
		slope = Of(model.Apply(model.OpCos, x))
	case model.OpCos:
		slope = Of(model.Apply(model.OpSin, x)).Neg()
	case model.OpTanh:
		slope = Of(model.Apply(model.OpSub, whole(1), model.Apply(model.OpMul, atom, atom)))
	default:
		return nil, false
	}
	inner, ok := Of(atom.Args[0]).Derivative(rate)
	if !ok {
		return nil, false
	}
	return slope.Mul(inner)
}

// Divides reports that it has found a polynomial q with multiple = q·p, for p != 0.
func (p Poly) Divides(multiple Poly) bool {
	lead := slices.MaxFunc(p, byDegree)
	for step := 0; len(multiple) > 0; step++ {
		q, ok := slices.MaxFunc(multiple, byDegree).over(lead)
		if !ok || step == maxQuotient {
			return false
		}
		product, ok := p.Mul(Poly{q})
		if !ok {
			return false
		}
		multiple = multiple.Sub(product)
	}
	return true
}

// byDegree is the graded lexicographic order, which products keep.
func byDegree(s, t Term) int {
	if gap := (Poly{s}).Degree() - (Poly{t}).Degree(); gap != 0 {
		return gap
	}
	return compareTerms(t, s)
}
