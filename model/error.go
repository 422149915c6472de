package model

import (
	"fmt"
	"strings"
	"unicode"
)

// source is a text and the name under which errors mention it.
type source struct{ name, text string }

type position struct {
	*source
	offset int
}

// Error is a fault in the text of a problem or a formula.
type Error struct {
	File         string
	Line, Column int // from 1; Column counts characters
	Message      string
	Hint         string // a suggestion, or ""

	line string
}

// Errorf returns an error that points at e in the text from which it came.
func (e *Expr) Errorf(format string, args ...any) error { return e.pos.errorf(format, args...) }

func (p position) errorf(format string, args ...any) *Error {
	e := &Error{Message: fmt.Sprintf(format, args...)}
	if p.source == nil {
		return e
	}
	before, after := p.text[:p.offset], p.text[p.offset:]
	start := strings.LastIndexAny(before, "\r\n") + 1
	e.File = p.name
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
