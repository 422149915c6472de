package monitor_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"sdsynth/internal/monitor"
	"sdsynth/internal/planted"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

var (
	seed  = flag.Uint64("monitor.seed", 1, "the seed of the random formulas")
	count = flag.Int("monitor.count", 1500, "how many random formulas to try")
)

const steps = 11

// violating returns the problem of violating a formula. The plant never runs: each sample's states are simply given.
func violating(t *testing.T, declarations, formula string) *model.Problem {
	t.Helper()
	text := fmt.Appendf(nil, "state p, q, r\nplant { p' = 0 q' = 0 r' = 0 }\n%s\nrequire it { %s }", declarations, formula)
	p, err := model.Parse("test", text, model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p.Violating(p.Requirements[0])
}

// machine runs a monitor's statements.
type machine struct {
	*monitor.Monitor
	states, inputs, vars []float64
}

func (m *machine) number(e *model.Expr) float64 {
	return e.Estimate(func(x *model.Expr) float64 {
		if x.Op == model.OpReading {
			return m.number(m.Readings[x.Index].Value)
		}
		return map[model.Op][]float64{model.OpState: m.states, model.OpInput: m.inputs, model.OpVar: m.vars}[x.Op][x.Index]
	})
}

func (m *machine) holds(f *model.Expr) bool {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue
	case model.OpSensor:
		return m.holds(m.Sensors[f.Index].Value)
	case model.OpNot:
		return !m.holds(f.Args[0])
	case model.OpAnd:
		return m.holds(f.Args[0]) && m.holds(f.Args[1])
	case model.OpOr:
		return m.holds(f.Args[0]) || m.holds(f.Args[1])
	}
	return f.Op.Accepts(int(m.number(f.Args[0]) - m.number(f.Args[1])))
}

func (m *machine) run(body []model.Stmt) {
	for _, s := range body {
		switch {
		case s.Kind == model.Assign:
			m.vars[s.Index] = m.number(s.Expr)
		case m.holds(s.Expr):
			m.run(s.Then)
		default:
			m.run(s.Else)
		}
	}
}

// tooMany stands for a sample if the guesses lead to more states than the test has time for.
const tooMany = -2

// firstHit returns the first sample at which some guesses meet the goal, or -1.
func firstHit(t *testing.T, mon *monitor.Monitor, samples [][]bool) int {
	m := &machine{Monitor: mon, inputs: make([]float64, len(mon.Inputs))}
	start := make([]float64, len(mon.Vars))
	for _, part := range mon.Init.Operands(model.OpAnd) {
		if part.Op == model.OpEq {
			start[part.Args[0].Index] = part.Args[1].Value.Near()
		}
	}
	// Each state of the monitor has the latest step at which it may have been set off.
	type state struct {
		vars   []float64
		setOff int
	}
	current := []state{{start, 0}}
	for k, sample := range samples[:min(len(samples), mon.MaxSteps+1)] {
		m.states = nil
		for _, truth := range sample {
			x := -1.0
			if truth {
				x = 1
			}
			m.states = append(m.states, x)
		}
		var next []state
		seen := map[string]bool{}
		for _, s := range current {
			m.vars = s.vars
			if k >= mon.MinSteps && m.holds(mon.Goal) {
				if trigger := mon.Trigger; s.setOff > 0 && (s.setOff > trigger.LastStep || k-s.setOff > trigger.Afterwards) {
					t.Errorf("set off at step %d and met at %d, against %+v", s.setOff, k, trigger)
				}
				return k
			}
			for guesses := range 1 << len(m.inputs) {
				for i := range m.inputs {
					m.inputs[i] = float64(guesses >> i & 1)
				}
				m.vars = slices.Clone(s.vars)
				m.run(mon.Controller)
				after := state{m.vars, s.setOff}
				if mon.Trigger != nil && s.setOff == 0 && m.number(mon.Trigger.Waiting) == 0 {
					after.setOff = k + 1
				}
				if key := fmt.Sprint(after); m.holds(mon.Always) && !seen[key] {
					seen[key] = true
					next = append(next, after)
				}
			}
		}
		current = next
		if len(next) > 200 {
			return tooMany
		}
	}
	return -1
}

func randomRun(r *rand.Rand) (samples [][]bool) {
	odds := r.Float64()
	now := []bool{r.IntN(2) == 0, r.IntN(2) == 0, r.IntN(2) == 0}
	for range steps + 1 {
		samples = append(samples, now)
		now = slices.Clone(now)
		for i := range now {
			now[i] = now[i] != (r.Float64() < odds*odds)
		}
	}
	return samples
}

func traceOf(p *model.Problem, samples [][]bool) stl.Trace {
	trace := make(stl.Trace, len(p.Violates.Literals))
	for _, sample := range samples {
		trace.Add(func(i int) float64 {
			literal := p.Violates.Literals[i]
			return stl.Truth(sample[literal.Args[0].Index] == (literal.Op == model.OpGt))
		})
	}
	return trace
}

