package drh

import (
	"sdsynth/internal/num"
	"sdsynth/model"
)

// Limits far above real use.
const (
	maxNesting  = 2000
	maxWork     = 1_000_000 // nodes in the whole file, with macros expanded
	maxValue    = 100_000   // nodes in the new value of a variable
	maxExponent = 1_000_000
)

// A number counts as partsPerBlock more nodes for every blockBits of its length.
const blockBits, partsPerBlock = 256, 16

const tooManyParts = "with its macros expanded, the file has more than %d parts"

// node is an expression or a formula as written.
type node struct {
	token
	args []*node
}

type macro struct {
	params  []string
	body    *node
	setting *model.Expr // replaces the body, unless it is nil
	active  bool

	inOthers bool // the body of another macro uses it
}

func (p *parser) nest() (leave func()) {
	p.depth++
	if p.depth > maxNesting {
		p.refuse(p.token.offset, "nested more than %d deep", maxNesting)
	}
	return func() { p.depth-- }
}

// expr = ("and" | "or") { expr } | "not" expr | sum [relation [precision] sum] .
func (p *parser) expr() *node {
	defer p.nest()()
	if p.sees("and", "or", "not") {
		n := &node{token: p.advance()}
		for p.err == nil && !p.sees(")", ";", "==>", "") && (n.text != "not" || n.args == nil) {
			n.args = append(n.args, p.expr())
		}
		return n
	}
	left := p.sum()
	if !p.sees("=", "<", "<=", ">", ">=") {
		return left
	}
	relation := p.advance()
	p.precision()
	return &node{relation, []*node{left, p.sum()}}
}

func (p *parser) leftward(operand func() *node, operators ...string) *node {
	left := operand()
	for n := 1; p.sees(operators...); n++ {
		if n > maxNesting {
			p.refuse(p.token.offset, "more than %d operators in a row", maxNesting)
		}
		left = &node{p.advance(), []*node{left, operand()}}
	}
	return left
}

// sum = product { ("+" | "-") product } .
func (p *parser) sum() *node { return p.leftward(p.product, "+", "-") }

// product = unary { ("*" | "/") unary } .
func (p *parser) product() *node { return p.leftward(p.unary, "*", "/") }

// unary = ("-" | "+") unary | atom ["^" unary] .
func (p *parser) unary() *node {
	defer p.nest()()
	if p.sees("-", "+") {
		return &node{p.advance(), []*node{p.unary()}}
	}
	base := p.atom()
	if p.sees("^") {
		return &node{p.advance(), []*node{base, p.unary()}}
	}
	return base
}

// atom = NUMERAL | NAME ["'"] | NAME "(" expr { "," expr } ")" | "(" expr ")" .
func (p *parser) atom() *node {
	if p.accept("(") {
		inner := p.expr()
		p.need(")")
		return inner
	}
	if p.token.kind != word && p.token.kind != numeral {
		p.fail(p.token.offset, "", "expected an expression, found %s", p.token)
	}
	n := &node{token: p.advance()}
	if p.sees("'") {
		return &node{p.advance(), []*node{n}}
	}
	// Formulas stand side by side, so a parenthesis after a plain name starts the next one.
	m := p.macros[n.text]
	if m != nil && p.defining {
		m.inOthers = true
	}
	isTruth := n.text == "true" || n.text == "false"
	isCall := m != nil && m.params != nil || m == nil && (functions[n.text] > 0 || p.token.glued && !isTruth)
	if n.kind == word && isCall && p.accept("(") {
		n.args = []*node{p.expr()}
		for p.accept(",") {
			n.args = append(n.args, p.expr())
		}
		p.need(")")
	}
	return n
}

// functions gives the number of arguments of each.
var functions = map[string]int{
	"sqrt": 1, "abs": 1, "log": 1, "exp": 1, "sin": 1, "cos": 1, "tan": 1, "asin": 1, "acos": 1, "atan": 1,
	"sinh": 1, "cosh": 1, "tanh": 1, "atan2": 2, "min": 2, "max": 2, "pow": 2,
}

var operators = map[string]model.Op{
	"+": model.OpAdd, "-": model.OpSub, "*": model.OpMul, "/": model.OpDiv, "^": model.OpPow, "pow": model.OpPow,
	"=": model.OpEq, "<": model.OpLt, "<=": model.OpLe, ">": model.OpGt, ">=": model.OpGe,
	"sqrt": model.OpSqrt, "abs": model.OpAbs, "log": model.OpLog, "exp": model.OpExp, "sin": model.OpSin, "cos": model.OpCos,
	"tan": model.OpTan, "atan": model.OpAtan, "tanh": model.OpTanh, "min": model.OpMin, "max": model.OpMax,
}

func whole(n int64) *model.Expr { return model.Number(num.Int(n)) }
