package poly_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// parse reads a term in x and y.
func parse(t *testing.T, term string) *model.Expr {
	t.Helper()
	p, err := model.Parse("test", []byte("state x, y  mode M { x' = "+term+"  y' = 0 }  goal { x > 0 }  steps 1"), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p.Modes[0].Flow[0]
}

func estimate(e *model.Expr, x, y float64) float64 {
	return e.Estimate(func(name *model.Expr) float64 { return []float64{x, y}[name.Index] })
}

func TestSingleUseKeepsTheValue(t *testing.T) {
	shapes := []string{
		"$K*$A/($K + $A)", "$A*$B/($A + $K)", "$K*$A/($K*$A + $K*$B)", "($A + $B)/($A + $B + $K)", "($A + $K)/($A + $K)", "$A*$A/($A + pi)",
		"$K*$E/($K*$E + $K)", "$K/($K + $K*$E)", "($K*$E + $K*$F)/($K*$E + $K*$F)", "$B*$F/($E + $F)", "$E*$F/($E + $K*$F)",
		"($E - 1)/($E + 1)", "$E^2/($K + $E^2)", "$E/($K + $E^2)", "($E + $B)/($E + $F)", "$E/($E + $F + 1)", "$B*$E/($B*$E + 1)",
		"($A/(1 + $A))/($K + $A/(1 + $A))", "sin($A/($K + $A)) - $B/($K + $B)",
	}
	r := rand.New(rand.NewPCG(1, 1))
	rewritten := 0
	choose := func(list ...string) string { return list[r.IntN(len(list))] }
	for i := range 60 * len(shapes) {
		operand := func() string { return choose("x", "y", "(x^2)", "(x*y)", "(x - 2*y)", "abs(x)", "sqrt(y)", "exp(x)") }
		exp := func() string {
			return choose("exp(x)", "exp(-x)", "exp(2*y - 1)", "exp(x*y)", "(exp(x)*exp(y))", "exp(1)")
		}
		text := strings.NewReplacer("$A", operand(), "$B", operand(), "$E", exp(), "$F", exp()).Replace(shapes[i%len(shapes)])
		for strings.Contains(text, "$K") {
			text = strings.Replace(text, "$K", choose("1", "3", "0.3", "(-0.7)"), 1)
		}
		e := parse(t, text+" + x")
		single := poly.SingleUse(e)
		if single.String() != e.String() {
			rewritten++
		}
		for range 8 {
			x, y := float64(r.IntN(2))*r.NormFloat64(), float64(r.IntN(2))*r.NormFloat64()
			// Near a pole, rounding decides.
			if got, want := estimate(single, x, y), estimate(e, x, y); math.Abs(want) < 1e4 && !(math.Abs(got-want) < 1e-7) {
				t.Fatalf("%v became %v, which at %v, %v is %v and not %v", e, single, x, y, got, want)
			}
		}
	}
	if rewritten < 30*len(shapes) {
		t.Errorf("only %d terms are rewritten", rewritten)
	}
}

func TestSingleUseNamesItsArgumentOnce(t *testing.T) {
	for _, text := range []string{
		"x/(1 + x)", "3*y*x^4/(0.5^4 + x^4)", "2*x/(3*x + pi)", "exp(x)/(1 + exp(x))", "y*exp(2*x)/(3*exp(2*x) + exp(y))",
		"(exp(x) - exp(-y))/(exp(x) + exp(-y))", "1 - sin(x^2/(2 + x^2))",
	} {
		single := poly.SingleUse(parse(t, text))
		uses := 0
		single.Walk(func(x *model.Expr) {
			if x.Op == model.OpState && x.Index == 0 {
				uses++
			}
		})
		if uses != 1 {
			t.Errorf("%s became %v", text, single)
		}
	}
}
