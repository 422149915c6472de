package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
)

const (
	spareSymbols          = 4      // room in a new path's box for its first errors
	tickShift, freshShift = 36, 20 // in a generator's name, the bits where the tick starts and where the inputs end
)

// piece is a constrained zonotope, together with values for the discrete coordinates. It is immutable once it is in a set.
//
// It has a row for each live coordinate that is not discrete. Any further rows are constraints: the values of
// tests that the piece has passed. The bounds of such a row keep that cut, exactly, through later steps.
type piece struct {
	attempt *attempt
	exact   []num.Num // of the discrete coordinates
	key     string    // the same for equal exact values
	box     []span    // of all coordinates
	rows    []row
	// ids name the generators, in ascending order. Pieces with a common past have some in common. Only the quality of a join rests on them.
	ids       []uint64
	monomials *monomials // or nil
	// The shares of a period that linearisation and polynomials should try first.
	substep, polyStep float64
	// moves is how far the moving states went in the last substep, which is a guess for the next.
	moves []span
}

// withBox returns a piece like z that has another box, and no rows yet.
func (z *piece) withBox(box []span) piece {
	return piece{attempt: z.attempt, exact: z.exact, key: z.key, box: box, substep: z.substep, polyStep: z.polyStep}
}

// row is centre + Σ coefs[j]·generator j, give or take slack, and is within bounds. Generators range over [-1, 1].
type row struct {
	centre float64
	coefs  []float64 // may stop early
	slack  float64
	reach  float64 // bounds the distance from the centre
	bounds span
}

func (r *row) measure() { r.reach = midrad.Up(norm(r.coefs) + r.slack) }

// kept returns the share of a row's range that its bounds leave.
func (r *row) kept() float64 { return width(r.bounds) / max(2*r.reach, leastDivisor) }

// sizeOn bounds Σ |coefs[i]·symbol i| on a box.
func sizeOn(coefs []float64, box []span) (size float64) {
	for i, c := range coefs {
		size += math.Abs(c) * box[i].Mag()
	}
	return midrad.Up(size)
}

// enter starts a worker on a piece, and returns the path that holds all of it.
func (w *worker) enter(z *piece) *path {
	w.piece, w.substep, w.polyStep, w.moves = z, z.substep, z.polyStep, z.moves
	p := &w.paths.take(1)[0]
	box := w.spans.take(len(z.rows) + len(w.inputRanges) + spareSymbols)[:len(z.rows)]
	*p = path{slots: w.slotSets.take(w.slots), box: box, share: 1, monomials: z.monomials}
	clear(p.slots)
	for i, r := range z.rows {
		p.box[i] = meet(r.bounds.Sub(point(r.centre)), within(r.reach))
	}
	for i, side := range z.box {
		if !w.Live[i] {
			p.slots[i] = w.loose(side)
		}
	}
	for i, slot := range w.analog {
		f := w.symbol(i, p.box[i])
		f.centre = z.rows[i].centre
		f.size = midrad.Up(f.size + math.Abs(f.centre))
		p.slots[slot] = w.value(f, z.rows[i].bounds)
	}
	for k, slot := range w.discrete {
		p.slots[slot] = w.loose(z.box[slot])
		p.slots[slot].exact = &z.exact[k]
	}
	w.work += 100 + 20*len(z.box)
	return p
}

// free returns a value that may be anywhere in a range, whatever the others are.
func (w *worker) free(p *path, s span) *value {
	b := ballOf(s)
	if !bounded(s) || b.radius <= pointShare*math.Abs(b.mid) {
		p.box = append(p.box, span{})
		return w.loose(s)
	}
	p.box, p.polytope = append(p.box, within(b.radius)), nil
	f := w.symbol(len(p.box)-1, within(b.radius))
	f.centre, f.size = b.mid, midrad.Up(b.radius+math.Abs(b.mid))
	return w.value(f, s)
}

// leave returns the piece at the end of a path, or nil if that proves empty.
func (w *worker) leave(p *path) *piece {
	from := w.piece
	z := &piece{
		attempt: from.attempt, box: make([]span, len(from.box)), ids: slices.Clip(from.ids),
		substep: w.substep, polyStep: w.polyStep, moves: slices.Clone(w.moves),
	}
	for i := range z.box {
		z.box[i] = p.slots[i].span
	}
	if !w.takeDiscrete(z, p) {
		return nil
	}
	forms := make([]*form, 0, len(from.rows)+len(p.cuts))
	z.rows = make([]row, 0, cap(forms))
	for _, slot := range w.analog {
		v := p.slots[slot]
		if _, unchanged := v.onlySymbol(); !unchanged || len(p.cuts) > 0 {
			z.box[slot] = meet(v.span, w.rangeOf(p, &v.form))
		} else {
			z.box[slot] = meet(v.span, v.onBox(p.box))
		}
		switch {
		case z.box[slot].Empty():
			return nil
		case !bounded(z.box[slot]):
			w.fail(errUnbounded)
			return nil
		case !v.known() || 2*v.err > width(z.box[slot]):
			v = w.loose(z.box[slot])
		}
		forms, z.rows = append(forms, &v.form), append(z.rows, row{bounds: z.box[slot]})
	}
	for _, c := range w.lastingCuts(p) {
		forms, z.rows = append(forms, &c.form), append(z.rows, row{bounds: c.limits})
	}
	w.fillRows(z, p, forms)
	w.tidy(z)
	return z
}

