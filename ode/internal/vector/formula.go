package vector

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
)

const maxTests = 1 << 16 // that are remembered

// test is a positive formula, compiled: all or any of its parts hold, or else excess is at most, or below, 0.
type test struct {
	op     model.Op // OpAnd, OpOr, OpLe or OpLt
	parts  []*test
	excess *flow.Expression
	curved bool // some comparison in it is not linear
}

// sourceTest compiles a formula as the problem has it, such as an invariant.
func (v *Plant) sourceTest(f *model.Expr) *test {
	if v.regions[f] == nil {
		v.regions[f] = poly.Region(f)
	}
	return v.test(v.regions[f])
}

// test compiles a region.
func (v *Plant) test(f *model.Expr) *test {
	if v.tests[f] == nil {
		if len(v.tests) > maxTests {
			clear(v.tests)
		}
		v.tests[f] = v.compile(plant.Positive(v.config, f))
	}
	return v.tests[f]
}

func (v *Plant) compile(f *model.Expr) *test {
	t := &test{op: f.Op}
	var parts []*model.Expr
	switch f.Op {
	case model.OpTrue:
		t.op = model.OpAnd
	case model.OpFalse:
		t.op = model.OpOr
	case model.OpAnd, model.OpOr:
		parts = f.Operands(f.Op)
	case model.OpEq:
		t.op, parts = model.OpAnd, []*model.Expr{model.Apply(model.OpLe, f.Args...), model.Apply(model.OpGe, f.Args...)}
	case model.OpGt, model.OpGe:
		return v.compile(model.Apply(f.Op.Mirrored(), f.Args[1], f.Args[0]))
	default:
		t.excess = v.Expression(model.Apply(model.OpSub, f.Args...))
		t.curved = t.excess.Linear == nil
	}
	for _, part := range parts {
		t.parts = append(t.parts, v.compile(part))
	}
	// Plain bounds go first, as they make the box that the others need.
	slices.SortStableFunc(t.parts, func(a, b *test) int { return a.rank() - b.rank() })
	t.curved = t.curved || slices.ContainsFunc(t.parts, func(part *test) bool { return part.curved })
	return t
}

func (t *test) rank() int {
	switch {
	case t.curved:
		return 3
	case t.excess == nil:
		return 2
	case t.excess.Linear.Single() < 0:
		return 1
	}
	return 0
}

// accepts tells whether the values in a span are at most, or below, 0.
func (t *test) accepts(values num.Span) eval.Truth {
	switch allowed := poly.Solutions(t.op, num.Num{}); {
	case allowed.Meet(values).Empty():
		return eval.False
	case allowed.Covers(values):
		return eval.True
	}
	return eval.Unknown
}

// judge tests a piece by its box and its zonotope. A curved comparison may be undefined, so it is True only where it is defined.
func (v *Plant) judge(t *test, p *piece) eval.Truth {
	if t.excess != nil {
		verdict := t.accepts(v.Span(t.excess, p.box))
		if verdict == eval.Unknown {
			row, _ := t.excess.Row(p.z)
			verdict = t.accepts(flow.SpanOf(row.Range()))
		}
		return verdict
	}
	verdict := eval.TruthOf(t.op == model.OpAnd)
	for _, part := range t.parts {
		if t.op == model.OpAnd && verdict != eval.False {
			verdict = min(verdict, v.judge(part, p))
		} else if t.op == model.OpOr && verdict != eval.True {
			verdict = max(verdict, v.judge(part, p))
		}
	}
	return verdict
}
