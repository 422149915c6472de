package synth_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"sdsynth/model"
	"sdsynth/synth"
)

func TestBracketsHoldTheOptimum(t *testing.T) {
	noisy := strings.Replace(lag, "input n in [-0.1, 0.1]", "param size in [0, 1] input n in [-size, size]", 1)
	leastNoise := 0.8/(1-math.Pow(0.8, 20)) - 0.5
	for _, c := range []struct {
		text, objective string
		aim             synth.Aim
		options         synth.Options
		want            float64
	}{
		{lag + "horizon 2", "x", synth.Aim{}, synth.Options{}, lagPeak(20)},
		{lag + "horizon 0.4", "x", synth.Aim{}, synth.Options{NoSimulation: true}, lagPeak(4)},
		{lag + "horizon 2", "x - 3", synth.Aim{Minimize: true, Gap: 1e-4, Absolute: true}, synth.Options{}, -3 - lagPeak(20)/6},
		{lag + "horizon 2", "x - 3", synth.Aim{Gap: 0.001}, synth.Options{}, lagPeak(20) - 3},
		{lag + "steps 1..", "x", synth.Aim{}, synth.Options{}, 0.6},
		{lag + "horizon 2 goal { x <= 0.25 }", "if x > 0 then 2 * x else 0", synth.Aim{}, synth.Options{}, 0.5},
		{lag + "horizon 2", "abs(x)", synth.Aim{Minimize: true}, synth.Options{}, 0},
		{noisy + "horizon 2 goal { x >= 0.8 }", "size", synth.Aim{Minimize: true, Gap: 0.05}, synth.Options{}, leastNoise},
		{noisy + "horizon 2 require r { always x < 0.8 }", "size", synth.Aim{Minimize: true, Gap: 0.05}, synth.Options{}, leastNoise},
	} {
		p := parse(t, c.text, model.Overrides{Objective: c.objective})
		if p.Requirements != nil {
			p = p.Violating(p.Requirements[0])
		}
		result, err := synth.Optimise(within(t, time.Minute), p, c.aim, c.options)
		if err != nil || result.Objective == nil {
			t.Fatalf("%s: %+v, %v", c.objective, result, err)
		}
		lo := result.Objective.Reached
		hi := result.Objective.Bound
		gap := 0.01 * math.Abs(c.want)
		if c.aim.Minimize {
			lo, hi = hi, lo
		}
		if c.aim.Absolute {
			gap = c.aim.Gap
		} else if c.aim.Gap > 0 {
			gap = c.aim.Gap * math.Abs(c.want)
		}
		if !(lo <= c.want+1e-12 && c.want-1e-12 <= hi && hi-lo <= gap) {
			t.Errorf("%s of%s: [%v, %v], want %v within %v. %s", c.objective, c.text, lo, hi, c.want, gap, result.Reason)
		}
	}
}

func TestObjectiveWithoutBound(t *testing.T) {
	p := parse(t, "state x plant { x' = 0 } steps 1", model.Overrides{Objective: "x"})
	result, err := synth.Optimise(within(t, time.Minute), p, synth.Aim{}, synth.Options{})
	if err != nil || !math.IsInf(result.Objective.Bound, 1) || !strings.Contains(result.Reason, "seems to have no bound") {
		t.Errorf("%+v, %v", result, err)
	}
}
