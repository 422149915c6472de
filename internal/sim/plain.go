package sim

import (
	"context"
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// This file looks for a plainer witness than a given one: its inputs are staircases with few stairs, and it bears small errors in them.

// Weakening is the share by which inputs may fall short.
const Weakening = 0.01

const (
	// A plain run may take half as long again as the given one, and so many steps more.
	extraSteps = 50
	// Each number of changes gets one part in so many of the work.
	workParts = 4
	// Up to so many changes are worth a margin.
	fewChanges = 4
	// Once a run has a margin, it goes on for a wider one by one part in so many of its length, and so many steps more.
	patienceParts, patienceSteps = 4, 2
)

// changesTried are the limits on the changes of a staircase, in turn.
var changesTried = []int{0, 1, 2, 3, 4, 8, 16}

// stair holds the inputs from a step on.
type stair struct {
	from   int
	inputs []float64
}

// design is a staircase with its merits. Its margin is that of the worst of its variants if it is a witness, and else its own.
type design struct {
	stairs    []stair
	steps     int
	isWitness bool
	margin    float64
}

func (d design) isSturdy() bool { return d.isWitness && d.margin > 0 }

func (d design) beats(other design) bool {
	return d.isWitness && !other.isWitness || d.isWitness == other.isWitness && d.margin >= other.margin
}

type simplifier struct {
	*Falsifier
	ctx     context.Context
	start   *Plan
	horizon int
	work    int // steps that are left
}

// Plainer returns plans with the start of a run, the best first. It simulates about so many steps.
func (m *Model) Plainer(ctx context.Context, run *replay.Run, work int) (plans []*Plan) {
	var requirements []*model.Requirement
	if run.Problem.Violates != nil {
		requirements = append(requirements, run.Problem.Violates)
	}
	seed := m.seedOf(run)
	s := &simplifier{Falsifier: NewFalsifier(NewExplorer(m, nil, 1), requirements), ctx: ctx}
	s.start = &Plan{seed: seed, start: m.startOf(seed)}
	s.horizon = min(run.Problem.MaxSteps, len(run.Steps)*3/2+extraSteps)
	given := stairsOf(run)
	var latest, fragile design
	for _, changes := range changesTried {
		if changes >= len(given) || ctx.Err() != nil {
			break
		}
		s.work = work / workParts
		latest = s.climb(s.begin(given, latest, changes), changes)
		if latest.isWitness && !fragile.isWitness {
			fragile = latest
		}
		if latest.isSturdy() || fragile.isWitness && changes >= fewChanges {
			break
		}
	}
	if latest.isSturdy() {
		plans = append(plans, s.plan(s.shortened(latest)), s.plan(latest))
	}
	if fragile.isWitness {
		plans = append(plans, s.plan(s.shortened(fragile)), s.plan(fragile))
	}
	return plans
}

// seedOf pins the start of a run of the source.
func (m *Model) seedOf(run *replay.Run) *Seed {
	controller := model.Valuation{Vars: make([]num.Num, len(m.Vars)), Sensors: make([]bool, len(m.Sensors)), Mode: run.Mode}
	seed := &Seed{States: make([]num.Num, m.Kept), Valuation: controller}
	copy(seed.States, run.States)
	copy(seed.Sensors, run.Sensors)
	for v, x := range run.Vars {
		if home := m.Home(v); home.Op == model.OpVar {
			seed.Vars[home.Index] = x
		} else if home.Index < m.Kept {
			seed.States[home.Index] = x
		}
	}
	for _, x := range seed.States {
		seed.StateRanges = append(seed.StateRanges, num.Closed(x, x))
	}
	for _, x := range seed.Vars {
		seed.VarRanges = append(seed.VarRanges, num.Closed(x, x))
	}
	return seed
}

func stairsOf(run *replay.Run) (stairs []stair) {
	for k, step := range run.Steps {
		var inputs []float64
		for _, x := range step.Inputs {
			inputs = append(inputs, x.Near())
		}
		if k == 0 || !slices.Equal(inputs, stairs[len(stairs)-1].inputs) {
			stairs = append(stairs, stair{k, inputs})
		}
	}
	return append(stairs, stair{from: len(run.Steps)})
}

// begin returns the best of the last design, of the witness with fewer stairs and, for a constant, of some corners of the inputs' box.
func (s *simplifier) begin(given []stair, last design, changes int) design {
	const mostCorners = 16
	best := s.judge(s.extreme(s.merged(given, changes)))
	others := []design{s.judge(s.merged(given, changes))}
	if last.stairs != nil {
		others = append(others, last)
	}
	for corner := 0; changes == 0 && corner < min(1<<min(len(s.inputs), 8), mostCorners); corner++ {
		inputs := slices.Clone(best.stairs[0].inputs)
		for i, d := range s.inputs {
			if end := [2]float64{d.lo, d.hi}[corner>>i&1]; finite(end) {
				inputs[i] = end
			}
		}
		others = append(others, s.judge([]stair{{0, inputs}}))
	}
	for _, other := range others {
		if other.beats(best) {
			best = other
		}
	}
	return best
}

// climb goes on for a little after it has a sturdy design, to widen the margin.
func (s *simplifier) climb(best design, changes int) design {
	const leastTries, triesPerChange, triesForMargin = 10, 100, 12
	mostTries, afterwards := leastTries+triesPerChange*changes, triesForMargin
	if best.isSturdy() && slices.ContainsFunc(s.inputs, func(d domain) bool { return !finite(d.hi - d.lo) }) {
		return best // a larger input would always give more
	}
	for try := 0; try < mostTries && afterwards > 0 && s.work > 0 && s.ctx.Err() == nil; try++ {
		if other := s.judge(s.varied(best, changes)); other.beats(best) {
			best = other
		}
		if best.isSturdy() {
			afterwards--
		}
	}
	return best
}

// shortened rounds the inputs to as few digits as keep a design's merits.
func (s *simplifier) shortened(d design) design {
	const mostDigits = 5
	for digits := 1; digits <= mostDigits; digits++ {
		stairs := slices.Clone(d.stairs)
		for k := range stairs {
			stairs[k].inputs = slices.Clone(stairs[k].inputs)
			for i, domain := range s.inputs {
				if x := stairs[k].inputs[i]; x != domain.lo && x != domain.hi {
					stairs[k].inputs[i] = max(domain.lo, min(round(x, domain.reach(x), digits), domain.hi))
				}
			}
		}
		if short := s.judge(stairs); short.isWitness && (!d.isSturdy() || short.margin >= d.margin/2) {
			return short
		}
	}
	return d
}

func (s *simplifier) plan(d design) *Plan {
	plan := &Plan{s.start.seed, s.start.start, make([]choice, d.steps)}
	for k, next := 0, 1; k < d.steps; k++ {
		if next < len(d.stairs) && d.stairs[next].from <= k {
			next++
		}
		plan.steps[k] = choice{inputs: d.stairs[next-1].inputs, duration: s.period.hi}
	}
	return plan
}

// judge tries a staircase and, if that is a witness, its weak and late variants.
func (s *simplifier) judge(stairs []stair) design {
	d := design{stairs: stairs}
	nominal := s.follow(stairs)
	d.steps, d.margin = s.merit(nominal)
	if !holds(d.margin) {
		return d
	}
	weak, late := slices.Clone(stairs), []stair{{0, make([]float64, len(s.inputs))}}
	for i, domain := range s.inputs {
		late[0].inputs[i] = domain.shift(0, 0)
	}
	for k, each := range stairs {
		late = append(late, stair{each.from + 1, each.inputs})
		weak[k].inputs = slices.Clone(each.inputs)
		for i, domain := range s.inputs {
			weak[k].inputs[i] = domain.shift(each.inputs[i]*(1-Weakening), 0)
		}
	}
	steps, margin := s.merit(nominal, s.follow(weak), s.follow(late))
	d.isWitness, d.margin = true, margin
	if margin > 0 {
		d.steps = steps
	}
	return d
}

// follow returns the margins of the requirement's literals at each sample, or else of the goal.
func (s *simplifier) follow(stairs []stair) stl.Trace {
	watched := &target{literals: []function{s.goal}}
	if s.targets != nil {
		watched = s.targets[0]
	}
	s.work -= s.horizon
	return s.traces(s.plan(design{stairs: stairs, steps: s.horizon}), watched)[0]
}

// merit returns the margin that all of some runs have at one length, and that length. It is the first with nearly the best margin.
func (s *simplifier) merit(traces ...stl.Trace) (steps int, margin float64) {
	const nearly = 0.8
	last := s.horizon
	for _, trace := range traces {
		last = min(last, trace.Steps())
	}
	if s.targets != nil && last >= 0 {
		violation := s.targets[0].Violation
		margin = math.Inf(1)
		for _, trace := range traces {
			margin = min(margin, s.clock.Value(violation, trace, last))
		}
		if !holds(margin) {
			return last, margin
		}
		for _, trace := range traces {
			steps = max(steps, s.clock.Soonest(violation, trace, nearly*min(margin, math.MaxFloat64)))
		}
		return steps, margin
	}
	at := func(k int) float64 {
		least := math.Inf(1)
		for _, trace := range traces {
			least = min(least, trace[0][k])
		}
		return least
	}
	steps, margin = s.horizon, math.Inf(-1)
	for k := s.MinSteps; k <= last; k++ {
		if at(k) > margin {
			steps, margin = k, at(k)
		}
		// A margin is not worth a much longer run.
		if margin > 0 {
			last = min(last, k+k/patienceParts+patienceSteps)
		}
	}
	for k := s.MinSteps; k < steps && margin > 0; k++ {
		if at(k) >= nearly*margin {
			return k, margin
		}
	}
	return steps, margin
}
