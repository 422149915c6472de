package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/export"
	"sdsynth/internal/num"
	"sdsynth/model"
)

func exportCommand() *cli.Command {
	return &cli.Command{
		Name: "export", ArgsUsage: "FILE", Usage: "write the problem for another tool",
		Description: `Examples:
   sdsynth export car.sds --to z3 | z3 -in
   sdsynth export car.sds --to drh -o car.drh
   sdsynth export model.drh -k 5 --to sds`,
		Flags:  flags("to", "output", "cutoff"),
		Action: onProblem(exportProblem),
	}
}

func exportProblem(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	format := c.String("to")
	if !slices.Contains(export.Formats, format) {
		return nil, fmt.Errorf("--to must be one of %s", strings.Join(export.Formats, ", "))
	}
	var cutoff num.Num
	if c.IsSet("cutoff") {
		var err error
		cutoff, err = num.Parse(c.String("cutoff"))
		if err != nil || cutoff.Sign() <= 0 {
			return nil, fmt.Errorf("--cutoff %q is not a positive number", c.String("cutoff"))
		}
	}
	p, err := withMonitor(p)
	if err != nil {
		return nil, err
	}
	result, err := export.Write(ctx, p, format, cutoff)
	switch refusal, stopped := new(export.Refusal), ctx.Err(); {
	case stopped != nil:
		return undecided(stopped), nil
	case errors.As(err, &refusal):
		return nil, err
	case err != nil:
		return nil, blame(err)
	}
	for _, note := range result.Notes {
		fmt.Fprintln(os.Stderr, "note:", note)
	}
	return &answer{Format: format, Text: result.Text, Notes: result.Notes, text: func(w io.Writer) error {
		_, err := io.WriteString(w, result.Text)
		return err
	}}, nil
}
