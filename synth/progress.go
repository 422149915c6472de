package synth

import (
	"context"
	"fmt"
	"math"
	"time"

	"sdsynth/fwd"
)

// reporter tells Options.Progress how far the work has got. It never steers the work.
type reporter struct {
	progress func(activity string) // or nil
	told     time.Time
	steps    int // that the closed loop has taken, over all its passes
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
	for ; plant.Work() < budget; r.steps++ {
		if r.due() {
			done, share := cells.Cleared()
			r.tell(fmt.Sprintf("closed loop: %d steps taken, cells done: %d (%.0f%% of the start)", r.steps, done, math.Floor(100*share)))
		}
		if proof, err := cells.Refine(ctx, plant.Work()+1); proof != nil || err != nil {
			return proof, err
		}
	}
	return nil, nil
}

// tellPhase reports the phase, and the step that the round has reached.
func (s *solver) tellPhase() {
	if s.news.progress == nil {
		return
	}
	activity := fmt.Sprintf("round %d: %s, step %d", s.stats.Rounds, s.phase, s.reached)
	if !s.Problem.Unbounded {
		activity += fmt.Sprintf(" of %d", s.Problem.MaxSteps)
	}
	s.news.tell(activity)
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
