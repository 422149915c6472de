package ode

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// vectorPlant is a plant with several states, or one that more than its mode drives.
type vectorPlant struct {
	*space
	ctx    context.Context
	config Config
	basis  *tm.Basis
	free   []num.Span // each coordinate's whole range

	tests   map[*model.Expr]*test
	flows   map[flowKey]*flow
	spheres map[int][][]float64
	steps   map[stepKey][]*transition
}

type flowKey struct {
	mode     int
	duration string // "" if it varies
}

func newVectorPlant(ctx context.Context, p *model.Problem, config Config) *vectorPlant {
	plant := *p
	plant.Vars = nil // they are with Z3
	v := &vectorPlant{
		space: newSpace(&plant, num.Double), ctx: ctx, config: config,
		tests: map[*model.Expr]*test{}, flows: map[flowKey]*flow{}, spheres: map[int][][]float64{}, steps: map[stepKey][]*transition{},
	}
	v.free = slices.Repeat([]num.Span{num.Line()}, len(p.States))
	for _, input := range p.Inputs {
		v.free = append(v.free, v.rangeSpan(input.Domain))
	}
	v.free = append(v.free, v.rangeSpan(p.Period))
	symbols := config.Kept
	if symbols < 4 && (config.Target != nil || len(p.Inputs) > 0 || p.Period.Lo != p.Period.Hi) {
		symbols++
	}
	v.basis = tm.NewBasis(min(symbols, 14))
	return v
}

func (v *vectorPlant) rangeSpan(r model.Range) num.Span {
	x := v.env.Range(r)
	return num.Span{Lo: x.Lo, Hi: x.Hi, LoOpen: r.LoOpen || x.Lo.IsInf(), HiOpen: r.HiOpen || x.Hi.IsInf()}
}

func (v *vectorPlant) Pieces() int { return 1 << (2 * v.config.Effort) }

func (v *vectorPlant) Space() Set {
	p := &piece{box: v.free}
	for _, side := range v.free {
		p.z = append(p.z, zono.Loose(floatSide(side)))
	}
	return &cloud{v, []*piece{p}}
}

func (v *vectorPlant) Where(x Set, f *model.Expr) Set {
	if f.Op == model.OpTrue {
		return x
	}
	result := &cloud{plant: v}
	for _, p := range x.(*cloud).pieces {
		for _, part := range v.restrict(p, v.test(f)) {
			result.pieces = append(result.pieces, v.project(part))
		}
	}
	return result
}

// project forgets what a piece says about the coordinates that do not carry over.
func (v *vectorPlant) project(p *piece) *piece {
	kept := v.config.Kept
	ofOthers := func(h lp.Half) bool { return len(h.A) > kept }
	if slices.Equal(p.box[kept:], v.free[kept:]) && !slices.ContainsFunc(p.cuts, ofOthers) && !slices.ContainsFunc(p.hull, ofOthers) {
		return p
	}
	q := &piece{box: slices.Concat(p.box[:kept], v.free[kept:]), z: p.z}
	q.cuts = slices.DeleteFunc(slices.Clone(p.cuts), ofOthers)
	if q.hull = slices.DeleteFunc(slices.Clone(p.hull), ofOthers); len(q.hull) == 0 {
		q.hull = nil
	}
	return q
}

// transition is one way through a step.
type transition struct {
	from *piece // it has met the guard
	to   *piece // without a polytope
	// Each state that carries over is in m·x + e, for x in from. Both are nil if nobody needs them.
	m    [][]interval.Float
	e    []interval.Float
	blur float64
}

