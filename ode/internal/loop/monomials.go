package loop

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
)

const (
	faintGenerator           = 0.02       // one with less than this share of every row does not become a symbol
	narrowShare, narrowFloor = 1e-5, 1e-9 // a row with a smaller reach, relative and absolute, has no say in that
)

// monomials says that some of a piece's generators are the monomials of a few of them, which makes it a polynomial zonotope.
// One that is never negative, such as s², has the generator 2s² - 1. It is immutable.
//
// Whatever ignores this takes those generators as free, which is sound. But whatever rescales a generator, as a join does, must drop it.
type monomials struct {
	*tm.Basis
	// places has the generator of each monomial, or -1. The constant has none.
	places []int
}

// curve says that one of a path's symbols is a sum of the generators of its monomials.
type curve struct {
	symbol int
	coefs  []float64 // by monomial
}

// degrees has the degree for each number of symbols. More than about 60 monomials cost more than the cells that they save.
var degrees = [...]int{0, 4, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2, 2}

// promote chooses the generators that do most to widen some values as the symbols of a new basis.
func (w *worker) promote(expanded []row) *monomials {
	scores := w.zeros(len(w.piece.ids))
	for _, r := range expanded {
		for j := 0; j < len(r.coefs) && r.reach > narrowShare*math.Abs(r.centre)+narrowFloor; j++ {
			scores[j] = max(scores[j], math.Abs(r.coefs[j])/r.reach)
		}
	}
	var places []int
	for j, score := range scores {
		if score > faintGenerator {
			places = append(places, j)
		}
	}
	slices.SortStableFunc(places, func(i, j int) int { return cmp.Compare(scores[j], scores[i]) })
	places = places[:min(len(places), len(degrees)-1)]
	m := &monomials{Basis: tm.BasisOf(len(places), degrees[len(places)])}
	m.places = slices.Repeat([]int{-1}, m.Upto(m.Degree))
	copy(m.places[1:], places)
	return m
}

// inGenerators writes a form in the piece's generators. The path's other symbols go into the slack.
func (w *worker) inGenerators(p *path, f *form) row {
	old := w.piece.rows
	r, size := row{centre: f.centre, coefs: w.zeros(len(w.piece.ids)), slack: f.err}, math.Abs(f.centre)
	for i, c := range f.coefs {
		switch {
		case c == 0:
		case i < len(old):
			axpy(r.coefs, c, old[i].coefs)
			r.slack, size = r.slack+math.Abs(c)*old[i].slack, size+math.Abs(c)*old[i].reach
			w.work += len(r.coefs) / 2
		default:
			b := ballOf(p.box[i])
			r.centre += c * b.mid
			r.slack, size = r.slack+math.Abs(c)*b.radius, size+math.Abs(c*b.mid)
		}
	}
	r.slack = midrad.Up(r.slack + midrad.Slop(len(f.coefs), midrad.Up(size)) + underflow)
	r.measure()
	return r
}

// divide writes a row as a polynomial, give or take a rest.
func (w *worker) divide(m *monomials, r row) (poly []float64, rest float64) {
	poly, others := w.zeros(len(m.places)), w.floats.clone(r.coefs, 0)
	poly[0] = r.centre
	for i, place := range m.places {
		if place < 0 {
			continue
		}
		poly[i], others[place] = others[place], 0
		if m.Even(i) {
			poly[0], poly[i] = poly[0]-poly[i], 2*poly[i]
		}
	}
	return poly, midrad.Up(norm(others) + r.slack + midrad.Slop(len(poly), math.Abs(r.centre)+r.reach))
}

// symbolFor gives a path a symbol for a polynomial over its monomials, which it overwrites. It returns the polynomial as a form.
func (w *worker) symbolFor(p *path, poly []float64) form {
	centre, slop := poly[0], midrad.Slop(len(poly), midrad.Up(norm(poly)))
	poly[0] = 0
	for i := 1; i < len(poly); i++ {
		if p.monomials.Even(i) {
			poly[i] /= 2
			centre += poly[i]
		}
	}
	f := form{}
	if reach := midrad.Up(norm(poly)); reach > 0 {
		p.curves = append(slices.Clip(p.curves), curve{len(p.box), poly})
		f = w.newSymbol(p, reach)
	}
	f.centre, f.err, f.size = centre, slop+underflow, midrad.Up(f.size+math.Abs(centre))
	return f
}

// newSymbol gives a path one more symbol, and returns its form.
func (w *worker) newSymbol(p *path, radius float64) form {
	p.box, p.polytope = append(p.box, within(radius)), nil
	return w.symbol(len(p.box)-1, within(radius))
}

// placeMonomials gives a new piece a generator for each monomial that a path's curves use.
func (w *worker) placeMonomials(z *piece, p *path) {
	z.monomials = p.monomials
	for _, c := range p.curves {
		for i, coef := range c.coefs {
			if coef == 0 || z.monomials.places[i] >= 0 {
				continue
			}
			if z.monomials == p.monomials {
				z.monomials = &monomials{p.monomials.Basis, slices.Clone(p.monomials.places)}
			}
			z.monomials.places[i], z.ids = len(z.ids), append(z.ids, w.freshID())
		}
	}
}

// after returns the monomials of a piece that keeps only some of its generators, which are in order.
func (m *monomials) after(kept []int) *monomials {
	if m == nil {
		return nil
	}
	moved := &monomials{m.Basis, make([]int, len(m.places))}
	for i, place := range m.places {
		at, found := slices.BinarySearch(kept, place)
		moved.places[i] = at
		if !found {
			moved.places[i] = -1
		}
	}
	return moved
}
