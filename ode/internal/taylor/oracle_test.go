package taylor_test

import (
	"fmt"
	"math/big"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

// oracleBits is the precision of true values, which come from evaluating trees and involve no series.
const oracleBits = 640

// unknowns are x and y, which move, and the parameter p, which does not.
const unknowns = 3

// parse reads the derivatives of x and y.
func parse(t rapid.TB, x, y string) []*model.Expr {
	t.Helper()
	text := fmt.Sprintf("state x, y, p mode M { x' = %s; y' = %s; p' = 0 } goal { true } steps 1", x, y)
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p.Modes[0].Flow[:2]
}

func compile(flow []*model.Expr) *taylor.Tape {
	return taylor.Compile(flow, unknowns, func(e *model.Expr) int { return e.Index }, place{}.value)
}

func exact(x float64) interval.Real {
	return interval.Point(num.Rat(new(big.Rat).SetFloat64(x)), oracleBits)
}

// meets allows for the oracle's own width.
func meets(got, want interval.Real) bool {
	return !got.Empty() && !want.Empty() && !got.Hi.Less(want.Lo) && !want.Hi.Less(got.Lo)
}

type place struct {
	x    []interval.Real
	time interval.Real
}

var functions = map[model.Op]interval.Func{
	model.OpExp:  interval.Exp,
	model.OpLog:  interval.Log,
	model.OpSqrt: interval.Sqrt,
	model.OpSin:  interval.Sin,
	model.OpCos:  interval.Cos,
	model.OpTan:  interval.Tan,
	model.OpAtan: interval.Atan,
	model.OpTanh: interval.Tanh,
}

// value is empty where e is undefined.
func (p place) value(e *model.Expr) interval.Real {
	switch e.Op {
	case model.OpNumber:
		return interval.Point(e.Value, oracleBits)
	case model.OpTime:
		return p.time
	case model.OpState:
		return p.x[e.Index]
	}
	a := p.value(e.Args[0])
	b := a
	if len(e.Args) > 1 {
		b = p.value(e.Args[1])
	}
	if a.Empty() || b.Empty() {
		return interval.Real{Lo: num.Int(1)}
	}
	switch e.Op {
	case model.OpNeg:
		return a.Neg()
	case model.OpAbs:
		return a.Abs()
	case model.OpAdd:
		return a.Add(b)
	case model.OpSub:
		return a.Sub(b)
	case model.OpMul:
		return a.Mul(b)
	case model.OpDiv:
		return a.Div(b)
	case model.OpMin:
		return a.Min(b)
	case model.OpMax:
		return a.Max(b)
	case model.OpPow:
		if n, whole := e.Args[1].Whole(); whole {
			return a.PowInt(n)
		}
		return a.Pow(b)
	}
	return a.Apply(functions[e.Op])
}

func pick[T any](t *rapid.T, list ...T) T {
	// The remainder undoes rapid's liking for the first few.
	return list[rapid.Uint64().Draw(t, "pick")%uint64(len(list))]
}

// drawTerm has no constant parts, which the parser would refuse if they were undefined.
func drawTerm(t *rapid.T, depth int) string {
	if depth == 0 {
		return pick(t, "x", "t", "y", "p", "(1 - t)", "(t*t + p)", "(2*x)")
	}
	a := drawTerm(t, depth-1)
	b := drawTerm(t, pick(t, 0, depth-1))
	switch pick(t, "operator", "function", "power", "kink", "function") {
	case "operator":
		return "(" + a + pick(t, "*", "/", "+", "-") + b + ")"
	case "function":
		return pick(t, "sqrt", "log", "exp", "sin", "cos", "tan", "atan", "tanh", "-") + "(" + a + ")"
	case "power":
		return "(" + a + ")^" + pick(t, "2", "1.5", "3", "-1", "5", "-2", "0", "1", "(1/3)", "-0.5")
	}
	return pick(t, "abs("+a+")", "min("+a+", "+b+")", "max("+a+", "+b+")")
}
