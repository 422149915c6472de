package fwd_test

import (
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"sdsynth/fwd"
	"sdsynth/internal/effort"
	"sdsynth/internal/lower"
	"sdsynth/internal/planted"
	"sdsynth/model"
	"sdsynth/smt"
)

var (
	plantedSeed   = flag.Uint64("planted.seed", 1, "the seed of the planted problems")
	plantedCount  = flag.Int("planted.count", 75, "how many planted problems to refine")
	plantedFrom   = flag.Int("planted.from", 0, "the index of the first planted problem")
	plantedFamily = flag.String("planted.family", "all", "the planted problems' family: all, language or loops")
	plantedWork   = flag.Int("planted.work", 2_000_000, "the budget for a planted problem; a loop gets ten times that")
)

// outcome has neither a proof nor an error if the budget has run out.
type outcome struct {
	proof *fwd.Sequence
	err   error
	work  int
	safe  int // steps, from step 0 on, at which all runs are said to miss the goal
	// outlines has the proof's boxes, step by step.
	outlines string
}

func refine(t *testing.T, text string, budget int) (o outcome) {
	t.Helper()
	defer func() {
		if cause := recover(); cause != nil {
			t.Fatalf("panic: %v\n%s\n%s", cause, debug.Stack(), text)
		}
	}()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	z := smt.New(t.Context())
	defer z.Close()
	system, err := fwd.NewSystem(t.Context(), z, p, lower.Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	cells := system.Cells(t.Context(), z)
	o.proof, o.err = cells.Refine(t.Context(), budget)
	o.work = cells.Work()
	o.safe = cells.Safe()
	for k := 0; o.proof != nil && k <= p.MaxSteps; k++ {
		for _, pair := range o.proof.At(k) {
			o.outlines += fmt.Sprintln(k, pair.Set.Boxes())
		}
	}
	return o
}

// TestPlanted refines problems that are built round a run, so none has a proof.
func TestPlanted(t *testing.T) {
	counts := map[string]int{}
	for index := *plantedFrom; index < *plantedFrom+*plantedCount; index++ {
		problem, err := planted.Generate(planted.Family(*plantedFamily), *plantedSeed, index)
		if err != nil {
			t.Fatal(err)
		}
		budget := *plantedWork
		if problem.Family == planted.Loops {
			budget *= 10
		}
		o := refine(t, problem.Text, budget)
		if o.proof != nil || o.safe > len(problem.Run.Steps) {
			t.Errorf("%d steps are said to be safe, but the planted run is %v\n"+
				"repeat with -planted.family=%s -planted.seed=%d -planted.from=%d -planted.count=1 -planted.work=%d\n# %s\n%s",
				o.safe, problem.Run, problem.Family, *plantedSeed, index, *plantedWork, strings.Join(problem.Features, ", "), problem.Text)
		}
		ending := "out of work"
		if o.err != nil {
			ending = o.err.Error()
		}
		counts[fmt.Sprintf("%s: %s", problem.Family, ending)]++
	}
	t.Log(counts)
}

const ampleWork = 1_000_000_000

// Each loop ends in a threshold. No run passes the safe one, and some run passes the other.
var provable = []struct{ name, text, safe, reached string }{
	{"a saturated loop", `
		state x  var u  input noise in [-0.1, 0.1]  period 0.5
		sensor { y = x + noise }  controller { u := max(-1, min(-y, 1)) }
		mode M { x' = u }
		init { x in [2, 3] }  steps 20  goal { x > %s }`, "0.15", "0.099"},
	// x tends to sin(6k)/4, but on the whole range of k the product is only known to within 1/2.
	{"a parameter to bisect", `
		state x, k
		mode M { x' = sin(3*k)*cos(3*k)/2 - x  k' = 0 }
		init { x == 0 and k in [0, 2] }  steps 10  goal { x > %s }`, "0.251", "0.2499"},
	{"a later tactic", relay, "0.5", "0.05"},
	// Without always, u is not live, and has no bound before the first step.
	{"a later tactic, for an output that is not live", strings.Replace(relay, "always { u < 5 }", "", 1), "0.5", "0.05"},
	// At every sample x is 0, and in between it rises to 1/4.
	{"an anytime goal", `
		state x  input w in [0.9, 1]
		mode M { x' = w*(1 - 2*t) }
		init { x == 0 }  steps 1..3  goal anytime { x > %s }`, "0.3", "0.249"},
	// The fractions grow too long to stay exact.
	{"a variable that ceases to be exact", `
		state x  var c
		controller { c := c*c/3 + 0.5 }
		mode M { x' = c - x }
		init { x == 0 and c == 0 }  steps 20  goal { x > %s }`, "0.634", "0.6339"},
	// The counter has 2^k values after k steps.
	{"a counter with too many values", `
		state x  var c  input w in [-1, 1]
		sensor { heads = w > 0 }  controller { if heads { c := 2*c + 1 } else { c := 2*c } }
		mode M { x' = c/2^30 }
		init { x == 0 and c == 0 }  steps 30  goal { x > %s }`, "2.1", "1.99"},
}

// relay has x on either side of a gap, which a single piece would fill.
const relay = `
	state x  var u  input w in [-1, 1]
	sensor { side = w  y = x }
	controller { if side > 0 { u := 1 - y } else { u := -1 - y } }
	mode M { x' = u }
	init { x == 1 and u == 0 }  always { u < 5 }  steps 1..5  goal { 1.1 - abs(x) > %s }`

func TestRefineProvesSafeLoopsOnly(t *testing.T) {
	for _, c := range provable {
		t.Run(c.name, func(t *testing.T) {
			safe := refine(t, fmt.Sprintf(c.text, c.safe), ampleWork)
			if safe.proof == nil {
				t.Fatalf("no proof after %d units of work: %v", safe.work, safe.err)
			}
			if o := refine(t, fmt.Sprintf(c.text, c.reached), 2*safe.work+1_000_000); o.proof != nil {
				t.Errorf("a proof, though a run passes %s:\n%s", c.reached, o.outlines)
			}
		})
	}
}

func TestTheRelayNeedsALaterTactic(t *testing.T) {
	all := effort.Tactics
	t.Cleanup(func() { effort.Tactics = all })
	effort.Tactics = all[:1]
	if o := refine(t, fmt.Sprintf(relay, "0.5"), ampleWork); o.err == nil {
		t.Error("the first tactic is not given up, so the relay does not test the change to another")
	}
}

// Each run is in a small part of the start, which must not be lost between cells.
func TestRefineLosesNoPartOfTheStart(t *testing.T) {
	for _, at := range []string{"0", "0.13", "0.5", "0.501", "0.77", "1"} {
		text := `state x, k  mode M { x' = (k - ` + at + `)^2 * exp(k)  k' = 0 }
			init { x == 0 and k in [0, 1] }  steps 2  goal { x < 1e-12 }`
		if o := refine(t, text, 2_000_000); o.proof != nil {
			t.Errorf("a proof, though k = %s meets the goal", at)
		}
	}
}

// From x = 1, the goal is first met at step 6. Steps 0 to 5 are safe.
func TestRefineCountsTheSafeSteps(t *testing.T) {
	const text = "state x  mode M { x' = 1 + sin(x)/100 }  init { x in [0, 1] }  steps 0..20  goal { x > 6.5 }"
	if o := refine(t, text, ampleWork); o.proof != nil || o.safe != 6 {
		t.Errorf("proved is %v, and %d steps are said to be safe", o.proof != nil, o.safe)
	}
}

func TestRefineSaysWhenItNeverCanProve(t *testing.T) {
	for _, c := range []struct{ name, init, want string }{
		{"an unbounded start", "x <= -5", "no bound"},
		{"a single start that meets the goal", "x == 0", "single start"},
		{"a range of starts that meet the goal", "x in [0, 1]", "single start"},
	} {
		o := refine(t, "state x  mode M { x' = 1 }  init { "+c.init+" }  steps 3  goal { x > 2 }", ampleWork)
		if o.proof != nil || o.err == nil || !strings.Contains(o.err.Error(), c.want) {
			t.Errorf("%s: proved is %v, and the error is %v", c.name, o.proof != nil, o.err)
		}
	}
}

// Both have enough pieces, and dear enough ones, for several cores. The second joins pieces by the names of their generators.
var crowded = []string{`
	state a, w, m, k  var u  input noise in [-0.01, 0.01]  period 0.2
	sensor { y = a + w + noise }  controller { u := max(-1, min(-2*y, 1)) }
	mode M { a' = w  w' = (u - w)/m - k*sin(a)  m' = 0  k' = 0 }
	init { a in [0.5, 1.5] and w == 0 and m in [0.3, 2] and k in [0.5, 3] }
	steps 25  goal { abs(a) > 0.1 }`, `
	state x, y, k  var on, timer  input noise in [-0.2, 0.2]  period 0.1
	sensor { low = x + noise < 1 }
	controller {
		if timer > 0 { timer := timer - 1 }
		else if low and on == 0 { on := 1  timer := 12 }
		else if not low and on == 1 { on := 0  timer := 11 }
	}
	mode M { x' = y - k*x*sqrt(1 + x*x) + sin(y)/10  y' = 3*(3*on - y)  k' = 0 }
	init { x in [0.8, 1.2] and y in [1, 2] and k in [0.8, 1.2] and on == 0 and timer == 0 }
	steps 70  goal { x > 2.2 }`,
}

func TestRefineDoesNotDependOnTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, text := range crowded {
		runtime.GOMAXPROCS(1)
		one := refine(t, text, ampleWork)
		if one.proof == nil {
			t.Fatalf("no proof after %d units of work: %v", one.work, one.err)
		}
		runtime.GOMAXPROCS(4)
		four := refine(t, text, ampleWork)
		if one.work != four.work {
			t.Errorf("the work is %d on one core, and %d on four", one.work, four.work)
		}
		if one.outlines != four.outlines {
			t.Errorf("the proof on one core is\n%s\nand on four\n%s", one.outlines, four.outlines)
		}
	}
}
