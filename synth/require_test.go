package synth_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"sdsynth/internal/monitor"
	"sdsynth/internal/planted"
	"sdsynth/model"
	"sdsynth/synth"
)

var (
	walkSeed  = flag.Uint64("walk.seed", 1, "the seed of the random requirements")
	walkCount = flag.Int("walk.count", 8, "how many files of random requirements to verify")
)

// A lift moves a floor up or down at each step, and its motor warms while it rises.
const lift = `
period %s
state floor_ = 0, heat = 0
input wish in [-1, 1]
var speed = 0, trips = 0
sensor { up = wish > 0  top = floor_ >= 1.5  bottom = floor_ <= -1.5  level = floor_ + 0 * wish }
controller {
  if not top and (up or bottom) { speed := 1  mode := Rise } else { speed := -1  mode := Fall }
  if top { trips := trips + 1 }
}
mode Rise { floor_' = 2 * speed  heat' = 2 }
mode Fall { floor_' = 2 * speed  heat' = 0 }
init { mode == Fall and not up and level == 0 }
steps 3..7
`

const liftSteps = 7

var liftAtoms = []string{
	"floor_ > 0.5", "floor_ > -1.5", "heat < 3.5", "heat + floor_ < 4.5", "mode == Rise", "trips < 2", "up", "level < 1.5",
}

// liftRun returns the atoms at each sample.
func liftRun(wishes []bool) (samples [][]bool) {
	var floor, heat, trips, level int
	var rising, up bool
	for k := 0; ; k++ {
		samples = append(samples, []bool{floor > 0, floor > -2, heat < 4, heat+floor < 5, rising, trips < 2, up, level < 2})
		if k == len(wishes) {
			return samples
		}
		up, level = wishes[k], floor
		rising = floor < 2 && (up || floor <= -2)
		if floor >= 2 {
			trips++
		}
		floor--
		if rising {
			floor, heat = floor+2, heat+1
		}
	}
}

func someRunViolates(f *planted.Temporal) bool {
	wishes := make([]bool, liftSteps)
	for choice := range 1 << liftSteps {
		for k := range wishes {
			wishes[k] = choice>>k&1 == 1
		}
		if f.Violated(liftRun(wishes)) {
			return true
		}
	}
	return false
}

