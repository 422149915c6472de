package support_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"sdsynth/internal/replay"
	"sdsynth/internal/support"
	"sdsynth/model"
)

func system(t *testing.T, text string) *support.System {
	t.Helper()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return support.New(t.Context(), p)
}

func decide(t *testing.T, text string) (*replay.Run, []support.Bound) {
	t.Helper()
	s := system(t, text)
	if s == nil {
		t.Fatalf("this is not taken for affine:\n%s", text)
	}
	return s.Decide()
}

func TestBoundsHoldEveryRunAndAreNearItsExtremes(t *testing.T) {
	for seed := range 80 {
		l := drawLoop(seed)
		whole, _ := l.extremes()
		size := 1 + max(-whole[0], whole[1])
		margin := 1e-8 * size
		if l.anytime {
			margin = 1e-3 * size // the oracle sees only some instants
		}
		// A far goal is cleared at once, with the coarsest bounds.
		for _, gap := range []float64{margin, 100 * size} {
			text := l.text(fmt.Sprintf("$ <= %v or $ >= %v", whole[0]-gap, whole[1]+gap))
			_, bounds := decide(t, text)
			if len(bounds) != 1 {
				t.Fatalf("seed %d: the bounds are %v\n%s", seed, bounds, text)
			}
			lo, hi := bounds[0].Range.Lo.Near(), bounds[0].Range.Hi.Near()
			below, above := whole[0]-lo, hi-whole[1]
			if min(below, above) < -1e-11*size || max(below, above) > gap {
				t.Fatalf("seed %d: the bounds are %v, %v, and the runs span %v\n%s", seed, lo, hi, whole, text)
			}
		}
	}
}

func TestAGoalJustWithinReachGivesARun(t *testing.T) {
	for seed := range 60 {
		l := drawLoop(seed)
		whole, start := l.extremes()
		side := seed / 2 % 2
		margin := 1e-5 * (1 + math.Abs(whole[side]))
		text := l.text([]string{fmt.Sprint("$ < ", whole[0]+margin), fmt.Sprint("$ > ", whole[1]-margin)}[side])
		// A run of no steps is left to others.
		if run, bounds := decide(t, text); bounds != nil || run == nil && math.Abs(start[side]-whole[side]) > margin {
			t.Fatalf("seed %d: there is no run, and the bounds are %v\n%s", seed, bounds, text)
		}
	}
}

// From x in [0, 1] and y = 0, this ends with x in [1, 2] and y = x - 1/2.
const ramp = "state x, y  input w in [0, 1]  mode M { x' = 1  y' = x }  init { x in [0, 1] and y == 0 }  steps 1  goal { x > 9 }"

func TestOnlyAGoalThatNoRunMeetsGetsBounds(t *testing.T) {
	for goal, refuted := range map[string]bool{
		"x >= 2": false, "x == 1.5": false, "x != 1.5": false, "-x > -1.01": false, "not x < 2": false, "x > 3 or y > 1": false,
		"x > 3 or x*y > 1": false, "x > 1 and mode == M": false, "not (x > 0 and y > 1)": false, "y - x <= -0.5": false,
		"x > 2.01": true, "x == 0.9": true, "-x > -0.99": true, "x > 1 and y > 1.6": true, "x > 3 and x*y > 1": true, "y - x > -0.49": true,
	} {
		if _, bounds := decide(t, strings.Replace(ramp, "x > 9", goal, 1)); (bounds != nil) != refuted {
			t.Errorf("%s: the bounds are %v", goal, bounds)
		}
	}
}

func TestWhatIsNotAffineIsRefused(t *testing.T) {
	for _, change := range [][2]string{
		{"y' = x", "y' = x*y"}, {"y' = x", "y' = x*w"}, {"y' = x", "y' = t"}, {"y' = x", "y' = t*x"}, {"y' = x", "y' = abs(x)"},
		{"y' = x", "y' = x + sqrt(x) - sqrt(x)"}, {"x in [0, 1]", "x >= 0"}, {"steps", "period in [1, 2]  steps"},
		{"steps", "mode N { x' = 0  y' = 0 }  steps"}, {"steps", "var v  sensor { r = x }  controller { if r > 0 { v := 1 } }  steps"},
	} {
		if system(t, strings.Replace(ramp, change[0], change[1], 1)) != nil {
			t.Errorf("%q is taken", change[1])
		}
	}
}
