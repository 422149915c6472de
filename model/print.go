package model

import "strings"

// Levels of precedence, from loosest to tightest.
const (
	levelQuantifier = iota
	levelOr
	levelAnd
	levelNot
	levelRelation
	levelSum
	levelProduct
	levelUnary
	levelPower
	levelAtom
)

var spelling = map[Op]string{
	OpAdd: "+", OpSub: "-", OpMul: "*", OpDiv: "/", OpPow: "^", OpAbs: "abs", OpMin: "min", OpMax: "max",
	OpExp: "exp", OpLog: "log", OpSqrt: "sqrt", OpSin: "sin", OpCos: "cos", OpTan: "tan", OpAtan: "atan", OpTanh: "tanh",
	OpLt: "<", OpLe: "<=", OpGt: ">", OpGe: ">=", OpEq: "==", OpNe: "!=", OpAnd: "and", OpOr: "or",
	OpExists: "exists", OpForall: "forall", OpTrue: "true", OpFalse: "false", OpPi: "pi", OpTime: "t",
	OpFloor: "floor", OpRound: "round",
}

// String returns how an operator or a function is written.
func (op Op) String() string { return spelling[op] }

// String returns e in the syntax of .sds files, with no more parentheses than it needs.
func (e *Expr) String() string {
	var b printer
	b.print(e, levelQuantifier)
	return b.String()
}

type printer struct{ strings.Builder }

func (b *printer) write(words ...string) {
	for _, word := range words {
		b.WriteString(word)
	}
}

func (e *Expr) level() int {
	switch {
	case e.Op == OpNumber:
		if _, finite := e.Value.Rat().FloatPrec(); !finite {
			return levelProduct
		} else if e.Value.Sign() < 0 {
			return levelUnary
		}
	case e.Op.IsRelation(), e.Op == OpMode, e.Op == OpNot && e.Args[0].Op == OpMode,
		e.Op == OpAnd && isMembership(e.Args[0], e.Args[1]):
		return levelRelation
	}
	switch e.Op {
	case OpExists, OpForall:
		return levelQuantifier
	case OpOr:
		return levelOr
	case OpAnd:
		return levelAnd
	case OpNot:
		return levelNot
	case OpAdd, OpSub:
		return levelSum
	case OpMul, OpDiv:
		return levelProduct
	case OpNeg:
		return levelUnary
	case OpPow:
		return levelPower
	}
	return levelAtom
}

// isMembership reports whether two comparisons are the two ends of "x in [a, b]".
func isMembership(above, below *Expr) bool {
	return (above.Op == OpGe || above.Op == OpGt) && (below.Op == OpLe || below.Op == OpLt) && above.Args[0] == below.Args[0]
}

// print writes e where the context binds at least as tightly as the given level.
func (b *printer) print(e *Expr, context int) {
	level := e.level()
	if level < context {
		b.write("(")
		defer b.write(")")
	}
	switch {
	case e.Op == OpNumber:
		b.write(e.Value.String())
	case e.Op == OpMode:
		b.write("mode == ", e.Name)
	case len(e.Args) == 0 && e.Name != "":
		b.write(e.Name)
	case len(e.Args) == 0:
		b.write(spelling[e.Op])
	case e.Op == OpNot && level == levelRelation:
		b.write("mode != ", e.Args[0].Name)
	case e.Op == OpAnd && level == levelRelation:
		b.membership(e.Args[0], e.Args[1])
	default:
		b.operation(e, level)
	}
}

func (b *printer) membership(above, below *Expr) {
	b.print(above.Args[0], levelSum)
	b.write(" in ", map[Op]string{OpGe: "[", OpGt: "("}[above.Op])
	b.print(above.Args[1], levelSum)
	b.write(", ")
	b.print(below.Args[1], levelSum)
	b.write(map[Op]string{OpLe: "]", OpLt: ")"}[below.Op])
}

func (b *printer) operation(e *Expr, level int) {
	first, last := e.Args[0], e.Args[len(e.Args)-1]
	switch level {
	case levelQuantifier:
		b.write(spelling[e.Op], " ", first.Name, ". ")
		b.print(last, level)
	case levelNot:
		b.write("not ")
		b.print(first, levelAtom)
	case levelUnary:
		b.write("-")
		b.print(first, levelPower)
	case levelPower:
		b.print(first, levelAtom)
		b.write("^")
		b.print(last, levelAtom)
	case levelAtom:
		b.write(spelling[e.Op], "(")
		b.print(first, levelSum)
		if len(e.Args) > 1 {
			b.write(", ")
			b.print(last, levelSum)
		}
		b.write(")")
	default:
		b.print(first, level)
		b.write(" ", spelling[e.Op], " ")
		if level > levelAnd {
			level++
		}
		b.print(last, level)
	}
}
