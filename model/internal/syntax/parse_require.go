package syntax

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// This file parses requirements. Their words are not reserved, so they are read once the file's names are known.

// skipRequirement passes over a body in braces, and returns a parser that stands at its start.
func (p *parser) skipRequirement() parser {
	start := *p
	p.need("{")
	for depth := 1; depth > 0 && p.token.Kind != EOF; p.advance() {
		if p.sees("{") {
			depth++
		} else if p.sees("}") {
			depth--
		}
	}
	return start
}

// requirements parses the bodies that were skipped. The earliest error counts.
func (p *parser) requirements(decls []Decl, bodies map[int]parser) {
	declared := map[string]bool{}
	for _, d := range decls {
		for _, item := range d.Items {
			declared[item.Name.Text] = true
		}
	}
	for i, body := range bodies {
		body.temporal, body.declared = true, declared
		decls[i].Formula = body.condition()
		if body.err != nil && (p.err == nil || body.err.Offset < p.err.Offset) {
			p.err = body.err
		}
	}
}

var comments = regexp.MustCompile(`(#|//)[^\r\n]*`)

// written notes the text of a formula that began at an offset and has just ended.
func (p *parser) written(start int, e *Expr) *Expr {
	const longest = 400
	if p.err == nil && e.Written == "" && p.end-start <= longest {
		e.Written = strings.Join(strings.Fields(comments.ReplaceAllString(p.text[start:p.end], "")), " ")
	}
	return e
}

// implication = disjunction ["implies" implication] .
// disjunction = orders { "or" orders } .
func (p *parser) implication() *Expr {
	start := p.token.Offset
	premise := p.written(start, p.leftward(p.orders, "or"))
	word := p.token
	if !p.acceptWord("implies") {
		return premise
	}
	defer p.nest()()
	return p.written(start, node(symbol(word.Text, word), premise, p.implication()))
}

// orders = order { "and" order } .
func (p *parser) orders() *Expr {
	start := p.token.Offset
	return p.written(start, p.leftward(p.order, "and"))
}

// order = prefixed [("until" | "since") [window] prefixed] .
func (p *parser) order() *Expr {
	start := p.token.Offset
	guard := p.prefixed()
	word := p.token
	if !p.acceptWord("until") && !p.acceptWord("since") {
		return guard
	}
	e := &Expr{Token: symbol(word.Text, word), Window: p.window()}
	e.Args = []*Expr{guard, p.prefixed()}
	if p.token.Kind == Name && (p.token.Text == "until" || p.token.Text == "since") {
		p.fail(p.token, fmt.Sprintf("%s follows %s", p.token, word), "say with parentheses which comes first")
	}
	return p.written(start, e)
}

// prefixed = ("not" | ("always" | "eventually" | "historically" | "once") [window]) prefixed | negation .
func (p *parser) prefixed() *Expr {
	word := p.token
	if !p.sees("not", "always") && !p.seesPrefix() {
		return p.written(word.Offset, p.negation())
	}
	defer p.nest()()
	e := node(symbol(p.advance().Text, word))
	if word.Text != "not" {
		e.Window = p.window()
	}
	e.Args = []*Expr{p.prefixed()}
	return p.written(word.Offset, e)
}

// seesPrefix reports that a word is an operator. If the file declares it, that takes a window after it, or what cannot follow a name.
func (p *parser) seesPrefix() bool {
	if p.token.Kind != Name || !slices.Contains([]string{"eventually", "historically", "once"}, p.token.Text) {
		return false
	}
	if !p.declared[p.token.Text] {
		return true
	}
	ahead := *p
	ahead.advance()
	isInfix := slices.Contains([]string{"implies", "until", "since"}, ahead.token.Text)
	return ahead.seesWindow() || ahead.token.Kind == Name && !isInfix || ahead.token.Kind == Numeral || ahead.sees("not", "always", "mode")
}

// seesWindow reports a bracket with two items or more. An array in that place needs parentheses.
func (p *parser) seesWindow() bool {
	return p.sees("[") && slices.Contains([]string{",", ":", ".."}, p.afterFirstItem().Text)
}

// afterFirstItem looks ahead from a bracket.
func (p *parser) afterFirstItem() Token {
	ahead := *p
	ahead.advance()
	ahead.temporal = false
	ahead.time()
	return ahead.token
}

// window = times .
func (p *parser) window() *Range {
	if !p.seesWindow() {
		return nil
	}
	if separator := p.afterFirstItem(); separator.Text != "," {
		p.fail(separator, fmt.Sprintf(`expected ",", found %s`, separator), "write a window as [a, b]")
	}
	start, r := p.token, p.times()
	if r.HiOpen {
		p.fail(start, "a window includes its ends", "write a window as [a, b]")
	}
	return r
}

// mayBeginFormula reports that a unit after a window is a name instead, as h for a height often is.
func (p *parser) mayBeginFormula() bool {
	return p.temporal && (p.declared[p.token.Text] || p.token.Text == "min" && strings.HasPrefix(strings.TrimSpace(p.text[p.at:]), "("))
}
