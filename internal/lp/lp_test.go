package lp

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	simplex "gonum.org/v1/gonum/optimize/convex/lp"

	"sdsynth/ode/interval"
)

func randomProgram(r *rand.Rand, n, m int) (halves []Half, box, c []interval.Float) {
	for range m {
		h := Half{B: 1.5 * (r.Float64() + r.Float64() - 0.3)}
		for range n {
			h.A = append(h.A, r.NormFloat64())
		}
		halves = append(halves, h)
	}
	for range n {
		weight := r.NormFloat64()
		box = append(box, interval.Float{Lo: -r.Float64() - 0.1, Hi: 2 * r.Float64()})
		c = append(c, interval.Float{Lo: weight, Hi: weight})
	}
	return halves, box, c
}

// byGonum returns the maximum, or -Inf for an empty polytope.
func byGonum(halves []Half, box, c []interval.Float) (float64, error) {
	n := len(box)
	g := mat.NewDense(len(halves)+2*n, n, nil)
	cost := make([]float64, n)
	var h []float64
	for i, half := range halves {
		g.SetRow(i, half.A)
		h = append(h, half.B)
	}
	for j, side := range box {
		g.Set(len(h), j, 1)
		g.Set(len(h)+1, j, -1)
		h = append(h, side.Hi, -side.Lo)
		cost[j] = -c[j].Lo
	}
	standard, a, b := simplex.Convert(cost, g, h, nil, nil)
	least, _, err := simplex.Simplex(standard, a, b, 1e-10, nil)
	if errors.Is(err, simplex.ErrInfeasible) {
		return math.Inf(-1), nil
	}
	return -least, err
}

func TestMaxAgreesWithGonum(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	empty, solved := 0, 0
	for range 500 {
		halves, box, c := randomProgram(r, 1+r.IntN(5), r.IntN(16))
		want, err := byGonum(halves, box, c)
		if err != nil {
			continue
		}
		p := New(halves, box)
		if got := p.Max(c); got != want && !(math.Abs(got-want) < 1e-8) || p.Empty() != math.IsInf(want, -1) {
			t.Fatalf("got %v, want %v, for %v in %v", got, want, halves, box)
		}
		solved++
		if math.IsInf(want, -1) {
			empty++
		}
	}
	if empty < 20 || solved-empty < 200 {
		t.Errorf("%d of %d programs were empty", empty, solved)
	}
}

// BenchmarkMax shows why this package exists: a set's image takes dozens of such programs.
func BenchmarkMax(b *testing.B) {
	halves, box, c := randomProgram(rand.New(rand.NewPCG(1, 2)), 3, 50)
	for i := range halves {
		halves[i].B = 1
	}
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			New(halves, box).Max(c)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			if _, err := byGonum(halves, box, c); err != nil {
				b.Fatal(err)
			}
		}
	})
}
