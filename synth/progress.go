package synth

import (
	"context"
	"fmt"
	"time"

	"sdsynth/fwd"
	"sdsynth/model"
)

// reporter tells Options.Progress how far the work has got. It never steers the work.
type reporter struct {
	progress func(activity string) // or nil
	told     time.Time
}

// due reports whether the latest news has been shown long enough to be read.
func (r *reporter) due() bool {
	return r.progress != nil && time.Since(r.told) > 250*time.Millisecond
}

func (r *reporter) tell(activity string) {
	if r.progress != nil {
		r.told = time.Now()
		r.progress(activity)
	}
}

// refine is Cells.Refine, a step at a time with news in between. The cells do the same work either way.
func (r *reporter) refine(ctx context.Context, cells *fwd.Cells, budget int) (*fwd.Sequence, error) {
	plant, counts := cells.Plant.(workingPlant)
	if r.progress == nil || !counts {
		return cells.Refine(ctx, budget)
	}
	for plant.Work() < budget {
		if r.due() {
			step := stepOf(cells.Problem.Problem, cells.Step())
			done, share := cells.Cleared()
			r.tell(fmt.Sprintf("closed loop: %s, cells done: %d (%d%% of the start)", step, done, int(100*share)))
		}
		if proof, err := cells.Refine(ctx, plant.Work()+1); proof != nil || err != nil {
			return proof, err
		}
	}
	return nil, nil
}

// tellPhase reports the phase, and the step that the round has reached.
func (s *solver) tellPhase() {
	if s.news.progress != nil {
		s.news.tell(fmt.Sprintf("round %d: %s, %s", s.stats.Rounds, s.phase, stepOf(s.Problem.Problem, s.reached)))
	}
}

func stepOf(p *model.Problem, step int) string {
	if p.Unbounded {
		return fmt.Sprintf("step %d", step)
	}
	return fmt.Sprintf("step %d of %d", step, p.MaxSteps)
}

// extendForward goes step by step, as the shortest run allowed may be a long one.
func (s *solver) extendForward(steps int) error {
	for ; s.news.progress != nil && s.reached < steps; s.reached++ {
		if _, _, cyclic := s.forward.Cycle(); cyclic {
			break
		}
		if s.news.due() {
			s.tellPhase()
		}
		if err := s.forward.Extend(s.ctx, s.reached+1); err != nil {
			return err
		}
	}
	s.reached = steps
	return s.forward.Extend(s.ctx, steps)
}
