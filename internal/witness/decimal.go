package witness

import (
	"regexp"
	"strings"
)

// decimalMarks records how a table uses commas and points in numbers. By
// itself, 1,250 may be above a thousand, and so may 1.250 among decimal commas.
type decimalMarks struct{ comma, point markUse }

type markUse struct {
	decimal  bool   // some number has the mark where it cannot group thousands
	doubtful *field // the first number in which it might
}

var (
	fractional = regexp.MustCompile(`^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$`)
	grouped    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// read returns a cell's text with a point for its decimal comma.
func (m *decimalMarks) read(f field) string {
	use := &m.point
	if strings.Contains(f.text, ",") {
		use = &m.comma
	}
	switch {
	case !fractional.MatchString(f.text):
		return f.text
	case !grouped.MatchString(f.text):
		use.decimal = true
	case use.doubtful == nil:
		use.doubtful = &field{f.text, f.offset}
	}
	return strings.Replace(f.text, ",", ".", 1)
}

// checkMarks refuses a number whose meaning the rest of the table does not settle.
func (r *csvReader) checkMarks() {
	comma, point := r.marks.comma, r.marks.point
	// Spreadsheets separate with semicolons just where the comma is the decimal mark.
	commas := comma.decimal || r.separator == ';' && !point.decimal
	doubtful := comma.doubtful
	if commas && (!point.decimal || doubtful == nil) {
		doubtful = point.doubtful
	}
	if doubtful != nil {
		r.fail(doubtful.offset, "save the numbers without thousands separators, or give a fraction one more 0",
			"cannot tell whether %q has a decimal mark or a thousands separator", doubtful.text)
	}
}
