// Package flow is validated integration: it encloses where the solutions of one mode's ODE go in one step.
//
//   - An affine ODE has a matrix exponential, by scaling and squaring on intervals (expm.go, affine_flow.go).
//   - A nonlinear one moves a polynomial zonotope by Taylor models, as in Berz and Makino's method (taylor_model.go).
//   - Differential inequalities bound a box that is too wide for those (face_lifting.go).
//   - With one state, solutions cannot cross, so the comparison principle lets an interval's ends carry it (scalar.go, monotone.go).
//
// It knows nothing of guards, unions or the search. Time is scaled so that a step lasts from 0 to 1.
package flow

import (
	"context"
	"slices"
	"sync"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/stiff"
	"sdsynth/ode/internal/zono"
)

const (
	tiny, huge = 1e-300, 1e100 // tiny keeps a divisor or a margin above 0, and past huge a state is given up
	maxParts   = 4             // subsystems that a flow keeps
)

// Flow is what one mode does in one step.
type Flow struct {
	Rows  []*Affine // or else
	field *field
	// Implicit returns, for a curved flow, the same ODE for implicit steps.
	Implicit func() *stiff.ODE
	// swept returns, for an affine flow, the hull of its maps over all times up to the end.
	swept func() matrix
	// steady has the end value of each state whose rate does not change during the step, or nil.
	steady []*Expression
	// parts has the subsystems that the other states do not drive, which go on if those blow up.
	parts []*field
}

// Curved reports that the flow is not affine, and so is integrated numerically.
func (f *Flow) Curved() bool { return f.field != nil }

// NewFlow prepares a mode for steps of a constant duration or, if that is nil, of the one in the last coordinate.
func (s *Layout) NewFlow(ctx context.Context, mode model.Mode, duration *model.Expr) *Flow {
	if duration == nil {
		duration = model.Leaf(model.OpInput, len(s.Problem.Inputs), "duration of the step")
	}
	moving := len(mode.Flow)
	for moving > 1 && lower.IsZero(mode.Flow[moving-1]) {
		moving--
	}
	rates := make([]*model.Expr, moving)
	for i := range rates {
		rates[i] = unitTime(poly.Gates(mode.Flow[i]), duration, false)
	}
	stop := func() bool { return ctx.Err() != nil }
	f := &Flow{Rows: s.affineFlow(rates, stop)}
	if f.Rows != nil {
		f.swept = sync.OnceValue(func() matrix {
			hull, _ := s.generator(rates, num.Double).onUsed(func(m matrix) (matrix, bool) {
				return m.exp(num.Double, true, stop)
			})
			return hull
		})
		return f
	}
	f.field, f.steady = s.newField(ctx, rates), make([]*Expression, moving)
	f.parts = s.subsystems(ctx, rates)
	f.Implicit = sync.OnceValue(func() *stiff.ODE {
		own := slices.Clone(rates)
		for i, rate := range mode.Flow[:moving] {
			if lower.IsZero(rate) {
				own[i] = rate
			}
		}
		return stiff.New(own, s.Width, s.Index, eval.Constants(s.Env))
	})
	for i, rate := range rates {
		if !rate.Uses(model.OpTime) && !slices.ContainsFunc(s.Used(rate), func(j int) bool { return j < moving }) {
			f.steady[i] = s.Expression(model.Apply(model.OpAdd, s.Problem.Symbol(model.OpState, i), rate))
		}
	}
	return f
}

// subsystems returns some proper subsets of the states whose rates depend on no state outside them.
func (s *Layout) subsystems(ctx context.Context, rates []*model.Expr) (parts []*field) {
	for first := range rates {
		members := []int{first}
		own := slices.Repeat([]*model.Expr{model.Number(num.Num{})}, len(rates))
		for k := 0; k < len(members); k++ {
			own[members[k]] = rates[members[k]]
			for _, j := range s.Used(rates[members[k]]) {
				if j < len(rates) && !slices.Contains(members, j) {
					members = append(members, j)
				}
			}
		}
		known := slices.ContainsFunc(parts, func(f *field) bool { return slices.Contains(f.members, first) })
		if len(members) < len(rates) && len(parts) < maxParts && !known {
			part := s.newField(ctx, own)
			part.members, parts = members, append(parts, part)
		}
	}
	return parts
}

// Apply moves a box and a zonotope that both hold the set, and returns the new box.
func (s *Layout) Apply(f *Flow, box []num.Span, m *Motion) []num.Span {
	next := slices.Clone(box)
	if f.field == nil {
		z := slices.Clone(m.Z)
		for i, row := range f.Rows {
			next[i], z[i] = row.Span(box, -1), row.row(m.Z)
		}
		m.Z, m.Exists = z, true
	} else {
		start := m.Z[:s.Width]
		f.field.run(m)
		for _, part := range f.parts {
			if !m.Z[part.members[0]].Bounded() {
				alone := Motion{Z: start, Effort: m.Effort, MaxSteps: m.MaxSteps, MinStep: m.MinStep}
				part.run(&alone)
				for _, i := range part.members {
					m.Z[i] = zono.Loose(alone.Z[i].Range())
				}
			}
		}
		for i, steady := range f.steady {
			next[i] = num.Line()
			if steady != nil {
				next[i] = s.Span(steady, box)
			}
		}
	}
	for i := range next {
		next[i] = next[i].Meet(SpanOf(m.Z[i].Range()))
	}
	return next
}

// Key tells apart the flows of a plant.
type Key struct {
	Mode     int
	Duration string // "" if it varies
}
