package syntax

import (
	"cmp"
	"fmt"
	"slices"
)

// file = { decl } .
func (p *parser) file() []Decl {
	var decls []Decl
	bodies := map[int]parser{}
	for p.more() {
		d := p.decl()
		if d.Keyword.Text == "require" {
			bodies[len(decls)] = p.skipRequirement()
		}
		decls = append(decls, d)
	}
	p.requirements(decls, bodies)
	return decls
}

// The last seven are not reserved. No name can stand where a declaration begins.
var declarations = []string{
	"const", "state", "input", "var", "period", "sensor", "controller", "mode", "init", "goal", "always", "steps",
	"param", "plant", "horizon", "let", "function", "require", "import",
}

// decl = ("const" | "let") NAME "=" expr | "function" NAME "(" names ")" "=" expr | ("state" | "var") starts
// | ("input" | "param") choices | "period" (time | "in" times) | "sensor" "{" { NAME "=" expr } "}"
// | ("mode" NAME | "plant") equations | "controller" block
// | ("init" | "always" | "goal" ["anytime"]) "{" expr "}" | "require" ["anytime"] NAME "{" implication "}" | "steps" steps | "horizon" time
// | "import" STRING .
func (p *parser) decl() Decl {
	switch known := p.token.Kind != String && slices.Contains(declarations, p.token.Text); {
	case !known && p.token.Kind == Name:
		p.fail(p.token, fmt.Sprintf("expected a declaration, found %s", p.token), hintFor(p.token, declarations...))
	case !known:
		p.expected("a declaration")
	}
	d := Decl{Keyword: p.advance()}
	switch d.Keyword.Text {
	case "const", "let":
		d.Items = []Item{p.definition(Item{Name: p.name()})}
	case "function":
		item := Item{Name: p.name()}
		p.need("(")
		item.Params = p.names()
		p.need(")")
		d.Items = []Item{p.definition(item)}
	case "state", "var":
		d.Items = p.starts()
	case "input", "param":
		d.Items = p.choices(d.Keyword.Text == "input")
	case "period", "horizon":
		if d.Keyword.Text == "period" && p.accept("in") {
			d.Range = p.times()
		} else {
			length, _ := p.time()
			d.Range = &Range{Lo: length, Hi: length}
		}
	case "sensor":
		for p.need("{"); p.more("}"); {
			d.Items = append(d.Items, p.definition(Item{Name: p.name()}))
		}
		p.need("}")
	case "mode":
		d.Items = []Item{{Name: p.name()}}
		d.Body = p.equations(&d.Formula)
	case "plant":
		d.Body = p.equations(&d.Formula)
	case "controller":
		d.Body = p.block()
	case "steps":
		d.Range = p.steps()
	case "import":
		if p.token.Kind != String {
			p.fail(p.token, fmt.Sprintf("expected the name of a C file, in quotes, found %s", p.token), `write: import "firmware.c"`)
		}
		d.Label = p.advance()
	case "require":
		d.Anytime = p.accept("anytime")
		d.Label = p.name()
	default:
		d.Anytime = d.Keyword.Text == "goal" && p.accept("anytime")
		d.Formula = p.condition()
	}
	return d
}

// condition = "{" expr "}" .
func (p *parser) condition() *Expr {
	p.need("{")
	formula := p.expr()
	if p.more("}") && p.token.Kind != Symbol {
		p.fail(p.token, fmt.Sprintf(`expected "}", found %s`, p.token), cmp.Or(hintFor(p.token), `join conditions with "and"`))
	}
	p.need("}")
	return formula
}

func (p *parser) definition(item Item) Item {
	p.need("=")
	item.Value = p.expr()
	return item
}

// names = NAME { "," NAME } .
func (p *parser) names() []Token {
	names := []Token{p.name()}
	for p.accept(",") {
		names = append(names, p.name())
	}
	return names
}

// sized = NAME { "[" expr "]" } .
func (p *parser) sized() Item {
	item := Item{Name: p.name()}
	for p.accept("[") {
		item.Sizes = append(item.Sizes, p.expr())
		p.need("]")
	}
	return item
}

