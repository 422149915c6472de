package loop

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"sdsynth/ode/internal/plant"
)

func TestStiffLinearisationEnclosesClosedForms(t *testing.T) {
	for _, c := range []struct {
		flow     string
		solution func(k, x, y float64) (float64, float64) // at time 1/2
	}{
		{"x' = -k*(x - y^2) - 2*y^3  y' = -y^2", func(k, x, y float64) (float64, float64) {
			end := y / (1 + y/2)
			return end*end + (x-y*y)*math.Exp(-k/2), end
		}},
		{"x' = k*(1 - x^2)  y' = -y", func(k, x, y float64) (float64, float64) { return math.Tanh(k/2 + math.Atanh(x)), y * math.Exp(-0.5) }},
		// What the fast transient leaves in y stays there.
		{"x' = -k*x  y' = k*x^2", func(k, x, y float64) (float64, float64) { return x * math.Exp(-k/2), y - x*x*math.Expm1(-k)/2 }},
	} {
		// At the highest rate, a wide start may be given up, which loses no run.
		for k, widest := range map[float64]float64{40: 0.02, 2e3: 0.02, 1e6: 1e-4} {
			for _, radius := range []float64{0, widest} {
				start := map[string]span{"x": point(0.5).Add(within(radius)), "y": point(1).Add(within(radius))}
				t.Run(fmt.Sprintf("%s/%v/%v", c.flow, k, radius), func(t *testing.T) {
					text := fmt.Sprintf("const k = %v  state x, y  period 0.5  mode M { %s }  goal { x > 9 }", k, c.flow)
					l := linearised(open(t, text, start, 0))
					image := l.Image(l.Space(), &plant.Action{})
					r := seeded(1)
					u := unionOf(t, l, image, 1e-12)
					for range 30 {
						if x, y := c.solution(k, r.in(start["x"]), r.in(start["y"])); !u.holds([]float64{x, y, 0}) {
							t.Fatalf("the image loses %v, %v", x, y)
						}
					}
					if box := hullOf(piecesOf(image)); slices.ContainsFunc(box, func(s span) bool { return width(s) > 4*radius+0.06 }) {
						t.Errorf("the image is %v", box)
					}
					if k > 100 && !l.workers[0].stiff {
						t.Error("no substep is stiff")
					}
				})
			}
		}
	}
}