// Image splits the pieces that the step blurs most, while there is room for more.
// A bad blur may exceed the room, because in few dimensions, merging afterwards costs less than keeping it.
func (v *vectorPlant) Image(x Set, a *Action) Set {
	const badBlur = 0.03
	var done, open []*transition // open ones may be split, and are in the order of their blur
	tolerance := math.Ldexp(0.002, -2*v.config.Effort)
	try := func(pieces []*piece) {
		for _, p := range pieces {
			for _, t := range v.transitions(p, a, false) {
				if t.blur <= tolerance || a.Cut {
					done = append(done, t)
				} else {
					at, _ := slices.BinarySearchFunc(open, t, func(s, t *transition) int { return cmp.Compare(s.blur, t.blur) })
					open = slices.Insert(open, at, t)
				}
			}
		}
	}
	for _, p := range x.(*cloud).pieces {
		try(v.restrict(p, v.test(a.Guard)))
	}
	for splits := 0; len(open) > 0 && splits < 2*v.Pieces() && v.ctx.Err() == nil; splits++ {
		worst := open[len(open)-1]
		if count := len(done) + len(open); count >= v.Pieces() && (worst.blur < badBlur || v.config.Effort == 0 || v.config.Kept > 3) {
			break
		}
		halves, ok := v.halves(worst.from, v.prepared(worst.from, true))
		if open = open[:len(open)-1]; !ok {
			done = append(done, worst)
		}
		try(halves)
	}
	result := &cloud{plant: v}
	for _, t := range append(done, open...) {
		if q := v.arrive(t); q != nil {
			result.pieces = append(result.pieces, q)
		}
	}
	return result
}

// prepared returns a zonotope for p that makes use of its box and its polytope.
func (v *vectorPlant) prepared(p *piece, curved bool) zono.Zonotope {
	z, kept := p.synced(), v.config.Kept
	// The other coordinates are chosen afresh, even if a split has given them symbols.
	for i := kept; i < len(z); i++ {
		z[i] = zono.Loose(floatSide(p.box[i]))
	}
	waste := 1.0
	for i, side := range floatBox(p.box[:kept]) {
		if x := z[i].Range(); !isLoose(z[i]) && side.Hi-side.Lo < 0.95*(x.Hi-x.Lo) {
			z = z.Contract(zono.Points(axis(i, 1)), side.Hi, v.basis.Symbols).Contract(zono.Points(axis(i, -1)), -side.Lo, v.basis.Symbols)
			if x = z[i].Range(); x.Hi-x.Lo > 1e-9*x.Mag() {
				waste = max(waste, (x.Hi-x.Lo)/(side.Hi-side.Lo))
			}
		}
	}
	for _, h := range p.cuts {
		if len(h.A) <= kept {
			z = z.Contract(zono.Points(h.A), h.B, v.basis.Symbols)
		}
	}
	// A curved map is bounded over the whole zonotope, so one that sticks far out must go.
	if waste > 4 || waste > 1.5 && curved && p.hull != nil {
		copy(z, v.join([]*piece{{box: p.box, z: z, hull: p.hull}}).z[:kept])
	}
	if z = z.Seal(); curved {
		z = z.Promote(v.basis)
	}
	return z
}

// flow returns a mode's flow for a range of durations.
func (v *vectorPlant) flow(mode int, durations num.Span) *flow {
	key, length := flowKey{mode: mode}, (*model.Expr)(nil)
	switch period := v.problem.Period; {
	case durations.IsPoint():
		key.duration, length = durations.Lo.String(), model.Number(durations.Lo)
	case period.Lo == period.Hi && durations == v.free[v.duration()]:
		key.duration, length = "period", period.Lo
	}
	if v.flows[key] == nil {
		v.flows[key] = v.newFlow(v.ctx, v.problem.Modes[mode], length)
	}
	return v.flows[key]
}

// transitions returns the ways on from a piece that has met the guard. A step
// that may be cut short is sliced in time, finely where it may meet the target.
func (v *vectorPlant) transitions(p *piece, a *Action, linearise bool) []*transition {
	step := func(p *piece, shortest num.Num) *transition {
		if p = v.survive(p, a, shortest); p == nil {
			return nil
		}
		t := v.step(p, a, linearise || p.hull != nil)
		if t.to.empty() {
			return nil
		}
		if invariant := v.problem.Modes[a.Mode].Invariant; invariant != nil {
			parts := v.restrict(t.to, v.test(invariant))
			if len(parts) == 0 {
				return nil
			}
			t.to.box = hullBox(parts)
		}
		return t
	}
	if !a.Cut {
		if t := step(p, v.free[v.duration()].Lo); t != nil {
			return []*transition{t}
		}
		return nil
	}
	var found []*transition
	target := v.test(v.config.Target)
	slice := num.Closed(num.Num{}, v.free[v.duration()].Hi)
	queue := []num.Span{slice}
	for budget := 6 << v.config.Effort; len(queue) > 0; queue = queue[1:] {
		t := step(v.timed(p, queue[0]), queue[0].Lo)
		if t == nil || len(v.restrict(t.to, target)) == 0 {
			continue
		}
		if budget--; budget > 0 && v.ctx.Err() == nil && v.judge(target, t.to) != True && !queue[0].IsPoint() {
			mid := num.Mid(queue[0].Lo, queue[0].Hi)
			queue = append(queue, num.Closed(queue[0].Lo, mid), num.Closed(mid, queue[0].Hi))
		} else {
			found = append(found, t)
		}
	}
	return found
}

