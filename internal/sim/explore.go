package sim

import (
	"cmp"
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"sdsynth/internal/lower"
)

// Explorer looks for runs that meet the goal.
//
// It simulates a population step by step, favours extreme inputs, and keeps one
// run for each cell of the state space, so that the population spreads to the rim
// of what is reachable. Then it optimises the runs that came closest.
type Explorer struct {
	*Model
	Seeds []*Seed
	// Horizon is the most steps that it tries.
	Horizon int
	// Closest is the best margin of the goal so far, and ClosestStep where it was reached.
	Closest     float64
	ClosestStep int
	// nearest is that run. Steering scales margins as it likes, so this one is in the goal's own units.
	nearest       func() *Plan
	nearestMargin float64

	held         *Plan      // the best that hold has found
	holding      *rand.Rand // a stream of its own, so that the population does not depend on it
	random       *rand.Rand
	always, goal function

	// For flows of free length; see watchEdges.
	edges        []function
	readsAtEdges bool
	mayBegin     function
}

// NewExplorer returns an explorer that starts around some seeds.
func NewExplorer(m *Model, seeds []*Seed, seed uint64) *Explorer {
	e := &Explorer{
		Model: m, Seeds: seeds, Horizon: m.MaxSteps, Closest: math.Inf(-1), random: rand.New(rand.NewPCG(seed, 1)),
		holding: rand.New(rand.NewPCG(seed, 3)),
		always:  m.function(m.Always), goal: m.function(m.Rename(m.Source.Goal)),
	}
	if lower.HasFreePeriod(m.Source) {
		e.watchEdges()
	}
	return e
}

const (
	roughTolerance = 1e-7
	instants       = 8 // at which a period is tried for an anytime goal
)

// history is a run, from its last step back.
type history struct {
	parent *history
	choice
	start *Plan // at the root
}

type particle struct {
	*history
	values []float64 // the states that carry over, the variables and the mode
	margin float64
}

type attempt struct {
	*history
	margin float64
	steps  int
}

func (a attempt) plan() *Plan {
	steps, h := make([]choice, a.steps), a.history
	for k := a.steps - 1; k >= 0; k, h = k-1, h.parent {
		steps[k] = h.choice
	}
	return &Plan{h.start.seed, h.start.start, steps}
}

// Proposals yields plans that seem to meet the goal, within about so many simulated steps.
func (e *Explorer) Proposals(ctx context.Context, work int) iter.Seq[*Plan] {
	return func(yield func(*Plan) bool) {
		// A flow that is searched for its events costs about as much as this many steps.
		const stepsPerFlow, maxWidth = 400, 2000
		quick, thorough := max(work/stepsPerFlow/4, 4), max(work/stepsPerFlow, 8)
		for _, width := range []int{quick, thorough} {
			if e.mayBegin == nil {
				break
			}
			for plan := range e.byEvents(ctx, min(width, maxWidth)) {
				if !yield(plan) {
					return
				}
			}
		}
		if e.Origin != nil {
			return
		}
		for plan := range e.candidates(ctx, work) {
			if !yield(plan) {
				return
			}
			if untied := e.untied(plan); untied != nil && !yield(untied) {
				return
			}
		}
	}
}

func (e *Explorer) candidates(ctx context.Context, work int) iter.Seq[*Plan] {
	return func(yield func(*Plan) bool) {
		const maxHits, maxMisses = 6, 3
		var misses []attempt
		hits := 0
		for a := range e.sweep(ctx, work) {
			e.approach(a.margin, a.plan)
			if a.margin > e.Closest {
				e.Closest, e.ClosestStep = a.margin, a.steps
			}
			if holds(a.margin) {
				hits++
				if !yield(e.sooner(a.plan())) {
					return
				}
			}
			misses = append(misses, a)
			slices.SortStableFunc(misses, func(a, b attempt) int { return cmp.Compare(b.margin, a.margin) })
			misses = misses[:min(len(misses), maxMisses)]
			if hits >= maxHits {
				break
			}
		}
		if len(misses) > 0 {
			if plan := e.climb(ctx, misses[0], work); plan != nil && !yield(plan) {
				return
			}
		}
		for _, a := range misses {
			if plan := e.polish(ctx, a.plan()); plan != nil && !yield(plan) {
				return
			}
		}
		if len(misses) > 0 && ctx.Err() == nil {
			plan := e.evolve(ctx, misses[0].plan(), work)
			plan = e.polish(ctx, plan)
			if plan != nil && !yield(plan) {
				return
			}
		}
		if len(misses) > 0 && e.Horizon >= longRun && ctx.Err() == nil {
			plan, margin := e.ascendFrom(ctx, cmp.Or(e.held, misses[0].plan()), work/2)
			e.consider(plan)
			if margin > e.Closest && margin > noRun {
				e.Closest, e.ClosestStep = margin, len(plan.steps)
			}
			if holds(margin) {
				yield(plan)
			}
		}
	}
}

