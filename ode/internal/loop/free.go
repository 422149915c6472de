package loop

import (
	"errors"
	"math"
	"slices"

	"sdsynth/model"
)

// This file follows a flow whose length is free, as between the events of a hybrid automaton. It covers the flow by chords, for
// as long as the invariant may hold. Each is tested against the goal, and becomes a piece only if the next step may go on from it.

const (
	chordTolerance = 0.2  // a chord is fine if its error is this share of the set's width, times the tactic's substep
	eventTolerance = 1e-9 // one at an event is refined down to rounding
	sizeAsWidth    = 1e-3 // this share of a value's size, and of its move, counts as width there
	maxHalvings    = 40   // of a stretch
	maxStutters    = 64   // a run that stutters is followed through at most so many periods at once
)

// slicer takes the chords of one flow in order.
type slicer struct {
	*worker
	d *dynamics
	// earliest is the first time at which the flow may end, in the units of its tracks.
	earliest float64
	pieces   []*piece
	outline  []span
}

// flowFreely returns the pieces from which a further step may follow a flow. It fails if the goal may be met.
func (w *worker) flowFreely(p *path, d *dynamics) []*piece {
	a, periods := w.piece.attempt, 1
	s := &slicer{worker: w, d: d}
	if !w.Source.Anytime {
		s.earliest = point(w.period.Lo).Div(point(w.period.Hi)).Lo
	}
	if w.Stutters {
		periods = w.Source.MaxSteps - a.steps + 1
	}
	start, ended := w.fork(p), false
	p.slots[w.duration] = w.loose(point(w.period.Hi))
	for k := 0; k < min(periods, maxStutters) && !ended && !a.rough && w.failure == nil; k++ {
		ended = !w.follow(p, d, s.slice)
		s.earliest = 0
	}
	if a.rough || errors.Is(w.failure, errIntegration) || w.failure == nil && !ended && periods > maxStutters {
		w.failure, s.pieces = nil, nil
		a.note(ofInstants)
		s.sliceRoughly(start, periods)
	}
	a.record(w.outlineOf(a.steps), s.outline)
	return s.pieces
}

// sliceRoughly takes the whole flow as one box, from the ranges of the rates, the invariant and always.
func (s *slicer) sliceRoughly(p *path, periods int) {
	times, values := span{Hi: s.period.Hi}.Scale(periods, 1), s.moving(p, s.d)
	for i, v := range values {
		reach := v.span.Add(s.d.drifts[i].Mul(times))
		reach = meet(reach, s.d.limits[i])
		if reach.Empty() {
			return
		}
		values[i] = s.free(p, reach)
	}
	s.put(p, s.d, values)
	if ends, _ := s.split(s.d.staying, []*path{p}); len(ends) > 0 {
		s.settle(s.look(ends))
	}
}

// slice takes a stretch of a track. It reports whether the flow may go on after it.
func (s *slicer) slice(p *path, t track, from, to instant) bool {
	return s.halve(p, t, s.examine(p, t, from, to), maxHalvings, s.piece.attempt.tactic().Forks)
}

// stretch is a part of a flow, with what may happen in it.
type stretch struct {
	from, to instant
	// unknown says that it could not be enclosed, and over that the flow has ended before it or does so in it.
	unknown, over bool
	// excess is the error of its chord, as a share of the set's width.
	excess float64
	verdict
}

// verdict is what a chord may lead to.
type verdict struct {
	ends      []*path // where a step may end
	meetsGoal bool
	onward    []onward
}

func (v *verdict) active() bool { return v.meetsGoal || len(v.onward) > 0 }

// onward is a part of a chord from which the controller may go on, with the answers of its sensors there.
type onward struct {
	*path
	answers string
}

func (s *slicer) examine(p *path, t track, from, to instant) *stretch {
	x := &stretch{from: from, to: to}
	chord, excess := s.chordPath(p, s.d, from.values, to.values, t.bow(from, to.time))
	x.unknown, x.excess = chord == nil, excess
	if x.unknown {
		return x
	}
	// Intervals alone mostly show that nothing happens, at no cost in linear programs.
	box := s.fork(p)
	for _, slot := range s.d.operands[:len(s.d.rates)] {
		box.slots[slot] = s.loose(chord.slots[slot].span)
	}
	for _, p := range []*path{box, chord} {
		inside, _ := s.split(s.d.staying, []*path{p})
		x.over, x.verdict = len(inside) == 0, verdict{}
		if x.over || to.time < s.earliest {
			break
		}
		x.verdict = s.look(inside)
		if !x.active() {
			break
		}
	}
	return x
}

// halve refines a stretch where something may happen in it. It may do so on both sides only some times, as something may happen everywhere.
func (s *slicer) halve(p *path, t track, x *stretch, halvings, forks int) bool {
	last := halvings == 0 || !canHalve(x.from, x.to)
	switch {
	case s.failure != nil || x.over || x.unknown && !s.mayStay(p, x.from.values):
		return false
	case x.unknown && last:
		s.fail(errIntegration)
		return false
	case x.unknown:
	case !x.active() || last || x.excess < eventTolerance:
		s.settle(x.verdict)
		return s.mayStay(p, x.to.values)
	case x.meetsGoal && s.meetsAt(p, x.to) && s.mayStay(p, x.from.values) && x.excess < chordTolerance:
		s.fail(errMeetsGoal)
		return false
	}
	middle := t.at(x.from, x.from.time/2+x.to.time/2)
	first := s.examine(p, t, x.from, middle)
	if first.over || !s.mayStay(p, middle.values) {
		s.halve(p, t, first, halvings-1, forks)
		return false
	}
	second := s.examine(p, t, middle, x.to)
	if !x.unknown && !x.meetsGoal && first.active() && second.active() {
		if forks == 0 || x.excess < chordTolerance*s.piece.attempt.tactic().Substep {
			s.settle(x.verdict)
			return s.mayStay(p, x.to.values)
		}
		forks--
	}
	return s.halve(p, t, first, halvings-1, forks) && s.halve(p, t, second, halvings-1, forks)
}

