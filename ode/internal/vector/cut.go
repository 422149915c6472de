package vector

import (
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	maxTests  = 1 << 16 // that are remembered
	maxDrafts = 32      // into which a conjunction may split a piece
)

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

// draft is a piece that is being cut.
type draft struct {
	piece
	origin *piece
	cut    bool // the polytope has new sides, which are yet to be checked
}

// restrict returns the parts of p that may satisfy a test.
func (v *Plant) restrict(p *piece, t *test) []*piece {
	if v.ctx.Err() != nil {
		return []*piece{p}
	}
	v.work += testCost
	if v.judge(t, p) == eval.False {
		return nil
	}
	var pieces []*piece
	for _, d := range v.refine(draft{piece: piece{box: p.box, z: p.z, hull: p.hull, cuts: p.cuts}, origin: p}, t) {
		if d.cut && !v.settle(&d.piece) {
			continue
		}
		if d.cut && (t.curved || v.isNonlinear(p)) && !v.probe(&d.piece, t) {
			continue
		}
		pieces = append(pieces, &d.piece)
	}
	return pieces
}

// isNonlinear reports that a piece's zonotope has nonlinear terms.
func (v *Plant) isNonlinear(p *piece) bool {
	return slices.ContainsFunc(p.z, func(r zono.Row) bool { return r.Poly.Len() > 1+v.basis.Symbols })
}

func (v *Plant) refine(d draft, t *test) []draft {
	if v.ctx.Err() != nil {
		return []draft{d}
	}
	switch t.op {
	case model.OpAnd:
		drafts := []draft{d}
		for _, part := range t.parts {
			var next []draft
			for _, d := range drafts {
				next = append(next, v.refine(d, part)...)
			}
			if len(next) <= maxDrafts { // or else this part is left out
				drafts = next
			}
		}
		return drafts
	case model.OpOr:
		var drafts []draft
		for _, part := range t.parts {
			if v.judge(part, &d.piece) == eval.True {
				return v.refine(d, part)
			}
			drafts = append(drafts, v.refine(d, part)...)
		}
		return drafts
	}
	v.work += testCost
	verdict := v.judge(t, &d.piece)
	if verdict == eval.False || t.curved && !v.cutCurved(&d, t, verdict) || !t.curved && !v.cutLinear(&d, t.excess.Linear, t.op == model.OpLt, verdict) {
		return nil
	}
	return []draft{d}
}

// cutLinear meets d with a <= 0, or a < 0, and reports whether anything is left.
func (v *Plant) cutLinear(d *draft, a *flow.Affine, strict bool, verdict eval.Truth) bool {
	single := a.Single()
	if verdict != eval.True {
		if d.hull == nil && (single < 0 || !isLoose(d.z[single])) {
			d.hull = v.outlineOf(d.origin)
		}
		d.box = slices.Clone(d.box)
		for i, c := range a.Fast {
			if c.Lo > 0 || c.Hi < 0 {
				d.box[i] = d.box[i].Meet(a.SolveFor(i, d.box, strict))
			}
			if d.box[i].Empty() {
				return false
			}
		}
	}
	h, ok := half(a.Fast, -a.Offset.Float().Lo, flow.FloatBox(d.box))
	if ok {
		d.cuts = append(slices.Clip(d.cuts), h)
	}
	if verdict != eval.True && (single < 0 || !isLoose(d.z[single]) || d.hull != nil) {
		d.cut = true
		if ok {
			d.hull = append(slices.Clip(d.hull), h)
		}
	}
	return true
}

// outlineOf returns a polytope around p. It stands in for the zonotope in linear programs, from the first cut on.
func (v *Plant) outlineOf(p *piece) []lp.Half {
	if p.hull != nil {
		return p.hull
	}
	tied := slices.ContainsFunc(p.z[:v.config.Kept], func(r zono.Row) bool { return !isLoose(r) })
	if self := []*piece{p}; p.outline == nil && tied && v.config.Kept <= maxHullStates {
		p.outline = outline(v.directions(v.frame(self, p.box)), v.maxOver(self))
	}
	return p.outline
}

// settle narrows the box to the polytope, and reports whether anything may be left.
func (v *Plant) settle(p *piece) bool {
	program := lp.New(p.hull, flow.FloatBox(p.box))
	if program.Empty() {
		return false
	}
	p.box = slices.Clone(p.box)
	for i := 0; i < len(p.box) && v.config.Kept <= maxHullStates; i++ {
		if slices.ContainsFunc(p.hull, func(h lp.Half) bool { return i < len(h.A) && h.A[i] != 0 }) {
			lo, hi := -program.Max(zono.Points(axis(i, -1))), program.Max(zono.Points(axis(i, 1)))
			p.box[i] = p.box[i].Meet(flow.SpanOf(interval.Float{Lo: lo, Hi: hi}))
		}
	}
	return !p.empty()
}