// starts = sized ["=" expr | "in" range] ["," starts] .
func (p *parser) starts() (items []Item) {
	for more := true; more; more = p.accept(",") {
		item := p.sized()
		switch {
		case p.sees("="):
			item = p.definition(item)
		case p.accept("in"):
			item.Range = p.interval(p.sum)
		case p.sees(":=", "=="):
			p.fail(p.token, fmt.Sprintf(`expected "=", found %s`, p.token), "give a start value as in: state x = 0")
		}
		items = append(items, item)
	}
	return items
}

// choices = sized { "," sized } ["in" (range | set)] ["every" time] ["," choices] .
func (p *parser) choices(isInput bool) (items []Item) {
	first := 0
	for more := true; more; more = p.accept(",") {
		items = append(items, p.sized())
		var rule Item
		switch in := p.accept("in"); {
		case in && isInput && p.sees("{"):
			rule.Set = p.set()
		case in:
			rule.Range = p.interval(p.sum)
		case !isInput && !p.sees(","):
			p.fail(p.token, fmt.Sprintf(`expected "in", found %s`, p.token), "a parameter needs a range, as in: param m in [1, 2]")
		}
		if isInput && p.acceptWord("every") {
			rule.Every, rule.EveryIsTime = p.time()
		}
		for ; first < len(items) && (rule.Set != nil || rule.Range != nil || rule.Every != nil); first++ {
			rule.Name, rule.Sizes = items[first].Name, items[first].Sizes
			items[first] = rule
		}
	}
	return items
}

// span = sum [".." sum] .
func (p *parser) span(end func() *Expr) *Range {
	r := &Range{Lo: end()}
	r.Hi = r.Lo
	if p.accept("..") {
		r.Hi = end()
	}
	return r
}

// steps = sum [".." [sum]] .
func (p *parser) steps() *Range {
	r := &Range{Lo: p.sum()}
	r.Hi = r.Lo
	if !p.accept("..") {
		return r
	}
	r.Hi = nil
	if !p.seesDeclaration() {
		r.Hi = p.sum()
	}
	return r
}

// seesDeclaration reports that one comes next, or the end. A word that may also be a value is taken for that if it can be.
func (p *parser) seesDeclaration() bool {
	mayBegin := func(t Token) bool {
		return t.Kind == EOF || t.Kind != String && (t.Text == ";" || slices.Contains(declarations, t.Text))
	}
	ahead := *p
	ahead.sum()
	return mayBegin(p.token) && (ahead.err != nil || !mayBegin(ahead.token))
}

// seconds has the length of each unit.
var seconds = map[string]string{"us": "1e-6", "ms": "0.001", "s": "1", "min": "60", "h": "3600"}

func (p *parser) seesUnit() bool { return p.token.Kind == Name && seconds[p.token.Text] != "" }

func inUnit(e *Expr, unit Token) *Expr {
	return node(symbol("*", unit), e, node(Token{Numeral, seconds[unit.Text], unit.Offset}))
}

// time = sum [UNIT] .
func (p *parser) time() (e *Expr, hasUnit bool) {
	p.timed = true
	e = p.sum()
	p.timed = false
	if !p.seesUnit() {
		return e, false
	}
	return inUnit(e, p.advance()), true
}

// times = ("[" | "(") time "," time ("]" | ")") | range UNIT .
func (p *parser) times() *Range {
	units := 0
	r := p.interval(func() *Expr {
		end, hasUnit := p.time()
		if hasUnit {
			units++
		}
		return end
	})
	switch {
	case units == 1 && r.Lo.Text != "0":
		p.fail(r.Lo.Token, "only one end of this range has a unit", "give one to each end, or one after the range")
	case units == 0 && p.seesUnit() && !p.mayBeginFormula():
		unit := p.advance()
		r.Lo, r.Hi = inUnit(r.Lo, unit), inUnit(r.Hi, unit)
	}
	return r
}
