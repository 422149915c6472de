package loop

import (
	"fmt"
	"math"
	"testing"

	"sdsynth/internal/effort"
	"sdsynth/ode/internal/plant"
)

// In each of these, the term peaks well inside the first period. All start at x = 0 and y = 1, or in a small box there.
var humps = []struct {
	name, text, term string
	affine           bool
}{
	{"ball", `period 1  mode M { x' = y  y' = -2.7 }`, "x", true},
	{"rotation, seen aslant", `period 1  mode M { x' = 2*y  y' = -2*x }`, "x + 0.6*y", true},
	{"a whole turn", `period 1  mode M { x' = 2*pi*y  y' = -2*pi*x }`, "x - 0.3*y", true},
	{"stiff spike", `period 1  mode M { x' = 300*(y - x)  y' = -170*y }`, "x", true},
	{"held input", `var u  input n in [0, 0.01]  period 1  sensor { seen = y + n }  controller { u := seen }
		mode M { x' = y + n  y' = -2.7*u }`, "x", true},
	{"pendulum", `period 1  mode M { x' = 2*y  y' = -3*sin(x) }`, "x + 0.3*y", false},
	{"curved goal", `period 1  mode M { x' = y^2  y' = -1.5*y }`, "x*y", false},
	{"time", `period 1  mode M { x' = y*cos(4.1*t)  y' = 0 }`, "x", false},
	{"kink", `period 1  mode M { x' = y  y' = -2 - 3*max(x - 0.1, 0) }`, "x", false},
	{"stiff and curved", `period 1  mode M { x' = 50*(y^2 - x)  y' = -3*y }`, "x", false},
	{"varying period, past the shortest", `period in [0.1, 1]  mode M { x' = y  y' = -2.7 }`, "x", false},
	{"varying period, before the shortest", `period in [0.8, 1]  mode M { x' = 2*y  y' = -3*sin(x) }`, "x + 0.3*y", false},
}

// peak returns the greatest value that simulation finds of the goal's left side, in the first period.
func peak(l *Plant) float64 {
	r := seeded(1)
	most := math.Inf(-1)
	for _, s := range r.onRim(l, l.Space(), 12) {
		s.substeps = 2000
		s.visit = func() { most = max(most, s.value(l.Source.Goal.Args[0])) }
		s.step(r, 1)
	}
	return most
}

// linearised keeps the next few steps from trying polynomials.
func linearised(l *Plant) *Plant {
	l.open[0].steps = 1
	return l
}

func rejects(l *Plant) bool {
	l.Image(l.Space(), &plant.Action{})
	return l.open[0].rejected
}

func TestAGoalBetweenSamplesRejectsTheCellJustIfItIsNear(t *testing.T) {
	// The cheapest tactic linearises in long substeps.
	margins := map[int]float64{0: 0.1, len(effort.Tactics) - 1: 0.01}
	for _, c := range humps {
		t.Run(c.name, func(t *testing.T) {
			for _, radius := range []float64{0, 0.005} {
				start := map[string]span{"x": within(radius), "y": point(1).Add(within(radius))}
				with := func(goal string, level int) *Plant {
					return open(t, fmt.Sprintf("state x, y  %s  goal anytime { %s %s }  steps 1..9", c.text, c.term, goal), start, level)
				}
				top := peak(with(">= 0", 0))
				for level, margin := range margins {
					for goal, want := range map[string]bool{
						fmt.Sprint(">= ", top-1e-6): true, fmt.Sprint("== ", top-0.02): true, fmt.Sprint(">= ", top+margin): false,
					} {
						if got := rejects(with(goal, level)); got != want {
							t.Errorf("radius %v, tactic %d, goal %s: rejected is %v", radius, level, goal, got)
						}
						if !c.affine && rejects(linearised(with(goal, level))) != want {
							t.Errorf("radius %v, tactic %d, goal %s, linearised: rejected is %v", radius, level, goal, !want)
						}
					}
				}
			}
		})
	}
}

// The box round a diagonal path meets these goals, and its ends miss them, so only the chord can tell.
func TestAChordHoldsItsMiddleAndNotTheCornersOfItsBox(t *testing.T) {
	for _, flow := range []string{"x' = 1  y' = 1", "x' = 1 + x - y^2  y' = 1 + y - x^2"} {
		for goal, want := range map[string]bool{
			"x - y > 0.1": false, "x + y == 0.13": true, "x + y == 1.9": true, "x == 0.7 and y < 0.701": true,
		} {
			text := fmt.Sprintf("state x, y  mode M { %s }  goal anytime { %s }  steps 1..9", flow, goal)
			if got := [2]bool{rejects(open(t, text, nil, 0)), rejects(linearised(open(t, text, nil, 0)))}; got != [2]bool{want, want} {
				t.Errorf("%s, goal %s: rejected is %v", flow, goal, got)
			}
		}
	}
}

func TestOnlyAStepThatMayBeTheLastIsWatched(t *testing.T) {
	for steps, want := range map[string]bool{"0..3": true, "1..3": true, "2..3": true, "3": false} {
		l := open(t, "state x  mode M { x' = 1 }  goal anytime { x == 1.3 }  steps "+steps, nil, 0)
		x := l.Space()
		for range 3 {
			x = l.Image(x, &plant.Action{})
		}
		if l.open[0].rejected != want {
			t.Errorf("steps %s: rejected is %v", steps, !want)
		}
	}
}
