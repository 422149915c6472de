package sim

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"sdsynth/model"
)

// This file looks for runs whose flows are of free length. A flow ends at an event, where some comparison changes, or between two events.

// branch is a run that has come to the end of a flow, or has just been through the controller.
type branch struct {
	*history
	frame *frame
	// cost adds up by how much its sensors have been forced. Such a run may yet be steered through its guards.
	cost float64
}

// byEvents yields plans that meet the goal but for rounding, from a search that keeps some branches at each step.
func (e *Explorer) byEvents(ctx context.Context, width int) iter.Seq[*Plan] {
	return func(yield func(*Plan) bool) {
		const maxHits, maxMisses = 4, 6
		var misses []attempt
		hits := 0
		for a := range e.eventSweep(ctx, width) {
			if a.margin > e.Closest {
				e.Closest, e.ClosestStep = a.margin, a.steps
			}
			if !holds(a.margin) {
				misses = append(misses, a)
				continue
			}
			hits++
			if !yield(a.plan()) || hits == maxHits {
				return
			}
		}
		slices.SortStableFunc(misses, func(a, b attempt) int { return cmp.Compare(b.margin, a.margin) })
		for _, a := range misses[:min(len(misses), maxMisses)] {
			if plan := e.polish(ctx, a.plan()); plan != nil && !yield(plan) {
				return
			}
		}
	}
}

// eventSweep yields, for each length that the problem allows, the best run that is not forced and the best that is.
func (e *Explorer) eventSweep(ctx context.Context, width int) iter.Seq[attempt] {
	return func(yield func(attempt) bool) {
		var ends []branch
		starts, _ := e.starts(width)
		for _, p := range starts {
			f := e.newEventFrame()
			f.copyFrom(p.start.start)
			ends = append(ends, branch{p.history, f, 0})
		}
		for k := 1; k <= e.Horizon && len(ends) > 0; k++ {
			var begun []branch
			for _, b := range ends {
				begun = e.jump(begun, b)
			}
			ends = nil
			for _, b := range e.spreadOverModes(begun, width) {
				if ctx.Err() != nil {
					return
				}
				ends = e.flowToEvents(ends, b)
			}
			best := [2]attempt{{margin: math.Inf(-1), steps: k}, {margin: math.Inf(-1), steps: k}}
			for _, b := range ends {
				kind, margin := 0, e.goal(b.frame)
				if b.cost > 0 {
					kind, margin = 1, min(margin, 0)-b.cost
				}
				if margin > best[kind].margin && k >= e.MinSteps {
					best[kind].history, best[kind].margin = b.history, margin
				}
			}
			for _, a := range best {
				if a.history != nil && !yield(a) {
					return
				}
			}
		}
	}
}

func (m *Model) newEventFrame() *frame {
	f := m.newFrame()
	f.atEvents = true
	return f
}

// jump appends the different ways in which a run may go through the controller. If there is none, it forces a sensor or two.
func (e *Explorer) jump(list []branch, b branch) []branch {
	const tries, nearest, ends = 8, 4, 0.2
	first := len(list)
	try := func(c choice, cost float64) {
		f := e.newEventFrame()
		f.copyFrom(b.frame)
		copy(f.inputs, c.inputs)
		if !e.thinkForced(f, c.forced) || !holds(e.mayBegin(f)) {
			return
		}
		same := func(other branch) bool {
			g := other.frame
			return g.mode == f.mode && slices.Equal(g.states, f.states) && slices.Equal(g.vars, f.vars) && !e.Driven(nil, f.mode)
		}
		if !slices.ContainsFunc(list[first:], same) {
			list = append(list, branch{&history{parent: b.history, choice: c}, f, b.cost + cost})
		}
	}
	var choices []choice
	for n := 0; n == 0 || n < tries && len(e.inputs) > 0; n++ {
		c := choice{inputs: make([]float64, len(e.inputs))}
		for i, d := range e.inputs {
			c.inputs[i] = e.sample(d, 0, ends)
		}
		choices = append(choices, c)
		try(c, 0)
	}
	if len(list) > first {
		return list
	}
	margins, order := make([]float64, len(e.Source.Sensors)), []int{}
	for i, sensor := range e.Source.Sensors {
		margins[i] = math.Abs(e.function(sensor.Value)(b.frame))
		if !sensor.Value.Uses(model.OpInput) && finite(margins[i]) && margins[i] > tie {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(margins[i], margins[j]) })
	order = order[:min(len(order), nearest)]
	for n, i := range order {
		c := choices[n%len(choices)]
		c.forced = []int{i}
		try(c, margins[i])
	}
	for n := 1; n < len(order) && len(list) == first; n++ {
		for _, j := range order[:n] {
			c := choices[n%len(choices)]
			c.forced = []int{order[n], j}
			try(c, margins[order[n]]+margins[j])
		}
	}
	return list
}

