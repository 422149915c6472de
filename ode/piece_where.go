package ode

import (
	"math"
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// test is a positive formula, compiled: all or any of its parts hold, or else excess is at most, or below, 0.
type test struct {
	op     model.Op // OpAnd, OpOr, OpLe or OpLt
	parts  []*test
	excess *expression
	curved bool // some comparison in it is not linear
}

// sourceTest compiles a formula as the problem has it, such as an invariant.
func (v *vectorPlant) sourceTest(f *model.Expr) *test {
	if v.regions[f] == nil {
		v.regions[f] = poly.Region(f)
	}
	return v.test(v.regions[f])
}

// test compiles a region.
func (v *vectorPlant) test(f *model.Expr) *test {
	if v.tests[f] == nil {
		if len(v.tests) > maxRegions {
			clear(v.tests)
		}
		v.tests[f] = v.compile(v.config.positive(f))
	}
	return v.tests[f]
}

func (v *vectorPlant) compile(f *model.Expr) *test {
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
		t.excess = v.expression(model.Apply(model.OpSub, f.Args...))
		t.curved = t.excess.linear == nil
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
	case t.excess.linear.single() < 0:
		return 1
	}
	return 0
}

// single returns the one coordinate that a depends on, or -1.
func (a *affine) single() int {
	nonzero := func(c interval.Float) bool { return c != interval.Float{} }
	i := slices.IndexFunc(a.fast, nonzero)
	if i < 0 || slices.ContainsFunc(a.fast[i+1:], nonzero) {
		return -1
	}
	return i
}

// accepts tells whether the values in a span are at most, or below, 0.
func (t *test) accepts(values num.Span) Truth {
	switch allowed := poly.Solutions(t.op, num.Num{}); {
	case allowed.Meet(values).Empty():
		return False
	case allowed.Covers(values):
		return True
	}
	return Unknown
}

