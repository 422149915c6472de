// Package table prints aligned columns.
package table

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// Ends is the number of rows at each end of a summarised table.
const Ends = 15

// Write prints a header and n rows. Unless full, a long table shows only its
// two ends. It asks for each row twice, so that it need not hold a million of them.
func Write(w io.Writer, header []string, n int, full bool, row func(int) []string) error {
	hidden := 0
	if !full && n > 3*Ends {
		hidden = n - 2*Ends
	}
	each := func(visit func(cells []string), gap func()) {
		visit(header)
		for i := 0; i < n; i++ {
			if i == Ends && hidden > 0 {
				gap()
				i += hidden
			}
			visit(row(i))
		}
	}
	widths := make([]int, len(header))
	each(func(cells []string) {
		for i, cell := range cells {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}, func() {})
	var err error
	emit := func(line string) {
		if err == nil {
			_, err = io.WriteString(w, strings.TrimRight(line, " ")+"\n")
		}
	}
	each(func(cells []string) {
		var line strings.Builder
		for i, cell := range cells {
			line.WriteString(cell)
			line.WriteString(strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell)+2))
		}
		emit(line.String())
	}, func() { emit(fmt.Sprintf("... %d more rows; --full shows them", hidden)) })
	return err
}
