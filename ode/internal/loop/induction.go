package loop

import (
	"math"
	"math/bits"
	"slices"

	"sdsynth/ode/internal/plant"
)

// This file shows that a cell misses the goal for ever. Let its sets have missed it for 2K steps, and let P hold those of step K.
// If M steps take P into itself, every run is in P at the steps K, K+M, K+2M and so on. Each step after 2K is then
// between K+1 and K+M steps after one of those. So it is enough that the images of P miss the goal for that stretch.
//
// P is a parallelotope, as inclusion in one is cheap to check. Its corners reach much further than any run, but K steps draw them in.

const (
	// firstInduction is the least step at which one is tried. The next is at twice that, and so on.
	firstInduction = 32
	// room is the share of a width by which P is larger than the sets.
	room = 0.1
	// A cell whose sets have settled is rejected once induction has failed so often.
	maxFailedInductions = 2

	leastRoomShare, leastRoomFloor = 1e-7, 1e-10 // room for a side with no width: a share of its size, plus this
	thinRoom                       = 1.0 / 8     // of the box's room, which even a thin axis of P gets
	extentRoom                     = 1e-6        // of an extent, which is room for rounding
	growingShare                   = 4 * room    // sets that have widened by more since the last try are not tried
	leastClosing                   = 0.01        // of a width: images that lose less in a quarter have stopped drawing in
	closedShare                    = 3 * room    // those that tend to exceed the sets by less may yet return
)

// hypothesis is the part of P for some discrete values: the points of a box that are within some extents along a frame.
type hypothesis struct {
	box     []span
	frame   frame
	extents []span
}

// induction follows the images of P for one cell, as an attempt of its own.
type induction struct {
	*attempt
	of         *attempt
	hypotheses map[string]hypothesis
	returned   int // M, or 0
	// settled says that the cell's own sets have stopped changing, and closing that the images of P were still drawing in when time was up.
	settled, closing bool
	// own holds the cell's sets from step K to 2K, and quarters the images in each quarter of the first K steps.
	own      []span
	quarters [][]span
}

// Induct takes the sets of each step in turn, and now and then tries to clear their cells for all later steps.
func (l *Plant) Induct(step int, x plant.Set) {
	first := max(firstInduction, (l.Source.MinSteps+1)/2)
	due := step%first == 0 && bits.OnesCount(uint(step/first)) == 1
	var begun []*induction
	var start []*piece
	for _, now := range byAttempt(piecesOf(x)) {
		a := now[0].attempt
		a.sweep = widened(a.sweep, hullOf(now))
		if !due {
			continue
		}
		if a.earlier != nil && !l.isGrowing(a.earlier, now) {
			in, pieces := l.suppose(a, now)
			begun, start = append(begun, in), append(start, pieces...)
		}
		a.earlier, a.sweep = now, hullOf(now)
	}
	if begun != nil {
		l.induct(begun, &set{l, start}, step/2)
	}
}

func (l *Plant) isGrowing(earlier, now []*piece) bool {
	before, after := hullOf(earlier), hullOf(now)
	return slices.ContainsFunc(l.analog, func(i int) bool {
		return width(after[i]) > (1+growingShare)*width(before[i])+leastRoom(after[i])
	})
}

func leastRoom(side span) float64 { return leastRoomShare*side.Mag() + leastRoomFloor }

// suppose makes P for a cell. It covers the present sets too, as those are nearer to where the loop settles.
func (l *Plant) suppose(a *attempt, now []*piece) (in *induction, start []*piece) {
	in = &induction{of: a, hypotheses: map[string]hypothesis{}, settled: true, own: a.sweep}
	in.attempt = a.offshoot()
	in.steps, in.watchFrom = a.steps/2, a.steps+1
	latest := hullOf(now)
	for _, i := range l.analog {
		in.settled = in.settled && width(a.sweep[i]) <= (1+room)*width(latest[i])+leastRoom(latest[i])
	}
	groups := groupBy(slices.Concat(a.earlier, now), func(z *piece) string { return keyOf(z.exact) })
	l.tick++
	l.inParallel(1, 0, func(w *worker, _ int) {
		for _, group := range groups {
			if z := w.enclose(in, group); z != nil {
				start = append(start, z)
			}
		}
	})
	return in, start
}

