package inspect

import (
	"context"
	"errors"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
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

func satisfyWithin(ctx context.Context, s *fwd.System, cond *encode.Cond, box []num.Span, f *model.Expr) (*encode.State, error) {
	query := model.And(f, s.Controller.Formula(cond), boxFormula(s.Problem.Problem, box))
	const attempts = 200
	for queue, tried := [][]num.Span{box}, 0; tried < attempts && ctx.Err() == nil; queue, tried = queue[1:], tried+1 {
		wishes := s.Controller.Wishes(cond)
		for i, span := range queue[0] {
			wishes[s.Problem.States[i]] = span.Inner()
		}
		state, err := s.Controller.Pick(query, wishes)
		if state == nil || encode.Exact(f) {
			return state, err
		}
		const prec = 4 * num.Double
		env := ode.Env{States: ode.Points(state.States, prec), Vars: ode.Points(state.Vars, prec), Sensors: state.Sensors, Mode: state.Mode, Prec: prec}
		if env.Holds(f) == ode.True {
			return state, nil
		}
		axis := tried % len(box)
		for _, side := range []num.Dir{num.Down, num.Up} {
			half := append([]num.Span(nil), queue[0]...)
			half[axis] = half[axis].Meet(num.Ray(half[axis].Inner(), side, false))
			queue = append(queue, half)
		}
	}
	return nil, ErrUndecided
}
