package loop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

const (
	maxSides        = 12    // of the box, in a linear program
	negligibleCut   = 0.01  // a side that takes less than this share from the zonotope is left out
	beyondReach     = 1.001 // stands in for an infinite limit of a constraint that is scaled to a reach of 1
	thinnestCut     = 1e-9  // the least distance between the limits of such a constraint
	leastReach      = 1e-90 // a narrower range is not worth a linear program
	leastMultiplier = 1e-12 // a smaller one counts as 0
)

// polytope is the constraints that a path puts on the generators, scaled for the simplex method.
type polytope struct {
	cuts   []*cut
	rows   [][]float64
	limits []span
	scales []float64
}

// expand writes a form in the piece's generators, and after them the path's other symbols. It returns the constant part.
func (w *worker) expand(p *path, f *form) (coefs []float64, centre float64) {
	z, rows := w.piece, len(w.piece.rows)
	coefs, centre = w.zeros(len(z.ids)+len(p.box)-rows), f.centre
	for i, c := range f.coefs {
		switch {
		case c == 0:
		case i < rows:
			axpy(coefs, c, z.rows[i].coefs)
		default:
			coefs[len(z.ids)+i-rows] = c * width(p.box[i]) / 2
			centre += c * (p.box[i].Lo + p.box[i].Hi) / 2
		}
	}
	w.work += len(coefs)
	return coefs, centre
}

// onZonotope encloses a form on the piece's zonotope, heedless of its box and of any cut.
func (w *worker) onZonotope(p *path, f *form) span {
	z, rows := w.piece, len(w.piece.rows)
	if !f.known() {
		return entire
	}
	used, last := 0, 0
	var slack, size float64
	for i, c := range f.coefs[:min(rows, len(f.coefs))] {
		if c != 0 {
			slack += math.Abs(c) * z.rows[i].slack
			size += math.Abs(c) * z.rows[i].reach
			used, last = used+1, i
		}
	}
	radius := 0.0
	if used == 1 {
		radius = math.Abs(f.coefs[last]) * z.rows[last].reach
	} else if used > 1 {
		w.scratch = append(w.scratch[:0], make([]float64, len(z.ids))...)
		for i, c := range f.coefs[:last+1] {
			if c != 0 {
				axpy(w.scratch, c, z.rows[i].coefs)
			}
		}
		radius = norm(w.scratch) + slack
		w.work += len(z.ids) * used / 2
	}
	rest := *f
	rest.coefs = nil
	var box []span
	if len(f.coefs) > rows {
		rest.coefs, box = f.coefs[rows:], p.box[rows:]
	}
	return rest.onBox(box).Add(within(midrad.Up(radius + midrad.Slop(rows, midrad.Up(size)))))
}

// roughRange encloses a form on a path without solving a linear program.
func (w *worker) roughRange(p *path, f *form) span { return meet(f.onBox(p.box), w.onZonotope(p, f)) }

func (w *worker) polytopeOf(p *path) *polytope {
	if p.polytope != nil {
		return p.polytope
	}
	most := len(w.piece.rows) + len(p.cuts)
	t := &polytope{w.cutSets.take(most)[:0], w.matrices.take(most)[:0], w.spans.take(most)[:0], w.floats.take(most)[:0]}
	add := func(c *cut) {
		row, centre := w.expand(p, &c.form)
		if reach := norm(row); reach > tiny {
			floats.Scale(1/reach, row)
			limits := span{Lo: max(-beyondReach, (c.limits.Lo-centre)/reach), Hi: min(beyondReach, (c.limits.Hi-centre)/reach)}
			t.cuts, t.rows, t.scales = append(t.cuts, c), append(t.rows, row), append(t.scales, reach)
			t.limits = append(t.limits, span{Lo: min(limits.Lo, limits.Hi-thinnestCut), Hi: limits.Hi})
		}
	}
	kept := w.zeros(len(w.piece.rows))
	for i, r := range w.piece.rows {
		kept[i] = 1
		if r.reach > roundingShare*math.Abs(r.centre)+leastReach {
			kept[i] = width(p.box[i]) / (2 * r.reach)
		}
	}
	threshold := 1 - negligibleCut
	if len(kept) > maxSides {
		sorted := w.floats.clone(kept, 0)
		slices.Sort(sorted)
		threshold = min(threshold, sorted[maxSides])
	}
	for i, share := range kept {
		if share < threshold {
			add(w.cut(w.symbol(i, p.box[i]), p.box[i]))
		}
	}
	for _, c := range p.cuts {
		add(c)
	}
	p.polytope = t
	return t
}

