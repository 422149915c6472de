package smt

import (
	"errors"
	"math"
)

// The limits count Z3's own work and never the clock, so that answers do not depend on the machine or its load.
const (
	linearWork    = 2_000_000
	nonlinearWork = 3_000_000
	// maxProjections bounds the cases of one eliminated quantifier.
	maxProjections = 256
	// Each raise multiplies the limits by 4. One more would overflow Z3's counter.
	maxRaises = 5
)

// raised scales a limit by the raises so far.
func (z *Context) raised(limit int) int { return int(math.Ldexp(float64(limit), 2*z.raises)) }

// Raise gives later calls four times the work, if some call since the last raise has run
// out of it and there is still time. It reports whether it did, so that trying again may help.
func (z *Context) Raise() bool {
	if !z.exhausted || z.raises == maxRaises || z.ctx.Err() != nil {
		return false
	}
	z.raises++
	z.exhausted = false
	z.dropLinearSolver()
	return true
}

// Persist runs a task that has no use for a weaker answer. While it fails for lack of work, it is run again with more.
func (z *Context) Persist(task func() error) error {
	earlier := z.exhausted
	defer func() { z.exhausted = z.exhausted || earlier }()
	z.exhausted = false
	for {
		if err := task(); !errors.Is(err, ErrUnknown) || !z.Raise() {
			return err
		}
	}
}
