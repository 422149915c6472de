// Package text handles what people type: it decodes files, points at faults in them, and suggests spellings.
package text

import (
	"fmt"
	"strings"
	"unicode"
)

// Source is a text and the name under which errors mention it.
type Source struct{ Name, Text string }

// Error is a fault in the text of a problem, a formula or a witness.
type Error struct {
	File         string
	Line, Column int // from 1; Column counts characters
	Message      string
	Hint         string // a suggestion, or ""

	line string
}

// Errorf returns an error at a byte offset. The hint may be "". A nil source gives an error without a position.
func (s *Source) Errorf(offset int, hint, format string, args ...any) *Error {
	e := &Error{Message: fmt.Sprintf(format, args...), Hint: hint}
	if s == nil {
		return e
	}
	before, after := s.Text[:offset], s.Text[offset:]
	start := strings.LastIndexAny(before, "\r\n") + 1
	e.File = s.Name
	e.Line = 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
	e.Column = 1 + len([]rune(before[start:]))
	if end := strings.IndexAny(after, "\r\n"); end >= 0 {
		after = after[:end]
	}
	e.line = before[start:] + after
	return e
}

// Error returns "file:line:column: message", then the line with a caret, then the hint.
func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Message
	}
	const context = 80
	line, caret := []rune(e.line), e.Column-1
	line = line[max(0, caret-context):min(len(line), caret+context)]
	for i, r := range line {
		if !unicode.IsPrint(r) {
			line[i] = ' '
		}
	}
	text := fmt.Sprintf("%s:%d:%d: %s\n    %s\n    %s^",
		e.File, e.Line, e.Column, e.Message, string(line), strings.Repeat(" ", min(caret, context)))
	if e.Hint != "" {
		text += "\n" + e.Hint
	}
	return text
}
