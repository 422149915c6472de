package encode

import (
	"errors"
	"fmt"
	"slices"

	"sdsynth/model"
	"sdsynth/smt"
)

// Unquantified returns a formula without quantifiers that is equivalent to f.
// It fails if Z3 cannot eliminate one, as it cannot from most nonlinear formulas.
func (e *Encoder) Unquantified(f *model.Expr) (*model.Expr, error) {
	return e.unquantified(f, e.z.Persist)
}

// once runs a task whose failure the caller can live with.
func once(task func() error) error { return task() }

func (e *Encoder) unquantified(f *model.Expr, try func(task func() error) error) (*model.Expr, error) {
	defer e.z.Scope()()
	var failure error
	defined := e.term(f.Defined())
	result := f.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op != model.OpExists && x.Op != model.OpForall {
			return nil
		}
		var free *model.Expr
		err := try(func() (err error) {
			free, err = e.eliminate(x)
			return err
		})
		// A quantifier is false where its body is undefined. Without it, all of f would be undefined there.
		if err == nil && free.IsPartial() && !e.refuted(defined, e.term(f), e.term(model.Not(free.Defined()))) {
			err = errExposed
		}
		if err != nil {
			failure = x.Errorf("cannot eliminate this quantifier: %v", err)
			return x
		}
		return free
	})
	return result, failure
}

var errExposed = errors.New("a function in it may be undefined where the rest of the formula holds")

// UnquantifiedProblem returns the encoder's problem with the quantifiers of its overrides eliminated.
func (e *Encoder) UnquantifiedProblem() (*model.Problem, error) {
	p := *e.problem
	var initErr, goalErr error
	p.Init, initErr = e.Unquantified(p.Init)
	p.Goal, goalErr = e.Unquantified(p.Goal)
	return &p, errors.Join(initErr, goalErr)
}

func (e *Encoder) eliminate(quantified *model.Expr) (*model.Expr, error) {
	if err := Expressible(quantified); err != nil {
		return nil, err
	}
	t, err := e.z.Eliminate(e.term(quantified))
	if err != nil {
		return nil, err
	}
	free, err := e.simplified(t)
	// A witness is certified against the result, so a second procedure has to agree with it.
	if err == nil && !e.refuted(e.z.Apply(smt.Not, e.z.Apply(smt.Eq, e.term(quantified), e.term(free)))) {
		err = errUnconfirmed
	}
	return free, err
}

// Expressible checks that no quantified variable stands inside a function that Z3 does not know.
func Expressible(f *model.Expr) (err error) {
	f.Walk(func(x *model.Expr) {
		if x.IsTranscendental() && x.Uses(model.OpBound) {
			err = fmt.Errorf("%w (it has no theory of %v)", smt.ErrUnknown, x)
		}
	})
	return err
}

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
	var stubborn []cube
	free, err := e.enumerate(e.transition(pre), func(c cube) ([]cube, error) {
		c, possible := c.solved(e.isEarlier)
		if !possible {
			return nil, nil
		}
		if slices.ContainsFunc(c.bounds, func(b bound) bool { return !b.linearIn(e.isEarlier) }) {
			stubborn = append(stubborn, c)
			return nil, nil
		}
		return e.projectCube(c, e.isEarlier)
	})
	if err != nil {
		return nil, err
	}
	result := e.tidy(free)
	for _, c := range stubborn {
		f := c.filter(e.isEarlier)
		f.mode, f.sensors = anyMode, nil
		body := e.bindEarlier(readable(f, e.problem))
		outside := readable(c.filter(func(x *model.Expr) bool { return !e.isEarlier(x) }), e.problem)
		if part := model.And(outside, body); !slices.ContainsFunc(result.Operands(model.OpOr), func(x *model.Expr) bool { return x.String() == part.String() }) {
			result = model.Or(result, part)
		}
	}
	return result, nil
}
