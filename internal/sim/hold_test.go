package sim_test

import (
	"testing"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
)

func parse(t *testing.T, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse(t.Name(), []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// firstRun returns the first proposal that passes replay, for a problem that starts at 0 and has no variables.
func firstRun(t *testing.T, text string, work int) *replay.Run {
	t.Helper()
	source := parse(t, text)
	p := lower.New(source, lower.Options{})
	seed := &sim.Seed{States: make([]num.Num, len(p.States))}
	for range p.States {
		seed.StateRanges = append(seed.StateRanges, num.Closed(num.Num{}, num.Num{}))
	}
	explorer := sim.NewExplorer(sim.New(p), []*sim.Seed{seed}, 1)
	for plan := range explorer.Proposals(t.Context(), work) {
		script := explorer.Script(plan)
		script.States = script.States[:len(source.States)]
		script.Sensors = make([]bool, len(source.Sensors))
		if run, fault := replay.Certify(t.Context(), source, script, replay.Options{}); fault == nil {
			return run
		}
	}
	return nil
}

// Only the vote's outer runs reach the goal, and in those both noises are at the same end.
func TestATiedVoteIsDrawnApart(t *testing.T) {
	const text = `state x, y
input n1, n2 in [-1, 1]
sensor { first = x + n1 >= x + n2 }
controller { if first { mode := A } else { mode := B } }
mode A { x' = n2 - sin(x)  y' = n1 + n2 }
mode B { x' = n1 - sin(x)  y' = n1 + n2 }
init { x == 0 and y == 0 }
goal { y >= 119.9 }
steps 60`
	if firstRun(t, text, 20_000) == nil {
		t.Error("no proposal passed replay")
	}
}

func TestNearestRunIsInTheGoalsUnits(t *testing.T) {
	source := parse(t, "state x = 0\ninput u in [-1, 1]\nplant { x' = u }\ngoal { 400 * x >= 4550 }\nsteps 1..10")
	seed := &sim.Seed{States: []num.Num{{}}, StateRanges: []num.Span{num.Closed(num.Num{}, num.Num{})}}
	explorer := sim.NewExplorer(sim.New(lower.New(source, lower.Options{})), []*sim.Seed{seed}, 1)
	for range explorer.Proposals(t.Context(), 20_000) {
		t.Fatal("the goal is out of reach")
	}
	if plan, margin := explorer.Nearest(); plan.Len() != 10 || margin < -551 || margin > -549 {
		t.Errorf("the nearest run has %d steps, and a margin of %v", plan.Len(), margin)
	}
}
