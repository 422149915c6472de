package table

import (
	"strings"
	"unicode/utf8"
)

const (
	gap    = 2    // between columns
	narrow = 24   // folding a column to less makes it hard to read
	indent = "  " // tells the rest of a folded cell from a new row
	breaks = " /" // a cell is folded after one of these
)

type column struct {
	index, width int
	word         int // the longest, which folding should not break
}

// least returns the width to which a column may be folded. Any two such columns fit on a line.
func (c column) least(line int) int {
	return min(c.width, max(narrow, c.word+len(indent)), (line-gap)/2)
}

// block is the columns that are printed side by side.
type block []column

// arrange divides columns into blocks that fit a line, each led by the first column. A line of 0 has no end.
func arrange(columns block, line int) []block {
	if line == 0 || columns.width() <= line {
		return []block{columns}
	}
	var blocks []block
	key := columns[0]
	b, used := block{key}, key.least(line)
	for _, c := range columns[1:] {
		if used+gap+c.least(line) > line {
			blocks = append(blocks, b)
			b, used = block{key}, key.least(line)
		}
		b = append(b, c)
		used += gap + c.least(line)
	}
	blocks = append(blocks, b)
	for _, b := range blocks {
		b.shrink(line)
	}
	return blocks
}

func (b block) width() int {
	total := -gap
	for _, c := range b {
		total += gap + c.width
	}
	return total
}

// shrink narrows the widest columns that can be folded, until the block fits.
func (b block) shrink(line int) {
	for i := range b {
		b[i].width = min(b[i].width, line)
	}
	for b.width() > line {
		widest := &column{}
		for i, c := range b {
			if c.width > c.least(line) && c.width > widest.width {
				widest = &b[i]
			}
		}
		widest.width--
	}
}

// print emits the block's part of a row, on as many lines as its cells need.
func (b block) print(cells []string, emit func(line string)) {
	rest := make([]string, len(b))
	for i, c := range b {
		rest[i] = cells[c.index]
	}
	for more := true; more; {
		var line strings.Builder
		more = false
		for i, c := range b {
			var head string
			head, rest[i] = fold(rest[i], c.width)
			more = more || rest[i] != ""
			line.WriteString(head)
			line.WriteString(strings.Repeat(" ", c.width-utf8.RuneCountInString(head)+gap))
		}
		emit(line.String())
	}
}

// fold returns as much of a text as fits a width, and the rest, indented.
func fold(text string, width int) (head, rest string) {
	if utf8.RuneCountInString(text) <= width {
		return text, ""
	}
	end := 0
	for range width {
		_, size := utf8.DecodeRuneInString(text[end:])
		end += size
	}
	if i := strings.LastIndexAny(text[:end], breaks); text[end] != ' ' && i >= len(indent) {
		end = i + 1
	}
	return text[:end], indent + strings.TrimLeft(text[end:], " ")
}

func longestWord(text string) (longest int) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(breaks, r) }) {
		longest = max(longest, utf8.RuneCountInString(word)+1) // with its break
	}
	return longest
}
