package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/picture"
	"sdsynth/model"
)

// The time that the sets and runs of a picture may take.
const usualDrawing, briefDrawing, overdueDrawing = 10 * time.Second, 2 * time.Second, 300 * time.Millisecond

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
		if part.findNearest != nil {
			ctx, cancel := context.WithTimeout(c.Context, briefDrawing)
			part.findNearest(ctx)
			cancel()
		}
		s := picture.Section{Name: part.Name, Verdict: part.Verdict, Stats: part.Stats.rows()}
		s.Reason = strings.TrimSpace(part.Objective.String() + " " + part.Reason)
		if part.Name != "" {
			s.Formula = part.problem.Violates.Violation.Text
		}
		if len(parts) == 1 || part.run != nil || part.nearest != nil {
			s.Scene = part.scene(c.Context, len(parts))
			s.Scene.Signals = signalNames(c)
		}
		sections = append(sections, s)
	}
	if plot != "" {
		if err := writePlot(plot, sections[0].Scene); err != nil {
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

func writePlot(path string, scene *picture.Scene) error {
	return files.Write(path, func(w io.Writer) error {
		missing, err := scene.Draw(w, path)
		if missing != "" {
			fmt.Fprintf(os.Stderr, "warning: the font of %s lacks the letters %q, so they appear as question marks; "+
				"plot to an .svg file to keep them\n", path, missing)
		}
		return err
	})
}

// signalNames returns the names that --signals gives.
func signalNames(c *cli.Context) []string {
	return strings.FieldsFunc(strings.Join(c.StringSlice("signals"), ","), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// checkSignals reports a slip in --signals, before any time goes into solving.
func checkSignals(c *cli.Context, p *model.Problem) error {
	switch names := signalNames(c); {
	case !c.IsSet("signals"):
		return nil
	case c.String("plot") == "" && c.String("report") == "":
		return errors.New("--signals chooses what a picture shows; add --plot FILE")
	case len(names) == 0:
		return errors.New("--signals needs at least one name")
	default:
		return picture.CheckSignals(p, names)
	}
}

// scene gives the band time of its own, as one of some. After a proof it has to be as fine as that was; after unknown, the answer is overdue.
func (a *answer) scene(ctx context.Context, among int) *picture.Scene {
	band, patience := picture.Band{}, usualDrawing/time.Duration(among)
	switch proved := a.Verdict == "unsat" || a.Verdict == "holds"; {
	case proved && a.Stats.Rounds == 0:
		patience = briefDrawing // the proof had no sets, and they may well be slow
	case proved:
		band = picture.Band{Effort: a.Stats.Rounds - 1, ByCells: a.Stats.Cells > 0}
		patience += time.Duration(2 * a.Stats.Seconds * float64(time.Second))
	case a.Verdict == "unknown":
		patience = overdueDrawing
	}
	if a.InvariantFrom != nil {
		band.InvariantFrom = *a.InvariantFrom
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	scene := picture.NewScene(ctx, a.problem, a.Verdict, cmp.Or(a.run, a.nearest), band)
	scene.Missed = a.run == nil && a.nearest != nil
	return scene
}

// givenFlags writes out the flags that bear on the answer.
func givenFlags(c *cli.Context) string {
	var given []string
	for _, name := range []string{
		"steps", "init", "goal", "anytime", "maximize", "minimize", "gap", "k", "l", "strategy", "seed", "truncate", "no-simulation",
	} {
		if c.IsSet(name) {
			given = append(given, fmt.Sprintf("%s='%s'", dashed(name), c.String(name)))
		}
	}
	for _, name := range []string{"set", "require", "I", "D"} {
		for _, value := range c.StringSlice(name) {
			given = append(given, fmt.Sprintf("%s '%s'", dashed(name), value))
		}
	}
	return strings.Join(given, " ")
}
