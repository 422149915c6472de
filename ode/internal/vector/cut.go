package vector

import (
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const maxDrafts = 32 // into which a conjunction may split a piece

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
	if verdict == eval.False || !v.cut(&d, t, verdict) {
		return nil
	}
	return []draft{d}
}

// cut meets d with one comparison, and reports whether anything is left.
func (v *Plant) cut(d *draft, t *test, verdict eval.Truth) bool {
	if t.curved {
		return v.cutCurved(d, t, verdict)
	}
	return v.cutLinear(d, t.excess.Linear, t.op == model.OpLt, verdict)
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
