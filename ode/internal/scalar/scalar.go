// Package scalar is the plant with one state. Its sets are unions of intervals with open or closed
// rational ends. A monotone flow maps them by their ends, and a nonlinear condition is solved by
// paving (set inversion by bisection), so they are exact up to rounding.
package scalar

import (
	"context"
	"math"

	"sdsynth/internal/effort"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/interval"
)

const gapPower = 4 // among n pieces, a gap below n to minus this power of the set's width is negligible

// intervals is a set of states of a one-dimensional plant.
type intervals num.Spans

func spans(x plant.Set) num.Spans { return num.Spans(x.(intervals)) }

func (x intervals) Empty() bool                { return len(x) == 0 }
func (x intervals) Pieces() int                { return len(x) }
func (x intervals) Weight() int                { return 1 + len(x) }
func (x intervals) Join(y plant.Set) plant.Set { return intervals(num.Spans(x).Join(spans(y))) }
func (x intervals) Covers(y plant.Set) bool    { return num.Spans(x).Covers(spans(y)) }

// Coarsen also fills gaps that are negligible for its n. Contracting flows would keep them for thousands of steps.
func (x intervals) Coarsen(n int) plant.Set {
	set := num.Spans(x)
	if len(set) > 1 && set.Hull().Bounded() {
		set = set.Fill(set.Hull().Width() * math.Pow(float64(n), -gapPower))
	}
	return intervals(set.Coarsen(n))
}

func (x intervals) Boxes() [][]num.Span {
	boxes := make([][]num.Span, len(x))
	for i := range x {
		boxes[i] = x[i : i+1 : i+1]
	}
	return boxes
}

func (x intervals) Extent() (volume float64, centre []float64) {
	for i := range x {
		volume += x[i].Width()
	}
	return volume, []float64{num.Spans(x).Hull().Middle()}
}

func (x intervals) Hash() (h uint64) {
	for i := range x {
		h = x[i].Hash(h)
	}
	return h
}

// Plant is a plant with one state. Its solutions cannot cross, so the two ends carry a span.
type Plant struct {
	ctx     context.Context
	problem *model.Problem
	env     *eval.Env
	config  plant.Config
	regions map[*model.Expr]*region
	flows   [][2]*cachedFlow // by mode: forward and reversed
}

// cachedFlow is a flow with the last question that was put to it.
type cachedFlow struct {
	*flow.Scalar
	lastSet, lastImage num.Spans
}

// New returns the plant of a problem that has one state.
func New(ctx context.Context, p *model.Problem, config plant.Config) *Plant {
	return &Plant{
		ctx: ctx, problem: p, env: &eval.Env{Prec: config.Prec}, config: config,
		regions: map[*model.Expr]*region{}, flows: make([][2]*cachedFlow, len(p.Modes)),
	}
}

// Pieces returns the number of pieces that suits a set at the plant's effort.
func (p *Plant) Pieces() int { return effort.ScalarPieces.At(p.config.Effort) }

// Space returns the set of all states.
func (p *Plant) Space() plant.Set { return intervals{num.Line()} }

// Where returns the states in x at which a formula holds for some input.
func (p *Plant) Where(x plant.Set, f *model.Expr) plant.Set {
	if part := p.within(f, spans(x)); len(part) != x.Pieces() || len(part) > 0 && &part[0] != &spans(x)[0] {
		return intervals(part)
	}
	return x
}

func (p *Plant) within(f *model.Expr, x num.Spans) num.Spans {
	if f.Op == model.OpTrue {
		return x
	}
	return p.region(f).meet(x)
}

// Image returns the states that an action leads to from x.
func (p *Plant) Image(x plant.Set, a *plant.Action) plant.Set {
	return intervals(p.carry(p.within(a.Guard, spans(x)), p.flow(a.Mode, false)))
}

// Preimage returns the states in within from which an action leads into x.
func (p *Plant) Preimage(x plant.Set, a *plant.Action, within plant.Set, room bool) plant.Set {
	starts := p.within(a.Guard, spans(within).Meet(p.carry(spans(x), p.flow(a.Mode, true))))
	if room && len(starts) > 0 {
		starts = p.region(a.Guard).clearOfEdges(starts)
	}
	return intervals(starts)
}

func (p *Plant) flow(mode int, reversed bool) *cachedFlow {
	slot := &p.flows[mode][0]
	if reversed {
		slot = &p.flows[mode][1]
	}
	if *slot == nil {
		*slot = &cachedFlow{Scalar: flow.NewScalar(p.ctx, p.problem.Modes[mode].Flow[0], p.problem.Period.Lo, reversed, p.env.Prec)}
	}
	return *slot
}

// Follow encloses the solutions of a mode from x, and tells what it has proved of them.
func (p *Plant) Follow(mode int, x interval.Real, maxSteps int) (interval.Real, flow.Existence) {
	return p.flow(mode, false).Follow(x, maxSteps)
}

// Curved reports that a mode has no closed form.
func (p *Plant) Curved(mode int) bool { return p.flow(mode, false).Curved() }

// Ends reports that no solution of a mode from x lasts the period.
func (p *Plant) Ends(mode int, x interval.Real) bool {
	return len(p.carry(num.Spans{num.Closed(x.Lo, x.Hi)}, p.flow(mode, false))) == 0
}

// carry returns where a flow takes a set.
func (p *Plant) carry(x num.Spans, f *cachedFlow) num.Spans {
	// Sensors often leave a set whole, and then several moves ask the same question.
	if len(x) == 0 {
		return nil
	}
	if len(x) == len(f.lastSet) && &x[0] == &f.lastSet[0] {
		return f.lastImage
	}
	f.lastSet, x = x, p.within(f.StartDomain, x)
	image := make([]num.Span, len(x))
	for i := range x {
		for _, side := range [...]num.Dir{num.Down, num.Up} {
			end, open := x[i].End(side)
			end, open = f.Bound(end, open, side)
			image[i].SetEnd(side, end, open)
		}
	}
	f.lastImage = p.within(f.EndDomain, num.Union(image))
	return f.lastImage
}
