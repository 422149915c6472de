package synth

import (
	"errors"

	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/effort"
)

// outcome is how a round, or a part of one, has ended.
type outcome int

const (
	refuted         outcome = iota // no run meets the goal
	provedByAlgebra                // likewise, but not by sets
	certified                      // solver.run does
	failedReplay                   // paths remain, but no pick along them passed replay
	outOfNodes                     // the backward search has spent its budget
	tooWeak                        // paths remain that may be due to the lowering; see lower.Options.JoinMixed
	halted                         // by the context, or by the limit in solver.limit
)

func (end outcome) isUndecided() bool {
	return end == failedReplay || end == outOfNodes || end == halted
}

// refine runs the three phases with ever finer approximations, until they decide or no finer one can help.
func (s *solver) refine() outcome {
	var end outcome
	for level := range effort.Rounds {
		s.beginRound(level)
		end = s.round()
		if end != refuted && end != certified && level == 0 {
			if end, decided := s.kind.afterFirstRound(); decided {
				return end
			}
		}
		switch {
		case end != failedReplay && end != outOfNodes:
			return end
		case end == failedReplay && s.Controller.Shadowed() && !s.lowering.JoinMixed:
			return tooWeak
		case s.z.Raise():
			// The automaton remembers the weaker conditions that stood in for Z3's answers.
			s.Controller = encode.NewAutomaton(s.z, s.Problem)
		case end == failedReplay && !s.kind.sharpen():
			return end
		}
	}
	return end
}

// round tries each length of run in turn, shortest first.
func (s *solver) round() outcome {
	defer s.countNodes()
	end := refuted
	for steps := range s.lengths {
		roots, err := s.approximateForward(steps)
		if err != nil {
			return s.halt(err)
		}
		for _, root := range roots {
			switch found := s.searchFrom(root, steps); {
			case found == certified || found == halted:
				return found
			case found != refuted && end != failedReplay:
				end = found
			}
			if first := s.searches[0]; end != refuted && (first.Budget < steps || first.Failures >= maxFailures) {
				return end
			}
		}
		if end == refuted && s.ctx.Err() == nil {
			s.safe = max(s.safe, steps+1-s.Problem.MinSteps)
		}
		if s.Problem.Unbounded {
			s.pace(scalarStepWork)
		}
	}
	if end == refuted && s.ctx.Err() != nil {
		return s.halt(s.ctx.Err())
	}
	if end == refuted && s.Problem.Unbounded && !s.hasCycled(s.Problem.MaxSteps) {
		return s.halt(errors.New("its sets do not repeat"))
	}
	return end
}

// approximateForward is the first phase. It returns the parts of the goal that runs may be in after some steps.
func (s *solver) approximateForward(steps int) ([]fwd.Pair, error) {
	defer s.enter(forwardPhase, &s.stats.Forward)()
	if err := s.extendForward(steps); err != nil {
		return nil, err
	}
	roots := s.RestrictAll(s.forward.At(steps), s.Problem.Goal)
	if len(roots) > 0 {
		s.lastRoot = steps
	}
	return roots, nil
}

// searchBackward is the second phase. It hands each path from the start into a root to the third.
func (s *solver) searchBackward(search *bwd.Search, root fwd.Pair, steps int) outcome {
	defer s.enter(backwardPhase, &s.stats.Backward)()
	if search.Failures >= maxFailures {
		return failedReplay
	}
	end := refuted
	for path, err := range search.Paths(s.ctx, root, steps) {
		switch {
		case errors.Is(err, bwd.ErrBudget):
			return outOfNodes
		case err != nil:
			return s.halt(err)
		case s.pickInputs(path):
			return certified
		case s.ctx.Err() != nil:
			return s.halt(s.ctx.Err())
		}
		s.phase, end = backwardPhase, failedReplay
		path.Abandon(min(s.fault.Step, steps) - 1)
		if search.Failures%(maxFailures/2) == 0 {
			break // another root may fare better
		}
	}
	return end
}

// pickInputs is the third phase. It picks a start state and inputs that follow a path,
// and reports whether they pass replay. A fault refutes nothing but these picks.
func (s *solver) pickInputs(path bwd.Path) bool {
	defer s.enter(pickingPhase, &s.stats.Synthesis)()
	s.run, s.fault = s.kind.pick(path)
	return s.run != nil
}
