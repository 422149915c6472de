package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/native"
	"sdsynth/internal/opaque"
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
   sdsynth solve car.sds --json | sdsynth check car.sds -
   sdsynth check heater.sds run.csv --native`,
		Flags:  flags("quiet", "native"),
		Action: onProblem(check),
	}
}

func simulateCommand() *cli.Command {
	return &cli.Command{
		Name: "simulate", ArgsUsage: "FILE [WITNESS]", Usage: "run a start state and inputs, whether or not they meet the goal",
		Description: `WITNESS may also be a CSV log of times and inputs. Without it, the run is the
nominal one, from the middle of each range.

Examples:
   sdsynth simulate car.sds
   sdsynth simulate car.sds inputs.csv
   sdsynth simulate car.sds run.json --csv run.csv`,
		Flags:  flags("quiet", "full", "csv", "time-column", "plot", "signals"),
		Action: onProblem(simulate),
	}
}

// readWitness returns the name and the contents of the second argument.
func readWitness(c *cli.Context) (name string, data []byte, err error) {
	if c.Args().Get(0) == "-" && c.Args().Get(1) == "-" {
		return "", nil, errors.New("only one of the problem and the witness can come from standard input")
	}
	return files.Read(c.Args().Get(1), files.MaxWitness)
}

// unquantified returns the problem in a form that a replay can evaluate.
func unquantified(ctx context.Context, p *model.Problem) (*model.Problem, error) {
	if !lower.IsQuantified(p) {
		return p, nil
	}
	z := smt.New(ctx)
	defer z.Close()
	return encode.New(z, p).UnquantifiedProblem()
}

// claimToSimulate returns the witness or the log, or without either the nominal run.
func claimToSimulate(ctx context.Context, c *cli.Context, p *model.Problem) (*witness.Claim, error) {
	if c.NArg() == 1 {
		return witness.Nominal(ctx, p)
	}
	name, data, err := readWitness(c)
	if err != nil {
		return nil, err
	}
	return witness.ReadOrLog(ctx, p, name, data)
}

func faulty(fault *replay.Fault) *answer {
	a := &answer{Verdict: "unknown", Step: &fault.Step, Reason: sentence(fault)}
	if fault.Certain {
		a.Verdict = "invalid"
	}
	return a
}

func check(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	if c.Bool("native") && p.Firmware == nil {
		return nil, errors.New("--native runs imported C, and the problem imports none")
	}
	name, data, err := readWitness(c)
	if err != nil {
		return nil, err
	}
	claim, err := witness.Read(p, name, data)
	if err != nil {
		return nil, err
	}
	if p, err = unquantified(ctx, p); err != nil {
		return nil, err
	}
	claim.Progress = progressOf(ctx).count
	run, fault := claim.Certify(ctx, p, false)
	if fault != nil {
		return faulty(fault), nil
	}
	a := &answer{Verdict: "valid"}
	if v := run.Violation; v != nil {
		a.Reason, a.Step, a.Time = run.ViolationSentence(), &v.Step, &v.Time
	}
	if !c.Bool("native") {
		return a, nil
	}
	a.Native, err = native.Check(ctx, run)
	if cause := ctx.Err(); cause != nil {
		return undecided(cause), nil
	}
	a.text = func(w io.Writer) error { return lines(w, a.Native.String()) }
	return a, err
}

func simulate(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	claim, err := claimToSimulate(ctx, c, p)
	if errors.Is(err, witness.ErrNoStartFound) {
		return undecided(cmp.Or(ctx.Err(), err)), nil
	}
	if err != nil {
		return nil, err
	}
	if p, err = unquantified(ctx, p); err != nil {
		return nil, err
	}
	claim.Progress = progressOf(ctx).count
	run, fault := claim.Certify(ctx, p, true)
	a := &answer{Verdict: "completed"}
	switch {
	case fault != nil:
		a = faulty(fault)
	case p.HasGoal():
		var met bool
		a.Reason, met = judge(ctx, p, run)
		a.IsWitness = &met
	}
	for i := 0; i < len(p.Requirements) && fault == nil && p.Violates == nil; i++ {
		if opaque.Open(p.Firmware).IsDefined(p.Requirements[i]) {
			continue // the run would have had a fault
		}
		verdict, _ := judge(ctx, p.Violating(p.Requirements[i]), &replay.Run{Script: run.Script})
		a.Reason = strings.TrimSpace(a.Reason + "\n" + verdict)
	}
	a.problem, a.run, a.Notes = p, run, claim.Assumed
	a.text = func(w io.Writer) error { return lines(w, claim.Assumed...) }
	return a, nil
}

// judge says whether a run that has been followed is a witness, and notes on it how it violates a requirement.
func judge(ctx context.Context, p *model.Problem, run *replay.Run) (verdict string, isWitness bool) {
	strict, fault := replay.Certify(ctx, p, run.Script, replay.Options{})
	of := ""
	if p.Violates != nil {
		of = " against " + p.Violates.Name
	}
	switch {
	case fault == nil && strict.Violation != nil:
		run.Violation = strict.Violation
		return strict.ViolationSentence(), true
	case fault == nil:
		return "The run meets the problem's conditions.", true
	case fault.Certain:
		return fmt.Sprintf("The run is not a witness%s: %v.", of, fault), false
	}
	return fmt.Sprintf("The run is no certain witness%s: %v.", of, fault), false
}