// judge tests a piece by its box and its zonotope. A curved comparison may be undefined, so it is True only where it is defined.
func (v *vectorPlant) judge(t *test, p *piece) Truth {
	if t.excess != nil {
		verdict := t.accepts(v.span(t.excess, p.box))
		if verdict == Unknown {
			row, _ := t.excess.row(p.z)
			verdict = t.accepts(spanOf(row.Range()))
		}
		return verdict
	}
	verdict := TruthOf(t.op == model.OpAnd)
	for _, part := range t.parts {
		if t.op == model.OpAnd && verdict != False {
			verdict = min(verdict, v.judge(part, p))
		} else if t.op == model.OpOr && verdict != True {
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
func (v *vectorPlant) restrict(p *piece, t *test) []*piece {
	if v.ctx.Err() != nil {
		return []*piece{p}
	}
	if v.judge(t, p) == False {
		return nil
	}
	var pieces []*piece
	for _, d := range v.refine(draft{piece: piece{box: p.box, z: p.z, hull: p.hull, cuts: p.cuts}, origin: p}, t) {
		if d.cut && !v.settle(&d.piece) {
			continue
		}
		if d.cut && (t.curved || v.isBent(p)) && !v.probe(&d.piece, t) {
			continue
		}
		pieces = append(pieces, &d.piece)
	}
	return pieces
}

func (v *vectorPlant) isBent(p *piece) bool {
	return slices.ContainsFunc(p.z, func(r zono.Row) bool { return r.Poly.Len() > 1+v.basis.Symbols })
}

func (v *vectorPlant) refine(d draft, t *test) []draft {
	const maxDrafts = 32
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
			if v.judge(part, &d.piece) == True {
				return v.refine(d, part)
			}
			drafts = append(drafts, v.refine(d, part)...)
		}
		return drafts
	}
	verdict := v.judge(t, &d.piece)
	if verdict == False || t.curved && !v.bend(&d, t, verdict) || !t.curved && !v.slice(&d, t.excess.linear, t.op == model.OpLt, verdict) {
		return nil
	}
	return []draft{d}
}

// slice meets d with a <= 0, or a < 0, and reports whether anything is left.
func (v *vectorPlant) slice(d *draft, a *affine, strict bool, verdict Truth) bool {
	single := a.single()
	if verdict != True {
		if d.hull == nil && (single < 0 || !isLoose(d.z[single])) {
			d.hull = v.outlineOf(d.origin)
		}
		d.box = slices.Clone(d.box)
		for i, c := range a.fast {
			if c.Lo > 0 || c.Hi < 0 {
				d.box[i] = d.box[i].Meet(a.solveFor(i, d.box, strict))
			}
			if d.box[i].Empty() {
				return false
			}
		}
	}
	h, ok := half(a.fast, -a.offset.Float().Lo, floatBox(d.box))
	if ok {
		d.cuts = append(slices.Clip(d.cuts), h)
	}
	if verdict != True && (single < 0 || !isLoose(d.z[single]) || d.hull != nil) {
		if d.cut = true; ok {
			d.hull = append(slices.Clip(d.hull), h)
		}
	}
	return true
}

// solveFor returns what a <= 0, or a < 0, implies for one coordinate on a box.
func (a *affine) solveFor(i int, box []num.Span, strict bool) num.Span {
	rest := a.span(box, i)
	if rest.Lo.IsInf() {
		return num.Line()
	}
	limit := interval.Point(rest.Lo.Neg(), a.offset.Prec).Div(a.coefs[i])
	if a.fast[i].Lo > 0 {
		return num.Ray(limit.Hi, num.Down, strict || rest.LoOpen)
	}
	return num.Ray(limit.Lo, num.Up, strict || rest.LoOpen)
}

// outlineOf returns a polytope around p. It stands in for the zonotope in linear programs, from the first cut on.
func (v *vectorPlant) outlineOf(p *piece) []lp.Half {
	if p.hull != nil {
		return p.hull
	}
	tied := slices.ContainsFunc(p.z[:v.config.Kept], func(r zono.Row) bool { return !isLoose(r) })
	if self := []*piece{p}; p.outline == nil && tied && v.config.Kept <= maxHullStates {
		p.outline = outline(v.directions(v.frame(self, p.box)), maxOver(self))
	}
	return p.outline
}

// settle narrows the box to the polytope, and reports whether anything may be left.
func (v *vectorPlant) settle(p *piece) bool {
	program := lp.New(p.hull, floatBox(p.box))
	if program.Empty() {
		return false
	}
	p.box = slices.Clone(p.box)
	for i := 0; i < len(p.box) && v.config.Kept <= maxHullStates; i++ {
		if slices.ContainsFunc(p.hull, func(h lp.Half) bool { return i < len(h.A) && h.A[i] != 0 }) {
			lo, hi := -program.Max(zono.Points(axis(i, -1))), program.Max(zono.Points(axis(i, 1)))
			p.box[i] = p.box[i].Meet(spanOf(interval.Float{Lo: lo, Hi: hi}))
		}
	}
	return !p.empty()
}

// bend meets d with a nonlinear comparison: it shaves the box, and cuts along a linear bound on the comparison.
func (v *vectorPlant) bend(d *draft, t *test, verdict Truth) bool {
	if verdict != True {
		d.box, d.cut = slices.Clone(d.box), true
		for _, i := range v.used(t.excess.Expr) {
			v.shave(d.box, i, num.Down, t)
			v.shave(d.box, i, num.Up, t)
		}
		if d.empty() {
			return false
		}
	}
	z := d.synced().Seal().Promote(v.basis)
	row, gradient := t.excess.row(z)
	slope := make([]interval.Real, v.width)
	weights := append(make([]interval.Float, v.width), interval.Float{Lo: 1, Hi: 1})
	for i, g := range gradient {
		mid, _ := tm.Split(g)
		slope[i], weights[i] = interval.Point(num.Float(mid), 0), interval.Float{Lo: -mid, Hi: -mid}
	}
	rest := append(z, row).Combine(tm.Model{}, weights).Range()
	if math.IsInf(rest.Lo, 0) {
		return true
	}
	tangent := &test{op: model.OpLe, excess: &expression{linear: newAffine(slope, interval.Point(num.Float(rest.Lo), 0))}}
	if verdict != True {
		verdict = v.judge(tangent, &d.piece)
	}
	return verdict != False && v.slice(d, tangent.excess.linear, false, verdict)
}

// shave removes slabs on which a comparison fails from one side of a box.
func (v *vectorPlant) shave(box []num.Span, i int, side num.Dir, t *test) {
	kept, doubt := box[i], box[i] // the new end lies in doubt
	for n := 0; n < 10 || n < 24 && !kept.Bounded(); n++ {
		if kept.Empty() || doubt.Empty() || narrow(doubt, 30) {
			break
		}
		at := splitPoint(doubt)
		if box[i] = kept.Meet(num.Ray(at, side, false)); t.accepts(v.span(t.excess, box)) == False {
			kept = kept.Meet(num.Ray(at, -side, true))
			doubt = doubt.Meet(kept)
		} else {
			doubt = doubt.Meet(num.Ray(at, side, true))
		}
	}
	box[i] = kept
}

// halves splits a piece in two. It returns nothing if the piece is a point, and one if a half is empty.
func (v *vectorPlant) halves(p *piece, z zono.Zonotope) (pieces []*piece, ok bool) {
	parts, ok := z.Halves(v.basis.Symbols)
	for i := 0; i < len(parts) && ok; i++ {
		half := &piece{box: slices.Clone(p.box), z: parts[i], hull: p.hull, cuts: p.cuts}
		for j, x := range parts[i].Ranges() {
			half.box[j] = half.box[j].Meet(spanOf(x))
		}
		if !half.empty() && (half.hull == nil || !lp.New(half.hull, floatBox(half.box)).Empty()) {
			pieces = append(pieces, half)
		}
	}
	return pieces, ok
}

// probe looks closer at a piece that a test has left undecided, because it or the
// test is curved. It shrinks the piece to the parts that survive, and reports whether any do.
func (v *vectorPlant) probe(p *piece, t *test) bool {
	var survivors []*piece
	queue := []*piece{{box: p.box, z: p.synced().Seal().Promote(v.basis), hull: p.hull}}
	for budget := 16 << min(v.config.Effort, 5); len(queue) > 0 && budget > 0; queue, budget = queue[1:], budget-1 {
		part := queue[0]
		if v.judge(t, part) == False {
			continue
		}
		// The box has been cut to pass the test, so only the zonotope can show that all of a part does.
		uncut := &piece{z: part.z}
		for _, x := range part.z.Ranges() {
			uncut.box = append(uncut.box, spanOf(x))
		}
		passes := v.judge(t, uncut) == True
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
	// On a small part, a tangent follows the curve closely.
	var clipped []*piece
	for _, part := range append(survivors, queue...) {
		for _, d := range v.refine(draft{piece: piece{box: part.box, z: part.z, hull: []lp.Half{}}}, t) {
			if !lp.New(slices.Concat(p.hull, d.hull), floatBox(d.box)).Empty() {
				clipped = append(clipped, &d.piece)
			}
		}
	}
	if len(clipped) == 0 {
		return false
	}
	if p.box = hullBox(clipped); v.config.Kept <= maxHullStates {
		p.hull = append(outline(v.directions(v.frame([]*piece{p}, p.box)), maxOver(clipped)), p.hull...)
	}
	return true
}
