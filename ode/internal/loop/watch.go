package loop

import (
	"math"

	"sdsynth/internal/midrad"
)

// This file shows that an anytime goal is missed between the samples. A solution stays near the chord between
// two of its instants, by the square of their distance, so one test mostly clears a whole period.

const (
	leastHalvable  = 0x1p-51 // times up to 1 that differ by a multiple of this have an exact middle
	affineHalvings = 6       // beyond the tactic's, as an affine period is not divided into substeps first, however stiff it is
)

// instant is the moving operands of a flow at some time.
type instant struct {
	time   float64
	values []*value
}

// track is a flow that can be looked at anywhere.
type track struct {
	// at returns the instant at a time, given an earlier one.
	at func(from instant, time float64) instant
	// bow bounds how far each operand strays from its chord, or is nil if nothing is known.
	bow func(from instant, to float64) []float64
	// halvings is how many more than the tactic says are worth a try.
	halvings int
}

// canHalve reports that the time between two instants has a middle that is exact, as their own times are.
func canHalve(from, to instant) bool { return math.Mod(to.time-from.time, leastHalvable) == 0 }

// visitor is shown the stretches of a flow in order. It reports whether to go on.
type visitor func(p *path, t track, from, to instant) bool

// watches reports whether the present step may end at any instant.
func (w *worker) watches() bool {
	return w.Source.Anytime && w.piece.attempt.steps >= max(w.Source.MinSteps, w.piece.attempt.watchFrom)
}

// put sets the moving operands of a path.
func (w *worker) put(p *path, d *dynamics, values []*value) {
	for i, v := range values {
		p.slots[d.operands[i]] = v
	}
}

func (w *worker) moving(p *path, d *dynamics) []*value {
	values := w.slotSets.take(len(d.rates))
	for i := range values {
		values[i] = p.slots[d.operands[i]]
	}
	return values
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

// between returns a value that goes from x to y as a symbol goes from -1 to 1, give or take a bow. It also returns the error that this adds.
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

// affineTrack is that of an affine flow on a path, over the longest period.
func (w *worker) affineTrack(p *path, d *dynamics) track {
	velocity := func(from instant) []*value {
		slots := w.slotSets.clone(p.slots[:w.temporaries], 0)
		for i, v := range from.values {
			slots[d.operands[i]] = v
		}
		return w.apply(d.velocity, slots)
	}
	return track{
		halvings: affineHalvings,
		at: func(from instant, time float64) instant {
			return instant{time, w.drift(p, from.values, velocity(from), d.response(time-from.time), time-from.time)}
		},
		bow: func(from instant, to float64) []float64 {
			r, speeds := d.response(to-from.time), w.zeros(len(from.values))
			if r == nil {
				return nil
			}
			for i, v := range velocity(from) {
				speeds[i] = midrad.Up((to - from.time) * min(meet(v.span, w.roughRange(p, &v.form)).Mag(), huge*huge))
			}
			return r.Bow.Apply(speeds)
		},
	}
}

// drift returns where an affine flow is after a time, given its response to that time.
func (w *worker) drift(p *path, start, velocity []*value, r *midrad.Response, time float64) []*value {
	values := w.slotSets.take(len(start))
	for i, x := range start {
		values[i] = w.loose(entire)
		if r == nil {
			continue
		}
		total := w.sum(ball{}, len(p.box))
		total.add(ball{1, 0}, &x.form)
		mids, radii := r.Gamma.Row(i)
		for j, v := range velocity {
			total.add(ball{time * mids[j], time * radii[j]}, &v.form) // time is a power of 2
		}
		f := total.total()
		values[i] = w.value(f, w.roughRange(p, &f))
		w.work += len(velocity) * (10 + len(p.box)/4)
	}
	return values
}

// response returns that of an affine mode to a share of the period, which is a power of 2. It is nil if that overflows.
func (d *dynamics) response(share float64) *midrad.Response { return d.responses[-math.Ilogb(share)]() }
