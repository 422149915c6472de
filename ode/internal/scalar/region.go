package scalar

import (
	"math"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

const (
	maxRegions   = 1 << 16 // that are remembered
	growthShare  = 1.0 / 8 // of its distance from 0, by which the known part of a region grows beyond its width
	knownDigits  = 2       // of the ends of that part
	edgeMargin   = 1e-4    // of an edge's size: states that are closer only just meet a guard
	sizeOfZero   = 0.01    // stands in for the size of an edge at 0
	maxEdgeShare = 1.0 / 8 // of a span, which such a margin takes at most
	spansPerBit  = 100     // that a paving may classify, for each bit of precision
	inputBoxes   = 24      // that a search of the inputs may try for one span
)

// region is the part of the line where a formula may hold. It is worked out
// exactly where the formula is linear, and elsewhere by bisection, as far as it is asked about.
type region struct {
	find     func(within num.Span) (set num.Spans, complete bool)
	known    num.Spans // set is final on this much of the line
	set      num.Spans
	interior num.Spans // set, less a margin at each edge; nil until needed
	local    bool      // too intricate to work out beyond the set at hand
}

func (p *Plant) region(f *model.Expr) *region {
	r := p.regions[f]
	if r == nil {
		if len(p.regions) > maxRegions {
			clear(p.regions)
		}
		find, linear := p.finder(plant.Positive(p.config, f))
		r = &region{find: find}
		if linear {
			r.known = num.Spans{num.Line()}
			r.set, _ = find(num.Line())
		}
		p.regions[f] = r
	}
	return r
}

func (r *region) meet(x num.Spans) num.Spans {
	if !r.local && !r.known.Covers(x) {
		// Growing by the present size keeps the number of extensions small.
		want := r.known.Join(x).Hull()
		pad := num.Float(want.Width() + math.Abs(want.Middle())*growthShare)
		grown := interval.Real{Lo: want.Lo, Hi: want.Hi}.Add(interval.Real{Lo: pad.Neg(), Hi: pad})
		want = num.Closed(grown.Lo, grown.Hi).Shorten(knownDigits)
		set, complete := r.find(want)
		r.known, r.set, r.interior, r.local = num.Spans{want}, set, nil, !complete
	}
	if !r.local {
		return x.Meet(r.set)
	}
	var parts []num.Span
	for _, s := range x {
		set, _ := r.find(s)
		parts = append(parts, set...)
	}
	return num.Union(parts)
}

// clearOfEdges drops the states of x, which is within r, that are very close to r's edges.
func (r *region) clearOfEdges(x num.Spans) num.Spans {
	if r.local {
		return x
	}
	if r.interior == nil {
		for _, s := range r.set {
			inner := s
			for _, side := range []num.Dir{num.Down, num.Up} {
				if end, open := s.End(side); !end.IsInf() && s.Width() > 0 {
					size := math.Abs(end.Near())
					if size == 0 {
						size = sizeOfZero
					}
					margin := min(edgeMargin*size, s.Width()*maxEdgeShare)
					if moved := end.Near() - float64(side)*margin; !math.IsInf(moved, 0) && !math.IsNaN(moved) {
						inner.SetEnd(side, num.Float(moved), open)
					}
				}
			}
			inner = inner.Meet(s)
			if inner.Empty() {
				inner = s
			}
			r.interior = append(r.interior, inner)
		}
	}
	return x.Meet(r.interior)
}

type finder = func(within num.Span) (num.Spans, bool)

// finder compiles a positive formula, and reports whether it is linear.
func (p *Plant) finder(f *model.Expr) (finder, bool) {
	switch {
	case f.Op == model.OpTrue:
		return fixed(num.Line()), true
	case f.Op == model.OpFalse:
		return fixed(), true
	case f.Uses(model.OpInput):
		return p.paver(p.someInput(f)), false
	case f.Op.IsRelation():
		if span, linear := p.solveLinear(f); linear {
			return fixed(span), true
		}
		return p.paver(p.comparison(f)), false
	}
	first, firstLinear := p.finder(f.Args[0])
	second, secondLinear := p.finder(f.Args[1])
	return func(within num.Span) (num.Spans, bool) {
		a, firstComplete := first(within)
		b, secondComplete := second(within)
		if f.Op == model.OpAnd {
			return a.Meet(b), firstComplete && secondComplete
		}
		return a.Join(b), firstComplete && secondComplete
	}, firstLinear && secondLinear
}

func fixed(parts ...num.Span) finder {
	set := num.Union(parts)
	return func(within num.Span) (num.Spans, bool) { return set.Meet(num.Spans{within}), true }
}

// solveLinear solves a comparison of the form a*x + b against 0.
func (p *Plant) solveLinear(f *model.Expr) (num.Span, bool) {
	coefs, rest, linear := poly.Difference(f).Linear(1, flow.StateIndex)
	if !linear {
		return num.Span{}, false
	}
	a, b := eval.Enclose(p.env, coefs[0].Expr()), eval.Enclose(p.env, rest.Expr())
	if len(coefs[0]) == 0 {
		if eval.SignsAccepted(f.Op, b.Lo.Sign(), b.Hi.Sign()) == eval.False {
			return num.Span{LoOpen: true}, true
		}
		return num.Line(), true
	}
	if a.Lo.Sign()*a.Hi.Sign() <= 0 {
		return num.Span{}, false
	}
	op, root := f.Op, b.Div(a).Neg()
	if ratio, rational := rest.Ratio(coefs[0]); rational {
		root = interval.Point(ratio.Neg(), 0)
	}
	if a.Lo.Sign() < 0 {
		op = op.Mirrored()
	}
	if root.Lo.IsInf() || root.Hi.IsInf() {
		return num.Span{}, false
	}
	return poly.Solutions(op, root.Lo).Hull(poly.Solutions(op, root.Hi)), true
}

// paver is set inversion: it bisects until classify decides each part or the parts are as narrow as
// the precision allows. It splits at short decimals, which finds round edges exactly.
func (p *Plant) paver(classify func(num.Span) eval.Truth) finder {
	return func(within num.Span) (num.Spans, bool) {
		budget := spansPerBit * p.env.Prec
		var kept []num.Span
		queue := []num.Span{within}
		for ; len(queue) > 0 && budget > 0 && p.ctx.Err() == nil; queue, budget = queue[1:], budget-1 {
			s := queue[0]
			switch verdict := classify(s); {
			case verdict == eval.False:
			case verdict == eval.True || eval.Narrow(s, p.env.Prec):
				kept = append(kept, s)
			default:
				at := eval.SplitPoint(s)
				queue = append(queue, s.Meet(num.Ray(at, num.Down, true)), num.Closed(at, at), s.Meet(num.Ray(at, num.Up, true)))
			}
		}
		complete := len(queue) == 0
		return num.Union(append(kept, queue...)), complete
	}
}

// comparison classifies spans by one nonlinear comparison. Where its difference is
// strictly monotone, the signs at the ends decide, even if one of them is zero.
func (p *Plant) comparison(f *model.Expr) func(num.Span) eval.Truth {
	difference := model.Apply(model.OpSub, f.Args[0], f.Args[1])
	series := taylor.NewSeries[interval.Float](taylor.Compile([]*model.Expr{difference}, 1, flow.StateIndex, eval.Constants(p.env)), 1)
	env := &eval.Env{Prec: p.env.Prec, States: make([]interval.Real, 1)}
	return func(s num.Span) eval.Truth {
		x := interval.Real{Lo: s.Lo, Hi: s.Hi, Prec: env.Prec}
		env.States[0] = x
		verdict := env.Holds(f)
		if verdict != eval.Unknown || s.IsPoint() ||
			series.Evaluate([]interval.Float{x.Float()}, interval.Float{}) != taylor.Smooth {
			return verdict
		}
		if slope := series.Slope(); slope.Hi < 0 {
			s.Lo, s.Hi, s.LoOpen, s.HiOpen = s.Hi, s.Lo, s.HiOpen, s.LoOpen
		} else if slope.Lo <= 0 {
			return eval.Unknown
		}
		signAt := func(side num.Dir) int {
			end, open := s.End(side)
			if end.IsInf() {
				return int(side)
			}
			env.States[0] = interval.Point(end, env.Prec)
			sign := eval.Enclose(env, difference).End(side).Sign()
			if sign == 0 && open {
				return -int(side)
			}
			return sign
		}
		return eval.SignsAccepted(f.Op, signAt(num.Down), signAt(num.Up))
	}
}

// someInput classifies spans by a formula that some input must satisfy.
func (p *Plant) someInput(f *model.Expr) func(num.Span) eval.Truth {
	env := &eval.Env{Prec: p.env.Prec, States: make([]interval.Real, 1)}
	return func(s num.Span) eval.Truth {
		env.States[0] = interval.Real{Lo: s.Lo, Hi: s.Hi, Prec: env.Prec}
		return eval.SearchRegion(env, p.problem, f, inputBoxes)
	}
}
