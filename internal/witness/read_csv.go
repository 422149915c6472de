package witness

import (
	"cmp"
	"slices"
	"strings"

	"sdsynth/internal/sheet"
	"sdsynth/internal/text"
	"sdsynth/model"
)

// csvReader reads the table that WriteCSV writes, also after a spreadsheet has
// saved it: with another separator, decimal commas, title rows, empty rows or other letter case.
type csvReader struct {
	*Claim
	columns   []string // the declared name of each column; "" for one that is not ours
	separator rune
	marks     sheet.Marks
}

// maxTitleLines is how many lines may come before the header.
const maxTitleLines = 100

func (c *Claim) readCSV() {
	body := sheet.Body(c.source)
	known := slices.Concat(names(c.problem), []string{stepColumn(c.problem), "period"}, endColumns(choiceLabels(c.problem)))
	r, start := csvReader{Claim: c}, 0
	// The header is the early line that names the most columns. It may be a comment, as NumPy writes it.
	best, offset, lineCount := 0, 0, 0
	for line := range strings.Lines(body) {
		for _, separator := range sheet.Separators {
			columns, count := identify(line, separator, known)
			if count > best || count == best && sheet.IsComment(body[start:]) && !sheet.IsComment(line) && count > 0 {
				best, start, r.columns, r.separator = count, offset, columns, separator
			}
		}
		offset += len(line)
		lineCount++
		if lineCount > maxTitleLines {
			break
		}
	}
	if best == 0 {
		c.fail(0, "expected JSON, or CSV with the columns "+strings.Join(names(c.problem), ", "), "no line names the problem's columns")
		return
	}
	r.rows(start)
	c.err = cmp.Or(c.err, r.marks.Check(c.source, r.separator))
}

func identify(line string, separator rune, known []string) (columns []string, count int) {
	for _, cell := range sheet.Split(line, separator) {
		name := ""
		if i := match(strings.TrimLeft(cell, "# "), known); i >= 0 {
			name, count = known[i], count+1
		}
		columns = append(columns, name)
	}
	return columns, count
}

func (r *csvReader) rows(start int) {
	row := -1
	for cells, fault := range sheet.Rows(r.source, start, r.separator) {
		r.err = cmp.Or(r.err, fault)
		if r.err != nil {
			return
		}
		fields := make([]field, len(cells))
		for i, cell := range cells {
			fields[i] = field{cell.Text, cell.Offset}
		}
		switch {
		case row < 0:
			r.header(fields)
		case r.isFiller(fields):
			continue
		default:
			r.row(row, fields)
		}
		row++
	}
	if row < 1 {
		r.fail(start, "", "no row with the start state follows the header")
	}
}

// isFiller reports whether a row is empty, a comment, or a note in a column that is not ours.
func (r *csvReader) isFiller(fields []field) bool {
	var note *field
	for i, f := range fields {
		switch {
		case f.text == "":
		case i >= len(r.columns) || r.columns[i] != "":
			return sheet.IsComment(fields[0].text)
		default:
			note = &f
		}
	}
	if step := stepColumn(r.problem); note != nil && !sheet.IsComment(fields[0].text) && !slices.Contains(r.columns, step) {
		r.fail(note.offset, "number the rows in a column named "+step, "cannot tell whether this row is a step or a note")
	}
	return true
}

// header refuses an unknown column that looks like a missing one, as skipping it would leave its values unchecked.
func (r *csvReader) header(fields []field) {
	missing := slices.DeleteFunc(append(names(r.problem), "period"), func(name string) bool { return slices.Contains(r.columns, name) })
	for i, f := range fields[:min(len(fields), len(r.columns))] {
		name := r.columns[i]
		if name != "" && slices.Contains(r.columns[:i], name) {
			r.fail(f.offset, "", "the column %q is given twice", name)
		}
		if name != "" || r.err != nil {
			continue
		}
		word := f.text
		if unit := strings.IndexAny(word, "(["); unit >= 0 {
			word = strings.TrimSpace(word[:unit])
		}
		if hint := text.Suggest(word, missing); hint != "" {
			r.fail(f.offset, hint, "the problem has no name %.40q", f.text)
		}
	}
}

const inputsInSteps = "each input belongs in the row of the step that reads it"

func (r *csvReader) row(row int, fields []field) {
	step, ends := r.newStep(), map[string]field{}
	for i, f := range fields {
		if f.text != "" && i >= len(r.columns) {
			r.fail(f.offset, "a decimal comma needs quotes, or semicolons between the cells", "this row has more cells than the header")
		}
		if f.text == "" || i >= len(r.columns) || r.columns[i] == "" {
			continue
		}
		f.text = r.marks.Read(sheet.Cell{Text: f.text, Offset: f.offset})
		switch name := r.columns[i]; {
		case name == stepColumn(r.problem):
			if n, whole := r.number(f).Whole(); !whole || n != int64(row) {
				r.fail(f.offset, "row 0 holds the start state, and each later row one step", "expected step %d, found %.40q", row, f.text)
			}
		case isEndColumn(name):
			ends[name] = f
		case name == "period" && row > 0:
			period := r.number(f)
			step.choice.Period = &period
		case name == "period":
			if r.number(f).Sign() != 0 {
				r.fail(f.offset, "each period belongs in the row of the step that lasts it", "the start row has a period")
			}
		case row == 0 && slices.ContainsFunc(r.problem.Inputs, func(in model.Input) bool { return in.Name == name }):
			r.fail(f.offset, inputsInSteps, "the start row has a value for the input %q", name)
		case row == 0:
			r.setStart(r.symbols[name], f)
		default:
			step.set(r.symbols[name], f)
		}
	}
	if len(ends) > 0 {
		r.roots(row == 0, ends)
	}
	if row == 0 {
		r.completeStart(fields[0].offset)
	} else {
		step.finish(fields[0].offset)
	}
}
