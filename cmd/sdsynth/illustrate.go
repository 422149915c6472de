package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/picture"
)

// illustrate writes the plot and the report, if the flags ask for them.
func (a *answer) illustrate(c *cli.Context) error {
	plot, report := c.String("plot"), c.String("report")
	if a.problem == nil || plot == "" && report == "" {
		return nil
	}
	// The band gets time of its own. After unsat it has to be as fine as the proof was; after unknown, the answer is overdue.
	band, patience := picture.Band{}, 10*time.Second
	switch {
	case a.Verdict == "unsat" && a.Stats.Rounds == 0:
		patience = 2 * time.Second // the proof had no sets, and they may well be slow
	case a.Verdict == "unsat":
		band = picture.Band{Effort: a.Stats.Rounds - 1, ByCells: a.Stats.Cells > 0}
		patience += time.Duration(2 * a.Stats.Seconds * float64(time.Second))
	case a.Verdict == "unknown":
		patience = 300 * time.Millisecond
	}
	ctx, cancel := context.WithTimeout(c.Context, patience)
	defer cancel()
	scene := picture.NewScene(ctx, a.problem, a.Verdict, a.run, band)
	if plot != "" {
		if err := files.Write(plot, func(w io.Writer) error { return scene.Draw(w, plot) }); err != nil {
			return err
		}
	}
	if report == "" {
		return nil
	}
	return files.Write(report, func(w io.Writer) error {
		return scene.Report(w, picture.Notes{Reason: a.Reason, Flags: givenFlags(c), Stats: a.Stats.rows()})
	})
}

// givenFlags writes out the flags that bear on the answer.
func givenFlags(c *cli.Context) string {
	var given []string
	for _, name := range []string{"steps", "init", "goal", "anytime", "k", "l", "strategy", "seed", "truncate", "no-simulation"} {
		if c.IsSet(name) {
			given = append(given, fmt.Sprintf("%s%s='%s'", "--"[:min(len(name), 2)], name, c.String(name)))
		}
	}
	for _, setting := range c.StringSlice("set") {
		given = append(given, fmt.Sprintf("--set '%s'", setting))
	}
	return strings.Join(given, " ")
}

func (s *stats) rows() [][2]string {
	seconds := func(x float64) string { return fmt.Sprintf("%.3f s", x) }
	return [][2]string{
		{"Time", seconds(s.Seconds)}, {"Forward approximation", seconds(s.Forward)}, {"Backward search", seconds(s.Backward)},
		{"Picking and replay", seconds(s.Synthesis)}, {"Rounds", fmt.Sprint(s.Rounds)}, {"Nodes", fmt.Sprint(s.Nodes)},
		{"Backtracks", fmt.Sprint(s.Backtracks)}, {"Z3 calls", fmt.Sprint(s.Z3Calls)},
	}
}
