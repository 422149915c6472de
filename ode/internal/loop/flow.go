package loop

import "math"

// This file chooses how a flow is enclosed, and has what the ways share.

const leastHalvable = 0x1p-51 // times up to 1 that differ by a multiple of this have an exact middle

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

// flow runs a mode for a period.
func (w *worker) flow(p *path, d *dynamics) {
	var watch visitor
	if w.watches() {
		watch = func(p *path, t track, from, to instant) bool { return w.watch(p, d, t, from, to) }
	}
	if d.exact != nil {
		end := w.apply(d.exact, p.slots)
		if watch != nil {
			watch(p, w.affineTrack(p, d), instant{0, w.moving(p, d)}, instant{1, end})
		}
		w.put(p, d, end)
		return
	}
	if watch != nil && w.Source.Period.Lo != w.Source.Period.Hi {
		longest := w.fork(p)
		longest.slots[w.duration] = w.loose(point(w.period.Hi))
		w.follow(longest, d, watch)
		watch = nil
	}
	p.slots[w.duration] = w.free(p, w.period)
	if w.failure == nil {
		w.follow(p, d, watch)
	}
}

// follow runs a flow for the duration that a path has, and shows its stretches to a visitor, unless that is nil.
// It reports whether it got to the end.
func (w *worker) follow(p *path, d *dynamics, visit visitor) bool {
	if d.velocity != nil {
		t, start := w.affineTrack(p, d), instant{0, w.moving(p, d)}
		end := t.at(start, 1)
		ok := visit(p, t, start, end)
		w.put(p, d, end.values)
		return ok
	}
	done, goesOn := w.followPolynomial(p, d, visit)
	return goesOn && (done == 1 || w.followLinearised(p, d, done, visit))
}
