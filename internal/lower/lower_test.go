package lower_test

import (
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/lower"
	"sdsynth/model"
)

// junk stands in the places whose values are said not to matter.
var junk = big.NewRat(1000, 7)

// image returns the lowered form of a state of the source, with every coordinate.
func image(p *lower.Problem, source *machine) *machine {
	m := source.clone()
	m.states = append(m.states, make([]*big.Rat, p.Coordinates-len(m.states))...)
	m.vars = slices.Repeat([]*big.Rat{new(big.Rat)}, len(p.Vars))
	m.sensors = append(m.sensors, make([]bool, len(p.Sensors)-len(m.sensors))...)
	for v, x := range source.vars {
		if home := p.Home(v); home.Op == model.OpVar {
			m.vars[home.Index] = x
		} else {
			m.states[home.Index] = x
		}
	}
	return m
}

// between returns the image without what does not carry over from step to step.
func between(p *lower.Problem, source *machine) *machine {
	m := image(p, source)
	for i := p.Kept; i < p.Coordinates; i++ {
		m.states[i] = junk
	}
	return m
}

func (m *machine) runProgram(program []lower.Stmt) {
	for _, s := range program {
		switch s.Kind {
		case lower.Discrete:
			m.run([]model.Stmt{s.Plain})
		case lower.Hold:
			m.states[s.Index] = m.value(s.Expr)
		case lower.Decide:
			m.sensors[s.Sensor.Index] = m.test(s.Expr)
		case lower.Branch:
			if m.test(s.Expr) {
				m.runProgram(s.Then)
			} else {
				m.runProgram(s.Else)
			}
		}
	}
}

// outcomes takes a step as the solver does: under each list of sensor values
// that the guards allow, it runs the discrete controller and sets what is held.
func outcomes(t *rapid.T, p *lower.Problem, before *machine, sensors []bool) []*machine {
	trace, err := p.Trace(sensors)
	if err != nil {
		t.Fatal(err)
	}
	if !before.within(trace.Guard) {
		return nil
	}
	if len(sensors) < len(p.Sensors) {
		var all []*machine
		for _, value := range []bool{false, true} {
			if value && trace.Next != nil && trace.Next.Op == model.OpFalse {
				continue
			}
			found := outcomes(t, p, before, append(slices.Clip(sensors), value))
			if len(found) > 0 && trace.Next != nil && before.meets(trace.Next) != value {
				t.Fatalf("after %v the guard allows %v, but the test is %v\n%v", sensors, value, trace.Next, p.Source)
			}
			all = append(all, found...)
		}
		return all
	}
	after := before.clone()
	after.sensors = sensors
	after.run(p.Controller)
	if after.stopped {
		return nil
	}
	for i, e := range trace.Held {
		if e != nil {
			after.states[i] = before.value(e)
		}
	}
	return []*machine{after}
}

// mustAgree compares all that the plant or a later step can see.
func mustAgree(t *rapid.T, p *lower.Problem, what string, got, source *machine) {
	t.Helper()
	want := image(p, source)
	n := len(p.States)
	if got.mode != want.mode || !equal(got.vars, want.vars) || !equal(got.states[:n], want.states[:n]) {
		t.Fatalf("%s gives %v, want %v\n%v", what, got, want, p.Source)
	}
}

// mustJudgeAlike compares a condition of the source with its lowered form.
func mustJudgeAlike(t *rapid.T, p *lower.Problem, source *machine, f, lowered *model.Expr) {
	t.Helper()
	if want := source.meets(f); between(p, source).meets(lowered) != want {
		t.Fatalf("at %v, %v is %v, but not so %v\n%v", source, f, want, lowered, p.Source)
	}
}

// mustStepAlike takes the source one step on.
func mustStepAlike(t *rapid.T, p *lower.Problem, source *machine) {
	before := between(p, source)
	source.sense(p.Source)
	source.run(p.Source.Controller)

	whole := before.clone()
	whole.sense(p.Source)
	whole.runProgram(p.Program)
	found := outcomes(t, p, before, nil)
	if whole.stopped != source.stopped || source.stopped && len(found) > 0 {
		t.Fatalf("from %v, the source gives %v, the program %v, and there are %d outcomes\n%v", before, source, whole, len(found), p.Source)
	}
	if source.stopped {
		return
	}
	mustAgree(t, p, "the program", whole, source)
	// The only choice is whether to cut the step short.
	count := 1
	if p.Source.Anytime {
		count = 2
	}
	if len(found) != count || !slices.Equal(found[0].sensors, whole.sensors) {
		t.Fatalf("from %v, the sensors are %v, but the outcomes are %v\n%v", before, whole.sensors, found, p.Source)
	}
	mustAgree(t, p, "the trace", found[0], source)
	mustJudgeAlike(t, p, source, p.Source.Modes[source.mode].Invariant, p.Modes[source.mode].Invariant)

	source.move(p.Source)
	for _, m := range found {
		m.move(p.Problem)
	}
	mustAgree(t, p, "the flow", found[0], source)
	if p.Source.Anytime {
		mustEndAtTheCut(t, p, source, found[0], found[1])
	}
}

