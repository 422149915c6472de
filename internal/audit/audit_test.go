package audit_test

import (
	"strings"
	"testing"
	"time"

	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

const (
	heater = `state x  input w in [-0.1, 0.1]  var n  sensor { cold = x + w < 1 }
		controller { if cold { mode := On; n := n + 1 } else { mode := Off } }
		mode On { x' = 2 - x }  mode Off { x' = -x }  init { x in [0, 0.5] and n == 0 }  goal { x >= 2 }  steps 1..6`
	servo = `state x, v  input w in [-0.1, 0.1]  var u  period 0.5  sensor { y = x + w }
		controller { u := max(-1, min(1, -2 * y)) }
		mode M { x' = v  v' = u - v }  init { x in [0, 1] and v == x / 2 and u == 0 }  goal anytime { x >= 9 }  steps 1..6`
)

// lossy is a plant whose images keep only the states that satisfy a formula.
type lossy struct {
	ode.Plant
	kept *model.Expr
}

func (p lossy) Image(x ode.Set, a *ode.Action) ode.Set { return p.Where(p.Plant.Image(x, a), p.kept) }

func parse(t *testing.T, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("problem", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// check audits, as a proof about one problem, the sets of another whose images are cut by a formula.
func check(t *testing.T, source, solved, kept string) *audit.Contradiction {
	t.Helper()
	z := smt.New(t.Context())
	defer z.Close()
	p := parse(t, solved)
	system, err := fwd.NewSystem(t.Context(), z, p, lower.Options{})
	if err != nil {
		t.Fatal(err)
	}
	cut, err := p.ParseFormula("kept", kept)
	if err != nil {
		t.Fatal(err)
	}
	system.Plant = lossy{system.Plant, cut}
	forward := fwd.New(system, system.Limits(0, true))
	if err := forward.Extend(t.Context(), p.MaxSteps); err != nil {
		t.Fatal(err)
	}
	return audit.Check(t.Context(), z, audit.Claim{Source: parse(t, source), Forward: forward, MissesGoal: true, Took: time.Hour})
}

func TestSoundSetsPass(t *testing.T) {
	for _, text := range []string{heater, servo} {
		if report := check(t, text, text, "true"); report != nil {
			t.Errorf("%+v for\n%s", report, text)
		}
	}
}

func TestBrokenSetsAreCaught(t *testing.T) {
	for name, c := range map[string]struct{ source, solved, kept string }{
		"the rim of a scalar set": {heater, heater, "x <= 1.44"},
		"the rim of a vector set": {servo, servo, "x - v <= 0.9"},
		"a counter":               {heater, strings.Replace(heater, "n + 1", "n + 2", 1), "true"},
		"a mode":                  {heater, strings.Replace(heater, "mode := Off", "skip", 1), "true"},
		"the start":               {heater, strings.Replace(heater, "[0, 0.5]", "[0, 0.49]", 1), "true"},
		"a start that needs Z3":   {servo, strings.Replace(servo, "x / 2", "x / 3", 1), "true"},
	} {
		if report := check(t, c.source, c.solved, c.kept); report == nil || !strings.Contains(report.String(), "outside the forward sets") {
			t.Errorf("losing %s gives %+v", name, report)
		}
	}
}

func TestARunIntoTheGoalIsCaught(t *testing.T) {
	easy := strings.Replace(heater, "x >= 2", "x >= 1", 1)
	if report := check(t, easy, easy, "true"); report == nil || !strings.Contains(report.String(), "after 1 step, a run meets the goal") {
		t.Errorf("got %+v", report)
	}
}

func TestDiscardedRunsAreNoContradiction(t *testing.T) {
	z := smt.New(t.Context())
	defer z.Close()
	for cause, text := range map[replay.Cause]string{
		replay.BrokeAlways:    heater + "  always { x <= 1.3 }",
		replay.BrokeInvariant: strings.Replace(heater, "2 - x", "2 - x  invariant { x <= 1.3 }", 1),
		replay.Undefined:      strings.Replace(heater, "x + w < 1", "sqrt(1.3 - x) + w > 0.5", 1),
	} {
		if report := check(t, text, text, "true"); report != nil {
			t.Errorf("%v for\n%s", report, text)
		}
		all := []replay.Cause{replay.BrokeAlways, replay.BrokeInvariant, replay.Undefined}
		if found := audit.Discarded(t.Context(), z, parse(t, text), all, 100); found[cause] == nil || len(found) > 1 {
			t.Errorf("%v for\n%s", found, text)
		}
	}
}
