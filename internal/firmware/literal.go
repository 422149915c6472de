package firmware

import (
	"math/big"
	"strings"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

const (
	maxLiteralBits    = 4000 // of a real literal, as a fraction
	maxExponentLength = 5    // in characters, of a hexadecimal one, which is expanded before its bits can be counted
)

// folded returns an integer that the front end has worked out.
func (p *Program) folded(at cc.Node, v cc.Value) *Expr {
	switch n := v.(type) {
	case cc.Int64Value:
		return Number(num.Rat(new(big.Rat).SetInt64(int64(n))))
	case cc.UInt64Value:
		return Number(num.Rat(new(big.Rat).SetUint64(uint64(n))))
	}
	p.refuse(at, "this must be a constant integer")
	return nil
}

func (p *Program) enumerator(at cc.Node, e *cc.Enumerator) value {
	if p.enumerators[e] == nil {
		p.enumerators[e] = p.folded(at, e.Value())
		// Later enumerators and the lengths of arrays rest on the front end's value.
		if e.ConstantExpression != nil && !p.constantMachine().constant(e.ConstantExpression, longType).is(p.enumerators[e].Value) {
			p.refuse(e, "the value of %s cannot be worked out; write it as a number", e.Token.SrcStr())
		}
	}
	x := p.enumerators[e]
	if !x.span.within(intType.span()) {
		p.refuse(at, "the enumerator %s does not fit in an int", e.Token.SrcStr())
	}
	return value{Expr: x, typ: intType}
}

// integerLiteral has the first type that its suffix allows and its value fits in.
func (p *Program) integerLiteral(e *cc.PrimaryExpression) value {
	written := strings.ToLower(e.Token.SrcStr())
	digits := strings.TrimRight(written, "ul")
	suffix := written[len(digits):]
	if n, valid := new(big.Int).SetString(digits, 0); valid {
		x, isUnsigned := Number(num.Rat(new(big.Rat).SetInt(n))), strings.Contains(suffix, "u")
		for _, t := range []*ctype{intType, integerType(32, false), longType, sizeType} {
			isAllowed := t.signed && !isUnsigned || !t.signed && (isUnsigned || digits[0] == '0')
			if isAllowed && (t.bits == 64 || !strings.Contains(suffix, "l")) && x.span.within(t.span()) {
				return value{Expr: x, typ: t}
			}
		}
	}
	p.refuse(e, "the integer %s fits in no type", written)
	return value{}
}

// realLiteral is the number as written, with no rounding.
func (p *Program) realLiteral(e *cc.PrimaryExpression) value {
	written := strings.TrimRight(strings.ToLower(e.Token.SrcStr()), "fl")
	x, err := num.Parse(written)
	if _, exponent, _ := strings.Cut(written, "p"); strings.HasPrefix(written, "0x") && len(exponent) <= maxExponentLength {
		if exact, valid := new(big.Rat).SetString(written); valid {
			x, err = num.Rat(exact), nil
		}
	}
	if err != nil || x.Bits() > maxLiteralBits {
		p.refuse(e, "the number %.40s is not supported", e.Token.SrcStr())
	}
	return value{Expr: Number(x), typ: realType}
}

func (m *machine) character(e *cc.PrimaryExpression) value {
	x := m.folded(e, e.Value())
	if !x.span.within(span{num.Int(-128), num.Int(255)}) {
		m.refuse(e, "a character must be one byte")
	}
	return value{Expr: m.wrap(x, integerType(8, true)), typ: intType}
}

func (p *Program) stringObject(e *cc.PrimaryExpression) *object {
	if p.literals[e] == nil {
		content, _ := e.Value().(cc.StringValue)
		o := p.allocate("string", &ctype{kind: arrayKind, elem: integerType(8, true), length: len(content), cells: len(content)})
		for i, v := range o.cells {
			v.Static, v.ReadOnly, v.Start = true, true, num.Int(int64(int8(content[i])))
		}
		o.definition, p.literals[e] = &definition{}, o
	}
	return p.literals[e]
}

// constantMachine has no file to resolve names in, so only what is constant has a value.
func (p *Program) constantMachine() *machine {
	apart := New(p.shelf.Sources)
	apart.shelf, apart.types, apart.enumerators = p.shelf, p.types, p.enumerators
	return apart.staticMachine(&unit{})
}
