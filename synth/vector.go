package synth

import (
	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/internal/effort"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/ode"
)

// vectorKind serves a plant with several states, whose sets get finer with each round.
type vectorKind struct {
	*solver
	simulator *sim.Model
}

func (s *vectorKind) prepare() (outcome, bool)         { return s.enlist(false) }
func (s *vectorKind) afterFirstRound() (outcome, bool) { return s.enlist(true) }

func (s *vectorKind) roundPlant(level int) ode.Plant {
	plant := s.Plant
	if level > 0 {
		plant = s.NewPlant(s.ctx, num.Double, level)
	}
	return &pacedPlant{workingPlant: plant.(workingPlant), pace: s.pace}
}

func (s *vectorKind) sharpen() bool { return true }

// searches has no need of one in the interior of the guards, as the optimiser makes the room.
func (s *vectorKind) searches(base bwd.Search, level int) []*bwd.Search {
	base.Budget += effort.VectorNodes.At(level)
	return []*bwd.Search{&base}
}

// firstGuesses are the shares of their ranges at which inputs begin.
var firstGuesses = []float64{0.5, 0.9, 0.1}

// pick has an optimiser propose the start and the inputs that drive the plant, as they have to be chosen together.
func (s *vectorKind) pick(path bwd.Path) (*replay.Run, *replay.Fault) {
	const (
		leastTries, mostTries = 3, 12
		fewInputs             = 20    // in all the steps of a path; with more, each box gets one try
		leastMargin           = -1e-6 // that replay may yet accept
	)
	if s.simulator == nil {
		s.simulator = sim.New(s.Problem)
	}
	leaf, p := path.At(0), s.Problem
	best := &replay.Fault{Message: noStart}
	boxes := leaf.Set.Boxes()
	for try := range min(max(leastTries, len(boxes)), mostTries) {
		box := boxes[try*max(1, len(boxes)/mostTries)%len(boxes)]
		share := firstGuesses[try%len(firstGuesses)]
		seed := s.pickStart(leaf.Cond, box, middles(box))
		if seed == nil || s.ctx.Err() != nil {
			continue
		}
		conds := s.conditions(path, seed.Valuation)
		course := sim.Course{Start: s.region(conds[0], model.And(p.Init, p.Always)), Goal: s.region(conds[path.Steps()], p.Goal)}
		for k := range path.Steps() {
			course.Legs = append(course.Legs, sim.Leg{Action: &path.At(k).Move.Action, After: s.region(conds[k+1], p.Always)})
		}
		s.pace(steeringWork * path.Steps())
		plan, margin := s.simulator.Steer(s.ctx, course, s.simulator.Guess(course, seed, share))
		if margin < leastMargin {
			best = &replay.Fault{Step: path.Steps() / 2, Message: "no start and inputs were found that follow the path", Overall: true}
			if try >= len(boxes) || path.Steps()*max(1, len(p.Inputs)) > fewInputs {
				break // other first guesses seldom help, and each costs as much again
			}
			continue
		}
		script := s.simulator.Script(plan)
		if start := s.pickStart(leaf.Cond, box, script.States); start != nil {
			script.States = start.States
		}
		var run *replay.Run
		run, best = s.drive(path, script, num.Double)
		if best == nil {
			return run, nil
		}
	}
	return nil, best
}

// region returns what a formula asks of the plant when the controller satisfies a condition.
func (s *solver) region(cond *encode.Cond, f *model.Expr) *model.Expr {
	var cases []*model.Expr
	for _, part := range s.Controller.Restrict(cond, f) {
		cases = append(cases, part.Region)
	}
	return model.Or(cases...)
}
