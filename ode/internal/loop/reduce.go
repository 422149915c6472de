package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
)

const (
	// Slack below this share of its row never becomes a generator.
	sealedShare = 1e-4
	// A cut that leaves less than this share of a row is worked into the zonotope.
	deepCut = 0.2
	// maxConstraints bounds the size of the linear programs.
	maxConstraints = 4

	sealThrift      = 3     // over the number of generators, and squared: a share of its row below which slack stays too
	slackRounding   = 1e-13 // of a row's centre: less slack is rounding alone
	keptQuarters    = 3     // of the limit on generators, after a reduction; the rest is room for the next steps
	leastRegression = 1e-3  // a row that a cut explains less of is left as it is
	leastLength     = 1e-12 // of a generator, as a divisor
	leastExtent     = 1e-9  // along an axis, for it to get a generator
)

// tidy brings a new piece into shape: few constraints, no deep cuts, no slack to speak of, and not too many generators.
func (w *worker) tidy(z *piece) {
	deep, constraints := deepCut, maxConstraints
	if z.attempt.tactic().Matches {
		deep, constraints = 0, 2*maxConstraints
	}
	w.seal(z)
	for i := len(z.rows) - 1; i >= 0; i-- {
		switch r, isConstraint := &z.rows[i], i >= len(w.analog); {
		case r.kept() < deep && r.reach > roundingShare*math.Abs(r.centre)+tiny:
			w.absorb(z, i)
			if isConstraint {
				z.rows = slices.Delete(z.rows, i, i+1)
			}
		case isConstraint && r.kept() > 1-negligibleCut:
			z.rows = slices.Delete(z.rows, i, i+1)
		}
	}
	for len(z.rows) > len(w.analog)+constraints {
		z.rows = slices.Delete(z.rows, len(w.analog), len(w.analog)+1)
	}
	if limit := z.attempt.generators; len(z.ids) > limit {
		w.reduce(z, limit*keptQuarters/4-len(z.rows))
	}
}

// own returns a row's coefficients with room for all the piece's generators, in memory that no other piece shares.
func (z *piece) own(i int) []float64 {
	r := &z.rows[i]
	coefs := make([]float64, len(z.ids))
	copy(coefs, r.coefs)
	r.coefs = coefs
	return r.coefs
}

// seal makes generators of the rows' slack, which would wrap. A piece that can afford few generators spends none on a little slack.
func (w *worker) seal(z *piece) {
	share := max(sealedShare, math.Pow(sealThrift/float64(z.attempt.generators), 2))
	for i := range z.rows {
		r := &z.rows[i]
		if r.slack > share*r.reach && r.slack > slackRounding*math.Abs(r.centre)+tiny {
			z.ids = append(z.ids, w.freshID())
			if cap(r.coefs) < len(z.ids) {
				z.own(i)
			}
			r.coefs = r.coefs[:len(z.ids)]
			r.coefs[len(z.ids)-1], r.slack = r.slack, 0
		}
	}
}

// absorb makes a row's bounds a generator, and regresses the other rows on it: y = (y - λ·x) + λ·x. The zonotope
// then fits the cut exactly in that direction. This is the intersection with a strip of set-membership estimation.
func (w *worker) absorb(z *piece, i int) {
	x := z.rows[i]
	b := ballOf(x.bounds)
	weights, scale := w.weights(z), 0.0
	for j, c := range x.coefs {
		weights[j] *= c / x.reach
		scale += weights[j] * c
	}
	z.ids = append(slices.Clip(z.ids), w.freshID())
	for k := range z.rows {
		y, slope := &z.rows[k], 0.0
		for j, c := range y.coefs[:min(len(y.coefs), len(x.coefs))] {
			slope += weights[j] * c
		}
		slope /= scale
		if k == i || !(math.Abs(slope)*x.reach > leastRegression*y.reach && math.Abs(slope) < huge) {
			continue
		}
		coefs := z.own(k)
		axpy(coefs, -slope, x.coefs)
		coefs[len(coefs)-1] = slope * b.radius
		size := y.reach + math.Abs(y.centre) + math.Abs(slope)*(x.reach+b.radius+math.Abs(b.mid)+math.Abs(x.centre))
		y.centre += slope * (b.mid - x.centre)
		y.slack = midrad.Up(y.slack + math.Abs(slope)*x.slack + midrad.Slop(3, midrad.Up(size)) + underflow)
		y.measure()
	}
	z.rows[i] = row{centre: b.mid, coefs: make([]float64, len(z.ids)), bounds: x.bounds}
	z.rows[i].coefs[len(z.ids)-1] = b.radius
	z.rows[i].measure()
	w.work += 4 * len(z.rows) * len(z.ids)
}