// sweep yields the best run of each length that the problem allows.
func (e *Explorer) sweep(ctx context.Context, work int) iter.Seq[attempt] {
	return func(yield func(attempt) bool) {
		const (
			leastSize, mostSize    = 4, 50_000 // of the population
			usualTries, extraTries = 4, 16     // choices for each run; the latter fills up a small population
		)
		tries := 1
		if len(e.inputs) > 0 || e.period.lo < e.period.hi {
			tries = usualTries
		}
		size := min(max(work/(tries*max(1, e.Horizon)), leastSize), mostSize)
		population, best := e.starts(size * tries)
		f, before := e.newFrame(), e.newFrame()
		for k := 0; len(population) > 0 && ctx.Err() == nil; k++ {
			if k >= e.MinSteps && best.history != nil && !yield(best) || k == e.Horizon {
				return
			}
			population = e.thin(population, size)
			next := make([]particle, 0, len(population)*tries)
			best = attempt{margin: math.Inf(-1), steps: k + 1}
			for _, p := range population {
				if ctx.Err() != nil {
					return
				}
				e.load(before, p.values)
				for range max(tries, min(size/len(population), extraTries*(tries-1))) {
					f.copyFrom(before)
					c := e.choose(f, p.choice)
					ending, margin, alive := e.step(f, c, k+1 >= e.MinSteps)
					h := &history{parent: p.history, choice: c}
					if margin > best.margin {
						best.history = &history{parent: p.history, choice: choice{inputs: c.inputs, duration: ending}}
						best.margin = margin
					}
					if alive {
						next = append(next, particle{h, e.store(f), e.goal(f)})
					}
				}
			}
			population = next
		}
		if best.history != nil && best.steps >= e.MinSteps && len(population) == 0 {
			yield(best)
		}
	}
}

// step runs one period. It returns the goal's best margin at which the run may end and
// the duration that gives it, and reports whether the run can go on.
func (e *Explorer) step(f *frame, c choice, mayEnd bool) (ending, margin float64, alive bool) {
	copy(f.inputs, c.inputs)
	f.time, margin = 0, math.Inf(-1)
	if !e.think(f) {
		return 0, margin, false
	}
	invariant, anytime := e.Modes[f.mode].Invariant, e.Anytime && mayEnd
	parts := 1
	if anytime || invariant != nil {
		parts = instants
	}
	for part := 0; part <= parts; part++ {
		if part > 0 && !e.act(f, c.duration/float64(parts), roughTolerance) || invariant != nil && !holds(e.function(invariant)(f)) {
			return ending, margin, false
		}
		if part < parts && !anytime {
			continue
		}
		// The first instant that is clearly in the goal will do.
		alive = holds(e.always(f))
		if alive && e.goal(f) > margin && margin <= 0 {
			ending, margin = c.duration*float64(part)/float64(parts), e.goal(f)
		}
	}
	return ending, margin, alive
}

func (e *Explorer) store(f *frame) []float64 {
	return slices.Concat(f.states[:e.Kept], f.vars, []float64{float64(f.mode)})
}

func (e *Explorer) load(f *frame, values []float64) {
	copy(f.states, values[:e.Kept])
	copy(f.vars, values[e.Kept:])
	f.mode = int(values[len(values)-1])
}
