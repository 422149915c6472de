// Package poly puts expressions into a normal form: polynomials with rational
// coefficients over atoms. An atom is a name, or any part that is no polynomial,
// such as log(2) or sin(x).
//
// The form forgets where an expression is undefined: log(x) - log(x) is 0.
package poly

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// Limits on a product, past which multiplying out costs more than it gives.
const (
	maxTerms       = 400
	maxUncollected = 4 * maxTerms // terms, before those that are alike are added up
	maxDegree      = 64
	maxBits        = 1 << 13 // of the shorter of two coefficients
)

// Factor is a positive power of an atom.
type Factor struct {
	Atom  *model.Expr
	Power int
	key   string
}

// Term is a multiple of a product of factors.
type Term struct {
	Coef    num.Num
	Factors []Factor
}

// Poly is a sum of terms in a fixed order, the constant term last. Nil is 0.
type Poly []Term

// Const returns a constant polynomial.
func Const(c num.Num) Poly {
	if c.Sign() == 0 {
		return nil
	}
	return Poly{{Coef: c}}
}

// Atom returns e as one atom.
func Atom(e *model.Expr) Poly { return Poly{{num.Int(1), []Factor{{e, 1, Identity(e)}}}} }

// Identity returns a text that two expressions share only if they are the same.
// It tells names apart by their kinds and indices, and not just by their spelling.
func Identity(e *model.Expr) string {
	key := fmt.Appendf(nil, "%02d %06d %s", e.Op, e.Index, e)
	e.Walk(func(x *model.Expr) {
		if x != e && x.Name != "" {
			key = binary.AppendUvarint(append(key, 0, byte(x.Op)), uint64(x.Index))
		}
	})
	return string(key)
}

// Shape is like Identity, but quicker to make, and in no order that a reader would expect.
func Shape(e *model.Expr) string {
	var key []byte
	e.Walk(func(x *model.Expr) {
		key = binary.AppendUvarint(append(key, byte(x.Op)), uint64(x.Index))
		if x.Op == model.OpNumber {
			key = x.Value.AppendKey(key)
		}
	})
	return string(key)
}

// Of returns the normal form of an arithmetic expression.
func Of(e *model.Expr) Poly {
	switch e.Op {
	case model.OpNumber:
		return Const(e.Value)
	case model.OpNeg:
		return Of(e.Args[0]).Neg()
	case model.OpAdd, model.OpSub:
		return collect(summands(nil, e))
	case model.OpMul:
		if p, ok := Of(e.Args[0]).Mul(Of(e.Args[1])); ok {
			return p
		}
	case model.OpDiv:
		if p, ok := Of(e.Args[0]).Div(Of(e.Args[1])); ok {
			return p
		}
	case model.OpPow:
		if n, whole := e.Args[1].Whole(); whole && n >= 0 {
			if p, ok := Of(e.Args[0]).Pow(int(n)); ok {
				return p
			}
		}
	}
	return Atom(e)
}

// summands appends the terms of a whole chain of sums, so that they are sorted only once.
func summands(terms []Term, e *model.Expr) []Term {
	switch e.Op {
	case model.OpAdd:
		return append(summands(terms, e.Args[0]), Of(e.Args[1])...)
	case model.OpSub:
		return append(summands(terms, e.Args[0]), Of(e.Args[1]).Neg()...)
	}
	return append(terms, Of(e)...)
}

// Difference returns the left side of a comparison minus its right side.
func Difference(comparison *model.Expr) Poly {
	return Of(comparison.Args[0]).Sub(Of(comparison.Args[1]))
}

func compareTerms(s, t Term) int {
	if len(s.Factors) == 0 || len(t.Factors) == 0 {
		return cmp.Compare(len(t.Factors), len(s.Factors))
	}
	return slices.CompareFunc(s.Factors, t.Factors, func(f, g Factor) int {
		return cmp.Or(strings.Compare(f.key, g.key), cmp.Compare(g.Power, f.Power))
	})
}

// collect sorts terms and adds up those that are alike.
func collect(terms []Term) Poly {
	slices.SortStableFunc(terms, compareTerms)
	p := terms[:0]
	for _, t := range terms {
		if last := len(p) - 1; last >= 0 && compareTerms(p[last], t) == 0 {
			p[last].Coef = p[last].Coef.Add(t.Coef)
		} else {
			p = append(p, t)
		}
	}
	return slices.DeleteFunc(p, func(t Term) bool { return t.Coef.Sign() == 0 })
}

// Add returns p + q.
func (p Poly) Add(q Poly) Poly { return collect(slices.Concat(p, q)) }

// Sub returns p - q.
func (p Poly) Sub(q Poly) Poly { return p.Add(q.Neg()) }

// Neg returns -p.
func (p Poly) Neg() Poly {
	q := slices.Clone(p)
	for i := range q {
		q[i].Coef = q[i].Coef.Neg()
	}
	return q
}

// Scale returns c * p, for c != 0.
func (p Poly) Scale(c num.Num) Poly {
	q := slices.Clone(p)
	for i := range q {
		q[i].Coef = q[i].Coef.Mul(c)
	}
	return q
}

