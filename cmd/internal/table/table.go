// Package table prints aligned columns.
package table

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
)

// Ends is the number of rows at each end of a summarised table.
const Ends = 15

const (
	usualWidth = 80 // of a terminal that does not tell its own
	minWidth   = 20 // a narrower terminal is taken to be this wide
)

// Write prints a header and n rows. Unless full, a long table shows only its two ends.
// It asks for each row more than once, so that it need not hold a million of them.
//
// Tables are for standard output. If that is a terminal, long cells are folded,
// and columns that still do not fit follow in blocks that repeat the first one.
func Write(w io.Writer, header []string, n int, full bool, row func(int) []string) error {
	t := table{header: header, rows: n, row: row}
	if !full && n > 3*Ends {
		t.hidden = n - 2*Ends
	}
	return t.write(w, terminalWidth())
}

// terminalWidth returns 0 if standard output is not a terminal.
func terminalWidth() int {
	out := int(os.Stdout.Fd())
	if !term.IsTerminal(out) {
		return 0
	}
	if width, _, err := term.GetSize(out); err == nil && width > 0 {
		return max(width, minWidth)
	}
	return usualWidth
}

type table struct {
	header       []string
	rows, hidden int
	row          func(int) []string
}

// each visits the header and the rows that are shown, and calls skip in place of the others.
func (t table) each(visit func(cells []string), skip func()) {
	visit(t.header)
	for i := 0; i < t.rows; i++ {
		if i == Ends && t.hidden > 0 {
			skip()
			i += t.hidden
		}
		visit(t.row(i))
	}
}

// write keeps lines within a width, unless that is 0.
func (t table) write(w io.Writer, width int) error {
	var err error
	emit := func(line string) {
		if err == nil {
			_, err = io.WriteString(w, strings.TrimRight(line, " ")+"\n")
		}
	}
	for i, b := range arrange(t.measure(width > 0), width) {
		if i > 0 {
			emit("")
		}
		t.each(func(cells []string) { b.print(cells, emit) },
			func() { emit(fmt.Sprintf("... %d more rows; --full shows them", t.hidden)) })
	}
	return err
}

// measure looks at words only if cells may be folded.
func (t table) measure(folding bool) block {
	columns := make(block, len(t.header))
	t.each(func(cells []string) {
		for i, cell := range cells {
			c := &columns[i]
			c.index, c.width = i, max(c.width, utf8.RuneCountInString(cell))
			if folding {
				c.word = max(c.word, longestWord(cell))
			}
		}
	}, func() {})
	return columns
}
