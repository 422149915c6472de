package vector

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	splitsPerPiece           = 2       // in one image, for each piece that a set may have
	badOverestimate          = 0.03    // a piece with more is split even if there is no room,
	fewStates                = 3       // in up to so many dimensions
	contractBelow            = 0.95    // a row is contracted to a side of the box that is narrower than this share of it
	leastWidth               = 1e-9    // of a row's size: a width below this counts as rounding
	maxWaste, maxCurvedWaste = 4, 1.5  // a zonotope so many times as wide as its box is replaced; before a curved map, sooner
	shortestStep             = 0x1p-24 // of a period; a flow that keeps needing shorter ones is given up
)

// transition is one way through a step.
type transition struct {
	from *piece // it has met the guard
	to   *piece // without a polytope
	// Each state that carries over is in m·x + e, for x in from. Both are nil if nobody needs them.
	m            [][]interval.Float
	e            []interval.Float
	overestimate float64
}

func byOverestimate(s, t *transition) int { return cmp.Compare(s.overestimate, t.overestimate) }

// Image splits the pieces that the step overestimates most, while there is room for more.
// A bad overestimate may exceed the room, because in few dimensions, merging afterwards costs less than keeping it.
func (v *Plant) Image(x plant.Set, a *plant.Action) plant.Set {
	var done, open []*transition // open ones may be split, and are in the order of their overestimate
	tolerance := effort.SplitTolerance.Real(v.config.Effort)
	try := func(pieces []*piece) {
		for _, p := range pieces {
			for _, t := range v.transitions(p, a, false) {
				if t.overestimate <= tolerance || a.Cut {
					done = append(done, t)
				} else {
					at, _ := slices.BinarySearchFunc(open, t, byOverestimate)
					open = slices.Insert(open, at, t)
				}
			}
		}
	}
	for _, p := range x.(*union).pieces {
		try(v.restrict(p, v.test(a.Guard)))
	}
	for splits := 0; len(open) > 0 && splits < splitsPerPiece*v.Pieces() && v.ctx.Err() == nil; splits++ {
		worst := open[len(open)-1]
		mustFit := worst.overestimate < badOverestimate || v.config.Effort == 0 || v.config.Kept > fewStates
		if mustFit && len(done)+len(open) >= v.Pieces() {
			break
		}
		halves, ok := v.halves(worst.from, v.prepared(worst.from, true))
		open = open[:len(open)-1]
		if !ok {
			done = append(done, worst)
		}
		try(halves)
	}
	result := &union{plant: v}
	for _, t := range append(done, open...) {
		if q := v.arrive(t); q != nil {
			result.pieces = append(result.pieces, q)
		}
	}
	return result
}

