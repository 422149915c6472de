package encode

import (
	"errors"
	"fmt"

	"sdsynth/model"
	"sdsynth/smt"
)

// Unquantified returns a formula without quantifiers that is equivalent to f.
// It fails if Z3 cannot eliminate one, as it cannot from most nonlinear formulas.
func (e *Encoder) Unquantified(f *model.Expr) (*model.Expr, error) {
	return e.unquantified(f, e.z.Persist)
}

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
