package witness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sheet"
	"sdsynth/internal/text"
	"sdsynth/model"
)

// maxLogSteps keeps two rows that are far apart in time from filling the memory.
const maxLogSteps = 1_000_000

// logReader reads a table of times and inputs that has no start row.
type logReader struct {
	*Claim
	logHeader
	headings []sheet.Cell
	columns  []int // by input
	marks    sheet.Marks
	seconds  num.Num // in a unit of the time column
	samples  []sample
}

// sample is a row of a log.
type sample struct {
	time   num.Num // in seconds
	inputs []num.Num
	offset int
}

// ReadOrLog is Read, except that it also takes a log of inputs, which it runs from the nominal start.
// What can be read as a witness is one.
func ReadOrLog(ctx context.Context, p *model.Problem, name string, data []byte) (*Claim, error) {
	claim, err := Read(p, name, data)
	if err == nil {
		return claim, nil
	}
	r := logReader{Claim: newClaim(p, &text.Source{Name: name, Text: sheet.Decode(data)}), seconds: num.Int(1)}
	if strings.HasPrefix(strings.TrimSpace(r.source.Text), "{") {
		return nil, err
	}
	r.logHeader = findLogHeader(p, sheet.Body(r.source))
	if r.score == 0 || r.isWitness() {
		if fault := new(text.Error); errors.As(err, &fault) && fault.Hint == inputsInSteps {
			fault.Hint += fmt.Sprintf("; a log instead has a column %q, and none for the step or the period", timeColumn(p))
		}
		return nil, err
	}
	r.rows()
	if r.err != nil {
		return nil, r.err
	}
	if err := r.assumeStart(ctx); err != nil {
		return nil, err
	}
	r.hold()
	if r.err != nil {
		return nil, r.err
	}
	r.noteUnused()
	return r.Claim, nil
}

func (r *logReader) isInput(name string) bool {
	return r.symbols[name] != nil && r.symbols[name].Op == model.OpInput
}

// unused lists the problem's names that have a column, but are not inputs.
func (r *logReader) unused() []string {
	return slices.DeleteFunc(slices.Clone(r.names), func(name string) bool { return name == "" || r.isInput(name) })
}

func (r *logReader) noteUnused() {
	if unused := r.unused(); len(unused) > 0 {
		r.assume("Only the log's times and inputs are read, and not its %s.", strings.Join(unused, ", "))
	}
}

// isWitness reports whether the table numbers its steps or has a start row, so that its faults are those of a witness.
func (r *logReader) isWitness() bool {
	if slices.Contains(r.names, stepColumn(r.problem)) || slices.Contains(r.names, "period") {
		return true
	}
	hasInput, hasOther, isHeader := false, false, true
	for cells := range sheet.Rows(r.source, r.start, r.separator) {
		if isHeader || isBlank(cells) {
			isHeader = false
			continue
		}
		for i, cell := range cells[:min(len(cells), len(r.names))] {
			if name := r.names[i]; name != "" && cell.Text != "" {
				hasInput, hasOther = hasInput || r.isInput(name), hasOther || !r.isInput(name)
			}
		}
		break
	}
	return hasOther && !hasInput
}

// isBlank reports whether a row is empty or a comment.
func isBlank(cells []sheet.Cell) bool {
	return !slices.ContainsFunc(cells, func(c sheet.Cell) bool { return c.Text != "" }) || sheet.IsComment(cells[0].Text)
}

func (r *logReader) rows() {
	for cells, fault := range sheet.Rows(r.source, r.start, r.separator) {
		r.err = cmp.Or(r.err, fault)
		if r.err != nil {
			return
		}
		switch {
		case r.headings == nil:
			r.header(cells)
		case r.samples == nil && r.isUnits(cells):
			r.setUnit(cellAt(cells, r.times[0]))
		case !isBlank(cells):
			r.row(cells)
		}
	}
	if r.samples == nil {
		r.fail(r.start, "", "the log has no rows")
	}
	r.err = cmp.Or(r.err, r.marks.Check(r.source, r.separator))
}

// cellAt returns a row's cell, which is empty if the row ends before it.
func cellAt(cells []sheet.Cell, column int) sheet.Cell {
	if column >= len(cells) {
		return sheet.Cell{Offset: cells[len(cells)-1].Offset}
	}
	return cells[column]
}

func (r *logReader) header(cells []sheet.Cell) {
	for len(cells) > 1 && cells[len(cells)-1].Text == "" {
		cells = cells[:len(cells)-1]
	}
	r.headings = cells
	heading := cellAt(cells, r.times[0])
	if len(r.times) > 1 {
		other := cellAt(cells, r.times[1])
		r.fail(other.Offset, "rename or remove one of them", "cannot tell whether %.40q or %.40q is the time", heading.Text, other.Text)
	}
	r.setUnit(sheet.Cell{Text: r.unit, Offset: heading.Offset})
	for _, input := range r.problem.Inputs {
		column := slices.Index(r.names, input.Name)
		if column < 0 {
			r.missing(input.Name)
			return
		}
		if again := slices.Index(r.names[column+1:], input.Name); again >= 0 {
			r.fail(cellAt(cells, column+1+again).Offset, "", "the column %q is given twice", input.Name)
		}
		r.columns = append(r.columns, column)
	}
}

