package tm

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
	"sdsynth/ode/interval"
)

// oracleBits is the precision of true values. They come from intervals with rational ends
// and from MPFR, which share no formula with this package.
const oracleBits = 256

type arithmetic[T any] interface {
	Neg() T
	Abs() T
	Sqr() T
	Add(T) T
	Sub(T) T
	Mul(T) T
	Div(T) T
	Min(T) T
	Max(T) T
	Pow(T) T
	Scale(n, d int) T
	Apply(interval.Func) T
	From(interval.Real) T
}

// operations returns everything that an arithmetic can do, by name.
func operations[T arithmetic[T]]() map[string]func(a, b T) T {
	apply := func(f interval.Func) func(a, b T) T {
		return func(a, _ T) T { return a.Apply(f) }
	}
	raise := func(n, d int64) func(a, b T) T {
		return func(a, _ T) T { return a.Pow(a.From(interval.Point(num.Frac(n, d), oracleBits))) }
	}
	return map[string]func(a, b T) T{
		"neg":          func(a, _ T) T { return a.Neg() },
		"abs":          func(a, _ T) T { return a.Abs() },
		"sqr":          func(a, _ T) T { return a.Sqr() },
		"scale":        func(a, _ T) T { return a.Scale(-5, 7) },
		"add":          T.Add,
		"sub":          T.Sub,
		"mul":          T.Mul,
		"div":          T.Div,
		"min":          T.Min,
		"max":          T.Max,
		"exp":          apply(interval.Exp),
		"log":          apply(interval.Log),
		"sqrt":         apply(interval.Sqrt),
		"sin":          apply(interval.Sin),
		"cos":          apply(interval.Cos),
		"tan":          apply(interval.Tan),
		"atan":         apply(interval.Atan),
		"tanh":         apply(interval.Tanh),
		"pow 1 over 3": raise(1, 3),
		"pow 2.5":      raise(5, 2),
		"pow -0.5":     raise(-1, 2),
	}
}

// random is seeded by rapid, whose own floats are mostly too short to be rounded.
type random struct{ *rand.Rand }

func check(t *testing.T, cases int, property func(t *rapid.T, r random)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		r := random{rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
		for range cases {
			property(t, r)
		}
	})
}

func (r random) pick(list ...float64) float64 { return list[r.IntN(len(list))] }

func (r random) signed() float64 { return 2*r.Float64() - 1 }

// basis has each degree from 6 down to 1.
func (r random) basis() *Basis { return NewBasis(int(r.pick(1, 1, 2, 3, 4, 5, 9, 15))) }

// model has few terms, so that its bounds are nearly attained.
func (r random) model(b *Basis, scale float64) Model {
	width := scale * r.pick(1e-9, 1e-3, 0.05, 0.3, 2)
	m := Model{basis: b, R: width * r.pick(0, 0, 0, 1e-3, 0.5)}
	linear, full := float64(1+b.Symbols), float64(len(b.powers))
	m.c = make([]float64, int(r.pick(0, 1, linear, linear, full, full)))
	if len(m.c) > 1 {
		m.c[1+r.IntN(b.Symbols)] = width * r.signed()
		for range r.IntN(4) {
			m.c[r.IntN(len(m.c))] = width * r.signed()
		}
	}
	if len(m.c) > 0 {
		m.c[0] = scale * r.pick(0, 1, -1, r.signed(), 3*r.Float64(), 3*r.Float64())
	}
	return m
}

func (r random) symbols(b *Basis) []*big.Float {
	at := make([]*big.Float, b.Symbols)
	for i := range at {
		at[i] = long(r.pick(-1, 1, -1, 1, 0, r.signed()))
	}
	return at
}

// member returns a value that m stands for, mostly at an end of its error.
func (r random) member(m Model, at []*big.Float) interval.Real {
	value := m.polynomialAt(at)
	return exact(value.Add(value, long(m.R*r.pick(-1, 1, r.signed()))))
}

// long has room for every sum and product of these tests, so it never rounds.
func long(x float64) *big.Float { return big.NewFloat(x).SetPrec(1 << 14) }

func exact(x *big.Float) interval.Real {
	value, _ := x.Rat(nil)
	return interval.Point(num.Rat(value), oracleBits)
}

func (m Model) polynomialAt(at []*big.Float) *big.Float {
	sum := long(0)
	for i, c := range m.c {
		if c == 0 {
			continue
		}
		term := long(c)
		for symbol := 0; i > 0 && symbol < len(at); symbol++ {
			for range m.basis.powers[i][symbol] {
				term.Mul(term, at[symbol])
			}
		}
		sum.Add(sum, term)
	}
	return sum
}

// meets allows for the oracle's own width. An empty want is a value that is undefined.
func meets(got, want interval.Real) bool {
	return want.Empty() || !got.Empty() && !got.Hi.Less(want.Lo) && !want.Hi.Less(got.Lo)
}

