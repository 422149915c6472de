package synth

import (
	"time"

	"sdsynth/bwd"
	"sdsynth/fwd"
	"sdsynth/internal/effort"
	"sdsynth/internal/num"
)

// A round tries so many candidates that fail replay.
const maxFailures = 6

// The phases, as the user is told of them.
const (
	preparationPhase = "the preparation"
	forwardPhase     = "the forward approximation"
	backwardPhase    = "the backward search"
	pickingPhase     = "the picking of inputs"
)

// attempt is what one round builds.
type attempt struct {
	forward *fwd.Sequence
	// searches run in order on each root. Only the last is exact, and so proves anything by failing.
	searches  []*bwd.Search
	lastRoot  int // the latest step at which the forward approximation met the goal
	lastDeath death
	reached   int // the latest step of the forward approximation
}

// death tells how far back the most stubborn refuted path got.
type death struct {
	steps, at int
	happened  bool
}

func (s *solver) beginRound(level int) {
	s.stats.Rounds++
	if s.race != nil {
		s.race.update(func() { s.race.round = max(s.race.round, level) })
	}
	s.Plant = s.kind.roundPlant(level)
	forward := fwd.New(s.System, s.Limits(level, !s.options.NoTruncation))
	steps := s.Problem.MaxSteps
	if s.Problem.Unbounded {
		steps = s.Problem.MinSteps + effort.UnboundedSteps.At(level)
	}
	search := bwd.Search{
		Forward: forward, Strategy: strategies[s.options.Strategy], Seed: num.Mix(s.options.Seed, uint64(level)),
		Budget: effort.NodesPerStep.At(level) * steps,
	}
	s.attempt = attempt{forward: forward, searches: s.kind.searches(search, level), lastRoot: -1}
}

// lengths yields the numbers of steps that the problem allows. It stops early once the
// forward approximation repeats itself and a whole cycle of it has missed the goal.
func (s *solver) lengths(yield func(steps int) bool) {
	for steps := s.Problem.MinSteps; steps <= s.Problem.MaxSteps && yield(steps); steps++ {
		if s.hasCycled(steps) {
			return
		}
	}
}

func (s *solver) hasCycled(steps int) bool {
	start, period, cyclic := s.forward.Cycle()
	return cyclic && steps-max(s.lastRoot, start-1, s.Problem.MinSteps-1) >= period
}

// searchFrom runs the round's searches on one root.
func (s *solver) searchFrom(root fwd.Pair, steps int) outcome {
	// One hard root must not starve the others, any of which may be easy.
	first, exact := s.searches[0], s.searches[len(s.searches)-1]
	reserve := first.Budget / 2
	first.Budget -= reserve
	end := s.searchBackward(first, root, steps)
	first.Budget += reserve
	if end != certified && end != halted && first != exact {
		end = s.searchBackward(exact, root, steps)
	}
	if last := s.lastDeath; end == refuted && (!last.happened || steps-exact.Earliest >= last.steps-last.at) {
		s.lastDeath = death{steps, exact.Earliest, true}
	}
	return end
}

func (s *solver) countNodes() {
	for _, search := range s.searches {
		s.stats.Nodes += search.Nodes
		s.stats.Backtracks += search.Backtracks
	}
}

func (s *solver) halt(limit error) outcome {
	s.limit = limit
	return halted
}

// enter starts a phase, and returns the function that books its time.
func (s *solver) enter(phase string, clock *time.Duration) func() {
	if s.phase != phase {
		s.phase = phase
		s.tellPhase()
	}
	outer, start := s.clock, time.Now()
	s.clock = clock
	return func() {
		spent := time.Since(start)
		*clock += spent
		s.clock = outer
		if outer != nil {
			*outer -= spent // it has been called from within that phase
		}
	}
}

// interrupt breaks into a phase for forward work, and returns the function that books its time.
func (s *solver) interrupt() func() {
	start := time.Now()
	return func() {
		spent := time.Since(start)
		s.stats.Forward += spent
		if s.clock != nil {
			*s.clock -= spent
		}
	}
}
