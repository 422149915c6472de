package loop

import (
	"fmt"
	"slices"
	"testing"

	"sdsynth/internal/effort"
	"sdsynth/ode/internal/plant"
)

var smoothLoops = []struct {
	name, text string
	start      map[string]span
}{
	{"logistic", `state x  period 0.1  mode M { x' = x*(1 - x) }  goal { x < 0 }`, map[string]span{"x": {Lo: 0.3, Hi: 0.7}}},
	{"van der Pol", `state x, y  period 0.1  mode M { x' = y  y' = (1 - x^2)*y - x }  goal { x > 9 }`,
		map[string]span{"x": {Lo: 1.2, Hi: 1.5}, "y": {Lo: 0.3, Hi: 0.5}}},
	{"controlled pendulum with noise", `
		state a, w, m  var u  input n in [-0.001, 0.001]  period 0.1
		sensor { y = a + w + n }
		controller { u := 0.2*u - 0.5*y }
		mode M { a' = w  w' = u/m - 2*sin(a) + 0.1*cos(3*t)  m' = 0 }
		goal { a > 9 }`,
		map[string]span{"a": {Lo: 0.5, Hi: 0.9}, "w": within(0.1), "m": {Lo: 0.9, Hi: 1.1}}},
	{"many substeps", `state x, y  period 1  mode M { x' = -4*y*(1 + 0.05*x^2)  y' = 4*x - 0.5*y }  goal { x > 9 }`,
		map[string]span{"x": {Lo: 0.8, Hi: 1}, "y": within(0.05)}},
}

// fixedAt returns what is left of a piece once its monomials have their values at some symbols.
func fixedAt(z *piece, symbols []float64) *piece {
	values := make([]float64, len(z.ids))
	tie(z.monomials, symbols, values)
	fixed := &piece{ids: z.ids, rows: slices.Clone(z.rows)}
	for i := range fixed.rows {
		coefs := fixed.own(i)
		for _, place := range z.monomials.places {
			if place >= 0 {
				fixed.rows[i].centre += coefs[place] * values[place]
				coefs[place] = 0
			}
		}
		fixed.rows[i].measure()
	}
	return fixed
}

func TestARunLiesWhereItsStartPutsThePolynomial(t *testing.T) {
	for _, loop := range smoothLoops {
		for _, starved := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/starved %v", loop.name, starved), func(t *testing.T) {
				if starved {
					starve(t, 1)
				}
				followPolynomial(t, open(t, loop.text, loop.start, 1), starved)
			})
		}
	}
}

func followPolynomial(t *testing.T, l *Plant, starved bool) {
	const steps, tolerance = 30, 1e-7
	r := seeded(1)
	x := l.Space()
	first := piecesOf(x)[0].box
	var runs []*simulator
	var starts [][]float64
	for range 16 {
		s := &simulator{Loop: l.Loop, substeps: int(256 * l.period.Hi)}
		for _, side := range first {
			s.at = append(s.at, r.in(side))
		}
		runs = append(runs, s)
		starts = append(starts, slices.Clone(s.at))
	}
	var slots []uint64 // of the symbols
	for step := 1; step <= steps; step++ {
		x = l.Image(x, &plant.Action{}).Coarsen(1)
		if x.Pieces() != 1 || piecesOf(x)[0].monomials == nil {
			t.Fatalf("step %d: the polynomial is given up", step)
		}
		z := piecesOf(x)[0]
		for len(slots) < z.monomials.Symbols {
			slots = append(slots, z.ids[z.monomials.places[1+len(slots)]])
		}
		for k, s := range runs {
			s.step(r, 1)
			var symbols, analog []float64
			for _, slot := range slots {
				symbols = append(symbols, 2*(starts[k][slot]-first[slot].Lo)/width(first[slot])-1)
			}
			for _, slot := range l.analog {
				analog = append(analog, s.at[slot])
			}
			fixed := fixedAt(z, symbols)
			if !bodyOf(fixed, len(analog), tolerance).holds(analog) {
				t.Fatalf("step %d: the run from %v is at %v, outside %+v", step, starts[k], analog, fixed.rows)
			}
			if left := fixed.rows[0].reach; left > 0.1*width(first[0]) {
				t.Fatalf("step %d: the polynomial leaves %v of the reach %v", step, left, z.rows[0].reach)
			}
		}
	}
	if starved && len(l.analog) > 2 && l.open[0].losses.Load()&ofGenerators == 0 {
		t.Error("the generators were never reduced")
	}
}

func TestReduceKeepsEachMonomialWithItsGenerator(t *testing.T) {
	for _, loop := range smoothLoops {
		l := open(t, loop.text, loop.start, len(effort.Tactics)-1)
		r := seeded(2)
		z := piecesOf(l.Image(l.Image(l.Space(), &plant.Action{}), &plant.Action{}))[0]
		for keep := range min(len(z.ids), 12) {
			reduced := *z
			reduced.rows = slices.Clone(z.rows)
			l.workers[0].reduce(&reduced, keep)
			for range 10 {
				symbols := make([]float64, z.monomials.Symbols)
				for s := range symbols {
					symbols[s] = r.in(within(1))
				}
				x := r.rim(fixedAt(z, symbols))
				if x != nil && !bodyOf(fixedAt(&reduced, symbols), len(x), 1e-10).holds(x) {
					t.Fatalf("%s: with %d generators, it loses %v at the symbols %v", loop.name, keep, x, symbols)
				}
			}
		}
	}
}
