// Package sheet reads CSV as spreadsheets save it: with any separator and line ends, decimal commas and pasted signs.
package sheet

import (
	"encoding/csv"
	"errors"
	"iter"
	"regexp"
	"strings"

	"sdsynth/internal/text"
)

// Separators has those that a table may use.
const Separators = ",;\t|"

// Plain undoes what pasting from a document does to spaces and signs. No name has any of these.
var Plain = strings.NewReplacer(
	"\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u200b", "", "\ufeff", "",
	"−", "-", "–", "-", "‑", "-", "’", "'",
)

// Decode returns a file's text.
func Decode(data []byte) string { return Plain.Replace(text.Decode(data)) }

// Body returns a text in which a lone CR ends a line too. The length stays, and with it the offsets.
func Body(source *text.Source) string {
	return strings.NewReplacer("\r\n", "\r\n", "\r", "\n").Replace(source.Text)
}

// Cell is a value as written, and where.
type Cell struct {
	Text   string
	Offset int
}

// errorValue matches what a spreadsheet writes for a failed formula or a narrow column, such as #N/A.
var errorValue = regexp.MustCompile(`^#(##+|¡?\p{Lu}[\p{Lu}/0]+[!?]?)$`)

// IsComment reports whether a line or its first cell begins a comment.
func IsComment(text string) bool {
	return strings.HasPrefix(text, "#") && !errorValue.MatchString(text)
}

func newReader(body string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(body))
	reader.Comma = separator
	reader.FieldsPerRecord = -1                 // any number
	reader.TrimLeadingSpace = separator != '\t' // or an empty cell would be trimmed away
	return reader
}

func clean(cell string) string {
	return strings.TrimPrefix(strings.TrimSpace(cell), "'")
}

// Split returns the cells of one line, as far as it is well formed.
func Split(line string, separator rune) []string {
	cells, _ := newReader(line, separator).Read()
	for i, cell := range cells {
		cells[i] = clean(cell)
	}
	return cells
}

// Rows yields the rows from an offset on. It ends after an error.
func Rows(source *text.Source, start int, separator rune) iter.Seq2[[]Cell, *text.Error] {
	return func(yield func([]Cell, *text.Error) bool) {
		body, lineStarts := Body(source)[start:], []int{start}
		for line := range strings.Lines(body) {
			lineStarts = append(lineStarts, lineStarts[len(lineStarts)-1]+len(line))
		}
		offset := func(line, column int) int { return min(lineStarts[line-1]+column-1, len(source.Text)) }
		reader := newReader(body, separator)
		for {
			texts, err := reader.Read()
			if malformed := new(csv.ParseError); errors.As(err, &malformed) {
				yield(nil, source.Errorf(offset(malformed.Line, malformed.Column), "", "malformed CSV: %v", malformed.Err))
			}
			if err != nil {
				return
			}
			cells := make([]Cell, len(texts))
			for i, cell := range texts {
				cells[i] = Cell{clean(cell), offset(reader.FieldPos(i))}
			}
			if !yield(cells, nil) {
				return
			}
		}
	}
}
