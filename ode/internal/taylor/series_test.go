package taylor_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

func TestCoefficientsMatchKnownSeries(t *testing.T) {
	// With y' = 1 from 0, y is the time, but the tape does not know that its series ends.
	for rate, series := range map[string]string{
		"-y":            "0 -1 0 0 0 0",
		"(1+y)*(2-y)":   "2 1 -1 0 0 0",
		"(1+y)^5":       "1 5 10 10 5 1",
		"(1-y)^-2":      "1 2 3 4 5 6",
		"1/(1-y-y^2)":   "1 1 2 3 5 8",
		"(1+y)^1.5":     "1 3/2 3/8 -1/16 3/128 -3/256",
		"sqrt(1+y)":     "1 1/2 -1/8 1/16 -5/128 7/256",
		"exp(y)":        "1 1 1/2 1/6 1/24 1/120",
		"exp(y^2)":      "1 0 1 0 1/2 0",
		"log(1+y)":      "0 1 -1/2 1/3 -1/4 1/5",
		"sin(y)":        "0 1 0 -1/6 0 1/120",
		"cos(y)":        "1 0 -1/2 0 1/24 0",
		"tan(y)":        "0 1 0 1/3 0 2/15",
		"atan(y)":       "0 1 0 -1/3 0 1/5",
		"tanh(y)":       "0 1 0 -1/3 0 2/15",
		"abs(y-1)":      "1 -1 0 0 0 0",
		"abs(y+1)":      "1 1 0 0 0 0",
		"min(1+y, y^2)": "0 0 1 0 0 0",
		"max(1+y, y^2)": "1 1 0 0 0 0",
		"1 + x^2":       "1 0 1 0 2/3 0",
	} {
		for _, rate := range []string{rate, strings.ReplaceAll(rate, "y", "t")} {
			coefs := strings.Fields(series)
			s := taylor.NewSeries[interval.Float](compile(parse(t, rate, "1")), len(coefs))
			if !s.Expand(make([]interval.Float, unknowns), interval.Float{}) {
				t.Errorf("%s is not smooth", rate)
				continue
			}
			for k, text := range coefs {
				coef, err := num.Parse(text)
				if err != nil {
					t.Fatal(err)
				}
				want := coef.Quo(num.Int(int64(k + 1)))
				if got := s.Coef(0, k+1); !meets(got.Real(), interval.Point(want, 0)) || got.Hi-got.Lo > 1e-13 {
					t.Errorf("x' = %s: coefficient %d is %v, want %v", rate, k+1, got, want)
				}
			}
		}
	}
}

func drawPlace(t *rapid.T) place {
	draw := func() interval.Real { return exact(pick(t, 0.75, 0.375, 1.25, -0.625, 0)) }
	return place{[]interval.Real{draw(), draw(), draw()}, draw()}
}

// residual returns by how much the i-th polynomial misses its equation, a time h after the start.
func residual(s *taylor.Series[interval.Real], order, i int, rate *model.Expr, start, h interval.Real) interval.Float {
	var slope interval.Real
	for k := order; k > 0; k-- {
		slope = slope.Mul(h).Add(s.Coef(i, k).Scale(k, 1))
	}
	end := place{[]interval.Real{s.Sum(0, h), s.Sum(1, h), s.Sum(2, h)}, start.Add(h)}
	return slope.Sub(end.value(rate)).Abs().Float()
}

// Halving a tiny time divides the residual of a polynomial of order n by 2^n.
// One wrong coefficient leaves at most half of that factor.
func TestSeriesSolveRandomODEs(t *testing.T) {
	const order = 6
	const factor = 0.75 * (1 << order)
	smooth := 0
	rapid.Check(t, func(t *rapid.T) {
		for range 2 {
			flow := parse(t, drawTerm(t, 2), drawTerm(t, 1))
			s := taylor.NewSeries[interval.Real](compile(flow), order)
			// A series is used again and again, so nothing may be left from the last time.
			earlier := drawPlace(t)
			s.Expand(earlier.x, earlier.time)
			start := drawPlace(t)
			if !s.Expand(start.x, start.time) {
				continue
			}
			smooth++
			for i, rate := range flow {
				far := residual(s, order, i, rate, start.time, exact(0x1p-80))
				near := residual(s, order, i, rate, start.time, exact(0x1p-81))
				if near.Empty() || !(factor*near.Lo <= far.Hi) {
					t.Fatalf("%v from %v: the series misses equation %d by %v, and then by %v", flow, start, i, far, near)
				}
			}
		}
	})
	if smooth < 50 {
		t.Errorf("only %d ODEs were smooth", smooth)
	}
}

