package synth

import (
	"strings"
	"testing"

	"sdsynth/model"
)

// A proof about a slice that is no slice of the problem has sets that lose its runs.
func TestAProofThatLosesARunIsWithheld(t *testing.T) {
	ramp := func(rate string) *model.Problem {
		return problemOf(t, "state x  mode M { x' = "+rate+" }  init { x == 0 }  goal { x >= 9 }  steps 3")
	}
	for rate, want := range map[string]Verdict{"1": Unsat, "1.001": Unknown} {
		result, err := solveWhole(t.Context(), ramp("1"), ramp(rate), Options{}, &Stats{})
		if err != nil || result.Verdict != want || strings.Contains(result.Reason, "Please report") != (want == Unknown) {
			t.Errorf("at a rate of %s: %+v, %v", rate, result, err)
		}
	}
}

func TestNoCallbackAfterSolve(t *testing.T) {
	var calls int
	var g gate
	callback := g.guard(func(string) { calls++ })
	callback("before")
	g.close()
	callback("after")
	if calls != 1 || g.guard(nil) != nil {
		t.Errorf("%d calls", calls)
	}
}
