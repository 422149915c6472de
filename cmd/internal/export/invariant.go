package export

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// invariant is that of a mode, split by how it is tested.
type invariant struct {
	throughout *model.Expr // a conjunction of comparisons, which is all that the tools follow along a flow
	atEnd      *model.Expr // the parts with "or", which cannot change during a flow
	// hidden says that it may fail in mid-flow and yet hold at both ends.
	hidden bool
}

func (h *hybrid) splitInvariants(r *Result) error {
	var hidden []string
	for _, mode := range h.p.Modes {
		split, err := h.splitInvariant(mode)
		if err != nil {
			return err
		}
		h.invariants = append(h.invariants, split)
		if split.hidden {
			hidden = append(hidden, mode.Name)
		}
	}
	if hidden != nil {
		r.note("The invariant of mode %s may fail only in mid-flow. dReach and dReal can miss that, which may turn unsat into delta-sat.",
			strings.Join(hidden, ", "))
	}
	return nil
}

func (h *hybrid) splitInvariant(mode model.Mode) (invariant, error) {
	split := invariant{throughout: model.Bool(true), atEnd: model.Bool(true)}
	if mode.Invariant == nil {
		return split, nil
	}
	for _, part := range negationNormalForm(mode.Invariant, true).Operands(model.OpAnd) {
		switch {
		case !part.Uses(model.OpOr, model.OpNe):
			split.throughout = model.And(split.throughout, part)
			split.hidden = split.hidden || !decidedAtEnds(part, mode)
		case !part.Uses(model.OpState, model.OpTime):
			split.atEnd = model.And(split.atEnd, part)
		default:
			const construct = "the invariant of mode %s: %.200s is a disjunction, on which dReach aborts and which dReal ignores"
			return split, &Refusal{h.format, fmt.Sprintf(construct, mode.Name, part.String())}
		}
	}
	return split, nil
}

// negationNormalForm returns f, or else its negation, with each "not" moved into the comparisons.
func negationNormalForm(f *model.Expr, holds bool) *model.Expr {
	switch {
	case f.Op == model.OpNot:
		return negationNormalForm(f.Args[0], !holds)
	case f.Op == model.OpAnd || f.Op == model.OpOr:
		join := model.Or
		if holds == (f.Op == model.OpAnd) {
			join = model.And
		}
		return join(negationNormalForm(f.Args[0], holds), negationNormalForm(f.Args[1], holds))
	case holds:
		return f
	case f.Op.IsRelation():
		return model.Apply(f.Op.Negated(), f.Args...)
	}
	return model.Not(f)
}

// decidedAtEnds reports that a comparison is monotone along every flow. It is if it is linear in states
// whose rates are constant, or in one state whose rate depends on nothing else that moves.
func decidedAtEnds(comparison *model.Expr, mode model.Mode) bool {
	if !comparison.Uses(model.OpState, model.OpTime) {
		return true
	}
	if comparison.IsPartial() || comparison.Uses(model.OpTime) {
		return false
	}
	coefs, _, linear := poly.Difference(comparison).Linear(len(mode.Flow), func(x *model.Expr) int {
		if x.Op == model.OpState {
			return x.Index
		}
		return -1
	})
	if !linear {
		return false
	}
	var moving []int
	for i, coef := range coefs {
		if len(coef) > 0 {
			moving = append(moving, i)
		}
	}
	return !slices.ContainsFunc(moving, func(i int) bool {
		driven := false
		mode.Flow[i].Walk(func(x *model.Expr) {
			driven = driven || x.Op == model.OpTime || x.Op == model.OpState && (x.Index != i || len(moving) > 1)
		})
		return driven
	})
}
