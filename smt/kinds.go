package smt

/*
#include <z3.h>
*/
import "C"

import "math/big"

// kinds holds the codes by which the loaded library names what a term is. They
// differ between versions of Z3, so those in the header at build time are of no use.
type kinds struct {
	operators  map[C.Z3_decl_kind]Op
	quantifier C.Z3_ast_kind
}

// learnKinds builds a term of each kind and asks for its code.
func (z *Context) learnKinds() {
	defer z.Scope()()
	x, p := z.Real("x"), z.Bool("p")
	samples := map[Op]Term{
		Numeral: z.Number(big.NewRat(1, 2)), Constant: x, True: z.Truth(true), False: z.Truth(false),
		Not: z.Apply(Not, p), And: z.Apply(And, p, p), Or: z.Apply(Or, p, p), Ite: z.Apply(Ite, p, x, x), Neg: z.Apply(Neg, x),
	}
	for op := Eq; op <= Div; op++ {
		samples[op] = z.Apply(op, x, x)
	}
	z.kinds.operators = map[C.Z3_decl_kind]Op{z.kindOf(z.Apply(Eq, p, p)): Eq}
	for op, sample := range samples {
		z.kinds.operators[z.kindOf(sample)] = op
	}
	z.kinds.quantifier = C.Z3_get_ast_kind(z.c, z.Exists([]Term{x}, samples[Lt]).ast)
}

func (z *Context) kindOf(application Term) C.Z3_decl_kind {
	return C.Z3_get_decl_kind(z.c, C.Z3_get_app_decl(z.c, C.Z3_to_app(z.c, application.ast)))
}

func (z *Context) isQuantifier(t Term) bool {
	return C.Z3_get_ast_kind(z.c, t.ast) == z.kinds.quantifier
}

// parts returns the arguments of t, or the body of a quantifier. They live as long as t does.
func (z *Context) parts(t Term) (Op, []Term) {
	if z.isQuantifier(t) {
		return Other, []Term{{C.Z3_get_quantifier_body(z.c, t.ast), t.traits}}
	}
	return z.Inspect(t)
}
