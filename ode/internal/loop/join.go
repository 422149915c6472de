package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
)

const (
	memoryBonus = 0.3   // favours matching, for each row, as the common past that it keeps pays off in later joins
	thinEnough  = 0.003 // of a width, against 1 for a whole row; less than this is not worth having
)

// join returns one piece that covers several of one cell and key, or nil if all prove empty.
//
// It has three ways, each strong where the others are weak, and takes the tightest. Matching the
// generators keeps a long common past. A parallelotope makes use of the cuts. A box never wraps.
func (w *worker) join(pieces []*piece) *piece {
	first := pieces[0]
	if len(pieces) == 1 {
		return first
	}
	first.attempt.note(ofPieces)
	base := first.withBox(hullOf(pieces))
	for _, z := range pieces[1:] {
		base.substep = min(base.substep, z.substep)
	}
	if first.attempt.tactic().Matches {
		z := w.matched(base, pieces)
		w.tidy(z)
		return z
	}
	f := w.principalAxes(w.allGenerators(pieces, base.box))
	extents := w.extents(pieces, f, base.box)
	if extents == nil {
		return nil
	}
	best := w.parallelotope(base, frame{}, nil)
	least := w.logVolume(best, f)
	turned, matched := w.parallelotope(base, f, extents), w.matched(base, pieces)
	if score := w.logVolume(turned, f); score < least {
		best, least = turned, score
	}
	if w.logVolume(matched, f)-float64(len(w.analog))*memoryBonus < least {
		best = matched
	}
	w.tidy(best)
	return best
}

// allGenerators lists the generators of some pieces, and their offsets within a box.
func (w *worker) allGenerators(pieces []*piece, box []span) [][]float64 {
	total := 0
	for _, z := range pieces {
		total += len(z.ids) + 1
	}
	generators := make([][]float64, len(w.analog))
	for i, slot := range w.analog {
		generators[i] = w.zeros(total)
		rest := generators[i]
		for _, z := range pieces {
			if width(box[slot]) > roundingShare*box[slot].Mag() {
				rest[0] = ballOf(z.box[slot]).mid - ballOf(box[slot]).mid
				copy(rest[1:], z.rows[i].coefs)
			}
			rest = rest[len(z.ids)+1:]
		}
	}
	return generators
}

// extents bounds each dual of a frame on some pieces, measured from the middle of a box. It returns nil if all prove empty.
func (w *worker) extents(pieces []*piece, f frame, box []span) (extents []span) {
	for _, z := range pieces {
		p, own := w.enter(z), make([]span, len(f.duals))
		for k, dual := range f.duals {
			along, offset := w.sum(ball{}, len(w.analog)), span{}
			for i, slot := range w.analog {
				along.add(ball{dual[i], 0}, &p.slots[slot].form)
				offset = offset.Add(point(dual[i]).Mul(point(ballOf(box[slot]).mid)))
			}
			total := along.total()
			own[k] = w.rangeOf(p, &total).Sub(offset)
		}
		switch {
		case slices.ContainsFunc(own, span.Empty):
		case extents == nil:
			extents = own
		default:
			for k := range own {
				extents[k] = extents[k].Hull(own[k])
			}
		}
	}
	return extents
}

// parallelotope fills a piece's rows from its box and its extents along a frame. With d the distance from
// the middle of the box, d = axes·(duals·d) + (I - axes·duals)·d. Where the frame has an axis, the last term is tiny.
func (w *worker) parallelotope(z piece, f frame, extents []span) *piece {
	for range f.axes {
		z.ids = append(z.ids, w.freshID())
	}
	for i, slot := range w.analog {
		r, rest := row{coefs: make([]float64, len(z.ids)), bounds: z.box[slot]}, point(ballOf(z.box[slot]).mid)
		for k, axis := range f.axes {
			b := ballOf(extents[k])
			r.coefs[k] = axis[i] * b.radius
			rest = rest.Add(point(axis[i]).Mul(point(b.mid)))
		}
		for j, other := range w.analog {
			sum, size := float64(b2i(i == j)), 1.0
			for k, axis := range f.axes {
				sum -= axis[i] * f.duals[k][j]
				size += math.Abs(axis[i] * f.duals[k][j])
			}
			if sum != 0 || size != 1 {
				rest = rest.Add(within(midrad.Up((math.Abs(sum) + midrad.Slop(len(f.axes), size)) * ballOf(z.box[other]).radius)))
			}
		}
		b := ballOf(rest)
		r.centre, r.slack = b.mid, midrad.Up(b.radius+midrad.Slop(1, norm(r.coefs))+underflow)
		r.measure()
		z.rows = append(z.rows, r)
	}
	w.work += 30 * len(z.rows) * len(z.rows)
	return &z
}

// logVolume scores a piece's zonotope by the logarithms of its widths, along a frame and along the coordinates.
func (w *worker) logVolume(z *piece, f frame) float64 {
	total := 0.0
	for _, dual := range f.duals {
		along, slack := w.zeros(len(z.ids)), 0.0
		for i, weight := range dual {
			axpy(along, weight, z.rows[i].coefs)
			slack += math.Abs(weight) * z.rows[i].slack
		}
		unit := 0.0
		for i, weight := range dual {
			unit = max(unit, math.Abs(weight)*width(z.rows[i].bounds))
		}
		total += math.Log((norm(along)+slack)/unit + thinEnough)
	}
	for _, r := range z.rows {
		if width(r.bounds) > roundingShare*r.bounds.Mag() {
			total += math.Log(r.reach / width(r.bounds))
		}
	}
	w.work += len(z.rows) * (100 + len(z.rows)*len(z.ids)/2)
	return total
}
