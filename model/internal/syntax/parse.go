package syntax

import (
	"cmp"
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
	err   *Error
}

func parse[T any](text string, rule func(*parser) T) (T, *Error) {
	p := &parser{scanner: scanner{text: text}}
	p.advance()
	result := rule(p)
	if p.token.Kind != EOF {
		p.expected("the end of the text")
	}
	return result, p.err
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

func (p *parser) advance() Token {
	current := p.token
	if p.err == nil {
		p.token, p.err = p.next()
	}
	if p.count++; p.count > maxTokens && p.token.Kind != EOF {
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
	if p.depth++; p.depth > maxNesting {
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

// file = { decl } .
func (p *parser) file() []Decl {
	var decls []Decl
	for p.more() {
		decls = append(decls, p.decl())
	}
	return decls
}

var declarations = []string{
	"const", "state", "input", "var", "period", "sensor", "controller", "mode", "init", "goal", "always", "steps",
}

// decl = "const" NAME "=" expr | ("state" | "var") names | "input" names ["in" range]
// | "period" (expr | "in" range) | "sensor" equations | "mode" NAME equations | "controller" block
// | ("init" | "always" | "goal" ["anytime"]) "{" expr "}" | "steps" steps .
func (p *parser) decl() Decl {
	if p.token.Kind == Name {
		p.fail(p.token, fmt.Sprintf("expected a declaration, found %s", p.token), hintFor(p.token, declarations...))
	} else if !p.sees(declarations...) {
		p.expected("a declaration")
	}
	d := Decl{Keyword: p.advance()}
	switch d.Keyword.Text {
	case "const":
		d.Equations = []Equation{p.equation(p.name(), false)}
	case "state", "var":
		if d.Names = p.names(); p.sees("=", ":=", "in") {
			p.fail(p.token, fmt.Sprintf("expected a declaration, found %s", p.token), "give start values as in: init { x == 0 }")
		}
	case "input":
		if d.Names = p.names(); p.accept("in") {
			d.Range = p.interval()
		}
	case "period":
		if p.accept("in") {
			d.Range = p.interval()
		} else {
			length := p.expr()
			d.Range = &Range{Lo: length, Hi: length}
		}
	case "sensor":
		p.equations(&d)
	case "mode":
		d.Names = []Token{p.name()}
		p.equations(&d)
	case "controller":
		d.Body = p.block()
	case "steps":
		d.Range = p.steps()
	default:
		d.Anytime = d.Keyword.Text == "goal" && p.accept("anytime")
		p.need("{")
		d.Formula = p.expr()
		if p.more("}") && p.token.Kind != Symbol {
			p.fail(p.token, fmt.Sprintf(`expected "}", found %s`, p.token), cmp.Or(hintFor(p.token), `join conditions with "and"`))
		}
		p.need("}")
	}
	return d
}

// names = NAME { "," NAME } .
func (p *parser) names() []Token {
	names := []Token{p.name()}
	for p.accept(",") {
		names = append(names, p.name())
	}
	return names
}

// steps = sum [".." sum] .
func (p *parser) steps() *Range {
	r := &Range{Lo: p.sum()}
	if r.Hi = r.Lo; p.accept("..") {
		r.Hi = p.sum()
	}
	return r
}

// equations = "{" { equation | "invariant" "{" expr "}" } "}" .
func (p *parser) equations(d *Decl) {
	isMode := d.Keyword.Text == "mode"
	for p.need("{"); p.more("}"); {
		name := p.name()
		if !isMode || name.Text != "invariant" || !p.accept("{") {
			d.Equations = append(d.Equations, p.equation(name, isMode))
			continue
		}
		if d.Formula != nil {
			p.fail(name, "the invariant is given twice", `join conditions with "and"`)
		}
		d.Formula = p.expr()
		p.need("}")
	}
	p.need("}")
}

// equation = NAME ["'"] "=" expr .
func (p *parser) equation(name Token, primed bool) Equation {
	if primed && !p.accept("'") {
		example := "x" // in dx/dt, the name is not the state's
		if p.sees("=") {
			example = name.Text
		}
		p.fail(p.token, fmt.Sprintf(`expected "'", found %s`, p.token),
			cmp.Or(hintFor(name, "invariant"), "write a derivative as "+example+"' = ..."))
	}
	p.need("=")
	return Equation{name, p.expr()}
}

// block = "{" statements "}" .
func (p *parser) block() []Stmt {
	p.need("{")
	body := p.statements()
	p.need("}")
	return body
}

// statements = { "skip" | (["reset"] NAME | "mode") ":=" expr | conditional | switch } .
func (p *parser) statements() []Stmt {
	defer p.nest()()
	var body []Stmt
	for p.more("}", "case", "default") {
		switch {
		case p.accept("skip"):
		case p.sees("if"):
			body = append(body, p.conditional())
		case p.accept("switch"):
			if !p.sees("{") {
				p.fail(p.token, fmt.Sprintf(`expected "{", found %s`, p.token), "each case has its own condition: switch { case x == 1: ... }")
			}
			p.need("{")
			body = append(body, p.cases()...)
			p.need("}")
		case p.token.Kind == Name || p.sees("mode"):
			target := p.advance()
			reset := target.Text == "reset" && p.token.Kind == Name
			if reset {
				target = p.advance()
			}
			if hint := hintFor(target, "reset", "switch", "skip", "else", "case", "default"); hint != "" && !p.sees(":=", "=") {
				p.fail(target, fmt.Sprintf("expected a statement, found %s", target), hint)
			}
			p.need(":=")
			body = append(body, Stmt{Reset: reset, Target: target, Value: p.expr()})
		default:
			p.expected("a statement")
		}
	}
	return body
}

// conditional = "if" expr block ["else" (conditional | block)] .
func (p *parser) conditional() Stmt {
	defer p.nest()()
	p.need("if")
	s := Stmt{Test: p.expr(), Then: p.block()}
	switch {
	case !p.accept("else"):
	case p.sees("if"):
		s.Else = []Stmt{p.conditional()}
	default:
		s.Else = p.block()
	}
	return s
}

// cases = ["case" expr ":" statements cases | "default" ":" statements] .
func (p *parser) cases() []Stmt {
	defer p.nest()()
	switch {
	case !p.more("}"):
		return nil
	case p.accept("default"):
		p.need(":")
		body := p.statements()
		if p.sees("case", "default") {
			p.fail(p.token, `this can never run, because "default" comes before it`, "")
		}
		return body
	}
	p.need("case")
	test := p.expr()
	if p.need(":"); p.sees("case", "default") {
		// In C, an empty case shares the next one's statements.
		p.fail(p.token, "the case before this one is empty", `cases do not fall through: join their conditions with "or", or write "skip"`)
	}
	return []Stmt{{Test: test, Then: p.statements(), Else: p.cases()}}
}
