package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/bench"
	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/picture"
)

func benchCommand() *cli.Command {
	return &cli.Command{
		Name: "bench", ArgsUsage: "PATH...", Usage: "run a suite, check its verdicts, and compare with other solvers",
		Description: `A PATH is a problem, a folder of problems, or a .jsonl file of earlier results to merge.
Verdicts come from expected.tsv, in a problem's folder or above it.

Examples:
   sdsynth bench benchmarks --plot cactus.svg
   sdsynth bench benchmarks --shard 1/4 --results part-1.jsonl
   sdsynth bench part-*.jsonl`,
		Flags: []cli.Flag{
			&cli.DurationFlag{Name: "timeout", Value: time.Minute, Usage: "end each run after `DURATION`; 0 for no limit"},
			&cli.Uint64Flag{Name: "memory", Value: 4096, Usage: "end a run that holds more than `MIB` mebibytes; 0 for no limit"},
			&cli.IntFlag{Name: "repeat", Value: 3, Usage: "report the median of `N` runs"},
			&cli.StringFlag{
				Name: "peers", Value: strings.Join(bench.Peers, ","),
				Usage: "also run these `SOLVERS` where they are installed, or none",
			},
			&cli.StringFlag{Name: "shard", Value: "1/1", Usage: "run only part `I/N` of the problems, I from 1 to N"},
			&cli.StringFlag{Name: "results", TakesFile: true, Usage: "append each result to `FILE`, and skip the runs that it already has"},
			&cli.StringFlag{Name: "plot", TakesFile: true, Usage: "write a cactus plot to `FILE` (.svg, .png or .pdf)"},
			&cli.BoolFlag{Name: "json", DisableDefaultText: true, Usage: "print JSON lines"},
		},
		Action: runBench,
	}
}

func runBench(c *cli.Context) error {
	if c.NArg() == 0 {
		return errors.New("usage: sdsynth bench PATH..., with at least one path")
	}
	if c.Int("repeat") < 1 || c.Duration("timeout") < 0 {
		return errors.New("--repeat must be positive, and --timeout not negative")
	}
	outputs := []string{c.String("plot"), c.String("results")}
	if err := errors.Join(picture.CheckFormat(c.String("plot")), files.CheckOutputs(outputs, c.Args().Slice()...)); err != nil {
		return err
	}
	var records bench.Records
	var paths []string
	for _, path := range c.Args().Slice() {
		if filepath.Ext(path) != ".jsonl" {
			paths = append(paths, path)
			continue
		}
		var err error
		if records, err = records.Read(path); err != nil {
			return err
		}
	}
	records, err := measureAll(c, paths, records)
	interrupted := c.Err() != nil
	if err != nil && !interrupted {
		return err
	}
	if err := reportBench(c, records); err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(records, bench.Record.Fails):
		return exitInvalid
	case interrupted:
		return exitUnknown
	}
	return nil
}

func shardOf(flag string, problems []bench.Problem) (part []bench.Problem, err error) {
	first, second, _ := strings.Cut(flag, "/")
	i, _ := strconv.Atoi(first)
	n, _ := strconv.Atoi(second)
	if i < 1 || i > n {
		return nil, fmt.Errorf("--shard %q is not I/N with I from 1 to N", flag)
	}
	for k, p := range problems {
		if k%n == i-1 {
			part = append(part, p)
		}
	}
	return part, nil
}

// solvers returns this solver and the wanted peers that are installed, and names the others.
func solvers(wanted string) ([]string, error) {
	found := []string{bench.Own}
	var absent []string
	for name := range strings.SplitSeq(wanted, ",") {
		i := slices.IndexFunc(bench.Peers, func(peer string) bool { return strings.EqualFold(peer, strings.TrimSpace(name)) })
		if i < 0 && name != "none" && name != "" {
			return nil, fmt.Errorf("--peers knows %s and none, but not %q", strings.Join(bench.Peers, ", "), name)
		} else if i < 0 {
			continue
		}
		if _, err := exec.LookPath(bench.Peers[i]); err != nil {
			absent = append(absent, bench.Peers[i])
		} else {
			found = append(found, bench.Peers[i])
		}
	}
	if len(absent) > 0 {
		fmt.Fprintf(os.Stderr, "skipped, as they are not on the PATH: %s\n", strings.Join(absent, ", "))
	}
	return found, nil
}

func measureAll(c *cli.Context, paths []string, records bench.Records) (bench.Records, error) {
	if len(paths) == 0 {
		return records, nil
	}
	problems, err := bench.Find(paths)
	if err == nil && len(problems) == 0 {
		err = fmt.Errorf("no .sds or .drh files in %s", strings.Join(paths, ", "))
	}
	problems, shardErr := shardOf(c.String("shard"), problems)
	names, peersErr := solvers(c.String("peers"))
	executable, selfErr := os.Executable()
	if err := errors.Join(err, shardErr, peersErr, selfErr); err != nil {
		return nil, err
	}
	var earlier bench.Records
	if path := c.String("results"); path != "" {
		earlier, err = earlier.Read(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	limits := bench.Limits{Time: c.Duration("timeout"), Memory: mebibytes(c)}
	runner := bench.Runner{Executable: executable, Repeat: c.Int("repeat"), Limits: limits}
	progress := startProgress()
	defer progress.stop()
	for k, p := range problems {
		for _, solver := range names {
			if i := earlier.Index(solver, filepath.ToSlash(p.Path), p.Flags); i >= 0 {
				records = records.With(earlier[i])
				continue
			}
			progress.set(fmt.Sprintf("%d of %d: %s on %s", k+1, len(problems), solver, p.Path))
			record, err := runner.Run(c.Context, solver, p)
			if path := c.String("results"); err == nil && path != "" {
				err = bench.Append(path, record)
			}
			if err != nil {
				return records, err
			}
			records = records.With(record)
		}
	}
	return records, nil
}

func reportBench(c *cli.Context, records bench.Records) error {
	records.Sort()
	if path := c.String("plot"); path != "" {
		var curves []picture.Curve
		for _, solver := range records.Solvers() {
			curve := picture.Curve{Name: solver}
			for _, r := range records {
				if r.Solver == solver && r.Solved() && !r.Wrong {
					curve.Seconds = append(curve.Seconds, r.Seconds)
				}
			}
			curves = append(curves, curve)
		}
		if err := files.Write(path, func(w io.Writer) error { return picture.Cactus(w, path, curves) }); err != nil {
			return err
		}
	}
	return files.Write("-", func(w io.Writer) error {
		if !c.Bool("json") {
			return records.WriteTable(w)
		}
		for _, r := range records {
			if _, err := w.Write(r.Line()); err != nil {
				return err
			}
		}
		return nil
	})
}
