package poly

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// SingleUse rewrites the bounded ratios in e so that each names its argument once. Enclosures of x/(1 + x) take the two
// x as independent, and grow without bound, while those of 1 - 1/(1 + x) are exact. The result is defined wherever e is.
func SingleUse(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if !x.Uses(model.OpDiv) {
			return x
		}
		if x.Op != model.OpDiv || x.Args[1].IsConstant() {
			return nil
		}
		top, bottom := SingleUse(x.Args[0]), SingleUse(x.Args[1])
		if gate := asGate(Of(top), Of(bottom)); gate != nil {
			return gate
		}
		if hill := asHill(top, bottom); hill != nil {
			return hill
		}
		return model.Apply(model.OpDiv, top, bottom)
	})
}

// Gates is the part of SingleUse that keeps an expression's domain as it is: it rewrites only the total quotients of exponentials.
func Gates(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case !x.Uses(model.OpDiv) || !x.Uses(model.OpExp):
			return x
		case x.Op != model.OpDiv || x.Args[1].IsConstant() || x.Args[0].IsPartial() || x.Args[1].IsPartial():
			return nil
		}
		return asGate(Of(x.Args[0]), Of(x.Args[1]))
	})
}

func whole(n int64) *model.Expr { return model.Number(num.Int(n)) }

// exponent returns a if a term is a number times exp(a). For a plain number that is 0.
func (t Term) exponent() (Poly, bool) {
	var sum Poly
	for _, f := range t.Factors {
		if f.Atom.Op != model.OpExp {
			return nil, false
		}
		sum = sum.Add(Of(f.Atom.Args[0]).Scale(num.Int(int64(f.Power))))
	}
	return sum, true
}

// asGate writes a quotient by A + B, where both are positive multiples of exponentials, with tanh. That is bounded, and cannot overflow:
// A/(A + B) is (1 + tanh(log(A/B)/2))/2. It returns nil unless each term above is a multiple of A or of B.
func asGate(top, bottom Poly) *model.Expr {
	if len(bottom) != 2 || bottom[0].Coef.Sign() != bottom[1].Coef.Sign() {
		return nil
	}
	a, okA := bottom[0].exponent()
	b, okB := bottom[1].exponent()
	if !okA || !okB {
		return nil
	}
	var ofA, ofB Poly
	for _, t := range top {
		if rest, ok := t.over(bottom[0]); ok {
			ofA = ofA.Add(Poly{rest})
		} else if rest, ok := t.over(bottom[1]); ok {
			ofB = ofB.Add(Poly{rest})
		} else {
			return nil
		}
	}
	half := num.Frac(1, 2)
	shift := Of(model.Apply(model.OpLog, model.Number(bottom[0].Coef.Quo(bottom[1].Coef))))
	gate := model.Apply(model.OpTanh, a.Sub(b).Add(shift).Scale(half).Expr())
	share := func(of Poly, op model.Op) *model.Expr {
		return model.Apply(model.OpMul, of.Scale(half).Expr(), model.Apply(op, whole(1), gate))
	}
	switch {
	case len(ofB) == 0:
		return share(ofA, model.OpAdd)
	case len(ofA) == 0:
		return share(ofB, model.OpSub)
	}
	mean, swing := ofA.Add(ofB).Scale(half).Expr(), ofA.Sub(ofB).Scale(half).Expr()
	return model.Apply(model.OpAdd, mean, model.Apply(model.OpMul, swing, gate))
}

// over returns t / d, if d's factors are among t's.
func (t Term) over(d Term) (Term, bool) {
	q := Term{t.Coef.Quo(d.Coef), slices.Clone(t.Factors)}
	for _, f := range d.Factors {
		i := slices.IndexFunc(q.Factors, func(g Factor) bool { return g.key == f.key && g.Power >= f.Power })
		if i < 0 {
			return q, false
		}
		q.Factors[i].Power -= f.Power
		if q.Factors[i].Power == 0 {
			q.Factors = slices.Delete(q.Factors, i, i+1)
		}
	}
	return q, true
}

// asHill writes m·A/(A + k) as m·(1 - k/(A + k)), for a constant k and an m that has none of A's factors.
// It returns nil for another quotient.
func asHill(top, bottom *model.Expr) *model.Expr {
	var varying, constant Poly
	for _, t := range Of(bottom) {
		if (Poly{t}).Expr().IsConstant() {
			constant = append(constant, t)
		} else {
			varying = append(varying, t)
		}
	}
	if len(varying) == 0 || len(constant) == 0 {
		return nil
	}
	m := Of(top).quotient(varying)
	if m == nil {
		return nil
	}
	return model.Apply(model.OpMul, m.Expr(), model.Apply(model.OpSub, whole(1), model.Apply(model.OpDiv, constant.Expr(), bottom)))
}

// quotient returns p / d, if that is a polynomial in other atoms than d's, or else nil.
func (p Poly) quotient(d Poly) (q Poly) {
	shares := func(f Factor) bool {
		return slices.ContainsFunc(d, func(t Term) bool {
			return slices.ContainsFunc(t.Factors, func(g Factor) bool { return g.key == f.key })
		})
	}
	for _, t := range p {
		if rest, ok := t.over(d[0]); ok && !slices.ContainsFunc(rest.Factors, shares) {
			q = q.Add(Poly{rest})
		}
	}
	if product, ok := q.Mul(d); !ok || len(p.Sub(product)) > 0 {
		return nil
	}
	return q
}
