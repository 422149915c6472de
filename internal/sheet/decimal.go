package sheet

import (
	"regexp"
	"strings"

	"sdsynth/internal/text"
)

// Marks records how a table uses commas and points in numbers. By
// itself, 1,250 may be above a thousand, and so may 1.250 among decimal commas.
type Marks struct{ comma, point markUse }

type markUse struct {
	decimal  bool  // some number has the mark where it cannot group thousands
	doubtful *Cell // the first number in which it might
}

var (
	fractional = regexp.MustCompile(`^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$`)
	grouped    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// Read returns a cell's text with a point for its decimal comma.
func (m *Marks) Read(f Cell) string {
	use := &m.point
	if strings.Contains(f.Text, ",") {
		use = &m.comma
	}
	switch {
	case !fractional.MatchString(f.Text):
		return f.Text
	case !grouped.MatchString(f.Text):
		use.decimal = true
	case use.doubtful == nil:
		use.doubtful = &f
	}
	return strings.Replace(f.Text, ",", ".", 1)
}

// Check refuses a number whose meaning the rest of the table does not settle.
func (m *Marks) Check(source *text.Source, separator rune) *text.Error {
	// Spreadsheets separate with semicolons just where the comma is the decimal mark.
	commas := m.comma.decimal || separator == ';' && !m.point.decimal
	doubtful := m.comma.doubtful
	if commas && (!m.point.decimal || doubtful == nil) {
		doubtful = m.point.doubtful
	}
	if doubtful == nil {
		return nil
	}
	return source.Errorf(doubtful.Offset, "save the numbers without thousands separators, or give a fraction one more 0",
		"cannot tell whether %q has a decimal mark or a thousands separator", doubtful.Text)
}
