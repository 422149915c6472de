package algebra_test

import (
	"testing"

	"sdsynth/internal/algebra"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// The solutions of these are polynomials, and each goal that is met has a run in rational numbers.
var polynomialFamilies = []family{
	{"ties", "state x, v  input a in [-1, 1]  mode M { x' = v  v' = a }  init { x == 0 and v == 0 }  steps 3  goal",
		[]string{"x >= 4.5", "x == 2 and v == 0"}, []string{"x > 4.5", "x > 2 and v == 0"}},
	{"open ranges", "state x  input w in [0, 1)  period in (1, 2]  mode M { x' = w + 1 }  init { x == 0 }  steps 1  goal",
		[]string{"x > 3.999", "x < 1.001"}, []string{"x >= 4", "x <= 1"}},
	{"time", "state x, y  period 2  mode M { x' = t^2 + 1  y' = x }  init { x == 0 and y == 0 }  steps 2  goal",
		[]string{"x == 28/3 and y == 16"}, []string{"y != 16"}},
	{"any time", "state x, v  mode M { x' = v  v' = -1 }  init { x == 0 and v == 1.5 }  steps 2..3  goal anytime",
		[]string{"x >= 1.125", "v == 0.5", "v == -1.5"}, []string{"x > 1.125", "v > 0.5", "v < -1.5"}},
	{"no steps", "state x  mode M { x' = 1 }  init { x == 0 }  steps 0..2  goal",
		[]string{"x == 0", "x == 2"}, []string{"x == 0.5", "x == 3"}},
	{"order without bounds", "state a, b  input w  mode M { a' = w  b' = w }  init { a < b }  steps 1..4  goal",
		[]string{"b - a < 1e-9"}, []string{"a >= b"}},
	{"modes, sensors and resets", `state x  var n  sensor { s = x >= 2  r = x }
		controller { if s { reset x := r - 3  n := n + r  mode := N } else if mode == N { n := n + 10 } }
		mode M { x' = 1 }  mode N { x' = 2 }  init { x == 0 and n == 0 and mode == M }  steps 4  goal`,
		[]string{"x == 3 and n == 12 and not s and mode == N"}, []string{"x != 3", "n != 12", "s", "mode == M"}},
	{"the mode at the start", `state x  mode M { x' = 1 }  mode N { x' = 2 }  mode O { x' = 3 }
		init { x == 0 and mode != N }  steps 1  goal`,
		[]string{"x == 1", "x == 3"}, []string{"x == 2"}},
	{"a division that is not taken", `state x  var u  sensor { r = x }  controller { if r != 0 { u := 1/r + r^-2 } else { u := 2 } }
		mode M { x' = u }  init { x == 0 and u == 0 }  steps 2  goal`, []string{"x == 2.75"}, []string{"x != 2.75"}},
	{"a root that is not taken", `state x  var u  controller { mode := M }  mode M { x' = 1 }  mode N { x' = sqrt(u) + 1/(u + 1) }
		init { x == 0 and u == -1 }  steps 1  goal`, []string{"x == 1"}, []string{"x != 1"}},
	{"roots", "state x, k  mode M { x' = sqrt(k)  k' = 0 }  init { x == 0 and k in [0, 4] }  steps 1  goal",
		[]string{"x == 2", "x == 0"}, []string{"x > 2", "x < 0"}},
	{"a goal that may be undefined", "state x  mode M { x' = 1 }  init { x in [-2, 0] }  steps 1  goal",
		[]string{"sqrt(x) <= 0", "1/x == -1"}, []string{"sqrt(x) > 1", "x < 0 and sqrt(x) >= 0", "x == 0 and 1/x > 0"}},
	{"always", "state x  input w in [-2, 2]  mode M { x' = w }  init { x == 0 }  always { x <= 1 }  steps 2  goal anytime",
		[]string{"x == 1", "x == -4"}, []string{"x > 1"}},
	{"always, past the cut", "state x  mode M { x' = 2 }  init { x == 0 }  always { x <= 1 }  steps 1..2  goal anytime",
		[]string{"x == 1"}, []string{"x > 1"}},
	{"another mode's invariant", `state x  input w in [0, 3]  controller { mode := M }  mode M { x' = w  invariant { x <= 2 } }
		mode N { x' = 0  invariant { x < 0 } }  init { x == 0 }  steps 1  goal`, []string{"x == 2"}, []string{"x > 2"}},
}

func unrollRefutes(z *smt.Context, p *model.Problem) bool {
	_, refuted := algebra.Unroll(z, p)
	return refuted
}

func TestUnrollRefutesJustWhatHasNoRun(t *testing.T) {
	checkFamilies(t, polynomialFamilies, unrollRefutes)
}

func TestCandidatesAreRuns(t *testing.T) {
	z := smt.New(t.Context())
	defer z.Close()
	for _, f := range polynomialFamilies {
		for _, goal := range f.met {
			p := f.with(t, goal)
			candidate, _ := algebra.Unroll(z, p)
			if candidate == nil {
				t.Errorf("%s, %s: no candidate", f.name, goal)
			} else if _, fault := replay.Certify(t.Context(), p, *candidate, replay.Options{}); fault != nil && fault.Certain {
				t.Errorf("%s, %s: %v", f.name, goal, fault)
			}
		}
	}
}

func TestNeitherRefutesTheRunsOfTheOther(t *testing.T) {
	onlyMet := func(families []family) (list []family) {
		for _, f := range families {
			list = append(list, family{f.name, f.text, f.met, nil})
		}
		return list
	}
	checkFamilies(t, onlyMet(polynomialFamilies), algebra.Invariants)
	checkFamilies(t, onlyMet(invariantFamilies), unrollRefutes)
}
