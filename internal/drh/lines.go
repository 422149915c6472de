package drh

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// bytesPerPiece makes a long token count as many, towards maxPieces.
const bytesPerPiece = 64

// piece is a token in the preprocessor. Its offset is where it was written, perhaps in a macro's body.
type piece struct {
	token
	site    int  // where it ends in the text, or where the name ends of the outermost macro that brought it
	painted bool // it names a macro that it came from, so it is never expanded
}

var (
	continuation = regexp.MustCompile(`^\\[ \t\x{a0}]*(//[^\r\n]*)?(\r\n?|\n|$)`)
	// cLexeme matches what is one token in C, and not in dReach's grammar.
	cLexeme = regexp.MustCompile(`^(\.?\d([eE][-+]|[\w.])*|##|\.\.\.|&&|\|\||!=|<<|>>)`)
)

func cToken(rest string) (t token, size int) {
	t, size = lexeme(rest)
	if longer := cLexeme.FindString(rest); len(longer) > size {
		t.text, size = longer, len(longer)
	}
	return t, size
}

// fused returns the one token that two spell together, if they do.
func fused(left, right piece) (piece, bool) {
	spelling := left.text + right.text
	t, size := cToken(spelling)
	t.offset, t.glued = left.offset, left.glued
	return piece{token: t, site: right.site}, size == len(spelling)
}

// lines splits the text into lines of tokens. A comment or a final backslash carries a line on.
// A comment after "//" always ends with its line, because dReach strips those before it preprocesses.
func (c *preprocessor) lines() [][]piece {
	var lines [][]piece
	var line []piece
	glued, continued := false, false
	for c.at = 0; c.at < len(c.Text) && c.err == nil; {
		rest := c.Text[c.at:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case r == '\\' && continuation.MatchString(rest):
			size, continued = len(continuation.FindString(rest)), true
		case strings.HasPrefix(rest, "/*"):
			size, glued = c.comment(rest), false
		case strings.HasPrefix(rest, "//"):
			size = lineLength(rest)
		case (r == '\n' || r == '\r') && line != nil:
			lines = append(lines, line)
			line, glued = nil, false
		case isBlank(r):
			glued = false
		default:
			var t token
			t, size = cToken(rest)
			t.offset, t.glued = c.at, glued
			line = c.joinTo(line, piece{token: t, site: c.at + size}, glued && continued)
			glued, continued = true, false
		}
		c.at += size
	}
	if line != nil {
		lines = append(lines, line)
	}
	return lines
}

// joinTo appends a piece. With fuse, it becomes part of the last one if they spell one token.
func (c *preprocessor) joinTo(list []piece, next piece, fuse bool) []piece {
	c.spend(1+len(next.text)/bytesPerPiece, next.offset)
	if fuse && len(list) > 0 {
		last := &list[len(list)-1]
		c.spend(len(last.text)+len(next.text), next.offset)
		if both, ok := fused(*last, next); ok {
			*last = both
			return list
		}
	}
	return append(list, next)
}

// comment returns the length of the comment that a text starts with.
func (c *preprocessor) comment(rest string) int {
	inside, _, ends := strings.Cut(rest[2:], "*/")
	if !ends {
		c.fail(c.at, "", "this comment does not end")
		return 0
	}
	if strings.Contains(inside+"*", "/*") {
		c.nested = append(c.nested, c.at)
	}
	return len(inside) + len("/**/")
}