// symbol returns the form of one symbol that is within a range.
func (a *arena) symbol(i int, s span) form {
	f := form{coefs: a.zeros(i + 1), size: s.Mag()}
	f.coefs[i] = 1
	return f
}

// rangeOf encloses a form on a path. The result is empty if the path proves to be.
func (w *worker) rangeOf(p *path, f *form) span {
	s, t := w.roughRange(p, f), w.polytopeOf(p)
	if len(t.cuts) == 0 || !f.known() || width(s) <= roundingShare*s.Mag()+leastReach {
		return s
	}
	objective, _ := w.expand(p, f)
	reach := norm(objective)
	if !(reach > tiny) {
		return s
	}
	for _, sign := range [...]float64{1, -1} {
		scale := sign / reach
		if sign < 0 {
			scale = -1
		}
		floats.Scale(scale, objective)
		multipliers, feasible := w.simplex.solve(objective, t.rows, t.limits)
		w.work += (len(objective) + 16) * (len(t.rows) + 4) * (1 + w.simplex.pivots) / 2
		if feasible {
			s = meet(s, w.certify(p, f, multipliers, sign*reach))
		} else if nothing := w.certify(p, &form{}, multipliers, 1); nothing.Lo > 0 || nothing.Hi < 0 {
			return span{Lo: 1, Hi: -1}
		}
	}
	return s
}

// certify encloses f as (f - Σ λ·cut) + Σ λ·cut, which is valid whatever the multipliers are.
func (w *worker) certify(p *path, f *form, multipliers []float64, scale float64) span {
	t := p.polytope
	rest, limits, moved := w.sum(ball{}, len(p.box)), span{}, false
	rest.add(ball{1, 0}, f)
	for k, c := range t.cuts {
		if weight := multipliers[k] * scale / t.scales[k]; math.Abs(multipliers[k]) > leastMultiplier && math.Abs(weight) < huge {
			rest.add(ball{-weight, 0}, &c.form)
			limits, moved = limits.Add(point(weight).Mul(c.limits)), true
		}
	}
	if !moved {
		return entire
	}
	total := rest.total()
	return w.onZonotope(p, &total).Add(limits)
}

// confine keeps the part of a path on which a form is within limits. It reports false if nothing is left.
func (w *worker) confine(p *path, f *form, limits span) bool {
	if !f.known() {
		return true
	}
	c := w.plainCut(f, limits)
	if i := slices.IndexFunc(p.cuts, c.parallel); i >= 0 {
		c.limits = meet(c.limits, p.cuts[i].limits)
		p.cuts = slices.Delete(p.cuts, i, i+1)
	}
	p.cuts, p.polytope = append(p.cuts, c), nil
	rows := min(len(c.coefs), len(w.piece.rows))
	if c.limits.Empty() || rows < len(c.coefs) && !narrowBox(p.box[rows:], c.coefs[rows:], w.onZonotope(p, &c.form), c.limits) {
		return false
	}
	return narrowBox(p.box, c.coefs, c.onBox(p.box), c.limits)
}

// plainCut has no constant, no error, and a positive last coefficient, so that cuts in one direction have one form.
func (a *arena) plainCut(f *form, limits span) *cut {
	coefs := f.coefs
	for len(coefs) > 0 && coefs[len(coefs)-1] == 0 {
		coefs = coefs[:len(coefs)-1]
	}
	limits = limits.Sub(ball{f.centre, f.err}.span())
	if len(coefs) > 0 && coefs[len(coefs)-1] < 0 {
		coefs, limits = floats.ScaleTo(a.floats.take(len(coefs)), -1, coefs), limits.Neg()
	}
	return a.cut(form{coefs: coefs, size: f.size}, limits)
}

func (c *cut) parallel(d *cut) bool { return slices.Equal(c.coefs, d.coefs) }

// narrowBox narrows some symbols, given the range of a sum to which each adds its term freely, and limits for that sum.
func narrowBox(box []span, coefs []float64, whole, limits span) bool {
	// What the other terms leave of the limits, each one may use up.
	below, above := point(limits.Hi).Sub(point(whole.Lo)).Hi, point(whole.Hi).Sub(point(limits.Lo)).Hi
	if below < 0 || above < 0 {
		return false
	}
	for i, coef := range coefs {
		if coef == 0 {
			continue
		}
		rise, fall := midrad.Up(below/math.Abs(coef))+underflow, midrad.Up(above/math.Abs(coef))+underflow
		if coef < 0 {
			rise, fall = fall, rise
		}
		side := box[i]
		box[i] = meet(side, span{Lo: point(side.Hi).Sub(point(fall)).Lo, Hi: point(side.Lo).Add(point(rise)).Hi})
		if box[i].Empty() {
			return false
		}
	}
	return true
}
