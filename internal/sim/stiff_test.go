package sim

import (
	"math"
	"slices"
	"testing"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
)

// startAt returns the model of a flow in x and y, and a frame at a start.
func startAt(t *testing.T, flow string, x, y float64) (*Model, *frame) {
	t.Helper()
	p, err := model.Parse("test", []byte("state x, y  mode M { "+flow+" }  goal { x + y > 0 }  steps 1"), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	m := New(lower.New(p, lower.Options{}))
	f := m.newFrame()
	f.states[0], f.states[1] = x, y
	return m, f
}

func TestStiffFlowsAgreeWithClosedForms(t *testing.T) {
	for _, c := range []struct {
		flow       string
		start, end [2]float64 // at the times 0 and 1
	}{
		{"x' = -1e6*(x - cos(t)) - sin(t)  y' = x", [2]float64{1, 0}, [2]float64{math.Cos(1), math.Sin(1)}},
		{"x' = -1e5*(x - y^2) - 2*y^3  y' = -y^2", [2]float64{3, 1}, [2]float64{0.25, 0.5}},
		{"x' = 1e8*(4 - x^2)  y' = -y", [2]float64{0, 1}, [2]float64{2, math.Exp(-1)}},
		{"x' = 1e6*(y - x^2)  y' = 1e6*(x^2 - y)", [2]float64{6, 0}, [2]float64{2, 4}},
	} {
		m, f := startAt(t, c.flow, c.start[0], c.start[1])
		lasts := m.act(f, 1, 1e-8)
		miss := math.Hypot(f.states[0]-c.end[0], f.states[1]-c.end[1])
		if !lasts || !(miss <= 1e-6) || f.time != 1 {
			t.Errorf("%s: lasts is %v, with %v at time %v, and should end at %v", c.flow, lasts, f.states, f.time, c.end)
		}
	}
}

// Control of the step would hide a wrong coefficient, at a cost in steps.
func TestARosenbrockStepHasOrderThree(t *testing.T) {
	errorsOf := func(h float64) (actual, estimate float64) {
		m, f := startAt(t, "x' = -x^2  y' = x*y + (1 + t)*cos(t)", 1, 1)
		estimates := m.modes[0].rosenbrock(f, h)
		return math.Hypot(f.states[0]-1/(1+h), f.states[1]-(1+h)*(1+math.Sin(h))), math.Hypot(estimates[0], estimates[1])
	}
	long, longEstimate := errorsOf(0.04)
	short, shortEstimate := errorsOf(0.02)
	if !(long > 13*short && longEstimate > 6*shortEstimate && shortEstimate > short) {
		t.Errorf("halving the step takes the error from %v to %v, and its estimate from %v to %v", long, short, longEstimate, shortEstimate)
	}
}

func TestAStiffSolutionThatEscapesDoesNotLast(t *testing.T) {
	m, f := startAt(t, "x' = 1e6*(sin(t) - x)  y' = y^2", 0, 2)
	if m.act(f, 1, 1e-8) {
		t.Errorf("it ends at %v", f.states)
	}
}

func TestOnlyAFastDecayThatIsNotAffineIsStiff(t *testing.T) {
	for flow, want := range map[string]bool{
		"x' = -1e4*x^2  y' = x": true, "x' = -x^2  y' = x": false, "x' = 1e4*x^2  y' = x": false, "x' = -1e4*x  y' = x": false,
	} {
		m, _ := startAt(t, flow, 1, 1)
		if got := m.Stiff(&Seed{States: slices.Repeat([]num.Num{num.Int(1)}, 2)}); got != want {
			t.Errorf("%s: stiff is %v", flow, got)
		}
	}
}
