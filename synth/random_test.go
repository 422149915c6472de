package synth_test

import (
	"context"
	"flag"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "sdsynth/internal/seeded"
	"sdsynth/model"
	"sdsynth/smt"
	"sdsynth/synth"
)

var (
	showUnknown = flag.Bool("unknown", false, "print the random problems that stay unknown")
	simulate    = flag.Bool("simulate", false, "let simulation help on the random vector problems")
	patience    = flag.Duration("patience", 2*time.Second, "how long a random problem may take before it counts as unknown")
)

// pins says that the unrolling follows a witness.
func pins(z *smt.Context, w *synth.Witness) []smt.Term {
	var terms []smt.Term
	pin := func(name string, step int, value *big.Rat) {
		terms = append(terms, z.Apply(smt.Eq, z.Real(fmt.Sprint(name, "@", step)), z.Number(value)))
	}
	start := w.Start()
	mode, _ := new(big.Rat).SetString(strings.TrimPrefix(start.Mode, "M"))
	pin("mode", 0, mode)
	for name, value := range start.Values {
		pin(name, 0, value)
	}
	for name, value := range start.Sensors {
		terms = append(terms, z.Apply(smt.Eq, z.Bool(name+"@0"), z.Truth(value)))
	}
	for k := range w.Len() {
		for name, value := range w.Step(k).Inputs {
			pin(name, k+1, value)
		}
	}
	return terms
}

// compare checks random problems against their unrollings: each witness must
// satisfy its own, and after unsat, none may be satisfiable.
func compare(t *testing.T, s shape, options synth.Options) {
	z := smt.New(t.Context())
	defer z.Close()
	counts := map[synth.Verdict]int{}
	rapid.Check(t, func(t *rapid.T) {
		defer z.Scope()()
		problem := generate(t, s)
		p, err := model.Parse("random", []byte(problem.text), model.Overrides{})
		if err != nil {
			t.Fatalf("%v\n%s", err, problem.text)
		}
		ctx, cancel := context.WithTimeout(t.Context(), *patience)
		defer cancel()
		result, err := synth.Solve(ctx, p, options)
		if err != nil {
			t.Fatalf("%v\n%s", err, problem.text)
		}
		counts[result.Verdict]++
		switch result.Verdict {
		case synth.Sat:
			steps := result.Witness.Len()
			m, err := z.Check(append(pins(z, result.Witness), problem.unroll(z, steps))...)
			if m == nil || steps < problem.least || steps > problem.most {
				t.Fatalf("the witness is wrong (%v):\n%s", err, problem.text)
			}
		case synth.Unsat:
			for steps := problem.least; steps <= problem.most; steps++ {
				if m, err := z.Check(problem.unroll(z, steps)); m != nil {
					t.Fatalf("unsat, but a run of %d steps exists:\n%s", steps, problem.text)
				} else if err != nil {
					counts["unsat, but the oracle gave up"]++
				}
			}
		case synth.Unknown:
			// The audit turns a wrong unsat into unknown.
			if strings.Contains(result.Reason, "fault in sdsynth") {
				t.Fatalf("%s\n%s", result.Reason, problem.text)
			}
			if *showUnknown {
				fmt.Printf("# %s\n%s\n", result.Reason, problem.text)
			}
		}
	})
	t.Log(counts)
	total := counts[synth.Sat] + counts[synth.Unsat] + counts[synth.Unknown]
	if min(counts[synth.Sat], counts[synth.Unsat]) < total/8 {
		t.Errorf("too few of one verdict for the comparison to mean much: %v", counts)
	}
}

func TestRandomScalarProblems(t *testing.T) {
	for i, options := range []synth.Options{{}, {Strategy: synth.Volume, NoTruncation: true}, {Strategy: synth.Random, NoSimulation: true}} {
		t.Run(fmt.Sprint("options", i), func(t *testing.T) {
			compare(t, shape{states: 1}, options)
		})
	}
}

func TestRandomVectorProblems(t *testing.T) {
	for name, s := range map[string]shape{"two": {states: 2}, "three": {states: 3}, "feedback": {1, true}, "both": {2, true}} {
		t.Run(name, func(t *testing.T) {
			// Without simulation, a set that loses states shows as a wrong unsat.
			compare(t, s, synth.Options{NoSimulation: !*simulate})
		})
	}
}
