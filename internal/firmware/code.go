// Package firmware translates controllers in C into assignments and tests on real numbers.
//
// It runs the C on ranges. What is known, such as a loop's counter or a pointer, is worked out there and then, and the rest
// becomes code. So calls are inlined and loops unrolled, and a wrap-around or a check appears only where the ranges allow that it matters.
package firmware

import (
	"math"
	"slices"

	"sdsynth/internal/num"
)

// beyondPi bounds the inverse trigonometric functions.
const beyondPi = math.Pi + 1e-9

// Var is a scalar of the C program, or a temporary.
type Var struct {
	Name string
	// Static says that it lasts from one call to the next. Start is then its first value.
	Static bool
	Start  num.Num
	// ReadOnly says that it was declared const.
	ReadOnly bool

	typ     *ctype
	object  *object // nil for a temporary
	address int
	targets []region // that a static pointer starts with
	isSet   *Var     // of a local that has been declared without a value
	stamp   int      // of the latest store
	counter *counter // if it is the value that n++ or n-- has
}

// counter ties the value of n++ or n-- to n, so that a test on the one bounds the other.
type counter struct {
	*Var
	step    num.Num
	counted int // the stamp of that store; a later one cuts the tie
}

// Expr is a number or a condition. Its Op is spelled as in a problem, and is "" for a Var or, without one, a Value.
type Expr struct {
	Op    string
	Args  []*Expr
	Value num.Num
	Var   *Var

	span  span // a condition's is within 0 and 1
	whole bool
	size  int
}

// Stmt sets Target to Value, or else runs Then or Else as Value holds or not. One that has no Value meets the undefined behaviour Trap.
type Stmt struct {
	Target     *Var
	Value      *Expr
	Then, Else *Block
	Trap       int
}

// Block is a sequence of statements.
type Block struct{ Stmts []*Stmt }

// Number returns a constant.
func Number(x num.Num) *Expr {
	return &Expr{Value: x, span: point(x), whole: x.Floor().Equal(x), size: 1}
}

func integer(n int) *Expr { return Number(num.Int(int64(n))) }

func truth(holds bool) *Expr {
	if holds {
		return integer(1)
	}
	return integer(0)
}

// Unknown returns a new variable's value, which is within a range.
func Unknown(lo, hi num.Num, whole bool) *Expr { return read(&Var{}, span{lo, hi}, whole) }

// Hull returns an unknown that may be either of two values.
func Hull(x, y *Expr) *Expr { return read(&Var{}, x.span.hull(y.span), x.whole && y.whole) }

// Fractional returns an unknown that may be any number in e's range.
func (e *Expr) Fractional() *Expr { return read(&Var{}, e.span, false) }

// IsWhole reports that e is sure to be a whole number.
func (e *Expr) IsWhole() bool { return e.whole }

func read(v *Var, s span, whole bool) *Expr {
	return (&Expr{Var: v, span: anything, whole: whole, size: 1}).narrowed(s)
}

// IsConstant reports that e is just its Value. A condition's is 0 or 1.
func (e *Expr) IsConstant() bool { return e.Op == "" && e.Var == nil }

