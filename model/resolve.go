package model

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// scope holds a problem's declared names.
type scope struct {
	entries map[string]entry
	order   []string
}

type entry struct {
	op       Op
	index    int
	constant *constant
}

type constant struct {
	tree     *syntax.Expr
	override string
	value    *Expr // nil until its declaration has been passed
}

func (e entry) kind() string {
	return map[Op]string{
		OpNumber: "the constant", OpPi: "the constant", OpTime: "the time", OpState: "the state", OpInput: "the input",
		OpVar: "the variable", OpSensor: "the sensor", OpReading: "the reading", OpMode: "the mode",
	}[e.op]
}

// place is where an expression stands, which decides what it may use.
type place struct {
	name    string
	allowed []Op
	hint    string
}

var (
	inConstant   = &place{"a constant", nil, ""}
	inSensor     = &place{"a sensor", []Op{OpState, OpInput}, "sensors see states and inputs"}
	inFlow       = &place{"an ODE", []Op{OpState, OpInput, OpVar, OpTime}, "an ODE sees states, inputs, variables and t"}
	inController = &place{"the controller", []Op{OpVar, OpSensor, OpReading, OpMode}, "the controller sees the plant and the inputs only through sensors"}
	inInvariant  = &place{"an invariant", []Op{OpState, OpVar}, "an invariant sees states and variables"}
	inCondition  = &place{"a condition", []Op{OpState, OpVar, OpSensor, OpMode}, "conditions see states, variables, the mode and Boolean sensors"}
)

// resolver turns syntax into checked expressions. It keeps its first error and
// goes on with stand-ins, so its methods need no error checks.
type resolver struct {
	*scope
	source  *text.Source // the text at hand
	file    *text.Source // quantifiers are allowed only outside it
	problem *Problem
	bound   []*Expr
	work    int // nodes resolved in the current expression
	total   int // parts so far, as maxTotal counts them
	err     *Error
}

func (r *resolver) fail(offset int, hint, format string, args ...any) *Expr {
	if r.err == nil {
		r.err = r.source.Errorf(offset, hint, format, args...)
	}
	return Number(num.Int(1))
}

func (r *resolver) enter(name syntax.Token, e entry) {
	if other, taken := r.entries[name.Text]; taken {
		r.fail(name.Offset, "", "the name is already taken by %s %q", other.kind(), name.Text)
		return
	}
	r.entries[name.Text] = e
	r.order = append(r.order, name.Text)
}

func (r *resolver) lookup(name syntax.Token) entry {
	if e, ok := r.entries[name.Text]; ok {
		return e
	}
	switch name.Text {
	case "pi":
		return entry{op: OpPi}
	case "t":
		return entry{op: OpTime}
	}
	hint := cmp.Or(foreignNames[name.Text], text.Suggest(name.Text, slices.Concat(r.order, []string{"pi", "true", "false", "mode", "not"})))
	r.fail(name.Offset, hint, "%q is not declared", name.Text)
	return entry{op: OpPi}
}

// foreignNames gives the spelling here of names that other languages have built in.
var foreignNames = map[string]string{
	"ln": `"log" is the natural logarithm`, "log10": "write log(x) / log(10)", "log2": "write log(x) / log(2)",
	"pow": "write a power as x^2", "power": "write a power as x^2", "arctan": `write "atan"`,
	"e": "write exp(1), or exp(x) for e^x", "π": `write "pi"`, "M_PI": `write "pi"`,
	"inf": "leave out a bound that is infinite", "Inf": "leave out a bound that is infinite",
}

// operators maps symbols and the names of functions to what they mean.
var operators = func() map[string]Op {
	m := map[string]Op{"not": OpNot}
	for op, word := range spelling {
		m[word] = op
	}
	return m
}()

func isFunction(op Op) bool { return OpAbs <= op && op <= OpTanh }

// isFormula tells a Boolean sensor from a reading before names are known.
func isFormula(tree *syntax.Expr) bool {
	return tree.Kind == syntax.Symbol && operators[tree.Text] >= OpTrue
}

func (r *resolver) formula(tree *syntax.Expr, at *place) *Expr { return r.whole(tree, at, true) }
func (r *resolver) number(tree *syntax.Expr, at *place) *Expr  { return r.whole(tree, at, false) }

func (r *resolver) whole(tree *syntax.Expr, at *place, formula bool) *Expr {
	r.work = 0
	e := r.typed(tree, at, formula)
	if at == inController {
		r.requireAlgebraic(e, "in the controller")
	}
	return e
}

func (r *resolver) typed(tree *syntax.Expr, at *place, formula bool) *Expr {
	switch e := r.expr(tree, at); {
	case e.IsFormula() == formula:
		return e
	case formula:
		r.fail(tree.Start(), "compare it with something, as in x > 0", "expected a condition, found a number")
		return Bool(true)
	}
	return r.fail(tree.Start(), "", "expected a number, found a condition")
}

