package poly_test

import (
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// check tries several cases in each of rapid's runs, as one case is cheap and seldom hits an edge.
func check(t *testing.T, property func(t *rapid.T, points []point)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		points := drawPoints(t)
		for range 8 {
			property(t, points)
		}
	})
}

// keepsValue demands that got has want's value wherever want has one.
func keepsValue(t *rapid.T, points []point, got, want *model.Expr) {
	t.Helper()
	for _, p := range points {
		if value := p.value(want); value != nil {
			if other := p.value(got); other == nil || other.Cmp(value) != 0 {
				t.Fatalf("at %v, %v is %v, but %v is %v", p, want, value, got, other)
			}
		}
	}
}

func TestNormalFormKeepsTheValue(t *testing.T) {
	check(t, func(t *rapid.T, points []point) {
		e := drawTerm(t, ringOps, 4)
		keepsValue(t, points, poly.Of(e).Expr(), e)
	})
}

func TestArithmeticKeepsTheValue(t *testing.T) {
	check(t, func(t *rapid.T, points []point) {
		a := drawTerm(t, ringOps, 2)
		b := drawTerm(t, ringOps, 2)
		n := rapid.IntRange(0, 3).Draw(t, "n")
		p := poly.Of(a)
		q := poly.Of(b)
		product, multiplied := p.Mul(q)
		ratio, divided := p.Div(q)
		raised, powered := p.Pow(n)
		if !multiplied || !divided || !powered {
			t.Fatalf("%v and %v count as too large", a, b)
		}
		keepsValue(t, points, p.Add(q).Expr(), model.Apply(model.OpAdd, a, b))
		keepsValue(t, points, p.Sub(q).Expr(), model.Apply(model.OpSub, a, b))
		keepsValue(t, points, product.Expr(), model.Apply(model.OpMul, a, b))
		keepsValue(t, points, ratio.Expr(), model.Apply(model.OpDiv, a, b))
		keepsValue(t, points, raised.Expr(), model.Apply(model.OpPow, a, model.Number(num.Int(int64(n)))))
		// The operands must have come through all that unchanged.
		keepsValue(t, points, p.Expr(), a)
		keepsValue(t, points, q.Expr(), b)
	})
}

func TestPowersPastTheLimitsKeepTheValue(t *testing.T) {
	sum := model.Apply(model.OpAdd, model.Apply(model.OpSub, names[0], names[1]), names[2])
	powers := []*model.Expr{
		model.Apply(model.OpPow, sum, model.Number(num.Int(30))),
		model.Apply(model.OpPow, names[0], model.Number(num.Int(65))),
	}
	for _, e := range powers {
		if poly.Of(e).Single() != e {
			t.Errorf("%v is multiplied out", e)
		}
	}
	e := model.Apply(model.OpMul, model.Apply(model.OpAdd, powers...), sum)
	normal := poly.Of(e).Expr()
	rapid.Check(t, func(t *rapid.T) { keepsValue(t, drawPoints(t)[:1], normal, e) })
}

func TestLinearSplitsOffTheUnknowns(t *testing.T) {
	unknowns := names[:2]
	index := func(leaf *model.Expr) int { return slices.Index(unknowns, leaf) }
	split := 0
	check(t, func(t *rapid.T, points []point) {
		e := drawTerm(t, ringOps, 2)
		coefs, rest, ok := poly.Of(e).Linear(len(unknowns), index)
		if !ok {
			return
		}
		split++
		sum := rest.Expr()
		for i, coef := range coefs {
			sum = model.Apply(model.OpAdd, sum, model.Apply(model.OpMul, coef.Expr(), unknowns[i]))
		}
		keepsValue(t, points, sum, e)
		for _, part := range append(coefs, rest) {
			if part.Expr().Uses(model.OpState) {
				t.Fatalf("the part %v of %v depends on an unknown", part.Expr(), e)
			}
		}
	})
	if split < 100 {
		t.Errorf("only %d expressions were linear", split)
	}
}

func TestRatioFindsMultiplesAndNothingElse(t *testing.T) {
	check(t, func(t *rapid.T, points []point) {
		e := drawTerm(t, ringOps, 2)
		q := poly.Of(e)
		if len(q) == 0 {
			return
		}
		factor := pick(t, grid)
		multiple := model.Apply(model.OpMul, e, model.Number(factor))
		if r, ok := poly.Of(multiple).Ratio(q); !ok || !r.Equal(factor) {
			t.Fatalf("the ratio of %v to %v is %v, %v", multiple, e, r, ok)
		}
		other := model.Apply(model.OpAdd, multiple, drawTerm(t, ringOps, 1))
		if r, ok := poly.Of(other).Ratio(q); ok {
			for _, p := range points {
				a := p.value(other)
				if a != nil && a.Cmp(new(big.Rat).Mul(r.Rat(), p.value(e))) != 0 {
					t.Fatalf("at %v, %v is not %v times %v", p, other, r, e)
				}
			}
		}
	})
}

