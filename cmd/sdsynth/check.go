package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/encode"
	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
	"sdsynth/model"
	"sdsynth/smt"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name: "check", ArgsUsage: "FILE WITNESS", Usage: "certify a witness in JSON or CSV: valid, invalid or unknown",
		Description: `Examples:
   sdsynth check car.sds run.csv
   sdsynth solve car.sds --json | sdsynth check car.sds -`,
		Flags:  flags("quiet"),
		Action: onProblem(check),
	}
}

func simulateCommand() *cli.Command {
	return &cli.Command{
		Name: "simulate", ArgsUsage: "FILE WITNESS", Usage: "run a start state and inputs, whether or not they meet the goal",
		Description: `Examples:
   sdsynth simulate car.sds inputs.csv
   sdsynth simulate car.sds run.json --csv run.csv`,
		Flags:  flags("quiet", "full", "csv", "plot"),
		Action: onProblem(simulate),
	}
}

// readClaim returns the witness, and the problem without quantifiers to replay it against.
func readClaim(ctx context.Context, c *cli.Context, p *model.Problem) (*witness.Claim, *model.Problem, error) {
	if c.Args().Get(0) == "-" && c.Args().Get(1) == "-" {
		return nil, nil, errors.New("only one of the problem and the witness can come from standard input")
	}
	name, data, err := files.Read(c.Args().Get(1), files.MaxWitness)
	if err != nil {
		return nil, nil, err
	}
	claim, err := witness.Read(p, name, data)
	if err != nil {
		return nil, nil, err
	}
	if !model.And(p.Init, p.Goal).Uses(model.OpExists, model.OpForall) {
		return claim, p, nil
	}
	z := smt.New(ctx)
	defer z.Close()
	p, err = encode.New(z, p).UnquantifiedProblem()
	return claim, p, err
}

func faulty(fault *replay.Fault) *answer {
	a := &answer{Verdict: "unknown", Step: &fault.Step, Reason: sentence(fault)}
	if fault.Certain {
		a.Verdict = "invalid"
	}
	return a
}

func check(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	claim, p, err := readClaim(ctx, c, p)
	if err != nil {
		return nil, err
	}
	if _, fault := claim.Certify(ctx, p, false); fault != nil {
		return faulty(fault), nil
	}
	return &answer{Verdict: "valid"}, nil
}

func simulate(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	claim, p, err := readClaim(ctx, c, p)
	if err != nil {
		return nil, err
	}
	run, fault := claim.Certify(ctx, p, true)
	a := &answer{Verdict: "completed", Reason: "The run meets the problem's conditions."}
	if fault != nil {
		a = faulty(fault)
	} else if _, fault := replay.Certify(ctx, p, run.Script, replay.Options{}); fault != nil {
		if a.Reason = fmt.Sprintf("The run is no certain witness: %v.", fault); fault.Certain {
			a.Reason = fmt.Sprintf("The run is not a witness: %v.", fault)
		}
		a.IsWitness = new(bool)
	} else {
		met := true
		a.IsWitness = &met
	}
	a.problem, a.run = p, run
	return a, nil
}
