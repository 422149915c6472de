package tm

import (
	"math"
	"math/rand/v2"
	"testing"

	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

var quickFunctions = map[string]interval.Func{
	"exp": interval.Exp, "sin": interval.Sin, "cos": interval.Cos, "tanh": interval.Tanh, "sqrt": interval.Sqrt,
}

// mustMatchMPFR checks that Quick holds a function's range, and only a few bits more.
func mustMatchMPFR(t *testing.T, x interval.Float) {
	t.Helper()
	for name, f := range quickFunctions {
		got := Quick(f)(x, 0)[0]
		want := interval.Real{Lo: num.Float(x.Lo), Hi: num.Float(x.Hi), Prec: 200}.Apply(f).Float()
		slack := 2e-14
		if f == interval.Exp || f == interval.Sqrt {
			slack = slack*want.Mag() + 1e-300
		}
		switch {
		case want.Empty() && got.Empty():
		case !(got.Lo <= want.Lo && want.Hi <= got.Hi):
			t.Fatalf("%s%v is %v, which lacks some of %v", name, x, got, want)
		case got.Lo < want.Lo-slack || got.Hi > want.Hi+slack:
			t.Fatalf("%s%v is %v, far wider than %v", name, x, got, want)
		}
	}
}

// hardArguments are where the reduction of an argument cancels or changes its multiple, and where MPFR takes over.
func hardArguments() (list []float64) {
	centres := []float64{0, 5e-324, 1e-300, 1e-17, 1e-8, 1, 150, 300, 709, 746, 1e5, 1e6, 1e15}
	for _, k := range []float64{1, 2, 3, 4, 5, 6, 7, 8, 113, 226, 452, 863, 865, 66204, 66430, 127322, 127323} {
		centres = append(centres, k*math.Pi/4, min(k, 866)*math.Ln2/2)
	}
	for _, x := range centres {
		for _, y := range []float64{x, math.Nextafter(x, 0), math.Nextafter(x, 1e300), x - 1e-9, x + 1e-7} {
			list = append(list, y, -y)
		}
	}
	return list
}

func TestQuickAtHardArguments(t *testing.T) {
	for _, x := range hardArguments() {
		for _, width := range []float64{0, 1e-6, 3.2} {
			mustMatchMPFR(t, interval.Float{Lo: x, Hi: x + width})
			mustMatchMPFR(t, interval.Float{Lo: x - width, Hi: x})
		}
	}
}

func TestQuickAtRandomArguments(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 800 {
		x := (2*r.Float64() - 1) * []float64{1, 10, 300, 1e5}[r.IntN(4)]
		mustMatchMPFR(t, point(x))
		mustMatchMPFR(t, interval.Float{Lo: x, Hi: x + 8*r.Float64()*r.Float64()})
	}
}

func TestQuickKeepsEmptyAndUnboundedArguments(t *testing.T) {
	inf := math.Inf(1)
	for _, x := range []interval.Float{{Lo: -inf, Hi: inf}, {Lo: -inf, Hi: -1}, {Lo: 2, Hi: inf}, {Lo: inf, Hi: -inf}} {
		mustMatchMPFR(t, x)
	}
}

func TestQuickDerivativesAgreeWithClosedForms(t *testing.T) {
	for x := 0.125; x < 8; x += 0.375 {
		sin, cos, tanh, root, exp := math.Sin(x), math.Cos(x), math.Tanh(x), math.Sqrt(x), math.Exp(x)
		bell := 1 - tanh*tanh
		for name, want := range map[string][]float64{
			"exp":  {exp, exp, exp / 2, exp / 6},
			"sin":  {sin, cos, -sin / 2, -cos / 6},
			"cos":  {cos, -sin, -cos / 2, sin / 6},
			"tanh": {tanh, bell, -tanh * bell, bell * (tanh*tanh - 1./3)},
			"sqrt": {root, root / x / 2, -root / x / x / 8, root / x / x / x / 16},
		} {
			for k, got := range Quick(quickFunctions[name])(point(x), 3) {
				if !(got.Sub(point(want[k])).Mag() < 1e-13*(1+math.Abs(want[k]))) {
					t.Errorf("coefficient %d of %s at %v is %v, not %v", k, name, x, got, want[k])
				}
			}
		}
	}
}
