package vector

import (
	"math"
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	maxHullStates = 8    // polytopes of more dimensions need too many sides to be of use
	slightSide    = 1e-3 // a side of the box that is narrower than this share of its row replaces it
)

// piece is the intersection of three sets, each strong where the others are weak:
//
//   - a box with exact, open or closed ends, for thresholds that are met exactly;
//   - a polynomial zonotope, which no flow wraps;
//   - a polytope, which survives guards and joins.
//
// It has a side and a row for every coordinate of the space. Values are immutable.
type piece struct {
	box  []num.Span
	z    zono.Zonotope
	hull []lp.Half // nil if it would add nothing
	// cuts records the conditions that the piece has met since its last step,
	// whether or not they took anything away. The backward search pulls them back.
	cuts []lp.Half

	outline []lp.Half // of box and zonotope, once it has been needed
}

func (p *piece) empty() bool { return slices.ContainsFunc(p.box, num.Span.Empty) }

// isLoose reports that a row is tied to no other.
func isLoose(r zono.Row) bool {
	return r.Poly.Len() <= 1 && !slices.ContainsFunc(r.G, func(g float64) bool { return g != 0 }) || !r.Bounded()
}

// synced returns p's zonotope, with each row that says less than the box taken from the box.
func (p *piece) synced() zono.Zonotope {
	z := slices.Clone(p.z)
	for i, r := range z {
		side, x := flow.FloatSide(p.box[i]), r.Range()
		if isLoose(r) || side.Hi-side.Lo < slightSide*(x.Hi-x.Lo) || p.box[i].IsPoint() {
			z[i] = zono.Loose(side)
		}
	}
	return z
}

// bounder computes upper bounds of linear functions on a piece.
type bounder struct {
	*piece
	sides   []interval.Float
	program *lp.Program
}

func (p *piece) bounder() *bounder {
	b := &bounder{piece: p, sides: flow.FloatBox(p.box)}
	b.program = lp.New(p.hull, b.sides)
	return b
}

func (b *bounder) max(c []interval.Float) float64 {
	return min(b.program.Max(c), b.z.Combine(tm.Model{}, c).Range().Hi)
}

func axis(i int, sign float64) []float64 {
	a := make([]float64, i+1)
	a[i] = sign
	return a
}

// half returns a half-space that holds the points of a box with c·x <= bound, for any c in the intervals.
func half(c []interval.Float, bound float64, box []interval.Float) (lp.Half, bool) {
	h, limit := lp.Half{A: make([]float64, len(c))}, interval.Float{Lo: bound, Hi: bound}
	if math.IsInf(bound, 0) {
		return h, false
	}
	for i, weight := range c {
		// A weight that should have cancelled is better gone than tiny.
		if weight.Lo > 0 || weight.Hi < 0 {
			h.A[i], _ = midrad.Split(weight)
		}
		limit = limit.Add(interval.Float{Lo: h.A[i], Hi: h.A[i]}.Sub(weight).Mul(box[i]))
	}
	for len(h.A) > 0 && h.A[len(h.A)-1] == 0 {
		h.A = h.A[:len(h.A)-1]
	}
	h.B = limit.Hi
	return h, !math.IsInf(h.B, 0)
}

func sameHalf(a, b lp.Half) bool { return a.B == b.B && slices.Equal(a.A, b.A) }

// covers reports that q lies within p.
func (p *piece) covers(q *piece) bool {
	for i, side := range p.box {
		if !side.Covers(q.box[i]) {
			return false
		}
	}
	for i, r := range p.z {
		// Rows are tied by their symbols, so only the same zonotope, or a box, is known to be no smaller.
		if &p.z[0] != &q.z[0] && !isLoose(r) || isLoose(r) && !flow.SpanOf(r.Range()).Covers(q.box[i]) {
			return false
		}
	}
	var bounds *bounder
	for i, h := range p.hull {
		if i < len(q.hull) && sameHalf(h, q.hull[i]) {
			continue
		}
		if bounds == nil {
			bounds = q.bounder()
		}
		if !slices.ContainsFunc(q.hull, func(g lp.Half) bool { return sameHalf(h, g) }) && bounds.max(zono.Points(h.A)) > h.B {
			return false
		}
	}
	return true
}