// spreadOverModes keeps some branches, from each mode in turn. A third as many that are forced come along, the cheapest of each mode first.
func (e *Explorer) spreadOverModes(branches []branch, n int) (kept []branch) {
	e.random.Shuffle(len(branches), func(i, j int) { branches[i], branches[j] = branches[j], branches[i] })
	slices.SortStableFunc(branches, func(a, b branch) int { return cmp.Compare(a.cost, b.cost) })
	type ranked struct {
		branch
		rank int
	}
	var kinds [2][]ranked
	seen := map[[2]int]int{}
	for _, b := range branches {
		key := [2]int{int(min(math.Ceil(b.cost), 1)), b.frame.mode}
		kinds[key[0]] = append(kinds[key[0]], ranked{b, seen[key]})
		seen[key]++
	}
	for kind, most := range []int{n, n / 3} {
		slices.SortStableFunc(kinds[kind], func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
		for _, r := range kinds[kind][:min(len(kinds[kind]), most)] {
			kept = append(kept, r.branch)
		}
	}
	return kept
}

// flowToEvents appends the ends of a flow that are worth going on from: its events, and a short time between each two.
func (e *Explorer) flowToEvents(list []branch, b branch) []branch {
	const maxEvents = 12
	marks := e.trace(b.frame)
	add := func(f *frame) {
		if f != nil && (f.time >= e.period.lo || e.Anytime && holds(e.goal(f))) && holds(e.always(f)) {
			c := b.choice
			c.duration = f.time
			list = append(list, branch{&history{parent: b.parent, choice: c}, f, b.cost})
		}
	}
	var events []int
	nearest := 0
	for i, m := range marks {
		if m.event || i == 0 || i == len(marks)-1 {
			events = append(events, i)
		}
		if e.goal(m.frame) > e.goal(marks[nearest].frame) {
			nearest = i
		}
	}
	for n, i := range events {
		if n >= maxEvents && e.random.IntN(len(events)) >= maxEvents {
			continue
		}
		add(marks[i].frame)
		if n > 0 {
			add(e.shortTime(marks[events[n-1]:i+1], e.random.Float64()))
		}
	}
	if 0 < nearest && nearest < len(marks)-1 && !marks[nearest].event {
		add(e.shortTime(marks[nearest-1:nearest+2], 0.5))
	}
	return list
}

// shortTime returns the frame at a short decimal time strictly between the first and the last of some marks, near a share of the way, or nil.
func (e *Explorer) shortTime(marks []mark, share float64) *frame {
	from, to := max(marks[0].time, e.period.lo), marks[len(marks)-1].time
	time := round(from+(to-from)*(0.05+0.9*share), to-from, 2)
	if !(from < time && time < to) || to-from < 1e-7*to {
		return nil
	}
	at := slices.IndexFunc(marks, func(m mark) bool { return m.time > time })
	return e.after(marks[at-1].frame, time)
}
