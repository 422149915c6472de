package ode

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
)

func problem(t rapid.TB, text string) *model.Problem {
	p, err := model.Parse("test", []byte(text+"\nsteps 1"), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func describe(x Set) string {
	var parts []string
	for _, box := range x.Boxes() {
		parts = append(parts, box[0].Shorten(6).String())
	}
	return strings.Join(parts, " ")
}

func between(plant Plant, lo, hi num.Num) Set {
	return plant.Where(plant.Space(), poly.Within(model.Leaf(model.OpState, 0, "x"), num.Closed(lo, hi)))
}

var freely = &Action{Guard: model.Bool(true)}

// Each solution is written in the starting value x and the period t, and is evaluated by MPFR alone.
var closedForms = []struct{ ode, solution string }{
	{"0.1", "x + 0.1 * t"},
	{"0.02 * (19 - x)", "19 + (x - 19) * exp(-0.02 * t)"},
	{"(2 - x) * log(2)", "2 + (x - 2) * exp(-log(2) * t)"},
	{"pi * x + 1", "(x + 1/pi) * exp(pi * t) - 1/pi"},
	{"cos(t) * x", "x * exp(sin(t))"},
	{"t - x", "t - 1 + (x + 1) * exp(-t)"},
	{"abs(t - 0.01)", "x + 0.00005 + (t - 0.01)^2 / 2"},
	{"-x^2", "x / (1 + x * t)"},
	{"x * (1 - x)", "1 / (1 + (1/x - 1) * exp(-t))"},
	{"-t * x^3", "1 / sqrt(1 / x^2 + t^2)"},
	{"exp(-x)", "log(exp(x) + t)"},
	{"sqrt(x)", "(sqrt(x) + t / 2)^2"},
	{"1 / x", "sqrt(x^2 + 2 * t)"},
	{"x^(-0.5)", "(x^1.5 + 1.5 * t)^(2/3)"},
	{"-x * log(x)", "exp(log(x) * exp(-t))"},
	{"sin(x)", "2 * atan(tan(x / 2) * exp(t))"},
	{"cos(x / 2)^2", "2 * atan(tan(x / 2) + t / 2)"},
	{"-tan(atan(x))", "x * exp(-t)"},
	{"tanh(log(x)) * (x^2 + 1) - x^2", "x - t"},
	{"min(x, 1)", "min(x, 1) * exp(min(t, max(0, -log(x)))) + max(0, x - 1) + max(0, t - max(0, -log(x)))"},
}

func TestFlowsEncloseClosedForms(t *testing.T) {
	for _, c := range closedForms {
		t.Run(c.ode, rapid.MakeCheck(func(t *rapid.T) {
			start := num.Frac(rapid.Int64Range(60, 300).Draw(t, "start"), 100)
			period := num.Frac(rapid.Int64Range(1, 10).Draw(t, "period"), 20)
			if strings.HasPrefix(c.ode, "tanh") {
				period = period.Mul(num.Frac(1, 2))
			}
			prec := num.Double
			if rapid.IntRange(0, 29).Draw(t, "fine") == 17 && !strings.Contains(c.ode, "abs") && !strings.Contains(c.ode, "min") {
				prec = 90 // kinks are crossed at double precision only
			}
			const layout = "state x  period %v  mode M { x' = %s }  mode Solution { x' = %s }  goal { true }"
			p := problem(t, fmt.Sprintf(layout, period, c.ode, c.solution))
			oracle := Env{Prec: 300, States: Points([]num.Num{start}, 300), Time: Points([]num.Num{period}, 300)[0]}
			want, _ := oracle.Value(p.Modes[1].Flow[0])
			check := func(what string, got num.Span, lo, hi num.Num) {
				if hi.Less(got.Lo) || got.Hi.Less(lo) || !got.Bounded() || got.Hi.Sub(got.Lo).Near() > math.Ldexp(1, 16-prec) {
					t.Fatalf("%s gives %v, want %v", what, got, lo.Shorten(35, num.Down))
				}
			}
			plant := New(context.Background(), p, Config{Prec: prec})
			image := plant.Image(between(plant, start, start), freely)
			check("Image", Hull(image)[0], want.Lo, want.Hi)
			check("Preimage", Hull(plant.Preimage(between(plant, want.Lo, want.Hi), freely, plant.Space(), false))[0], start, start)
			tracker := NewTracker(context.Background(), p, []num.Num{start}, nil, prec)
			if tracker.Act(nil) != True {
				t.Fatalf("the tracker lost the solution")
			}
			check("Act", num.Closed(tracker.States[0].Lo, tracker.States[0].Hi), want.Lo, want.Hi)
		}))
	}
}

func TestImages(t *testing.T) {
	for _, c := range []struct{ ode, from, want string }{
		{"0.1", "x in [0.1, 0.7)", "[0.2, 0.8)"},
		{"(2 - x) * log(2)", "x in (1, 1.2) or x == 4", "(1.5, 1.6) [3, 3]"},
		{"3 * t^2", "x == 0.1", "[1.1, 1.1]"},
		{"100 * (19 - x)", "x <= 0", "(-inf, 19)"},
		{"x^2", "x in [0, 2]", "[0, inf)"},
		{"50 * (0.3 - x) * (1 + x^2)", "x in [0, 0.3]", "(0.299999, 0.3]"},
		{"-1 - sqrt(x)", "x in [-1, 0.5]", ""},
		{"log(x)", "x <= 0", ""},
		{"x^2", "x in [1.5, 2]", ""},
	} {
		p := problem(t, fmt.Sprintf("state x  mode M { x' = %s }  goal { %s }", c.ode, c.from))
		plant := New(context.Background(), p, Config{Prec: num.Double})
		if got := describe(plant.Image(plant.Where(plant.Space(), p.Goal), freely)); got != c.want {
			t.Errorf("x' = %s from %s: got %q, want %q", c.ode, c.from, got, c.want)
		}
	}
}

func TestFailedIntegrationKeepsTheOtherStates(t *testing.T) {
	for _, c := range []struct {
		ode, from  string
		has, lacks float64
	}{
		{"x^2", "x in [0.5, 2]", 1e200, 0.9},
		{"1 - x^2", "x >= 0", 1.313, 1.314},
		{"-x^3", "true", -0.707, 0.708},
		{"-sqrt(x)", "x in [0, 4]", 0, 2.26},
		{"-sqrt(x)", "x in [0, 0.1]", 0, 1e-9},
		{"sqrt(abs(x))", "x == 0", 0.25, 100},
		{"-1e6 * x^3 + 1e6", "x in [0, 2]", 1, 1.001},
	} {
		p := problem(t, fmt.Sprintf("state x  mode M { x' = %s }  goal { %s }", c.ode, c.from))
		plant := New(context.Background(), p, Config{Prec: num.Double})
		image := plant.Image(plant.Where(plant.Space(), p.Goal), freely)
		point := func(x float64) Set { return between(plant, num.Float(x), num.Float(x)) }
		if !image.Covers(point(c.has)) || image.Covers(point(c.lacks)) {
			t.Errorf("x' = %s from %s: got %s", c.ode, c.from, describe(image))
		}
	}
}

func TestTrackerRefusesWhatIsNoRun(t *testing.T) {
	for ode, want := range map[string]Truth{
		"x^2":             False,
		"atan(tan(pi/2))": Unknown,
		"-4 * sqrt(x)":    True,
		"1 - sqrt(x - 2)": True,
		"-4 - sqrt(x)":    False,
		"1 / (t - 0.5)":   Unknown,
		"-sqrt(x)":        True,
	} {
		p := problem(t, "state x  goal { true }  mode M { x' = "+ode+" }")
		if got := NewTracker(context.Background(), p, []num.Num{num.Int(2)}, nil, num.Double).Act(nil); got != want {
			t.Errorf("x' = %s: got %d, want %d", ode, got, want)
		}
	}
}

func TestRegions(t *testing.T) {
	for formula, want := range map[string]string{
		"abs(x - 1) > 0.5 and x != 2":   "[-10, 0.5) (1.5, 2) (2, 10]",
		"max(x, 2 * x - 1) == 3":        "[2, 2]",
		"2 * x <= pi":                   "[-10, 1.5708)",
		"x^2 > 2.25":                    "[-10, -1.5) (1.5, 10]",
		"x * x <= 2":                    "(-1.41422, 1.41422)",
		"log(x) < 0 or x < -5":          "(0, 1)",
		"not (1 / x > 2)":               "[-10, 0) [0.5, 10]",
		"sin(x) >= 0.5 and x > 0":       "(0.523598, 2.618) (6.80678, 8.90118)",
		"x * (1 + i) >= 2.4":            "[2, 10]",
		"x * i > 1 and x * i^2 < -0.25": "[-10, -6.25)",
	} {
		p := problem(t, "state x  input i in [-0.2, 0.2]  mode M { x' = 0 }  goal { x in [-10, 10] }  sensor { s = "+formula+" }")
		plant := New(context.Background(), p, Config{Prec: num.Double})
		got := describe(plant.Where(plant.Where(plant.Space(), p.Goal), p.Sensors[0].Value))
		// Rounding may or may not close an end that an input decides.
		if loose := strings.NewReplacer("(1.99999", "[2", "-6.24999", "-6.25"); loose.Replace(got) != want {
			t.Errorf("%s: got %q, want %q", formula, got, want)
		}
	}
}

// Splitting a formula into cases leaves parts that are undefined in the other cases.
func TestRegionsAddNoDomain(t *testing.T) {
	for _, states := range []string{"state x  mode M { x' = 0 }", "state x, y  mode M { x' = 0  y' = 0 }"} {
		for _, region := range []string{
			"x >= 0 and sqrt(x) < 1 or x < 0",
			"x > u and log(x - u) < 1 or x < u",
			"not (1 / (x + 1) > 0 and x > 0)",
		} {
			text := states + "  input u in [0, 1]  sensor { s = " + region + " }  goal { x == -1 }  steps 0"
			p, err := model.Parse("region", []byte(text), model.Overrides{})
			if err != nil {
				t.Fatal(err)
			}
			for _, regions := range []bool{true, false} {
				plant := New(t.Context(), p, Config{Prec: 53, Kept: len(p.States), Regions: regions})
				if kept := !plant.Where(plant.Where(plant.Space(), p.Goal), p.Sensors[0].Value).Empty(); kept != regions {
					t.Errorf("%s: with Regions %v, keeping x = -1 is %v", text, regions, kept)
				}
			}
		}
	}
}

func TestTrackerDoesNotWrap(t *testing.T) {
	for _, rate := range []string{"-x", "-sin(x)"} {
		p := problem(t, "state x, v  period 0.7  goal { true }  mode M { x' = v; v' = "+rate+" }")
		tracker := NewTracker(context.Background(), p, []num.Num{num.Frac(1, 2), {}}, nil, num.Double)
		for range 1000 {
			if tracker.Act(nil) != True {
				t.Fatal("the run is lost")
			}
		}
		if x := tracker.States[0].Float(); x.Hi-x.Lo > 1e-6 {
			t.Errorf("v' = %s: x is in %v", rate, x)
		}
	}
}
