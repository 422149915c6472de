package replay_test

import (
	"context"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

func encloses(got []interval.Float, want []*big.Rat) bool {
	return slices.EqualFunc(got, want, func(x interval.Float, value *big.Rat) bool {
		return x.Hi-x.Lo < 1e-9 && new(big.Rat).SetFloat64(x.Lo).Cmp(value) <= 0 && value.Cmp(new(big.Rat).SetFloat64(x.Hi)) <= 0
	})
}

func (m moment) matches(row replay.Row) bool {
	return row.Mode == m.mode && row.Sensors[0] == m.high &&
		encloses(row.States, m.ends) && encloses(row.Vars, m.vars) && encloses(row.Readings, m.readings)
}

func (tr *trial) last() *big.Rat { return tr.moments[len(tr.moments)-1].ends[0] }

func TestTrueRunsAreAcceptedAndEnclosed(t *testing.T) {
	check(t, func(t *rapid.T, tr *trial) {
		tr.init = fmt.Sprintf("k == 0 and x == %v and mode == Up and not high", tr.script.States[0])
		tr.always = "abs(x) < 20"
		tr.goal = fmt.Sprintf("abs(x - %v) < %s", tr.last(), tr.margin())
		if tr.IntN(2) == 0 {
			tr.invariant = "invariant { abs(x) < 20 }"
		}
		run, fault := replay.Certify(t.Context(), parse(t, tr.text()), tr.script, replay.Options{})
		if fault != nil {
			t.Fatalf("%v\n%s", fault, tr.text())
		}
		if !slices.EqualFunc(tr.moments, run.Rows, moment.matches) {
			t.Fatalf("the rows are %v, want %v\n%s", run.Rows, tr.moments, tr.text())
		}
	})
}

// A breakage spoils a trial at a step, if it can choose, and returns the step of the fault and its cause.
type breakage func(t *rapid.T, tr *trial, step int) (int, replay.Cause)

var breakages = map[string]breakage{
	"start": func(_ *rapid.T, tr *trial, _ int) (int, replay.Cause) {
		tr.init = []string{fmt.Sprintf("k == 0 and x > %v", tr.script.States[0]), "k == 1", "mode == Down", "high"}[tr.IntN(4)]
		return 0, replay.OtherCause
	},
	"always at the start": func(_ *rapid.T, tr *trial, _ int) (int, replay.Cause) {
		tr.always = "k > 0"
		return 0, replay.BrokeAlways
	},
	"input": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.script.Steps[step-1].Inputs[0] = []num.Num{num.Int(1), num.Int(-1).Sub(num.Int(10).Pow(-30))}[tr.IntN(2)]
		return step, replay.OtherCause
	},
	"period": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		period := []num.Num{num.Frac(199, 1000), num.Frac(501, 1000), num.Int(0)}[tr.IntN(3)]
		tr.script.Steps[step-1].Period = &period
		return step, replay.OtherCause
	},
	"goal": func(_ *rapid.T, tr *trial, _ int) (int, replay.Cause) {
		tr.goal = fmt.Sprintf("k > 0 and x >= %v + %s", tr.last(), tr.margin())
		return len(tr.moments), replay.OtherCause
	},
	"always": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.always = fmt.Sprintf("k != %d or x <= %v - %s", step, tr.moments[step-1].ends[0], tr.margin())
		return step, replay.BrokeAlways
	},
	"invariant in mid-step": func(t *rapid.T, tr *trial, step int) (int, replay.Cause) {
		m := tr.moments[step-1]
		before := new(big.Rat).Abs(sub(m.from[0], m.mid[0]))
		after := new(big.Rat).Abs(sub(m.ends[0], m.mid[0]))
		if before.Sign() == 0 || after.Sign() == 0 {
			t.Skip("the middle of the step is like one of its ends")
		}
		tr.invariant = fmt.Sprintf("invariant { k != %d or abs(x - %v) >= min(%v, %v)/2 }", step, m.mid[0], before, after)
		return step, replay.BrokeInvariant
	},
	"undefined assignment": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.statement = fmt.Sprintf("k := k + 0/(k - %d)", step)
		return step, replay.Undefined
	},
	"undefined test": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.statement = fmt.Sprintf("if k == %d or 1/(k - %d) > 0 { skip }", step, step)
		return step, replay.Undefined
	},
	"undefined sensor": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.sensor = "and sqrt(0.9 - u) >= -1"
		tr.script.Steps[step-1].Inputs[0] = num.Frac(19, 20)
		return step, replay.Undefined
	},
	"undefined reading": func(_ *rapid.T, tr *trial, step int) (int, replay.Cause) {
		tr.sensor = "; unused = x/(u - 0.9)"
		tr.script.Steps[step-1].Inputs[0] = num.Frac(9, 10)
		return step, replay.Undefined
	},
	"length": func(_ *rapid.T, tr *trial, _ int) (int, replay.Cause) {
		n := len(tr.moments)
		tr.steps = []string{fmt.Sprintf("0..%d", n-1), fmt.Sprintf("%d..9", n+1)}[tr.IntN(2)]
		return n, replay.OtherCause
	},
}

