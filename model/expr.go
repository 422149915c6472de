package model

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
)

// Op is the operator of an expression.
type Op uint8

// The operators. A leaf that names something has its position in Index.
const (
	OpNumber Op = iota
	OpPi
	OpTime
	OpState
	OpInput
	OpVar
	OpReading
	OpBound // a quantified variable; Index tells apart those of one name

	OpNeg
	OpAdd
	OpSub
	OpMul
	OpDiv
	OpPow // the exponent is constant
	OpAbs
	OpMin
	OpMax
	OpExp
	OpLog
	OpSqrt
	OpSin
	OpCos
	OpTan
	OpAtan
	OpTanh

	OpTrue
	OpFalse
	OpSensor
	OpMode // mode == Modes[Index]
	OpLt
	OpLe
	OpGt
	OpGe
	OpEq
	OpNe
	OpNot
	OpAnd
	OpOr
	OpExists // Args are the variable and the body
	OpForall

	OpFloor
	OpRound // halves go away from zero
)

// IsRelation reports whether op compares two numbers.
func (op Op) IsRelation() bool { return OpLt <= op && op <= OpNe }

// IsElementary reports whether op is one of the functions from exp to tanh.
func (op Op) IsElementary() bool { return OpExp <= op && op <= OpTanh }

// IsStep reports whether op rounds to a whole number.
func (op Op) IsStep() bool { return op == OpFloor || op == OpRound }

// Accepts reports whether a relation holds between numbers whose difference has the given sign.
func (op Op) Accepts(sign int) bool {
	switch {
	case sign < 0:
		return op == OpLt || op == OpLe || op == OpNe
	case sign > 0:
		return op == OpGt || op == OpGe || op == OpNe
	}
	return op == OpLe || op == OpGe || op == OpEq
}

// Negated returns the relation that holds when op does not.
func (op Op) Negated() Op { return [...]Op{OpGe, OpGt, OpLe, OpLt, OpNe, OpEq}[op-OpLt] }

// Mirrored returns the relation for exchanged operands.
func (op Op) Mirrored() Op { return [...]Op{OpGt, OpGe, OpLt, OpLe, OpEq, OpNe}[op-OpLt] }

// Expr is an arithmetic expression or a formula. It is immutable.
//
// A formula in which any part is undefined, such as a division by zero, is
// undefined as a whole: "and" and "or" do not stop early.
type Expr struct {
	Op    Op
	Args  []*Expr
	Value num.Num // of OpNumber
	Index int
	Name  string

	pos     position
	ops     uint64 // the set of operators in the tree
	size    int    // nodes in the tree, shared ones counted each time
	partial bool   // some operator in the tree has a restricted domain
}

type position struct {
	source *text.Source
	offset int
}

// Error is a fault in a text. It has the fields File, Line, Column, Message and
// Hint, and prints as "file:line:column: message" above the line and a caret.
type Error = text.Error

// Errorf returns an *Error that points at e in the text from which it came.
func (e *Expr) Errorf(format string, args ...any) error {
	return e.pos.source.Errorf(e.pos.offset, "", format, args...)
}

// Number returns a numeral.
func Number(x num.Num) *Expr {
	e := Leaf(OpNumber, 0, "")
	e.Value = x
	return e
}

// Bool returns true or false.
func Bool(b bool) *Expr {
	if b {
		return Leaf(OpTrue, 0, "")
	}
	return Leaf(OpFalse, 0, "")
}

// Leaf returns an expression without arguments.
func Leaf(op Op, index int, name string) *Expr {
	return &Expr{Op: op, Index: index, Name: name, ops: 1 << op, size: 1}
}

func newNode(op Op, args []*Expr) *Expr {
	e := &Expr{Op: op, Args: args, ops: 1 << op, size: 1}
	for _, arg := range args {
		e.ops |= arg.ops
		e.size = min(e.size+arg.size, 1<<30)
		e.partial = e.partial || arg.partial
	}
	e.partial = e.partial || e.domain() != nil
	return e
}

// Apply returns op(args), evaluated as far as it can be without changing its meaning.
func Apply(op Op, args ...*Expr) *Expr {
	a, b := args[0], args[len(args)-1]
	if a.Op == OpNumber && b.Op == OpNumber {
		if op.IsRelation() {
			return Bool(op.Accepts(a.Value.Cmp(b.Value)))
		}
		if value, err := calculate(op, a.Value, b.Value, maxConstantBits); err == nil {
			return Number(value)
		}
	}
	switch {
	case op == OpNot && (a.Op == OpTrue || a.Op == OpFalse):
		return Bool(a.Op == OpFalse)
	case op == OpNot && a.Op == OpNot:
		return a.Args[0]
	case op == OpAnd || op == OpOr:
		neutral, decisive := Bool(op == OpAnd).Op, Bool(op == OpOr).Op
		switch {
		case a.Op == neutral, b.Op == decisive && !a.partial:
			return b
		case b.Op == neutral, a.Op == decisive && !b.partial:
			return a
		}
	}
	return newNode(op, args)
}