func (m Model) holds(want interval.Real, at []*big.Float) bool {
	if !meets(m.Float().Real(), want) {
		return false
	}
	if math.IsInf(m.R, 1) {
		return true
	}
	centre := m.polynomialAt(at)
	return meets(exact(long(0).Sub(centre, long(m.R))).Hull(exact(long(0).Add(centre, long(m.R)))), want)
}

func TestModelsEncloseEveryOperation(t *testing.T) {
	truth := operations[interval.Real]()
	for name, operation := range operations[Model]() {
		t.Run(name, func(t *testing.T) {
			check(t, 3, func(t *rapid.T, r random) {
				b := r.basis()
				// The outer scales make products underflow and overflow.
				scale := r.pick(1, 1, 1, 1, 1, 1, 1e-170, 1e170)
				if !slices.Contains([]string{"add", "sub", "mul", "div", "sqr", "scale", "abs"}, name) {
					scale = 1
				}
				m := r.model(b, scale)
				n := r.model(b, r.pick(1, scale))
				got := operation(m, n)
				for range 3 {
					at := r.symbols(b)
					if want := truth[name](r.member(m, at), r.member(n, at)); !got.holds(want, at) {
						t.Fatalf("of %v and %v at %v: %v misses %v", m, n, at, got, want.Float())
					}
				}
			})
		})
	}
}

// An error as wide as the range would be sound, but would make a model no better than an interval.
func TestModelsAreAccurateOnNarrowRanges(t *testing.T) {
	b := NewBasis(2)
	m := Const(point(0.7)).With(b, 0, 1e-3)
	n := Const(point(1.3)).With(b, 1, 1e-3)
	for name, operation := range operations[Model]() {
		if got := operation(m, n); !(got.R < 1e-13) {
			t.Errorf("%s has the error %v", name, got.R)
		}
	}
}

func TestSumEnclosesWeightedModels(t *testing.T) {
	check(t, 5, func(t *rapid.T, r random) {
		b := r.basis()
		at := r.symbols(b)
		scale := r.pick(1, 1, 1e-170)
		var weights []float64
		var models []Model
		var want interval.Real
		for i := range 1 + r.IntN(12) {
			weights = append(weights, scale*r.pick(0, 1, r.signed(), r.signed()))
			models = append(models, r.model(b, scale))
			want = want.Add(exact(long(weights[i])).Mul(r.member(models[i], at)))
		}
		if got := Sum(weights, models); !got.holds(want, at) {
			t.Fatalf("%v times %v at %v: %v misses %v", weights, models, at, got, want.Float())
		}
	})
}

func TestConstHoldsBothEnds(t *testing.T) {
	check(t, 5, func(t *rapid.T, r random) {
		a := r.signed() * r.pick(0, 5e-324, 1e-20, 1, 1.7e308)
		b := r.signed() * r.pick(0, 5e-323, 1e-20, 1, 1.7e308)
		got := Const(interval.Float{Lo: min(a, b), Hi: max(a, b)})
		if !got.holds(exact(long(a)), nil) || !got.holds(exact(long(b)), nil) {
			t.Fatalf("%v misses %v or %v", got, a, b)
		}
	})
}

func TestNarrowSubstitutesTheSymbol(t *testing.T) {
	check(t, 10, func(t *rapid.T, r random) {
		b := r.basis()
		m := r.model(b, r.pick(1, 1, 1e-300))
		symbol := r.IntN(b.Symbols)
		mid := r.signed()
		radius := (1 - math.Abs(mid)) * r.pick(0, 1, r.Float64())
		at := r.symbols(b)
		before := slices.Clone(at)
		before[symbol] = long(0).Add(long(mid), long(0).Mul(long(radius), at[symbol]))
		if got, want := m.Narrow(symbol, mid, radius), r.member(m, before); !got.holds(want, at) {
			t.Fatalf("%v with symbol %d in %v ± %v, at %v: %v misses %v", m, symbol, mid, radius, at, got, want.Float())
		}
	})
}

func TestWithoutFreesASymbolForWith(t *testing.T) {
	check(t, 10, func(t *rapid.T, r random) {
		b := r.basis()
		m := r.model(b, 1)
		symbol := r.IntN(b.Symbols)
		at := r.symbols(b)
		want := r.member(m, at).Sub(exact(long(m.Linear(symbol))).Mul(exact(at[symbol])))
		// What is left must hold whatever the symbol now is.
		at[symbol] = long(r.signed())
		rest := m.Without(symbol)
		if !rest.holds(want, at) {
			t.Fatalf("%v without symbol %d, at %v: %v misses %v", m, symbol, at, rest, want.Float())
		}
		weight := r.pick(0, r.signed(), r.signed())
		want = want.Add(exact(long(weight)).Mul(exact(at[symbol])))
		if got := rest.With(b, symbol, weight); !got.holds(want, at) {
			t.Fatalf("%v with %v of symbol %d, at %v: %v misses %v", rest, weight, symbol, at, got, want.Float())
		}
	})
}
