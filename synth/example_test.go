package synth_test

import (
	"context"
	"fmt"
	"log"

	"sdsynth/model"
	"sdsynth/synth"
)

func ExampleSolve() {
	const tank = `
		state level
		input noise in [-0.1, 0.1]
		sensor { full = level + noise >= 0.3 }
		controller { if full { mode := Hold } else { mode := Fill } }
		mode Fill { level' = 0.1 }
		mode Hold { level' = 0 }
		init { level == 0 }
		goal { level >= 0.4 }
		steps 1..10`
	problem, err := model.Parse("tank.sds", []byte(tank), model.Overrides{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := synth.Solve(context.Background(), problem, synth.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict)
	for k := range result.Witness.Len() {
		step := result.Witness.Step(k)
		fmt.Printf("noise %s, %s, level %.1f\n", step.Inputs["noise"].FloatString(1), step.Mode, step.Values["level"][0])
	}
	// Output:
	// sat
	// noise 0.0, Fill, level 0.1
	// noise 0.0, Fill, level 0.2
	// noise 0.0, Fill, level 0.3
	// noise -0.1, Fill, level 0.4
}
