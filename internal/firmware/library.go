package firmware

import (
	"math"
	"slices"
	"strings"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

func (m *machine) call(e *cc.PostfixExpression) value {
	var kept []func() value
	name, isDirect := e.PostfixExpression.(*cc.PrimaryExpression)
	isLibrary := isDirect && name.Case == cc.PrimaryExpressionIdent && m.isLibrary(name)
	if !isLibrary {
		kept = append(kept, m.keep(m.evaluate(e.PostfixExpression)))
	}
	for list := e.ArgumentExpressionList; list != nil; list = list.ArgumentExpressionList {
		kept = append(kept, m.keep(m.evaluate(list.AssignmentExpression)))
	}
	args := make([]value, len(kept))
	for i, get := range slices.Backward(kept) {
		args[i] = get()
	}
	if isLibrary {
		return m.library(e, name.Token.SrcStr(), args)
	}
	return m.callPointer(e, m.pointee(e, args[0]), args[1:])
}

// isLibrary reports that a name is that of a function which no imported file defines.
func (m *machine) isLibrary(name *cc.PrimaryExpression) bool {
	d, isDeclarator := name.ResolvedTo().(*cc.Declarator)
	return isDeclarator && !d.IsParam() && d.Type().Kind() == cc.Function && m.resolve(m.frame.unit, name.Token.SrcStr()) == nil
}

func (m *machine) callPointer(at cc.Node, function place, args []value) value {
	list := m.candidates(at, function, func(c candidate) bool { return c.typ.kind == functionKind })
	isFunction := truth(false)
	for _, c := range list {
		isFunction = or(isFunction, compare("==", function.Expr, integer(c.address)))
	}
	if m.check(at, isFunction, "a pointer to a function is null"); len(list) == 1 {
		return m.invoke(at, list[0].definition, args)
	}
	t := m.typeOf(at, list[0].definition.declarator.Type().(*cc.FunctionType).Result())
	result := m.local(at, "result", t)
	m.among(function.Expr, list, func(c candidate) {
		if x := m.invoke(at, c.definition, args); x.typ.kind != voidKind {
			m.assign(at, result.place(), x)
		}
	})
	m.goOn()
	return m.load(at, result.place())
}

func (m *machine) library(at cc.Node, name string, args []value) value {
	switch {
	case name == "__sdsynth_assert" || name == "abort":
		m.check(at, truth(false), map[bool]string{true: "abort is called", false: "an assertion fails"}[name == "abort"])
	case name == "printf" || name == "puts":
		return value{typ: voidType}
	case slices.Contains([]string{"malloc", "calloc", "realloc", "free", "alloca"}, name):
		m.refuse(at, "the heap is not supported, and %s uses it", name)
	case slices.Contains([]string{"memset", "memcpy", "memmove"}, name) && len(args) == 3:
		return m.moveMemory(at, name, args)
	case slices.Contains([]string{"abs", "labs", "llabs"}, name) && len(args) == 1:
		t := map[bool]*ctype{true: intType, false: longType}[name == "abs"]
		return m.fit(at, Apply("abs", m.convert(at, args[0], t).Expr), t)
	}
	for _, base := range []string{name, strings.TrimSuffix(name, "f"), strings.TrimSuffix(name, "l")} {
		if count, known := mathematical[base]; known && count == len(args) {
			x := make([]*Expr, count)
			for i, arg := range args {
				x[i] = m.convert(at, arg, realType).Expr
			}
			return m.mathematics(at, base, x[0], x[count-1])
		}
	}
	m.refuse(at, "%s is not defined in any imported file; import the file that has it, or one with a stand-in", name)
	return value{}
}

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
	case "fabs", "floor":
		x = Apply(strings.Replace(name, "fabs", "abs", 1), x)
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
	case "log10", "log2":
		x = Apply("/", m.function(at, "log", x), m.function(at, "log", integer(map[string]int{"log10": 10, "log2": 2}[name])))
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
	switch args[0] = x; name {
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
	const long, digits = 300, 40
	if m.trace != nil && x.span.lo.Bits() > long {
		return Number(x.span.lo.Shorten(digits, num.Down))
	}
	return x
}

func (m *machine) power(at cc.Node, base, exponent *Expr) *Expr {
	const mostFactors = 16
	n, isWhole := exponent.Value.Whole()
	if exponent.IsConstant() && isWhole && max(n, -n) <= mostFactors {
		product := integer(1)
		for range max(n, -n) {
			product = multiply(product, base)
		}
		if n < 0 {
			return m.divide(at, integer(1), product)
		}
		return product
	}
	if exponent = m.share(exponent); base.span.lo.Sign() < 0 && (!exponent.IsConstant() || exponent.whole) {
		m.refuse(at, "pow needs a constant exponent up to %d, unless its base cannot be negative", mostFactors)
	}
	m.check(at, or(compare(">", base, integer(0)), and(compare("==", base, integer(0)), compare(">=", exponent, integer(0)))), "pow is outside its domain")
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

// moveMemory takes whole elements of the type that the destination had before it became a void pointer.
func (m *machine) moveMemory(at cc.Node, name string, args []value) value {
	to, size := m.pointee(at, args[0]), m.convert(at, args[2], sizeType)
	for to.typ.kind == arrayKind {
		to.typ = to.typ.elem
	}
	bytes, _ := size.Value.Whole()
	if to.typ.source == nil || to.typ.cells == 0 || !size.IsConstant() || bytes%to.typ.source.Size() != 0 || bytes/to.typ.source.Size() > maxCells {
		m.refuse(at, "%s must be given a typed pointer, and a constant size of whole elements", name)
	}
	m.refuseBytes(at, args[0], to.typ)
	count := int(bytes / to.typ.source.Size())
	to.typ = &ctype{kind: arrayKind, elem: to.typ, length: count, cells: count * to.typ.cells}
	switch fill := args[1]; {
	case name != "memset":
		m.copyCells(at, to, m.pointee(at, fill))
	case fill.typ.isNumber() && fill.is(zero):
		to.Expr = m.snapshot(to.Expr)
		m.clear(at, to)
	case to.typ.elem.bits == 8:
		to.Expr, fill.Expr = m.snapshot(to.Expr), m.snapshot(m.scalar(at, fill).Expr)
		to.typ.scalars(0, func(part field) { m.assign(at, to.offset(part), fill) })
	default:
		m.refuse(at, "memset can set only bytes to another value than 0")
	}
	return args[0]
}
