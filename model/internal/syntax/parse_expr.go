package syntax

func node(op Token, args ...*Expr) *Expr { return &Expr{op, args} }

func symbol(text string, at Token) Token { return Token{Symbol, text, at.Offset} }

// leftward parses operands that the operators join, grouping from the left.
func (p *parser) leftward(operand func() *Expr, operators ...string) *Expr {
	left := operand()
	for p.sees(operators...) {
		left = node(p.advance(), left, operand())
	}
	return left
}

// expr = conjunction { "or" conjunction } .
func (p *parser) expr() *Expr { return p.leftward(p.conjunction, "or") }

// conjunction = negation { "and" negation } .
func (p *parser) conjunction() *Expr { return p.leftward(p.negation, "and") }

// negation = "not" negation | ("exists" | "forall") names "." expr | comparison .
func (p *parser) negation() *Expr {
	switch {
	case p.sees("not"):
		defer p.nest()()
		return node(p.advance(), p.negation())
	case p.sees("exists", "forall"):
		defer p.nest()()
		quantifier, names := p.advance(), p.names()
		p.need(".")
		body := p.expr()
		for i := range names {
			body = node(quantifier, node(names[len(names)-1-i]), body)
		}
		return body
	}
	return p.comparison()
}

var relations = []string{"<", "<=", ">", ">=", "==", "!="}

// comparison = sum ("in" range | { relation sum }) .
func (p *parser) comparison() *Expr {
	left := p.sum()
	if in := p.token; p.accept("in") {
		r := p.interval()
		above, below := ">=", "<="
		if r.LoOpen {
			above = ">"
		}
		if r.HiOpen {
			below = "<"
		}
		return node(symbol("and", in), node(symbol(above, in), left, r.Lo), node(symbol(below, in), left, r.Hi))
	}
	if !p.sees(relations...) {
		return left
	}
	chain := node(p.advance(), left, p.sum())
	for link := chain; p.sees(relations...); {
		link = node(p.advance(), link.Args[1], p.sum())
		chain = node(symbol("and", link.Token), chain, link)
	}
	return chain
}

// range = ("[" | "(") sum "," sum ("]" | ")") .
func (p *parser) interval() *Range {
	r := &Range{LoOpen: p.accept("(")}
	if !r.LoOpen {
		p.need("[")
	}
	r.Lo = p.sum()
	p.need(",")
	r.Hi = p.sum()
	if r.HiOpen = p.accept(")"); !r.HiOpen {
		p.need("]")
	}
	return r
}

// sum = product { ("+" | "-") product } .
func (p *parser) sum() *Expr { return p.leftward(p.product, "+", "-") }

// product = unary { ("*" | "/") unary } .
func (p *parser) product() *Expr { return p.leftward(p.unary, "*", "/") }

// unary = ("-" | "+") unary | atom ["^" unary] .
func (p *parser) unary() *Expr {
	defer p.nest()()
	switch {
	case p.sees("-") && p.has("-"):
		// In C, --x is one less than x.
		p.fail(p.token, `"--" is not part of the language`, countHint+"; or -(-x)")
	case p.sees("-"):
		return node(p.advance(), p.unary())
	case p.accept("+"):
		return p.unary()
	}
	base := p.atom()
	if p.sees("^") {
		return node(p.advance(), base, p.unary())
	}
	return base
}

// atom = NUMERAL | "true" | "false" | "mode" | NAME ["(" expr { "," expr } ")"] | "(" expr ")" .
func (p *parser) atom() *Expr {
	switch {
	case p.accept("("):
		inner := p.expr()
		p.need(")")
		return inner
	case p.token.Kind == Name:
		e := node(p.advance())
		if p.accept("(") {
			for e.Args = []*Expr{p.expr()}; p.accept(","); {
				e.Args = append(e.Args, p.expr())
			}
			p.need(")")
		}
		return e
	case p.token.Kind != Numeral && !p.sees("true", "false", "mode"):
		p.expected("an expression")
	}
	return node(p.advance())
}
