package synth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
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
	maxSearchPrec = 16 * num.Double
)

type solver struct {
	*fwd.System
	z     *smt.Context
	whole *model.Problem // that the system's problem is a slice of, or nil
	// ctx ends with outer, or when simulation has won the race.
	ctx, outer context.Context
	options    Options
	stats      *Stats
	phase      string
	began      time.Time

	scalar    bool
	prec      int
	plants    map[int]ode.Plant // by precision
	simulator *sim.Model
	race      *race
	fault     *replay.Fault // of the latest candidate
}

var (
	errFailedReplay = errors.New("no candidate passed replay")
	errShadowed     = errors.New("a comparison of a state with a variable was weakened")
)

func solve(ctx context.Context, p *model.Problem, options Options) (result *Result, err error) {
	var stats Stats
	if slice := lower.NewSlice(p); slice != nil {
		result, err = solveSlice(ctx, p, slice, options, &stats)
	}
	if result == nil && err == nil {
		result, err = solveWhole(ctx, p, nil, options, &stats)
	}
	if err != nil {
		return nil, err
	}
	result.Stats = stats
	return result, nil
}

func solveWhole(ctx context.Context, p, whole *model.Problem, options Options, stats *Stats) (*Result, error) {
	// A variable that is compared with a state is cheaper and more exact with Z3, until that proves too weak.
	result, err := solveLowered(ctx, p, whole, options, lower.Options{}, stats)
	if errors.Is(err, errShadowed) {
		return solveLowered(ctx, p, whole, options, lower.Options{JoinMixed: true}, stats)
	}
	return result, err
}

func solveLowered(outer context.Context, p, whole *model.Problem, options Options, lowering lower.Options, stats *Stats) (*Result, error) {
	ctx, cancel := context.WithCancel(outer)
	defer cancel()
	z := smt.New(ctx)
	defer z.Close()
	defer func() { stats.Z3Calls += z.Calls() }()
	z.Log = options.Queries
	s := &solver{began: time.Now(), z: z, whole: whole, ctx: ctx, outer: outer, options: options, stats: stats, prec: num.Double, phase: "the preparation"}
	var err error
	if s.System, err = fwd.NewSystem(ctx, z, p, lowering); err != nil && ctx.Err() == nil {
		return nil, err
	} else if err != nil {
		return s.unknown(err), nil
	}
	if s.scalar = ode.Scalar(s.Problem.Problem); !s.scalar && !options.NoSimulation {
		if seeds := s.seeds(); len(seeds) > 0 {
			s.race = startRace(outer, s.System, seeds, options.Seed, cancel)
			defer s.race.stopSimulation()
		}
	}
	result, obstacle := s.refine(lowering.JoinMixed)
	if s.race != nil {
		verdict := Unknown
		if result != nil {
			verdict = result.Verdict
		} else if errors.Is(obstacle, errShadowed) {
			verdict = Sat // to go on is like winning this round
		}
		if run := s.race.finish(verdict); run != nil && (result == nil || !result.faulty) {
			return witnessed(run), nil
		} else if s.race.crash != nil {
			return nil, s.race.crash
		}
	}
	switch {
	case errors.Is(obstacle, errShadowed):
		return nil, obstacle
	case result == nil:
		result = s.unknown(obstacle)
	}
	return result, z.Err()
}

func witnessed(run *replay.Run) *Result {
	return &Result{Verdict: Sat, Witness: (*Witness)(replay.Seal(run))}
}

// refine runs the three phases with ever finer approximations, until they decide or it returns what stands in the way.
func (s *solver) refine(joined bool) (result *Result, obstacle error) {
	s.plants = map[int]ode.Plant{s.prec: s.Plant}
	for effort, failedRounds := 0, 0; effort < maxRounds && failedRounds < maxFailedRounds; effort++ {
		if s.stats.Rounds++; s.race != nil {
			s.race.update(func() { s.race.round = effort })
		}
		if effort > 0 {
			s.Plant = s.NewPlant(s.ctx, s.prec, effort)
		}
		result, obstacle = s.round(fwd.New(s.System, s.Limits(effort, !s.options.NoTruncation)), effort)
		switch failed := errors.Is(obstacle, errFailedReplay); {
		case !failed && !errors.Is(obstacle, bwd.ErrBudget):
			return result, obstacle
		case failed && s.Controller.Shadowed() && !joined:
			return nil, errShadowed
		case s.z.Raise():
			// The automaton remembers the weaker conditions that stood in for Z3's answers.
			s.Controller = encode.NewAutomaton(s.z, s.Problem)
		case failed && s.scalar:
			// Scalar sets are exact up to rounding, so only more bits can help.
			if failedRounds++; 4*s.prec <= maxSearchPrec && ode.MaxPrecision(s.Problem.Problem) > maxSearchPrec {
				s.prec *= 4
			}
		}
	}
	return nil, obstacle
}

func (s *solver) plant(prec int) ode.Plant {
	if s.plants[prec] == nil {
		s.plants[prec] = s.NewPlant(s.ctx, prec, 0)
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
	if !s.scalar {
		a.exact.Budget = 400<<(2*effort) + 8*p.MaxSteps // a node costs far more here
	}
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
				return witnessed(run), nil
			case s.ctx.Err() != nil:
				return nil, s.ctx.Err()
			case err != nil && !errors.Is(obstacle, errFailedReplay):
				obstacle = err
			}
			if obstacle != nil && (a.first().Budget < steps || a.first().Failures >= maxFailures) {
				return nil, obstacle
			}
		}
	}
	if obstacle != nil {
		return nil, obstacle
	}
	if s.ctx.Err() != nil {
		return nil, s.ctx.Err()
	}
	return a.refuted(), nil
}

// refuted returns the verdict unsat, if some executions bear it out.
func (a *attempt) refuted() *Result {
	claim := audit.Claim{Source: cmp.Or(a.whole, a.Problem.Source), Forward: a.forward, MissesGoal: true, Took: time.Since(a.began)}
	if found := audit.Check(a.ctx, a.z, claim); found != nil {
		return &Result{Verdict: Unknown, Reason: found.String(), faulty: true}
	}
	return &Result{Verdict: Unsat, Reason: a.whyUnsat() + a.whyHollow()}
}

// roots returns the parts of the goal that the forward approximation allows after some steps.
func (a *attempt) roots(steps int) ([]fwd.Pair, error) {
	defer a.enter("the forward approximation", &a.stats.Forward)()
	if err := a.forward.Extend(a.ctx, steps); err != nil {
		return nil, err
	}
	return a.RestrictAll(a.forward.At(steps), a.Problem.Goal), nil
}

// first returns the search that goes first. For a vector plant, the optimiser makes the room.
func (a *attempt) first() *bwd.Search {
	if a.scalar {
		return &a.roomy
	}
	return &a.exact
}

// search returns a certified run that ends in root. With neither a run nor an error, there is none.
func (a *attempt) search(root fwd.Pair, steps int) (*replay.Run, error) {
	// One hard root must not starve the others, any of which may be easy.
	first := a.first()
	reserve := first.Budget / 2
	first.Budget -= reserve
	run, err := a.follow(first, root, steps)
	if first.Budget += reserve; run == nil && first != &a.exact {
		run, err = a.follow(&a.exact, root, steps)
	}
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
		if a.ctx.Err() != nil {
			return nil, a.ctx.Err()
		}
		a.phase, obstacle = "the backward search", errFailedReplay
		if path.Abandon(min(a.fault.Step, steps) - 1); search.Failures%(maxFailures/2) == 0 {
			break // another root may fare better
		}
	}
	return nil, obstacle
}
