package smt

/*
#include <stdlib.h>
#include <z3.h>
*/
import "C"

import (
	"errors"
	"math/big"
	"unsafe"
)

// Term is a formula or a real-valued term. Z3 shares equal terms, so they have equal IDs.
type Term struct {
	ast    C.Z3_ast
	traits traits
}

// traits says what a term may contain, which decides the solver for it.
type traits uint8

const (
	symbolic traits = 1 << iota
	nonlinear
	quantified
)

// ID identifies a term for as long as it lives.
type ID uintptr

// ID returns the identity of t.
func (t Term) ID() ID { return ID(uintptr(unsafe.Pointer(t.ast))) }

// Linear reports that t is known to have no product or quotient of unknowns.
func (t Term) Linear() bool { return t.traits&nonlinear == 0 }

// Op is the operator at the top of a term.
type Op int

// The operators. Eq also compares formulas, and Ite also chooses between them.
const (
	Other Op = iota
	Numeral
	Constant
	True
	False
	Not
	And
	Or
	Ite
	Eq
	Lt
	Le
	Gt
	Ge
	Add
	Sub
	Mul
	Div
	Neg
)

// Real returns the real constant of that name.
func (z *Context) Real(name string) Term { return z.constant(name, z.real) }

// Bool returns the Boolean constant of that name.
func (z *Context) Bool(name string) Term { return z.constant(name, C.Z3_mk_bool_sort(z.c)) }

func (z *Context) constant(name string, sort C.Z3_sort) Term {
	ast := C.Z3_mk_const(z.c, z.symbol(safeName(name)), sort)
	C.Z3_inc_ref(z.c, ast)
	return Term{ast, symbolic}
}

// Number returns a numeral.
func (z *Context) Number(x *big.Rat) Term {
	text := C.CString(x.RatString())
	defer C.free(unsafe.Pointer(text))
	return z.own(C.Z3_mk_numeral(z.c, text, z.real), 0)
}

// Truth returns true or false.
func (z *Context) Truth(b bool) Term {
	if b {
		return z.own(C.Z3_mk_true(z.c), 0)
	}
	return z.own(C.Z3_mk_false(z.c), 0)
}

func unpack(terms []Term) (first *C.Z3_ast, n C.uint, all traits) {
	asts := make([]C.Z3_ast, len(terms))
	for i, t := range terms {
		asts[i] = t.ast
		all |= t.traits
	}
	return unsafe.SliceData(asts), C.uint(len(terms)), all
}

var errArity = errors.New("smt: wrong operator or number of arguments")

// Apply returns op(args). And and Or take any number of arguments, Add one or more.
func (z *Context) Apply(op Op, args ...Term) Term {
	list, n, traits := unpack(args)
	var ast C.Z3_ast
	switch {
	case n == 1 && (op == And || op == Or || op == Add):
		return args[0]
	case n == 0 && (op == And || op == Or):
		return z.Truth(op == And)
	case op == And:
		ast = C.Z3_mk_and(z.c, n, list)
	case op == Or:
		ast = C.Z3_mk_or(z.c, n, list)
	case op == Add && n > 0:
		ast = C.Z3_mk_add(z.c, n, list)
	case op == Not && n == 1:
		ast = C.Z3_mk_not(z.c, args[0].ast)
	case op == Neg && n == 1:
		ast = C.Z3_mk_unary_minus(z.c, args[0].ast)
	case op == Ite && n == 3:
		ast = C.Z3_mk_ite(z.c, args[0].ast, args[1].ast, args[2].ast)
	case op >= Eq && op <= Div && n == 2:
		if args[1].traits&symbolic != 0 && (op == Div || op == Mul && args[0].traits&symbolic != 0) {
			traits |= nonlinear
		}
		ast = z.binary(op, args[0].ast, args[1].ast, list)
	default:
		z.err = errArity
	}
	return z.own(ast, traits)
}

func (z *Context) binary(op Op, a, b C.Z3_ast, both *C.Z3_ast) C.Z3_ast {
	switch op {
	case Eq:
		return C.Z3_mk_eq(z.c, a, b)
	case Lt:
		return C.Z3_mk_lt(z.c, a, b)
	case Le:
		return C.Z3_mk_le(z.c, a, b)
	case Gt:
		return C.Z3_mk_gt(z.c, a, b)
	case Ge:
		return C.Z3_mk_ge(z.c, a, b)
	case Sub:
		return C.Z3_mk_sub(z.c, 2, both)
	case Mul:
		return C.Z3_mk_mul(z.c, 2, both)
	}
	return C.Z3_mk_div(z.c, a, b)
}

// IsWhole says that a term is a whole number. Only the solver for linear formulas decides that.
func (z *Context) IsWhole(t Term) Term { return z.own(C.Z3_mk_is_int(z.c, t.ast), t.traits) }

// Exists binds constants in a formula.
func (z *Context) Exists(constants []Term, body Term) Term { return z.bind(false, constants, body) }

// Forall binds constants in a formula.
func (z *Context) Forall(constants []Term, body Term) Term { return z.bind(true, constants, body) }

func (z *Context) bind(universal bool, constants []Term, body Term) Term {
	if len(constants) == 0 {
		return body
	}
	apps := make([]C.Z3_app, len(constants))
	for i, c := range constants {
		apps[i] = C.Z3_to_app(z.c, c.ast)
	}
	const defaultWeight = 1
	ast := C.Z3_mk_quantifier_const(z.c, C.bool(universal), defaultWeight, C.uint(len(apps)), &apps[0], 0, nil, body.ast)
	return z.own(ast, body.traits|quantified)
}

// Substitute replaces each from[i] by to[i] in t, all at once.
func (z *Context) Substitute(t Term, from, to []Term) Term {
	old, n, _ := unpack(from)
	replacement, _, traits := unpack(to[:n])
	return z.own(C.Z3_substitute(z.c, t.ast, n, old, replacement), t.traits|traits)
}

// Inspect returns the operator and the arguments of t, which live as long as t does.
func (z *Context) Inspect(t Term) (Op, []Term) {
	if !C.Z3_is_app(z.c, t.ast) {
		return Other, nil
	}
	app := C.Z3_to_app(z.c, t.ast)
	args := make([]Term, C.Z3_get_app_num_args(z.c, app))
	for i := range args {
		args[i] = Term{C.Z3_get_app_arg(z.c, app, C.uint(i)), t.traits}
	}
	return z.kinds.operators[z.kindOf(t)], args
}

// IsFormula reports whether t is Boolean.
func (z *Context) IsFormula(t Term) bool {
	return C.Z3_get_sort(z.c, t.ast) == C.Z3_mk_bool_sort(z.c)
}

// Value returns the value of a numeral, or nil for another term.
func (z *Context) Value(t Term) *big.Rat {
	if !C.Z3_is_numeral_ast(z.c, t.ast) {
		return nil
	}
	value, _ := new(big.Rat).SetString(C.GoString(C.Z3_get_numeral_string(z.c, t.ast)))
	return value
}
