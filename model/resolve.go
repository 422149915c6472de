package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// resolver turns syntax into checked expressions. It keeps its first error and
// goes on with stand-ins, so its methods need no error checks.
type resolver struct {
	*scope
	*draft // nil if the problem is finished
	frame
	problem *Problem
	forks   []fork
	bound   int // quantified variables that are in scope
	work    int // nodes resolved in the current expression
	total   int // parts so far, as maxTotal counts them
	written int // parts of the finished expressions
	latest  int // the offset of the expression at hand
	forcing int // how many lets and arguments are being worked out
	err     *Error

	// mentioned collects the elements that an override of init names. base is the array that is being indexed, which does not count.
	mentioned map[string]bool
	base      *syntax.Expr
}

// frame is where the resolver is.
type frame struct {
	at     *place
	source *text.Source
	locals *local
	loops  int
	out    *[]Stmt // that run before the expression at hand; nil if there can be none
	memos  *memos
}

func newResolver(p *Problem, source *text.Source) *resolver {
	return &resolver{scope: p.names, problem: p, frame: frame{at: inConstant, source: source, memos: newMemos()}}
}

func (r *resolver) within(f frame, work func()) {
	outer := r.frame
	r.frame, r.memos = f, newMemos()
	work()
	r.frame = outer
}

func (r *resolver) fail(offset int, hint, format string, args ...any) *Expr {
	if r.err == nil {
		r.err = r.source.Errorf(offset, hint, format, args...)
	}
	return one
}

// spend books work towards the limit on a problem's size.
func (r *resolver) spend(parts int) {
	r.total += parts
	if r.total > maxTotal {
		r.fail(r.latest, "", "with its constants written out, the problem has more than %d parts", maxTotal)
	}
}

func (r *resolver) checked(offset int, e *Expr) *Expr {
	if e.size > maxExprSize {
		return r.fail(cmp.Or(offset, r.latest), sizeHint, "with its constants written out, the expression has more than %d parts", maxExprSize)
	}
	return e
}

const sizeHint = "a let is shared only in the controller, so compute long parts there"

// operators maps symbols and the names of functions to what they mean.
var operators = func() map[string]Op {
	m := map[string]Op{"not": OpNot}
	for op, word := range spelling {
		m[word] = op
	}
	return m
}()

// whole resolves an expression that is not part of another.
func (r *resolver) whole(tree *syntax.Expr) value {
	r.work = 0
	return r.counted(tree, r.expr(tree))
}

func (r *resolver) counted(tree *syntax.Expr, v value) value {
	for _, x := range v.cells {
		// Cells may share their parts, but the phases that follow go through each.
		r.written += x.size
		if r.written > 3*maxTotal {
			return scalar(r.fail(tree.Offset, sizeHint, "written out, the problem has more than %d parts", maxTotal))
		}
	}
	return v
}

func (r *resolver) formula(tree *syntax.Expr) *Expr {
	return r.asFormula(tree, r.single(tree, r.whole(tree)))
}

func (r *resolver) condition(tree *syntax.Expr) *Expr {
	return r.asFormula(tree, r.single(tree, r.expr(tree)))
}

func (r *resolver) numbers(tree *syntax.Expr) value {
	v := r.expr(tree)
	r.spend(len(v.cells) / cellsPerPart)
	if !slices.ContainsFunc(v.cells, (*Expr).IsFormula) {
		return v
	}
	return v.mapped(func(x *Expr) *Expr { return r.asNumber(tree, x) })
}

func (r *resolver) asFormula(tree *syntax.Expr, x *Expr) *Expr {
	if x.IsFormula() {
		return x
	}
	r.fail(tree.Start(), "compare it with something, as in x > 0", "expected a condition, found a number")
	return Bool(true)
}

// isFlag reports whether a formula is just a Boolean variable.
func (r *resolver) isFlag(f *Expr) bool {
	return f.Op == OpEq && f.Args[0].Op == OpVar && r.booleans[f.Args[0].Name] && isNumber(f.Args[1], 1) &&
		(!r.helpers[f.Args[0].Name] || r.c != nil && r.c.results[f.Args[0].Name])
}

// asNumber takes a Boolean variable as 0 or 1.
func (r *resolver) asNumber(tree *syntax.Expr, x *Expr) *Expr {
	switch {
	case r.isFlag(x):
		return x.Args[0]
	case x.IsFormula():
		return r.fail(tree.Start(), "for 0 or 1, write: if F then 1 else 0", "expected a number, found a condition")
	}
	return x
}

func (r *resolver) expr(tree *syntax.Expr) value {
	r.work++
	if r.work > maxExprSize || r.err != nil {
		return scalar(r.fail(tree.Offset, "", "the expression has more than %d parts", maxExprSize))
	}
	r.latest = tree.Offset
	v := r.build(tree)
	r.latest = tree.Offset
	if r.err != nil {
		return scalar(one)
	}
	if r.mentioned != nil && isReference(tree) && r.base != tree {
		r.mention(v)
	}
	if v.shape != nil {
		return v
	}
	e := *r.checked(tree.Offset, v.cells[0])
	r.spend(e.Value.Bits() / 8)
	if tree.Args == nil {
		r.spend(e.size)
	}
	e.pos = position{r.source, tree.Offset}
	return scalar(&e)
}

