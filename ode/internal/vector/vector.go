// Package vector is the plant with several states. Its sets are unions of pieces, and a piece
// is the reduced product of a box, a polynomial zonotope and a template polytope.
//
// Where is in formula.go and cut.go, Image in image.go and arrive.go, Preimage in preimage.go, and Coarsen in join.go.
package vector

import (
	"context"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
)

// What operations cost, in the units of Work.
const (
	testCost = 6_000
	sideCost = 1_000        // a bound on one piece in one direction
	pullCost = 4 * sideCost // a half-space that is pulled back through a step
	rowCost  = 1_500        // for each pair of coordinates, in a step or in one Taylor step of it

	tiny, huge    = 1e-100, 1e100 // sizes beyond these are of no use as scales
	leastDivisor  = 1e-300        // stands in for a divisor of 0
	roundingShare = 1e-12         // of a value: a smaller difference may be rounding alone
	fewSymbols    = 4             // Taylor models with fewer get one more, for an input or the duration
	maxSymbols    = 14            // of the Taylor models
)

// Plant is a plant with several states, or one that more than its mode drives.
type Plant struct {
	*flow.Layout
	ctx    context.Context
	config plant.Config
	basis  *tm.Basis
	work   int
	free   []num.Span // each coordinate's whole range

	regions map[*model.Expr]*model.Expr // of the problem's own formulas
	tests   map[*model.Expr]*test
	flows   map[flow.Key]*flow.Flow
	spheres map[int][][]float64
	steps   map[stepKey][]*transition
}

// New returns the plant of a lowered problem.
func New(ctx context.Context, p *model.Problem, config plant.Config) *Plant {
	problem := *p
	problem.Vars = nil // they are with Z3
	v := &Plant{
		Layout: flow.NewLayout(&problem, num.Double), ctx: ctx, config: config, regions: map[*model.Expr]*model.Expr{},
		tests: map[*model.Expr]*test{}, flows: map[flow.Key]*flow.Flow{},
		spheres: map[int][][]float64{}, steps: map[stepKey][]*transition{},
	}
	v.free = slices.Repeat([]num.Span{num.Line()}, len(p.States))
	for _, input := range p.Inputs {
		v.free = append(v.free, v.rangeSpan(input.Domain))
	}
	v.free = append(v.free, v.rangeSpan(p.Period))
	symbols := config.Kept
	if symbols < fewSymbols && (config.Target != nil || len(p.Inputs) > 0 || p.Period.Lo != p.Period.Hi) {
		symbols++
	}
	v.basis = tm.NewBasis(min(symbols, maxSymbols))
	return v
}

func (v *Plant) rangeSpan(r model.Range) num.Span {
	x := v.Env.Range(r)
	return num.Span{Lo: x.Lo, Hi: x.Hi, LoOpen: r.LoOpen || x.Lo.IsInf(), HiOpen: r.HiOpen || x.Hi.IsInf()}
}

// Pieces returns the number of pieces that suits a set at the plant's effort.
func (v *Plant) Pieces() int { return effort.VectorPieces.At(v.config.Effort) }

// Work estimates what has been done so far, in the units of a closed loop's plant.
func (v *Plant) Work() int { return v.work }

// Space returns the set of all states.
func (v *Plant) Space() plant.Set {
	p := &piece{box: v.free}
	for _, side := range v.free {
		p.z = append(p.z, zono.Loose(flow.FloatSide(side)))
	}
	return &union{v, []*piece{p}}
}

// Where returns the states in x at which a formula holds for some input.
func (v *Plant) Where(x plant.Set, f *model.Expr) plant.Set {
	if f.Op == model.OpTrue {
		return x
	}
	result := &union{plant: v}
	for _, p := range x.(*union).pieces {
		for _, part := range v.restrict(p, v.test(f)) {
			result.pieces = append(result.pieces, v.project(part))
		}
	}
	return result
}

// project forgets what a piece says about the coordinates that do not carry over.
func (v *Plant) project(p *piece) *piece {
	kept := v.config.Kept
	ofOthers := func(h lp.Half) bool { return len(h.A) > kept }
	if slices.Equal(p.box[kept:], v.free[kept:]) && !slices.ContainsFunc(p.cuts, ofOthers) && !slices.ContainsFunc(p.hull, ofOthers) {
		return p
	}
	q := &piece{box: slices.Concat(p.box[:kept], v.free[kept:]), z: p.z}
	q.cuts = slices.DeleteFunc(slices.Clone(p.cuts), ofOthers)
	q.hull = slices.DeleteFunc(slices.Clone(p.hull), ofOthers)
	if len(q.hull) == 0 {
		q.hull = nil
	}
	return q
}
