package sim

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/num"
)

// This file draws the runs of a population, and thins it out.

const (
	usualEnds  = 0.7 // the odds that a choice is at an end of its range
	eliteParts = 16  // one part in so many of a population is kept for its margin alone
)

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
				f.states[j] = e.sample(domainAround(s), f.states[j], corners)
			}
			for j, s := range seed.VarRanges {
				f.vars[j] = e.sample(domainAround(s), f.vars[j], corners)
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
		c.duration = e.sample(e.period, 0, usualEnds)
	}
	if last.inputs == nil || e.random.IntN(4) > 0 {
		c.inputs = make([]float64, len(e.inputs))
		for i, d := range e.inputs {
			near := float64(e.random.IntN(2)) * f.states[e.random.IntN(e.Kept)] // 0, or some state
			c.inputs[i] = e.sample(d, near, usualEnds)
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
	for _, i := range order[:min(len(order), 1+n/eliteParts)] {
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
