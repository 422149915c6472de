package fwd

import (
	"context"

	"sdsynth/encode"
	"sdsynth/internal/effort"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// NewSystem prepares a problem for the three phases, in z's outermost scope. Its
// conditions keep the sensors that always, the goal or an observed formula uses.
func NewSystem(ctx context.Context, z *smt.Context, p *model.Problem, options lower.Options) (*System, error) {
	encoder := encode.New(z, lower.WithoutController(p))
	source, err := encoder.UnquantifiedProblem()
	if err != nil {
		return nil, err
	}
	source.Controller = p.Controller
	s := &System{Problem: lower.New(source, options), Aside: make([]num.Num, len(p.Vars))}
	if s.Problem.Aside.Op != model.OpTrue {
		switch state, err := encoder.Pick(s.Problem.Aside, nil); {
		case state != nil:
			s.Aside = state.Vars
		case err == nil:
			s.Problem.Init = model.Bool(false)
		}
	}
	s.Controller = encode.NewAutomaton(z, s.Problem, options.Observed...)
	s.Plant = s.NewPlant(ctx, num.Double, 0)
	return s, nil
}

// NewPlant returns a plant for the system, at a precision and an effort.
func (s *System) NewPlant(ctx context.Context, prec, level int) ode.Plant {
	p := s.Problem
	return ode.New(ctx, p.Problem, ode.Config{Prec: prec, Effort: level, Kept: p.Kept, Target: p.Target, Regions: true, Loop: p.Loop})
}

// Limits returns the limits for an effort from 0 up, which should be the plant's too. Each level is about four times finer than the last.
func (s *System) Limits(level int, truncate bool) Limits {
	limits := Limits{Pieces: s.Plant.Pieces()}
	if !truncate {
		return limits
	}
	all, least, most := effort.VectorPairs, effort.LeastVectorPairs, effort.MostVectorPairs
	if ode.Scalar(s.Problem.Problem) {
		all, least, most = effort.ScalarPairs, effort.LeastScalarPairs, effort.MostScalarPairs
	}
	limits.Pairs = min(max(all.At(level)/(s.Problem.MaxSteps+1), least.At(level)), most.At(level))
	limits.Conds = min(effort.Conditions.At(level), maxConds/2)
	limits.Symbolic = effort.SymbolicConditions.At(level)
	return limits
}
