package synth_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"sdsynth/model"
	"sdsynth/synth"
)

func TestSafeForEver(t *testing.T) {
	for _, text := range []string{
		lag + "goal { x >= 0.61 }",
		lag + "goal anytime { x >= 0.61 }",
		lag + "goal { time >= 3 and x >= 0.61 }",
		"state x in [4, 5], v = 0  period 0.1  plant { x' = v  v' = -x - v }  goal { x < -1 }",
		"state x = 0  plant { x' = -1 }  goal { x > 0 }",
		`state x = 0  var n = 0  controller { n := n + 1  if n > 5 { mode := B } else { mode := A } }
			mode A { x' = 1 }  mode B { x' = -x }  goal { x > 5.5 }`,
	} {
		result, err := synth.Solve(within(t, time.Minute), parse(t, text+" steps 1..", model.Overrides{}), synth.Options{})
		if err != nil || result.Verdict != synth.Unsat || result.Invariant == nil {
			t.Errorf("%s: %+v, %v", text, result, err)
		}
	}
}

// Each of these meets its goal, but only after a million steps or many more.
func TestLateDriftIsNotSafe(t *testing.T) {
	for _, text := range []string{
		"state x = 0  plant { x' = 1e-9 }  goal { x >= 1 }",
		"state x = 1, y = 0  plant { x' = 1e-7 * x  y' = -y }  goal { x >= 2 }",
		"state x = 1e-30, y in [0, 1]  plant { x' = 1e-5 * x  y' = x - y }  goal { y >= 2 }",
		`state x = 0, wear = 0  input n in [-0.1, 0.1]  var u = 0  controller { u := -0.5 * (x + n) }
			plant { x' = u + wear  wear' = 1e-13 }  goal { x >= 1 }`,
		`state x = 0  input n in [-0.1, 0.1]  var k = 0, u = 0  controller { k := k + 1  u := if k > 1e9 then 1 else -0.5 * (x + n) }
			plant { x' = u }  goal { x >= 1 }`,
		`state x = 0  input n in [-0.1, 0.1]  var u = 0  controller { u := -0.5 * (x + n) }
			plant { x' = u }  goal { time > 1e9 and x >= 0.05 }`,
		`state x = 0  input n in [-0.1, 0.1]  var u = 0, sum = 0  controller { u := -0.5 * (x + n)  sum := sum + 1e-12 * x }
			plant { x' = u }  goal { sum >= 1 }`,
	} {
		p := parse(t, text+" steps 1..", model.Overrides{})
		result, err := synth.Solve(within(t, 400*time.Millisecond), p, synth.Options{NoSimulation: true})
		if err != nil || result.Verdict == synth.Unsat || strings.Contains(result.Reason, "report") {
			t.Errorf("%s: %+v, %v", text, result, err)
		}
	}
}

// The peak of a linear loop under a bounded input is the sum of its impulse response's magnitudes.
// Slow loops take thousands of steps to come near that.
func TestInvariantsHoldThePeak(t *testing.T) {
	const loops = 12
	proved := 0
	// A busy machine gets more time.
	for limit := 500 * time.Millisecond; proved < loops/4 && limit < 10*time.Second; limit *= 4 {
		proved = provePeaks(t, loops, limit)
	}
	t.Log(proved)
	if proved < loops/4 {
		t.Errorf("only %d of %d are proved", proved, loops)
	}
}

// provePeaks sets random loops a goal just below their peak and one far above it, and counts the proofs.
func provePeaks(t *testing.T, loops int, limit time.Duration) (proved int) {
	const layout = `state x = 0  input n in [-1, 1]  var before = 0, u = 0
		controller { u := (%f - 1) * x + %f * before + n  before := x }
		plant { x' = u }  goal { x >= %f }  steps 1..`
	r := rand.New(rand.NewPCG(*walkSeed, 2))
	for range loops {
		radius := 1 - math.Pow(10, -0.5-2*r.Float64())
		angle := r.Float64() * r.Float64() * 3
		a := math.Round(2e6*radius*math.Cos(angle)) / 1e6
		b := -math.Round(1e6*radius*radius) / 1e6
		peak := 0.0
		x, before := 1.0, 0.0
		for range 100_000 {
			peak += math.Abs(x)
			x, before = a*x+b*before, x
		}
		for _, share := range []float64{0.995, 3} {
			text := fmt.Sprintf(layout, a, b, share*peak)
			result, err := synth.Solve(within(t, limit), parse(t, text, model.Overrides{}), synth.Options{NoSimulation: true})
			if err != nil || share < 1 && result.Verdict == synth.Unsat || strings.Contains(result.Reason, "report") {
				t.Errorf("%s: %+v, %v", text, result, err)
			} else if result.Verdict == synth.Unsat {
				proved++
			}
		}
	}
	return proved
}
