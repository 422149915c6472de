package native_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// writer makes random programs on integers. Their expressions have no side effects, so the order of evaluation cannot matter.
type writer struct {
	*rand.Rand
	readable, writable []string
	pure               []string // functions of two numbers
	loops, names       int
}

func (w *writer) oneOf(choices ...string) string { return choices[w.IntN(len(choices))] }

func (w *writer) typeName() string {
	return w.oneOf("uint8_t", "int8_t", "uint16_t", "int16_t", "uint32_t", "int32_t", "int", "bool",
		"uint8_t", "int16_t", "int64_t", "char")
}

func (w *writer) literal() string {
	return w.oneOf("0", "1", "2", "3", "5", "7", "(-1)", "(-4)", "10", "100", "127", "255",
		"0x80", "256u", "1000", "65535", "0xF0", "3u", "40000", "'a'", "5L")
}

func (w *writer) expr(depth int) string {
	if depth <= 0 {
		if w.IntN(3) == 0 {
			return w.literal()
		}
		return w.oneOf(w.readable...)
	}
	a, b := w.expr(depth-1), w.expr(w.IntN(depth))
	switch w.IntN(14) {
	case 0:
		return fmt.Sprintf("(%s)%s", w.typeName(), a)
	case 1:
		return fmt.Sprintf("(%s %s)", w.oneOf("-", "~", "!"), a)
	case 2:
		return fmt.Sprintf("(%s ? %s : %s)", w.test(depth-1), a, b)
	case 3:
		return fmt.Sprintf("(%s %s %s)", a, w.oneOf("/", "%"), w.oneOf("3", "10", "-7", "16u", "4", "((uint8_t)"+b+" + 1)", "("+b+" | 1)"))
	case 4:
		return fmt.Sprintf("(%s >> %s)", a, w.oneOf("1", "3", "8", "("+b+" & 7)"))
	case 5:
		return fmt.Sprintf("((%s)%s << %s)", w.oneOf("uint8_t", "uint16_t", "uint32_t"), a, w.oneOf("1", "4", "9", "("+b+" & 3)"))
	case 6:
		return fmt.Sprintf("(%s %s %s)", a, w.oneOf("&", "|", "^"), w.oneOf(w.literal(), w.literal(), "(uint8_t)"+b))
	case 7:
		return w.test(depth - 1)
	case 8:
		return fmt.Sprintf("%s[%s]", w.oneOf("table", "ring"), w.index(a))
	case 9:
		if len(w.pure) > 0 {
			return fmt.Sprintf("%s(%s, %s)", w.oneOf(w.pure...), a, b)
		}
	}
	return fmt.Sprintf("(%s %s %s)", a, w.oneOf("+", "-", "+", "-", "*"), b)
}

func (w *writer) index(x string) string {
	return fmt.Sprintf(w.oneOf("%s & 3", "(unsigned)%s %% 4", "(uint8_t)%s >> 6", "%s & 3", "(uint8_t)%s / 63"), x)
}

func (w *writer) test(depth int) string {
	if depth > 0 && w.IntN(3) == 0 {
		return fmt.Sprintf("(%s %s %s)", w.test(depth-1), w.oneOf("&&", "||"), w.expr(depth-1))
	}
	return fmt.Sprintf("(%s %s %s)", w.expr(depth), w.oneOf("<", "<=", "==", "!=", ">", ">="), w.expr(0))
}

func (w *writer) block(depth int) string {
	readable, writable := len(w.readable), len(w.writable)
	text := "{\n"
	for range 1 + w.IntN(3) {
		text += w.statement(depth) + "\n"
	}
	w.readable, w.writable = w.readable[:readable], w.writable[:writable]
	return text + "}"
}

