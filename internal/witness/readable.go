package witness

import (
	"fmt"
	"slices"
	"strconv"

	"sdsynth/internal/replay"
)

// Readable is a run's table for people. It marks the roots, and shows an automaton's run in the automaton's own terms.
type Readable struct {
	*Table
	Header []string
	shown  []int // the columns of the whole table
}

// NewReadable returns the table of a run.
func NewReadable(run *replay.Run) *Readable {
	r, origin := &Readable{Table: NewTable(run, replay.Display)}, run.Problem.Origin
	for i, name := range r.Table.Header {
		switch {
		case origin != nil && i == 0:
			name = "jumps"
		case origin != nil && name == "period":
			name = "time"
		case name != "mode" && !origin.Shows(name):
			continue
		}
		r.Header, r.shown = append(r.Header, name), append(r.shown, i)
	}
	return r
}

// Row returns the cells of a row.
func (r *Readable) Row(k int) (cells []string) {
	all, columns, p := r.Table.Row(k), r.Table.Header, r.run.Problem
	for _, root := range r.run.RootsAt(k) {
		all[slices.Index(columns, root.Label())] = fmt.Sprintf("~%.7g", r.run.Place(root).Near())
	}
	if p.Origin != nil {
		mode := r.run.Mode
		all[0] = "start"
		if k > 0 {
			all[0], mode = strconv.Itoa(k-1), r.run.Rows[k-1].Mode
		}
		all[slices.Index(columns, "mode")] = replay.ModeName(p, mode)
	}
	for _, i := range r.shown {
		cells = append(cells, all[i])
	}
	return cells
}

// Legend explains the marks, if there are any.
func (r *Readable) Legend() string {
	roots := r.run.Roots
	switch len(roots) {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("~ marks the root of %s. --json and --csv give its interval.", roots[0].Equation)
	}
	return fmt.Sprintf("~ marks the roots of %d equations, such as %s. --json and --csv give their intervals.", len(roots), roots[0].Equation)
}
