package midrad

import (
	"fmt"
	"math"
	"testing"

	"sdsynth/ode/interval"
)

func TestMulEnclosesTheExactProduct(t *testing.T) {
	for seed := range 300 {
		r := seeded(seed)
		n := 1 + r.IntN(12)
		densities := []float64{0.1, 0.4, 1}
		if seed < 3 {
			n, densities = 66, densities[seed:seed+1] // large enough for BLAS
		}
		share := []float64{0, 0, 1e-12, 0.3}[r.IntN(4)]
		decades := []float64{0, 3, 50}[r.IntN(3)]
		draw := func() Matrix {
			density := densities[r.IntN(len(densities))]
			return matrix(n, share, func(_, _ int) float64 {
				if r.Float64() > density {
					return 0
				}
				return r.NormFloat64() * math.Pow(10, decades*(2*r.Float64()-1))
			})
		}
		a, b := draw(), draw()
		product := a.Mul(b)
		mustHold(t, fmt.Sprint("seed ", seed), product, r.corner(a).times(r.corner(b)))
		for at, radius := range product.Rad {
			size := 0.0
			for k := range n {
				size += math.Abs(a.Mid[at/n*n+k] * b.Mid[k*n+at%n])
			}
			// Where the size is 0, this demands an exact 0.
			if radius > (3*share+1e-13)*size {
				t.Fatalf("seed %d: entry %d has the radius %v, for terms of size %v", seed, at, radius, size)
			}
		}
	}
}

func TestAProductThatUnderflowsIsNotZero(t *testing.T) {
	for _, n := range []int{1, 8} {
		a := New(n)
		a.Set(0, 0, interval.Float{Lo: 1e-200, Hi: 1e-200})
		for power := 2; power <= 16; power *= 2 {
			a = a.Mul(a)
			if !(a.At(0, 0).Hi > 0) {
				t.Fatalf("power %d of 1e-200 is %v", power, a.At(0, 0))
			}
		}
	}
}

func TestScaleEnclosesARoundedWeight(t *testing.T) {
	for seed := range 200 {
		r := seeded(seed)
		d := float64(seed + 1)
		a := matrix(3, float64(seed%2)/8, func(_, _ int) float64 { return r.NormFloat64() })
		mustHold(t, fmt.Sprint("seed ", seed), a.Scale(1/d), r.corner(a).over(d))
	}
}