// TestMonitorsAndJudgeAgreeWithTheDefinition compares when each first sees a violation, also for the formula as it is printed.
func TestMonitorsAndJudgeAgreeWithTheDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(*seed, 0))
	kinds := map[string]int{}
	for range *count {
		formula := planted.NewTemporal(r, []string{"p > 0", "q > 0", "r > 0"}, 1+r.IntN(3), 5)
		text := formula.Text(0.5)
		declarations := fmt.Sprintf("period 0.5 steps 0..%d", steps)
		p := violating(t, declarations, text)
		_, printed, _ := strings.Cut(strings.TrimSuffix(p.Violates.String(), "}"), "{")
		again := violating(t, declarations, printed)
		m, err := monitor.New(p, true)
		isUntestable := func(m *monitor.Monitor) bool { return m == nil || len(m.Inputs) > 4 }
		monitors := slices.DeleteFunc([]*monitor.Monitor{m, monitor.Triggered(p)}, isUntestable)
		for range 6 {
			samples := randomRun(r)
			want := -1
			for n := steps; n >= 0 && formula.Violated(samples[:n+1]); n-- {
				want = n
			}
			kinds[fmt.Sprint(want >= 0, err == nil)]++
			if err != nil && want >= 0 {
				t.Fatalf("%v, but %v violates it", err, samples)
			}
			for _, q := range []*model.Problem{p, again} {
				checkJudge(t, q, samples, want)
			}
			for _, m := range monitors {
				if got := firstHit(t, m, samples); got != want && got != tooMany || !m.Exact {
					t.Fatalf("%s\non %v: the monitor says %d, want %d\n%v", text, samples, got, want, m.Problem)
				}
			}
		}
	}
	if kinds["true true"] < *count || kinds["false true"] < *count || kinds["false false"] == 0 {
		t.Errorf("too one-sided: %v", kinds)
	}
}

func checkJudge(t *testing.T, p *model.Problem, samples [][]bool, want int) {
	clock := replay.ClockOf(p, false)
	f := p.Violates.Violation
	trace := traceOf(p, samples)
	got := clock.Soonest(f, trace, 0)
	if got > steps {
		got = -1
	}
	if got != want {
		t.Fatalf("%v\non %v: the judge says %d, want %d", p.Violates, samples, got, want)
	}
	if want < 0 {
		return
	}
	trace = traceOf(p, samples[:want+1])
	for _, found := range clock.Explain(f, trace) {
		for k := found.First; k <= found.Last && found.Op == stl.Literal; k++ {
			if k > want || trace[found.Index][k] < 0 {
				t.Fatalf("%v\non %v: the finding %+v is false", p.Violates, samples, found)
			}
		}
	}
}

// The delay of the inner until gets obligations only where its guard holds, and so in several stretches.
func TestDelayUnderAnOr(t *testing.T) {
	const formula = "always[0, 2] ((r > 0 since[0, 5] p > 0) until[0, 5] (r > 0 until[4, 5] p > 0))"
	m, err := monitor.New(violating(t, "steps 0..11", formula), true)
	var samples [][]bool
	for _, digit := range "513737770021" {
		samples = append(samples, []bool{digit&4 != 0, digit&2 != 0, digit&1 != 0})
	}
	if err != nil || firstHit(t, m, samples) != -1 {
		t.Errorf("a violation is invented; %v", err)
	}
}

func TestSizeDoesNotGrowWithTheWindows(t *testing.T) {
	for _, formula := range []string{
		"always (p > 0 implies eventually[0, W] q > 0)",
		"always (p > 0 implies always[W, 2*W] q > 0)",
		"always (p > 0 implies eventually[W, 2*W] always[0, W] q > 0)",
		"always[W, 3*W] (p > 0 implies (q > 0 until[W, 2*W] r > 0))",
		"always (historically[W, 2*W] p > 0 implies (q > 0 since[0, W] r > 0))",
		"always eventually[0, W] (always[0, W] p > 0 implies always[W, 4*W] q > 0)",
		"always historically[0, W] p > 0",
	} {
		var sizes []int
		for _, window := range []int{100, 100_000} {
			m, err := monitor.New(violating(t, fmt.Sprintf("const W = %d steps 0..1000000", window), formula), true)
			if err != nil {
				t.Fatal(err)
			}
			sizes = append(sizes, len(strings.Fields(m.String())))
		}
		if sizes[0] != sizes[1] {
			t.Errorf("%s has monitors of %v words", formula, sizes)
		}
	}
}

// A delay that has more changes under way than timers must still miss no violation.
func TestOverflowIsGenerous(t *testing.T) {
	r := rand.New(rand.NewPCG(*seed, 1))
	for _, formula := range []string{
		"always (q > 0 implies once[40, 40] p > 0)",
		"always[40, 99] (q > 0 implies historically[40, 40] p > 0)",
		"eventually[0, 50] (q > 0 and always[40, 40] p > 0)",
	} {
		p := violating(t, "steps 0..99", formula)
		m, err := monitor.New(p, true)
		if err != nil || m.Exact {
			t.Fatalf("%s: %v", formula, err)
		}
		missed, invented := 0, 0
		for range 40 {
			var samples [][]bool
			for k := range 100 {
				samples = append(samples, []bool{k%2 == 0, k%2 == 0 && k >= 40 || r.IntN(150) == 0, false})
				if strings.HasPrefix(formula, "eventually") {
					samples[k][1] = k%2 == 1 != (r.IntN(50) == 0)
				}
			}
			violated := replay.ClockOf(p, false).Value(p.Violates.Violation, traceOf(p, samples), 99) > 0
			hit := firstHit(t, m, samples) >= 0
			if violated && !hit {
				missed++
			} else if hit && !violated {
				invented++
			}
		}
		if missed > 0 || invented == 0 {
			t.Errorf("%s: %d violations are missed, and %d invented", formula, missed, invented)
		}
	}
}
