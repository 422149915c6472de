package witness

import (
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// Table lays a run out in rows: row 0 is the start, and row k is step k. The
// columns follow a step's order: inputs, sensors, mode, variables, states.
type Table struct {
	Header []string

	run     *replay.Run
	periods bool
	names   []string // with the helpers
	show    func(interval.Float) string
}

// names returns the declared names that have a column, in order, with "mode" among them.
func names(p *model.Problem) []string { return slices.DeleteFunc(allNames(p), p.IsHelper) }

// truthOr writes the numeral of a Boolean variable as a word.
func truthOr(p *model.Problem, name, numeral string) string {
	if p.IsBoolean(name) {
		return strconv.FormatBool(strings.Trim(numeral, `"`) == "1")
	}
	return numeral
}

func allNames(p *model.Problem) []string {
	var list []string
	for _, input := range p.Inputs {
		list = append(list, input.Name)
	}
	for _, sensor := range slices.Concat(p.Sensors, p.Readings) {
		list = append(list, sensor.Name)
	}
	return slices.Concat(list, []string{"mode"}, p.Vars, p.States)
}

// stepColumn returns the name of the first column. A problem may declare "step", but not "steps".
func stepColumn(p *model.Problem) string {
	if slices.Contains(names(p), "step") {
		return "steps"
	}
	return "step"
}

// NewTable returns the layout of a run, in which show writes the values that are not exact.
func NewTable(run *replay.Run, show func(interval.Float) string) *Table {
	t := &Table{Header: []string{stepColumn(run.Problem)}, run: run, show: show, names: allNames(run.Problem)}
	t.periods = slices.ContainsFunc(run.Steps, func(c replay.Choice) bool { return c.Period != nil })
	if t.periods {
		t.Header = append(t.Header, "period")
	}
	t.Header = append(t.Header, names(run.Problem)...)
	return t
}

// Len returns the number of rows.
func (t *Table) Len() int { return len(t.run.Rows) + 1 }

// Row returns the cells of a row.
func (t *Table) Row(k int) []string {
	p, all := t.run.Problem, t.wholeRow(k)
	first := len(all) - len(t.names)
	cells := all[:first]
	for i, name := range t.names {
		if !p.IsHelper(name) {
			cells = append(cells, truthOr(p, name, all[first+i]))
		}
	}
	return cells
}

func (t *Table) wholeRow(k int) []string {
	run, p := t.run, t.run.Problem
	cells := append(make([]string, 0, len(t.Header)), strconv.Itoa(k))
	exact := func(values []num.Num) {
		for _, x := range values {
			cells = append(cells, x.String())
		}
	}
	flags := func(values []bool) {
		for _, b := range values {
			cells = append(cells, strconv.FormatBool(b))
		}
	}
	shown := func(values []interval.Float) {
		for _, x := range values {
			cells = append(cells, t.show(x))
		}
	}
	if t.periods {
		cells = append(cells, "")
		if k > 0 && run.Steps[k-1].Period != nil {
			cells[1] = run.Steps[k-1].Period.String()
		}
	}
	if k == 0 {
		cells = append(cells, make([]string, len(p.Inputs))...)
		flags(run.Sensors)
		cells = append(append(cells, make([]string, len(p.Readings))...), p.Modes[run.Mode].Name)
		exact(run.Vars)
		exact(run.States)
		return cells
	}
	row := run.Rows[k-1]
	exact(run.Steps[k-1].Inputs)
	flags(row.Sensors)
	shown(row.Readings)
	cells = append(cells, p.Modes[row.Mode].Name)
	shown(row.Vars)
	shown(row.States)
	return cells
}

// elapsedTime heads the times if the problem has taken "time". No declared name has a space.
const elapsedTime = "elapsed time"

// timeColumn returns a name that cannot be read back as one of the problem's, in any letter case.
func timeColumn(p *model.Problem) string {
	if slices.ContainsFunc(names(p), func(name string) bool { return strings.EqualFold(name, "time") }) {
		return elapsedTime
	}
	return "time"
}

// WriteCSV writes a run as a table. Its cells are numbers or names, and no name starts like a spreadsheet formula.
// If it is timed, its second column says when each row's step ends.
func WriteCSV(out io.Writer, run *replay.Run, timed bool) error {
	t, w := NewTable(run, display), csv.NewWriter(out)
	labels, header := rootLabels(run), t.Header
	if timed {
		header = slices.Insert(slices.Clone(header), 1, timeColumn(run.Problem))
	}
	_ = w.Write(append(header, endColumns(labels)...)) // Error reports it

	// This sum is Run.TimeAt, which would go through all the earlier steps for each row.
	now, longest := num.Num{}, replay.ClockOf(run.Problem, false).Longest
	for k := range t.Len() {
		cells := t.Row(k)
		if timed {
			if k > 0 {
				now = now.Add(*cmp.Or(run.Steps[k-1].Period, &longest))
			}
			cells = slices.Insert(cells, 1, float(now.Near()))
		}
		_ = w.Write(append(cells, endCells(labels, run.RootsAt(k))...))
	}
	w.Flush()
	return w.Error()
}
