package drh

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"sdsynth/internal/text"
)

type kind int

const (
	end kind = iota
	word
	numeral
	symbol
)

type token struct {
	kind   kind
	text   string
	offset int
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
	at    int
	token token
	err   *text.Error
}

func (s *scanner) fail(offset int, hint, format string, args ...any) {
	if s.err == nil {
		s.err = s.Errorf(offset, hint, format, args...)
	}
	s.token = token{offset: offset}
}

var (
	wordPattern    = regexp.MustCompile(`^[\pL_][\pL\pN\pM_]*`)
	numeralPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

	// symbols lists each spelling, longest first, with what it stands for.
	symbols = [][2]string{
		{"==>", "==>"}, {"<=", "<="}, {">=", ">="}, {"==", "="}, {"**", "^"},
		{"≤", "<="}, {"≥", ">="}, {"−", "-"}, {"–", "-"}, {"×", "*"}, {"·", "*"}, {"’", "'"}, {"‘", "'"}, {"′", "'"},
	}
	habits = map[rune]string{'&': "write (and F G)", '|': "write (or F G)", '!': "write (not F)", '%': `a comment starts with "//"`}
)

// advance returns the present token and scans the next.
func (s *scanner) advance() token {
	current := s.token
	if s.skipBlanks(); s.err != nil {
		return current
	}
	rest := s.Text[s.at:]
	r, size := utf8.DecodeRuneInString(rest)
	s.token = token{symbol, rest[:size], s.at}
	switch name, digits := wordPattern.FindString(rest), numeralPattern.FindString(rest); {
	case rest == "":
		s.token = token{end, "", len(strings.TrimRightFunc(s.Text, unicode.IsSpace))}
	case name != "":
		s.token.kind, s.token.text, size = word, name, len(name)
	case digits != "":
		s.token.kind, s.token.text, size = numeral, digits, len(digits)
	default:
		for _, spelling := range symbols {
			if strings.HasPrefix(rest, spelling[0]) {
				s.token.text, s.at = spelling[1], s.at+len(spelling[0])
				return current
			}
		}
		if !strings.ContainsRune("+-*/^<>=(){}[],;:@#'", r) {
			s.fail(s.at, habits[r], "unexpected character %q", r)
		}
	}
	s.at += size
	return current
}

func (s *scanner) skipBlanks() {
	for depth, opened := 0, 0; s.err == nil; {
		rest := s.Text[s.at:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case strings.HasPrefix(rest, "/*"):
			if depth++; depth == 1 {
				opened = s.at
			}
			size = 2
		case depth > 0 && rest == "":
			s.fail(opened, "", "this comment does not end")
		case depth > 0 && strings.HasPrefix(rest, "*/"):
			depth, size = depth-1, 2
		case depth > 0:
		case strings.HasPrefix(rest, "//"):
			if size = strings.IndexAny(rest, "\r\n"); size < 0 {
				size = len(rest)
			}
		case !unicode.IsSpace(r) && r != '\u200b' && r != '\ufeff':
			return
		}
		s.at += size
	}
}

func (s *scanner) sees(texts ...string) bool {
	for _, text := range texts {
		if s.token.text == text {
			return true
		}
	}
	return false
}

func (s *scanner) accept(text string) bool {
	found := s.sees(text)
	if found {
		s.advance()
	}
	return found
}

func (s *scanner) need(texts ...string) {
	for _, want := range texts {
		if !s.accept(want) {
			s.fail(s.token.offset, text.Suggest(s.token.text, []string{want}[:min(len(want)/4, 1)]), "expected %q, found %s", want, s.token)
		}
	}
}

func (s *scanner) name() token {
	if s.token.kind != word {
		s.fail(s.token.offset, "", "expected a name, found %s", s.token)
	}
	return s.advance()
}