func TestEqualPolynomialsShareAKey(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := drawTerm(t, ringOps, 2)
		b := drawTerm(t, ringOps, 2)
		c := drawTerm(t, ringOps, 2)
		left := model.Apply(model.OpMul, a, model.Apply(model.OpAdd, b, c))
		right := model.Apply(model.OpAdd, model.Apply(model.OpMul, c, a), model.Apply(model.OpMul, b, a))
		if poly.Of(left).Key() != poly.Of(right).Key() {
			t.Fatalf("%v and %v have different keys", left, right)
		}
	})
}

func TestKeysTellApartNamesOfOneSpelling(t *testing.T) {
	twins := []*model.Expr{
		model.Leaf(model.OpState, 0, "x"),
		model.Leaf(model.OpVar, 0, "x"),
		model.Leaf(model.OpBound, 0, "x"),
		model.Leaf(model.OpBound, 1, "x"),
		model.Leaf(model.OpBound, 257, "x"),
	}
	two := model.Number(num.Int(2))
	var distinct []*model.Expr
	for _, a := range twins {
		distinct = append(distinct, a, model.Apply(model.OpSin, a), model.Apply(model.OpPow, a, two), model.Apply(model.OpMul, two, a))
		for _, b := range twins {
			distinct = append(distinct, model.Apply(model.OpMin, a, model.Apply(model.OpExp, b)))
		}
	}
	for i, a := range distinct {
		for j, b := range distinct[:i] {
			if poly.Identity(a) == poly.Identity(b) || poly.Of(a).Key() == poly.Of(b).Key() {
				t.Errorf("expression %d, %v, is taken for expression %d, %v", i, a, j, b)
			}
		}
	}
}

func TestRegionHoldsWhereTheSourceIsDefinedAndTrue(t *testing.T) {
	check(t, func(t *rapid.T, points []point) {
		f := drawFormula(t, pick(t, []int{0, 1, 2}))
		for _, source := range []*model.Expr{f, model.Not(f)} {
			region := poly.Positive(poly.Region(source))
			if region.Uses(model.OpNot, model.OpNe) {
				t.Fatalf("%v is not positive", region)
			}
			for _, p := range points {
				if want, _ := p.strict(source); p.within(region) != want {
					t.Fatalf("at %v, %v is %v, but not so its region %v", p, source, want, region)
				}
			}
		}
	})
}

func TestKinkHasDefinedSidesOfWhichOneIsTheValue(t *testing.T) {
	kinks := 0
	check(t, func(t *rapid.T, points []point) {
		e := drawTerm(t, kinkOps, 3)
		test, then, otherwise := poly.Kink(e)
		if test == nil {
			return
		}
		kinks++
		for _, p := range points {
			if p.value(e) == nil {
				continue
			}
			holds, defined := p.strict(test)
			if !defined || p.value(then) == nil || p.value(otherwise) == nil {
				t.Fatalf("at %v, %v is defined, but not all of %v, %v and %v", p, e, test, then, otherwise)
			}
			side := otherwise
			if holds {
				side = then
			}
			keepsValue(t, []point{p}, side, e)
		}
	})
	if kinks < 100 {
		t.Errorf("only %d expressions had a kink", kinks)
	}
}

func TestSubstituteStaysDefinedOutsideItsCase(t *testing.T) {
	check(t, func(t *rapid.T, points []point) {
		e := drawTerm(t, kinkOps, 3)
		pin := pick(t, grid)
		filled := poly.Substitute(e, func(part *model.Expr) *model.Expr {
			if part == names[0] {
				return model.Number(pin)
			}
			return nil
		})
		if !e.IsPartial() && !e.Uses(model.OpPow) && filled.Mentions(names[0]) {
			t.Fatalf("%v is left in %v", names[0], filled)
		}
		for _, p := range points {
			if p.value(e) != nil && p.value(filled) == nil {
				t.Fatalf("at %v, %v is defined, but not %v", p, e, filled)
			}
			keepsValue(t, []point{{pin.Rat(), p[1], p[2]}}, filled, e)
		}
	})
}
