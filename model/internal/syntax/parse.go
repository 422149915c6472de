package syntax

import (
	"fmt"
	"slices"
)

const (
	maxNesting = 2000      // of parentheses, operators and blocks; it bounds the stack
	maxTokens  = 1_000_000 // it bounds the memory for the tree
)

// parser keeps its first error and sees only EOF after it, so rules need no error checks.
type parser struct {
	scanner
	token Token
	count int // of tokens so far
	depth int
	// imports says that the text imports C. Otherwise, what looks like a call is some other mistake.
	imports bool
	timed   bool // a unit may follow
	end     int  // of the token before
	err     *Error

	temporal bool            // a requirement is being read
	declared map[string]bool // the file's names, once it has been read but for its requirements
}

func parse[T any](text string, rule func(*parser) T) (T, *Error) {
	p := &parser{scanner: scanner{text: text}, imports: importsC(text)}
	p.advance()
	result := rule(p)
	if p.token.Kind != EOF {
		p.expected("the end of the text")
	}
	return result, p.err
}

// importsC looks ahead for an import, which may follow the controller that calls it.
func importsC(text string) bool {
	s, before := scanner{text: text}, Token{}
	for {
		token, fault := s.next()
		if fault != nil || token.Kind == EOF {
			return false
		}
		if before.Kind == Name && before.Text == "import" && token.Kind == String {
			return true
		}
		before = token
	}
}

// ParseFile parses a problem.
func ParseFile(text string) ([]Decl, *Error) { return parse(text, (*parser).file) }

// ParseExpr parses one expression or formula.
func ParseExpr(text string) (*Expr, *Error) { return parse(text, (*parser).expr) }

// ParseDecl parses what follows the keyword "steps", or the formula of "init" or "goal".
func ParseDecl(keyword, text string) (Decl, *Error) {
	return parse(text, func(p *parser) Decl {
		d := Decl{Keyword: Token{Symbol, keyword, 0}}
		if keyword == "steps" {
			d.Range = p.steps()
		} else {
			d.Anytime = keyword == "goal" && p.accept("anytime")
			d.Formula = p.expr()
		}
		return d
	})
}

// ParseSetting parses a value, or a range as in 1..2. A value is both ends.
func ParseSetting(text string) (*Range, *Error) {
	return parse(text, func(p *parser) *Range { return p.span(p.expr) })
}

func (p *parser) advance() Token {
	current := p.token
	p.end = p.at
	if p.err == nil {
		p.token, p.err = p.next()
	}
	p.count++
	if p.count > maxTokens && p.token.Kind != EOF {
		p.fail(p.token, fmt.Sprintf("the text has more than %d words and symbols", maxTokens), "")
	}
	return current
}

func (p *parser) fail(at Token, message, hint string) {
	if p.err == nil {
		p.err = &Error{at.Offset, message, hint}
	}
	p.token = Token{}
}

func (p *parser) expected(what string) {
	p.fail(p.token, fmt.Sprintf("expected %s, found %s", what, p.token), hintFor(p.token, "anytime", "default", "case"))
}

func (p *parser) sees(symbols ...string) bool {
	return p.token.Kind == Symbol && slices.Contains(symbols, p.token.Text)
}

func (p *parser) accept(symbol string) bool {
	found := p.sees(symbol)
	if found {
		p.advance()
	}
	return found
}

// acceptWord is accept for a word that is not reserved.
func (p *parser) acceptWord(word string) bool {
	found := p.token.Kind == Name && p.token.Text == word
	if found {
		p.advance()
	}
	return found
}

func (p *parser) need(symbol string) {
	if !p.accept(symbol) {
		p.expected(fmt.Sprintf("%q", symbol))
	}
}

// more skips separators and reports whether another item comes before one of the closers.
func (p *parser) more(closers ...string) bool {
	for p.sees(";") {
		p.advance()
	}
	return p.token.Kind != EOF && !p.sees(closers...)
}

func (p *parser) nest() (leave func()) {
	p.depth++
	if p.depth > maxNesting {
		p.fail(p.token, fmt.Sprintf("nested more than %d deep", maxNesting), "")
	}
	return func() { p.depth-- }
}

func (p *parser) name() Token {
	switch {
	case p.token.Kind == Symbol && keywords[p.token.Text]:
		p.fail(p.token, fmt.Sprintf("expected a name, found the keyword %s", p.token), "")
	case p.token.Kind != Name:
		p.expected("a name")
	}
	return p.advance()
}
