package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"sdsynth/cmd/internal/table"
)

// WriteTable prints a row for each problem, with a column for each peer, and then totals.
func (list Records) WriteTable(w io.Writer) error {
	peers := slices.DeleteFunc(list.Solvers(), func(solver string) bool { return solver == Own })
	var rows [][]string
	var footer []string
	for _, own := range list {
		if own.Solver != Own {
			continue
		}
		row := []string{own.name(), own.Expected, own.verdict(), fmt.Sprintf("%.3f", own.Seconds), fmt.Sprint(own.PeakBytes >> 20)}
		for _, peer := range peers {
			cell := ""
			if i := list.Index(peer, own.Problem, own.Flags); i >= 0 {
				cell = list[i].beside(own)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
		if own.Verdict == "error" {
			footer = append(footer, own.name()+": "+own.Detail)
		}
	}
	header := append([]string{"problem", "expected", "verdict", "seconds", "MiB"}, peers...)
	if err := table.Write(w, header, len(rows), true, func(i int) []string { return rows[i] }); err != nil {
		return err
	}
	for _, solver := range list.Solvers() {
		footer = append(footer, list.totals(solver))
	}
	_, err := fmt.Fprintln(w, "\n"+strings.Join(footer, "\n"))
	return err
}

func (r Record) verdict() string {
	if r.Wrong {
		return r.Verdict + " (WRONG)"
	}
	return r.Verdict
}

// beside describes a peer's record with its ratio to this solver's time.
func (r Record) beside(own Record) string {
	switch {
	case r.timed() && own.timed():
		return fmt.Sprintf("%s %.3f s (%.3gx)", r.verdict(), r.Seconds, r.Seconds/own.Seconds)
	case r.Solved():
		return fmt.Sprintf("%s %.3f s", r.verdict(), r.Seconds)
	case r.Verdict == "timeout" && own.timed():
		return fmt.Sprintf("timeout (>%.0fx)", math.Floor(r.Seconds/own.Seconds))
	}
	return r.Verdict
}

func (list Records) totals(solver string) string {
	var run, solved, wrong, shared int
	logRatios := 0.0
	for _, r := range list {
		if r.Solver != solver || r.Verdict == "unsupported" {
			continue
		}
		run++
		if r.Wrong {
			wrong++
		} else if r.Solved() {
			solved++
		}
		if i := list.Index(Own, r.Problem, r.Flags); solver != Own && r.timed() && i >= 0 && list[i].timed() {
			shared++
			logRatios += math.Log(r.Seconds / list[i].Seconds)
		}
	}
	line := fmt.Sprintf("%s: %d of %d solved, %d wrong", solver, solved, run, wrong)
	if shared > 0 {
		mean := math.Exp(logRatios / float64(shared))
		line += fmt.Sprintf("; on the %d that both solve, %.3g times the time of %s (geometric mean)", shared, mean, Own)
	}
	return line
}
