package ode

import (
	"context"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/tracker"
	"sdsynth/ode/interval"
)

// Truth is what interval evaluation can tell about a claim over a box.
type Truth = eval.Truth

// The order makes "and" the minimum, "or" the maximum and "not" the negative.
const (
	False   = eval.False
	Unknown = eval.Unknown
	True    = eval.True
)

// TruthOf returns True or False.
func TruthOf(b bool) Truth { return eval.TruthOf(b) }

// Env encloses the values of names. Its methods Value, Test and Holds evaluate expressions on them.
type Env = eval.Env

// Points returns exact values as intervals.
func Points(values []num.Num, prec int) []interval.Real { return eval.Points(values, prec) }

// Tracker encloses one execution. Its Env holds the present values, which Assign, Hold and Act change.
type Tracker = tracker.Tracker

// NewTracker starts an execution from exact states and variables, computing with prec bits.
func NewTracker(ctx context.Context, p *model.Problem, states, vars []num.Num, prec int) *Tracker {
	return tracker.New(ctx, p, states, vars, prec)
}

// Ties is a Tracker whose choices may be roots of equations, each within a narrow interval. It proves that those exist.
type Ties = tracker.Ties

// NewTies takes over a tracker at double precision that has yet to act. So many choices will have intervals.
func NewTies(t *Tracker, choices int) *Ties { return tracker.NewTies(t, choices) }