func parse(t *testing.T, text string, overrides model.Overrides) *model.Problem {
	t.Helper()
	p, err := model.Parse("test", []byte(text), overrides)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func within(t *testing.T, limit time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return ctx
}

// TestRequirementsAgreeWithEveryRun turns simulation off for half the files, as its witness would hide a proof that is wrong.
func TestRequirementsAgreeWithEveryRun(t *testing.T) {
	r := rand.New(rand.NewPCG(*walkSeed, 0))
	verdicts := map[synth.Verdict]int{}
	for file := range *walkCount {
		text := fmt.Sprintf(lift, "0.5")
		var formulas []*planted.Temporal
		for len(formulas) < 6 {
			f := planted.NewTemporal(r, liftAtoms, 1+r.IntN(3), 3)
			line := fmt.Sprintf("require r%d { %s }\n", len(formulas), f.Text(0.5))
			p := parse(t, text+line, model.Overrides{})
			// Most random requirements are violated, so half must hold.
			if monitor.Check(p.Violating(p.Requirements[len(formulas)])) == nil && someRunViolates(f) == (len(formulas)%2 == 0) {
				text += line
				formulas = append(formulas, f)
			}
		}
		results, err := synth.Verify(within(t, 20*time.Second), parse(t, text, model.Overrides{}), synth.Options{NoSimulation: file%2 == 0})
		if err != nil {
			t.Fatal(err)
		}
		for i, result := range results {
			verdicts[result.Verdict]++
			if wrong := checkRequirement(formulas[i], result); wrong != "" {
				t.Errorf("r%d: %s: %s\n%s", i, wrong, result.Reason, text)
			}
		}
	}
	t.Log(verdicts)
	if min(verdicts[synth.Sat], verdicts[synth.Unsat]) < 2**walkCount {
		t.Errorf("too few are decided: %v", verdicts)
	}
}

func checkRequirement(f *planted.Temporal, result *synth.Result) string {
	switch {
	case result.Verdict == synth.Unsat && someRunViolates(f):
		return "it does not hold"
	case result.Verdict == synth.Unknown && !strings.Contains(result.Reason, "time ran out"):
		return "it is undecided"
	case result.Verdict != synth.Sat:
		return ""
	}
	var wishes []bool
	for k := range result.Witness.Len() {
		wishes = append(wishes, result.Witness.Step(k).Inputs["wish"].Sign() > 0)
	}
	step, time, _ := result.Witness.Violation()
	if !f.Violated(liftRun(wishes)) || step != len(wishes) || time != float64(step)/2 || step > 0 && f.Violated(liftRun(wishes[:step-1])) {
		return fmt.Sprint("the witness does not end at a violation: ", wishes)
	}
	return ""
}

const lag = `
state x = 0
input n in [-0.1, 0.1]
input push in [0, 1]
var u = 0
period 0.1
controller { u := -2 * (x + n) }
plant { x' = u + push }
`

// lagPeak is the greatest x of lag after some steps.
func lagPeak(steps int) float64 { return 0.6 * (1 - math.Pow(0.8, float64(steps))) }

func TestRequirementsOfALoop(t *testing.T) {
	for _, c := range []struct {
		text string
		want synth.Verdict
	}{
		{"horizon 20 require r { always (x < 0.61) }", synth.Unsat},
		{"horizon 20 require r { always[0, 0.3] (x < 0.3) }", synth.Unsat},
		{`horizon 20 let h = x
			require r { always[0, 0.3] h - 0.3 < 0 and always[0, 0.3] min(x, 1) < 0.3 and always[0, 300] ms x < 0.3 }`, synth.Unsat},
		{"horizon 20 require r { always[0, 0.4] (x < 0.3) }", synth.Sat},
		// From 0.1, the fastest rise passes 0.5 after eight steps.
		{"horizon 20 require r { always (x < 0.1 implies always[0, 0.7] x < 0.5) }", synth.Unsat},
		{"horizon 20 require r { always (x < 0.1 implies always[0, 0.8] x < 0.5) }", synth.Sat},
		{"steps 0.. require r { always (x < 0.1 implies always[0, 0.6] x < 0.5) }", synth.Unsat},
		{"steps 0.. require r { always (x > 0.5 implies eventually[0, 30] x < 0.5) }", synth.Sat},
		// A violation that would take until after the horizon is none.
		{"horizon 3 require r { always (x > 0.5 implies eventually[0, 2.2] x < 0.5) }", synth.Unsat},
		{"horizon 3 require r { always (x > 0.5 implies eventually[0, 2.1] x < 0.5) }", synth.Sat},
		// A reading has no value before the first step, unless init gives it one.
		{"horizon 2 sensor { y = x + n } require r { always (y < 0.75) }", synth.Unsat},
		{"horizon 2 sensor { y = x + n } require r { always (y < 0.65) }", synth.Sat},
		{"horizon 2 sensor { y = x + n } init { y == 1 } require r { always (y < 0.75) }", synth.Sat},
		// An undefined comparison neither ends the run nor hides another.
		{"horizon 2 require r { always (1 / x < 1e9 or x < 1) and always[1, 2] x < 0.5 }", synth.Sat},
		{"horizon 2 require r { always (log(x - 5) < 0 and x < 0.5) }", synth.Sat},
		{"horizon 2 require r { always (log(x - 5) < 0 and x < 0.7) }", synth.Unsat},
		{"horizon 2 require anytime r { always[0, 0.25] (x < 0.27) }", synth.Unsat},
		{"horizon 2 require anytime r { always[0, 0.25] (x < 0.25) }", synth.Sat},
	} {
		p := parse(t, lag+c.text, model.Overrides{})
		results, err := synth.Verify(within(t, time.Minute), p, synth.Options{})
		if err != nil {
			t.Fatalf("%s: %v", c.text, err)
		}
		if results[0].Verdict != c.want {
			t.Errorf("%s: %+v", c.text, results[0])
		}
	}
}

// With x as a clock, the answers follow from the periods alone.
func TestWindowsUnderJitter(t *testing.T) {
	for formula, want := range map[string]synth.Verdict{
		"always[9, 12] historically x < 1":                  synth.Sat,
		"always[0, 5] x <= 5":                               synth.Unsat,
		"always[0, 5] x <= 4.99":                            synth.Sat,
		"always (x > 2 implies eventually[0, 1.1] x > 2.9)": synth.Unsat,
		"always (x > 2 implies eventually[0, 1] x > 2.9)":   synth.Sat,
		"always (x > 5 implies historically[0, 2] x > 2.5)": synth.Unsat,
		"always (x > 5 implies historically[0, 2] x > 3.5)": synth.Sat,
	} {
		p := parse(t, "state x = 0 period in [0.9, 1.1] plant { x' = 1 } steps 0..8 require r { "+formula+" }", model.Overrides{})
		results, err := synth.Verify(within(t, time.Minute), p, synth.Options{})
		if err != nil {
			t.Fatalf("%s: %v", formula, err)
		}
		if results[0].Verdict != want {
			t.Errorf("%s: %+v", formula, results[0])
		}
	}
}
