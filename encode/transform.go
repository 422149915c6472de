package encode

import (
	"slices"

	"sdsynth/model"
	"sdsynth/smt"
)

// Transformable reports whether WP and SP are exact on f: the controller changes nothing that Z3 cannot see.
func Transformable(f *model.Expr) bool {
	ok := true
	f.Walk(func(x *model.Expr) { ok = ok && (!x.IsTranscendental() || !x.Uses(model.OpVar, model.OpBound)) })
	return ok
}

// Transform returns the weakest precondition of f, or else its strongest
// postcondition, as a person would write it. Quantifiers stay where Z3 cannot eliminate them.
func (e *Encoder) Transform(f *model.Expr, backward bool) (*model.Expr, error) {
	result, err := e.transform(f, backward)
	if err != nil {
		return nil, err
	}
	return e.withoutHelpers(result, backward), nil
}

// Follows reports whether WP and SP are exact on f, and on the controller's own expressions.
func (e *Encoder) Follows(f *model.Expr) bool {
	exact := Transformable(f)
	model.WalkStmts(e.problem.Controller, func(s model.Stmt) { exact = exact && (s.Expr == nil || Transformable(s.Expr)) })
	return exact
}

// withoutHelpers writes a condition in the file's own names. A postcondition says only that the helpers have some values.
func (e *Encoder) withoutHelpers(f *model.Expr, backward bool) *model.Expr {
	p := e.problem
	var bound []*model.Expr
	f = f.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case x.Op == model.OpReading && p.IsHelper(x.Name):
			return p.Readings[x.Index].Value
		case x.Op != model.OpVar || backward || !p.IsHelper(x.Name):
			return nil
		}
		v := model.Leaf(model.OpBound, len(p.Vars)+x.Index, x.Name)
		if !slices.ContainsFunc(bound, v.Mentions) {
			bound = append(bound, v)
		}
		return v
	})
	if bound == nil {
		return f
	}
	for _, v := range bound {
		f = model.Apply(model.OpExists, v, f)
	}
	if free, err := e.eliminate(f); err == nil && !free.IsPartial() {
		return free
	}
	return f
}

// once runs a task whose failure the caller can live with.
func once(task func() error) error { return task() }

func (e *Encoder) transform(f *model.Expr, backward bool) (*model.Expr, error) {
	defer e.z.Scope()()
	free, _ := e.unquantified(f, once)
	if free.Uses(model.OpExists, model.OpForall) {
		return byRules(e.problem, free, backward)
	}
	if !e.Follows(free) {
		return e.byRulesTidied(free, backward)
	}
	var result *model.Expr
	err := e.z.Persist(func() (err error) {
		if backward {
			result, err = e.simplified(e.WP(e.Term(free)))
		} else {
			result, err = e.postcondition(e.Term(free))
		}
		return err
	})
	return result, err
}

// bindEarlier quantifies the earlier values that occur in f.
func (e *Encoder) bindEarlier(f *model.Expr) *model.Expr {
	for _, earlier := range slices.Backward(e.before) {
		if f.Mentions(earlier) {
			f = model.Apply(model.OpExists, earlier, f)
		}
	}
	return f
}

func (e *Encoder) postcondition(pre smt.Term) (*model.Expr, error) {
	var nonlinear []cube // in the earlier values, which so keep their quantifiers
	free, err := e.enumerate(e.transition(pre), func(c cube) ([]cube, error) {
		c, possible := c.solved(e.isEarlier)
		if !possible {
			return nil, nil
		}
		if slices.ContainsFunc(c.bounds, func(b bound) bool { return !b.linearIn(e.isEarlier) }) {
			nonlinear = append(nonlinear, c)
			return nil, nil
		}
		return e.projectCube(c, e.isEarlier)
	})
	if err != nil {
		return nil, err
	}
	result := e.tidy(free)
	for _, c := range nonlinear {
		f := c.filter(e.isEarlier)
		f.mode, f.sensors = anyMode, nil
		body := e.bindEarlier(readable(f, e.problem))
		outside := readable(c.filter(func(x *model.Expr) bool { return !e.isEarlier(x) }), e.problem)
		part := model.And(outside, body)
		isPart := func(x *model.Expr) bool { return x.String() == part.String() }
		if !slices.ContainsFunc(result.Operands(model.OpOr), isPart) {
			result = model.Or(result, part)
		}
	}
	return result, nil
}
