package ode

import (
	"context"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// Tracker encloses one execution. Its Env holds the present values.
type Tracker struct {
	Env
	plant *linePlant
}

// NewTracker starts an execution from exact states and variables, computing with prec bits.
func NewTracker(ctx context.Context, p *model.Problem, states, vars []num.Num, prec int) *Tracker {
	return &Tracker{
		Env: Env{
			States: Points(states, prec), Vars: Points(vars, prec), Inputs: make([]interval.Real, len(p.Inputs)),
			Sensors: make([]bool, len(p.Sensors)), Prec: prec,
		},
		plant: newLinePlant(ctx, p, prec),
	}
}

// Assign sets a variable to the value of e, and reports whether that is defined.
func (t *Tracker) Assign(variable int, e *model.Expr) (defined Truth) {
	t.Vars[variable], defined = t.Value(e)
	return defined
}

// Act runs the plant in the present mode for one period, and reports whether its solution lasts that long.
func (t *Tracker) Act() Truth {
	flow, x := t.plant.flow(t.Mode, false), t.States[0]
	if end, exists := flow.follow(x); exists {
		t.States[0] = end
		return True
	}
	if len(t.plant.carry(num.Spans{num.Closed(x.Lo, x.Hi)}, flow)) == 0 {
		return False
	}
	return Unknown
}