// missing reports an input that has no column, at a heading that may be a slip for it.
func (r *logReader) missing(input string) {
	offset, hint := r.start, ""
	for i, cell := range r.headings[:min(len(r.headings), len(r.names))] {
		if hint == "" && r.names[i] == "" && i != r.times[0] {
			hint = text.Suggest(withUnit.ReplaceAllString(cell.Text, "$1"), []string{input})
			if hint != "" {
				offset = cell.Offset
			}
		}
	}
	r.fail(offset, hint, "the log has no column for the input %q", input)
}

// isUnits reports whether a row gives the units. That of the time may be left out, unless the row is a comment.
func (r *logReader) isUnits(cells []sheet.Cell) bool {
	isData := func(column int) bool {
		cell := cellAt(cells, column).Text
		return cell != "1" && sheet.LooksNumeric(cell) // 1 is the unit of a pure number
	}
	unit := cellAt(cells, r.times[0]).Text
	if _, known := secondsIn(unit); known || isBlank(cells) {
		return known && !slices.ContainsFunc(r.columns, isData)
	}
	return !sheet.LooksNumeric(unit) && !slices.ContainsFunc(r.columns, func(column int) bool {
		cell := cellAt(cells, column).Text
		return sheet.LooksNumeric(cell) || match(cell, []string{"true", "false"}) >= 0
	})
}

func (r *logReader) setUnit(unit sheet.Cell) {
	seconds, known := secondsIn(unit.Text)
	stated, _ := secondsIn(r.unit)
	switch {
	case unit.Text == "":
	case !known:
		r.fail(unit.Offset, "use ns, us, ms, s, min or h", "%.40q is not a unit of time", unit.Text)
	case r.unit != "" && !stated.Equal(seconds):
		r.fail(unit.Offset, "", "the time is in %.40q here, but in %.40q above", unit.Text, r.unit)
	default:
		r.unit, r.seconds = unit.Text, seconds
	}
}

func (r *logReader) value(cell sheet.Cell) num.Num {
	return r.number(field{r.marks.Read(cell), cell.Offset})
}

func (r *logReader) row(cells []sheet.Cell) {
	for _, cell := range cells[min(len(cells), len(r.headings)):] {
		if cell.Text != "" {
			r.fail(cell.Offset, "a decimal comma needs quotes, or semicolons between the cells", "this row has more cells than the header")
		}
	}
	time := cellAt(cells, r.times[0])
	if time.Text == "" {
		r.fail(time.Offset, "", "this row has no time")
	} else if strings.Contains(time.Text, ":") {
		r.fail(time.Offset, "give the time as a number, such as the seconds since the start", "expected a number, found %.40q", time.Text)
	}
	s := sample{time: r.value(time).Mul(r.seconds), offset: time.Offset}
	if n := len(r.samples); n > 0 && !r.samples[n-1].time.Less(s.time) {
		r.fail(time.Offset, "the times must ascend", "the time %.40s is not after that of the row before", time.Text)
	}
	for i, column := range r.columns {
		cell := cellAt(cells, column)
		if cell.Text == "" {
			r.fail(cell.Offset, "", "this row has no value for the input %q", r.problem.Inputs[i].Name)
		}
		s.inputs = append(s.inputs, r.value(cell))
	}
	r.samples = append(r.samples, s)
}

// hold makes the steps that start within the log. Each takes the last row that is not after its start.
func (r *logReader) hold() {
	p, chosen := r.problem, r.assumePeriod()
	period := replay.ClockOf(p, false).Longest
	if chosen != nil {
		period = *chosen
	}
	first, last := r.samples[0], r.samples[len(r.samples)-1]
	if period.Sign() <= 0 {
		r.fail(first.offset, "", "a log needs a problem whose period is above 0")
		return
	}
	// Loggers add up floats, so 0.30000000000000004 must count as the start of a step at 0.3.
	slack := num.Frac(1, 1e6)
	periodsTo := func(s sample) num.Num { return s.time.Sub(first.time).Quo(period) }
	covered := periodsTo(last).Add(slack).Floor().Add(num.Int(1))
	steps, _ := num.Min(covered, num.Int(int64(p.MaxSteps))).Whole()
	if steps > maxLogSteps {
		r.fail(last.offset, "check the unit of the time, or take a part with --steps", "the log lasts more than %d steps", maxLogSteps)
		return
	}
	for i, s := range r.samples {
		until := num.Int(steps)
		if i+1 < len(r.samples) {
			until = num.Min(until, periodsTo(r.samples[i+1]).Sub(slack))
		}
		for num.Int(int64(len(r.script.Steps))).Less(until) {
			step := r.newStep()
			step.choice.Period = chosen
			for j, x := range s.inputs {
				step.choice.Inputs[j], step.has[j] = x, true
			}
			step.finish(s.offset)
		}
	}
	if r.unit == "" {
		r.assume("Assumed: the log's times are in seconds.")
	}
	r.assume("The log runs from %.12g s to %.12g s. From its first row on, each step takes the inputs that hold at its start.",
		first.time.Near(), last.time.Near())
	if num.Int(steps).Less(covered) {
		r.assume("The run ends before the log, after the %s that the problem allows. Use --steps 0.. for all of it.",
			replay.Steps(p.MaxSteps, p.MaxSteps))
	}
}
