package drh

import (
	"strconv"
	"strings"
)

// test evaluates the condition of an #if, #elif, #ifdef or #ifndef.
func (c *preprocessor) test(directive piece, rest []piece) bool {
	if directive.text == "ifdef" || directive.text == "ifndef" {
		defined := c.definitions[c.macroName(directive, rest)] != nil
		return defined == (directive.text == "ifdef")
	}
	tears := c.tears // a condition has only one reading
	k := &condition{preprocessor: c, rest: c.expand(c.resolveDefined(rest)), directive: directive}
	c.tears = tears
	value := k.choice(true)
	if len(k.rest) > 0 {
		k.unexpected("an operator")
	}
	return value != 0
}

// resolveDefined replaces "defined NAME" and "defined(NAME)" by 0 or 1.
func (c *preprocessor) resolveDefined(line []piece) (out []piece) {
	for len(line) > 0 && c.err == nil {
		p := line[0]
		line = line[1:]
		if p.text == "defined" {
			operand, size := line, 1
			if len(line) > 2 && line[0].text == "(" && line[2].text == ")" {
				operand, size = line[1:], 3
			}
			defined := c.definitions[c.macroName(p, operand)] != nil
			p.kind, p.text = numeral, strconv.FormatInt(truth(defined), 10)
			line = line[min(size, len(line)):]
		}
		out = append(out, p)
	}
	return out
}

func truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// condition evaluates C's integer expressions. An operand that is not live is only parsed.
type condition struct {
	*preprocessor
	rest      []piece
	directive piece
}

// binding is the precedence of each operator. The scanner spells "==" as "=".
var binding = map[string]int{
	"||": 1, "&&": 2, "|": 3, "^": 4, "&": 5, "=": 6, "!=": 6, "<": 7, "<=": 7, ">": 7, ">=": 7,
	"<<": 8, ">>": 8, "+": 9, "-": 9, "*": 10, "/": 10, "%": 10,
}

func (k *condition) skip(text string) bool {
	found := len(k.rest) > 0 && k.rest[0].text == text
	if found {
		k.rest = k.rest[1:]
	}
	return found
}

func (k *condition) unexpected(want string) {
	if len(k.rest) == 0 {
		k.fail(k.directive.offset, "", "expected %s at the end of this condition", want)
	} else {
		k.fail(k.rest[0].offset, "", "expected %s in this condition, found %s", want, k.rest[0])
	}
}

// choice = binary ["?" choice ":" choice] .
func (k *condition) choice(live bool) int64 {
	k.descend(k.directive)
	defer func() { k.depth-- }()
	test := k.binary(1, live)
	if k.err != nil || !k.skip("?") {
		return test
	}
	then := k.choice(live && test != 0)
	if !k.skip(":") {
		k.unexpected(`":"`)
	}
	otherwise := k.choice(live && test == 0)
	if test != 0 {
		return then
	}
	return otherwise
}

// binary = operand { OPERATOR operand } , with the operators that bind at least so tightly.
func (k *condition) binary(least int, live bool) int64 {
	left := k.operand(live)
	for k.err == nil && len(k.rest) > 0 && binding[k.rest[0].text] >= least {
		op := k.rest[0]
		k.rest = k.rest[1:]
		decided := op.text == "&&" && left == 0 || op.text == "||" && left != 0
		right := k.binary(binding[op.text]+1, live && !decided)
		value, defined := calculate(op.text, left, right)
		if live && !defined {
			k.fail(op.offset, "", "this is undefined")
		}
		left = value
	}
	return left
}

// operand = ("!" | "-" | "+" | "~") operand | "(" choice ")" | INTEGER | NAME .
func (k *condition) operand(live bool) int64 {
	k.descend(k.directive)
	defer func() { k.depth-- }()
	switch {
	case k.err != nil:
		return 0
	case k.skip("!"):
		return truth(k.operand(live) == 0)
	case k.skip("-"):
		return -k.operand(live)
	case k.skip("+"):
		return k.operand(live)
	case k.skip("~"):
		return ^k.operand(live)
	case k.skip("("):
		value := k.choice(live)
		if !k.skip(")") {
			k.unexpected(`")"`)
		}
		return value
	case len(k.rest) > 0 && k.rest[0].kind == word:
		k.rest = k.rest[1:]
		return 0 // it is not a macro
	case len(k.rest) > 0:
		// The suffix u is refused, as it would change how the other operands compare.
		if value, err := strconv.ParseInt(strings.TrimRight(k.rest[0].text, "lL"), 0, 64); err == nil {
			k.rest = k.rest[1:]
			return value
		}
	}
	k.unexpected("an integer")
	return 0
}

func calculate(op string, a, b int64) (value int64, defined bool) {
	if (op == "/" || op == "%") && b == 0 || (op == "<<" || op == ">>") && (b < 0 || b > 63) {
		return 0, false
	}
	switch op {
	case "||":
		value = truth(a != 0 || b != 0)
	case "&&":
		value = truth(a != 0 && b != 0)
	case "|":
		value = a | b
	case "^":
		value = a ^ b
	case "&":
		value = a & b
	case "=":
		value = truth(a == b)
	case "!=":
		value = truth(a != b)
	case "<":
		value = truth(a < b)
	case "<=":
		value = truth(a <= b)
	case ">":
		value = truth(a > b)
	case ">=":
		value = truth(a >= b)
	case "<<":
		value = a << b
	case ">>":
		value = a >> b
	case "+":
		value = a + b
	case "-":
		value = a - b
	case "*":
		value = a * b
	case "/":
		value = a / b
	case "%":
		value = a % b
	}
	return value, true
}