// step sets the held states and runs the flow.
func (v *vectorPlant) step(p *piece, a *Action, linearise bool) *transition {
	f, w := v.flow(a.Mode, p.box[v.duration()]), v.width
	held := make([]*expression, len(a.Held))
	curved := f.field != nil
	for i, e := range a.Held {
		if e != nil {
			held[i] = v.expression(e)
			curved = curved || held[i].linear == nil
		}
	}
	start := v.prepared(p, curved)
	box, m := slices.Clone(p.box), &motion{z: slices.Clone(start), effort: v.config.Effort, maxSteps: maxBoundSteps, minStep: 0x1p-24}
	gradients := make([][]interval.Float, len(held))
	for i, x := range held {
		if gradients[i] = zono.Points(axis(i, 1)); x != nil {
			m.z[i], gradients[i] = x.row(start)
			if box[i] = v.span(x, p.box).Meet(spanOf(m.z[i].Range())); x.linear == nil {
				m.blur += blur(m.z[i], 0)
			}
			if !m.z[i].Bounded() || 2*m.z[i].Poly.R > box[i].Width() {
				m.z[i] = zono.Loose(floatSide(box[i]))
			}
		}
	}
	t := &transition{from: p, to: &piece{box: box}}
	if t.to.empty() {
		return t
	}
	if linearise && curved {
		m.z = append(m.z, start...)
		for i := range w {
			m.slopes = append(m.slopes, append(axis(i, 1), make([]float64, w-1-i)...))
		}
		m.slopes = chainSlopes(gradients, m.slopes)
	}
	t.to.box = v.apply(f, box, m)
	if t.blur = m.blur; f.field != nil && wallsMayHelp(p.box[:v.config.Kept], start, t.blur) {
		for i, side := range f.field.enclose(floatBox(box), v.config.Effort) {
			t.to.box[i] = t.to.box[i].Meet(spanOf(side))
		}
	}
	t.to.z = m.z[:w]
	switch {
	case linearise && curved:
		t.m, t.e = v.secant(f, m)
	case linearise:
		t.m, t.e = v.composed(f, held)
	}
	return t
}

// secant takes the estimated slopes for the linear part of a step, and bounds the rest by the rows that rode along.
func (v *vectorPlant) secant(f *flow, m *motion) (linear [][]interval.Float, rest []interval.Float) {
	if f.field == nil {
		gradients := make([][]interval.Float, len(f.affine))
		for i, row := range f.affine {
			gradients[i] = row.fast
		}
		m.slopes = chainSlopes(gradients, m.slopes)
	}
	for i, slopes := range m.slopes[:v.config.Kept] {
		if slices.ContainsFunc(slopes, func(x float64) bool { return !(math.Abs(x) < 1e100) }) {
			slopes = make([]float64, len(slopes))
		}
		weights := append(make([]interval.Float, v.width), zono.Points(negated(slopes))...)
		weights[i] = interval.Float{Lo: 1, Hi: 1}
		linear, rest = append(linear, zono.Points(slopes)), append(rest, m.z.Combine(tm.Model{}, weights).Range())
	}
	return linear, rest
}

// composed returns the map of a step that is affine throughout.
func (v *vectorPlant) composed(f *flow, held []*expression) (linear [][]interval.Float, rest []interval.Float) {
	for i := range v.config.Kept {
		weights, offset := zono.Points(axis(i, 1)), interval.Float{}
		if i < len(f.affine) {
			weights, offset = f.affine[i].fast, f.affine[i].offset.Float()
		}
		row := make([]interval.Float, v.width)
		for k, weight := range weights {
			if k >= len(held) || held[k] == nil {
				row[k] = row[k].Add(weight)
				continue
			}
			offset = offset.Add(weight.Mul(held[k].linear.offset.Float()))
			for j, c := range held[k].linear.fast {
				row[j] = row[j].Add(weight.Mul(c))
			}
		}
		linear, rest = append(linear, row), append(rest, offset)
	}
	return linear, rest
}