// prepared returns a zonotope for p that makes use of its box and its polytope.
func (v *Plant) prepared(p *piece, curved bool) zono.Zonotope {
	z, kept := p.synced(), v.config.Kept
	// The other coordinates are chosen afresh, even if a split has given them symbols.
	for i := kept; i < len(z); i++ {
		z[i] = zono.Loose(flow.FloatSide(p.box[i]))
	}
	waste := 1.0
	for i, side := range flow.FloatBox(p.box[:kept]) {
		if x := z[i].Range(); !isLoose(z[i]) && side.Hi-side.Lo < contractBelow*(x.Hi-x.Lo) {
			z = z.Contract(zono.Points(axis(i, 1)), side.Hi, v.basis.Symbols).Contract(zono.Points(axis(i, -1)), -side.Lo, v.basis.Symbols)
			x = z[i].Range()
			if x.Hi-x.Lo > leastWidth*x.Mag() {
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
	if waste > maxWaste || waste > maxCurvedWaste && curved && p.hull != nil {
		copy(z, v.join([]*piece{{box: p.box, z: z, hull: p.hull}}).z[:kept])
	}
	z = z.Seal()
	if curved {
		z = z.Promote(v.basis)
	}
	return z
}

// flow returns a mode's flow for a range of durations.
func (v *Plant) flow(mode int, durations num.Span) *flow.Flow {
	key, length := flow.Key{Mode: mode}, (*model.Expr)(nil)
	switch period := v.Problem.Period; {
	case durations.IsPoint():
		key.Duration, length = durations.Lo.String(), model.Number(durations.Lo)
	case period.Lo == period.Hi && durations == v.free[v.Duration()]:
		key.Duration, length = "period", period.Lo
	}
	if v.flows[key] == nil {
		v.flows[key] = v.NewFlow(v.ctx, v.Problem.Modes[mode], length)
	}
	return v.flows[key]
}

// transitions returns the ways on from a piece that has met the guard. A step
// that may be cut short is sliced in time, finely where it may meet the target.
func (v *Plant) transitions(p *piece, a *plant.Action, linearise bool) []*transition {
	step := func(p *piece, shortest num.Num) *transition {
		p = v.survive(p, a, shortest)
		if p == nil {
			return nil
		}
		t := v.step(p, a, linearise || p.hull != nil)
		if t.to.empty() {
			return nil
		}
		if invariant := v.Problem.Modes[a.Mode].Invariant; invariant != nil {
			parts := v.restrict(t.to, v.sourceTest(invariant))
			if len(parts) == 0 {
				return nil
			}
			t.to.box = hullBox(parts)
		}
		return t
	}
	if !a.Cut {
		if t := step(p, v.free[v.Duration()].Lo); t != nil {
			return []*transition{t}
		}
		return nil
	}
	var found []*transition
	target := v.sourceTest(v.config.Target)
	slice := num.Closed(num.Num{}, v.free[v.Duration()].Hi)
	queue := []num.Span{slice}
	for budget := effort.TimeSlices.At(v.config.Effort); len(queue) > 0; queue = queue[1:] {
		t := step(v.timed(p, queue[0]), queue[0].Lo)
		if t == nil || len(v.restrict(t.to, target)) == 0 {
			continue
		}
		budget--
		if budget > 0 && v.ctx.Err() == nil && v.judge(target, t.to) != eval.True && !queue[0].IsPoint() {
			mid := num.Mid(queue[0].Lo, queue[0].Hi)
			queue = append(queue, num.Closed(queue[0].Lo, mid), num.Closed(mid, queue[0].Hi))
		} else {
			found = append(found, t)
		}
	}
	return found
}

// step sets the held states and runs the flow.
func (v *Plant) step(p *piece, a *plant.Action, linearise bool) *transition {
	f, w := v.flow(a.Mode, p.box[v.Duration()]), v.Width
	held := make([]*flow.Expression, len(a.Held))
	curved := f.Curved()
	for i, e := range a.Held {
		if e != nil {
			held[i] = v.Expression(e)
			curved = curved || held[i].Linear == nil
		}
	}
	start := v.prepared(p, curved)
	box := slices.Clone(p.box)
	m := &flow.Motion{Z: slices.Clone(start), Effort: v.config.Effort, MaxSteps: flow.MaxBoundSteps, MinStep: shortestStep}
	gradients := v.hold(held, p, start, box, m)
	t := &transition{from: p, to: &piece{box: box}}
	if t.to.empty() {
		return t
	}
	if linearise && curved {
		m.Z = append(m.Z, start...)
		for i := range w {
			m.Slopes = append(m.Slopes, append(axis(i, 1), make([]float64, w-1-i)...))
		}
		m.Slopes = flow.ChainSlopes(gradients, m.Slopes)
	}
	t.to.box = v.Apply(f, box, m)
	v.work += rowCost * w * w * (1 + 4*m.Steps) / 4
	t.overestimate = m.Overestimate
	if f.Curved() && flow.LiftingMayHelp(p.box[:v.config.Kept], start, t.overestimate) {
		for i, side := range f.LiftFaces(flow.FloatBox(box), v.config.Effort) {
			t.to.box[i] = t.to.box[i].Meet(flow.SpanOf(side))
		}
	}
	t.to.z = m.Z[:w]
	switch {
	case linearise && curved:
		t.m, t.e = v.secant(f, m)
	case linearise:
		t.m, t.e = v.composed(f, held)
	}
	return t
}

// hold sets the held states in a box and a motion, from a piece and its zonotope. It returns the gradient of each state's new value.
func (v *Plant) hold(held []*flow.Expression, p *piece, start zono.Zonotope, box []num.Span, m *flow.Motion) [][]interval.Float {
	gradients := make([][]interval.Float, len(held))
	for i, x := range held {
		gradients[i] = zono.Points(axis(i, 1))
		if x == nil {
			continue
		}
		m.Z[i], gradients[i] = x.Row(start)
		box[i] = v.Span(x, p.box).Meet(flow.SpanOf(m.Z[i].Range()))
		if x.Linear == nil {
			m.Overestimate += flow.Overestimate(m.Z[i], 0)
		}
		if !m.Z[i].Bounded() || 2*m.Z[i].Poly.R > box[i].Width() {
			m.Z[i] = zono.Loose(flow.FloatSide(box[i]))
		}
	}
	return gradients
}

// secant takes the estimated slopes for the linear part of a step, and bounds the rest by the rows that rode along.
func (v *Plant) secant(f *flow.Flow, m *flow.Motion) (linear [][]interval.Float, rest []interval.Float) {
	if !f.Curved() {
		gradients := make([][]interval.Float, len(f.Rows))
		for i, row := range f.Rows {
			gradients[i] = row.Fast
		}
		m.Slopes = flow.ChainSlopes(gradients, m.Slopes)
	}
	for i, slopes := range m.Slopes[:v.config.Kept] {
		if slices.ContainsFunc(slopes, func(x float64) bool { return !(math.Abs(x) < huge) }) {
			slopes = make([]float64, len(slopes))
		}
		weights := append(make([]interval.Float, v.Width), zono.Points(negated(slopes))...)
		weights[i] = interval.Float{Lo: 1, Hi: 1}
		linear, rest = append(linear, zono.Points(slopes)), append(rest, m.Z.Combine(tm.Model{}, weights).Range())
	}
	return linear, rest
}

// composed returns the map of a step that is affine throughout.
func (v *Plant) composed(f *flow.Flow, held []*flow.Expression) (linear [][]interval.Float, rest []interval.Float) {
	for i := range v.config.Kept {
		weights, offset := zono.Points(axis(i, 1)), interval.Float{}
		if i < len(f.Rows) {
			weights, offset = f.Rows[i].Fast, f.Rows[i].Offset.Float()
		}
		row := make([]interval.Float, v.Width)
		for k, weight := range weights {
			if k >= len(held) || held[k] == nil {
				row[k] = row[k].Add(weight)
				continue
			}
			offset = offset.Add(weight.Mul(held[k].Linear.Offset.Float()))
			for j, c := range held[k].Linear.Fast {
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
