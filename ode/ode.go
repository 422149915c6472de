// Package ode encloses what a plant can do in one period.
//
// A Set holds plant states, and a Plant maps sets forward and backward. Every
// result is an outer approximation: it may hold states that no run reaches, but
// never lacks one. A failed integration or a cancelled context gives a larger
// set, not a smaller one. A Tracker follows a single execution instead, and also
// proves that it exists.
package ode

import (
	"context"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/loop"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/scalar"
	"sdsynth/ode/internal/vector"
	"sdsynth/ode/interval"
)

const (
	integratedDoubles = 4    // the greatest precision for numerical integration, in doubles
	scalarDoubles     = 1024 // the same for the closed form of one state
	vectorDoubles     = 128  // the same for that of several states, which share it
)

// Set is an immutable set of plant states, kept as a union of pieces. Its methods take only sets from the same Plant.
type Set = plant.Set

// Action is the plant's side of one step: the guard holds when the sensors are
// read, the controller sets some states, and then the mode runs for a period.
type Action = plant.Action

// Plant computes with sets of states: Where cuts one by a formula, and Image and Preimage map one through
// an action. It remembers its work by the addresses of formulas, so reuse them. It is not safe for concurrent use.
type Plant = plant.Plant

// Config adjusts a Plant.
type Config = plant.Config

// New returns the plant of a problem whose ODEs use no variables.
func New(ctx context.Context, p *model.Problem, config Config) Plant {
	if config.Loop != nil {
		return loop.New(ctx, config.Loop, config.Target)
	}
	if Scalar(p) {
		return scalar.New(ctx, p, config)
	}
	return vector.New(ctx, p, config)
}

// Scalar reports whether a plant has one state that moves by the mode alone, for a fixed time.
// Its sets are then exact up to rounding.
func Scalar(p *model.Problem) bool { return plant.IsScalar(p) }

// AffineStep encloses the map that a mode makes in one fixed period, or returns nil if its ODE
// is not affine. It has a row for each state, over the states, variables, readings, inputs and 1.
func AffineStep(ctx context.Context, p *model.Problem, mode, prec int) [][]interval.Real {
	return flow.PeriodMap(ctx, p, mode, prec)
}

// MaxPrecision returns the most bits that are worth using on a problem. Closed
// forms are cheap at any precision, while integration slows down with its cube.
func MaxPrecision(p *model.Problem) int {
	if !flow.HasClosedForm(p) {
		return integratedDoubles * num.Double
	}
	if Scalar(p) {
		return scalarDoubles * num.Double
	}
	return max(integratedDoubles, vectorDoubles/len(p.States)) * num.Double
}

// Hull returns the bounds of a set that is not empty, with one span for each state.
func Hull(x Set) []num.Span {
	boxes := x.Boxes()
	hull := append([]num.Span(nil), boxes[0]...)
	for _, box := range boxes[1:] {
		for i := range hull {
			hull[i] = hull[i].Hull(box[i])
		}
	}
	return hull
}
