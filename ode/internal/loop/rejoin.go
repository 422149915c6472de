package loop

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

const sameNormal = 1e-6 // tests whose normals differ by less count as one

// groups sorts paths by their discrete coordinates, in the order in which those first occur.
func (w *worker) groups(paths []*path) (groups [][]*path) {
	for _, p := range paths {
		i := slices.IndexFunc(groups, func(group []*path) bool { return w.sameKey(group[0], p) })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], p)
	}
	return groups
}

func (w *worker) sameKey(p, q *path) bool {
	for _, i := range w.discrete {
		if x, y := p.slots[i], q.slots[i]; x != y && (x.exact == nil || y.exact == nil || !x.exact.Equal(*y.exact)) {
			return false
		}
	}
	return true
}

// rejoinAll joins paths in the middle of the controller, where any of its names may yet be read.
func (w *worker) rejoinAll(paths []*path) (joined []*path) {
	for _, group := range w.groups(paths) {
		if p, _ := w.rejoin(group, func(int) bool { return true }); p != nil {
			joined = append(joined, p)
		}
	}
	return joined
}

// rejoin returns one path that covers several, or nil if all prove empty. The slots that are needed
// keep forms. The loss is the largest error that this adds to one, as a share of its width in the whole cell.
func (w *worker) rejoin(paths []*path, needed func(slot int) bool) (joined *path, loss float64) {
	if len(paths) == 1 {
		return paths[0], 0
	}
	first := paths[0]
	joined = &path{slots: slices.Clone(first.slots), box: slices.Clone(first.box), cuts: w.commonCuts(paths), monomials: first.monomials}
	for _, p := range paths {
		joined.share += p.share
	}
	w.unite(joined, paths)
	var joinErrors []joinError
	for slot := range w.temporaries {
		v := first.slots[slot]
		if !slices.ContainsFunc(paths, func(p *path) bool { return p.slots[slot] != v }) {
			continue
		}
		whole, same := v.span, true
		for _, p := range paths {
			other := p.slots[slot]
			whole, same = whole.Hull(other.span), same && v.equals(other)
		}
		switch {
		case same && v.exact != nil:
		case same:
			joined.slots[slot] = w.value(v.form, whole)
		case !needed(slot):
			joined.slots[slot] = w.loose(whole)
		default:
			blend := w.common(paths, slot, joined, joinErrors)
			if blend == nil {
				return nil, 0
			}
			if slot < len(w.piece.box) {
				loss = max(loss, 2*blend.err/max(w.piece.attempt.widths[slot], width(blend.span), leastDivisor))
			}
			symbols := len(joined.box)
			joined.slots[slot] = w.nameError(joined, blend)
			if len(joined.box) > symbols {
				joinErrors = append(joinErrors, w.joinErrorOf(paths, slot, blend, joinErrors, symbols))
			}
		}
	}
	if !w.keepTests(joined, paths) {
		return nil, 0
	}
	return joined, loss
}

// commonCuts returns the hulls of the cuts that all paths have in one direction.
func (w *worker) commonCuts(paths []*path) (cuts []*cut) {
	for _, c := range paths[0].cuts {
		all, sides := *c, 0
		for _, p := range paths {
			if i := slices.IndexFunc(p.cuts, c.parallel); i >= 0 {
				all.limits, all.size, sides = all.limits.Hull(p.cuts[i].limits), max(all.size, p.cuts[i].size), sides+1
			}
		}
		if sides == len(paths) {
			cuts = append(cuts, w.cut(all.form, all.limits))
		}
	}
	return cuts
}

// keepTests cuts a joined path by what the tests that parted its paths would see next. One enclosure of a rate
// limiter would otherwise let the gap to its target grow at each step. It reports false if nothing is left.
func (w *worker) keepTests(joined *path, paths []*path) bool {
	for _, normal := range w.changedTests(joined, paths) {
		along := func(p *path) *form {
			total := w.sum(ball{}, len(p.box))
			for i, weight := range normal {
				total.add(ball{weight, 0}, &p.slots[w.analog[i]].form)
			}
			f := total.total()
			return &f
		}
		var seen []span
		for _, p := range paths {
			if s := w.rangeOf(p, along(p)); !s.Empty() {
				seen = append(seen, s)
			}
		}
		if seen == nil || !w.confine(joined, along(joined), hull(seen)) {
			return false
		}
	}
	return true
}

// changedTests returns the directions of the cuts that tie several coordinates, of which the join has changed some.
func (w *worker) changedTests(joined *path, paths []*path) (normals [][]float64) {
	for _, p := range paths {
		for _, c := range p.cuts {
			normal, used, changed, last := w.zeros(len(w.analog)), 0, false, 0.0
			copy(normal, c.coefs)
			for i, weight := range normal {
				if slot := w.analog[i]; weight != 0 {
					used, last, changed = used+1, weight, changed || joined.slots[slot] != p.slots[slot]
				}
			}
			if used < 2 || !changed {
				continue
			}
			floats.Scale(1/last, normal)
			if !slices.ContainsFunc(normals, func(known []float64) bool { return floats.EqualApprox(known, normal, sameNormal) }) {
				normals = append(normals, normal)
			}
		}
	}
	return normals
}

// unite gives a joined path a box for the symbols of all the paths. Errors at the same place need not be the
// same error: the symbol then stands for that of the path that a run takes, and for 0 if that has none.
func (w *worker) unite(joined *path, paths []*path) {
	for _, p := range paths {
		for i, side := range p.box {
			if i == len(joined.box) {
				joined.box = append(joined.box, side)
			}
			joined.box[i] = joined.box[i].Hull(side)
		}
	}
	for _, p := range paths {
		for len(p.box) < len(joined.box) {
			joined.box[len(p.box)] = joined.box[len(p.box)].Hull(span{})
			p.box, p.polytope = append(p.box, span{}), nil
		}
	}
}

func (f *form) same(g *form) bool {
	return f.centre == g.centre && f.err == g.err && f.size == g.size && slices.Equal(f.coefs, g.coefs)
}

func (v *value) equals(other *value) bool {
	if v.exact != nil || other.exact != nil {
		return v.exact != nil && other.exact != nil && v.exact.Equal(*other.exact)
	}
	return v.same(&other.form)
}

func hull(spans []span) span {
	all := spans[0]
	for _, s := range spans[1:] {
		all = all.Hull(s)
	}
	return all
}
