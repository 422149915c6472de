package ode

import (
	"context"
	"math"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// line is a set of states of a one-dimensional plant.
type line num.Spans

func spans(x Set) num.Spans { return num.Spans(x.(line)) }

func (x line) Empty() bool       { return len(x) == 0 }
func (x line) Pieces() int       { return len(x) }
func (x line) Join(y Set) Set    { return line(num.Spans(x).Join(spans(y))) }
func (x line) Covers(y Set) bool { return num.Spans(x).Covers(spans(y)) }
func (x line) Coarsen(n int) Set { return line(num.Spans(x).Coarsen(n)) }

func (x line) Boxes() [][]num.Span {
	boxes := make([][]num.Span, len(x))
	for i := range x {
		boxes[i] = x[i : i+1 : i+1]
	}
	return boxes
}

func (x line) Extent() (volume float64, centre []float64) {
	for i := range x {
		volume += x[i].Width()
	}
	return volume, []float64{middle(num.Spans(x).Hull())}
}

func (x line) Hash() (h uint64) {
	for i := range x {
		h = x[i].Hash(h)
	}
	return h
}

// middle estimates the centre of a span. For a ray, that is its end.
func middle(s num.Span) float64 {
	switch lo, hi := s.Lo.Near(), s.Hi.Near(); {
	case math.IsInf(lo, 0) && math.IsInf(hi, 0):
		return 0
	case math.IsInf(lo, 0):
		return hi
	case math.IsInf(hi, 0):
		return lo
	default:
		return lo/2 + hi/2
	}
}

// linePlant is a plant with one state. Its solutions cannot cross, so the two ends carry a span.
type linePlant struct {
	ctx     context.Context
	problem *model.Problem
	env     *Env
	regions map[*model.Expr]*region
	flows   [][2]*lineFlow // by mode: forward and reversed
}

func newLinePlant(ctx context.Context, p *model.Problem, prec int) *linePlant {
	return &linePlant{
		ctx: ctx, problem: p, env: &Env{Prec: prec},
		regions: map[*model.Expr]*region{}, flows: make([][2]*lineFlow, len(p.Modes)),
	}
}

func (p *linePlant) Space() Set { return line{num.Line()} }

func (p *linePlant) Where(x Set, f *model.Expr) Set {
	if f.Op == model.OpTrue {
		return x
	}
	return line(p.region(f).meet(spans(x)))
}

func (p *linePlant) Image(x Set, a *Action) Set {
	return line(p.carry(p.region(a.Guard).meet(spans(x)), p.flow(a.Mode, false)))
}

func (p *linePlant) Preimage(x Set, a *Action, within Set, room bool) Set {
	guard := p.region(a.Guard)
	starts := guard.meet(spans(within))
	if room {
		starts = guard.clearOfEdges(starts)
	}
	if len(starts) == 0 {
		return line(nil)
	}
	return line(starts.Meet(p.carry(spans(x), p.flow(a.Mode, true))))
}

func (p *linePlant) flow(mode int, reversed bool) *lineFlow {
	slot := &p.flows[mode][0]
	if reversed {
		slot = &p.flows[mode][1]
	}
	if *slot == nil {
		*slot = newLineFlow(p.ctx, p.problem.Modes[mode].Flow[0], p.problem.Period.Lo, reversed, p.env.Prec)
	}
	return *slot
}

// carry returns where a flow takes a set.
func (p *linePlant) carry(x num.Spans, f *lineFlow) num.Spans {
	x = p.region(f.startDomain).meet(x)
	image := make([]num.Span, len(x))
	for i := range x {
		for _, side := range [...]num.Dir{num.Down, num.Up} {
			end, open := x[i].End(side)
			end, open = f.bound(end, open, side)
			image[i].SetEnd(side, end, open)
		}
	}
	return p.region(f.endDomain).meet(num.Union(image))
}