func (w *worker) takeDiscrete(z *piece, p *path) bool {
	from := w.piece
	z.exact, z.key = from.exact, from.key
	changed := false
	for k, slot := range w.discrete {
		x := p.slots[slot].exact
		if x == nil {
			w.fail(&notDiscrete{slot})
			return false
		}
		if !x.Equal(from.exact[k]) {
			if !changed {
				z.exact, changed = slices.Clone(from.exact), true
			}
			z.exact[k] = *x
		}
	}
	if changed {
		z.key = keyOf(z.exact)
	}
	return true
}

func keyOf(values []num.Num) string {
	var key []byte
	for _, x := range values {
		key = append(append(key, x.String()...), ' ')
	}
	return string(key)
}

// lastingCuts returns the cuts that the next piece should keep: the newest that take something away.
func (w *worker) lastingCuts(p *path) (cuts []*cut) {
	rows := w.piece.rows
	for i := len(w.analog); i < len(rows); i++ {
		cuts = append(cuts, w.cut(w.symbol(i, p.box[i]), p.box[i]))
	}
	for _, c := range p.cuts {
		// A cut on inputs alone says nothing of later steps that the box does not.
		if norm(c.coefs[:min(len(c.coefs), len(rows))]) > 0 && bounded(c.limits) {
			cuts = append(cuts, c)
		}
	}
	return cuts
}

// fillRows writes forms in the generators, and makes new generators of the path's other symbols.
func (w *worker) fillRows(z *piece, p *path, forms []*form) {
	old, generators := w.piece.rows, len(w.piece.ids)
	var fresh []int // the symbols that some form uses
	for i := len(old); i < len(p.box); i++ {
		isCurve := slices.ContainsFunc(p.curves, func(c curve) bool { return c.symbol == i })
		if !isCurve && slices.ContainsFunc(forms, func(f *form) bool { return f.coef(i) != 0 }) {
			fresh, z.ids = append(fresh, i), append(z.ids, w.idOf(i-len(old)))
		}
	}
	w.placeMonomials(z, p)
	for k, f := range forms {
		r := &z.rows[k]
		if i, isSymbol := f.onlySymbol(); isSymbol && i < len(old) {
			r.centre, r.coefs, r.slack, r.reach = f.centre, slices.Clip(old[i].coefs), old[i].slack, old[i].reach
			continue
		}
		r.centre, r.slack = f.centre, f.err
		size := math.Abs(f.centre)
		// The spare room is for the generators that tidy adds.
		r.coefs = make([]float64, len(z.ids), len(z.ids)+len(forms))
		for i, c := range f.coefs[:min(len(f.coefs), len(old))] {
			if c != 0 {
				axpy(r.coefs, c, old[i].coefs)
				r.slack += math.Abs(c) * old[i].slack
				size += math.Abs(c) * old[i].reach
				w.work += len(old[i].coefs) / 2
			}
		}
		for j, i := range fresh {
			b := ballOf(p.box[i])
			r.centre += f.coef(i) * b.mid
			r.coefs[generators+j] = f.coef(i) * b.radius
			size += math.Abs(f.coef(i)) * (math.Abs(b.mid) + b.radius)
		}
		for _, c := range p.curves {
			weight := f.coef(c.symbol)
			for i := 0; i < len(c.coefs) && weight != 0; i++ {
				if c.coefs[i] != 0 {
					r.coefs[z.monomials.places[i]] += weight * c.coefs[i]
					size += math.Abs(weight * c.coefs[i])
				}
			}
		}
		r.slack = midrad.Up(r.slack + midrad.Slop(len(p.box), midrad.Up(size)) + underflow)
		r.measure()
		w.work += len(r.coefs)
	}
}

// onlySymbol reports whether f is one symbol plus a constant, with no error.
func (f *form) onlySymbol() (int, bool) {
	last := len(f.coefs) - 1
	return last, f.err == 0 && last >= 0 && f.coefs[last] == 1 && norm(f.coefs[:last]) == 0
}

// idOf names the generator for one of a path's symbols beyond the rows. Each input has the same name in all the pieces of a step.
func (w *worker) idOf(symbol int) uint64 {
	if symbol < len(w.inputRanges) {
		return w.tick<<tickShift | uint64(symbol)
	}
	return w.freshID()
}

// freshID gives like generators of different pieces the same name, so that a join can match them.
func (w *worker) freshID() uint64 {
	w.made++
	return w.tick<<tickShift | (1<<freshShift + w.made)
}