var (
	opposites = map[string]string{"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
	mirrored  = map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
)

func (e *Expr) isCondition() bool { return opposites[e.Op] != "" || e.Op == "and" || e.Op == "or" }

func (e *Expr) is(x num.Num) bool { return e.IsConstant() && e.Value.Equal(x) }

// narrowed returns e, given that it is within a range.
func (e *Expr) narrowed(s span) *Expr {
	s = s.meet(e.span)
	if e.whole {
		s = s.wholes()
	}
	s = s.shortened()
	switch {
	case s.isEmpty() || e.IsConstant():
		return e // no run gets here
	case s.isPoint() && !s.lo.IsInf():
		return Number(s.lo)
	}
	narrow := *e
	narrow.span = s
	return &narrow
}

func (e *Expr) walk(visit func(*Var)) {
	if e.Var != nil {
		visit(e.Var)
	}
	for _, arg := range e.Args {
		arg.walk(visit)
	}
}

func node(op string, s span, whole bool, args ...*Expr) *Expr {
	e := &Expr{Op: op, Args: args, span: anything, whole: whole, size: 1}
	for _, arg := range args {
		e.size += arg.size
	}
	return e.narrowed(s)
}

// Apply returns op(args), as simply as their ranges allow. It knows nothing of the range of a function that it has not heard of.
func Apply(op string, args ...*Expr) *Expr {
	a, b := args[0], args[len(args)-1]
	whole := a.whole && b.whole
	switch op {
	case "+":
		return add(a, b)
	case "-":
		if len(args) == 1 {
			return negate(a)
		}
		return subtract(a, b)
	case "*":
		return multiply(a, b)
	case "/":
		if b.is(one) {
			return a
		}
		return node(op, a.span.times(b.span.inverse(b.whole)), false, a, b)
	case "floor":
		if whole {
			return a
		}
		return node(op, span{floorOf(a.span.lo), floorOf(a.span.hi)}, true, a)
	case "round":
		return node(op, a.span.plus(span{num.Frac(-1, 2), num.Frac(1, 2)}), true, a)
	case "abs":
		if a.span.lo.Sign() >= 0 {
			return a
		}
		return node(op, span{num.Max(zero, a.span.hi.Neg()), a.span.size()}, whole, a)
	case "min":
		return node(op, span{num.Min(a.span.lo, b.span.lo), num.Min(a.span.hi, b.span.hi)}, whole, a, b)
	case "max":
		return node(op, span{num.Max(a.span.lo, b.span.lo), num.Max(a.span.hi, b.span.hi)}, whole, a, b)
	case "sqrt":
		return node(op, span{zero, num.Max(one, a.span.hi)}, false, a)
	case "exp", "cosh":
		return node(op, span{zero, num.Inf(1)}, false, a)
	case "sin", "cos", "tanh":
		return node(op, span{one.Neg(), one}, false, a)
	case "atan", "atan2", "asin", "acos":
		return node(op, span{num.Float(-beyondPi), num.Float(beyondPi)}, false, args...)
	}
	return node(op, anything, false, args...)
}

func add(a, b *Expr) *Expr {
	switch {
	case a.is(zero):
		return b
	case b.is(zero):
		return a
	case b.IsConstant() && (a.Op == "+" || a.Op == "-") && len(a.Args) == 2 && a.Args[1].IsConstant():
		return add(a.Args[0], Apply(a.Op, b, a.Args[1])).narrowed(a.span.plus(b.span))
	case b.IsConstant() && b.Value.Sign() < 0:
		return node("-", a.span.plus(b.span), a.whole && b.whole, a, Number(b.Value.Neg()))
	}
	return node("+", a.span.plus(b.span), a.whole && b.whole, a, b)
}

func subtract(a, b *Expr) *Expr {
	switch {
	case b.IsConstant():
		return add(a, Number(b.Value.Neg()))
	case a.is(zero):
		return negate(b)
	case a.Var != nil && a.Var == b.Var:
		return integer(0)
	}
	return node("-", a.span.plus(b.span.negated()), a.whole && b.whole, a, b)
}

func negate(a *Expr) *Expr { return node("-", a.span.negated(), a.whole, a) }

func multiply(a, b *Expr) *Expr {
	product := a.span.times(b.span)
	switch {
	case a.is(one):
		return b
	case b.is(one):
		return a
	case a.Var != nil && a.Var == b.Var:
		product.lo = num.Max(product.lo, zero)
	}
	return node("*", product, a.whole && b.whole, a, b)
}

// compare returns a condition, or its value if the ranges tell that.
func compare(op string, a, b *Expr) *Expr {
	gap := subtract(a, b).span
	var outcomes []bool
	for sign, possible := range []bool{gap.lo.Sign() < 0, gap.has(zero), gap.hi.Sign() > 0} {
		if possible {
			outcomes = append(outcomes, accepts(op, sign-1))
		}
	}
	if len(slices.Compact(outcomes)) == 1 {
		return truth(outcomes[0])
	}
	return node(op, span{zero, one}, true, a, b)
}

// accepts reports whether a relation holds between numbers whose difference has some sign.
func accepts(op string, sign int) bool {
	switch {
	case sign < 0:
		return op == "<" || op == "<=" || op == "!="
	case sign > 0:
		return op == ">" || op == ">=" || op == "!="
	}
	return op == "<=" || op == ">=" || op == "=="
}

func not(f *Expr) *Expr {
	switch f.Op {
	case "":
		return truth(f.is(zero))
	case "and":
		return or(not(f.Args[0]), not(f.Args[1]))
	case "or":
		return and(not(f.Args[0]), not(f.Args[1]))
	}
	return node(opposites[f.Op], f.span, true, f.Args...)
}

func and(f, g *Expr) *Expr { return connect("and", zero, f, g) }
func or(f, g *Expr) *Expr  { return connect("or", one, f, g) }

func connect(op string, decisive num.Num, f, g *Expr) *Expr {
	switch {
	case f.is(decisive), g.IsConstant() && !g.is(decisive):
		return f
	case f.IsConstant(), g.IsConstant():
		return g
	}
	return node(op, span{zero, one}, true, f, g)
}

// isRaised tests a temporary that is 0 or 1.
func isRaised(flag *Var) *Expr { return compare("==", read(flag, span{zero, one}, true), integer(1)) }

// setFlag returns the code that sets a temporary to 0 or 1.
func setFlag(flag *Var, holds bool) *Block {
	return &Block{[]*Stmt{{Target: flag, Value: truth(holds)}}}
}

func inSpan(x *Expr, s span) *Expr {
	return and(compare(">=", x, Number(s.lo)), compare("<=", x, Number(s.hi)))
}
