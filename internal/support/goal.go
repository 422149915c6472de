package support

import (
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// goal is a problem's goal, weakened to limits on a few linear forms.
type goal struct {
	*part
	forms      []poly.Poly
	directions []direction
}

// part is a conjunction or a disjunction, or else says that a form is within limits. The empty conjunction is true.
type part struct {
	op     model.Op
	parts  []*part
	form   int
	limits num.Span
}

func (s *System) readGoal() *goal {
	formula := s.problem.Goal.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op == model.OpMode {
			return model.Bool(true) // there is only one
		}
		return nil
	})
	g := &goal{}
	g.part = s.readPart(g, poly.Positive(formula))
	return g
}

func (s *System) readPart(g *goal, f *model.Expr) *part {
	switch f.Op {
	case model.OpTrue:
		return &part{op: model.OpAnd}
	case model.OpFalse:
		return &part{op: model.OpOr}
	case model.OpAnd, model.OpOr:
		return &part{op: f.Op, parts: []*part{s.readPart(g, f.Args[0]), s.readPart(g, f.Args[1])}}
	}
	form, offset := poly.Difference(f).Split()
	op, limit := f.Op, offset.Neg()
	if len(form) > 0 && form[0].Coef.Sign() < 0 {
		form, op, limit = form.Neg(), op.Mirrored(), offset
	}
	coefs := s.coefficients(form)
	if coefs == nil || len(form) == 0 {
		return &part{op: model.OpAnd} // with no negation above it, true only weakens the goal
	}
	i := slices.IndexFunc(g.forms, func(other poly.Poly) bool { return len(other.Sub(form)) == 0 })
	if i < 0 {
		d := newDirection(s.size)
		for j, c := range coefs {
			d.mid[j], d.radius[j] = midrad.Split(c)
		}
		i = len(g.forms)
		g.forms = append(g.forms, form)
		g.directions = append(g.directions, d)
	}
	return &part{op: op, form: i, limits: poly.Solutions(op, limit)}
}

// allows reports whether the part may hold where the forms are within some ranges.
func (p *part) allows(ranges []interval.Float) bool {
	switch p.op {
	case model.OpAnd:
		return !slices.ContainsFunc(p.parts, func(q *part) bool { return !q.allows(ranges) })
	case model.OpOr:
		return slices.ContainsFunc(p.parts, func(q *part) bool { return q.allows(ranges) })
	}
	x := ranges[p.form].Real()
	return !p.limits.Meet(num.Closed(x.Lo, x.Hi)).Empty()
}

// aim adds up, for each form, how much a run should raise it to meet a part that the ranges allow.
func (p *part) aim(ranges []interval.Float, weights []float64) {
	switch p.op {
	case model.OpAnd, model.OpOr:
		for _, q := range p.parts {
			if !q.allows(ranges) {
				continue
			}
			q.aim(ranges, weights)
			if p.op == model.OpOr {
				return
			}
		}
	case model.OpGt, model.OpGe:
		weights[p.form] += 1 / (ranges[p.form].Hi - ranges[p.form].Lo)
	case model.OpLt, model.OpLe:
		weights[p.form] -= 1 / (ranges[p.form].Hi - ranges[p.form].Lo)
	}
}
