package replay

import (
	"context"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// Execution is a replay whose steps are chosen one at a time. Until a call returns a fault, it is proved to be a run.
type Execution struct {
	replayer *replayer
}

// Begin starts an execution from the start of a script.
func Begin(ctx context.Context, p *model.Problem, start Script) (*Execution, *Fault) {
	start.Steps = nil
	r := newReplayer(ctx, p, start, Options{}, num.Double)
	return &Execution{r}, r.begin()
}

// Step runs one whole period.
func (e *Execution) Step(ctx context.Context, choice Choice) *Fault {
	e.replayer.run.Rows = e.replayer.run.Rows[:0]
	return e.replayer.advance(ctx, choice)
}

// Now encloses the present state.
func (e *Execution) Now() Row { return e.replayer.row() }

// Meets reports that a formula is sure to hold now.
func (e *Execution) Meets(f *model.Expr) bool { return e.replayer.Holds(f) == ode.True }

// Inside returns the part of a range that a replay is sure to accept.
func Inside(r model.Range) num.Span {
	s, env := num.Line(), ode.Env{Prec: num.Double}
	if r.Lo != nil {
		lo, _ := env.Value(r.Lo)
		s.SetEnd(num.Down, lo.Hi, r.LoOpen || !lo.IsPoint())
	}
	if r.Hi != nil {
		hi, _ := env.Value(r.Hi)
		s.SetEnd(num.Up, hi.Lo, r.HiOpen || !hi.IsPoint())
	}
	return s
}
