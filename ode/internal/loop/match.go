package loop

import (
	"math"

	"sdsynth/internal/midrad"
)

const largeRest = 0.01 // of the box's widths: a larger rest keeps a generator of its own, and the others are boxed

// matched joins zonotopes generator by generator.
func (w *worker) matched(base piece, pieces []*piece) *piece {
	z := pieces[0]
	for _, other := range pieces[1:] {
		z = w.matchedPair(base, z, other)
	}
	return z
}

// matchedPair merges the generators of one name, and adds one for the distance between the centres.
// The generators that only one piece has are covered by one box for both.
func (w *worker) matchedPair(z piece, a, b *piece) *piece {
	n := len(w.analog)
	inA, inB, onlyA, onlyB := align(a.ids, b.ids)
	for _, i := range inA {
		z.ids = append(z.ids, a.ids[i])
	}
	g, h := w.columns(a, inA), w.columns(b, inB)
	extra := w.mergeColumns(g, h, len(inA), z.box)
	for range len(extra) + 1 {
		z.ids = append(z.ids, w.freshID())
	}
	for i, slot := range w.analog {
		x, y := a.rows[i], b.rows[i]
		coefs := append(append(make([]float64, 0, len(z.ids)+2*n), g[i]...), x.centre/2-y.centre/2)
		for _, j := range extra {
			coefs, h[i][j] = append(coefs, h[i][j]), 0
		}
		size := 4*(x.reach+y.reach) + math.Abs(x.centre) + math.Abs(y.centre)
		z.rows = append(z.rows, row{
			centre: x.centre/2 + y.centre/2, coefs: coefs,
			slack: midrad.Up(max(x.slack, y.slack) + midrad.Slop(4, size) + underflow), bounds: z.box[slot],
		})
	}
	if n > 0 {
		w.addBox(&z, h)
		w.addBox(&z, w.columns(a, onlyA), w.columns(b, onlyB))
	}
	w.work += 12 * n * len(z.ids)
	return &z
}

// align returns the places in two ascending lists of the names that both have, and of the others.
func align(a, b []uint64) (inA, inB, onlyA, onlyB []int) {
	for i, j := 0, 0; i < len(a) || j < len(b); {
		switch {
		case j == len(b) || i < len(a) && a[i] < b[j]:
			onlyA = append(onlyA, i)
			i++
		case i == len(a) || b[j] < a[i]:
			onlyB = append(onlyB, j)
			j++
		default:
			inA, inB = append(inA, i), append(inB, j)
			i, j = i+1, j+1
		}
	}
	return inA, inB, onlyA, onlyB
}

// columns copies some generators of a piece, by rows, without its constraints.
func (w *worker) columns(z *piece, columns []int) [][]float64 {
	rows := make([][]float64, len(w.analog))
	for i := range rows {
		rows[i] = w.zeros(len(columns))
		for k, j := range columns {
			if j < len(z.rows[i].coefs) {
				rows[i][k] = z.rows[i].coefs[j]
			}
		}
	}
	return rows
}

// mergeColumns writes each of n pairs of generators as m ± d, and d as α·m plus a rest. Then (1 + |α|)·m and the rest cover both.
// It leaves the first in g and the rests in h, and returns the places of the rests that are large for a box.
func (w *worker) mergeColumns(g, h [][]float64, n int, box []span) (large []int) {
	scales := w.zeros(len(w.analog))
	for i, slot := range w.analog {
		if size := width(box[slot]); size > roundingShare*box[slot].Mag()+tiny {
			scales[i] = 1 / size
		}
	}
	for j := range n {
		var gg, gh, hh float64
		for i, scale := range scales {
			x, y := g[i][j]*scale, h[i][j]*scale
			gg, gh, hh = gg+x*x, gh+x*y, hh+y*y
		}
		sign := math.Copysign(1, gh)
		alpha := max(-1, min((gg-hh)/(gg+hh+2*sign*gh+leastDivisor), 1))
		rest := 0.0
		for i, scale := range scales {
			mean, half := g[i][j]/2+sign*h[i][j]/2, g[i][j]/2-sign*h[i][j]/2
			g[i][j], h[i][j] = mean*(1+math.Abs(alpha)), half-alpha*mean
			rest += math.Abs(h[i][j] * scale)
		}
		if rest > largeRest {
			large = append(large, j)
		}
	}
	return large
}
