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
	"regexp"
	"unsafe"
)

// ErrUnknown is the cause of an error from a call that Z3 did not decide.
var ErrUnknown = errors.New("Z3 gave no answer")

const (
	callsPerSolver  = 4096 // the incremental solver keeps something from each query, so it is renewed this often
	algebraicPlaces = 40   // the decimal places to which an irrational value is given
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
	if z.exceedsDegree(formulas...) {
		return nil, errDegree
	}
	_, _, traits := unpack(formulas)
	solver, done := z.solver(traits)
	defer done()
	for _, f := range formulas {
		C.Z3_solver_assert(z.c, solver, f.ast)
		if z.lastError() != nil {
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
		status, err = "unknown", z.undecided(solver)
	}
	if z.ctx.Err() != nil {
		return nil, z.failure() // an interrupted Z3 is not to be trusted
	}
	if z.Log != nil {
		z.Log(z.query(status, "(check-sat)", formulas))
	}
	return model, err
}

// outOfWork matches Z3's words for a spent resource limit.
var outOfWork = regexp.MustCompile(`cancel|resource`)

func (z *Context) undecided(solver C.Z3_solver) error {
	reason := C.GoString(C.Z3_solver_get_reason_unknown(z.c, solver))
	if outOfWork.MatchString(reason) {
		z.exhausted = true
		reason = "it reached its limit on work"
	}
	return fmt.Errorf("%w (%s)", ErrUnknown, reason)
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
		z.limit(solver, nonlinearWork)
		return solver, func() { C.Z3_solver_dec_ref(z.c, solver) }
	}
	if z.calls%callsPerSolver == 0 {
		z.dropLinearSolver()
	}
	if z.linear == nil {
		z.linear = C.Z3_mk_simple_solver(z.c)
		z.limit(z.linear, linearWork)
	}
	C.Z3_solver_push(z.c, z.linear)
	return z.linear, func() { C.Z3_solver_pop(z.c, z.linear, 1) }
}

func (z *Context) dropLinearSolver() {
	if z.linear != nil {
		C.Z3_solver_dec_ref(z.c, z.linear)
		z.linear = nil
	}
}

// limit takes a reference to a new solver and limits its work.
func (z *Context) limit(solver C.Z3_solver, work int) {
	C.Z3_solver_inc_ref(z.c, solver)
	params := C.Z3_mk_params(z.c)
	C.Z3_params_inc_ref(z.c, params)
	defer C.Z3_params_dec_ref(z.c, params)
	C.Z3_params_set_uint(z.c, params, z.symbol("rlimit"), C.uint(z.raised(work)))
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
	result, exact := m.eval(t)
	if exact && bool(C.Z3_is_algebraic_number(z.c, result.ast)) {
		result = z.own(C.Z3_get_algebraic_number_lower(z.c, result.ast, algebraicPlaces), 0)
		exact = false
	}
	value = z.Value(result)
	if value == nil {
		return new(big.Rat), false
	}
	return value, exact
}
