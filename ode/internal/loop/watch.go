package loop

import "sdsynth/internal/midrad"

// This file shows that an anytime goal is missed between the samples. A solution stays near the chord between
// two of its instants, by the square of their distance, so one test mostly clears a whole period.

// watches reports whether the present step may end at any instant.
func (w *worker) watches() bool {
	return w.Source.Anytime && w.piece.attempt.steps >= max(w.Source.MinSteps, w.piece.attempt.watchFrom)
}

// misses reports that the goal fails on a path, which it uses up, with some values for the moving operands.
func (w *worker) misses(p *path, d *dynamics, values []*value) bool {
	w.put(p, d, values)
	yes, _ := w.split(d.target, []*path{p})
	return len(yes) == 0
}

// clearsBox is misses for intervals, and leaves the path alone.
func (w *worker) clearsBox(p *path, d *dynamics, box []span) bool {
	values := w.slotSets.take(len(box))
	for i, side := range box {
		values[i] = w.loose(side)
	}
	w.work += 10 * len(box)
	return w.misses(w.fork(p), d, values)
}

// clearsChord reports that the goal fails near the chord between two instants.
func (w *worker) clearsChord(whole *path, d *dynamics, from, to []*value, bows []float64) bool {
	if bows == nil {
		return false
	}
	box := w.spans.take(len(from))
	for i, x := range from {
		box[i] = x.span.Hull(to[i].span).Add(within(bows[i]))
	}
	if w.clearsBox(whole, d, box) {
		return true
	}
	p, values := w.fork(whole), w.slotSets.take(len(from))
	along := w.newSymbol(p, 1)
	for i, x := range from {
		values[i] = w.loose(box[i])
		if d.watched[i] {
			values[i], _ = w.between(p, x, to[i], &along, bows[i])
		}
	}
	return w.misses(p, d, values)
}

// between returns a value that goes from x to y as a symbol goes from -1 to 1, give or take a bow.
// It also returns the error that this adds.
func (w *worker) between(p *path, x, y *value, along *form, bow float64) (*value, float64) {
	gap := w.difference(&y.form, &x.form)
	move := ballOf(w.roughRange(p, &gap))
	err := midrad.Up(bow + move.radius/2)
	total := w.sum(ball{0, err}, len(p.box))
	total.add(ball{0.5, 0}, &x.form)
	total.add(ball{0.5, 0}, &y.form)
	total.add(ball{move.mid / 2, 0}, along)
	return w.value(total.total(), x.span.Hull(y.span).Add(within(bow))), err
}

// watch is the visitor that fails if the goal may be met.
func (w *worker) watch(p *path, d *dynamics, t track, from, to instant) bool {
	if !w.clearsTrack(p, d, t, from, to, w.piece.attempt.tactic().Bisections+t.halvings) {
		w.fail(errMeetsGoal)
	}
	return w.failure == nil
}

// clearsTrack reports that the goal is missed between two instants. It halves their distance up to some times.
func (w *worker) clearsTrack(p *path, d *dynamics, t track, from, to instant, halvings int) bool {
	if w.clearsChord(p, d, from.values, to.values, t.bow(from, to.time)) {
		return true
	}
	if !w.misses(w.fork(p), d, from.values) || !w.misses(w.fork(p), d, to.values) {
		return false
	}
	if halvings == 0 || !canHalve(from, to) {
		w.piece.attempt.note(ofInstants)
		return false
	}
	middle := t.at(from, from.time/2+to.time/2)
	return w.clearsTrack(p, d, t, from, middle, halvings-1) && w.clearsTrack(p, d, t, middle, to, halvings-1)
}