func mustEndAtTheCut(t *rapid.T, p *lower.Problem, source, full, cut *machine) {
	want := source.meets(p.Source.Goal) && source.meets(p.Source.Always)
	switch {
	case !cut.sensors[p.Cut] || full.meets(p.Goal):
		t.Fatalf("a step that is not cut short can meet the goal\n%v", p.Source)
	case (cut.meets(p.Goal) && cut.meets(p.Always)) != want:
		t.Fatalf("whether %v ends a run is %v, but not so for %v\n%v", source, want, cut, p.Source)
	case want && !cut.meets(p.Target):
		t.Fatalf("%v meets the goal, but not the target %v\n%v", source, p.Target, p.Source)
	case len(outcomes(t, p, cut, nil)) > 0:
		t.Fatalf("a step follows the one that was cut short\n%v", p.Source)
	}
}

func TestLoweringKeepsEveryExecutionAndAddsNone(t *testing.T) {
	seen := map[string]int{}
	count := func(what string, happened bool) {
		if happened {
			seen[what]++
		} else {
			seen["no "+what]++
		}
	}
	check(t, func(t *rapid.T, a author, problem *model.Problem) {
		observed, err := problem.ParseFormula("observed", a.pick("true", "true", "g > 0", "h < x"))
		if err != nil {
			t.Fatal(err)
		}
		p := lower.New(problem, lower.Options{Observed: []*model.Expr{observed}, JoinMixed: a.IntN(2) == 0})
		source := a.start(problem)
		for range 3 {
			mustJudgeAlike(t, p, source, problem.Always, p.Always)
			mustJudgeAlike(t, p, source, observed, p.Rename(observed))
			if !problem.Anytime {
				mustJudgeAlike(t, p, source, problem.Goal, p.Goal)
			}
			source.inputs = a.numbers(1)
			mustStepAlike(t, p, source)
			if source.stopped {
				break
			}
		}
		count("undefined value", source.stopped)
		count("discrete variable", len(p.Vars) > 1)
		count("carried variable", p.Kept > len(problem.States))
		count("held variable", len(p.States) > p.Kept)
		count("scratch variable", p.Coordinates > len(p.States))
		count("reset", problem.Resets)
	})
	if len(seen) < 12 {
		t.Errorf("some kind of problem never occurs: %v", seen)
	}
}

func TestInitIsSplitWithoutLoss(t *testing.T) {
	check(t, func(t *rapid.T, a author, problem *model.Problem) {
		p := lower.New(problem, lower.Options{JoinMixed: a.IntN(2) == 0})
		for range 8 {
			source := a.start(problem)
			start := between(p, source)
			want := source.meets(problem.Init)
			if (start.meets(p.Init) && source.meets(p.Aside)) != want {
				t.Fatalf("at %v, init is %v, but not so %v with %v\n%v", source, want, p.Init, p.Aside, problem)
			}
			if problem.Anytime && want {
				// A run of no steps starts as if it had been cut short.
				start.vars[p.Last] = big.NewRat(1, 1)
				if start.meets(p.Init) != (problem.MinSteps == 0) {
					t.Fatalf("%v is wrong about runs of no steps\n%v", p.Init, problem)
				}
			}
		}
	})
}

func TestJoinMixedMovesAVariableThatIsComparedWithAState(t *testing.T) {
	problem := parse(t, "state x var m, n controller { m := m + 1; n := n + 1 } mode A { x' = 1 } goal { x < m and n > 2 } steps 3")
	for join, want := range map[bool][]string{false: {"x"}, true: {"x", "m"}} {
		if got := lower.New(problem, lower.Options{JoinMixed: join}).States; !slices.Equal(got, want) {
			t.Errorf("with JoinMixed %v the states are %v, want %v", join, got, want)
		}
	}
}