// enclose adds a hypothesis that holds some pieces with room, and returns a piece that holds the hypothesis.
// That is nil if all prove empty.
func (w *worker) enclose(in *induction, pieces []*piece) *piece {
	h, margins := hypothesis{box: hullOf(pieces)}, make([]float64, len(w.Live))
	own := w.principalAxes(w.allGenerators(pieces, h.box))
	for i, side := range h.box {
		if !w.Constant[i] && i < w.mode && !slices.Contains(w.discrete, i) && bounded(in.of.sweep[i]) {
			margins[i] = room*width(in.of.sweep[i]) + leastRoom(side)
			h.box[i] = side.Add(within(margins[i]))
		}
	}
	// The frame must outlast the worker's memory.
	for k := range own.axes {
		h.frame.axes, h.frame.duals = append(h.frame.axes, slices.Clone(own.axes[k])), append(h.frame.duals, slices.Clone(own.duals[k]))
	}
	h.extents = w.extents(pieces, h.frame, h.box)
	if h.extents == nil {
		return nil
	}
	for k, dual := range h.frame.duals {
		margin := 0.0
		for i, slot := range w.analog {
			margin = max(margin, math.Abs(dual[i])*margins[slot])
		}
		extent := width(h.extents[k])
		h.extents[k] = h.extents[k].Add(within(min(margin, room*extent+margin*thinRoom) + extentRoom*extent))
	}
	first := pieces[0]
	in.hypotheses[keyOf(first.exact)] = h
	base := first.withBox(h.box)
	base.attempt = in.attempt
	z := w.parallelotope(base, h.frame, h.extents)
	w.tidy(z)
	return z
}

// induct follows some inductions from step K, until each has cleared its cell or has failed.
func (l *Plant) induct(all []*induction, x plant.Set, k int) {
	for i := 1; i <= 2*k && !l.demoted && l.ctx.Err() == nil && !x.Empty(); i++ {
		x = l.Where(l.Image(x, nil), l.Lowered.Always).Coarsen(1)
		if i > k && !l.Free {
			l.Reject(l.Where(x, l.Lowered.Goal))
		}
		for _, in := range all {
			if !in.rejected {
				own := slices.DeleteFunc(slices.Clone(piecesOf(x)), func(z *piece) bool { return z.attempt != in.attempt })
				l.review(in, own, i, k)
			}
		}
	}
	for _, in := range all {
		a := in.of
		a.work.Add(in.work.Load())
		a.note(in.losses.Load())
		// More generators are a cheaper cure than more steps.
		isCramped := a.level == 0 && a.losses.Load()&ofGenerators != 0
		if in.settled && (!in.closing || isCramped) && !a.forever {
			a.failedInductions++
			a.rejected = a.rejected || a.failedInductions >= maxFailedInductions
		}
	}
}

// review looks at an induction's pieces i steps after step k.
func (l *Plant) review(in *induction, pieces []*piece, i, k int) {
	if in.returned == 0 && l.hasReturned(in, pieces) {
		in.returned = i
	}
	if i > k && len(pieces) > 0 {
		in.record(0, hullOf(pieces))
	} else if len(pieces) > 0 {
		in.quarters = cover(in.quarters, 4*(i-1)/k, hullOf(pieces))
	}
	switch a := in.of; {
	case in.returned == 0 && i == k:
		in.rejected, in.closing = true, l.isClosing(in)
	case in.returned > 0 && (i == k+in.returned || len(pieces) == 0):
		in.rejected = true
		a.rejected, a.forever, a.survived = true, true, true
		a.pool = append(a.pool, in.pool...)
		for _, box := range in.outlines {
			a.tail = widened(a.tail, box)
		}
	}
}

// isClosing guesses whether more steps would bring the images back into P, by Aitken's extrapolation of their widths.
func (l *Plant) isClosing(in *induction) bool {
	var sizes [4]float64
	sides := 0.0
	for _, i := range l.analog {
		unit := width(in.own[i])
		if l.Constant[i] || unit <= leastRoom(in.own[i]) {
			continue
		}
		sides++
		for q, box := range in.quarters {
			sizes[q] += width(box[i]) / unit
		}
	}
	before, latest := sizes[1]-sizes[2], sizes[2]-sizes[3]
	return latest > leastClosing*sides && (latest >= before || sizes[3]-latest*latest/(before-latest) < (1+closedShare)*sides)
}

// hasReturned reports that some pieces lie within P.
func (l *Plant) hasReturned(in *induction, pieces []*piece) (inside bool) {
	contains := func(outer, inner span) bool { return outer.Lo <= inner.Lo && inner.Hi <= outer.Hi }
	for _, z := range pieces {
		if h, known := in.hypotheses[keyOf(z.exact)]; !known || !slices.EqualFunc(h.box, z.box, contains) {
			return false
		}
	}
	l.inParallel(1, 0, func(w *worker, _ int) {
		inside = !slices.ContainsFunc(pieces, func(z *piece) bool {
			h := in.hypotheses[keyOf(z.exact)]
			extents := w.extents([]*piece{z}, h.frame, h.box)
			return extents != nil && !slices.EqualFunc(h.extents, extents, contains)
		})
	})
	return inside
}

// InvariantFrom returns the step after which the outlines of an unbounded loop's cleared cells are all the same.
func (l *Plant) InvariantFrom() int { return l.lastStep }
