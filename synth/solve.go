package synth

import (
	"context"
	"errors"
	"fmt"
	"time"

	"sdsynth/bwd"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

const (
	maxRounds = 8
	// A round tries so many candidates that fail replay, and so many rounds may end that way.
	maxFailures     = 6
	maxFailedRounds = 3
	// The search has to hold whole sets at its precision, so that stays far below a replay's.
	maxSearchPrec = 8 * num.Double
)

type solver struct {
	*fwd.System
	ctx     context.Context
	options Options
	stats   Stats
	phase   string

	prec   int
	plants map[int]ode.Plant // by precision
	fault  *replay.Fault     // of the latest candidate
}

func solve(ctx context.Context, p *model.Problem, options Options) (*Result, error) {
	z := smt.New(ctx)
	defer z.Close()
	z.Log = options.Queries
	s := &solver{ctx: ctx, options: options, prec: num.Double, phase: "the preparation"}
	var result *Result
	system, err := fwd.NewSystem(ctx, z, p)
	switch {
	case err == nil:
		s.System, s.plants = system, map[int]ode.Plant{s.prec: system.Plant}
		result = s.refine()
	case ctx.Err() != nil:
		result = s.unknown(err)
	default:
		return nil, err
	}
	result.Stats = s.stats
	result.Stats.Z3Calls = z.Calls()
	return result, z.Err()
}

var errFailedReplay = errors.New("no candidate passed replay")

// refine runs the three phases with ever finer approximations until they decide.
func (s *solver) refine() *Result {
	var forward *fwd.Sequence
	var err error
	for effort, failedRounds := 0, 0; effort < maxRounds && failedRounds < maxFailedRounds; effort++ {
		s.stats.Rounds++
		if forward == nil || forward.Coarse() {
			forward = fwd.New(s.System, fwd.LimitsFor(s.Problem, effort, !s.options.NoTruncation))
		}
		var result *Result
		if result, err = s.round(forward, effort); err == nil {
			return result
		}
		if errors.Is(err, errFailedReplay) {
			if failedRounds++; 4*s.prec <= maxSearchPrec && ode.MaxPrecision(s.Problem) > maxSearchPrec {
				s.prec, forward = 4*s.prec, nil
				s.Plant = s.plant(s.prec)
			}
		} else if !errors.Is(err, bwd.ErrBudget) {
			break
		}
	}
	return s.unknown(err)
}

func (s *solver) plant(prec int) ode.Plant {
	if s.plants[prec] == nil {
		s.plants[prec] = ode.New(s.ctx, s.Problem, prec)
	}
	return s.plants[prec]
}

// enter starts a phase, and returns the function that books its time.
func (s *solver) enter(phase string, clock *time.Duration) func() {
	if s.phase != phase && s.options.Progress != nil {
		s.options.Progress(fmt.Sprintf("round %d: %s", s.stats.Rounds, phase))
	}
	s.phase = phase
	start := time.Now()
	return func() { *clock += time.Since(start) }
}

// attempt is one round.
type attempt struct {
	*solver
	forward *fwd.Sequence
	// The roomy search goes first, because paths along an edge need ever more digits. Only the exact one proves.
	roomy, exact bwd.Search
	lastDeath    death
}

// death tells how far back the most stubborn refuted path got.
type death struct {
	steps, at int
	happened  bool
}

// round tries each length of run in turn, shortest first.
func (s *solver) round(forward *fwd.Sequence, effort int) (*Result, error) {
	p := s.Problem
	search := bwd.Search{
		Forward: forward, Strategy: strategies[s.options.Strategy], Seed: num.Mix(s.options.Seed, uint64(effort)),
		Budget: 20_000<<(2*effort) + 8*p.MaxSteps,
	}
	a := &attempt{solver: s, forward: forward, roomy: search, exact: search}
	a.roomy.Room = true
	defer func() {
		s.stats.Nodes += a.roomy.Nodes + a.exact.Nodes
		s.stats.Backtracks += a.roomy.Backtracks + a.exact.Backtracks
	}()
	var obstacle error
	for steps, barren := p.MinSteps, 0; steps <= p.MaxSteps; steps++ {
		roots, err := a.roots(steps)
		if err != nil {
			return nil, err
		}
		start, period, cyclic := forward.Cycle()
		if barren++; len(roots) > 0 || !cyclic || steps < start {
			barren = 0
		} else if barren >= period {
			break // every later layer is one of these
		}
		for _, root := range roots {
			run, err := a.search(root, steps)
			switch {
			case run != nil:
				return &Result{Verdict: Sat, Witness: (*Witness)(replay.Seal(run))}, nil
			case s.ctx.Err() != nil:
				return nil, s.ctx.Err()
			case err != nil && !errors.Is(obstacle, errFailedReplay):
				obstacle = err
			}
			if obstacle != nil && (a.roomy.Budget < steps || a.roomy.Failures >= maxFailures) {
				return nil, obstacle
			}
		}
	}
	if obstacle != nil {
		return nil, obstacle
	}
	return &Result{Verdict: Unsat, Reason: a.whyUnsat()}, s.ctx.Err()
}

// roots returns the parts of the goal that the forward approximation allows after some steps.
func (a *attempt) roots(steps int) ([]fwd.Pair, error) {
	defer a.enter("the forward approximation", &a.stats.Forward)()
	if err := a.forward.Extend(a.ctx, steps); err != nil {
		return nil, err
	}
	return a.RestrictAll(a.forward.At(steps), a.Problem.Goal), nil
}

// search returns a certified run that ends in root. With neither a run nor an error, there is none.
func (a *attempt) search(root fwd.Pair, steps int) (*replay.Run, error) {
	// One hard root must not starve the others, any of which may be easy.
	reserve := a.roomy.Budget / 2
	a.roomy.Budget -= reserve
	run, _ := a.follow(&a.roomy, root, steps)
	if a.roomy.Budget += reserve; run != nil {
		return run, nil
	}
	run, err := a.follow(&a.exact, root, steps)
	if last := a.lastDeath; err == nil && (!last.happened || steps-a.exact.Earliest >= last.steps-last.at) {
		a.lastDeath = death{steps, a.exact.Earliest, true}
	}
	return run, err
}

func (a *attempt) follow(search *bwd.Search, root fwd.Pair, steps int) (run *replay.Run, obstacle error) {
	picking := a.stats.Synthesis
	defer func() { a.stats.Backward -= a.stats.Synthesis - picking }()
	defer a.enter("the backward search", &a.stats.Backward)()
	if search.Failures >= maxFailures {
		return nil, errFailedReplay
	}
	for path, err := range search.Paths(a.ctx, root, steps) {
		if err != nil {
			return nil, err
		}
		if run, a.fault = a.synthesise(path); run != nil {
			return run, nil
		}
		a.phase, obstacle = "the backward search", errFailedReplay
		if path.Abandon(min(a.fault.Step, steps) - 1); search.Failures%(maxFailures/2) == 0 {
			break // another root may fare better
		}
	}
	return nil, obstacle
}
