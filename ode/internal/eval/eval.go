// Package eval evaluates expressions and formulas on boxes, by their natural interval
// extensions, in three-valued logic. Besides a value, it tells whether that is defined.
package eval

import (
	"sdsynth/model"
	"sdsynth/ode/interval"
)

const maxConstants = 1 << 12 // that an Env remembers

// Truth is what interval evaluation can tell about a claim over a box.
type Truth int8

// The order makes "and" the minimum, "or" the maximum and "not" the negative.
const (
	False Truth = iota - 1
	Unknown
	True
)

// TruthOf returns True or False.
func TruthOf(b bool) Truth {
	if b {
		return True
	}
	return False
}

// Env encloses the values of names, and evaluates expressions on them.
type Env struct {
	States, Inputs, Vars, Readings []interval.Real
	Sensors                        []bool
	Mode                           int
	Prec                           int

	Time      interval.Real
	constants map[*model.Expr]enclosure
}

type enclosure struct {
	value   interval.Real
	defined Truth
}

// Value encloses e where it is defined, and tells whether it is.
func (env *Env) Value(e *model.Expr) (value interval.Real, defined Truth) {
	switch e.Op {
	case model.OpNumber:
		return interval.Point(e.Value, env.Prec), True
	case model.OpTime:
		return env.Time, True
	case model.OpState:
		return env.States[e.Index], True
	case model.OpInput:
		return env.Inputs[e.Index], True
	case model.OpVar:
		return env.Vars[e.Index], True
	case model.OpReading:
		return env.Readings[e.Index], True
	}
	if !e.IsConstant() {
		return env.operate(e)
	}
	c, known := env.constants[e]
	if !known {
		if env.constants == nil || len(env.constants) > maxConstants {
			env.constants = map[*model.Expr]enclosure{}
		}
		c.value, c.defined = env.operate(e)
		env.constants[e] = c
	}
	return c.value, c.defined
}

// Enclose is Value, but gives the whole line if e may be undefined.
func Enclose(env *Env, e *model.Expr) interval.Real {
	if value, defined := env.Value(e); defined == True {
		return value
	}
	return interval.Entire(env.Prec)
}

// Constants returns Enclose as a function of the expression alone.
func Constants(env *Env) func(*model.Expr) interval.Real {
	return func(e *model.Expr) interval.Real { return Enclose(env, e) }
}

func (env *Env) operate(e *model.Expr) (interval.Real, Truth) {
	if e.Op == model.OpPi {
		return interval.Pi(env.Prec), True
	}
	a, defined := env.Value(e.Args[0])
	var b, result interval.Real
	if len(e.Args) > 1 {
		var second Truth
		b, second = env.Value(e.Args[1])
		defined = min(defined, second)
	}
	safe := true
	switch e.Op {
	case model.OpNeg:
		result = a.Neg()
	case model.OpAbs:
		result = a.Abs()
	case model.OpAdd:
		result = a.Add(b)
	case model.OpSub:
		result = a.Sub(b)
	case model.OpMul:
		if x, y := e.Args[0], e.Args[1]; len(x.Args) == 0 && x.Name != "" && x.Op == y.Op && x.Index == y.Index {
			result = a.Sqr()
		} else {
			result = a.Mul(b)
		}
	case model.OpMin:
		result = a.Min(b)
	case model.OpMax:
		result = a.Max(b)
	case model.OpDiv:
		result, safe = a.Div(b), b.Lo.Sign()*b.Hi.Sign() > 0
	case model.OpFloor, model.OpRound:
		result = Step(e.Op, a)
	case model.OpPow:
		result, safe = power(a, b, e.Args[1])
	default:
		result, safe = elementary(e.Op, a)
	}
	switch {
	case result.Empty():
		return result, False
	case !safe:
		return result, min(defined, Unknown)
	}
	return result, defined
}