func TestSlopeIsTheDerivative(t *testing.T) {
	h := exact(0x1p-100)
	withoutTime := func(e *model.Expr) *model.Expr {
		if e.Op == model.OpTime {
			return model.Leaf(model.OpState, 0, "x")
		}
		return nil
	}
	rapid.Check(t, func(t *rapid.T) {
		e := parse(t, drawTerm(t, 2), "0")[0].Rewrite(withoutTime)
		s := taylor.NewSeries[interval.Real](compile([]*model.Expr{e}), 1)
		at := drawPlace(t)
		if s.Evaluate(at.x, at.time) != taylor.Smooth {
			t.Skip("there may be no derivative")
		}
		near := place{x: slices.Clone(at.x)}
		near.x[0] = near.x[0].Add(h)
		want := near.value(e).Sub(at.value(e)).Div(h)
		if got := s.Slope(); got.Empty() || got.Sub(want).Float().Mag() > 1e-15*max(1, want.Float().Mag()) {
			t.Fatalf("%v at %v has the slope %v, want %v", e, at, got.Float(), want.Float())
		}
	})
}

func TestRegularityAtTheEdgesOfDomains(t *testing.T) {
	// Each of x, y, p and t is in [0, 1].
	box := slices.Repeat([]interval.Float{{Hi: 1}}, unknowns)
	for want, rates := range map[taylor.Regularity][]string{
		taylor.Partial: {
			"1/x", "1/p", "x^-2", "x^-0.5", "log(x)", "log(p)", "sqrt(x - 1e-400)", "sqrt(p - 0.5)",
			"(x - 0.5)^1.5", "tan(2*x)", "tan(2*p)", "log(x)^0", "0*log(x)", "sqrt(-1 - x)", "abs(x) + 1/t",
		},
		taylor.Continuous: {"sqrt(x)", "x^1.5", "abs(x)", "abs(t - 0.5)", "min(x, 1)", "max(p, t)", "sqrt(p*x)"},
		taylor.Smooth:     {"x^3", "1/(x - 2)", "tan(x)", "abs(x - 2)", "min(x, 2)", "x*abs(p - 0.5)", "x + sqrt(p)"},
	} {
		for _, rate := range rates {
			s := taylor.NewSeries[interval.Float](compile(parse(t, rate, "0")), 1)
			if got := s.Evaluate(box, box[0]); got != want {
				t.Errorf("%s has the regularity %v, want %v", rate, got, want)
			}
		}
	}
}

// onKink reports whether a part of e that moves is exactly where it has no series.
func (p place) onKink(e *model.Expr) (found bool) {
	e.Walk(func(part *model.Expr) {
		var lead interval.Real
		switch {
		case part.Op == model.OpAbs, part.Op == model.OpSqrt, part.Op == model.OpPow && part.IsTranscendental():
			lead = p.value(part.Args[0])
		case part.Op == model.OpMin, part.Op == model.OpMax:
			lead = p.value(part.Args[0]).Sub(p.value(part.Args[1]))
		default:
			return
		}
		// A power of 0 can hide whatever moves.
		moves := (part.Uses(model.OpTime) || part.Mentions(model.Leaf(model.OpState, 0, "x"))) && !strings.Contains(part.String(), "^0")
		found = found || moves && lead.IsPoint() && lead.Lo.Sign() == 0
	})
	return found
}

func TestRegularityIsNeverOverstated(t *testing.T) {
	seen := map[taylor.Regularity]int{}
	rapid.Check(t, func(t *rapid.T) {
		for range 6 {
			flow := parse(t, drawTerm(t, 2), "0")
			box := make([]interval.Float, unknowns+1)
			for i := range box {
				box[i].Lo = pick(t, 0, 0.5, -0.5, 1, -1)
				box[i].Hi = box[i].Lo + pick(t, 0.5, 1, 0)
			}
			s := taylor.NewSeries[interval.Float](compile(flow), 1)
			got := s.Evaluate(box[:unknowns], box[unknowns])
			seen[got]++
			for range 6 {
				var values []interval.Real
				for _, side := range box {
					values = append(values, exact(side.Lo+(side.Hi-side.Lo)*pick(t, 0, 1, 0.5)))
				}
				at := place{values[:unknowns], values[unknowns]}
				want := at.value(flow[0])
				if want.Empty() && got != taylor.Partial || got == taylor.Smooth && at.onKink(flow[0]) {
					t.Fatalf("%v on %v has the regularity %v, despite %v", flow[0], box, got, at)
				}
				if !want.Empty() && !meets(s.Output(0).Real(), want) {
					t.Fatalf("%v on %v is %v, which misses %v", flow[0], box, s.Output(0), want.Float())
				}
			}
		}
	})
	if min(seen[taylor.Partial], seen[taylor.Continuous], seen[taylor.Smooth]) < 20 {
		t.Errorf("some regularity is rare: %v", seen)
	}
}
