// Package syntax scans and parses the .sds language. It resolves no names.
package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"sdsynth/internal/text"
)

// Error is a fault at a byte offset of the text.
type Error struct {
	Offset        int
	Message, Hint string
}

func (e *Error) Error() string { return e.Message }

// Kind is the class of a token.
type Kind int

// The classes of tokens. Keywords count as symbols.
const (
	EOF Kind = iota
	Name
	Numeral
	Symbol
	String // its text is without the quotes
)

// Token is a word of the text.
type Token struct {
	Kind   Kind
	Text   string
	Offset int
}

func (t Token) String() string {
	if t.Kind == EOF {
		return "the end of the text"
	}
	return fmt.Sprintf("%.40q", t.Text)
}

var keywords = wordSet(`const state input var period sensor controller mode init goal always steps anytime
	if else switch case default skip and or not in true false exists forall`)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// IsKeyword reports whether the language reserves a word.
func IsKeyword(word string) bool { return keywords[word] }

// spellings lists the symbols, longest first, each with the one it stands for.
// The alternatives come from C, MATLAB and logic; text.Pasted has those of word processors.
var spellings = [][2]string{
	{":=", ":="}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"..", ".."},
	{"&&", "and"}, {"||", "or"}, {"**", "^"}, {"~=", "!="}, {"!", "not"}, {"~", "not"},
	{".*", "*"}, {"./", "/"}, {".^", "^"}, {"∧", "and"}, {"∨", "or"}, {"¬", "not"}, {"∈", "in"},
	{"≠", "!="}, {"…", ".."},
}

const singleSymbols = "+-*/^<>=(){}[],;:.'"

type scanner struct {
	text string
	at   int
}

func (s *scanner) skipWhile(accept func(rune) bool) {
	s.at = len(s.text) - len(strings.TrimLeftFunc(s.text[s.at:], accept))
}

func (s *scanner) has(prefix string) bool { return strings.HasPrefix(s.text[s.at:], prefix) }

func (s *scanner) digitAt(offset int) bool {
	return s.at+offset < len(s.text) && isDigit(rune(s.text[s.at+offset]))
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }
func inName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsMark(r) || unicode.IsNumber(r) && r != '²' && r != '³'
}

func (s *scanner) next() (Token, *Error) {
	for s.skipWhile(isBlank); s.has("#") || s.has("//"); s.skipWhile(isBlank) {
		s.skipWhile(func(r rune) bool { return r != '\n' && r != '\r' })
	}
	start := s.at
	r, size := utf8.DecodeRuneInString(s.text[start:])
	switch {
	case size == 0:
		return Token{EOF, "", len(strings.TrimRightFunc(s.text, isBlank))}, nil
	case isDigit(r) || r == '.' && s.digitAt(1):
		return s.numeral()
	case r == '"':
		return s.quoted()
	case r == '_' || unicode.IsLetter(r):
		s.skipWhile(inName)
		if word := s.text[start:s.at]; keywords[word] {
			return Token{Symbol, word, start}, nil
		}
		return Token{Name, s.text[start:s.at], start}, nil
	}
	for _, wrong := range misspellings {
		if s.has(wrong[0]) {
			return Token{}, &Error{start, fmt.Sprintf("%q is not part of the language", wrong[0]), wrong[1]}
		}
	}
	for _, spelling := range spellings {
		if s.has(spelling[0]) {
			s.at += len(spelling[0])
			return Token{Symbol, spelling[1], start}, nil
		}
	}
	if plain, length := text.Pasted(s.text[start:]); length > 0 {
		s.at += length
		return Token{Symbol, plain, start}, nil
	}
	if !strings.ContainsRune(singleSymbols, r) {
		return Token{}, &Error{start, fmt.Sprintf("unexpected character %q", r), habits[string(r)]}
	}
	s.at += size
	return Token{Symbol, string(r), start}, nil
}

func (s *scanner) numeral() (Token, *Error) {
	start := s.at
	s.skipWhile(isDigit)
	if s.has(".") && !s.has("..") {
		s.at++
		s.skipWhile(isDigit)
	}
	for _, marker := range []string{"e", "E", "e-", "E-", "e+", "E+"} {
		if s.has(marker) && s.digitAt(len(marker)) {
			s.at += len(marker)
			s.skipWhile(isDigit)
			break
		}
	}
	rest := s.text[s.at:]
	if word := rest[:len(rest)-len(strings.TrimLeftFunc(rest, inName))]; word != "" && seconds[word] == "" {
		return Token{}, &Error{s.at, gluedName, productHint}
	}
	if s.has(".") && s.digitAt(1) {
		return Token{}, &Error{s.at, "a numeral has a second decimal point", ""}
	}
	return Token{Numeral, s.text[start:s.at], start}, nil
}

func (s *scanner) quoted() (Token, *Error) {
	start := s.at
	s.at++
	s.skipWhile(func(r rune) bool { return r != '"' && r != '\n' && r != '\r' })
	if !s.has(`"`) {
		return Token{}, &Error{start, "the quotes are not closed on this line", ""}
	}
	s.at++
	return Token{String, s.text[start+1 : s.at-1], start}, nil
}