// requireAlgebraic refuses the functions that only the plant's side can evaluate.
func (r *resolver) requireAlgebraic(e *Expr, where string) {
	if r.err != nil {
		return
	}
	e.Walk(func(part *Expr) {
		switch {
		case part.IsConstant():
		case part.Op.IsElementary():
			r.fail(part.pos.offset, "", "%s cannot be used %s", spelling[part.Op], where)
		case part.Op == OpPow:
			if _, whole := part.Args[1].Whole(); !whole {
				r.fail(part.pos.offset, "", "an exponent must be whole %s", where)
			}
		}
	})
}

func (r *resolver) expr(tree *syntax.Expr, at *place) *Expr {
	if r.work++; r.work > maxExprSize || r.err != nil {
		return r.fail(tree.Offset, "", "the expression has more than %d parts", maxExprSize)
	}
	e := *r.build(tree, at)
	if e.size > maxExprSize {
		return r.fail(tree.Offset, "", "with its constants written out, the expression has more than %d parts", maxExprSize)
	}
	if r.total += e.Value.Bits() / 8; tree.Args == nil {
		r.total += e.size
	}
	if r.total > maxTotal {
		return r.fail(tree.Offset, "", "with its constants written out, the problem has more than %d parts", maxTotal)
	}
	e.pos = position{r.source, tree.Offset}
	return &e
}

func (r *resolver) build(tree *syntax.Expr, at *place) *Expr {
	switch op := operators[tree.Text]; {
	case tree.Kind == syntax.Numeral:
		value, err := num.Parse(tree.Text)
		if err != nil {
			return r.fail(tree.Offset, "", "%v", err)
		}
		return Number(value)
	case tree.Kind == syntax.Name && tree.Args == nil:
		return r.name(tree.Token, at)
	case tree.Kind == syntax.Name:
		return r.call(tree, at)
	case tree.Text == "mode":
		return r.fail(tree.Offset, "write mode == NAME", "the mode can only be compared with a mode's name")
	case op == OpTrue || op == OpFalse:
		return Bool(op == OpTrue)
	case op == OpExists || op == OpForall:
		return r.quantifier(op, tree, at)
	case op == OpNot:
		return Not(r.typed(tree.Args[0], at, true))
	case op == OpAnd || op == OpOr:
		a, b := r.typed(tree.Args[0], at, true), r.typed(tree.Args[1], at, true)
		if a.Op.IsRelation() && b.Op.IsRelation() && tree.Args[0].Offset == tree.Args[1].Offset {
			b.Args[0] = a.Args[0] // sharing it marks an "in" for the printer
		}
		return Apply(op, a, b)
	case op.IsRelation():
		return r.relation(op, tree, at)
	case len(tree.Args) == 1:
		return Apply(OpNeg, r.typed(tree.Args[0], at, false))
	default:
		return r.arithmetic(op, tree, r.typed(tree.Args[0], at, false), r.typed(tree.Args[1], at, false))
	}
}

func (r *resolver) name(name syntax.Token, at *place) *Expr {
	for _, v := range slices.Backward(r.bound) {
		if v.Name == name.Text {
			return v
		}
	}
	switch e := r.lookup(name); {
	case e.constant != nil && e.constant.value == nil:
		return r.fail(name.Offset, "", "the constant %q is used before its declaration", name.Text)
	case e.constant != nil:
		return e.constant.value
	case e.op == OpPi:
		return Leaf(OpPi, 0, "")
	case e.op == OpMode:
		return r.fail(name.Offset, "write mode == "+name.Text, "the mode %q is not a value", name.Text)
	case !slices.Contains(at.allowed, e.op):
		return r.fail(name.Offset, at.hint, "%s cannot use %s %q", at.name, e.kind(), name.Text)
	default:
		return Leaf(e.op, e.index, name.Text)
	}
}

func (r *resolver) modeName(tree *syntax.Expr) *Expr {
	e := r.entries[tree.Text]
	if e.op != OpMode || tree.Args != nil {
		var modes []string
		for _, m := range r.problem.Modes {
			modes = append(modes, m.Name)
		}
		r.fail(tree.Start(), text.Suggest(tree.Text, modes), "expected the name of a mode, found %s", tree.Token)
	}
	return Leaf(OpMode, e.index, tree.Text)
}

