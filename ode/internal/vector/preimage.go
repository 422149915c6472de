package vector

import (
	"cmp"
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// Backward, a set is the forward pieces cut by half-spaces: those of the goal and
// the guards, pulled back through the steps between. That is exact for affine
// steps, and for the others as good as their linear bounds.

const (
	maxWays        = 8       // from one piece into the goals; with more, all of it is kept
	maxRemembered  = 1 << 12 // steps,
	entriesPerStep = 100     // of which a large one counts once more for so many entries of its matrix
	maxEliminated  = 64      // cuts that are kept after a coordinate has been eliminated
)

type stepKey struct {
	piece  *piece
	action *plant.Action
}

// target is the pieces that share their cuts.
type target struct {
	cuts   []lp.Half
	pieces []*piece
}

func targets(pieces []*piece) []target {
	var list []target
	for _, p := range pieces {
		i := slices.IndexFunc(list, func(t target) bool {
			return slices.EqualFunc(t.cuts, p.cuts, func(a, b lp.Half) bool {
				return slices.Equal(a.A, b.A) && math.Abs(a.B-b.B) <= roundingShare*math.Abs(a.B)
			})
		})
		if i < 0 {
			i, list = len(list), append(list, target{cuts: slices.Clone(p.cuts)})
		}
		for k, h := range p.cuts {
			list[i].cuts[k].B = max(list[i].cuts[k].B, h.B)
		}
		list[i].pieces = append(list[i].pieces, p)
	}
	return list
}

// Preimage returns the states in within from which an action leads into x.
func (v *Plant) Preimage(x plant.Set, a *plant.Action, within plant.Set, _ bool) plant.Set {
	result, sources := &union{plant: v}, within.(*union).pieces
	goals, implied := targets(x.(*union).pieces), v.implication(sources)
	for _, source := range sources {
		if v.ctx.Err() != nil {
			return within
		}
		var ways []*piece
		for _, t := range v.stepsFrom(source, a) {
			for _, goal := range goals {
				if len(ways) > maxWays {
					break
				}
				if p := v.pullBack(source, t, goal, implied); p != nil {
					ways = append(ways, p)
				}
			}
		}
		if len(ways) > maxWays {
			ways = []*piece{{box: source.box, z: source.z, hull: source.hull}}
		}
		result.pieces = append(result.pieces, ways...)
	}
	return result
}

func (v *Plant) stepsFrom(source *piece, a *plant.Action) []*transition {
	key := stepKey{source, a}
	steps, known := v.steps[key]
	if !known {
		uncut := *source
		uncut.cuts = nil
		for _, p := range v.restrict(&uncut, v.test(a.Guard)) {
			steps = append(steps, v.transitions(p, a, true)...)
		}
		if len(v.steps) > maxRemembered/(1+v.Width*v.Width/entriesPerStep) {
			clear(v.steps)
		}
		v.steps[key] = steps
	}
	return steps
}

// implication returns the test whether a cut holds on all of some pieces.
func (v *Plant) implication(pieces []*piece) func(lp.Half) bool {
	var bound func([]float64) float64
	known := map[uint64]lp.Half{}
	return func(h lp.Half) bool {
		var key uint64
		for _, x := range h.A {
			key = num.Mix(key, math.Float64bits(x))
		}
		most, ok := known[key]
		if !ok || !slices.Equal(most.A, h.A) {
			if bound == nil {
				bound = v.maxOver(pieces)
			}
			most = lp.Half{A: h.A, B: bound(h.A)}
			known[key] = most
		}
		return most.B <= h.B
	}
}

// pullBack returns the part of source from which a transition leads into a target, or nil.
func (v *Plant) pullBack(source *piece, t *transition, goal target, implied func(lp.Half) bool) *piece {
	kept := v.config.Kept
	if !slices.ContainsFunc(goal.pieces, func(p *piece) bool {
		return slices.EqualFunc(p.box[:kept], t.to.box[:kept], func(a, b num.Span) bool { return !a.Meet(b).Empty() })
	}) {
		return nil
	}
	v.work += pullCost * (len(goal.cuts) + len(t.from.hull))
	sides, cuts := flow.FloatBox(t.from.box), slices.Clone(t.from.cuts)
	for _, cut := range goal.cuts {
		if t.to.z.Combine(tm.Model{}, zono.Points(cut.A)).Range().Lo > cut.B {
			return nil
		}
		c, d := t.pull(cut.A)
		if h, ok := half(c, interval.Float{Lo: cut.B, Hi: cut.B}.Sub(d).Hi, sides); ok {
			cuts = append(cuts, h)
		}
	}
	if lp.New(slices.Concat(t.from.hull, cuts), sides).Empty() {
		return nil
	}
	for i := v.Width - 1; i >= kept; i-- {
		cuts = v.fewer(eliminate(cuts, i, sides), sides, maxEliminated)
	}
	p := &piece{box: slices.Concat(t.from.box[:kept], v.free[kept:]), z: source.z, hull: source.hull}
	p.cuts = v.fewer(slices.DeleteFunc(cuts, implied), sides, (kept+2)*effort.BackwardCuts.At(v.config.Effort))
	if len(p.cuts) == 0 {
		return p
	}
	for _, h := range p.cuts {
		if source.z.Combine(tm.Model{}, zono.Points(h.A)).Range().Lo > h.B {
			return nil
		}
	}
	p.hull = slices.Concat(v.outlineOf(source), p.cuts)
	if !v.settle(p) {
		return nil
	}
	return p
}

// eliminate removes the last coordinate from some half-spaces, by Fourier and Motzkin's method.
func eliminate(cuts []lp.Half, i int, box []interval.Float) []lp.Half {
	var out, above, below []lp.Half
	for _, h := range cuts {
		switch {
		case len(h.A) <= i:
			out = append(out, h)
		case h.A[i] > 0:
			above = append(above, h)
		default:
			below = append(below, h)
		}
	}
	// A pair is scaled by each other's coefficient, so the coordinate cancels exactly.
	add := func(g, h lp.Half) {
		if math.IsInf(g.B, 0) || math.IsInf(h.B, 0) {
			return
		}
		weights, c := zono.Points([]float64{-h.A[i], g.A[i]}), make([]interval.Float, i)
		for j := range c {
			ends := zono.Points([]float64{g.A[j], h.A[j]})
			c[j] = weights[0].Mul(ends[0]).Add(weights[1].Mul(ends[1]))
		}
		ends := zono.Points([]float64{g.B, h.B})
		if sum, ok := half(c, weights[0].Mul(ends[0]).Add(weights[1].Mul(ends[1])).Hi, box); ok && len(sum.A) > 0 {
			out = append(out, normalised(sum))
		}
	}
	for _, g := range above {
		for _, h := range below {
			add(g, h)
		}
		add(g, lp.Half{A: axis(i, -1), B: -box[i].Lo})
	}
	for _, h := range below {
		add(lp.Half{A: axis(i, 1), B: box[i].Hi}, h)
	}
	return out
}

// normalised scales a half-space by a power of two, if that is exact.
func normalised(h lp.Half) lp.Half {
	_, exp := math.Frexp(max(slices.Max(h.A), -slices.Min(h.A)))
	all := append(slices.Clone(h.A), h.B)
	for i, x := range all {
		all[i] = math.Ldexp(x, -exp)
		if math.Ldexp(all[i], exp) != x {
			return h
		}
	}
	return lp.Half{A: all[:len(h.A)], B: all[len(h.A)]}
}

// fewer returns at most limit of the cuts. It drops first those that the others imply, then those that cut least.
func (v *Plant) fewer(cuts []lp.Half, box []interval.Float, limit int) []lp.Half {
	if len(cuts) <= limit {
		return cuts
	}
	depth := func(h lp.Half, others []lp.Half) float64 {
		whole, c := lp.New(nil, box), zono.Points(h.A)
		return (lp.New(others, box).Max(c) - h.B) / (whole.Max(c) + whole.Max(zono.Points(negated(h.A))))
	}
	type scored struct {
		lp.Half
		depth float64
	}
	// Going from the deepest cut, most are implied by the few that are kept so far.
	list := make([]scored, len(cuts))
	for i, h := range cuts {
		list[i] = scored{h, depth(h, nil)}
	}
	slices.SortStableFunc(list, func(a, b scored) int { return cmp.Compare(b.depth, a.depth) })
	var chosen []lp.Half
	for _, h := range list {
		if v.ctx.Err() == nil && !(depth(h.Half, chosen) <= roundingShare) {
			chosen = append(chosen, h.Half)
		}
		if len(chosen) > limit {
			depths := make([]float64, len(chosen))
			for i, g := range chosen {
				depths[i] = depth(g, slices.Delete(slices.Clone(chosen), i, i+1))
			}
			least := max(0, slices.Index(depths, slices.Min(depths)))
			chosen = slices.Delete(chosen, least, least+1)
		}
	}
	return chosen
}
