package drh

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// ranges returns the box in which the variables are at the ends of every flow.
func (a *Automaton) ranges() *ode.Env {
	env := &ode.Env{}
	for _, v := range a.Vars {
		env.States = append(env.States, env.Range(model.Range{Lo: v.Lo, Hi: v.Hi}))
	}
	env.Inputs = env.States
	return env
}

func (a *Automaton) inRange(i int, value *model.Expr) *model.Expr {
	return model.Range{Lo: a.Vars[i].Lo, Hi: a.Vars[i].Hi}.Holds(value)
}

func sameLeaf(a, b *model.Expr) bool { return a.Op == b.Op && a.Index == b.Index }

func substitute(e, leaf, value *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if sameLeaf(x, leaf) {
			return value
		}
		return nil
	})
}

// limit reads a conjunct as a range for a polynomial whose first coefficient is 1.
func limit(f *model.Expr) (form poly.Poly, s num.Span, ok bool) {
	op := f.Op
	if op == model.OpNot && f.Args[0].Op.IsRelation() {
		f, op = f.Args[0], f.Args[0].Op.Negated()
	}
	if !op.IsRelation() || op == model.OpNe || f.IsPartial() {
		return nil, s, false
	}
	form, c := poly.Difference(f).Split()
	if len(form) == 0 {
		return nil, s, false
	}
	if lead := form[0].Coef; lead.Sign() < 0 {
		op = op.Mirrored()
	}
	return form.Scale(form[0].Coef.Inv()), poly.Solutions(op, c.Quo(form[0].Coef).Neg()), true
}

// bounds splits a formula into its constant bounds on one name, and its other conjuncts.
func bounds(f, leaf *model.Expr) (s num.Span, rest *model.Expr) {
	s, rest = num.Line(), model.Bool(true)
	for _, part := range f.Operands(model.OpAnd) {
		if form, span, ok := limit(part); ok && form.Single() != nil && sameLeaf(form.Single(), leaf) {
			s = s.Meet(span)
		} else {
			rest = model.And(rest, part)
		}
	}
	return s, rest
}

func sameSpan(s, t num.Span) bool { return s.Covers(t) && t.Covers(s) }

// exclusive reports that two guards plainly never hold together.
func exclusive(f, g *model.Expr) bool {
	for _, a := range f.Operands(model.OpAnd) {
		form, span, ok := limit(a)
		negation := model.Not(a).String()
		if slices.ContainsFunc(g.Operands(model.OpAnd), func(b *model.Expr) bool {
			other, otherSpan, alike := limit(b)
			return b.String() == negation || ok && alike && span.Meet(otherSpan).Empty() && form.Key() == other.Key()
		}) {
			return true
		}
	}
	return false
}
