package smt

/*
#include <stdlib.h>
#include <z3.h>
*/
import "C"

import (
	"fmt"
	"unsafe"
)

// Z3's tactic qe can crash when a limit or an interrupt stops it, and tactics take no
// resource limit. So quantifiers go by model-based projection: all the search is then in
// satisfiability checks, and the steps between are short and never stopped.

var (
	errRemains      = fmt.Errorf("%w (a quantifier remains)", ErrUnknown)
	errTooManyCases = fmt.Errorf("%w (eliminating a quantifier gives too many cases)", ErrUnknown)
)

// Eliminate returns a formula equivalent to f without quantifiers. If Z3 finds
// none, as with most nonlinear formulas, the error wraps ErrUnknown.
func (z *Context) Eliminate(f Term) (Term, error) {
	if f.traits&quantified == 0 {
		return f, nil
	}
	if err := z.ready(); err != nil {
		return f, err
	}
	if z.exceedsDegree(f) {
		return f, errDegree
	}
	result, err := z.unquantified(z.qeLight(f), map[ID]Term{})
	if z.ctx.Err() != nil || z.err != nil {
		return f, z.failure()
	}
	if err != nil {
		return f, err
	}
	if z.Log != nil {
		differ := z.Apply(Not, z.Apply(Eq, f, result))
		z.Log("; Quantifier elimination: the two sides are the question and its answer.\n" +
			z.query("unsat", "(check-sat-using (then qe-light qe smt))", []Term{differ}))
	}
	return result, nil
}

// qeLight removes the quantified variables that an equation defines or that few inequalities bound.
func (z *Context) qeLight(f Term) Term {
	z.uninterruptible.Lock()
	defer z.uninterruptible.Unlock()
	if z.ctx.Err() != nil {
		return f
	}
	goal := C.Z3_mk_goal(z.c, false, false, false)
	C.Z3_goal_inc_ref(z.c, goal)
	defer C.Z3_goal_dec_ref(z.c, goal)
	C.Z3_goal_assert(z.c, goal, f.ast)
	if z.lastError() != nil {
		return f
	}
	result := C.Z3_tactic_apply(z.c, z.tactic("qe-light"), goal)
	if result == nil {
		return f
	}
	C.Z3_apply_result_inc_ref(z.c, result)
	defer C.Z3_apply_result_dec_ref(z.c, result)
	cases := make([]Term, C.Z3_apply_result_get_num_subgoals(z.c, result))
	for i := range cases {
		subgoal := C.Z3_apply_result_get_subgoal(z.c, result, C.uint(i))
		C.Z3_goal_inc_ref(z.c, subgoal)
		parts := make([]Term, C.Z3_goal_size(z.c, subgoal))
		for j := range parts {
			parts[j] = z.own(C.Z3_goal_formula(z.c, subgoal, C.uint(j)), f.traits)
		}
		C.Z3_goal_dec_ref(z.c, subgoal)
		cases[i] = z.Apply(And, parts...)
	}
	return z.Apply(Or, cases...)
}

// unquantified eliminates the quantifiers of t, the innermost first.
func (z *Context) unquantified(t Term, done map[ID]Term) (result Term, err error) {
	if known, ok := done[t.ID()]; ok {
		return known, nil
	}
	defer func() {
		result.traits = t.traits &^ quantified
		done[t.ID()] = result
	}()
	if z.isQuantifier(t) {
		return z.withoutQuantifier(t, done)
	}
	_, args := z.Inspect(t)
	for i, arg := range args {
		args[i], err = z.unquantified(arg, done)
		if err != nil {
			return t, err
		}
	}
	return z.withArguments(t, args), nil
}

func (z *Context) withArguments(t Term, args []Term) Term {
	if len(args) == 0 {
		return t
	}
	list, n, _ := unpack(args)
	return z.own(C.Z3_update_term(z.c, t.ast, n, list), t.traits)
}

func (z *Context) withoutQuantifier(t Term, done map[ID]Term) (Term, error) {
	bound := make([]Term, C.Z3_get_quantifier_num_bound(z.c, t.ast))
	for i := range bound {
		// The innermost variable has index 0, and is the last declared.
		bound[i] = z.fresh(C.Z3_get_quantifier_bound_sort(z.c, t.ast, C.uint(len(bound)-1-i)))
	}
	list, n, _ := unpack(bound)
	opened := z.own(C.Z3_substitute_vars(z.c, C.Z3_get_quantifier_body(z.c, t.ast), n, list), t.traits)
	body, err := z.unquantified(opened, done)
	if err != nil {
		return t, err
	}
	if !C.Z3_is_quantifier_forall(z.c, t.ast) {
		return z.project(bound, body)
	}
	counterexamples, err := z.project(bound, z.Apply(Not, body))
	return z.Apply(Not, counterexamples), err
}

func (z *Context) fresh(sort C.Z3_sort) Term {
	prefix := C.CString("q")
	defer C.free(unsafe.Pointer(prefix))
	return z.own(C.Z3_mk_fresh_const(z.c, prefix, sort), symbolic)
}

// project returns "exists bound. body". It covers one model after another until none is left.
func (z *Context) project(bound []Term, body Term) (Term, error) {
	l := linearisation{Context: z, bound: bound, done: map[ID]linearPart{}}
	linear := l.of(body).term
	if l.failed {
		return body, errRemains
	}
	linear.traits = symbolic
	var cases []Term
	for len(cases) <= z.raised(maxProjections) {
		m, err := z.Check(linear, z.Apply(Not, z.Apply(Or, cases...)))
		if m == nil {
			return z.Substitute(z.Apply(Or, cases...), l.standIns, l.products), err
		}
		projection, ok := m.project(bound, linear)
		if !ok {
			return body, errRemains
		}
		cases = append(cases, projection)
	}
	z.exhausted = true
	return body, errTooManyCases
}
