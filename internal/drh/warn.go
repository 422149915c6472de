package drh

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

const maxWarnings = 20

// part is an expression of the file, with the offsets between which it stands.
type part struct {
	expr     *model.Expr
	from, to int
}

// How a macro has been read where it is torn: an operator takes only part of its text, or of an argument's.
const (
	readAsExpression = "as a whole, as plain dReach does, but dReach -d puts in its text, which means something else"
	readAsText       = "as text, as dReach -d does, so an operator takes only part of it"
)

func (p *parser) warn(offset int, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if !p.warned[message] && len(p.warned) < maxWarnings {
		p.warned[message] = true
		p.Warnings = append(p.Warnings, p.Errorf(offset, "", "%s", message))
	}
}

func (p *parser) warnOfTears(tears []piece, reading string) {
	for _, name := range tears {
		p.warn(name.offset, "the macro %s is read here %s; put its body and its parameters in parentheses", name.text, reading)
	}
}

// warnOfDifferences compares the plain reading with that of the preprocessor's output, and names the causes.
func (p *parser) warnOfDifferences(textual *parser, c *preprocessor) {
	unexplained := func(offset int) {
		if len(c.nested) > 0 {
			p.warn(c.nested[0], `this comment is read as nested, as plain dReach does, `+
				`but dReach -d ends it at the first "*/", which gives another model`)
		} else if p.Warnings == nil { // or else a constant may have carried the difference here
			p.warn(offset, "this is read as plain dReach does, but dReach -d puts in the text of its macros, which means something else")
		}
	}
	if len(p.parts) != len(textual.parts) || p.outline() != textual.outline() {
		unexplained(0)
		return
	}
	tears := c.tears
	for i, own := range p.parts {
		var within []piece
		for ; len(tears) > 0 && tears[0].site <= own.to; tears = tears[1:] {
			within = append(within, tears[0])
		}
		switch {
		case sameMeaning(own.expr, textual.parts[i].expr):
		case within == nil:
			unexplained(own.from)
		default:
			p.warnOfTears(within, readAsExpression)
		}
	}
}

// outline returns what the file says outside its expressions.
func (p *parser) outline() string {
	var all []string
	for _, v := range p.Vars {
		all = append(all, v.Name)
	}
	for _, m := range p.Modes {
		all = append(all, strconv.Itoa(m.Number))
	}
	for _, t := range p.targets {
		all = append(all, strconv.Itoa(t.number))
	}
	return strings.Join(all, " ")
}

func sameTree(a, b *node) bool { return a.text == b.text && slices.EqualFunc(a.args, b.args, sameTree) }

func sameExpr(a, b *model.Expr) bool {
	return a.Op == b.Op && a.Index == b.Index && a.Value.Equal(b.Value) && slices.EqualFunc(a.Args, b.Args, sameExpr)
}

// sameMeaning allows for the laws of arithmetic.
func sameMeaning(a, b *model.Expr) bool {
	switch {
	case a.IsFormula() || b.IsFormula():
		return a.Op == b.Op && slices.EqualFunc(a.Args, b.Args, sameMeaning)
	case sameExpr(a, b):
		return true
	}
	return normal(a).Key() == normal(b).Key()
}

// normal multiplies a number out, within the arguments of its functions too.
func normal(e *model.Expr) poly.Poly {
	return poly.Of(e.Rewrite(func(x *model.Expr) *model.Expr {
		if len(x.Args) == 0 || slices.Contains([]model.Op{model.OpNeg, model.OpAdd, model.OpSub, model.OpMul, model.OpDiv}, x.Op) {
			return nil
		}
		args := make([]*model.Expr, len(x.Args))
		for i, arg := range x.Args {
			args[i] = normal(arg).Expr()
		}
		return model.Apply(x.Op, args...)
	}))
}

// How tightly the operators at the top of a text hold it together.
const (
	looseSum = iota
	looseProduct
	loosePower // or a sign
	tight
)

func cohesion(operand []piece) int {
	level, depth := tight, 0
	for i, p := range operand {
		depth += nesting(p)
		isSign := i == 0 || operand[i-1].kind == symbol && operand[i-1].text != ")" && operand[i-1].text != "'"
		switch {
		case depth > 0:
		case (p.text == "+" || p.text == "-") && !isSign:
			level = looseSum
		case p.text == "*" || p.text == "/":
			level = min(level, looseProduct)
		case p.text == "^" || p.text == "-" && i == 0:
			level = min(level, loosePower)
		}
	}
	return level
}

// noteTear records a use of a macro if a neighbour takes only part of the text that it puts in.
func (c *preprocessor) noteTear(name piece, before, operand []piece, after piece) {
	left := ""
	if len(before) > 0 {
		left = before[len(before)-1].text
	}
	torn := false
	switch cohesion(operand) {
	case looseSum:
		torn = slices.Contains([]string{"-", "*", "/", "^"}, left) || slices.Contains([]string{"*", "/", "^"}, after.text)
	case looseProduct:
		torn = left == "/" || left == "^" || after.text == "^"
	case loosePower:
		torn = after.text == "^"
	}
	if torn {
		c.tears = append(c.tears, name)
	}
}
