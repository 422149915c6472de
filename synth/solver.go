package synth

import (
	"cmp"
	"context"
	"time"

	"sdsynth/bwd"
	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// solver decides one lowering of a problem.
type solver struct {
	*fwd.System
	attempt   // the present round
	kind      plantKind
	closed    closedLoop
	reasoning reasoning
	race      *race // nil without simulation
	enlisted  bool

	z        *smt.Context
	lowering lower.Options
	problem  *model.Problem // as it was given, before any lowering
	whole    *model.Problem // that the system's problem is a slice of, or nil
	// alive ends with outer, or when simulation has won the race. ctx, for the rounds, also ends when the closed loop has a proof.
	ctx, alive, outer context.Context
	stop              context.CancelFunc // ends alive
	options           Options
	stats             *Stats
	phase             string
	clock             *time.Duration // of the present phase, or nil
	began             time.Time
	news              reporter

	run   *replay.Run
	fault *replay.Fault // of the latest candidate
	limit error
	// safe counts the lengths of run, from the least on, that have been ruled out.
	safe int
}

// plantKind is all that the phases do differently for one state and for several.
type plantKind interface {
	// prepare starts whatever else should work on the problem beside the rounds. It may decide the problem.
	prepare() (end outcome, decided bool)
	// afterFirstRound follows a first round that has decided nothing.
	afterFirstRound() (end outcome, decided bool)
	// roundPlant returns the plant for a round.
	roundPlant(level int) ode.Plant
	// searches returns a round's searches, as variations on one that has only the budget for a single path.
	searches(base bwd.Search, level int) []*bwd.Search
	// pick is the third phase.
	pick(bwd.Path) (*replay.Run, *replay.Fault)
	// sharpen follows a round whose picks all failed. It reports whether another may do better.
	sharpen() bool
}

func (s *solver) newKind() plantKind {
	if ode.Scalar(s.Problem.Problem) {
		return &scalarKind{solver: s, prec: num.Double, plants: map[int]ode.Plant{num.Double: s.Plant}}
	}
	return &vectorKind{solver: s}
}

func solve(ctx context.Context, p *model.Problem, options Options) (*Result, error) {
	if p.Violates != nil {
		return solveRequirement(ctx, p, options)
	}
	return solveGoal(ctx, p, options)
}

func solveGoal(ctx context.Context, p *model.Problem, options Options) (result *Result, err error) {
	var stats Stats
	result = solveAffine(ctx, p, options, &stats)
	if slice := lower.NewSlice(p); result == nil && slice != nil {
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

// solveWhole first leaves a variable that is compared with a state to Z3, which is cheaper and more exact, until that proves too weak.
func solveWhole(ctx context.Context, p, whole *model.Problem, options Options, stats *Stats) (result *Result, err error) {
	for _, lowering := range []lower.Options{{}, {JoinMixed: true}} {
		s := &solver{lowering: lowering, problem: p, whole: whole, outer: ctx, options: options, stats: stats}
		s.phase, s.began = preparationPhase, time.Now()
		result, err = s.solve()
		if result != nil || err != nil {
			break
		}
	}
	return result, err
}

// solve returns neither a result nor an error if the lowering is too weak.
func (s *solver) solve() (*Result, error) {
	s.alive, s.stop = context.WithCancel(s.outer)
	defer s.stop()
	s.ctx, s.closed.stopRounds = context.WithCancel(s.alive)
	s.news.progress = s.options.Progress
	s.z = s.options.newZ3(s.alive)
	defer s.z.Close()
	defer func() { s.stats.Z3Calls += s.z.Calls() }()

	var err error
	s.System, err = fwd.NewSystem(s.ctx, s.z, s.problem, s.lowering)
	switch {
	case err != nil && s.ctx.Err() == nil:
		return nil, err
	case err != nil:
		return s.unknown(s.halt(err)), nil
	}
	s.kind = s.newKind()
	defer func() {
		if s.race != nil {
			s.race.stopSimulation()
		}
	}()
	end, decided := s.kind.prepare()
	if !decided {
		end = s.refine()
	}
	if end.isUndecided() {
		s.finishClosedLoop()
	}
	if proof := s.closed.proof; proof != nil && end != certified && end != provedByAlgebra {
		// The explanation reads the proof's sets, and the rounds' context has ended.
		s.System, s.attempt = proof.System, attempt{forward: proof}
		s.ctx, end = s.alive, refuted
		s.stats.Rounds = max(s.stats.Rounds, 1)
	}
	return s.conclude(end)
}

// enlist sets simulation and the closed loop to work, unless they are already, and then tries algebra.
func (s *solver) enlist(patient bool) (end outcome, decided bool) {
	if !s.enlisted {
		s.enlisted = true
		s.startRace()
		s.closeLoop()
	}
	if s.closed.proof == nil {
		end, decided = s.reason(patient)
		if decided {
			return end, true
		}
		s.extendHeadStart()
	}
	return refuted, s.closed.proof != nil
}

// conclude ends the race, and turns the outcome of the last round into a result.
func (s *solver) conclude(end outcome) (*Result, error) {
	s.closed.active = false
	var simulated *replay.Run
	if s.race != nil {
		simulated = s.race.finish(end)
		if s.race.crash != nil {
			return nil, s.race.crash
		}
	}
	switch {
	case simulated != nil:
		return witnessed(simulated), nil
	case end == certified:
		return witnessed(s.run), s.z.Err()
	case end == refuted:
		return s.proved(), s.z.Err()
	case end == provedByAlgebra:
		return s.provedByAlgebra(), s.z.Err()
	case end == tooWeak:
		return nil, nil
	}
	return s.unknown(end), s.z.Err()
}

func witnessed(run *replay.Run) *Result {
	result := &Result{Verdict: Sat, Witness: (*Witness)(replay.Seal(run))}
	if run.Violation != nil {
		result.Reason = run.ViolationSentence()
	}
	return result
}

// source returns the problem as the user has it, less its quantifiers.
func (s *solver) source() *model.Problem { return cmp.Or(s.whole, s.Problem.Source) }

// proved returns the verdict for forward sets from which no path leads to the goal.
func (s *solver) proved() *Result {
	claim := audit.Claim{Source: s.source(), Forward: s.forward, MissesGoal: true, Took: time.Since(s.began)}
	result := audited(s.ctx, s.z, claim, func() string { return s.whyUnsat() + s.whyForEver() + s.whyVacuous() })
	if start, _, _ := s.forward.Cycle(); s.Problem.Unbounded && result.Verdict == Unsat {
		result.Invariant = &Invariant{max(start, 0)}
	}
	return result
}

// audited returns the verdict unsat, if some executions bear out a claim.
func audited(ctx context.Context, z *smt.Context, claim audit.Claim, reason func() string) *Result {
	if found := audit.Check(ctx, z, claim); found != nil {
		return &Result{Verdict: Unknown, Reason: found.String(), faulty: true}
	}
	return &Result{Verdict: Unsat, Reason: reason()}
}