// mayStay reports whether the flow may still be under way with some values.
func (s *slicer) mayStay(whole *path, values []*value) bool {
	p := s.fork(whole)
	s.put(p, s.d, values)
	yes, _ := s.split(s.d.staying, []*path{p})
	return len(yes) > 0
}

func (s *slicer) meetsAt(p *path, at instant) bool {
	return at.time >= s.earliest && !s.misses(s.fork(p), s.d, at.values)
}

// look tests the parts of a chord against the goal, and tries the next step's controller on them.
func (s *slicer) look(inside []*path) (v verdict) {
	steps := s.piece.attempt.steps
	v.ends, _ = s.split(s.always, inside)
	for _, end := range v.ends {
		if steps >= max(s.Source.MinSteps, s.piece.attempt.watchFrom) || s.Stutters {
			yes, _ := s.split(s.d.target, []*path{s.fork(end)})
			v.meetsGoal = v.meetsGoal || len(yes) > 0
		}
		if steps < s.Source.MaxSteps {
			v.onward = s.survivors(v.onward, end)
		}
	}
	return v
}

// survivors appends the parts of a path on which the next step may begin a flow, and does not just carry on the present one.
func (s *slicer) survivors(list []onward, end *path) []onward {
	ahead := s.fork(end)
	s.prepareStep(ahead)
	for _, p := range s.run(s.controller, []*path{ahead}) {
		if s.Stutters && s.isUnchanged(p, end) {
			continue
		}
		if yes, _ := s.split(s.dynamicsOf(p).starting, []*path{s.fork(p)}); len(yes) == 0 {
			continue
		}
		answers := make([]byte, 0, len(s.sensors))
		for i, answer := range p.slots[s.answers:s.duration] {
			if !s.Source.Sensors[i].Value.Uses(model.OpInput) {
				answers = append(answers, byte('0'+b2i(answer == s.truth[1])))
			}
		}
		p.slots = s.slotSets.clone(end.slots, 0)
		if !slices.ContainsFunc(list, func(o onward) bool { return o.answers == string(answers) && sameStates(o.path, p, len(end.box)) }) {
			list = append(list, onward{p, string(answers)})
		}
	}
	return list
}

// isUnchanged reports that the controller has left all that a flow reads, and all that lasts, as it was.
func (s *slicer) isUnchanged(p, before *path) bool {
	for slot, v := range p.slots[:len(s.Live)] {
		if old := before.slots[slot]; s.needed[slot] && v.id != old.id && (v.exact == nil || !v.equals(old)) {
			return false
		}
	}
	return true
}

// sameStates reports that two paths from one fork say the same of its symbols, which are the first few.
func sameStates(p, q *path, symbols int) bool {
	binds := func(c *cut) bool { return norm(c.coefs[:min(symbols, len(c.coefs))]) > 0 }
	own := func(p *path) []*cut {
		return slices.DeleteFunc(slices.Clone(p.cuts), func(c *cut) bool { return !binds(c) })
	}
	return slices.Equal(p.slots, q.slots) && slices.Equal(p.box[:symbols], q.box[:symbols]) &&
		slices.EqualFunc(own(p), own(q), func(c, d *cut) bool { return len(c.coefs) <= symbols && c.parallel(d) && c.limits == d.limits })
}

// settle takes a verdict as final.
func (s *slicer) settle(v verdict) {
	if v.meetsGoal {
		s.piece.attempt.note(ofInstants)
		s.fail(errMeetsGoal)
		return
	}
	for _, end := range v.ends {
		box := s.spans.take(len(s.Live))
		for i := range box {
			box[i] = end.slots[i].span
		}
		s.outline = widened(s.outline, box)
	}
	for _, o := range v.onward {
		if z := s.leave(o.path); z != nil {
			z.key = keyOf(z.exact) + o.answers
			s.pieces = append(s.pieces, z)
		}
	}
}

// chordPath returns a path that holds a flow between two instants, or nil. The excess is its error, as a share of its extent.
func (w *worker) chordPath(whole *path, d *dynamics, from, to []*value, bows []float64) (p *path, excess float64) {
	if bows == nil {
		return nil, 0
	}
	p = w.fork(whole)
	along, values := w.newSymbol(p, 1), w.slotSets.take(len(from))
	for i, x := range from {
		var err float64
		values[i], err = w.between(p, x, to[i], &along, bows[i])
		if !bounded(values[i].span) || !values[i].known() {
			return nil, 0
		}
		widest, move := max(width(x.span), width(to[i].span)), math.Abs(to[i].centre-x.centre)
		excess = max(excess, err/(widest+sizeAsWidth*values[i].span.Mag()+sizeAsWidth*move+tiny))
	}
	w.put(p, d, values)
	return p, excess
}