// pull returns c and d with a·to within c·from + d.
func (t *transition) pull(a []float64) (c []interval.Float, d interval.Float) {
	c = make([]interval.Float, len(t.from.box))
	for i, x := range a {
		if weight := (interval.Float{Lo: x, Hi: x}); x != 0 {
			d = d.Add(weight.Mul(t.e[i]))
			for j, slope := range t.m[i] {
				if slope != (interval.Float{}) {
					c[j] = c[j].Add(weight.Mul(slope))
				}
			}
		}
	}
	return c, d
}

// arrive returns the piece at the end of a transition, with the polytope carried along, or nil if it proves empty.
func (v *vectorPlant) arrive(t *transition) *piece {
	kept := v.config.Kept
	q := &piece{box: slices.Concat(t.to.box[:kept], v.free[kept:])}
	q.z = t.to.z[:kept].Seal().Reduce(24 + 6*kept + 8*v.config.Effort + 100/kept)
	for _, side := range v.free[kept:] {
		q.z = append(q.z, zono.Loose(floatSide(side)))
	}
	if t.from.hull == nil || kept > maxHullStates {
		return q
	}
	program, useful := lp.New(t.from.hull, floatBox(t.from.box)), false
	bound := func(a []float64) float64 {
		c, d := t.pull(a)
		own, other := q.z.Combine(tm.Model{}, zono.Points(a)).Range(), program.Max(c)
		if math.IsInf(other, -1) {
			return other
		}
		other = interval.Float{Lo: math.Inf(-1), Hi: other}.Add(d).Hi
		useful = useful || !(own.Hi-other <= 0.002*(own.Hi-own.Lo)) || math.IsInf(own.Hi, 1)
		return min(own.Hi, other)
	}
	for i := range kept {
		q.box[i] = q.box[i].Meet(spanOf(interval.Float{Lo: -bound(axis(i, -1)), Hi: bound(axis(i, 1))}))
	}
	if q.empty() {
		return nil
	}
	directions := v.transported(t)
	if directions == nil {
		directions = v.directions(v.frame([]*piece{q}, q.box))
	}
	if q.hull = outline(directions, bound); !useful {
		q.hull = nil
	}
	return q
}

// transported returns the normals that an invertible step gives the sides of the
// polytope, along which it loses nothing. It returns nil if fresh ones are better.
func (v *vectorPlant) transported(t *transition) [][]float64 {
	kept, hull := v.config.Kept, t.from.hull
	if kept < 2 || len(hull) > len(v.sphere(kept))+8*kept {
		return nil
	}
	// Scaled by the box, so that units do not count as bad conditioning.
	scales, m := make([]float64, kept), mat.NewDense(kept, kept, nil)
	for i := range scales {
		if scales[i] = t.from.box[i].Width(); !(scales[i] > 1e-100 && scales[i] < 1e100) {
			scales[i] = 1
		}
	}
	for i, row := range t.m {
		for j, slope := range row {
			mid, _ := tm.Split(slope)
			if j < kept {
				m.Set(i, j, mid*scales[j]/scales[i])
			} else if !(math.Abs(mid)*t.from.box[j].Width() <= 1e-3*scales[i]) && mid != 0 {
				return nil
			}
		}
	}
	var inverse mat.Dense
	if err := inverse.Inverse(m); err != nil || !(mat.Norm(m, 1)*mat.Norm(&inverse, 1) < 1e4) {
		return nil
	}
	normals := make([][]float64, 0, len(hull)+2*kept)
	for _, h := range hull {
		normals = append(normals, h.A[:min(len(h.A), kept)])
	}
	for i := 0; i < kept && len(hull) < len(v.sphere(kept)); i++ {
		normals = append(normals, axis(i, 1), axis(i, -1))
	}
	for n, a := range normals {
		next, norm := make([]float64, kept), 0.0
		for j := range next {
			for i, x := range a {
				next[j] += x * scales[i] * inverse.At(i, j)
			}
			norm = max(norm, math.Abs(next[j]))
		}
		for j := range next {
			next[j] /= max(norm, 1e-300) * scales[j]
		}
		normals[n] = next
	}
	return normals
}
