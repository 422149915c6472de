package stiff_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// track starts an execution of a flow, whose states are the first of x, y and z.
func track(t *testing.T, flow string, period float64, goal string, start ...float64) (*model.Problem, *ode.Tracker) {
	t.Helper()
	names := strings.Join([]string{"x", "y", "z"}[:len(start)], ", ")
	text := fmt.Sprintf("state %s  period %v  mode M { %s }  goal { %s }  steps 1", names, period, flow, goal)
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	var states []num.Num
	for _, x := range start {
		states = append(states, num.Float(x))
	}
	return p, ode.NewTracker(t.Context(), p, states, nil, num.Double)
}

// mustEnclose allows for the oracle's own error, relative to each state.
func mustEnclose(t *testing.T, tracker *ode.Tracker, want []float64, oracleError, width float64) {
	t.Helper()
	for i, x := range want {
		got := tracker.States[i].Float()
		slack := oracleError * math.Abs(x)
		if !(got.Lo-slack <= x && x <= got.Hi+slack) {
			t.Fatalf("state %d is %v, which lacks %v", i, got, x)
		}
		if got.Hi-got.Lo > width {
			t.Errorf("state %d is %v, wider than %v", i, got, width)
		}
	}
}

type closedForm struct {
	name, flow string
	period     float64
	steps      int
	solution   func(t float64) []float64
}

func followAll(t *testing.T, width float64, cases []closedForm) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, tracker := track(t, c.flow, c.period, "x > 0", c.solution(0)...)
			for step := 1; step <= c.steps; step++ {
				if got := tracker.Act(nil); got != ode.True {
					t.Fatalf("step %d: lasts is %v", step, got)
				}
				mustEnclose(t, tracker, c.solution(float64(step)*c.period), 2e-15, width)
			}
		})
	}
}

func TestStiffFlowsAreEnclosedNarrowly(t *testing.T) {
	followAll(t, 1e-7, []closedForm{
		{"slow manifold", "x' = -1e5*(x - y^2) - 2*y^3  y' = -y^2", 0.5, 3, func(t float64) []float64 {
			return []float64{1/((1+t)*(1+t)) + 2*math.Exp(-1e5*t), 1 / (1 + t)}
		}},
		{"forced", "x' = -1e7*(x^3 - (2 + sin(t))^3) + cos(t)  y' = x", 1, 1, func(t float64) []float64 {
			return []float64{2 + math.Sin(t), 2*t + 1 - math.Cos(t)}
		}},
		{"transient that leaves a trace", "x' = -1e6*x  y' = 1e6*x^2", 0.25, 2, func(t float64) []float64 {
			return []float64{math.Exp(-1e6 * t), -math.Expm1(-2e6*t) / 2}
		}},
		{"slow growth beside a fast lag", "x' = 1e6*(y^2 - x) + 2*y^3  y' = y^2", 0.25, 3, func(t float64) []float64 {
			return []float64{1 / ((1 - t) * (1 - t)), 1 / (1 - t)}
		}},
		{"fast reversible reaction", "x' = 1e6*(y - x^2)  y' = 1e6*(x^2 - y)  z' = -z*(x + y)", 0.25, 2, func(t float64) []float64 {
			// With x + y = 6, x' = -1e6·(x - 2)·(x + 3).
			ratio := 4. / 9 * math.Exp(-5e6*t)
			x := math.Round((2+3*ratio)/(1-ratio)*1e12) / 1e12
			return []float64{x, 6 - x, math.Exp(-6 * t)}
		}},
		{"scalar", "x' = 1e5*(4 - x^2)", 0.5, 2, func(t float64) []float64 { return []float64{2 * math.Tanh(2e5*t)} }},
		{"scalar, with time", "x' = -1e5*(x^2 - (1 + t)^2) + 1", 1, 1, func(t float64) []float64 { return []float64{1 + t} }},
	})
}

func TestRobertson(t *testing.T) {
	_, tracker := track(t, "x' = -0.04*x + 1e4*y*z  y' = 0.04*x - 1e4*y*z - 3e7*y^2  z' = 3e7*y^2", 2, "x > 0", 1, 0, 0)
	at := [3]float64{1, 0, 0}
	for step := range 2 {
		if got := tracker.Act(nil); got != ode.True {
			t.Fatalf("step %d: lasts is %v", step, got)
		}
		at = rungeKutta(at, 2, 200_000, func(v [3]float64) [3]float64 {
			slow, back, fast := 0.04*v[0], 1e4*v[1]*v[2], 3e7*v[1]*v[1]
			return [3]float64{back - slow, slow - back - fast, fast}
		})
		mustEnclose(t, tracker, at[:], 1e-12, 1e-7)
	}
}

// rungeKutta gets through a stiff flow by the sheer number of its steps.
func rungeKutta(x [3]float64, time float64, steps int, rates func([3]float64) [3]float64) [3]float64 {
	h := time / float64(steps)
	for range steps {
		var slope, move [3]float64
		for stage, ahead := range [...]float64{0, 0.5, 0.5, 1} {
			slope = rates([3]float64{x[0] + ahead*h*slope[0], x[1] + ahead*h*slope[1], x[2] + ahead*h*slope[2]})
			for i := range move {
				move[i] += h * [...]float64{1, 2, 2, 1}[stage] / 6 * slope[i]
			}
		}
		x = [3]float64{x[0] + move[0], x[1] + move[1], x[2] + move[2]}
	}
	return x
}

func TestAStiffSolutionThatMeetsAPoleNeverLasts(t *testing.T) {
	_, tracker := track(t, "x' = 1e3*(y - x)  y' = -1/y", 0.5625, "x > 0", 1, 1)
	if tracker.Act(nil) == ode.True {
		t.Errorf("it ends at %v", tracker.States)
	}
}

func TestInvariantsAreDecidedWithinANarrowGap(t *testing.T) {
	for _, c := range []struct {
		flow, invariant string
		x, y            float64
		holds           bool
	}{
		{"x' = 1 + sin(x)/10  y' = 1 + sin(y)/10", "y <= x", 1e-4, 0, true},
		// The gap is 1e-4 or -1e-6, plus (t - 0.37)²/100.
		{"x' = 1 + x*y - y*x + (t - 0.37)/50  y' = 1", "y <= x", 1e-4 + 0.001369, 0, true},
		{"x' = 1 + x*y - y*x + (t - 0.37)/50  y' = 1", "y <= x", -1e-6 + 0.001369, 0, false},
		{"x' = y^2  y' = -y", "x*y <= 0.1925", 0, 1, true}, // the peak is 1/sqrt(27)
		{"x' = y^2  y' = -y", "x*y <= 0.19245", 0, 1, false},
		// A spike of height 1/4 early in the period.
		{"x' = 40*(y^2 - x)  y' = -40*y", "x <= 0.2499", 0, 1, false},
	} {
		t.Run(c.flow, func(t *testing.T) {
			p, tracker := track(t, c.flow, 1, c.invariant, c.x, c.y)
			if got := tracker.Keeps(p.Goal, num.Int(1)); (got == ode.True) != c.holds {
				t.Errorf("%+v: Keeps says %v", c, got)
			}
		})
	}
}
