package vector

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	leastPart   = 4    // each side of a split gets at least one in so many of the pieces
	thinEnough  = 1e-3 // of the box: a thinner parallelotope counts as no better
	leastSaving = 0.05 // in the logarithm of the volume, for each axis, for a parallelotope to replace the box
)

// cluster merges neighbouring pieces until at most n are left.
func (v *Plant) cluster(pieces []*piece, n int) []*piece {
	switch {
	case len(pieces) <= n:
		return pieces
	case v.ctx.Err() != nil:
		return v.Space().(*union).pieces
	case n <= 1:
		return []*piece{v.join(pieces)}
	}
	// Split at the widest gap, near enough to the middle that both sides get a fair share.
	hull := hullBox(pieces)
	var best []*piece
	bestAt, bestGap := len(pieces)/2, -1.0
	for i, side := range hull[:v.config.Kept] {
		byMiddle := func(p, q *piece) int { return cmp.Compare(p.box[i].Middle(), q.box[i].Middle()) }
		sorted := slices.SortedStableFunc(slices.Values(pieces), byMiddle)
		spread := sorted[len(sorted)-1].box[i].Middle() - sorted[0].box[i].Middle()
		for at := max(1, len(pieces)/leastPart); at <= len(pieces)-max(1, len(pieces)/leastPart); at++ {
			gap := (sorted[at].box[i].Middle() - sorted[at-1].box[i].Middle() + spread/2) / max(side.Width(), leastDivisor)
			if gap > bestGap || best == nil {
				best, bestAt, bestGap = sorted, at, gap
			}
		}
	}
	share := min(max(1, (n*bestAt+len(pieces)/2)/len(pieces)), n-1)
	return slices.Concat(v.cluster(best[:bestAt], share), v.cluster(best[bestAt:], n-share))
}

func hullBox(pieces []*piece) []num.Span {
	box := slices.Clone(pieces[0].box)
	for _, p := range pieces[1:] {
		for i := range box {
			box[i] = box[i].Hull(p.box[i])
		}
	}
	return box
}

// frame returns axes that fit some pieces, which lie in a box.
func (v *Plant) frame(pieces []*piece, box []num.Span) zono.Frame {
	kept := v.config.Kept
	scales := make([]float64, kept)
	for i, side := range box[:kept] {
		if width := side.Width(); width > roundingShare*math.Abs(side.Middle()) && width > tiny && width < huge {
			scales[i] = 2 / width
		}
	}
	var vectors [][]float64
	for _, p := range pieces {
		z, offset := p.synced()[:kept].Seal(), make([]float64, kept)
		for symbol := -v.basis.Symbols; symbol < z.Generators(); symbol++ {
			vectors = append(vectors, z.Column(symbol))
		}
		for i := range offset {
			if scales[i] > 0 {
				offset[i] = p.box[i].Middle() - box[i].Middle()
			}
		}
		vectors = append(vectors, offset)
	}
	return zono.NewFrame(vectors, scales)
}

// join returns one piece that covers several: a parallelotope and a polytope along their principal axes.
func (v *Plant) join(pieces []*piece) *piece {
	for _, p := range pieces {
		if !slices.ContainsFunc(pieces, func(q *piece) bool { return p != q && !p.covers(q) }) && len(pieces) > 1 {
			return &piece{box: p.box, z: p.z, hull: p.hull}
		}
	}
	joined := &piece{box: hullBox(pieces)}
	frame, bound := v.frame(pieces, joined.box), v.maxOver(pieces)
	extents := make([]interval.Float, len(frame.Duals))
	for k, dual := range frame.Duals {
		extents[k] = interval.Float{Lo: -bound(negated(dual)), Hi: bound(dual)}
	}
	sides := flow.FloatBox(joined.box)
	if !slices.ContainsFunc(extents, interval.Float.Empty) {
		joined.z = frame.Parallelotope(extents, sides[:v.config.Kept])
	}
	for _, side := range sides[len(joined.z):] {
		joined.z = append(joined.z, zono.Loose(side))
	}
	if v.config.Kept <= maxHullStates {
		joined.hull = outline(v.directions(frame), bound)
	}
	if boxIsBetter(extents) {
		for i, side := range sides {
			joined.z[i] = zono.Loose(side)
		}
	}
	return joined
}

// boxIsBetter compares volumes with the parallelotope. In the frame's units, the box has sides of 2.
func boxIsBetter(extents []interval.Float) bool {
	logRatio := 0.0
	for _, extent := range extents {
		logRatio += math.Log(max((extent.Hi-extent.Lo)/2, thinEnough))
	}
	return logRatio > -leastSaving*float64(len(extents))
}

func negated(a []float64) []float64 {
	out := make([]float64, len(a))
	for i, x := range a {
		out[i] = -x
	}
	return out
}

// maxOver returns the function that bounds a·x on all the pieces.
func (v *Plant) maxOver(pieces []*piece) func(a []float64) float64 {
	bounders := make([]*bounder, len(pieces))
	for i, p := range pieces {
		bounders[i] = p.bounder()
	}
	return func(a []float64) float64 {
		v.work += sideCost * len(bounders)
		c, bound := zono.Points(a), math.Inf(-1)
		for _, b := range bounders {
			// The zonotope's bound is the cheaper, and often shows that this piece does not matter.
			if quick := b.z.Combine(tm.Model{}, c).Range().Hi; quick > bound {
				bound = max(bound, min(quick, b.program.Max(c)))
			}
		}
		return bound
	}
}
