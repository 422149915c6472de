package synth

import (
	"context"
	"fmt"

	"sdsynth/fwd"
	"sdsynth/internal/effort"
	"sdsynth/internal/lower"
	"sdsynth/internal/monitor"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
)

// simulation looks for runs with no help from sets. Its work is counted, so its finds do not depend on the machine.
type simulation struct {
	system   *fwd.System
	explorer *sim.Explorer
}

// newSimulation returns nil if the options forbid one, or no start is found.
func newSimulation(ctx context.Context, p *model.Problem, options Options) *simulation {
	if options.NoSimulation {
		return nil
	}
	z := options.newZ3(ctx)
	defer z.Close()
	system, err := fwd.NewSystem(ctx, z, p, lower.Options{})
	if err != nil {
		return nil
	}
	seeds := (&solver{System: system}).seeds()
	if seeds == nil {
		return nil
	}
	return &simulation{system, sim.NewExplorer(sim.New(system.Problem), seeds, options.Seed)}
}

// begin prepares for a round, and returns the steps to simulate in it. A long horizon gets more, so that
// some runs still fit. Where a step is dear, the first round only takes a quick look.
func (s *simulation) begin(round int) (work int) {
	const (
		runs, mostTimes    = 40, 10 // so many runs should fit, at up to so many times the usual work
		manyValues, glance = 40, 16 // a problem with more values gets one part in so many
		firstHorizon       = 500    // steps past the least, if runs have no greatest; it doubles with each round
	)
	p, horizon := s.system.Problem, s.system.Problem.MaxSteps
	if p.Unbounded {
		horizon = p.MinSteps + firstHorizon
		s.explorer.Horizon = min(p.MinSteps+firstHorizon<<round, p.MaxSteps)
	}
	first := effort.SimulatedSteps.At(0)
	work = min(max(first, runs*horizon), mostTimes*first) * (effort.SimulatedSteps.At(round) / first)
	if p.Coordinates > manyValues {
		return work / glance
	}
	return work
}

// certify returns the run of a plan in a problem that has the simulation's names, or nil.
func (s *simulation) certify(ctx context.Context, p *model.Problem, plan *sim.Plan) *replay.Run {
	run, fault := replay.CertifyNear(ctx, p, s.system.Lift(s.explorer.Script(plan)), replay.Options{})
	if fault != nil {
		return nil
	}
	return run
}

// search returns a run that meets the goal, or nil.
func (s *simulation) search(ctx context.Context, round int) *replay.Run {
	for plan := range s.explorer.Proposals(ctx, s.begin(round)) {
		if run := s.certify(ctx, s.system.Problem.Source, plan); run != nil {
			return run
		}
	}
	return nil
}

// searchBest is search for a run that meets the goal by a wide margin.
func (s *simulation) searchBest(ctx context.Context, round int) *replay.Run {
	p := s.system.Problem.Source
	if !lower.HasFreePeriod(p) {
		for _, plan := range s.explorer.Best(ctx, s.begin(round)) {
			if run := s.certify(ctx, p, plan); run != nil {
				return run
			}
		}
	}
	return s.search(ctx, max(round-1, 0))
}

// falsification is a simulation that looks for violations of some requirements.
type falsification struct {
	*simulation
	*sim.Falsifier
	problem *model.Problem
	news    reporter
}

// watching returns a problem whose goal looks at all that some requirements do, at the samples for which they do.
func watching(p *model.Problem, requirements []*model.Requirement) *model.Problem {
	q, clock, last := *p, replay.ClockOf(p, true), 0
	q.Violates, q.Goal, q.Anytime, q.MinSteps = nil, model.Bool(false), false, 0
	for _, r := range requirements {
		q.Goal, last = model.Or(q.Goal, p.Violating(r).Goal), max(last, clock.Lookahead(r.Violation))
	}
	if last <= q.MaxSteps {
		q.MaxSteps, q.Unbounded = last, false
	}
	return &q
}

func newFalsification(ctx context.Context, p *model.Problem, requirements []*model.Requirement, options Options) *falsification {
	// A random run of a million steps is no quick look.
	const longest = 100_000
	q := watching(p, requirements)
	q.Unbounded = q.MaxSteps > longest
	s := newSimulation(ctx, q, options)
	if s == nil {
		return nil
	}
	return &falsification{s, sim.NewFalsifier(s.explorer, requirements), p, reporter{progress: options.Progress}}
}

// violations returns the runs that a round finds. Their requirements are not looked for again.
func (f *falsification) violations(ctx context.Context, round int) (runs []*replay.Run) {
	if f == nil {
		return nil
	}
	f.news.tell(fmt.Sprintf("simulation, round %d", round+1))
	for r, plan := range f.Violations(ctx, f.begin(round)) {
		if run := f.certify(ctx, f.problem.Violating(r), plan); run != nil {
			runs = append(runs, run)
			f.Drop(r)
		}
	}
	return runs
}

// violation is violations for one requirement. It returns nil if there is none.
func (f *falsification) violation(ctx context.Context, round int) *replay.Run {
	if runs := f.violations(ctx, round); runs != nil {
		return runs[0]
	}
	return nil
}

// simulate returns a run of any problem that is found without sets, or nil.
func simulate(ctx context.Context, p *model.Problem, options Options) *replay.Run {
	if p.Violates == nil {
		if s := newSimulation(ctx, p, options); s != nil {
			return s.searchBest(ctx, 1)
		}
		return nil
	}
	m, err := monitor.New(p, false)
	if err != nil {
		return nil
	}
	var run *replay.Run
	if m.Plain {
		run = simulate(ctx, m.Problem, options)
	} else {
		run = newFalsification(ctx, p, []*model.Requirement{p.Violates}, options).violation(ctx, 1)
	}
	if run != nil {
		run, _ = judged(ctx, p, m, run)
	}
	if run == nil || run.Violation == nil {
		return nil
	}
	return violated(ctx, run).Witness.run()
}
