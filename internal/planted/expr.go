package planted

import (
	"math"
	"slices"
)

type operator int

const (
	opNumber operator = iota
	opName
	opNeg
	opAdd
	opMul
	opDiv
	opPow
	opAbs
	opMin
	opMax
	opExp
	opLog
	opSqrt
	opSin
	opCos
	opTan
	opAtan
	opTanh
	opLess
	opEqual
	opNot
	opAnd
	opOr
)

var functions = map[string]operator{
	"abs": opAbs, "min": opMin, "max": opMax, "exp": opExp, "log": opLog, "sqrt": opSqrt,
	"sin": opSin, "cos": opCos, "tan": opTan, "atan": opAtan, "tanh": opTanh,
}

var unary = [...]func(float64) float64{
	opAbs: math.Abs, opExp: math.Exp, opLog: math.Log, opSqrt: math.Sqrt,
	opSin: math.Sin, opCos: math.Cos, opTan: math.Tan, opAtan: math.Atan, opTanh: math.Tanh,
}

// expr is a number or a condition.
type expr struct {
	op     operator
	a, b   *expr
	number value // of opNumber
	slot   int   // of opName
}

func apply(op operator, a, b *expr) *expr { return &expr{op: op, a: a, b: b} }

func (e *expr) isCondition() bool { return e.op >= opLess }

func (e *expr) mentions(slots []int) bool {
	if e == nil {
		return false
	}
	return e.op == opName && slices.Contains(slots, e.slot) || e.a.mentions(slots) || e.b.mentions(slots)
}

// estimate evaluates a number with no check of domains, which is fast enough for the integrator.
func (e *expr) estimate(at []float64) float64 {
	switch e.op {
	case opNumber:
		return e.number.x
	case opName:
		return at[e.slot]
	case opNeg:
		return -e.a.estimate(at)
	case opAdd:
		return e.a.estimate(at) + e.b.estimate(at)
	case opMul:
		return e.a.estimate(at) * e.b.estimate(at)
	case opDiv:
		return e.a.estimate(at) / e.b.estimate(at)
	case opPow:
		return math.Pow(e.a.estimate(at), e.b.estimate(at))
	case opMin:
		return min(e.a.estimate(at), e.b.estimate(at))
	case opMax:
		return max(e.a.estimate(at), e.b.estimate(at))
	}
	return unary[e.op](e.a.estimate(at))
}
