package syntax

import (
	"cmp"
	"fmt"
)

// equations = "{" { NAME indices "'" "=" expr | let | loop | "invariant" "{" expr "}" } "}" .
// Within a loop there is no place for an invariant.
func (p *parser) equations(invariant **Expr) (body []Stmt) {
	defer p.nest()()
	for p.need("{"); p.more("}"); {
		name := p.name()
		if s, found := p.binding(name, func() []Stmt { return p.equations(nil) }); found {
			body = append(body, s)
			continue
		}
		switch {
		case name.Text != "invariant" || !p.sees("{"):
			body = append(body, p.equation(name))
		case invariant == nil:
			p.fail(name, "an invariant cannot stand in a loop", "a comparison of arrays holds if it does for each element")
		case *invariant != nil:
			p.fail(name, "the invariant is given twice", `join conditions with "and"`)
		default:
			*invariant = p.condition()
		}
	}
	p.need("}")
	return body
}

func (p *parser) equation(name Token) Stmt {
	target := p.indices(node(name))
	if !p.accept("'") {
		example := "x" // in dx/dt, the name is not the state's
		if p.sees("=") {
			example = name.Text
		}
		p.fail(p.token, fmt.Sprintf(`expected "'", found %s`, p.token),
			cmp.Or(hintFor(name, "invariant"), "write a derivative as "+example+"' = ..."))
	}
	p.need("=")
	return Stmt{Target: target, Value: p.expr()}
}

// binding parses what follows a word, if that begins one of these:
//
// let = "let" NAME "=" expr .
// loop = "for" NAME "in" sum ".." sum body .
func (p *parser) binding(word Token, body func() []Stmt) (s Stmt, found bool) {
	if p.token.Kind != Name || word.Text != "let" && word.Text != "for" {
		return s, false
	}
	s.Target = node(p.advance())
	if word.Text == "let" {
		p.need("=")
		s.Kind, s.Value = Let, p.expr()
		return s, true
	}
	if !p.accept("in") {
		p.fail(p.token, fmt.Sprintf(`expected "in", found %s`, p.token), loopHint)
	}
	s.Kind, s.Range = For, &Range{Lo: p.sum()}
	p.need("..")
	s.Range.Hi = p.sum()
	s.Body = body()
	return s, true
}

// simple parses a statement that begins with a name.
//
// assignment = (["reset"] NAME indices | "mode") ":=" expr .
// call = NAME (arguments | indices) .
func (p *parser) simple() Stmt {
	word := p.advance()
	s, found := p.binding(word, p.block)
	if found {
		return s
	}
	if word.Text == "reset" && p.token.Kind == Name {
		s.Kind, word = Reset, p.advance()
	}
	calls := word.Kind == Name && p.imports && p.sees("(")
	if hint := hintFor(word, "reset", "switch", "skip", "else", "case", "default"); hint != "" && !p.sees(":=", "=", "[", ".") && !calls {
		p.fail(word, fmt.Sprintf("expected a statement, found %s", word), hint)
	}
	s.Target = node(word)
	if calls {
		s.Target.Args = p.arguments()
	} else {
		s.Target = p.indices(s.Target)
	}
	if isCall := s.Target.Kind == Name && s.Target.Args != nil || s.Target.Text == Invoke; isCall && s.Kind != Reset {
		return Stmt{Kind: Call, Value: s.Target}
	}
	p.need(":=")
	s.Value = p.expr()
	return s
}

// block = "{" statements "}" .
func (p *parser) block() []Stmt {
	p.need("{")
	body := p.statements()
	p.need("}")
	return body
}

// statements = { "skip" | assignment | call | let | loop | conditional | switch } .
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
			body = append(body, p.simple())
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
	s := Stmt{Kind: If, Value: p.expr(), Body: p.block()}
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
	p.need(":")
	if p.sees("case", "default") {
		// In C, an empty case shares the next one's statements.
		p.fail(p.token, "the case before this one is empty", `cases do not fall through: join their conditions with "or", or write "skip"`)
	}
	return []Stmt{{Kind: If, Value: test, Body: p.statements(), Else: p.cases()}}
}
