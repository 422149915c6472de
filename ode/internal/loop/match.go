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

// matchedPair writes two generators g and h of one name as m ± d, and d as α·m plus a rest. Then (1 + |α|)·m
// and the rest cover both. The generators that only one piece has are covered by one box for both.
func (w *worker) matchedPair(z piece, a, b *piece) *piece {
	n := len(w.analog)
	var inA, inB, onlyA, onlyB []int
	for i, j := 0, 0; i < len(a.ids) || j < len(b.ids); {
		switch {
		case j == len(b.ids) || i < len(a.ids) && a.ids[i] < b.ids[j]:
			onlyA, i = append(onlyA, i), i+1
		case i == len(a.ids) || b.ids[j] < a.ids[i]:
			onlyB, j = append(onlyB, j), j+1
		default:
			z.ids, inA, inB, i, j = append(z.ids, a.ids[i]), append(inA, i), append(inB, j), i+1, j+1
		}
	}
	pick := func(z *piece, columns []int) [][]float64 {
		rows := make([][]float64, n)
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
	g, h := pick(a, inA), pick(b, inB)
	scales := w.zeros(n)
	for i, slot := range w.analog {
		if size := width(z.box[slot]); size > roundingShare*z.box[slot].Mag()+tiny {
			scales[i] = 1 / size
		}
	}
	var extra []int
	for j := range inA {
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
			extra = append(extra, j)
		}
	}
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
		w.addBox(&z, pick(a, onlyA), pick(b, onlyB))
	}
	w.work += 12 * n * len(z.ids)
	return &z
}
