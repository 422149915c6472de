package firmware

import (
	"math"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// This file has the functions of math.h.

const (
	maxFactors    = 16  // the largest exponent for which pow becomes a product
	maxTracedBits = 300 // a traced run rounds a number that is longer
	tracedDigits  = 40  // and keeps this much of it
)

// mathematical has the number of arguments of each function of math.h that is known.
var mathematical = map[string]int{
	"fabs": 1, "floor": 1, "ceil": 1, "trunc": 1, "round": 1, "lround": 1, "sqrt": 1, "exp": 1, "log": 1, "log10": 1, "log2": 1,
	"sin": 1, "cos": 1, "tan": 1, "asin": 1, "acos": 1, "atan": 1, "sinh": 1, "cosh": 1, "tanh": 1,
	"fmin": 2, "fmax": 2, "fmod": 2, "pow": 2, "atan2": 2, "hypot": 2, "copysign": 2, "__sdsynth_isnan": 1, "__sdsynth_isinf": 1,
}

func (m *machine) mathematics(at cc.Node, name string, x, y *Expr) value {
	switch name {
	case "__sdsynth_isnan", "__sdsynth_isinf":
		return value{Expr: integer(0), typ: intType}
	case "lround":
		return m.convert(at, m.mathematics(at, "round", x, x), longType)
	case "fabs":
		x = Apply("abs", x)
	case "floor":
		x = Apply("floor", x)
	case "fmin", "fmax":
		x = Apply(name[1:], x, y)
	case "round":
		if x.IsConstant() {
			x = Number(x.Value.Nearest())
		}
		x = Apply(name, x)
	case "ceil":
		x = negate(Apply("floor", negate(x)))
	case "trunc":
		x = m.truncate(x)
	case "fmod":
		x = m.remainder(at, x, y, realType)
	case "copysign":
		size := m.share(Apply("abs", x))
		x = m.choose(compare("<", y, integer(0)), negate(size), size)
	case "hypot":
		x, y = m.share(x), m.share(y)
		x = m.function(at, "sqrt", add(multiply(x, x), multiply(y, y)))
	case "log10":
		x = Apply("/", m.function(at, "log", x), m.function(at, "log", integer(10)))
	case "log2":
		x = Apply("/", m.function(at, "log", x), m.function(at, "log", integer(2)))
	case "pow":
		x = m.power(at, m.share(x), y)
	case "atan2":
		x = m.function(at, name, x, y)
	default:
		x = m.function(at, name, x)
	}
	return m.fit(at, x, realType)
}

var floatFunctions = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan,
	"asin": math.Asin, "acos": math.Acos, "atan": math.Atan, "sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
}

// function checks the domain of one that is not algebraic. Only a traced run, which proves nothing, takes its value from floating point.
func (m *machine) function(at cc.Node, name string, args ...*Expr) *Expr {
	x, inside := m.share(args[0]), truth(true)
	args[0] = x
	switch name {
	case "sqrt":
		inside = compare(">=", x, integer(0))
	case "log":
		inside = compare(">", x, integer(0))
	case "asin", "acos":
		inside = inSpan(x, span{one.Neg(), one})
	}
	m.check(at, inside, name+" is outside its domain")
	switch {
	case m.trace == nil:
		return m.share(Apply(name, args...))
	case name == "atan2":
		return Number(num.Float(math.Atan2(x.Value.Near(), args[1].Value.Near())))
	}
	return Number(num.Float(max(-math.MaxFloat64, min(floatFunctions[name](x.Value.Near()), math.MaxFloat64))))
}

// rounded keeps the numbers of a traced run short.
func (m *machine) rounded(x *Expr) *Expr {
	if m.trace != nil && x.span.lo.Bits() > maxTracedBits {
		return Number(x.span.lo.Shorten(tracedDigits, num.Down))
	}
	return x
}

func (m *machine) power(at cc.Node, base, exponent *Expr) *Expr {
	n, isWhole := exponent.Value.Whole()
	if exponent.IsConstant() && isWhole && max(n, -n) <= maxFactors {
		product := integer(1)
		for range max(n, -n) {
			product = multiply(product, base)
		}
		if n < 0 {
			return m.divide(at, integer(1), product)
		}
		return product
	}
	exponent = m.share(exponent)
	if base.span.lo.Sign() < 0 && (!exponent.IsConstant() || exponent.whole) {
		m.refuse(at, "pow needs a constant exponent up to %d, unless its base cannot be negative", maxFactors)
	}
	definedAtZero := and(compare("==", base, integer(0)), compare(">=", exponent, integer(0)))
	m.check(at, or(compare(">", base, integer(0)), definedAtZero), "pow is outside its domain")
	return m.compute("power", func(set func(*Expr)) {
		m.branch(compare(">", base, integer(0)), func() {
			set(m.function(at, "exp", multiply(exponent, m.logarithm(at, base))))
		}, func() { set(m.choose(compare("==", exponent, integer(0)), integer(1), integer(0))) })
	})
}

// logarithm is that of a number that is known to be positive.
func (m *machine) logarithm(at cc.Node, x *Expr) *Expr {
	if m.trace != nil {
		return m.function(at, "log", x)
	}
	return m.share(Apply("log", x))
}
