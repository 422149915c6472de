package sim

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// mark is a flow at some time: a sample, or an event.
type mark struct {
	*frame
	event bool
}

// watchEdges compiles what the search by events needs:
// the gap of each comparison that a flow may change, and what a step must meet before its flow.
func (e *Explorer) watchEdges() {
	seen := map[string]bool{}
	watch := func(x *model.Expr) {
		if !x.Op.IsRelation() || !x.Uses(model.OpState, model.OpReading) {
			return
		}
		if key := poly.Shape(x.Args[0]) + poly.Shape(x.Args[1]); !seen[key] {
			seen[key], e.edges = true, append(e.edges, compile(model.Apply(model.OpSub, x.Args...), false))
			e.readsAtEdges = e.readsAtEdges || x.Uses(model.OpReading)
		}
	}
	for _, f := range []*model.Expr{e.Always, e.Rename(e.Source.Goal)} {
		f.Walk(watch)
	}
	for _, sensor := range e.Source.Sensors {
		sensor.Value.Walk(watch)
	}
	var visit func([]lower.Stmt)
	visit = func(program []lower.Stmt) {
		for _, s := range program {
			if s.Kind == lower.Decide {
				s.Expr.Walk(watch)
			}
			visit(s.Then)
			visit(s.Else)
		}
	}
	visit(e.Program)
	lasting, invariants := model.Bool(true), make([]function, len(e.Modes))
	for _, part := range e.Always.Operands(model.OpAnd) {
		if !part.Uses(model.OpState) {
			lasting = model.And(lasting, part)
		}
	}
	for m, mode := range e.Modes {
		invariant := cmp.Or(mode.Invariant, model.Bool(true))
		invariant.Walk(watch)
		invariants[m] = compile(invariant, false)
	}
	unmoved := compile(lasting, false)
	e.mayBegin = func(f *frame) float64 { return min(unmoved(f), invariants[f.mode](f)) }
}

// after returns a flow at a later time, or nil if it does not last.
func (e *Explorer) after(from *frame, time float64) *frame {
	f := e.newEventFrame()
	f.copyFrom(from)
	copy(f.inputs, from.inputs)
	f.time = from.time
	if !e.act(f, time-from.time, fineTolerance) {
		return nil
	}
	f.time = time
	for i := 0; i < len(f.readings) && e.readsAtEdges; i++ {
		f.readings[i] = e.function(e.Source.Readings[i].Value)(f)
	}
	return f
}

// trace follows a flow for as long as its invariant holds. Its samples are close enough for a chord to fit, so few events hide between them.
func (e *Explorer) trace(start *frame) (marks []mark) {
	const (
		// Steps are shares of the longest flow. One below tiny grows faster.
		first, tiny, short, longest = 0x1p-26, 0x1p-12, 0x1p-10, 1.0 / 16
		// A step that bends by more than slight is cut until it is short, and by more than sharp until it is like the first.
		slight, sharp         = 0.05, 0.3
		maxSamples, maxEvents = 1000, 200
	)
	start.time = 0
	last, events := e.after(start, 0), 0
	if last == nil {
		return nil
	}
	marks, ranges := []mark{{frame: last}}, make([]float64, len(e.Source.States))
	for h, samples := first*e.period.hi, 0; last.time < e.period.hi && samples < maxSamples && events < maxEvents; samples++ {
		end := min(last.time+h, e.period.hi)
		middle, next := e.after(last, last.time/2+end/2), (*frame)(nil)
		if middle != nil {
			next = e.after(middle, end)
		}
		bend := math.Inf(1)
		if next != nil {
			bend = bendOf(last, middle, next, start, ranges)
		}
		switch {
		case bend > sharp && h > first*e.period.hi, bend > slight && h > short*e.period.hi:
			h /= 4
			continue
		case next == nil:
			return marks
		}
		for _, f := range []*frame{middle, next} {
			for _, m := range append(e.crossings(last, f), mark{frame: f}) {
				if !holds(e.mayBegin(m.frame)) {
					return marks
				}
				marks = append(marks, m)
				if m.event {
					events++
				}
			}
			last = f
		}
		growth := 2.0
		if h < tiny*e.period.hi {
			growth = 8
		}
		h = min(growth*h, longest*e.period.hi)
	}
	return marks
}

// bendOf returns how far the middle of a step is from its chord, as a share of how far the states have come. It updates those ranges.
func bendOf(from, middle, to, start *frame, ranges []float64) (bend float64) {
	for i := range ranges {
		ranges[i] = max(ranges[i], math.Abs(from.states[i]-start.states[i]))
		way := ranges[i] + math.Abs(to.states[i]-from.states[i]) + 1e-6*math.Abs(from.states[i]) + 1e-9
		bend = max(bend, math.Abs(middle.states[i]-from.states[i]/2-to.states[i]/2)/way)
	}
	return bend
}

// crossings returns the events between two samples, in order.
func (e *Explorer) crossings(from, to *frame) (events []mark) {
	for _, gap := range e.edges {
		if before, after := gap(from), gap(to); before*after < 0 || after == 0 && before != 0 {
			if f := e.locate(gap, from, to); f != nil && f.time > 1e-13*e.period.hi {
				events = append(events, mark{f, true})
			}
		}
	}
	slices.SortStableFunc(events, func(a, b mark) int { return cmp.Compare(a.time, b.time) })
	return events
}

// locate finds the zero of a gap between two frames, by the Illinois variant of false position.
func (e *Explorer) locate(gap function, from, to *frame) *frame {
	const maxSteps = 40
	older, newer := from, to
	olderGap, newerGap := gap(from), gap(to)
	for range maxSteps {
		time := newer.time - newerGap*(newer.time-older.time)/(newerGap-olderGap)
		if newerGap == 0 || !(math.Abs(time-newer.time) > 1e-15*to.time) {
			break
		}
		f := e.after(from, max(from.time, min(time, to.time)))
		if f == nil {
			return nil
		}
		if gap(f)*newerGap < 0 {
			older, olderGap = newer, newerGap
		} else {
			olderGap /= 2
		}
		newer, newerGap = f, gap(f)
	}
	return newer
}
