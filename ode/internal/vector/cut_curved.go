package vector

import (
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	shavings, unboundedShavings = 10, 24 // bisections for one end of a side, and of one with no bound
	shavingBits                 = 30     // they stop once the end is known to so many bits
)

// cutCurved meets d with a nonlinear comparison: it shaves the box, and cuts along a linear bound on the comparison.
func (v *Plant) cutCurved(d *draft, t *test, verdict eval.Truth) bool {
	if verdict != eval.True {
		d.box, d.cut = slices.Clone(d.box), true
		for _, i := range v.Used(t.excess.Expr) {
			v.shave(d.box, i, num.Down, t)
			v.shave(d.box, i, num.Up, t)
		}
		if d.empty() {
			return false
		}
	}
	z := d.synced().Seal().Promote(v.basis)
	row, gradient := t.excess.Row(z)
	slope := make([]interval.Real, v.Width)
	weights := append(make([]interval.Float, v.Width), interval.Float{Lo: 1, Hi: 1})
	for i, g := range gradient {
		mid, _ := midrad.Split(g)
		slope[i], weights[i] = interval.Point(num.Float(mid), 0), interval.Float{Lo: -mid, Hi: -mid}
	}
	rest := append(z, row).Combine(tm.Model{}, weights).Range()
	if math.IsInf(rest.Lo, 0) {
		return true
	}
	tangent := &test{op: model.OpLe, excess: &flow.Expression{Linear: flow.NewAffine(slope, interval.Point(num.Float(rest.Lo), 0))}}
	if verdict != eval.True {
		verdict = v.judge(tangent, &d.piece)
	}
	return verdict != eval.False && v.cutLinear(d, tangent.excess.Linear, false, verdict)
}

// shave removes slabs on which a comparison fails from one side of a box.
func (v *Plant) shave(box []num.Span, i int, side num.Dir, t *test) {
	kept, doubt := box[i], box[i] // the new end lies in doubt
	for n := 0; n < shavings || n < unboundedShavings && !kept.Bounded(); n++ {
		if kept.Empty() || doubt.Empty() || eval.Narrow(doubt, shavingBits) {
			break
		}
		at := eval.SplitPoint(doubt)
		box[i] = kept.Meet(num.Ray(at, side, false))
		if t.accepts(v.Span(t.excess, box)) == eval.False {
			kept = kept.Meet(num.Ray(at, -side, true))
			doubt = doubt.Meet(kept)
		} else {
			doubt = doubt.Meet(num.Ray(at, side, true))
		}
	}
	box[i] = kept
}

// halves splits a piece in two. It returns nothing if the piece is a point, and one if a half is empty.
func (v *Plant) halves(p *piece, z zono.Zonotope) (pieces []*piece, ok bool) {
	parts, ok := z.Halves(v.basis.Symbols)
	for i := 0; i < len(parts) && ok; i++ {
		half := &piece{box: slices.Clone(p.box), z: parts[i], hull: p.hull, cuts: p.cuts}
		for j, x := range parts[i].Ranges() {
			half.box[j] = half.box[j].Meet(flow.SpanOf(x))
		}
		if !half.empty() && (half.hull == nil || !lp.New(half.hull, flow.FloatBox(half.box)).Empty()) {
			pieces = append(pieces, half)
		}
	}
	return pieces, ok
}

// probe looks closer at a piece that a test has left undecided, because it or the
// test is curved. It shrinks the piece to the parts that survive, and reports whether any do.
func (v *Plant) probe(p *piece, t *test) bool {
	var survivors []*piece
	queue := []*piece{{box: p.box, z: p.synced().Seal().Promote(v.basis), hull: p.hull}}
	for budget := effort.Probes.At(v.config.Effort); len(queue) > 0 && budget > 0; queue, budget = queue[1:], budget-1 {
		part := queue[0]
		if v.judge(t, part) == eval.False {
			continue
		}
		// The box has been cut to pass the test, so only the zonotope can show that all of a part does.
		uncut := &piece{z: part.z}
		for _, x := range part.z.Ranges() {
			uncut.box = append(uncut.box, flow.SpanOf(x))
		}
		passes := v.judge(t, uncut) == eval.True
		if passes && !t.curved {
			return true
		}
		if halves, ok := v.halves(part, part.z); ok && !passes {
			queue = append(queue, halves...)
		} else {
			survivors = append(survivors, part)
		}
	}
	if !t.curved {
		return len(survivors)+len(queue) > 0
	}
	return v.shrinkTo(p, append(survivors, queue...), t)
}

// shrinkTo narrows a piece to what a curved test leaves of its parts, and reports whether anything is left.
// On a small part, a tangent follows the curve closely.
func (v *Plant) shrinkTo(p *piece, parts []*piece, t *test) bool {
	var clipped []*piece
	for _, part := range parts {
		for _, d := range v.refine(draft{piece: piece{box: part.box, z: part.z, hull: []lp.Half{}}}, t) {
			if !lp.New(slices.Concat(p.hull, d.hull), flow.FloatBox(d.box)).Empty() {
				clipped = append(clipped, &d.piece)
			}
		}
	}
	if len(clipped) == 0 {
		return false
	}
	p.box = hullBox(clipped)
	if v.config.Kept <= maxHullStates {
		p.hull = append(outline(v.directions(v.frame([]*piece{p}, p.box)), v.maxOver(clipped)), p.hull...)
	}
	return true
}