// Step encloses floor or round, which never fall.
func Step(op model.Op, x interval.Real) interval.Real {
	switch {
	case x.Empty():
	case op == model.OpFloor:
		x.Lo, x.Hi = x.Lo.Floor(), x.Hi.Floor()
	default:
		x.Lo, x.Hi = x.Lo.Nearest(), x.Hi.Nearest()
	}
	return x
}

// elementary also reports that the function is defined on all of x.
func elementary(op model.Op, x interval.Real) (result interval.Real, safe bool) {
	result = x.Apply(interval.Func(op - model.OpExp))
	switch op {
	case model.OpLog:
		return result, x.Lo.Sign() > 0
	case model.OpSqrt:
		return result, x.Lo.Sign() >= 0
	case model.OpTan:
		return result, !result.Hi.IsInf()
	}
	return result, true
}

func power(base, exponent interval.Real, written *model.Expr) (result interval.Real, safe bool) {
	if n, whole := written.Whole(); whole {
		return base.PowInt(n), n >= 0 || base.Lo.Sign()*base.Hi.Sign() > 0
	}
	return base.Pow(exponent), base.Lo.Sign() > 0 || base.Lo.Sign() == 0 && exponent.Lo.Sign() > 0
}

// Test evaluates a quantifier-free formula where it is defined, and tells whether it is.
func (env *Env) Test(f *model.Expr) (holds, defined Truth) {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return TruthOf(f.Op == model.OpTrue), True
	case model.OpSensor:
		return TruthOf(env.Sensors[f.Index]), True
	case model.OpMode:
		return TruthOf(env.Mode == f.Index), True
	case model.OpExists, model.OpForall:
		return Unknown, Unknown
	case model.OpNot:
		holds, defined = env.Test(f.Args[0])
		return -holds, defined
	case model.OpAnd, model.OpOr:
		a, first := env.Test(f.Args[0])
		b, second := env.Test(f.Args[1])
		if f.Op == model.OpAnd {
			return min(a, b), min(first, second)
		}
		return max(a, b), min(first, second)
	}
	a, first := env.Value(f.Args[0])
	b, second := env.Value(f.Args[1])
	return SignsAccepted(f.Op, a.Lo.Cmp(b.Hi), a.Hi.Cmp(b.Lo)), min(first, second)
}

// Holds reports whether f is defined and true: on the whole box, nowhere on it, or neither for sure.
func (env *Env) Holds(f *model.Expr) Truth {
	holds, defined := env.Test(f)
	return min(holds, defined)
}

// inRegion is Holds for a positive region, in which an undefined comparison is false and no more.
func (env *Env) inRegion(f *model.Expr) Truth {
	switch f.Op {
	case model.OpAnd:
		return min(env.inRegion(f.Args[0]), env.inRegion(f.Args[1]))
	case model.OpOr:
		return max(env.inRegion(f.Args[0]), env.inRegion(f.Args[1]))
	}
	return env.Holds(f)
}

// SignsAccepted tests a relation on differences whose signs run from lowest to highest.
func SignsAccepted(relation model.Op, lowest, highest int) Truth {
	result := relation.Accepts(lowest)
	for sign := lowest + 1; sign <= highest; sign++ {
		if relation.Accepts(sign) != result {
			return Unknown
		}
	}
	return TruthOf(result)
}

// inputBox encloses the domains of a problem's inputs.
func (env *Env) inputBox(p *model.Problem) []interval.Real {
	box := make([]interval.Real, len(p.Inputs))
	for i, input := range p.Inputs {
		box[i] = env.Range(input.Domain)
	}
	return box
}

// Range encloses a range with constant ends.
func (env *Env) Range(r model.Range) interval.Real {
	x := interval.Entire(env.Prec)
	if r.Lo != nil {
		x.Lo = Enclose(env, r.Lo).Lo
	}
	if r.Hi != nil {
		x.Hi = Enclose(env, r.Hi).Hi
	}
	return x
}
