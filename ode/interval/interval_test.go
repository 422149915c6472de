package interval

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
)

func holds(x Real, r *big.Rat) bool {
	return (x.Lo.IsInf() && x.Lo.Sign() < 0 || !x.Lo.IsInf() && x.Lo.Rat().Cmp(r) <= 0) &&
		(x.Hi.IsInf() && x.Hi.Sign() > 0 || !x.Hi.IsInf() && x.Hi.Rat().Cmp(r) >= 0)
}

var anyNum = rapid.Custom(func(t *rapid.T) num.Num {
	if rapid.Bool().Draw(t, "float") {
		return num.Float(rapid.Float64().Draw(t, "f"))
	}
	return num.Frac(rapid.Int64().Draw(t, "n"), rapid.Int64Min(1).Draw(t, "d"))
})

func TestArithmeticEnclosesRationals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		prec := rapid.SampledFrom([]int{53, 80}).Draw(t, "prec")
		for range 20 {
			a, b, c, d := anyNum.Draw(t, "a"), anyNum.Draw(t, "b"), anyNum.Draw(t, "c"), anyNum.Draw(t, "d")
			x, y := Point(a, prec).Hull(Point(c, prec)), Point(b, prec).Hull(Point(d, prec))
			check := func(name string, exact *big.Rat, r Real, f Float) {
				if !holds(r, exact) || !holds(f.Real(), exact) {
					t.Fatalf("%s: %v is outside %v or %v", name, exact, r, f)
				}
			}
			check("add", new(big.Rat).Add(a.Rat(), b.Rat()), x.Add(y), x.Float().Add(y.Float()))
			check("sub", new(big.Rat).Sub(a.Rat(), b.Rat()), x.Sub(y), x.Float().Sub(y.Float()))
			check("mul", new(big.Rat).Mul(a.Rat(), b.Rat()), x.Mul(y), x.Float().Mul(y.Float()))
			long := x.Div(Point(num.Int(3), prec)).Mul(y).Add(x)
			want := new(big.Rat).Mul(a.Rat(), b.Rat())
			check("chain", want.Add(want.Quo(want, big.NewRat(3, 1)), a.Rat()), long, long.Float())
			square := new(big.Rat).Mul(a.Rat(), a.Rat())
			check("cube", square.Mul(square, a.Rat()), x.PowInt(3), x.Float().PowInt(3))
			if b.Sign() != 0 {
				check("div", new(big.Rat).Quo(a.Rat(), b.Rat()), x.Div(y), x.Float().Div(y.Float()))
			}
		}
	})
}

func TestOverflowGivesNoNaN(t *testing.T) {
	huge, broken := Float{inf, inf}, Float{math.NaN(), math.NaN()}
	for _, got := range []Float{huge.Sub(huge), broken.Add(Float{1, 2}), broken.Mul(Float{1, 2}), broken.Div(Float{1, 2})} {
		if got != entireFloat {
			t.Errorf("got %v", got)
		}
	}
}

func TestShortRationalsStayExact(t *testing.T) {
	tenth := Point(num.Frac(1, 10), 53)
	sum := Real{}
	for range 8 {
		sum = sum.Add(tenth)
	}
	if root := sum.Sqr().Apply(Sqrt); !root.IsPoint() || root.Lo.String() != "0.8" {
		t.Errorf("got %v, want 0.8", root)
	}
}

// The values are from mpmath. Package math is far off on the first three.
func TestKnownValues(t *testing.T) {
	for _, c := range []struct {
		f    Func
		x    float64
		want string
	}{
		{Sin, 91.106186954104, "-1.23796127317671540003013429312193119141040095e-18"},
		{Exp, 709.437, "1.27225556145854948553918796290437472802099351e+308"},
		{Log, 1e-310, "-713.801378828154165100644600662388374138233856"},
		{Tanh, 0.5, "0.46211715726000975850231848364367254873028928"},
		{Tan, math.Pi / 2, "16331239353195369.7559677370415289165308640681"},
	} {
		want, _ := new(big.Rat).SetString(c.want)
		for _, prec := range []int{53, 100} {
			got := Point(num.Float(c.x), prec).Apply(c.f)
			relative := got.Hi.Sub(got.Lo).Quo(got.Hi).Abs().Near()
			if !holds(got, want) || relative > math.Ldexp(4, -prec) {
				t.Errorf("function %d of %v at %d bits: got %v", c.f, c.x, prec, got)
			}
		}
	}
}

func TestTurningPointsAtAnyPrecision(t *testing.T) {
	for _, prec := range []int{53, 200, 3000} {
		quarter := Pi(prec).Scale(1, 2)
		if sin, tan := quarter.Apply(Sin), quarter.Apply(Tan); !sin.Hi.Equal(one) || !tan.Hi.IsInf() {
			t.Errorf("at %d bits, sin is in %v and tan in %v", prec, sin.Float(), tan.Float())
		}
	}
}

func TestRepeatedSquaringSaturates(t *testing.T) {
	x := Point(num.Int(3), 200)
	for range 1000 {
		x = x.Sqr()
	}
	if x.Lo.IsInf() || x.Lo.Bits() < num.MaxExp-1 || !x.Hi.IsInf() {
		t.Errorf("the lower end has %d bits, and the upper is %v", x.Lo.Bits(), x.Hi.Near())
	}
}
