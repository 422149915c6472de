package synth

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"sdsynth/fwd"
	"sdsynth/internal/effort"
	"sdsynth/internal/hybrid"
	"sdsynth/model"
)

func problemOf(t *testing.T, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("p.sds", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAdviceFitsTheCause(t *testing.T) {
	expired, release := context.WithDeadline(t.Context(), time.Time{})
	defer release()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	full, exhaust := context.WithCancelCause(t.Context())
	exhaust(effort.OutOfMemory(150))
	for _, c := range []struct {
		ctx     context.Context
		phase   string
		problem model.Problem
		want    string
	}{
		{expired, preparationPhase, model.Problem{}, "a controller with fewer tests."},
		{expired, forwardPhase, model.Problem{}, "fewer steps, or narrower ranges for the start and the inputs."},
		{expired, forwardPhase, model.Problem{Unbounded: true}, "a limit on the steps."},
		{expired, backwardPhase, model.Problem{}, "fewer steps or another --strategy."},
		{expired, backwardPhase, model.Problem{Origin: &hybrid.Origin{}}, "fewer jumps or another --strategy."},
		{full, forwardPhase, model.Problem{}, "The memory ran out at 150 MiB. Try a higher --memory or fewer steps."},
		{cancelled, backwardPhase, model.Problem{}, "interrupted in the backward search. Let it run for longer to get a verdict."},
	} {
		s := &solver{outer: c.ctx, phase: c.phase, problem: &c.problem, stats: &Stats{}}
		if got := s.obstacle(halted); !strings.HasSuffix(got, c.want) {
			t.Errorf("got %q, want it to end with %q", got, c.want)
		}
	}
	s := &solver{outer: expired, phase: backwardPhase, problem: &model.Problem{}, stats: &Stats{}, closed: closedLoop{cells: &fwd.Cells{}}}
	if got := s.obstacle(halted); strings.Contains(got, "--strategy") {
		t.Errorf("beside a closed loop, got %q", got)
	}
}

func TestFindingsSpeakOfTheGoalOrTheRequirement(t *testing.T) {
	p := &model.Problem{MinSteps: 1, MaxSteps: 90, Always: model.Bool(true)}
	f := &findings{problem: p, safe: 40, cleared: 0.259, miss: &nearMiss{by: 1234, step: 77}}
	for want, words := range map[string]terms{
		" The best simulated run missed the goal by 1230, at step 77." +
			" No run of 1 to 40 steps meets the goal. Of the box round init, 25% was shown to miss the goal.": goalTerms,
		" No simulated run came to a violation." +
			" No run of 1 to 40 steps violates r. Of the box round init, 25% was shown to meet r.": requirementTerms("r", false),
	} {
		f.terms = words
		if got := f.String(); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestFindingsWarnOfDiscardedRunsOnlyBesideAProof(t *testing.T) {
	p := problemOf(t, "state x = 0\nplant { x' = 1 }\nalways { x < 3 }\ngoal { x > 5 }\nsteps 1..9")
	for f, want := range map[*findings]bool{{problem: p}: false, {problem: p, safe: 4}: true, {problem: p, bound: p}: true} {
		if got := f.String(); strings.Contains(got, "always may have discarded runs") != want {
			t.Errorf("got %q", got)
		}
	}
}

func TestBoundIsInTheUsersTermsAndSaysSomething(t *testing.T) {
	const lag = "state x = 0\ninput u in [0, 1]\nplant { x' = u - x }\nsteps 0..5\n"
	if bound := proveBound(t.Context(), problemOf(t, lag+"goal { (x - 0.5)^2 <= 0 }"), Options{}); bound != nil {
		t.Errorf("the bound %v holds of any x", bound.Goal)
	}
	p := problemOf(t, lag+"sensor { seen = x }\nrequire low { always seen < 0.9 }")
	bound := proveBound(t.Context(), p.Violating(p.Requirements[0]), Options{})
	if bound == nil || bound.MinSteps != 1 || !bound.Goal.Op.IsRelation() || bound.Goal.Args[0].Name != "seen" {
		t.Errorf("got %v", bound)
	}
}

func TestThresholdsMoveAwayFromTheRuns(t *testing.T) {
	for goal, want := range map[string]string{
		"x >= 21":                     "x >= 22", // 1 from the start
		"x < 17":                      "x < 14",
		"abs(y) > 0.5":                "abs(y) > 1",
		"not (y in [-1, 2])":          "y < -2 or y > 4",
		"time >= 3 and y > 2":         "time >= 3 and y > 4",
		"x in [21, 22] and y > 2":     "x in [21, 22] and y > 4",
		"x in [21, 22]":               "",
		"x == 21":                     "",
		"x > y":                       "",
		"y > 2 or mode == Run":        "",
		"exists z. z > 1 and z < y^2": "",
	} {
		text := "state x = 20, y = 0\nplant { x' = y  y' = 1 }\ngoal { true }\nsteps 3"
		p, err := model.Parse("p.sds", []byte(text), model.Overrides{Goal: goal})
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if moved := further(p, p.Goal, 1); moved != nil {
			got = moved.String()
		}
		if got != want {
			t.Errorf("%s became %q, want %q", goal, got, want)
		}
	}
}

// The lag peaks at 1 - exp(-steps). Whatever the goal, a bound lies above that, and is the nearest of those tried that does.
func TestBoundIsAboveThePeak(t *testing.T) {
	peak := 1 - math.Exp(-5)
	for level, most := range map[float64]float64{0.995: 0.9952, 0.9: 1.2, 0.6: 1.3, 0.3: 3.7} {
		for _, question := range []string{"goal { x > %v }", "require low { always (x <= %v) }"} {
			p := problemOf(t, "state x = 0\ninput u in [0, 1]\nplant { x' = u - x }\nsteps 0..5\n"+fmt.Sprintf(question, level))
			if p.Requirements != nil {
				p = p.Violating(p.Requirements[0])
			}
			bound := proveBound(t.Context(), p, Options{})
			if bound == nil {
				t.Fatalf("no bound beyond %v", p.Goal)
			}
			if got := bound.Goal.Args[1].Value.Near(); got < peak || got > most {
				t.Errorf("beyond %v, the bound is %v; the peak is %v", p.Goal, bound.Goal, peak)
			}
		}
	}
}

// The goal begins at the lag's peak, which no enclosure can place on either side.
func TestUnknownEndsWithItsBound(t *testing.T) {
	defer func(usual time.Duration) { leastBoundTime = usual }(leastBoundTime)
	leastBoundTime = time.Hour
	p := problemOf(t, "state x = 0\ninput u in [0, 1]\nplant { x' = u - x }\ngoal { x > 1 - exp(-2) }\nsteps 1..2")
	result, err := Solve(t.Context(), p, Options{})
	if err != nil {
		t.Fatal(err)
	}
	const want = "It is proved that no run of 1 to 2 steps ends with x > 0.8647"
	if result.Verdict != Unknown || !strings.Contains(result.Reason, want) {
		t.Errorf("got %v: %s", result.Verdict, result.Reason)
	}
}

func TestWitnessIsStoredBeforeItIsMadePlain(t *testing.T) {
	p := problemOf(t, "state x = 0\ninput u in [-1, 1]\nplant { x' = u }\ngoal { x >= 15 }\nsteps 20")
	result, err := solve(t.Context(), p, Options{})
	if err != nil {
		t.Fatal(err)
	}
	var stored []*Result
	result.publish(t.Context(), time.Now(), Options{Plain: true}, func(r *Result) { stored = append(stored, r) })
	if len(stored) != 2 || stored[0].Witness == nil || stored[0].Margin != nil || stored[1].Margin == nil {
		t.Errorf("stored %+v", stored)
	}
}

func TestMarginIsRoundedDown(t *testing.T) {
	for x, want := range map[float64]float64{0.12399: 0.123, 1999.9: 1990, 0.19999999999999998: 0.2, 0: 0} {
		if got := roundedDown(x); got != want {
			t.Errorf("%v became %v, want %v", x, got, want)
		}
	}
}