func (r *resolver) relation(op Op, tree *syntax.Expr, at *place) *Expr {
	left, right := tree.Args[0], tree.Args[1]
	equality := op == OpEq || op == OpNe
	polar := func(f *Expr) *Expr {
		if op == OpNe {
			return Not(f)
		}
		return f
	}
	if equality && right.Text == "mode" {
		left, right = right, left
	}
	if equality && left.Text == "mode" {
		if !slices.Contains(at.allowed, OpMode) {
			r.fail(left.Offset, at.hint, "%s cannot use the mode", at.name)
		}
		if right.Text == "mode" {
			return polar(Bool(true))
		}
		return polar(r.modeName(right))
	}
	if a, b := r.entries[left.Text], r.entries[right.Text]; equality && a.op == OpMode && b.op == OpMode {
		return polar(Bool(r.modeName(left).Index == r.modeName(right).Index))
	}
	a := r.expr(left, at)
	if a.IsFormula() && !equality {
		return r.fail(left.Start(), "", "expected a number, found a condition")
	}
	b := r.typed(right, at, a.IsFormula())
	if a.IsFormula() {
		return polar(Or(And(a, b), And(Not(a), Not(b))))
	}
	f := Apply(op, a, b)
	if at == inCondition && !f.Uses(OpState) {
		r.requireAlgebraic(f, "in a comparison that involves no state")
	}
	return f
}

func (r *resolver) call(tree *syntax.Expr, at *place) *Expr {
	op := operators[tree.Text]
	if !isFunction(op) {
		var functions []string
		for f := OpAbs; isFunction(f); f++ {
			functions = append(functions, spelling[f])
		}
		hint := cmp.Or(foreignNames[tree.Text], text.Suggest(tree.Text, functions))
		if _, declared := r.entries[tree.Text]; declared {
			hint = `a product needs "*"`
		}
		return r.fail(tree.Offset, hint, "%q is not a function", tree.Text)
	}
	result := r.typed(tree.Args[0], at, false)
	switch binary := op == OpMin || op == OpMax; {
	case binary && len(tree.Args) == 1:
		return r.fail(tree.Offset, "", "%s takes two or more arguments", tree.Text)
	case !binary && len(tree.Args) > 1:
		return r.fail(tree.Offset, "", "%s takes one argument", tree.Text)
	case !binary:
		return r.arithmetic(op, tree, result)
	}
	for _, arg := range tree.Args[1:] {
		result = Apply(op, result, r.typed(arg, at, false))
	}
	return result
}

// arithmetic applies op, and refuses what is wrong whatever the states are.
func (r *resolver) arithmetic(op Op, tree *syntax.Expr, args ...*Expr) *Expr {
	a, b := args[0], args[len(args)-1]
	switch {
	case op == OpDiv && b.Op == OpNumber && b.Value.Sign() == 0:
		return r.fail(tree.Offset, "", "division by zero")
	case op == OpPow && !b.IsConstant():
		return r.fail(tree.Offset, "for a^x, write exp(x * log(a))", "an exponent must be constant")
	case op == OpPow && b.Op != OpNumber && math.Abs(b.estimate()-math.Round(b.estimate())) < 1e-9:
		// A negative base is allowed only with a whole exponent, and rounding cannot tell.
		return r.fail(tree.Offset, "if it is whole, write it as a numeral", "cannot tell whether this exponent is whole")
	case op == OpPow && math.Abs(b.estimate()) > maxExponent:
		return r.fail(tree.Offset, "", "an exponent must be between -%d and %d", maxExponent, maxExponent)
	}
	e := Apply(op, args...)
	if e.Op == OpNumber || !e.IsConstant() {
		return e
	}
	numeric := a.Op == OpNumber && b.Op == OpNumber
	if _, whole := b.Whole(); numeric {
		_, err := calculate(op, a.Value, b.Value, maxConstantBits)
		if errors.Is(err, ErrUndefined) {
			return r.fail(tree.Offset, "", "this constant is undefined")
		}
		if !op.IsElementary() && (op != OpPow || whole) {
			return r.fail(tree.Offset, "", "this constant needs more than %d bits", maxConstantBits)
		}
	} else if e.domain() != nil && (math.IsNaN(e.estimate()) || op == OpDiv && b.estimate() == 0) {
		return r.fail(tree.Offset, "", "this constant is undefined")
	}
	return e
}

func (r *resolver) quantifier(op Op, tree *syntax.Expr, at *place) *Expr {
	name := tree.Args[0]
	if r.source == r.file {
		return r.fail(tree.Offset, "", "%q is allowed only in a formula on the command line", tree.Text)
	}
	if name.Text == "pi" {
		return r.fail(name.Offset, "", `the name is already taken by the constant "pi"`)
	}
	if other, taken := r.entries[name.Text]; taken {
		return r.fail(name.Offset, "", "the name is already taken by %s %q", other.kind(), name.Text)
	}
	v := Leaf(OpBound, len(r.bound), name.Text)
	r.bound = append(r.bound, v)
	body := r.typed(tree.Args[1], at, true)
	r.bound = r.bound[:v.Index]
	return Apply(op, v, body)
}
