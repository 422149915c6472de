package flow

import (
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
)

func TestExponentialAgreesWithGonum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 6).Draw(t, "n")
		entries := rapid.SliceOfN(rapid.Float64Range(-4, 4), n*n, n*n).Draw(t, "entries")
		m := identity(n, 0)
		for i, x := range entries {
			m[i/n][i%n].Lo = num.Float(x)
			m[i/n][i%n].Hi = num.Float(x)
		}
		var want mat.Dense
		want.Exp(mat.NewDense(n, n, entries))
		got, _ := m.exp(num.Double, false, func() bool { return false })
		for i := range entries {
			x := got[i/n][i%n].Float()
			w := want.At(i/n, i%n)
			slack := 1e-11 * max(1, mat.Norm(&want, 1))
			if !(w-slack <= x.Lo && x.Lo <= x.Hi && x.Hi <= w+slack) {
				t.Fatalf("entry %d is %v, want %v", i, x, w)
			}
		}
	})
}