// Mul returns p * q, unless that is too large.
func (p Poly) Mul(q Poly) (Poly, bool) {
	if min(len(p), len(q)) > 1 && len(p)*len(q) > maxUncollected || p.Degree()+q.Degree() > maxDegree {
		return nil, false
	}
	var terms []Term
	for _, s := range p {
		for _, t := range q {
			if min(s.Coef.Bits(), t.Coef.Bits()) > maxBits {
				return nil, false
			}
			terms = append(terms, Term{s.Coef.Mul(t.Coef), multiply(s.Factors, t.Factors)})
		}
	}
	product := collect(terms)
	return product, len(product) <= max(maxTerms, len(p), len(q))
}

func multiply(a, b []Factor) []Factor {
	product := slices.Clone(a)
	for _, f := range b {
		i, found := slices.BinarySearchFunc(product, f, func(g, f Factor) int { return strings.Compare(g.key, f.key) })
		if found {
			product[i].Power += f.Power
		} else {
			product = slices.Insert(product, i, f)
		}
	}
	return product
}

// Div returns p / q, unless that is too large. Unless q is a number, 1/q becomes an atom.
func (p Poly) Div(q Poly) (Poly, bool) {
	if c, ok := q.Number(); ok && c.Sign() != 0 {
		return p.Scale(c.Inv()), true
	}
	return p.Mul(Atom(model.Apply(model.OpDiv, model.Number(num.Int(1)), q.Expr())))
}

// Pow returns p^n, for n >= 0, unless that is too large.
func (p Poly) Pow(n int) (Poly, bool) {
	result, ok := Const(num.Int(1)), n <= maxDegree
	for ; n > 0 && ok; n-- {
		result, ok = result.Mul(p)
	}
	return result, ok
}

// Degree returns the greatest number of factors in a term.
func (p Poly) Degree() int {
	degree := 0
	for _, t := range p {
		sum := 0
		for _, f := range t.Factors {
			sum += f.Power
		}
		degree = max(degree, sum)
	}
	return degree
}

// Number returns p's value, if p has no atoms.
func (p Poly) Number() (num.Num, bool) {
	rest, c := p.Split()
	return c, len(rest) == 0
}

// Split returns p without its constant term, and that term.
func (p Poly) Split() (Poly, num.Num) {
	if last := len(p) - 1; last >= 0 && len(p[last].Factors) == 0 {
		return p[:last:last], p[last].Coef
	}
	return p, num.Num{}
}

// Single returns the atom that p is a multiple of, or nil.
func (p Poly) Single() *model.Expr {
	if len(p) == 1 && len(p[0].Factors) == 1 && p[0].Factors[0].Power == 1 {
		return p[0].Factors[0].Atom
	}
	return nil
}

// Ratio returns the rational r with p = r * q, if there is one, for q != 0.
func (p Poly) Ratio(q Poly) (num.Num, bool) {
	if len(p) == 0 {
		return num.Num{}, true
	}
	r := p[0].Coef.Quo(q[0].Coef)
	return r, len(p.Sub(q.Scale(r))) == 0
}

// Linear writes p as the sum of coefs[i] * x_i and rest. The unknowns are the
// leaves to which index gives a number below n; it gives -1 to the others. Linear
// fails if a coefficient or the rest would depend on an unknown.
func (p Poly) Linear(n int, index func(leaf *model.Expr) int) (coefs []Poly, rest Poly, ok bool) {
	coefs = make([]Poly, n)
	for _, t := range p {
		target, others := &rest, []Factor(nil)
		for _, f := range t.Factors {
			unknown := false
			f.Atom.Walk(func(e *model.Expr) { unknown = unknown || len(e.Args) == 0 && index(e) >= 0 })
			switch {
			case !unknown:
				others = append(others, f)
			case len(f.Atom.Args) > 0 || f.Power > 1 || target != &rest:
				return nil, nil, false
			default:
				target = &coefs[index(f.Atom)]
			}
		}
		*target = target.Add(Poly{{t.Coef, others}})
	}
	return coefs, rest, true
}

// Expr returns p as a person would write it.
func (p Poly) Expr() *model.Expr {
	if len(p) == 0 {
		return model.Number(num.Num{})
	}
	sum := p[0].expr()
	for _, t := range p[1:] {
		op := model.OpAdd
		if t.Coef.Sign() < 0 {
			op, t.Coef = model.OpSub, t.Coef.Neg()
		}
		sum = model.Apply(op, sum, t.expr())
	}
	return sum
}

func (t Term) expr() *model.Expr {
	product := model.Number(t.Coef)
	for i, f := range t.Factors {
		factor := f.Atom
		if f.Power > 1 {
			factor = model.Apply(model.OpPow, factor, model.Number(num.Int(int64(f.Power))))
		}
		switch unit := t.Coef.Abs().Equal(num.Int(1)); {
		case i == 0 && unit && t.Coef.Sign() > 0:
			product = factor
		case i == 0 && unit:
			product = model.Apply(model.OpNeg, factor)
		case factor.Op == model.OpDiv && factor.Args[0].Value.Equal(num.Int(1)):
			product = model.Apply(model.OpDiv, product, factor.Args[1])
		default:
			product = model.Apply(model.OpMul, product, factor)
		}
	}
	return product
}

// Key returns a text that is the same for equal polynomials, and only for those.
func (p Poly) Key() string {
	var b strings.Builder
	for _, t := range p {
		for _, f := range t.Factors {
			fmt.Fprintf(&b, "%s^%d;", f.key, f.Power)
		}
		b.WriteString(t.Coef.String() + "|")
	}
	return b.String()
}
