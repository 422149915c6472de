package poly_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

var (
	polynomialOps = []model.Op{model.OpMul, model.OpAdd, model.OpSub}
	smoothOps     = []model.Op{model.OpMul, model.OpMul, model.OpAdd, model.OpSub, model.OpExp, model.OpSin, model.OpCos, model.OpTanh}
)

// totalTerm is defined everywhere, unlike what drawTerm returns.
func totalTerm(r *rand.Rand, ops []model.Op, depth int) *model.Expr {
	switch op := ops[r.IntN(len(ops))]; {
	case depth == 0 && r.IntN(4) == 0:
		return model.Number(grid[r.IntN(len(grid))])
	case depth == 0:
		return names[r.IntN(2)]
	case slices.Contains(polynomialOps, op):
		return model.Apply(op, totalTerm(r, ops, depth-1), totalTerm(r, ops, r.IntN(depth)))
	default:
		return model.Apply(op, totalTerm(r, ops, depth-1))
	}
}

func TestDerivativeAgreesWithDifferenceQuotients(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		e := totalTerm(r, smoothOps, 3)
		rates := []*model.Expr{totalTerm(r, smoothOps, 1), totalTerm(r, smoothOps, 1)}
		change, ok := poly.Of(e).Derivative(func(leaf *model.Expr) poly.Poly { return poly.Of(rates[leaf.Index]) })
		if !ok {
			t.Fatalf("%v has no derivative", e)
		}
		const h = 1e-6
		x, y := r.Float64()-0.5, r.Float64()-0.5
		dx, dy := h*estimate(rates[0], x, y), h*estimate(rates[1], x, y)
		want := (estimate(e, x+dx, y+dy) - estimate(e, x-dx, y-dy)) / (2 * h)
		if got := estimate(change.Expr(), x, y); !(math.Abs(got-want) <= 1e-6*(1+math.Abs(want))) {
			t.Fatalf("with the rates %v, %v changes by %v, which is %v and not %v", rates, e, change.Expr(), got, want)
		}
	}
}

func TestOnlyAnAtomThatStaysNeedNotBeSmooth(t *testing.T) {
	onlyX := func(leaf *model.Expr) poly.Poly { return poly.Const(num.Int(int64(1 - leaf.Index))) }
	for text, want := range map[string]bool{
		"abs(x)": false, "sqrt(x)": false, "y/x": false, "log(x + y)": false, "tan(x)": false, "max(y, x)": false,
		"x^1.5": false, "sin(abs(x))": false,
		"x*abs(y)": true, "x*sqrt(y)": true, "sin(x + log(y))": true,
	} {
		if _, got := poly.Of(parse(t, text)).Derivative(onlyX); got != want {
			t.Errorf("%s: smooth is %v", text, got)
		}
	}
}

func TestDividesFindsMultiplesAndNothingElse(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		// The divisor is 0 at a point, so every multiple is too.
		at := point{grid[r.IntN(len(grid))].Rat(), grid[r.IntN(len(grid))].Rat()}
		e := totalTerm(r, polynomialOps, 3)
		p := poly.Of(e).Sub(poly.Const(num.Rat(at.value(e))))
		multiple, ok := p.Mul(poly.Of(totalTerm(r, polynomialOps, 2)))
		if len(p) == 0 || !ok {
			continue
		}
		if !p.Divides(multiple) {
			t.Fatalf("%v does not divide %v", p.Expr(), multiple.Expr())
		}
		if other := multiple.Add(poly.Of(totalTerm(r, polynomialOps, 2))); at.value(other.Expr()).Sign() != 0 && p.Divides(other) {
			t.Fatalf("%v divides %v", p.Expr(), other.Expr())
		}
	}
}
