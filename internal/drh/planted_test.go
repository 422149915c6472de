package drh

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/synth"
)

type plane [2]float64

// law is a mode's ODE, as text and as code.
type law struct {
	x, y  string
	rates func(x, y float64) plane
}

var laws = []law{
	{"y", "-2", func(_, y float64) plane { return plane{y, -2} }},
	{"y", "-x - y/4", func(x, y float64) plane { return plane{y, -x - y/4} }},
	{"1 - x/2", "x - y", func(x, y float64) plane { return plane{1 - x/2, x - y} }},
	{"y", "-sin(x)", func(x, y float64) plane { return plane{y, -math.Sin(x)} }},
	{"-1 - y*y/4", "cos(x)", func(x, y float64) plane { return plane{-1 - y*y/4, math.Cos(x)} }},
	{"2", "-y*x*x/8", func(x, y float64) plane { return plane{2, -y * x * x / 8} }},
}

// after integrates by Runge-Kutta.
func (l law) after(at plane, time float64) plane {
	const steps = 200
	h := time / steps
	for range steps {
		var slope, move plane
		for stage, ahead := range [...]float64{0, 0.5, 0.5, 1} {
			slope = l.rates(at[0]+ahead*h*slope[0], at[1]+ahead*h*slope[1])
			weight := h * [...]float64{1, 2, 2, 1}[stage] / 6
			move = plane{move[0] + weight*slope[0], move[1] + weight*slope[1]}
		}
		at = plane{at[0] + move[0], at[1] + move[1]}
	}
	return at
}

// leg is a flow that ends where x is at a level. The jump then multiplies y by a factor.
type leg struct {
	law
	level, factor float64
}

// plant adds a leg, whose level the flow crosses clearly within 0.05 of some time. It returns the state at the crossing.
func plant(r dice, from plane) (leg, plane) {
	for {
		l := leg{law: laws[r.IntN(len(laws))], factor: []float64{1, 1, -0.75, 0.5}[r.IntN(4)]}
		lo := 0.2 + r.Float64()
		hi := lo + 0.1
		first, last := l.after(from, lo)[0], l.after(from, hi)[0]
		l.level = math.Round(50*(first+last)) / 100
		if math.Abs(first-last) < 0.03 {
			continue
		}
		for range 40 {
			if mid := (lo + hi) / 2; (l.after(from, mid)[0] < l.level) == (first < last) {
				lo = mid
			} else {
				hi = mid
			}
		}
		return l, l.after(from, lo)
	}
}

// plantedAutomaton is built round a run with one flow in each mode, so it has a run with that many flows.
// Other jumps lead back to mode 1.
func plantedAutomaton(r dice) (text string, legs []leg, goalY float64) {
	at := plane{float64(r.IntN(9)-4) / 4, float64(r.IntN(9)-4) / 4}
	startY := r.pick(fmt.Sprintf("(y = %g)", at[1]), fmt.Sprintf("(y >= %g) (y <= %g)", at[1]-0.25, at[1]+0.125))
	start := fmt.Sprintf("init: @1 (and (x = %g) %s);\n", at[0], startY)
	text = "[-50, 50] x; [-50, 50] y; [0, 1.5] time;\n"
	for m, flows := 1, 1+r.IntN(4); m <= flows; m++ {
		l, end := plant(r, at)
		lowest := math.Inf(1)
		for time := 0.0; time < 1.35; time += 0.05 {
			lowest = min(lowest, l.after(at, time)[1])
		}
		invariant := r.pick("", fmt.Sprintf("(y >= %.2f);", lowest-0.05))
		text += fmt.Sprintf("{ mode %d; invt: %s flow: d/dt[x] = %s; d/dt[y] = %s; jump:\n", m, invariant, l.x, l.y)
		if m < flows {
			guard := fmt.Sprintf(r.pick("(x = %g)", "(or (x = %g) (y > 40))"), l.level)
			text += fmt.Sprintf("  %s ==> @%d (and (x' = x) (y' = %g * y));\n", guard, m+1, l.factor)
		}
		text += r.pick("", "", "  true ==> @1 (y' = y + 1);\n", "  (y <= 0) ==> @1 (x' = x);\n") + "}\n"
		legs = append(legs, l)
		at = plane{end[0], l.factor * end[1]}
		goalY = end[1]
	}
	goal := fmt.Sprintf("goal: @%d (and (x = %g) (y >= %.4f) (y <= %.4f));", len(legs), legs[len(legs)-1].level, goalY-0.01, goalY+0.01)
	return text + start + goal, legs, goalY
}

// checkWitness follows a witness by Runge-Kutta. No run with so few jumps can take one that leads back.
func checkWitness(t *testing.T, w *synth.Witness, legs []leg, goalY float64) {
	t.Helper()
	var at plane
	at[0], _ = w.Start().Values["x"].Float64()
	at[1], _ = w.Start().Values["y"].Float64()
	for k, l := range legs {
		time, _ := w.Step(k).Period.Float64()
		at = l.after(at, time)
		if math.Abs(at[0]-l.level) > 1e-6 || time < 0 || time > 1.5 {
			t.Errorf("flow %d lasts %v and ends at %v, not at x = %v", k, time, at, l.level)
		}
		if k == len(legs)-1 && math.Abs(at[1]-goalY) > 0.0101 {
			t.Errorf("the run ends at %v, not near y = %v", at, goalY)
		}
		at[1] *= l.factor
	}
}

// checkMovedRoot moves the interval of a witness's last root off that root.
func checkMovedRoot(t *testing.T, w *synth.Witness) {
	t.Helper()
	run := (*replay.Sealed)(w).Open()
	if len(run.Roots) == 0 {
		return
	}
	root := &run.Roots[len(run.Roots)-1]
	shift := root.Hi.Sub(root.Lo).Mul(num.Int(2))
	root.Lo, root.Hi = root.Lo.Add(shift), root.Hi.Add(shift)
	*run.Place(*root) = num.Mid(root.Lo, root.Hi)
	if _, fault := replay.Certify(t.Context(), run.Problem, run.Script, replay.Options{}); fault == nil {
		t.Errorf("replay accepts %+v, which holds no root", *root)
	}
}

func TestPlantedRunsAreNeverRuledOut(t *testing.T) {
	verdicts := map[synth.Verdict]int{}
	for seed := range uint64(*automata) {
		text, legs, goalY := plantedAutomaton(dice{rand.New(rand.NewPCG(seed, 2))})
		p, err := load(text, fmt.Sprint("k=", len(legs)-1))
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		for _, options := range []synth.Options{{}, {NoSimulation: true}} {
			limit := 3 * time.Second
			if options.NoSimulation {
				limit /= 10 // this is only to see that no proof was hidden by a run
			} else if verdicts[synth.Sat] == 0 {
				limit *= 5 // so that a busy machine too sees a witness
			}
			ctx, cancel := context.WithTimeout(t.Context(), limit)
			result, err := synth.Solve(ctx, p, options)
			cancel()
			if err != nil || result.Verdict == synth.Unsat || strings.Contains(result.Reason, "fault in sdsynth") {
				t.Fatalf("seed %d: %+v, %v for\n%s", seed, result, err, text)
			}
			if result.Verdict == synth.Sat {
				checkWitness(t, result.Witness, legs, goalY)
				checkMovedRoot(t, result.Witness)
			}
			if !options.NoSimulation {
				verdicts[result.Verdict]++
			}
		}
	}
	t.Log(verdicts)
	if verdicts[synth.Sat] == 0 {
		t.Error("no witness was ever tested")
	}
}
