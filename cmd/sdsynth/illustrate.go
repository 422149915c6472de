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
	parts := a.requirements
	if parts == nil {
		parts = []*answer{a}
	}
	if parts[0].problem == nil || plot == "" && report == "" {
		return nil
	}
	var sections []picture.Section
	for _, part := range parts {
		s := picture.Section{Name: part.Name, Verdict: part.Verdict, Stats: part.Stats.rows()}
		s.Reason = strings.TrimSpace(part.Objective.String() + " " + part.Reason)
		if part.Name != "" {
			s.Formula = part.problem.Violates.Violation.Text
		}
		if len(parts) == 1 || part.run != nil {
			s.Scene = part.scene(c.Context, len(parts))
		}
		sections = append(sections, s)
	}
	if plot != "" {
		if err := files.Write(plot, func(w io.Writer) error { return sections[0].Scene.Draw(w, plot) }); err != nil {
			return err
		}
	}
	if report == "" {
		return nil
	}
	return files.Write(report, func(w io.Writer) error {
		return picture.Report(w, parts[0].problem, a.overall(), givenFlags(c), sections)
	})
}

// scene gives the band time of its own, as one of some. After a proof it has to be as fine as that was; after unknown, the answer is overdue.
func (a *answer) scene(ctx context.Context, among int) *picture.Scene {
	band, patience := picture.Band{}, 10*time.Second/time.Duration(among)
	switch proved := a.Verdict == "unsat" || a.Verdict == "holds"; {
	case proved && a.Stats.Rounds == 0:
		patience = 2 * time.Second // the proof had no sets, and they may well be slow
	case proved:
		band = picture.Band{Effort: a.Stats.Rounds - 1, ByCells: a.Stats.Cells > 0}
		patience += time.Duration(2 * a.Stats.Seconds * float64(time.Second))
	case a.Verdict == "unknown":
		patience = 300 * time.Millisecond
	}
	if a.InvariantFrom != nil {
		band.InvariantFrom = *a.InvariantFrom
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return picture.NewScene(ctx, a.problem, a.Verdict, a.run, band)
}

// givenFlags writes out the flags that bear on the answer.
func givenFlags(c *cli.Context) string {
	var given []string
	for _, name := range []string{"steps", "init", "goal", "anytime", "maximize", "minimize", "gap", "k", "l", "strategy", "seed", "truncate", "no-simulation"} {
		if c.IsSet(name) {
			given = append(given, fmt.Sprintf("%s%s='%s'", "--"[:min(len(name), 2)], name, c.String(name)))
		}
	}
	for _, name := range []string{"set", "require"} {
		for _, value := range c.StringSlice(name) {
			given = append(given, fmt.Sprintf("--%s '%s'", name, value))
		}
	}
	return strings.Join(given, " ")
}

func (s *stats) rows() [][2]string {
	if s == nil {
		return nil
	}
	seconds := func(x float64) string { return fmt.Sprintf("%.3f s", x) }
	return [][2]string{
		{"Time", seconds(s.Seconds)}, {"Forward approximation", seconds(s.Forward)}, {"Backward search", seconds(s.Backward)},
		{"Picking and replay", seconds(s.Synthesis)}, {"Rounds", fmt.Sprint(s.Rounds)}, {"Nodes", fmt.Sprint(s.Nodes)},
		{"Backtracks", fmt.Sprint(s.Backtracks)}, {"Z3 calls", fmt.Sprint(s.Z3Calls)},
	}
}
