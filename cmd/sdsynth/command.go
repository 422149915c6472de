package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/picture"
	"sdsynth/internal/effort"
	"sdsynth/model"
)

// This file has what all commands on a problem share: their limits, the loading, and the way to an answer.

// onProblem returns the action of a command whose first argument is a problem.
// The context that it passes on ends at the time-out.
func onProblem(action func(context.Context, *cli.Context, *model.Problem) (*answer, error)) cli.ActionFunc {
	return func(c *cli.Context) error {
		if err := checkArguments(c); err != nil {
			return err
		}
		ctx, release := withMemoryLimit(c.Context, mebibytes(c))
		defer release()
		if limit := c.Duration("timeout"); limit > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, limit)
			defer cancel()
		}
		progress := startProgress()
		ctx = context.WithValue(ctx, progressKey{}, progress)
		patience := grace
		if c.Command.Name == "verify" || objectiveOf(c) != "" {
			patience = longGrace
		}
		a, err := promptly(ctx, patience, func() (*answer, error) {
			p, err := problemOf(c)
			if err != nil {
				return nil, err
			}
			return action(ctx, c, p)
		})
		if limit := effort.OutOfMemory(0); err == nil && errors.As(context.Cause(ctx), &limit) {
			a.blameMemory(limit)
		}
		// An answer is written whatever the time-out, but not whatever the user says.
		defer context.AfterFunc(c.Context, func() {
			time.Sleep(grace)
			files.Abandon()
			fmt.Fprintln(os.Stderr, "\nsdsynth: interrupted while writing the answer")
			os.Exit(int(exitUnknown))
		})()
		if err == nil {
			progress.set("drawing")
			err = a.illustrate(c)
		}
		progress.stop()
		if err != nil {
			return namedForFlag(c, err)
		}
		return a.deliver(c)
	}
}

func checkArguments(c *cli.Context) error {
	most, optional := len(strings.Fields(c.Command.ArgsUsage)), strings.Count(c.Command.ArgsUsage, "[")
	usage := fmt.Sprintf("usage: %s %s, but got %d arguments", c.Command.HelpName, c.Command.ArgsUsage, c.NArg())
	switch limit := c.Duration("timeout"); {
	case c.NArg() < most-optional:
		return errors.New(usage)
	case c.NArg() > most:
		return errors.New(usage + " (put a formula in quotes)")
	case limit < 0:
		return fmt.Errorf("--timeout %v is negative", limit)
	}
	return errors.Join(picture.CheckFormat(c.String("plot")), files.CheckOutputs(outputsOf(c), c.Args().Slice()...))
}

func problemOf(c *cli.Context) (*model.Problem, error) {
	p, err := load(c)
	if err != nil {
		return nil, err
	}
	if p, err = chooseRequirements(c, p); err != nil {
		return nil, err
	}
	return p, checkSignals(c, p)
}

const (
	// grace is how long work may go on after it was told to stop.
	grace = 700 * time.Millisecond
	// longGrace is for work that ends promptly by itself, and has results to lose.
	longGrace = 5 * grace
)

// promptly gives up on work that goes on after ctx has ended, such as waiting for standard input.
func promptly(ctx context.Context, patience time.Duration, work func() (*answer, error)) (*answer, error) {
	type outcome struct {
		answer *answer
		err    error
	}
	done := make(chan outcome, 2)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				done <- outcome{nil, internalError{fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())}}
			}
		}()
		a, err := work()
		done <- outcome{a, err}
	}()
	defer context.AfterFunc(ctx, func() {
		time.Sleep(patience)
		done <- outcome{undecided(ctx.Err()), nil}
	})()
	o := <-done
	return o.answer, o.err
}
