package ode

import (
	"context"
	"slices"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
)

// vectorPlant is a plant with several states, or one that more than its mode drives.
type vectorPlant struct {
	*space
	ctx    context.Context
	config Config
	basis  *tm.Basis
	free   []num.Span // each coordinate's whole range

	regions map[*model.Expr]*model.Expr // of the problem's own formulas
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
		space: newSpace(&plant, num.Double), ctx: ctx, config: config, regions: map[*model.Expr]*model.Expr{},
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
