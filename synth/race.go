package synth

import (
	"context"
	"math"
	"sync"

	"sdsynth/fwd"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
)

// race runs simulation on a second core, beside the three phases.
//
// Both sides work in rounds. So that the answer does not depend on which is the
// faster, a witness from simulation's round j beats one from the phases' round i
// just when j <= i+headStart, and each side waits until the other can no longer beat it.
type race struct {
	stopPhases, stopSimulation context.CancelFunc
	// noRun ends once simulation has a run, after which it is no use to look for a proof.
	noRun context.Context

	mutex    sync.Mutex
	changed  *sync.Cond
	round    int // of the phases
	finished int // rounds of simulation
	over     bool
	// unleashed says that the phases have no use for a second core.
	unleashed bool
	run       *replay.Run // from round finished
	explorer  *sim.Explorer
	crash     error
}

const (
	headStart        = 2
	lastRounds       = 5 // that simulation gets at least, if the phases give up
	simulationRounds = 9
	// Simulation has stalled if a round gets closer to the goal by less than this share of the miss.
	stalled = 0.05
)

// startRace begins simulating, unless that is under way or there is nothing to simulate.
func (s *solver) startRace() {
	if s.race != nil {
		return
	}
	seeds := s.seeds()
	sole := s.soleRun(seeds)
	if s.options.NoSimulation {
		seeds = nil
	}
	if seeds != nil || sole != nil {
		s.race = newRace(s.outer, s.System, seeds, sole, s.options, s.stop)
	}
}

// newRace simulates from some seeds, if there are any, and follows a sole execution if that finds no run.
// It may end ctx's work through stopPhases.
func newRace(ctx context.Context, system *fwd.System, seeds []*sim.Seed, sole *replay.Script,
	options Options, stopPhases context.CancelFunc,
) *race {
	r := &race{stopPhases: stopPhases}
	r.changed = sync.NewCond(&r.mutex)
	ctx, r.stopSimulation = context.WithCancel(ctx)
	var found context.CancelFunc
	r.noRun, found = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { r.update(func() { r.unleashed = true }) })
	go func() {
		defer r.update(func() { r.over = true })
		defer catch(&r.crash)
		if run := r.explore(ctx, system, seeds, sole, options); run != nil {
			r.update(func() { r.run = run })
			found()
		}
	}()
	return r
}

func (r *race) explore(ctx context.Context, system *fwd.System, seeds []*sim.Seed, sole *replay.Script, options Options) *replay.Run {
	source := system.Problem.Source
	// With one execution, there is nothing for simulation to find but the instant of an anytime goal.
	if sole != nil && (seeds == nil || !source.Anytime) {
		if run := followSole(ctx, source, *sole); run != nil || seeds == nil {
			return run
		}
		sole = nil
	}
	r.explorer = sim.NewExplorer(sim.New(system.Problem), seeds, options.Seed)
	simulation := &simulation{system, r.explorer}
	for round := 0; round < simulationRounds && ctx.Err() == nil; round++ {
		before := r.explorer.Closest
		run := simulation.search(ctx, round)
		if run == nil && options.falsify != nil {
			run = options.falsify(ctx, round)
		}
		if run != nil {
			return run
		}
		if round == 0 && sole != nil {
			if run := followSole(ctx, source, *sole); run != nil {
				return run
			}
		}
		r.update(func() { r.finished++ })
		if gain := r.explorer.Closest - before; gain < stalled*-before {
			r.awaitTurn()
		}
	}
	return nil
}

// awaitTurn leaves the second core to the closed loop, for as long as no further round of simulation could win.
func (r *race) awaitTurn() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for !r.unleashed && r.finished > r.round+headStart {
		r.changed.Wait()
	}
}

// reach counts the phases' work so far as rounds, each four times the last, so that one slow round does not hold back a run.
func (r *race) reach(work int) {
	round := 0
	for ; work >= raceRoundWork; work /= 4 {
		round++
	}
	if round > r.round { // only the phases' goroutine changes it
		r.update(func() { r.round = round })
	}
}

func (r *race) update(change func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	change()
	if r.leads() {
		r.stopPhases()
	}
	r.changed.Broadcast()
}

// leads reports that simulation has a run that the phases can no longer beat.
func (r *race) leads() bool { return r.run != nil && r.finished <= r.round+headStart }

// finish ends the race, given what the phases found. It returns simulation's run if that is the answer.
func (r *race) finish(end outcome) *replay.Run {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.unleashed = true
	r.changed.Broadcast()
	// To go on with another lowering is like winning this round.
	ahead, undecided := end == certified || end == tooWeak, end.isUndecided()
	for !r.over && (undecided && r.finished <= max(r.round+headStart, lastRounds) || ahead && r.finished <= r.round+headStart) {
		r.changed.Wait()
	}
	// A run that has passed replay is better evidence than any sets.
	wins := r.leads() || undecided || end == refuted || end == provedByAlgebra
	r.stopSimulation()
	for !r.over {
		r.changed.Wait()
	}
	if wins {
		return r.run
	}
	return nil
}

// closest says how near simulation came, after the race.
func (r *race) closest(system *fwd.System) *nearMiss {
	e := r.explorer
	if e == nil || r.finished == 0 && math.IsInf(e.Closest, -1) {
		return nil // it has had no time to try
	}
	miss := &nearMiss{by: -e.Closest, step: e.ClosestStep}
	if plan, margin := e.Nearest(); plan != nil {
		miss.run = &replay.Run{Problem: system.Problem.Source, Script: system.Lift(e.Script(plan))}
		if !miss.isAtEdge() {
			miss.by, miss.step = -margin, plan.Len()
		}
	}
	return miss
}

// seeds returns exact start states, one for each part of init up to a limit.
func (s *solver) seeds() (seeds []*sim.Seed) {
	const maxSeeds = 16
	for _, p := range s.RestrictAll(s.Start(), s.Problem.Always) {
		for _, box := range p.Set.Boxes() {
			if len(seeds) < maxSeeds {
				if seed := s.pickStart(p.Cond, box, middles(box)); seed != nil {
					seeds = append(seeds, seed)
				}
			}
		}
	}
	return seeds
}
