package main

import (
	"context"
	"errors"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/inspect"
	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/model"
	"sdsynth/smt"
)

func forwardCommand() *cli.Command {
	return &cli.Command{
		Name: "forward", ArgsUsage: "FILE", Usage: "print the forward approximation, step by step",
		Description: `Examples:
   sdsynth forward car.sds
   sdsynth forward car.sds --pairs --steps 10`,
		Flags:  flags("truncate", "pairs", "full", "dot"),
		Action: onProblem(showPhase),
	}
}

func backwardCommand() *cli.Command {
	return &cli.Command{
		Name: "backward", ArgsUsage: "FILE", Usage: "print the backward search tree, with pruned nodes and their causes",
		Description: `Examples:
   sdsynth backward car.sds
   sdsynth backward car.sds --dot | dot -Tsvg > tree.svg`,
		Flags:  flags("truncate", "pairs", "full", "dot"),
		Action: onProblem(showPhase),
	}
}

func showPhase(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	if c.Bool("dot") && c.Bool("json") {
		return nil, errors.New("choose one of --dot and --json")
	}
	p, err := withMonitor(p)
	if err != nil {
		return nil, err
	}
	z := smt.New(ctx)
	defer z.Close()
	system, err := fwd.NewSystem(ctx, z, p, lower.Options{})
	if err != nil {
		return nil, err
	}
	limits := system.Limits(0, c.Bool("truncate"))
	limits.Product = !c.Bool("pairs")
	a := &answer{}
	reached := func(step int) { progressOf(ctx).count(step, system.Problem.MaxSteps) }
	if c.Command.Name == "forward" {
		// A program wants every step, in formulas that it can parse.
		if a.Sequence, err = inspect.Forward(ctx, system, limits, c.Bool("full") || c.Bool("json"), reached); err != nil {
			return undecided(err), nil
		}
		a.text = a.Sequence.WriteText
		if c.Bool("dot") {
			a.text = a.Sequence.WriteDOT
		}
	} else {
		if a.Tree, err = inspect.Backward(ctx, system, limits, c.Bool("full"), reached); err != nil {
			return undecided(err), nil
		}
		a.text = a.Tree.WriteText
		if c.Bool("dot") {
			a.text = a.Tree.WriteDOT
		}
	}
	return a, blame(z.Err())
}
