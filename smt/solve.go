package smt

/*
#include <stdlib.h>
#include <z3.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"math/big"
	"unsafe"
)

// ErrUnknown is the cause of an error from a call that Z3 did not decide.
var ErrUnknown = errors.New("Z3 gave no answer")

// The resource limits count Z3's own work, so they give the same answers on
// every machine. The clock is a backstop for procedures that count badly.
const (
	linearWork    = 2_000_000
	nonlinearWork = 3_000_000
	milliseconds  = 3000

	// The incremental solver keeps something from each query, so it is renewed now and then.
	callsPerSolver = 4096
)

// Model gives values to constants. It lives until its scope is released.
type Model struct {
	z *Context
	m C.Z3_model
}

// Check returns a model of the conjunction, or nil if there is none. If Z3 cannot
// tell, the error wraps ErrUnknown.
func (z *Context) Check(formulas ...Term) (model *Model, err error) {
	if err := z.ready(); err != nil {
		return nil, err
	}
	if z.tooSteep(formulas...) {
		return nil, errDegree
	}
	_, _, traits := unpack(formulas)
	solver, done := z.solver(traits)
	defer done()
	for _, f := range formulas {
		if C.Z3_solver_assert(z.c, solver, f.ast); z.lastError() != nil {
			return nil, z.failure()
		}
	}
	status := "unsat"
	switch C.Z3_solver_check(z.c, solver) {
	case C.Z3_L_TRUE:
		m := C.Z3_solver_get_model(z.c, solver)
		if m == nil {
			return nil, z.failure()
		}
		C.Z3_model_inc_ref(z.c, m)
		z.models = append(z.models, m)
		status, model = "sat", &Model{z, m}
	case C.Z3_L_UNDEF:
		status, err = "unknown", fmt.Errorf("%w (%s)", ErrUnknown, C.GoString(C.Z3_solver_get_reason_unknown(z.c, solver)))
	}
	if z.ctx.Err() != nil {
		return nil, z.failure() // an interrupted Z3 is not to be trusted
	}
	if z.Log != nil {
		z.Log(z.query(status, "(check-sat)", formulas))
	}
	return model, err
}

func (z *Context) ready() error {
	if z.err != nil || z.ctx.Err() != nil {
		return z.failure()
	}
	z.calls++
	return nil
}

func (z *Context) failure() error {
	switch {
	case z.ctx.Err() != nil:
		return fmt.Errorf("%w: %w", ErrUnknown, z.ctx.Err())
	case z.err == nil:
		z.err = errors.Join(errors.New("smt: a call failed"), z.lastError())
	}
	return z.err
}

// solver returns an empty solver that suits a query, and the function that ends its use.
func (z *Context) solver(t traits) (C.Z3_solver, func()) {
	if t&(nonlinear|quantified) != 0 {
		var solver C.Z3_solver
		if t&quantified != 0 {
			solver = C.Z3_mk_solver(z.c)
		} else {
			solver = C.Z3_mk_solver_from_tactic(z.c, z.tactic("qfnra-nlsat"))
		}
		z.limit(solver, map[string]C.uint{"rlimit": nonlinearWork, "timeout": milliseconds})
		return solver, func() { C.Z3_solver_dec_ref(z.c, solver) }
	}
	if z.linear != nil && z.calls%callsPerSolver == 0 {
		C.Z3_solver_dec_ref(z.c, z.linear)
		z.linear = nil
	}
	if z.linear == nil {
		z.linear = C.Z3_mk_simple_solver(z.c)
		z.limit(z.linear, map[string]C.uint{"rlimit": linearWork})
	}
	C.Z3_solver_push(z.c, z.linear)
	return z.linear, func() { C.Z3_solver_pop(z.c, z.linear, 1) }
}

// limit takes a reference to a new solver and sets its limits.
func (z *Context) limit(solver C.Z3_solver, limits map[string]C.uint) {
	C.Z3_solver_inc_ref(z.c, solver)
	params := C.Z3_mk_params(z.c)
	C.Z3_params_inc_ref(z.c, params)
	defer C.Z3_params_dec_ref(z.c, params)
	for name, value := range limits {
		C.Z3_params_set_uint(z.c, params, z.symbol(name), value)
	}
	// Z3 would otherwise take over the process's handler for Ctrl-C during a check.
	C.Z3_params_set_bool(z.c, params, z.symbol("ctrl_c"), false)
	C.Z3_solver_set_params(z.c, solver, params)
	if err := z.lastError(); err != nil {
		z.err = err
	}
}

func (z *Context) tactic(name string) C.Z3_tactic {
	if z.tactics[name] == nil {
		text := C.CString(name)
		defer C.free(unsafe.Pointer(text))
		z.tactics[name] = C.Z3_mk_tactic(z.c, text)
		C.Z3_tactic_inc_ref(z.c, z.tactics[name])
	}
	return z.tactics[name]
}

// Eliminate returns a formula equivalent to f without quantifiers. If Z3 finds
// none, as with most nonlinear formulas, the error wraps ErrUnknown.
func (z *Context) Eliminate(f Term) (Term, error) {
	if f.traits&quantified == 0 {
		return f, nil
	}
	if err := z.ready(); err != nil {
		return f, err
	}
	if z.tooSteep(f) {
		return f, errDegree
	}
	result := f
	for _, name := range []string{"qe-light", "qe", "qe2"} {
		if name == "qe2" && !f.Linear() {
			break
		}
		if next, ok := z.apply(name, result); ok {
			result = next
		}
		if z.ctx.Err() != nil || z.err != nil {
			return f, z.failure()
		}
		if !z.hasQuantifier(result, map[ID]bool{}) {
			result.traits &^= quantified
			if z.Log != nil {
				differ := z.Apply(Not, z.Apply(Eq, f, result))
				z.Log("; Quantifier elimination: the two sides are the question and its answer.\n" +
					z.query("unsat", "(check-sat-using (then qe-light qe smt))", []Term{differ}))
			}
			return result, nil
		}
	}
	return f, fmt.Errorf("%w (a quantifier remains)", ErrUnknown)
}

func (z *Context) apply(name string, f Term) (Term, bool) {
	if name == "qe" { // Z3 4.8.12 can crash if this one is interrupted
		z.fragile.Lock()
		defer z.fragile.Unlock()
	}
	if z.ctx.Err() != nil {
		return f, false
	}
	goal := C.Z3_mk_goal(z.c, false, false, false)
	C.Z3_goal_inc_ref(z.c, goal)
	defer C.Z3_goal_dec_ref(z.c, goal)
	if C.Z3_goal_assert(z.c, goal, f.ast); z.lastError() != nil {
		return f, false
	}
	limited := C.Z3_tactic_try_for(z.c, z.tactic(name), milliseconds)
	C.Z3_tactic_inc_ref(z.c, limited)
	defer C.Z3_tactic_dec_ref(z.c, limited)
	result := C.Z3_tactic_apply(z.c, limited, goal)
	if result == nil {
		return f, false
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
	return z.Apply(Or, cases...), true
}

func (z *Context) hasQuantifier(t Term, seen map[ID]bool) bool {
	if seen[t.ID()] {
		return false
	}
	seen[t.ID()] = true
	_, args := z.Inspect(t)
	for _, arg := range args {
		if z.hasQuantifier(arg, seen) {
			return true
		}
	}
	return C.Z3_get_ast_kind(z.c, t.ast) == C.Z3_QUANTIFIER_AST
}

func (m *Model) eval(t Term) (Term, bool) {
	var out C.Z3_ast
	if !C.Z3_model_eval(m.z.c, m.m, t.ast, true, &out) {
		return t, false
	}
	return m.z.own(out, 0), true
}

// Holds returns the value of a formula, if the model decides it.
func (m *Model) Holds(f Term) (holds, known bool) {
	value, _ := m.eval(f)
	truth := C.Z3_get_bool_value(m.z.c, value.ast)
	return truth == C.Z3_L_TRUE, truth != C.Z3_L_UNDEF
}

// Value returns the value of a real term. An irrational one is not exact, but good to 40 places.
func (m *Model) Value(t Term) (value *big.Rat, exact bool) {
	z := m.z
	result, ok := m.eval(t)
	if exact = ok; ok && bool(C.Z3_is_algebraic_number(z.c, result.ast)) {
		result, exact = z.own(C.Z3_get_algebraic_number_lower(z.c, result.ast, 40), 0), false
	}
	if value = z.Value(result); value == nil {
		return new(big.Rat), false
	}
	return value, exact
}
