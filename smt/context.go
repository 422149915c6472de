// Package smt is a small binding of Z3's C API: real arithmetic, satisfiability,
// models and quantifier elimination.
//
// Every call into a decision procedure has a limit on its work, which Raise lifts, and
// ends soon after the context.Context is cancelled. Building terms cannot fail visibly:
// the first error sticks, and every later Check or Eliminate returns it.
package smt

/*
#cgo LDFLAGS: -lz3
#include <stdlib.h>
#include <z3.h>
*/
import "C"

import (
	"context"
	"fmt"
	"sync"
	"time"
	"unsafe"
)

// interruptEvery is how often Z3 is interrupted once the context is cancelled.
const interruptEvery = 5 * time.Millisecond

// Context owns terms and solvers. It is not safe for concurrent use.
type Context struct {
	// Log, if set, receives each query as a standalone SMT-LIB script that records its answer.
	Log func(script string)

	ctx     context.Context
	c       C.Z3_context
	real    C.Z3_sort
	terms   []C.Z3_ast
	models  []C.Z3_model
	linear  C.Z3_solver
	tactics map[string]C.Z3_tactic
	kinds   kinds
	calls   int
	err     error

	raises    int
	exhausted bool // some call has run out of work since the last raise

	closing, watched chan struct{}
	uninterruptible  sync.Mutex // held through a call that an interrupt could crash
}

// New returns a context that must be closed.
func New(ctx context.Context) *Context {
	config := C.Z3_mk_config()
	defer C.Z3_del_config(config)
	z := &Context{
		ctx: ctx, c: C.Z3_mk_context_rc(config), tactics: map[string]C.Z3_tactic{},
		closing: make(chan struct{}), watched: make(chan struct{}),
	}
	C.Z3_set_error_handler(z.c, nil)
	C.Z3_set_ast_print_mode(z.c, C.Z3_PRINT_SMTLIB2_COMPLIANT)
	z.real = C.Z3_mk_real_sort(z.c)
	z.own(C.Z3_sort_to_ast(z.c, z.real), 0)
	z.learnKinds()
	go z.watch()
	return z
}

// watch interrupts Z3 after a cancellation. It repeats, because Z3 forgets an
// interrupt that comes just before a call starts.
func (z *Context) watch() {
	defer close(z.watched)
	for wake := z.ctx.Done(); ; {
		select {
		case <-z.closing:
			return
		case <-wake:
			z.uninterruptible.Lock()
			C.Z3_interrupt(z.c)
			z.uninterruptible.Unlock()
			time.Sleep(interruptEvery)
		}
	}
}

// Close releases everything that z holds.
func (z *Context) Close() {
	close(z.closing)
	<-z.watched
	z.release(0, 0)
	z.dropLinearSolver()
	for _, tactic := range z.tactics {
		C.Z3_tactic_dec_ref(z.c, tactic)
	}
	C.Z3_del_context(z.c)
}

// Scope returns a function that releases the terms and models made since. Constants outlive every scope.
func (z *Context) Scope() (release func()) {
	terms, models := len(z.terms), len(z.models)
	return func() { z.release(terms, models) }
}

func (z *Context) release(terms, models int) {
	for _, m := range z.models[models:] {
		C.Z3_model_dec_ref(z.c, m)
	}
	for _, t := range z.terms[terms:] {
		C.Z3_dec_ref(z.c, t)
	}
	z.terms, z.models = z.terms[:terms], z.models[:models]
}

// Calls returns the number of satisfiability checks and eliminations so far.
func (z *Context) Calls() int { return z.calls }

// Err returns the first error in building a term.
func (z *Context) Err() error { return z.err }

// lastError returns the error of the latest call into Z3.
func (z *Context) lastError() error {
	if code := C.Z3_get_error_code(z.c); code != C.Z3_OK {
		return fmt.Errorf("z3: %s", C.GoString(C.Z3_get_error_msg(z.c, code)))
	}
	return nil
}

// own takes a reference to a new term. After an error it returns a stand-in, as Z3 may crash on a null term.
func (z *Context) own(ast C.Z3_ast, traits traits) Term {
	if ast == nil {
		if z.err == nil && z.ctx.Err() == nil {
			z.err = z.lastError()
		}
		ast = C.Z3_mk_true(z.c)
	}
	C.Z3_inc_ref(z.c, ast)
	z.terms = append(z.terms, ast)
	return Term{ast, traits}
}

func (z *Context) symbol(name string) C.Z3_symbol {
	text := C.CString(name)
	defer C.free(unsafe.Pointer(text))
	return C.Z3_mk_string_symbol(z.c, text)
}

// Version returns the version of the Z3 library.
func Version() string {
	var major, minor, build, revision C.uint
	C.Z3_get_version(&major, &minor, &build, &revision)
	return fmt.Sprintf("%d.%d.%d", major, minor, build)
}
