package algebra_test

import (
	"context"
	"flag"
	"testing"
	"time"

	"sdsynth/internal/algebra"
	"sdsynth/internal/planted"
	"sdsynth/model"
	"sdsynth/smt"
)

var (
	plantedSeed  = flag.Uint64("planted.seed", 1, "the seed of the planted problems")
	plantedCount = flag.Int("planted.count", 80, "how many planted problems to try")
)

func TestNoPlantedRunIsRefuted(t *testing.T) {
	// Running out of patience refutes nothing, so a busy machine cannot fail the test.
	const patience = 100 * time.Millisecond
	refuters := map[string]func(*smt.Context, *model.Problem) bool{"Invariants": algebra.Invariants, "Unroll": unrollRefutes}
	for index := range *plantedCount {
		problem, err := planted.Generate(planted.Language, *plantedSeed, index)
		if err != nil {
			t.Fatal(err)
		}
		p := parse(t, problem.Text)
		for name, refutes := range refuters {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			z := smt.New(ctx)
			if refutes(z, p) {
				t.Errorf("%s refutes problem %d, which has the run %v\n%s", name, index, problem.Run, problem.Text)
			}
			z.Close()
			cancel()
		}
	}
}