func (r *resolver) build(tree *syntax.Expr) value {
	if s := r.symbol(tree); s != nil {
		return r.imported(tree, s)
	} else if r.err != nil {
		return scalar(one)
	}
	switch tree.Kind {
	case syntax.Numeral:
		x, err := num.Parse(tree.Text)
		if err != nil {
			return scalar(r.fail(tree.Offset, "", "%v", err))
		}
		return scalar(Number(x))
	case syntax.String:
		return scalar(r.fail(tree.Offset, "", "only load takes a text in quotes"))
	case syntax.Name:
		if tree.Args == nil {
			return r.name(tree.Token)
		}
		return r.call(tree)
	}
	switch op := operators[tree.Text]; {
	case tree.Text == syntax.List:
		return r.list(tree)
	case tree.Text == syntax.Invoke:
		return r.call(tree)
	case tree.Text == syntax.Index:
		return r.index(tree)
	case tree.Text == syntax.Choice:
		side := func(i int) func() value { return func() value { return r.expr(tree.Args[i]) } }
		return r.choose(tree, r.condition(tree.Args[0]), side(1), side(2))
	case op == OpSub && len(tree.Args) == 1:
		return r.elementwise(tree, []value{r.numbers(tree.Args[0])}, func(x []*Expr) *Expr { return Apply(OpNeg, x[0]) })
	case OpAdd <= op && op <= OpPow:
		return r.binary(op, tree)
	case tree.Text == "period":
		return scalar(r.period(tree.Token))
	}
	return scalar(r.logic(tree))
}

func (r *resolver) name(name syntax.Token) value {
	if l := r.local(name.Text); l != nil && l.body != nil {
		return r.force(name.Text, l.body)
	} else if l != nil {
		return l.value
	}
	e := r.entries[name.Text]
	switch {
	case e == nil:
		return scalar(r.builtinName(name))
	case e.keyword == "mode":
		return scalar(r.fail(name.Offset, "write mode == "+name.Text, "the mode %q is not a value", name.Text))
	case e.keyword == "function":
		return scalar(r.fail(name.Offset, "", "the function %q needs its arguments", name.Text))
	case !slices.Contains(r.at.allowed, e.keyword) && !r.allow(name, e.keyword, fmt.Sprintf("%s %q", e.kind(), name.Text)):
		return scalar(one)
	case e.keyword == "let":
		return r.force(name.Text, e.body)
	case e.keyword == "sensor":
		return r.sensorValue(e, name)
	case e.keyword == "state" || e.keyword == "var":
		r.memos.reads[name.Text] = true
	}
	return r.realise(e, name)
}

func (r *resolver) builtinName(name syntax.Token) *Expr {
	switch {
	case !slices.Contains(builtinNames, name.Text):
		return r.undeclared(name)
	case name.Text == "pi":
		return Leaf(OpPi, 0, "")
	case !r.allow(name, name.Text, fmt.Sprintf("the time %q", name.Text)):
		return one
	case name.Text == "t":
		return Leaf(OpTime, 0, name.Text)
	}
	return r.time(name)
}

// binary resolves arithmetic. As in MATLAB, a point before the operator asks for it element by element.
func (r *resolver) binary(op Op, tree *syntax.Expr) value {
	a, b := r.numbers(tree.Args[0]), r.numbers(tree.Args[1])
	dotted := strings.HasPrefix(r.source.Text[tree.Offset:], ".")
	switch {
	case a.shape == nil && b.shape == nil:
		return scalar(r.arithmetic(op, tree, a.cells[0], b.cells[0]))
	case dotted:
	case op == OpMul && len(a.cells) > 1 && len(b.cells) > 1:
		return r.product(tree, a, b)
	case op == OpDiv && len(b.shape) == 2, op == OpPow && len(a.shape) == 2:
		return scalar(r.fail(tree.Offset, "for each element, write ."+tree.Text, "matrices have no %q here", tree.Text))
	}
	return r.elementwise(tree, []value{a, b}, func(x []*Expr) *Expr {
		switch op {
		case OpAdd:
			return plus(x[0], x[1])
		case OpMul:
			return times(x[0], x[1])
		}
		return r.arithmetic(op, tree, x...)
	})
}

// arithmetic applies op, and refuses what is wrong whatever the states are.
func (r *resolver) arithmetic(op Op, tree *syntax.Expr, args ...*Expr) *Expr {
	a, b := args[0], args[len(args)-1]
	switch {
	case op == OpDiv && b.Op == OpNumber && b.Value.Sign() == 0:
		return r.fail(tree.Offset, "", "division by zero")
	case op == OpPow && !b.IsConstant() && a.IsConstant() && a.estimate() > 1e-9:
		return Apply(OpExp, Apply(OpMul, b, Apply(OpLog, a)))
	case op == OpPow && !b.IsConstant():
		// That form would silently drop the runs whose base reaches 0.
		return r.fail(tree.Offset, "for a^x with a above 0, write exp(x * log(a))",
			"an exponent must be constant, unless the base is a positive constant")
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
