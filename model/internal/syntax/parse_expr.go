package syntax

func node(op Token, args ...*Expr) *Expr { return &Expr{Token: op, Args: args} }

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
func (p *parser) expr() *Expr {
	if p.temporal {
		return p.implication()
	}
	return p.leftward(p.conjunction, "or")
}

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

// comparison = sum ("in" (range | set) | { relation sum }) .
func (p *parser) comparison() *Expr {
	left := p.sum()
	if in := p.token; p.accept("in") {
		if p.sees("{") {
			return node(symbol(InSet, in), append([]*Expr{left}, p.set()...)...)
		}
		r := p.interval(p.sum)
		return &Expr{Token: symbol(InRange, in), Args: []*Expr{left, r.Lo, r.Hi}, LoOpen: r.LoOpen, HiOpen: r.HiOpen}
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
func (p *parser) interval(end func() *Expr) *Range {
	r := &Range{LoOpen: p.accept("(")}
	if !r.LoOpen {
		p.need("[")
	}
	r.Lo = end()
	p.need(",")
	r.Hi = end()
	r.HiOpen = p.accept(")")
	if !r.HiOpen {
		p.need("]")
	}
	return r
}

// sum = product { ("+" | "-") product } .
func (p *parser) sum() *Expr { return p.leftward(p.product, "+", "-") }

// product = unary { ("*" | "/") unary } .
func (p *parser) product() *Expr { return p.leftward(p.unary, "*", "/") }

// unary = ("-" | "+") unary | atom indices ["^" unary] .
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
	base := p.indices(p.atom())
	if p.sees("^") {
		return node(p.advance(), base, p.unary())
	}
	return base
}

// indices = { "[" expr "]" | "." WORD [arguments] } .
func (p *parser) indices(e *Expr) *Expr {
	for p.sees("[", ".") {
		if p.sees(".") {
			e = p.member(e)
			continue
		}
		e = node(symbol(Index, p.advance()), e, p.expr())
		if p.sees(",") {
			p.fail(p.token, `expected "]", found ","`, "write an element of a matrix as A[i][j]")
		}
		p.need("]")
	}
	return e
}

// member takes a keyword as a name too, as C has other keywords.
func (p *parser) member(owner *Expr) *Expr {
	point := p.advance()
	if p.token.Kind != Name && (p.token.Kind != Symbol || !keywords[p.token.Text]) {
		p.expected("a name after the point")
	}
	name := p.advance()
	name.Kind = String
	e := node(symbol(Member, point), owner, node(name))
	if p.sees("(") {
		e = node(symbol(Invoke, name), append([]*Expr{e}, p.arguments()...)...)
	}
	return e
}

// arguments = "(" (")" | list) . They are never nil.
func (p *parser) arguments() []*Expr {
	p.need("(")
	if p.accept(")") {
		return []*Expr{}
	}
	return p.list(")")
}

// list = expr { "," expr } closer .
func (p *parser) list(closer string) []*Expr {
	items := []*Expr{p.expr()}
	for p.accept(",") {
		items = append(items, p.expr())
	}
	if closer == "]" && (p.sees(";") || p.token.Kind == Numeral) {
		p.fail(p.token, "expected \",\" or \"]\", found "+p.token.String(), "write a matrix by rows, as [[1, 2], [3, 4]]")
	}
	p.need(closer)
	return items
}

// set = "{" list "}" .
func (p *parser) set() []*Expr {
	p.need("{")
	return p.list("}")
}

// atom = NUMERAL | STRING | "true" | "false" | "mode" | "period" | NAME [arguments] | "(" expr ")" | "[" list "]"
// | "if" expr "then" expr "else" expr .
func (p *parser) atom() *Expr {
	switch first := p.token; {
	case p.accept("("):
		inner := p.expr()
		p.need(")")
		return inner
	case p.accept("["):
		return node(symbol(List, first), p.list("]")...)
	case p.accept("if"):
		test := p.expr()
		if !p.acceptWord("then") {
			p.fail(p.token, "expected \"then\", found "+p.token.String(), choiceHint)
		}
		then := p.expr()
		p.need("else")
		return node(symbol(Choice, first), test, then, p.expr())
	case first.Kind == Name:
		e := node(p.advance())
		if p.sees("(") {
			e.Args = p.arguments()
		}
		return e
	case first.Kind == Numeral:
		e := node(p.advance())
		if !p.timed && p.token.Kind == Name && p.token.Offset == first.Offset+len(first.Text) {
			p.fail(p.token, gluedName, productHint)
		}
		return e
	case first.Kind != String && !p.sees("true", "false", "mode", "period"):
		p.expected("an expression")
	}
	return node(p.advance())
}
