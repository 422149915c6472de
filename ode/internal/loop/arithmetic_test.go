package loop

import (
	"math"
	"math/big"
	"testing"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/jet"
)

func rational(x float64) *big.Rat  { return new(big.Rat).SetFloat64(x) }
func plus(x, y *big.Rat) *big.Rat  { return new(big.Rat).Add(x, y) }
func times(x, y *big.Rat) *big.Rat { return new(big.Rat).Mul(x, y) }

// sample is one point of some symbols, each in [-1, 1]. It judges values in exact arithmetic, so that a lost rounding error shows.
type sample struct {
	random
	arena
	at []float64
}

func newSample(seed int) *sample {
	s := &sample{random: seeded(seed)}
	s.reset()
	for range []int{1, 2, 3, longVector + 1}[s.IntN(4)] {
		s.at = append(s.at, s.in(within(1)))
	}
	return s
}

func (s *sample) affinePart(f *form) *big.Rat {
	total := rational(f.centre)
	for i, c := range f.coefs {
		total = plus(total, times(rational(c), rational(s.at[i])))
	}
	return total
}

// operand returns a value, and a number that it stands for at the sample.
func (s *sample) operand() (*value, *big.Rat) {
	if s.IntN(6) == 0 {
		x := big.NewRat(s.Int64N(41)-20, 1+s.Int64N(9))
		return s.exactly(num.Rat(x)), x
	}
	f := form{centre: 2 * s.NormFloat64()}
	scale := []float64{1, 0.1, 1e-3, 1e-12}[s.IntN(4)]
	for _, c := range s.vector(1 + s.IntN(len(s.at))) {
		f.coefs = append(f.coefs, scale*c)
	}
	if s.IntN(2) == 0 {
		f.err = scale * s.Float64()
	}
	f.size = (math.Abs(f.centre) + norm(f.coefs)) * (1 + 1e-14)
	x := plus(s.affinePart(&f), rational(s.in(within(f.err))))
	whole := point(f.centre).Add(within((norm(f.coefs) + f.err) * (1 + 1e-14)))
	// A test may have narrowed the interval, right up to the number.
	switch tight := exactSpan(num.Rat(x)); s.IntN(4) {
	case 0:
		whole.Lo = tight.Lo
	case 1:
		whole.Hi = tight.Hi
	}
	return s.value(f, whole), x
}

func (s *sample) mustEnclose(t *testing.T, seed int, v *value, want *big.Rat, tolerance float64) {
	t.Helper()
	near, _ := want.Float64()
	if tight := exactSpan(num.Rat(want)); !inside(tight.Lo, v.span, tolerance) || !inside(tight.Hi, v.span, tolerance) {
		t.Fatalf("seed %d: %v is outside the interval %v", seed, near, v.span)
	}
	if v.exact != nil && tolerance == 0 && v.exact.Rat().Cmp(want) != 0 {
		t.Fatalf("seed %d: %v is said to be exactly %v", seed, want, v.exact)
	}
	if !v.known() {
		return
	}
	if miss := new(big.Rat).Sub(want, s.affinePart(&v.form)); miss.Abs(miss).Cmp(rational(v.err+tolerance)) > 0 {
		t.Fatalf("seed %d: at %v, %v is %s from the form %+v", seed, s.at, near, miss.FloatString(20), v.form)
	}
	if size := math.Abs(v.centre) + norm(v.coefs); size > v.size*(1+1e-14) {
		t.Fatalf("seed %d: the form %+v has the size %v", seed, v.form, size)
	}
}

const arithmeticCases = 1500

func TestLinearEnclosesTheExactSum(t *testing.T) {
	for seed := range arithmeticCases {
		s := newSample(seed)
		constant := func() (*value, *big.Rat) {
			if s.IntN(3) == 0 {
				lo := s.NormFloat64()
				whole := span{Lo: lo, Hi: lo + 0.01}
				return s.loose(whole), rational(s.in(whole))
			}
			x := big.NewRat(s.Int64N(41)-20, 1+s.Int64N(9))
			return s.exactly(num.Rat(x)), x
		}
		offset, want := constant()
		in := instruction{op: model.OpAdd, offset: offset}
		var slots []*value
		for slot := range 1 + s.IntN(4) {
			v, x := s.operand()
			weight, w := constant()
			slots = append(slots, v)
			in.terms = append(in.terms, term{slot, weight})
			want = plus(want, times(w, x))
		}
		s.mustEnclose(t, seed, s.linear(&in, slots), want, 0)
	}
}

func TestProductEnclosesTheExactProduct(t *testing.T) {
	for seed := range arithmeticCases {
		s := newSample(seed)
		u, x := s.operand()
		v, y := s.operand()
		s.mustEnclose(t, seed, s.product(u, v), times(x, y), 0)
		s.mustEnclose(t, seed, s.product(u, u), times(x, x), 0)
	}
}

func TestChordEnclosesTheKink(t *testing.T) {
	crossed := 0
	for seed := range 2 * arithmeticCases {
		s := newSample(seed)
		u, x := s.operand()
		v, y := s.operand()
		gap := u.span.Sub(v.span)
		if gap.Lo >= 0 || gap.Hi <= 0 {
			continue
		}
		crossed++
		if x.Cmp(y) > 0 {
			x, y = y, x
		}
		s.mustEnclose(t, seed, s.chord(false, u, v, gap), x, 0)
		s.mustEnclose(t, seed, s.chord(true, u, v, gap), y, 0)
	}
	if crossed < 100 {
		t.Errorf("only %d cases have a kink", crossed)
	}
}

func TestFunctionEnclosesItsValueWhereThatIsDefined(t *testing.T) {
	for _, c := range []struct {
		op       model.Op
		exponent float64
		f        func(float64) float64
	}{
		{model.OpDiv, 0, func(x float64) float64 { return 1 / x }},
		{model.OpPow, 1.5, func(x float64) float64 { return math.Pow(x, 1.5) }},
		{model.OpPow, -0.25, func(x float64) float64 { return math.Pow(x, -0.25) }},
		{model.OpSqrt, 0, math.Sqrt}, {model.OpExp, 0, math.Exp}, {model.OpLog, 0, math.Log},
		{model.OpSin, 0, math.Sin}, {model.OpCos, 0, math.Cos}, {model.OpTan, 0, math.Tan},
		{model.OpAtan, 0, math.Atan}, {model.OpTanh, 0, math.Tanh},
	} {
		t.Run(c.op.String(), func(t *testing.T) {
			in := instruction{op: c.op, derivatives: jet.Derivatives(c.op, point(c.exponent))}
			sloped := 0
			for seed := range arithmeticCases / 3 {
				s := newSample(seed)
				v, x := s.operand()
				near, _ := x.Float64()
				got := s.function(&in, v)
				want := c.f(near)
				if math.IsNaN(want) || math.IsInf(want, 0) {
					continue
				}
				if got == nil {
					t.Fatalf("seed %d: said to be undefined on %v", seed, v.span)
				}
				sloped += b2i(len(got.coefs) > 0)
				s.mustEnclose(t, seed, got, rational(want), 1e-13*(1+want*want))
			}
			if sloped < 100 {
				t.Errorf("only %d results keep their slopes", sloped)
			}
		})
	}
}
