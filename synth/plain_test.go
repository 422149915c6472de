package synth_test

import (
	"maps"
	"math/big"
	"strings"
	"testing"

	"sdsynth/model"
	"sdsynth/synth"
)

// sums returns the running totals of the input u, and how often that changes.
func sums(w *synth.Witness) (totals []float64, changes int) {
	total := 0.0
	var last map[string]*big.Rat
	for k := range w.Len() {
		inputs := w.Step(k).Inputs
		if k > 0 && !maps.EqualFunc(inputs, last, func(a, b *big.Rat) bool { return a.Cmp(b) == 0 }) {
			changes++
		}
		u, _ := inputs["u"].Float64()
		total += u
		last = inputs
		totals = append(totals, total)
	}
	return totals, changes
}

const integrator = "state x = 0\ninput u in [-1, 1]\nplant { x' = u }\n"

func TestPlainWitness(t *testing.T) {
	for _, c := range []struct {
		name, question string
		changes        int
		weaker, late   bool
	}{
		{"a constant will do", "goal { x >= 20 }\nsteps 1..60", 0, true, true},
		{"there and back", "var high = false\ncontroller { if x >= 10 { high := true } }\ngoal { high and x <= -5 }\nsteps 1..60", 1, true, true},
		{"every step is needed", "goal { x >= 19.5 }\nsteps 20", 0, true, false},
		{"nothing to spare", "goal { x >= 19.9 }\nsteps 20", 0, false, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			result := solve(t, parse(t, integrator+c.question, model.Overrides{}), synth.Options{Plain: true})
			if result.Margin == nil {
				t.Fatalf("%s, with no margin", result.Verdict)
			}
			if _, changes := sums(result.Witness); changes != c.changes || *result.Margin.Weaker != c.weaker || *result.Margin.Late != c.late {
				t.Errorf("%d changes. %v", changes, result.Margin)
			}
		})
	}
}

func TestMarginIsInTheGoalsUnits(t *testing.T) {
	result := solve(t, parse(t, integrator+"goal { 100 * x >= 2000 }\nsteps 25", model.Overrides{}), synth.Options{Plain: true})
	totals, _ := sums(result.Witness)
	if miss := *result.Margin.Goal - (100*totals[24] - 2000); miss < -1 || miss > 1 {
		t.Errorf("%v, but x ends at %v", result.Margin, totals[24])
	}
}

func TestUnsatExplainsRangesThatMeetTheGoal(t *testing.T) {
	const caveat = "no contradiction"
	const pair = `state x = 0, y = 0  input u in [-1, 1]  var n = 0
		controller { n := n + 1 }  plant { x' = u; y' = 1 }  steps 1..5
	`
	for goal, overlaps := range map[string]bool{"x >= 4 and n == 1": true, "x >= 6": false} {
		result := solve(t, parse(t, pair+"goal { "+goal+" }", model.Overrides{}), synth.Options{})
		if result.Verdict != synth.Unsat || strings.Contains(result.Reason, caveat) != overlaps {
			t.Errorf("%s: %s. %s", goal, result.Verdict, result.Reason)
		}
	}
}

func TestMarginIsOfTheInputsShown(t *testing.T) {
	const plant = "state x = 0\nplant { x' = u }\n"
	for _, c := range []struct{ problem, want string }{
		{"param p in [1, 2]\ninput u in [0, p]\ngoal { x >= 11.92 * p }\nsteps 12", "; fails with inputs 1% weaker; fails one step late."},
		{"param p in [1, 2]\ninput u in [0, p]\ngoal { x >= 11.3 * p }\nsteps 12", "; works with inputs 1% weaker; fails one step late."},
		{"input u in (0, 1]\ngoal { x >= 11.5 }\nsteps 12", "; works with inputs 1% weaker; fails one step late."},
		{"input u in [0, 1] every 4\ngoal { x >= 10.5 }\nsteps 12", "; works with inputs 1% weaker."},
		{"input u in {0, 1}\ngoal { x >= 11.5 }\nsteps 12", "by 0.5; fails one step late."},
	} {
		result := solve(t, parse(t, plant+c.problem, model.Overrides{}), synth.Options{Plain: true})
		if result.Verdict != synth.Sat || !strings.HasSuffix(result.Margin.String(), c.want) {
			t.Errorf("%s\n%s. %v", c.problem, result.Verdict, result.Margin)
		}
	}
}

func TestPlainKeepsAWitnessAtAnIrrationalEnd(t *testing.T) {
	const text = "state x = 0\nplant { x' = u }\nparam p in [1, 2]\ninput u in [0, p * pi]\ngoal { x >= 1000 }\nsteps 1.."
	p := parse(t, text, model.Overrides{})
	if result := solve(t, p, synth.Options{Plain: true}); result.Verdict != synth.Sat {
		t.Errorf("%s. %s", result.Verdict, result.Reason)
	}
}
