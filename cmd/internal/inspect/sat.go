package inspect

import (
	"context"
	"errors"
	"slices"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

const (
	maxAttempts = 200            // the parts of one box in which a model is sought
	confirmPrec = 4 * num.Double // the precision of the intervals that confirm one
)

// ErrUndecided means that a formula has models only as far as intervals can tell.
var ErrUndecided = errors.New("intervals cannot rule the formula out, and no model was confirmed")

// Satisfy returns a state within some pairs that satisfies f, or nil if there is none.
func Satisfy(ctx context.Context, s *fwd.System, pairs []fwd.Pair, f *model.Expr) (*encode.State, error) {
	if err := encode.Expressible(f); err != nil {
		return nil, err
	}
	// Z3 decides polynomial formulas alone. For the others, the plant's sets know more than it does.
	if !encode.Exact(f) {
		free, err := s.Controller.Unquantified(f)
		if err != nil {
			return nil, ErrUndecided
		}
		f, pairs = free, s.RestrictAll(pairs, free)
	}
	var obstacle error
	for _, p := range pairs {
		for _, box := range p.Set.Boxes() {
			state, err := satisfyWithin(ctx, s, p.Cond, box, f)
			if state != nil || ctx.Err() != nil {
				return state, ctx.Err()
			}
			if err != nil {
				obstacle = err
			}
		}
	}
	return nil, obstacle
}

// satisfyWithin suggests values from ever smaller parts of the box to Z3, until intervals confirm one of its models.
func satisfyWithin(ctx context.Context, s *fwd.System, cond *encode.Cond, box []num.Span, f *model.Expr) (*encode.State, error) {
	query := model.And(f, s.Controller.Formula(cond), boxFormula(s.Problem.Problem, box))
	queue := [][]num.Span{box}
	for tried := 0; tried < maxAttempts && ctx.Err() == nil; tried++ {
		part := queue[tried]
		wishes := s.Controller.Wishes(cond)
		for i, span := range part {
			wishes[s.Problem.States[i]] = span.Inner()
		}
		state, err := s.Controller.Pick(query, wishes)
		if state == nil || encode.Exact(f) {
			return state, err
		}
		env := ode.Env{
			States: ode.Points(state.States, confirmPrec), Vars: ode.Points(state.Vars, confirmPrec),
			Sensors: state.Sensors, Mode: state.Mode, Prec: confirmPrec,
		}
		if env.Holds(f) == ode.True {
			return state, nil
		}
		axis := tried % len(box)
		for _, side := range []num.Dir{num.Down, num.Up} {
			half := slices.Clone(part)
			half[axis] = half[axis].Meet(num.Ray(half[axis].Inner(), side, false))
			queue = append(queue, half)
		}
	}
	return nil, ErrUndecided
}
