package stiff_test

import (
	"math"
	"testing"

	"sdsynth/internal/num"
	"sdsynth/ode"
)

// drained is the solution of x' = -sqrt(x) from 1, which is dry from time 2 on.
func drained(t float64) float64 { return math.Pow(max(1-t/2, 0), 2) }

// filled is the solution of x' = 1 - sqrt(x) from 0, whose root r has t = -2·(r + log(1 - r)).
func filled(t float64) float64 {
	lo, hi := 0.0, 1.0
	for range 60 {
		if r := (lo + hi) / 2; -2*(r+math.Log1p(-r)) < t {
			lo = r
		} else {
			hi = r
		}
	}
	return lo * lo
}

func TestTanksAreEnclosedNarrowlyAtTheirBottoms(t *testing.T) {
	alone := func(level func(float64) float64) func(float64) []float64 {
		return func(t float64) []float64 { return []float64{level(t)} }
	}
	followAll(t, 1e-6, []closedForm{
		{"starts empty", "x' = 1 - sqrt(x)  y' = sqrt(x)", 1, 2, func(t float64) []float64 { return []float64{filled(t), t - filled(t)} }},
		{"runs dry", "x' = -sqrt(x)  y' = sqrt(x)", 0.75, 4, func(t float64) []float64 { return []float64{drained(t), 1 - drained(t)} }},
		{"stays empty", "x' = -sqrt(x)  y' = sqrt(x) - y", 1, 2, func(t float64) []float64 { return []float64{0, math.Exp(-t)} }},
		{"a power", "x' = -x^0.5  y' = 1", 1.5, 2, func(t float64) []float64 { return []float64{drained(t), t} }},
		{"a guarded root", "x' = -sqrt(max(x, 0))  y' = 1", 1.5, 2, func(t float64) []float64 { return []float64{drained(t), t} }},
		{"two levels meet", "x' = -sqrt(x - y)/2  y' = sqrt(x - y)/2", 0.75, 4, func(t float64) []float64 {
			return []float64{1.5 + drained(t)/2, 1.5 - drained(t)/2}
		}},
		{"a raised outlet", "x' = -sqrt(x - 0.1)  y' = 1", 1.5, 2, func(t float64) []float64 {
			if t == 0 {
				return []float64{1, 0}
			}
			return []float64{0.1 + math.Pow(max(math.Sqrt(0.9)-t/2, 0), 2), t}
		}},
		{"scalar, starts empty", "x' = 1 - sqrt(x)", 1, 2, alone(filled)},
		{"scalar, runs dry", "x' = -sqrt(x)", 0.75, 4, alone(drained)},
		{"scalar, a power", "x' = -x^0.5", 1.5, 2, alone(drained)},
		{"scalar, a guarded root", "x' = -sqrt(max(x, 0))", 1.5, 2, alone(drained)},
	})
}

func TestADryTankRefills(t *testing.T) {
	for _, start := range [][]float64{{1}, {1, 0}} {
		other := []string{"", " y' = sqrt(x)"}[len(start)-1]
		_, tracker := track(t, "x' = -sqrt(x)"+other+" }  mode Fill { x' = 1 - sqrt(x)"+other, 2.5, "x > 0", start...)
		for mode, want := range [][]float64{{0, 1}, {filled(2.5), 3.5 - filled(2.5)}} {
			tracker.Mode = mode
			if tracker.Act(nil) != ode.True {
				t.Fatalf("from %v, mode %d is not shown to last", start, mode)
			}
			mustEnclose(t, tracker, want[:len(start)], 2e-15, 1e-6)
		}
	}
}

// From 0, x' = sqrt(x) may rest for any time, and then rises as a parabola.
func TestSolutionsThatForkAreAllEnclosedOrElseFlagged(t *testing.T) {
	for flow, start := range map[string][]float64{"x' = sqrt(x)": {0}, "x' = sqrt(x)  y' = 1": {0, 0}} {
		_, tracker := track(t, flow, 1, "x > 0", start...)
		if tracker.Act(nil) == ode.True && !tracker.Forked {
			mustEnclose(t, tracker, []float64{0}, 0, 1)
			mustEnclose(t, tracker, []float64{0.25}, 0, 1)
		}
	}
}

func TestASolutionThatLeavesTheDomainNeverLasts(t *testing.T) {
	for _, c := range []struct {
		flow  string
		start []float64
	}{
		{"x' = -1 - sqrt(x)", []float64{0.5}},
		{"x' = -1 - sqrt(x)", []float64{0}},
		{"x' = -1 - sqrt(x)  y' = x", []float64{0.5, 0}},
		{"x' = -1e-12 - sqrt(x)  y' = x", []float64{0, 0}},
		{"x' = -1e-4 - x^0.5  y' = x", []float64{0.125, 0}},
		{"x' = -sqrt(x - y)  y' = 1e-6", []float64{0.125, 0}},
		{"x' = -1  y' = sqrt(x - 0.1)", []float64{1, 0}},
		{"x' = 2*(t - 0.37)  y' = sqrt(x)", []float64{0.1368, 0}}, // dips to -1e-4, and comes back
	} {
		t.Run(c.flow, func(t *testing.T) {
			_, tracker := track(t, c.flow, 1, "x > 0", c.start...)
			if tracker.Act(nil) == ode.True {
				t.Errorf("from %v, it ends at %v", c.start, tracker.States)
			}
		})
	}
	// That is so only because of the domain: a little earlier, all is well.
	_, tracker := track(t, "x' = -1 - sqrt(x)  y' = x", 1, "x > 0", 0.5, 0)
	if early := num.Frac(34, 100); tracker.Act(&early) != ode.True {
		t.Error("the solution is not shown to last until just before it leaves")
	}
}