func (w *writer) statement(depth int) string {
	w.names++
	name, target := fmt.Sprint("v", w.names), w.oneOf(w.writable...)
	switch kind := w.IntN(13); {
	case kind < 2 && depth > 0:
		return fmt.Sprintf("if (%s) %s else %s", w.test(1), w.block(depth-1), w.block(depth-1))
	case kind == 2 && depth > 0:
		ending := func() string { return w.oneOf("break;", "break;", "") }
		return fmt.Sprintf("switch (%s %% 4) {\ncase 0: %s %s\ncase -1: case 2: %s %s\ndefault: %s %s\ncase 1: %s }",
			w.expr(1), w.block(depth-1), ending(), w.block(0), ending(), w.block(0), ending(), w.block(0))
	case kind == 3 && depth > 0:
		limit := w.oneOf("2", "3", "("+w.expr(0)+" & 3)")
		w.loops, w.readable = w.loops+1, append(w.readable, name)
		body := w.block(depth - 1)
		w.loops, w.readable = w.loops-1, w.readable[:len(w.readable)-1]
		counter := w.oneOf("int", "uint8_t", "int8_t", "uint32_t") + " " + name
		return fmt.Sprintf(w.oneOf(
			"for (%s = 0; %s < %s; %[2]s++) %[4]s",
			"{ %s = %[3]s; while (%[2]s--) %[4]s g0 = %[2]s; }",
			"{ %s = %[3]s; while (%[2]s++ < 3) %[4]s }",
			"{ %s = %[3]s + 1; do %[4]s while (--%[2]s); }",
		), counter, name, limit, body)
	case kind == 10:
		return fmt.Sprintf("if (%s%s %s %s) %s", target, w.oneOf("++", "--"), w.oneOf("<", ">", "==", "!="), w.literal(), w.block(0))
	case kind == 4 && w.loops > 0:
		return fmt.Sprintf("if (%s) %s;", w.test(1), w.oneOf("break", "continue"))
	case kind == 5:
		return fmt.Sprintf("if (%s) return %s;", w.test(1), w.expr(1))
	case kind == 6:
		text := fmt.Sprintf("%s %s = %s;", w.typeName(), name, w.expr(2))
		w.readable, w.writable = append(w.readable, name), append(w.writable, name)
		return text
	case kind == 7:
		return fmt.Sprintf("ring[%s] %s %s;", w.index(w.expr(1)), w.oneOf("=", "+="), w.expr(1))
	case kind == 8:
		return w.oneOf(target+"++;", "--"+target+";", "left = right;")
	case kind == 9:
		return fmt.Sprintf("add(%s ? &left : &right, %s);", w.test(0), w.expr(1))
	}
	return fmt.Sprintf("%s %s %s;", target, w.oneOf("=", "=", "=", "+=", "-="), w.expr(2))
}

func (w *writer) program() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	line("#include <stdint.h>\n#include <stdbool.h>")
	line("typedef struct { %s sum; unsigned bits : 3; } pair;\nstatic pair left = {1, 2}, right;", w.typeName())
	line("static const int16_t table[4] = {-300, 7, 1200, 64};\n%s ring[4] = {1, 2};", w.typeName())
	line("static void add(pair *p, %s x) { p->sum += x; p->bits++; }", w.typeName())
	w.readable = []string{"x", "y"}
	line("static %s mix(%s x, %s y) { if (%s) return %s; return %s; }",
		w.typeName(), w.typeName(), w.typeName(), w.test(1), w.expr(1), w.expr(2))
	w.pure, w.writable = []string{"mix"}, []string{"left.sum", "right.sum", "left.bits", "kept", "g0", "g1", "a"}
	w.readable = append([]string{"a", "b", "b"}, w.writable...)
	line("%s g0 = %s;\n%s g1;", w.typeName(), w.literal(), w.typeName())
	line("int32_t step(%s a, %s b) {\nstatic %s kept = 1;", w.oneOf("int16_t", "int"), w.oneOf("uint8_t", "uint16_t"), w.typeName())
	line("%s\n%s\nreturn %s;\n}", w.block(2), w.block(2), w.expr(2))
	return text.String()
}
