package synth

import (
	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/ode"
)

const (
	noStart    = "Z3 finds no exact start state"
	mayNotLast = "the plant's solution could not be shown to last the period"
)

func middles(box []num.Span) []num.Num {
	point := make([]num.Num, len(box))
	for i, s := range box {
		point[i] = s.Inner()
	}
	return point
}

// pickStart asks Z3 for a state within a box that satisfies init and a condition.
func (s *solver) pickStart(cond *encode.Cond, box []num.Span, wish []num.Num) *sim.Seed {
	p, wishes := s.Problem, s.Controller.Wishes(cond)
	f := model.And(p.Init, p.Always, s.Controller.Formula(cond))
	for i, span := range box {
		wishes[p.States[i]] = wish[i]
		f = model.And(f, poly.Within(p.Symbol(model.OpState, i), span))
	}
	state, _ := s.Controller.Pick(f, wishes)
	if state == nil {
		return nil
	}
	seed := &sim.Seed{Valuation: state.Valuation, States: state.States, StateRanges: box}
	for v := range p.Vars {
		seed.VarRanges = append(seed.VarRanges, cond.Range(v))
	}
	return seed
}

// drive runs the plant along a path, fills in the inputs that a script leaves open
// so that they give the path's sensor outcomes, and certifies the result.
func (s *solver) drive(path bwd.Path, script replay.Script, prec int) (*replay.Run, *replay.Fault) {
	plant := ode.NewTracker(s.ctx, s.Problem.Problem, script.States, script.Vars, prec)
	for k := range script.Steps {
		move, step := path.At(k).Move, &script.Steps[k]
		if step.Inputs == nil {
			inputs, ok := s.Controller.PickInput(move.Outcome, &plant.Env)
			if !ok || s.ctx.Err() != nil {
				return nil, &replay.Fault{Step: k + 1, Message: "no exact input is sure to give the sensors the values that the path needs"}
			}
			step.Inputs = inputs
		}
		plant.SetInputs(step.Inputs)
		plant.Hold(move.Action.Held)
		plant.Mode = move.Action.Mode
		if plant.Act(step.Period) != ode.True {
			return nil, &replay.Fault{Step: k + 1, Message: mayNotLast}
		}
	}
	return replay.CertifyNear(s.ctx, s.Problem.Source, s.Lift(script), replay.Options{Prec: prec})
}

// conditions returns the controller's states along a path, given its start.
func (s *solver) conditions(path bwd.Path, controller model.Valuation) []*encode.Cond {
	conds := []*encode.Cond{s.Controller.Point(controller)}
	for k := range path.Steps() {
		next, move := path.At(k+1).Cond, path.At(k).Move
		for _, edge := range s.Controller.Edges(conds[k], move.Outcome) {
			if edge.Move == move && len(edge.To) == 1 {
				next = edge.To[0]
			}
		}
		conds = append(conds, next)
	}
	return conds
}
