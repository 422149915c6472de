package ode

import (
	"context"
	"slices"
	"sync"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/zono"
)

// flow is what one mode does in one step.
type flow struct {
	affine []*affine // or else
	field  *field
	// swept returns, for an affine flow, the hull of its maps over all times up to the end.
	swept func() matrix
	// steady has the end value of each state whose rate does not change during the step, or nil.
	steady []*expression
	// parts has the subsystems that the other states do not drive, which go on if those blow up.
	parts []*field
}

// newFlow prepares a mode for steps of a constant duration or, if that is nil, of the one in the last coordinate.
func (s *space) newFlow(ctx context.Context, mode model.Mode, duration *model.Expr) *flow {
	if duration == nil {
		duration = model.Leaf(model.OpInput, len(s.problem.Inputs), "duration of the step")
	}
	moving := len(mode.Flow)
	for moving > 1 && mode.Flow[moving-1].Op == model.OpNumber && mode.Flow[moving-1].Value.Sign() == 0 {
		moving--
	}
	rates := make([]*model.Expr, moving)
	for i := range rates {
		rates[i] = unitTime(mode.Flow[i], duration, false)
	}
	f := &flow{affine: s.affineFlow(rates, func() bool { return ctx.Err() != nil })}
	if f.affine != nil {
		f.swept = sync.OnceValue(func() matrix {
			hull, _ := s.generator(rates, num.Double).exp(num.Double, true, func() bool { return false })
			return hull[:min(moving, len(hull))]
		})
		return f
	}
	f.field, f.steady = s.newField(ctx, rates), make([]*expression, moving)
	f.parts = s.subsystems(ctx, rates)
	for i, rate := range rates {
		if !rate.Uses(model.OpTime) && !slices.ContainsFunc(s.used(rate), func(j int) bool { return j < moving }) {
			f.steady[i] = s.expression(model.Apply(model.OpAdd, s.problem.Symbol(model.OpState, i), rate))
		}
	}
	return f
}

func (s *space) subsystems(ctx context.Context, rates []*model.Expr) (parts []*field) {
	const maxParts = 4
	for first := range rates {
		members := []int{first}
		own := slices.Repeat([]*model.Expr{model.Number(num.Num{})}, len(rates))
		for k := 0; k < len(members); k++ {
			own[members[k]] = rates[members[k]]
			for _, j := range s.used(rates[members[k]]) {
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

// apply moves a box and a zonotope that both hold the set, and returns the new box.
func (s *space) apply(f *flow, box []num.Span, m *motion) []num.Span {
	next := slices.Clone(box)
	if f.field == nil {
		z := slices.Clone(m.z)
		for i, row := range f.affine {
			next[i], z[i] = row.span(box, -1), row.row(m.z)
		}
		m.z, m.exists = z, true
	} else {
		start := m.z[:s.width]
		f.field.run(m)
		for _, part := range f.parts {
			if alone := (motion{z: start, effort: m.effort, maxSteps: m.maxSteps, minStep: m.minStep}); !m.z[part.members[0]].Bounded() {
				part.run(&alone)
				for _, i := range part.members {
					m.z[i] = zono.Loose(alone.z[i].Range())
				}
			}
		}
		for i, steady := range f.steady {
			if next[i] = num.Line(); steady != nil {
				next[i] = s.span(steady, box)
			}
		}
	}
	for i := range next {
		next[i] = next[i].Meet(spanOf(m.z[i].Range()))
	}
	return next
}
