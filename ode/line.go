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
func (x line) Weight() int       { return 1 + len(x) }
func (x line) Join(y Set) Set    { return line(num.Spans(x).Join(spans(y))) }
func (x line) Covers(y Set) bool { return num.Spans(x).Covers(spans(y)) }

// Coarsen also fills gaps that are negligible for its n. Contracting flows would keep them for thousands of steps.
func (x line) Coarsen(n int) Set {
	set := num.Spans(x)
	if len(set) > 1 && set.Hull().Bounded() {
		set = set.Fill(set.Hull().Width() * math.Pow(float64(n), -4))
	}
	return line(set.Coarsen(n))
}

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
	return volume, []float64{num.Spans(x).Hull().Middle()}
}

func (x line) Hash() (h uint64) {
	for i := range x {
		h = x[i].Hash(h)
	}
	return h
}

// linePlant is a plant with one state. Its solutions cannot cross, so the two ends carry a span.
type linePlant struct {
	ctx     context.Context
	problem *model.Problem
	env     *Env
	config  Config
	regions map[*model.Expr]*region
	flows   [][2]*lineFlow // by mode: forward and reversed
}

func newLinePlant(ctx context.Context, p *model.Problem, config Config) *linePlant {
	return &linePlant{
		ctx: ctx, problem: p, env: &Env{Prec: config.Prec}, config: config,
		regions: map[*model.Expr]*region{}, flows: make([][2]*lineFlow, len(p.Modes)),
	}
}

func (p *linePlant) Pieces() int { return 8 << (2 * p.config.Effort) }

func (p *linePlant) Space() Set { return line{num.Line()} }

func (p *linePlant) Where(x Set, f *model.Expr) Set {
	if part := p.within(f, spans(x)); len(part) != x.Pieces() || len(part) > 0 && &part[0] != &spans(x)[0] {
		return line(part)
	}
	return x
}

func (p *linePlant) within(f *model.Expr, x num.Spans) num.Spans {
	if f.Op == model.OpTrue {
		return x
	}
	return p.region(f).meet(x)
}

func (p *linePlant) Image(x Set, a *Action) Set {
	return line(p.carry(p.within(a.Guard, spans(x)), p.flow(a.Mode, false)))
}

func (p *linePlant) Preimage(x Set, a *Action, within Set, room bool) Set {
	starts := p.within(a.Guard, spans(within).Meet(p.carry(spans(x), p.flow(a.Mode, true))))
	if room && len(starts) > 0 {
		starts = p.region(a.Guard).clearOfEdges(starts)
	}
	return line(starts)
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
	// Sensors often leave a set whole, and then several moves ask the same question.
	if len(x) == 0 {
		return nil
	}
	if len(x) == len(f.lastSet) && &x[0] == &f.lastSet[0] {
		return f.lastImage
	}
	f.lastSet, x = x, p.within(f.startDomain, x)
	image := make([]num.Span, len(x))
	for i := range x {
		for _, side := range [...]num.Dir{num.Down, num.Up} {
			end, open := x[i].End(side)
			end, open = f.bound(end, open, side)
			image[i].SetEnd(side, end, open)
		}
	}
	f.lastImage = p.within(f.endDomain, num.Union(image))
	return f.lastImage
}
