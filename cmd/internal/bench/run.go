package bench

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Own is the name of this solver in records.
const Own = "sdsynth"

// Peers lists the other solvers that can be run.
var Peers = []string{"z3", "cvc5", "dReach", "dReal"}

// Runner measures solvers on problems.
type Runner struct {
	Executable string // of sdsynth
	Limits     Limits
	Repeat     int
}

// Run measures one solver on one problem. A run that reaches a limit or fails is not repeated.
func (r *Runner) Run(ctx context.Context, solver string, p Problem) (Record, error) {
	record := Record{Problem: filepath.ToSlash(p.Path), Flags: p.Flags, Solver: solver, Expected: p.Expected}
	command := r.command(p.Path, p.Flags, "solve", "--quiet", "--timeout=0", "--memory=0")
	if solver != Own {
		folder, err := os.MkdirTemp("", "sdsynth-bench")
		if err != nil {
			return record, err
		}
		defer func() { _ = os.RemoveAll(folder) }()
		command, record.Detail, err = r.export(ctx, solver, p, folder)
		if command == nil {
			record.Verdict = "unsupported"
			return record, err
		}
	}
	var times []float64
	for range max(1, r.Repeat) {
		m, err := measure(ctx, r.Limits, command...)
		if err != nil {
			return record, err
		}
		times = append(times, m.elapsed.Seconds())
		record.PeakBytes = max(record.PeakBytes, m.peak)
		record.Verdict, record.Detail = verdictOf(solver, m)
		record.Wrong = record.contradicts()
		if record.Wrong || !record.Solved() {
			times = times[len(times)-1:]
			break
		}
	}
	slices.Sort(times)
	record.Seconds = (times[len(times)/2] + times[(len(times)-1)/2]) / 2
	return record, nil
}

// command returns the command line that runs sdsynth on a file, with some arguments before its flags.
func (r *Runner) command(path, flags string, args ...string) []string {
	return slices.Concat([]string{r.Executable}, args, arguments(flags), []string{"--", path})
}

var (
	jumpsNote  = regexp.MustCompile(`dReach (-l \d+ -k \d+)`)
	searchFlag = regexp.MustCompile(`--(no-simulation|truncate(=\w+)?|(strategy|seed)[= ]\w+)`)
)

// export writes a problem for a peer, and returns the command that solves it, or else why there is none.
func (r *Runner) export(ctx context.Context, peer string, p Problem, folder string) (command []string, refusal string, err error) {
	format, file := "z3", filepath.Join(folder, "problem.smt2")
	switch peer {
	case "dReach":
		format, file = "drh", filepath.Join(folder, "problem.drh")
	case "dReal":
		format = "dreal"
	}
	flags := searchFlag.ReplaceAllString(p.Flags, "")
	m, err := measure(ctx, Limits{}, r.command(p.Path, flags, "export", "--to", format, "-o", file)...)
	if err != nil || m.code != 0 {
		return nil, strings.TrimPrefix(m.failure(), "sdsynth: "), err
	}
	command = []string{peer}
	if jumps := jumpsNote.FindStringSubmatch(m.stderr); jumps != nil {
		command = append(command, strings.Fields(jumps[1])...)
	}
	return append(command, file), "", nil
}
