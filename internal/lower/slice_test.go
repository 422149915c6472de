package lower_test

import (
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/lower"
	"sdsynth/model"
)

// verdicts returns all that decides whether an execution is a run, after so many steps.
func (m *machine) verdicts(p *model.Problem, steps int) [4]bool {
	if m.stopped {
		return [4]bool{}
	}
	return [4]bool{
		true,
		m.meets(p.Always),
		steps >= p.MinSteps && m.meets(p.Goal),
		steps > 0 && m.meets(p.Modes[m.mode].Invariant),
	}
}

func kept(s *lower.Slice, source *machine) (states []*big.Rat) {
	for _, i := range s.Kept {
		states = append(states, source.states[i])
	}
	return states
}

func TestASliceKeepsEveryExecution(t *testing.T) {
	sliced := 0
	check(t, func(t *rapid.T, a author, problem *model.Problem) {
		s := lower.NewSlice(problem)
		if s == nil {
			return
		}
		sliced++
		source := a.start(problem)
		m := source.clone()
		m.states = kept(s, source)
		if want := source.meets(problem.Init); (m.meets(s.Init) && source.meets(s.Aside)) != want {
			t.Fatalf("at %v, init is %v, but not so in the slice\n%v", source, want, problem)
		}
		// What is set aside is solved on its own, so it must not bear on the rest.
		others := a.start(problem)
		for i := range others.states {
			if !slices.Contains(s.Kept, i) {
				others.states[i] = source.states[i]
			}
		}
		if others.meets(s.Aside) != source.meets(s.Aside) {
			t.Fatalf("the part of init that is set aside looks at the slice\n%v", problem)
		}
		for steps := range 4 {
			sameValues := equal(m.states, kept(s, source)) && equal(m.vars, source.vars)
			if m.verdicts(s.Problem, steps) != source.verdicts(problem, steps) || !sameValues {
				t.Fatalf("after %d steps, the slice is at %v and the source at %v\n%v", steps, m, source, problem)
			}
			inputs := a.numbers(1)
			source.step(problem, inputs)
			m.step(s.Problem, inputs)
		}
	})
	if sliced < 50 {
		t.Errorf("only %d problems had a slice", sliced)
	}
}

func TestStartsThatAreNotFreeDoNotMatter(t *testing.T) {
	check(t, func(t *rapid.T, a author, p *model.Problem) {
		free := lower.FreeStarts(p)
		source := a.start(p)
		other := source.clone()
		spoil := func(op model.Op, names []string, values []*big.Rat) {
			for i, name := range names {
				if !slices.Contains(free, name) && !p.Init.Mentions(p.Symbol(op, i)) {
					values[i] = junk
				}
			}
		}
		spoil(model.OpState, p.States, other.states)
		spoil(model.OpVar, p.Vars, other.vars)
		for steps := range 4 {
			if other.verdicts(p, steps) != source.verdicts(p, steps) {
				t.Fatalf("only %v are free, but %d steps lead to %v or to %v\n%v", free, steps, source, other, p)
			}
			inputs := a.numbers(1)
			source.step(p, inputs)
			other.step(p, inputs)
		}
	})
}

func TestFreeStartsNamesOnlyWhatIsRead(t *testing.T) {
	const system = `state x, v, odometer
		var count, fresh, sometimes, unused
		controller { count := count + 1; fresh := 1; if count > 2 { sometimes := 1 } }
		mode A { x' = v; v' = fresh; odometer' = x }
	`
	for question, want := range map[string][]string{
		"goal { x > 1 } steps 1":                                         {"x", "v", "count"},
		"init { x == 0 and count == 0 } goal { x > 1 } steps 1":          {"v"},
		"init { count == 0 } goal { fresh > sometimes } steps 1":         {"sometimes"},
		"init { count == 0 } goal { fresh > 0 } steps 0..1":              {"fresh"},
		"init { count == 0 } always { fresh > 0 } goal { true } steps 1": {"fresh"},
	} {
		if got := lower.FreeStarts(parse(t, system+question)); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", question, got, want)
		}
	}
}
