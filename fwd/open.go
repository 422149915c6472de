package fwd

import (
	"context"
	"errors"
	"fmt"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// NewSystem prepares a problem for the three phases, in z's outermost scope. Its
// conditions keep the sensors that always, the goal or an observed formula uses.
func NewSystem(ctx context.Context, z *smt.Context, p *model.Problem, observed ...*model.Expr) (*System, error) {
	if err := Supported(p); err != nil {
		return nil, err
	}
	plain := *p
	encoder := encode.New(z, &plain)
	init, initErr := encoder.Unquantified(p.Init)
	goal, goalErr := encoder.Unquantified(p.Goal)
	if err := errors.Join(initErr, goalErr); err != nil {
		return nil, err
	}
	plain.Init, plain.Goal = init, goal
	return &System{&plain, encode.NewAutomaton(encoder, append(observed, p.Always, goal)...), ode.New(ctx, &plain, num.Double)}, nil
}

// Supported names the first construct in p that the solver cannot handle.
func Supported(p *model.Problem) error {
	refuse := func(at *model.Expr, construct string) error { return at.Errorf("%s not supported yet", construct) }
	switch {
	case len(p.States) > 1:
		return refuse(p.Modes[0].Flow[1], fmt.Sprintf("plants with more than one state (here %d) are", len(p.States)))
	case len(p.Readings) > 0:
		return refuse(p.Readings[0].Value, fmt.Sprintf("real-valued readings (here %s) are", p.Readings[0].Name))
	case p.Period.Lo != p.Period.Hi:
		return refuse(p.Period.Lo, "a period that varies is")
	case p.Anytime:
		return refuse(p.Goal, `"goal anytime" is`)
	}
	for _, mode := range p.Modes {
		if mode.Flow[0].Uses(model.OpInput, model.OpVar) {
			return refuse(mode.Flow[0], "inputs and variables in an ODE are")
		}
	}
	return nil
}

// LimitsFor returns the limits for an effort from 0 up. Each level is about four times finer than the last.
func LimitsFor(p *model.Problem, effort int, truncate bool) Limits {
	scale := 1 << (2 * effort)
	limits := Limits{Pieces: 8 * scale}
	if truncate {
		limits.Pairs = scale * min(max(1<<16/(p.MaxSteps+1), 64), 2048)
		limits.Conds, limits.Symbolic = min(scale<<15, maxConds/2), 96*scale
	}
	return limits
}
