package sheet

import (
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
)

// maxDigitsMiB bounds the memory that the digits of a table's numbers take.
const (
	maxDigitsMiB = 16
	maxBits      = 8 * maxDigitsMiB << 20
)

// LooksNumeric tells a row of data, even a damaged one, from a title or a header.
func LooksNumeric(cell string) bool {
	rest := strings.TrimLeft(cell, "+-.,")
	return rest != "" && '0' <= rest[0] && rest[0] <= '9' || errorValue.MatchString(cell) ||
		slices.Contains([]string{"nan", "inf", "infinity"}, strings.ToLower(rest))
}

// findData returns where the first line with a number starts, and its separator. Only a comma can also be part of a number.
func findData(body string) (start int, separator rune) {
	hasSemicolon := false
	for line := range strings.Lines(body) {
		trimmed := strings.TrimSpace(line)
		separator = ','
		if at := strings.IndexAny(trimmed, Separators[1:]); at >= 0 {
			separator = rune(trimmed[at])
		}
		if !IsComment(trimmed) && slices.ContainsFunc(Split(line, separator), LooksNumeric) {
			break
		}
		start += len(line)
		hasSemicolon = hasSemicolon || strings.HasPrefix(line, "sep=;")
	}
	if hasSemicolon {
		return start, ';'
	}
	return start, separator
}

// Numbers reads a table of at most so many numbers, in rows of one length. It skips headers, comments, and empty rows and last columns.
func Numbers(source *text.Source, limit int) (rows [][]num.Num, fault *text.Error) {
	start, separator := findData(Body(source))
	var marks Marks
	count, bits := 0, 0
	for cells, fault := range Rows(source, start, separator) {
		for len(cells) > 0 && cells[len(cells)-1].Text == "" {
			cells = cells[:len(cells)-1]
		}
		switch {
		case fault != nil:
			return nil, fault
		case len(cells) == 0 || IsComment(cells[0].Text):
			continue
		case rows != nil && len(cells) != len(rows[0]):
			return nil, source.Errorf(cells[0].Offset, "", "this row has %d cells, but the first has %d", len(cells), len(rows[0]))
		}
		row := make([]num.Num, len(cells))
		for i, cell := range cells {
			x, err := num.Parse(marks.Read(cell))
			if err != nil {
				return nil, source.Errorf(cell.Offset, "", "expected a number, found %.40q", cell.Text)
			}
			row[i] = x
			count++
			bits += x.Bits()
			if count > limit || bits > maxBits {
				return nil, source.Errorf(cell.Offset, "", "the table has more than %d numbers, or %d MiB of digits", limit, maxDigitsMiB)
			}
		}
		rows = append(rows, row)
	}
	if rows == nil {
		return nil, source.Errorf(0, "", "the table has no numbers")
	}
	return rows, marks.Check(source, separator)
}
