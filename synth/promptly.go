package synth

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"
)

// This file has the goroutines and the time limits that let a call end on time.

// promptly does some work on another goroutine, and leaves it behind if it goes on after ctx has ended.
func promptly(ctx context.Context, options Options, work func(Options) error) error {
	if _, known := strategies[options.Strategy]; !known {
		return fmt.Errorf("unknown strategy %q; choose robustness, volume or random", options.Strategy)
	}
	var callbacks gate
	defer callbacks.close()
	options.Progress, options.Queries = callbacks.guard(options.Progress), callbacks.guard(options.Queries)
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() { done <- err }()
		defer catch(&err)
		err = work(options)
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	// Some of Z3's procedures ignore interrupts. The solver then ends on its own, later.
	const grace = 500 * time.Millisecond
	select {
	case err := <-done:
		return err
	case <-time.After(grace):
		return nil
	}
}

// gate keeps work that outlives Solve from calling back.
type gate struct {
	mutex  sync.Mutex
	closed bool
}

func (g *gate) guard(callback func(string)) func(string) {
	if callback == nil {
		return nil
	}
	return func(text string) {
		g.mutex.Lock()
		defer g.mutex.Unlock()
		if !g.closed {
			callback(text)
		}
	}
}

// close waits for a call that is under way.
func (g *gate) close() {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.closed = true
}

// catch, when deferred, turns a panic into an error, which a caller could not do on our goroutines.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
	}
}

// spawn starts some work, and returns the function that waits for it and reports a panic.
func spawn(work func()) (wait func() error) {
	done := make(chan error, 1)
	go func() {
		var crash error
		defer func() { done <- crash }()
		defer catch(&crash)
		work()
	}()
	return func() error { return <-done }
}

// shareOfTime returns a context that has one part in so many of the time that ctx has left.
func shareOfTime(ctx context.Context, parts int) (context.Context, context.CancelFunc) {
	if deadline, limited := ctx.Deadline(); limited && parts > 1 {
		return context.WithTimeout(ctx, time.Until(deadline)/time.Duration(parts))
	}
	return context.WithCancel(ctx)
}