// lengths returns the length of each generator, with every row scaled to the same reach.
func (w *worker) lengths(z *piece) []float64 {
	lengths := w.zeros(len(z.ids))
	for _, r := range z.rows {
		if scale := 1 / r.reach; r.reach > tiny {
			for j, c := range r.coefs {
				lengths[j] += (c * scale) * (c * scale)
			}
		}
	}
	for j, square := range lengths {
		lengths[j] = math.Sqrt(square)
	}
	return lengths
}

// weights makes least squares count each generator by its length and not by its square, which suits a sum of segments.
func (w *worker) weights(z *piece) []float64 {
	weights := w.lengths(z)
	for j, length := range weights {
		weights[j] = 1 / (length + leastLength)
	}
	return weights
}

// reduce keeps the longest generators, and covers the others by a box along their own principal axes.
func (w *worker) reduce(z *piece, keep int) {
	z.attempt.note(ofGenerators)
	lengths := w.lengths(z)
	sorted := w.floats.clone(lengths, 0)
	slices.Sort(sorted)
	threshold := sorted[len(sorted)-1-max(keep, 0)]
	var ids []uint64
	var kept []int
	for j, id := range z.ids {
		if lengths[j] > threshold {
			ids, kept = append(ids, id), append(kept, j)
		}
	}
	small := make([][]float64, len(z.rows))
	for i := range z.rows {
		r := &z.rows[i]
		coefs, dropped := make([]float64, 0, len(ids)+len(z.rows)), w.zeros(len(z.ids) - len(ids))[:0]
		for j, c := range r.coefs {
			if lengths[j] > threshold {
				coefs = append(coefs, c)
			} else {
				dropped = append(dropped, c)
			}
		}
		r.coefs, small[i] = coefs[:len(ids)], dropped[:cap(dropped)]
	}
	z.ids, z.monomials = ids, z.monomials.after(kept)
	w.work += 10 * len(lengths) * len(z.rows)
	w.addBox(z, small)
}

// addBox adds to a piece a parallelotope that covers each of some zonotopes. Their generators are given by rows.
func (w *worker) addBox(z *piece, zonotopes ...[][]float64) {
	n := len(z.rows)
	all, sizes := make([][]float64, n), w.zeros(n)
	for i := range all {
		total := 0
		for _, generators := range zonotopes {
			total += len(generators[i])
		}
		all[i] = w.zeros(total)[:0]
		for _, generators := range zonotopes {
			all[i] = append(all[i], generators[i]...)
		}
		sizes[i] = norm(all[i])
	}
	f := w.principalAxes(all)
	alongs := make([][]float64, len(f.duals))
	for k, dual := range f.duals {
		alongs[k] = w.zeros(len(all[0]))
		for i, weight := range dual {
			if weight != 0 {
				axpy(alongs[k], weight, all[i])
			}
		}
	}
	for k, along := range alongs {
		extent, rest := 0.0, along
		for _, generators := range zonotopes {
			extent, rest = max(extent, midrad.Up(norm(rest[:len(generators[0])]))), rest[len(generators[0]):]
		}
		if !(extent > leastExtent && extent < huge) {
			continue
		}
		z.ids = append(z.ids, w.freshID())
		for i, entry := range f.axes[k] {
			axpy(all[i], -entry, along)
			sizes[i] += math.Abs(entry) * extent * float64(len(zonotopes))
			z.rows[i].coefs = append(z.rows[i].coefs, entry*extent)
		}
	}
	// Whatever the axes are, each generator is its parts along them plus the rest that is now left of it.
	for i := range z.rows {
		r := &z.rows[i]
		r.slack = midrad.Up(r.slack + norm(all[i]) + midrad.Slop(len(f.duals)+1, midrad.Up(sizes[i])) + underflow)
		r.measure()
	}
	w.work += 3 * n * n * len(all[0])
}
