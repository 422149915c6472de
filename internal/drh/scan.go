package drh

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"sdsynth/internal/text"
)

// shortestSuggested is the length from which a keyword is offered for a misspelt one. Too much resembles a shorter one.
const shortestSuggested = 4

type kind int

const (
	end kind = iota
	word
	numeral
	symbol
	stray // a character that the grammar lacks
)

type token struct {
	kind   kind
	text   string
	offset int
	glued  bool // no blank stands before it
}

func (t token) String() string {
	if t.kind == end {
		return "the end of the text"
	}
	return fmt.Sprintf("%.40q", t.text)
}

// scanner keeps its first error and sees only the end after it.
type scanner struct {
	*text.Source
	at    int // where the present token ends
	token token
	err   *text.Error
	// refused says that the error is in what the text means, so that another reading is no cure.
	refused bool
	// queue, unless it is nil, stands in for the text. Its last piece is the end.
	queue []piece
}

func (s *scanner) fail(offset int, hint, format string, args ...any) {
	if s.err == nil {
		s.err = s.Errorf(offset, hint, format, args...)
	}
	s.token = token{offset: offset}
}

// refuse fails on text that is well formed.
func (s *scanner) refuse(offset int, format string, args ...any) {
	s.refused = s.refused || s.err == nil
	s.fail(offset, "", format, args...)
}

var (
	wordPattern    = regexp.MustCompile(`^[\pL_][\pL\pN\pM_]*`)
	numeralPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

	// symbols lists each spelling, longest first, with what it stands for.
	symbols = [][2]string{
		{"==>", "==>"}, {"<=", "<="}, {">=", ">="}, {"==", "="}, {"**", "^"},
	}
	habits = map[rune]string{'&': "write (and F G)", '|': "write (or F G)", '!': "write (not F)", '%': `a comment starts with "//"`}
)

// lexeme returns the token that a text starts with, and its length there. The text is not empty.
func lexeme(rest string) (t token, size int) {
	r, size := utf8.DecodeRuneInString(rest)
	if r == '_' || unicode.IsLetter(r) {
		name := wordPattern.FindString(rest)
		return token{kind: word, text: name}, len(name)
	}
	if digits := numeralPattern.FindString(rest); digits != "" {
		return token{kind: numeral, text: digits}, len(digits)
	}
	for _, spelling := range symbols {
		if strings.HasPrefix(rest, spelling[0]) {
			return token{kind: symbol, text: spelling[1]}, len(spelling[0])
		}
	}
	if plain, length := text.Pasted(rest); length > 0 {
		return token{kind: symbol, text: plain}, length
	}
	if strings.ContainsRune("+-*/^<>=(){}[],;:@#'", r) {
		return token{kind: symbol, text: rest[:size]}, size
	}
	return token{kind: stray, text: rest[:size]}, size
}

func endOf(source *text.Source) token {
	return token{kind: end, offset: len(strings.TrimRightFunc(source.Text, unicode.IsSpace))}
}

// advance returns the present token and scans the next.
func (s *scanner) advance() token {
	current := s.token
	switch {
	case s.err != nil:
	case s.queue != nil:
		s.dequeue()
	default:
		s.scan()
	}
	if s.token.kind == stray {
		r, _ := utf8.DecodeRuneInString(s.token.text)
		s.fail(s.token.offset, habits[r], "unexpected character %q", r)
	}
	return current
}

func (s *scanner) dequeue() {
	s.token, s.at = s.queue[0].token, s.queue[0].site
	if len(s.queue) > 1 {
		s.queue = s.queue[1:]
	}
	// To the preprocessor, 2x and 0x10 are numerals.
	if s.token.kind == numeral && numeralPattern.FindString(s.token.text) != s.token.text {
		s.fail(s.token.offset, "", "%s is not a number", s.token)
	}
}

func (s *scanner) scan() {
	before := s.at
	s.skipBlanks()
	switch {
	case s.err != nil:
	case s.at == len(s.Text):
		s.token = endOf(s.Source)
	default:
		t, size := lexeme(s.Text[s.at:])
		t.offset, t.glued = s.at, s.at == before
		s.token, s.at = t, s.at+size
	}
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

// lineLength returns the length of a text's first line, without its end.
func lineLength(rest string) int {
	if n := strings.IndexAny(rest, "\r\n"); n >= 0 {
		return n
	}
	return len(rest)
}

func (s *scanner) skipBlanks() {
	for depth, opened := 0, 0; s.err == nil; {
		rest := s.Text[s.at:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case strings.HasPrefix(rest, "/*"):
			depth++
			if depth == 1 {
				opened = s.at
			}
			size = 2
		case depth > 0 && rest == "":
			s.fail(opened, "", "this comment does not end")
		case depth > 0 && strings.HasPrefix(rest, "*/"):
			depth, size = depth-1, 2
		case depth > 0:
		case strings.HasPrefix(rest, "//"):
			size = lineLength(rest)
		case !isBlank(r):
			return
		}
		s.at += size
	}
}

func (s *scanner) sees(texts ...string) bool { return slices.Contains(texts, s.token.text) }

func (s *scanner) accept(text string) bool {
	found := s.sees(text)
	if found {
		s.advance()
	}
	return found
}

func (s *scanner) need(texts ...string) {
	for _, want := range texts {
		if s.accept(want) {
			continue
		}
		hint := ""
		if len(want) >= shortestSuggested {
			hint = text.Suggest(s.token.text, []string{want})
		}
		s.fail(s.token.offset, hint, "expected %q, found %s", want, s.token)
	}
}

func (s *scanner) needEnd() {
	if s.token.kind != end {
		s.fail(s.token.offset, "", "expected the end of the text, found %s", s.token)
	}
}

func (s *scanner) name() token {
	if s.token.kind != word {
		s.fail(s.token.offset, "", "expected a name, found %s", s.token)
	}
	return s.advance()
}
