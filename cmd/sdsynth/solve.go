package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"sdsynth/internal/lower"
	"sdsynth/internal/monitor"
	"sdsynth/internal/opaque"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/synth"
)

func solveCommand() *cli.Command {
	return &cli.Command{
		Name: "solve", ArgsUsage: "FILE", Usage: "decide a problem: sat with a certified run, unsat, or unknown",
		Description: `Examples:
   sdsynth solve car.sds
   sdsynth solve car.sds --steps 1..1000 --goal 'v >= 1.81'
   sdsynth solve car.sds --csv run.csv --report run.html --quiet
   sdsynth solve car.sds --steps 1.. --goal true --maximize v
   sdsynth solve thermostat.drh -l 5 -k 5`,
		Flags:  flags(slices.Concat(searchFlags, []string{"maximize", "minimize", "gap", "full"})...),
		Action: onProblem(solve),
	}
}

func solve(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	aim, err := aimOf(c)
	if err != nil {
		return nil, err
	}
	var result *synth.Result
	err = search(ctx, c, []*model.Problem{p}, func(options synth.Options) (err error) {
		if p.Objective != nil {
			result, err = synth.Optimise(ctx, p, aim, options)
		} else {
			result, err = synth.Solve(ctx, p, options)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	a := answerOf(p, result)
	if result.Objective != nil {
		a.Objective = newObjective(c, result.Objective)
	} else if p.Objective != nil && p.Violates == nil && p.Goal.Op != model.OpTrue && result.Verdict == synth.Unsat {
		a.Reason += "\nOnly runs that meet the goal, and give the objective a value, count; a sensor has none at the start. " +
			"To drop the goal, add --goal true."
	}
	return a, nil
}

// search warns of what may be a slip in some problems, and has them solved with the options that the flags give.
func search(ctx context.Context, c *cli.Context, problems []*model.Problem, solve func(synth.Options) error) error {
	options := synth.Options{
		Strategy: synth.Strategy(c.String("strategy")), Seed: c.Uint64("seed"),
		NoTruncation: !c.Bool("truncate"), NoSimulation: c.Bool("no-simulation"),
		Plain: c.Bool("plain") && !c.Bool("no-simulation") && isRunShown(c),
	}
	if !slices.Contains([]synth.Strategy{synth.Robustness, synth.Volume, synth.Random}, options.Strategy) {
		return fmt.Errorf("unknown strategy %q; choose robustness, volume or random", options.Strategy)
	}
	if progress := progressOf(ctx); progress.isTerminal {
		options.Progress = progress.set
	}
	dump, err := newDump(c.String("dump-smt"))
	if err != nil {
		return err
	}
	if dump.folder != "" {
		options.Queries = dump.add
	}
	warned := map[string]bool{}
	for _, p := range problems {
		for _, warning := range warningsOf(p) {
			if !warned[warning] {
				fmt.Fprintln(os.Stderr, "warning:", warning)
			}
			warned[warning] = true
		}
	}
	return cmp.Or(blame(solve(options)), dump.err)
}

// isRunShown reports that the user gets to see a witness's inputs.
func isRunShown(c *cli.Context) bool {
	return !c.Bool("quiet") || c.Bool("json") || c.IsSet("csv") || c.IsSet("plot") || c.IsSet("report")
}

func warningsOf(p *model.Problem) (warnings []string) {
	for _, name := range lower.FreeStarts(p) {
		warnings = append(warnings, name+" has no start value in init, so a run may start it anywhere")
	}
	if p.Violates != nil && monitor.Check(p) == nil {
		warnings = append(warnings, monitor.Warnings(p)...)
	}
	return warnings
}

const realsNote = "Note that float and double are taken as real numbers, without rounding."

func answerOf(p *model.Problem, result *synth.Result) *answer {
	a := &answer{problem: p, Verdict: string(result.Verdict), Reason: result.Reason, Stats: statsOf(result.Stats), Margin: result.Margin}
	if f := opaque.Open(p.Firmware); f != nil && f.Program.UsesReals() {
		a.Notes = []string{realsNote}
	}
	a.findNearest = func(ctx context.Context) {
		if run := result.Nearest(ctx); run != nil {
			a.nearest = (*replay.Sealed)(run).Open()
		}
	}
	if result.Invariant != nil {
		a.InvariantFrom = &result.Invariant.From
	}
	if result.Witness != nil {
		a.run = (*replay.Sealed)(result.Witness).Open()
		if step, time, found := result.Witness.Violation(); found {
			a.Step, a.Time = &step, &time
		}
	}
	return a
}
