package model

import (
	"errors"
	"math"

	"sdsynth/internal/num"
)

// Exact evaluation fails in two ways.
var (
	ErrUndefined = errors.New("a function leaves its domain")
	ErrInexact   = errors.New("the value is irrational or too long")
)

const (
	maxConstantBits = 1 << 19 // above any single numeral
	maxValueBits    = 1 << 12
)

// Valuation is a state of the controller.
type Valuation struct {
	Vars    []num.Num
	Sensors []bool
	Mode    int
}

// Run executes statements on v, in exact arithmetic.
func (v *Valuation) Run(body []Stmt) error {
	for i := range body {
		var err error
		switch s := &body[i]; s.Kind {
		case Assign:
			v.Vars[s.Index], err = v.Value(s.Expr)
		case SetMode:
			v.Mode = s.Index
		case Reset:
			_, err = v.Value(s.Expr)
		case Abort:
			return ErrUndefined
		case If:
			var taken bool
			taken, err = v.Holds(s.Expr)
			if err == nil && taken {
				err = v.Run(s.Then)
			} else if err == nil {
				err = v.Run(s.Else)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Value evaluates an expression over the controller's variables.
func (v *Valuation) Value(e *Expr) (num.Num, error) {
	switch {
	case e.Op == OpNumber:
		return e.Value, nil
	case e.Op == OpVar:
		return v.Vars[e.Index], nil
	case len(e.Args) == 0:
		return num.Num{}, ErrInexact
	}
	a, b, err := v.operands(e)
	if err != nil {
		return a, err
	}
	return calculate(e.Op, a, b, maxValueBits)
}

func (v *Valuation) operands(e *Expr) (a, b num.Num, err error) {
	a, err = v.Value(e.Args[0])
	if err == nil && len(e.Args) > 1 {
		b, err = v.Value(e.Args[1])
	}
	return a, b, err
}

// Holds evaluates a quantifier-free formula over the controller's state.
func (v *Valuation) Holds(f *Expr) (bool, error) {
	switch f.Op {
	case OpTrue, OpFalse:
		return f.Op == OpTrue, nil
	case OpSensor:
		return v.Sensors[f.Index], nil
	case OpMode:
		return v.Mode == f.Index, nil
	case OpExists, OpForall:
		return false, ErrInexact
	case OpNot:
		a, err := v.Holds(f.Args[0])
		return !a, err
	case OpAnd, OpOr:
		a, err := v.Holds(f.Args[0])
		if err != nil {
			return false, err
		}
		b, err := v.Holds(f.Args[1])
		return a && b || f.Op == OpOr && (a || b), err
	}
	a, b, err := v.operands(f)
	return f.Op.Accepts(a.Cmp(b)), err
}

// calculate returns op(a, b), or op(a), if that is a rational of limited length.
func calculate(op Op, a, b num.Num, limit int) (num.Num, error) {
	var result num.Num
	switch op {
	case OpNeg:
		result = a.Neg()
	case OpAbs:
		result = a.Abs()
	case OpAdd:
		result = a.Add(b)
	case OpSub:
		result = a.Sub(b)
	case OpMul:
		result = a.Mul(b)
	case OpMin:
		result = num.Min(a, b)
	case OpMax:
		result = num.Max(a, b)
	case OpFloor:
		result = a.Floor()
	case OpRound:
		result = a.Nearest()
	case OpDiv:
		if b.Sign() == 0 {
			return result, ErrUndefined
		}
		result = a.Quo(b)
	case OpPow:
		return power(a, b, limit)
	default:
		return elementary(op, a)
	}
	if result.Bits() > limit {
		return result, ErrInexact
	}
	return result, nil
}

func power(base, exponent num.Num, limit int) (num.Num, error) {
	n, whole := exponent.Whole()
	switch {
	case base.Sign() == 0 && exponent.Sign() < 0, base.Sign() < 0 && !exponent.Rat().IsInt():
		return base, ErrUndefined
	case !whole || base.Bits() > 1 && exponent.Abs().Near()*float64(base.Bits()) > float64(limit):
		return base, ErrInexact
	}
	return base.Pow(n), nil
}

// elementary knows the arguments at which the elementary functions are rational.
func elementary(op Op, a num.Num) (num.Num, error) {
	switch {
	case op == OpLog && a.Sign() <= 0, op == OpSqrt && a.Sign() < 0:
		return a, ErrUndefined
	case op == OpSqrt:
		if root, ok := a.Sqrt(); ok {
			return root, nil
		}
	case op == OpLog:
		if a.Equal(num.Int(1)) {
			return num.Num{}, nil
		}
	case a.Sign() == 0 && (op == OpExp || op == OpCos):
		return num.Int(1), nil
	case a.Sign() == 0:
		return a, nil
	}
	return a, ErrInexact
}

// estimate evaluates a constant in floating point, to catch mistakes in a file. NaN means undefined.
func (e *Expr) estimate() float64 { return e.Estimate(func(*Expr) float64 { return math.NaN() }) }

// Estimate evaluates an expression in floating point, with no promise of
// accuracy. It is NaN where e is undefined. Of a formula it gives the margin:
// positive where the formula holds, and negative where it fails.
func (e *Expr) Estimate(leaf func(*Expr) float64) float64 {
	switch {
	case e.Op == OpNumber:
		return e.Value.Near()
	case e.Op == OpPi:
		return math.Pi
	case e.Op == OpTrue:
		return math.Inf(1)
	case e.Op == OpFalse:
		return math.Inf(-1)
	case len(e.Args) == 0:
		return leaf(e)
	}
	a, b := e.Args[0].Estimate(leaf), 0.0
	if len(e.Args) > 1 {
		b = e.Args[1].Estimate(leaf)
	}
	return e.Op.Estimate(a, b)
}

// Estimate applies op to one or two floats, as Expr.Estimate does.
func (op Op) Estimate(a, b float64) float64 {
	switch op {
	case OpNeg, OpNot:
		return -a
	case OpAdd:
		return a + b
	case OpSub, OpGt, OpGe:
		return a - b
	case OpLt, OpLe:
		return b - a
	case OpEq:
		return -math.Abs(a - b)
	case OpNe:
		return math.Abs(a - b)
	case OpMul:
		return a * b
	case OpDiv:
		return a / b
	case OpPow:
		return math.Pow(a, b)
	case OpAbs:
		return math.Abs(a)
	case OpFloor:
		return math.Floor(a)
	case OpRound:
		return math.Round(a)
	case OpMin, OpAnd:
		return min(a, b)
	case OpMax, OpOr:
		return max(a, b)
	}
	if op.IsElementary() {
		return floatFunctions[op-OpExp](a)
	}
	return math.NaN()
}

var floatFunctions = [...]func(float64) float64{
	math.Exp, math.Log, math.Sqrt, math.Sin, math.Cos, math.Tan, math.Atan, math.Tanh,
}
