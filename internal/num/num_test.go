package num

import (
	"math/big"
	"testing"

	"pgregory.net/rapid"

	_ "sdsynth/internal/seeded"
)

var anyNum = rapid.Custom(func(t *rapid.T) Num {
	x := Frac(rapid.Int64().Draw(t, "n"), rapid.Int64Min(1).Draw(t, "d"))
	if rapid.Bool().Draw(t, "rounded") {
		return Float(x.Near())
	}
	return x
})

func TestArithmeticAgreesWithBigRat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			x, y := anyNum.Draw(t, "x"), anyNum.Draw(t, "y")
			a, b := x.Rat(), y.Rat()
			sumAgrees := x.Add(y).Rat().Cmp(new(big.Rat).Add(a, b)) == 0
			productAgrees := x.Mul(y).Rat().Cmp(new(big.Rat).Mul(a, b)) == 0
			quotientAgrees := y.Sign() == 0 || x.Quo(y).Rat().Cmp(new(big.Rat).Quo(a, b)) == 0
			if !sumAgrees || !productAgrees || !quotientAgrees || x.Cmp(y) != a.Cmp(b) {
				t.Fatalf("wrong for %v and %v", x, y)
			}
			if near := Float(x.Near()); x.Cmp(near) != a.Cmp(near.Rat()) || near.Cmp(x) != near.Rat().Cmp(a) {
				t.Fatalf("%v is misplaced against its nearest float", x)
			}
			if back, err := Parse(x.String()); err != nil || !back.Equal(x) {
				t.Fatalf("%v reads back as %v, %v", x, back, err)
			}
		}
	})
}

func TestString(t *testing.T) {
	for _, text := range []string{"0", "-12.5", "1/3", "0.000001", "-1.25e-30", "1e-21", "4e40", "-1.5e30", "100000000000000000"} {
		if x, err := Parse(text); err != nil || x.String() != text {
			t.Errorf("%s prints as %v, %v", text, x, err)
		}
	}
}

func TestBrief(t *testing.T) {
	for _, c := range [][3]string{
		{"0.85", "0.95", "0.9"}, {"-1", "3", "0"}, {"1/3", "1/3", "1/3"}, {"-0.1999", "-0.1234", "-0.16"},
		{"99", "1001", "1000"}, {"1.6666661", "1.6666669", "1.6666665"}, {"1e-400", "3e-400", "2e-400"},
	} {
		lo, _ := Parse(c[0])
		hi, _ := Parse(c[1])
		if want, _ := Parse(c[2]); !Brief(lo, hi).Equal(want) {
			t.Errorf("in [%s, %s]: got %v, want %s", c[0], c[1], Brief(lo, hi), c[2])
		}
	}
}

// Sets with whole ends are told apart by the whole and half numbers in them.
func TestSpansAgreeWithMembership(t *testing.T) {
	span := rapid.Custom(func(t *rapid.T) Span {
		lo := rapid.Int64Range(0, 12).Draw(t, "lo")
		return Span{Int(lo), Int(lo + rapid.Int64Range(0, 3).Draw(t, "width")), rapid.Bool().Draw(t, "a"), rapid.Bool().Draw(t, "b")}
	})
	members := func(spans []Span) (mask uint64) {
		for _, s := range spans {
			for half := range int64(32) {
				lo, hi := 2*s.Lo.n, 2*s.Hi.n
				if (lo < half || lo == half && !s.LoOpen) && (half < hi || half == hi && !s.HiOpen) {
					mask |= 1 << half
				}
			}
		}
		return mask
	}
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.SliceOfN(span, 0, 6).Draw(t, "first")
		second := rapid.SliceOfN(span, 0, 6).Draw(t, "second")
		a, b := members(first), members(second)
		x, y := Union(first), Union(second)
		if members(x) != a || members(x.Join(y)) != a|b || members(x.Meet(y)) != a&b || x.Covers(y) != (b&^a == 0) {
			t.Fatalf("wrong for %v and %v", x, y)
		}
		if coarse := x.Coarsen(2); len(coarse) != min(2, len(x)) || a&^members(coarse) != 0 {
			t.Fatalf("%v coarsens to %v", x, coarse)
		}
	})
}