func TestBrokenScriptsAreRefusedWhereTheyBreak(t *testing.T) {
	for name, spoil := range breakages {
		t.Run(name, func(t *testing.T) {
			check(t, func(t *rapid.T, tr *trial) {
				step, cause := spoil(t, tr, 1+tr.IntN(len(tr.moments)))
				_, fault := replay.Certify(t.Context(), parse(t, tr.text()), tr.script, replay.Options{})
				if fault == nil || !fault.Certain || fault.Step != step || fault.Cause != cause {
					t.Fatalf("got %#v, want a certain fault of cause %v at step %d\n%v\n%s", fault, cause, step, tr.script, tr.text())
				}
			})
		})
	}
}

func TestEdgeCasesAreNeverJudgedWrongly(t *testing.T) {
	const (
		decay = "state x mode M { x' = -x } steps 1 "
		orbit = "state x, y mode M { x' = y; y' = -x } steps 1 "
	)
	for text, isRun := range map[string]bool{
		// No enclosure decides these ties.
		decay + "goal { x >= exp(-1) }":                                                            true,
		decay + "goal { x > exp(-1) }":                                                             false,
		decay + "always { x >= exp(-1) } goal { true }":                                            true,
		decay + "goal { 1/(x - exp(-1)) != 0 }":                                                    false,
		orbit + "goal { x^2 + y^2 == 2 }":                                                          true,
		orbit + "goal { x^2 + y^2 != 2 }":                                                          false,
		"state x sensor { s = x >= sin(x)^2 + cos(x)^2 } mode M { x' = 0 } goal { s } steps 1":     true,
		"state x sensor { s = x >= sin(x)^2 + cos(x)^2 } mode M { x' = 0 } goal { not s } steps 1": false,
		// The solution may stay at 1, or leave it at any time.
		"state x mode M { x' = sqrt(x - 1) } goal { x > 1.1 } steps 1": true,
		// These solutions do not last.
		"state x mode M { x' = 2*x^2 } goal { true } steps 1":           false,
		"state x, y mode M { x' = -1/x; y' = x } goal { true } steps 1": false,
		"state x mode M { x' = 0*log(0.5 - t) } goal { true } steps 1":  false,
		// The invariant touches its bound, or fails for one instant.
		"state x mode M { x' = 1 - 3*t invariant { x <= 7/6 } } goal { true } steps 1": true,
		"state x mode M { x' = 1 - 3*t invariant { x < 7/6 } } goal { true } steps 1":  false,
	} {
		p := parse(t, text)
		script := replay.Script{States: slices.Repeat([]num.Num{num.Int(1)}, len(p.States)), Steps: make([]replay.Choice, 1)}
		_, fault := replay.Certify(t.Context(), p, script, replay.Options{})
		if isRun && fault != nil && fault.Certain {
			t.Errorf("%s: a run is refuted: %v", text, fault)
		}
		if !isRun && fault == nil {
			t.Errorf("%s: what is no run is accepted", text)
		}
	}
}

func TestOnlyTheLastStepOfAnAnytimeRunMayBeShort(t *testing.T) {
	p := parse(t, "state x mode M { x' = 1 } goal anytime { x == 1.25 } steps 2")
	short := num.Frac(1, 4)
	script := replay.Script{States: []num.Num{{}}, Steps: []replay.Choice{{}, {Period: &short}}}
	if _, fault := replay.Certify(t.Context(), p, script, replay.Options{}); fault != nil {
		t.Errorf("a short last step is refused: %v", fault)
	}
	slices.Reverse(script.Steps)
	if _, fault := replay.Certify(t.Context(), p, script, replay.Options{}); fault == nil || !fault.Certain || fault.Step != 1 {
		t.Errorf("a short first step gives %#v", fault)
	}
}

// execute follows a script one step at a time.
func execute(ctx context.Context, p *model.Problem, script replay.Script) (rows []replay.Row, meetsGoal bool, fault *replay.Fault) {
	e, fault := replay.Begin(ctx, p, script)
	if fault != nil {
		return nil, false, fault
	}
	for _, choice := range script.Steps {
		if fault := e.Step(ctx, choice); fault != nil {
			return rows, false, fault
		}
		rows = append(rows, e.Now())
	}
	return rows, e.Meets(p.Goal), nil
}

func TestExecutionAgreesWithCertify(t *testing.T) {
	// An execution has no length of its own, and never raises its precision.
	names := []string{
		"start", "always at the start", "input", "period", "invariant in mid-step", "undefined assignment", "undefined sensor",
	}
	check(t, func(t *rapid.T, tr *trial) {
		tr.goal = fmt.Sprintf("x > %v", threshold)
		if tr.IntN(2) == 0 {
			breakages[names[tr.IntN(len(names))]](t, tr, 1+tr.IntN(len(tr.moments)))
		}
		p := parse(t, tr.text())
		run, want := replay.Certify(t.Context(), p, tr.script, replay.Options{})
		rows, meetsGoal, got := execute(t.Context(), p, tr.script)
		if meetsGoal != (want == nil) || got != nil && *got != *want || got == nil && len(rows) != len(run.Rows) {
			t.Fatalf("the execution gives %v and %v, but the replay %v\n%s", meetsGoal, got, want, tr.text())
		}
		for k, row := range rows {
			if !reflect.DeepEqual(row, run.Rows[k]) {
				t.Fatalf("row %d is %v, but %v in the replay\n%s", k, row, run.Rows[k], tr.text())
			}
		}
	})
}
