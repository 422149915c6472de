package encode

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/smt"
)

// stepFacts defines the unknowns in some terms that stand for floor or round. Each is within a step of its
// operand, and if all is linear it is whole. That is exact, and takes no case for each level.
func (e *Encoder) stepFacts(terms []smt.Term) (facts []smt.Term) {
	var levels []smt.Term
	seen := map[smt.ID]bool{}
	for pending := e.constants(terms...); len(pending) > 0; pending = pending[1:] {
		level := pending[0]
		x := e.meaning[level.ID()]
		if !x.Op.IsStep() || x.Uses(model.OpBound) || x.IsPartial() || seen[level.ID()] {
			continue
		}
		fact := e.term(withinStep(x))
		seen[level.ID()] = true
		levels = append(levels, level)
		facts = append(facts, fact)
		pending = append(pending, e.constants(fact)...)
	}
	if slices.ContainsFunc(slices.Concat(terms, facts), func(t smt.Term) bool { return !t.Linear() }) {
		return facts
	}
	for _, level := range levels {
		facts = append(facts, e.z.IsWhole(level))
	}
	return facts
}

// withinStep says how far a rounded value may be from its operand.
func withinStep(level *model.Expr) *model.Expr {
	x, zero, half := level.Args[0], model.Number(num.Num{}), num.Frac(1, 2)
	excess := model.Apply(model.OpSub, x, level)
	if level.Op == model.OpFloor {
		return model.Range{Lo: zero, Hi: model.Number(num.Int(1)), HiOpen: true}.Holds(excess)
	}
	up := model.Range{Lo: model.Number(half.Neg()), Hi: model.Number(half), HiOpen: true}
	down := model.Range{Lo: up.Lo, Hi: up.Hi, LoOpen: true}
	negative := model.Apply(model.OpLt, x, zero)
	return model.Or(model.And(model.Not(negative), up.Holds(excess)), model.And(negative, down.Holds(excess)))
}
