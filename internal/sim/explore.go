package sim

import (
	"cmp"
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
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
		const stepsPerFlow = 400
		for _, width := range []int{max(work/stepsPerFlow/4, 4), max(work/stepsPerFlow, 8)} {
			if e.mayBegin == nil {
				break
			}
			for plan := range e.byEvents(ctx, min(width, 2000)) {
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
			if margin > e.Closest && margin > -1e20 {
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
		tries := 1
		if len(e.inputs) > 0 || e.period.lo < e.period.hi {
			tries = 4
		}
		size := min(max(work/(tries*max(1, e.Horizon)), 4), 50_000)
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
				for range max(tries, min(size/len(population), 16*(tries-1))) {
					f.copyFrom(before)
					c := e.choose(f, p.choice)
					ending, margin, alive := e.step(f, c, k+1 >= e.MinSteps)
					h := &history{parent: p.history, choice: c}
					if margin > best.margin {
						best.history, best.margin = &history{parent: p.history, choice: choice{inputs: c.inputs, duration: ending}}, margin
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
	return append(append(append(make([]float64, 0, e.Kept+len(f.vars)+1), f.states[:e.Kept]...), f.vars...), float64(f.mode))
}

func (e *Explorer) load(f *frame, values []float64) {
	copy(f.states, values[:e.Kept])
	copy(f.vars, values[e.Kept:])
	f.mode = int(values[len(values)-1])
}

// starts returns the seeds, and samples around them that satisfy init.
func (e *Explorer) starts(n int) (population []particle, best attempt) {
	best.margin = math.Inf(-1)
	init := e.function(e.Init)
	for i := range max(n, len(e.Seeds)) {
		seed := e.Seeds[i%len(e.Seeds)]
		f := e.startOf(seed)
		if i >= len(e.Seeds) {
			corners := e.random.Float64()
			for j, s := range seed.StateRanges[:e.Kept] {
				f.states[j] = e.sample(domain{s.Lo.Near(), s.Hi.Near()}, f.states[j], corners)
			}
			for j, s := range seed.VarRanges {
				f.vars[j] = e.sample(domain{s.Lo.Near(), s.Hi.Near()}, f.vars[j], corners)
			}
			f.mode = e.random.IntN(len(e.Modes))
			if !holds(init(f)) {
				f.mode = seed.Mode
			}
			if !holds(init(f)) || !holds(e.always(f)) {
				continue
			}
		}
		p := particle{&history{start: &Plan{seed: seed, start: f}}, e.store(f), e.goal(f)}
		population = append(population, p)
		if p.margin > best.margin {
			best.history, best.margin = p.history, p.margin
		}
	}
	return population, best
}

// sample returns an end of a range, at the given odds, or else a short number in it. An unbounded range is tried at many scales around near.
func (e *Explorer) sample(d domain, near, ends float64) float64 {
	switch width := d.hi - d.lo; {
	case math.IsInf(width, 0):
		scale := math.Pow10(e.random.IntN(5) - 2)
		return max(d.lo, min(round(near+scale*e.random.NormFloat64(), scale, 2), d.hi))
	case width == 0 || e.random.Float64() < ends:
		return [2]float64{d.lo, d.hi}[e.random.IntN(2)]
	default:
		return max(d.lo, min(round(d.lo+width*e.random.Float64(), width, 3), d.hi))
	}
}

func (e *Explorer) choose(f *frame, last choice) choice {
	c := choice{inputs: last.inputs, duration: e.period.hi}
	if e.period.lo < e.period.hi {
		c.duration = e.sample(e.period, 0, 0.7)
	}
	if last.inputs == nil || e.random.IntN(4) > 0 {
		c.inputs = make([]float64, len(e.inputs))
		for i, d := range e.inputs {
			c.inputs[i] = e.sample(d, float64(e.random.IntN(2))*f.states[e.random.IntN(e.Kept)], 0.7)
		}
	}
	return c
}

// thin keeps about n particles: the best, the outermost, and then one for each cell of an ever finer grid.
func (e *Explorer) thin(population []particle, n int) []particle {
	width := len(population[0].values)
	lo, hi := slices.Clone(population[0].values), slices.Clone(population[0].values)
	for _, p := range population {
		for i, x := range p.values {
			lo[i], hi[i] = min(lo[i], x), max(hi[i], x)
		}
	}
	e.random.Shuffle(len(population), func(i, j int) { population[i], population[j] = population[j], population[i] })
	taken, kept := make([]bool, len(population)), make([]particle, 0, n+2*width)
	take := func(i int) {
		if i >= 0 && !taken[i] {
			taken[i], kept = true, append(kept, population[i])
		}
	}
	cell := func(p particle, cells float64) (key uint64) {
		for i, x := range p.values {
			key = num.Mix(key, uint64(int64((x-lo[i])/(hi[i]-lo[i]+1e-300)*cells)))
		}
		return key
	}
	order := make([]int, len(population))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(population[j].margin, population[i].margin), i-j) })
	for _, i := range order[:min(len(order), 1+n/16)] {
		take(i)
	}
	for i := 0; i < width && len(kept) < n/2; i++ {
		take(slices.IndexFunc(population, func(p particle) bool { return p.values[i] == lo[i] }))
		take(slices.IndexFunc(population, func(p particle) bool { return p.values[i] == hi[i] }))
	}
	// The first pass that overfills is cut short, so the grid starts near the right size.
	seen := make(map[uint64]bool, n)
	for cells := max(2, math.Pow(float64(n), 1/float64(width))); len(kept) < n && cells < 1e12; cells *= max(2, cells/16) {
		clear(seen)
		for _, p := range kept {
			seen[cell(p, cells)] = true
		}
		for i, p := range population {
			if key := cell(p, cells); !seen[key] && len(kept) < n {
				seen[key] = true
				take(i)
			}
		}
	}
	return kept
}
