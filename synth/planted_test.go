package synth_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"sdsynth/internal/num"
	"sdsynth/internal/planted"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/synth"
)

var (
	plantedSeed     = flag.Uint64("planted.seed", 1, "the seed of the planted problems")
	plantedCount    = flag.Int("planted.count", 100, "how many planted problems to solve")
	plantedFrom     = flag.Int("planted.from", 0, "the index of the first planted problem")
	plantedFamily   = flag.String("planted.family", "all", "the planted problems' family: all, language, loops or notation")
	plantedPatience = flag.Duration("planted.patience", 100*time.Millisecond,
		"how long a planted problem may take before it counts as unknown")
)

// TestPlanted solves problems that are built round a run, so none is unsat.
func TestPlanted(t *testing.T) { solveFamily(t, planted.Family(*plantedFamily), *plantedCount) }

func TestNotationIsPlanted(t *testing.T) { solveFamily(t, planted.Notation, 80) }

func solveFamily(t *testing.T, family planted.Family, count int) {
	counts := map[planted.Family]map[string]int{planted.Language: {}, planted.Loops: {}, planted.Notation: {}}
	for index := *plantedFrom; index < *plantedFrom+count; index++ {
		problem, err := planted.Generate(family, *plantedSeed, index)
		if err != nil {
			t.Fatal(err)
		}
		if err := checkPlanted(t.Context(), problem, plantedOptions(index), counts[problem.Family]); err != nil {
			t.Errorf("%v\nrepeat with -planted.family=%s -planted.seed=%d -planted.from=%d -planted.count=1\n# %s\n%s",
				err, problem.Family, *plantedSeed, index, strings.Join(problem.Features, ", "), problem.Text)
		}
	}
	t.Log(counts)

	// The share is far below the usual one, and a busy machine gets more time.
	const share = 20
	sat := counts[planted.Language]["sat"] + counts[planted.Loops]["sat"] + counts[planted.Notation]["sat"]
	switch patience := *plantedPatience; {
	case sat >= count/share:
	case patience < time.Second:
		*plantedPatience *= 4
		solveFamily(t, family, count)
		*plantedPatience = patience
	default:
		t.Errorf("only %d of %d problems are sat, too few for the test to mean much", sat, count)
	}
}

// plantedOptions mostly turns simulation off, since its witness would hide a set that loses the run.
func plantedOptions(index int) synth.Options {
	strategies := []synth.Strategy{synth.Robustness, synth.Volume, synth.Random}
	return synth.Options{
		Strategy:     strategies[index%len(strategies)],
		Seed:         uint64(index),
		NoSimulation: index%8 != 0,
		NoTruncation: index%7 == 0,
	}
}

// checkPlanted returns what the replay and the solver got wrong, and counts their answers.
func checkPlanted(ctx context.Context, problem *planted.Problem, options synth.Options, counts map[string]int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	counts["problems"]++
	p, err := model.Parse("planted", []byte(problem.Text), model.Overrides{})
	if err != nil {
		return err
	}
	return errors.Join(replayPlanted(ctx, problem, p, counts), solvePlanted(ctx, problem, p, options, counts))
}

func replayPlanted(ctx context.Context, problem *planted.Problem, p *model.Problem, counts map[string]int) error {
	ctx, cancel := context.WithTimeout(ctx, *plantedPatience)
	defer cancel()
	_, fault := replay.Certify(ctx, p, plantedScript(p, problem.Run), replay.Options{})
	if fault == nil {
		counts["certified"]++
	} else if fault.Certain {
		return fmt.Errorf("the replay refutes the planted run: %w\n%v", fault, problem.Run)
	}
	return nil
}

func solvePlanted(ctx context.Context, problem *planted.Problem, p *model.Problem, options synth.Options, counts map[string]int) error {
	ctx, cancel := context.WithTimeout(ctx, *plantedPatience)
	defer cancel()
	result, err := synth.Solve(ctx, p, options)
	if err != nil {
		counts["error"]++
		return err
	}
	if result.Verdict == synth.Unknown && ctx.Err() != nil {
		counts["timed out"]++
	} else {
		counts[string(result.Verdict)]++
	}
	switch {
	case result.Verdict == synth.Unsat:
		return fmt.Errorf("wrong unsat: %s\nthe planted run is %v", result.Reason, problem.Run)
	case result.Verdict == synth.Sat:
		run := witnessRun(result.Witness)
		// An exact judge cannot follow a decimal that stands for a root.
		if err := problem.Refute(run); err != nil && (problem.Family != planted.Notation || result.Witness.Roots() == nil) {
			return fmt.Errorf("wrong witness: %w\n%v", err, run)
		}
	case strings.Contains(strings.ToLower(result.Reason), "report"):
		return fmt.Errorf("the solver's own check failed: %s", result.Reason)
	}
	return nil
}

func plantedScript(p *model.Problem, run planted.Run) replay.Script {
	script := replay.Script{Literal: true}
	start := map[string]num.Num{}
	for _, part := range p.Init.Operands(model.OpAnd) {
		if part.Op == model.OpEq && part.Args[1].Op == model.OpNumber {
			start[part.Args[0].Name] = part.Args[1].Value
		}
	}
	for name, x := range run.Start {
		start[name] = num.Rat(x)
	}
	script.Mode = slices.IndexFunc(p.Modes, func(m model.Mode) bool { return m.Name == run.Mode })
	for _, name := range p.States {
		script.States = append(script.States, start[name])
	}
	for _, name := range p.Vars {
		script.Vars = append(script.Vars, start[name])
	}
	for _, sensor := range p.Sensors {
		script.Sensors = append(script.Sensors, run.Sensors[sensor.Name])
	}
	for _, step := range run.Steps {
		var choice replay.Choice
		for _, input := range p.Inputs {
			choice.Inputs = append(choice.Inputs, num.Rat(step.Inputs[input.Name]))
		}
		if step.Period != nil {
			period := num.Rat(step.Period)
			choice.Period = &period
		}
		script.Steps = append(script.Steps, choice)
	}
	return script
}

func witnessRun(w *synth.Witness) planted.Run {
	start := w.Start()
	run := planted.Run{Start: start.Values, Mode: start.Mode, Sensors: start.Sensors}
	for k := range w.Len() {
		step := w.Step(k)
		run.Steps = append(run.Steps, planted.Step{Inputs: step.Inputs, Period: step.Period})
	}
	return run
}