// Not returns the negation of f.
func Not(f *Expr) *Expr { return Apply(OpNot, f) }

// And returns the conjunction of the formulas.
func And(formulas ...*Expr) *Expr { return connect(OpAnd, formulas) }

// Or returns the disjunction of the formulas.
func Or(formulas ...*Expr) *Expr { return connect(OpOr, formulas) }

func connect(op Op, formulas []*Expr) *Expr {
	result := Bool(op == OpAnd)
	for _, f := range formulas {
		result = Apply(op, result, f)
	}
	return result
}

// IsFormula reports whether e is true or false, rather than a number.
func (e *Expr) IsFormula() bool { return OpTrue <= e.Op && e.Op <= OpForall }

// Uses reports whether any of the operators occurs in e.
func (e *Expr) Uses(ops ...Op) bool {
	for _, op := range ops {
		if e.ops&(1<<op) != 0 {
			return true
		}
	}
	return false
}

// Mentions reports whether a leaf of the same kind and index occurs in e.
func (e *Expr) Mentions(leaf *Expr) bool {
	if e.Op == leaf.Op && e.Index == leaf.Index {
		return true
	}
	return e.Uses(leaf.Op) && slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Mentions(leaf) })
}

// IsTranscendental reports whether e's own operator is beyond real arithmetic.
func (e *Expr) IsTranscendental() bool {
	if e.Op == OpPow {
		_, whole := e.Args[1].Whole()
		return !whole
	}
	return e.Op == OpPi || e.Op.IsElementary() || e.Op.IsStep()
}

// IsConstant reports whether e depends on nothing that varies.
func (e *Expr) IsConstant() bool {
	return !e.Uses(OpTime, OpState, OpInput, OpVar, OpReading, OpBound, OpSensor, OpMode)
}

// Whole returns the value of a numeral that is an integer.
func (e *Expr) Whole() (int64, bool) {
	n, ok := e.Value.Whole()
	return n, ok && e.Op == OpNumber
}

// Walk visits e and everything in it, parents first.
func (e *Expr) Walk(visit func(*Expr)) {
	visit(e)
	for _, arg := range e.Args {
		arg.Walk(visit)
	}
}

// Rewrite returns e with parts replaced, from the top down. Where replace
// returns nil, the part stays and its arguments are tried.
func (e *Expr) Rewrite(replace func(*Expr) *Expr) *Expr {
	if other := replace(e); other != nil {
		return other
	}
	args, changed := make([]*Expr, len(e.Args)), false
	for i, arg := range e.Args {
		args[i] = arg.Rewrite(replace)
		changed = changed || args[i] != arg
	}
	if !changed {
		return e
	}
	result := Apply(e.Op, args...)
	if result.Op == e.Op && &result.Args[0] == &args[0] {
		result.pos = e.pos
	}
	return result
}

// Operands returns the formulas that op, which is OpAnd or OpOr, joins at the top of e.
func (e *Expr) Operands(op Op) []*Expr {
	if e.Op != op {
		return []*Expr{e}
	}
	return append(e.Args[0].Operands(op), e.Args[1].Operands(op)...)
}

// Defined returns the formula that says that no part of e leaves its domain.
// Parts under a quantifier are left out.
func (e *Expr) Defined() *Expr {
	if !e.partial || e.Op == OpExists || e.Op == OpForall {
		return Bool(true)
	}
	var parts []*Expr
	for _, arg := range e.Args {
		parts = append(parts, arg.Defined())
	}
	if own := e.domain(); own != nil {
		parts = append(parts, own)
	}
	return And(parts...)
}

// IsPartial reports whether e may be undefined.
func (e *Expr) IsPartial() bool { return e.partial }

// domain returns what e's own operator demands of its arguments, or nil for nothing.
func (e *Expr) domain() *Expr {
	relation, operand := OpNe, e.Args[0]
	switch e.Op {
	case OpDiv:
		operand = e.Args[1]
	case OpLog:
		relation = OpGt
	case OpSqrt:
		relation = OpGe
	case OpTan:
		operand = Apply(OpCos, operand)
	case OpPow:
		exponent := e.Args[1]
		switch n, whole := exponent.Whole(); {
		case whole && n >= 0:
			return nil
		case whole:
		case exponent.estimate() < 0:
			relation = OpGt
		default:
			relation = OpGe
		}
	default:
		return nil
	}
	if f := Apply(relation, operand, Number(num.Num{})); f.Op != OpTrue {
		return f
	}
	return nil
}
