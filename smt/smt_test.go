package smt

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func open(t *testing.T, ctx context.Context) (*Context, func(int64) Term) {
	z := New(ctx)
	t.Cleanup(z.Close)
	return z, func(n int64) Term { return z.Number(big.NewRat(n, 1)) }
}

func TestModels(t *testing.T) {
	z, n := open(t, t.Context())
	x := z.Real("x")
	third := z.Apply(Eq, z.Apply(Mul, n(3), x), n(1))
	if m, err := z.Check(third); err != nil {
		t.Fatal(err)
	} else if value, exact := m.Value(x); !exact || value.String() != "1/3" {
		t.Errorf("3x = 1 gives %v", value)
	}
	if m, err := z.Check(third, z.Apply(Gt, x, n(1))); m != nil || err != nil {
		t.Errorf("a contradiction gives %v, %v", m, err)
	}
	if m, err := z.Check(z.Apply(Eq, z.Apply(Mul, x, x), n(2)), z.Apply(Gt, x, n(0))); err != nil {
		t.Fatal(err)
	} else if value, exact := m.Value(x); exact || value.FloatString(8) != "1.41421356" {
		t.Errorf("x^2 = 2 gives %v", value)
	}
}

func TestEliminate(t *testing.T) {
	z, n := open(t, t.Context())
	x, y := z.Real("x"), z.Real("y")
	between := z.Apply(And, z.Apply(Lt, n(1), y), z.Apply(Lt, y, x))
	f, err := z.Eliminate(z.Exists([]Term{y}, between))
	if err != nil {
		t.Fatal(err)
	}
	if m, err := z.Check(z.Apply(Not, z.Apply(Eq, f, z.Apply(Gt, x, n(1))))); err != nil || m != nil {
		t.Errorf("got %s, %v", z.text(f), err)
	}
	cube := z.Apply(And, between, z.Apply(Eq, x, z.Apply(Mul, y, z.Apply(Mul, y, y))))
	if _, err := z.Eliminate(z.Exists([]Term{y}, cube)); !errors.Is(err, ErrUnknown) {
		t.Errorf("a cubic gives %v", err)
	}
}

func TestErrorsAreValues(t *testing.T) {
	z, n := open(t, t.Context())
	_, err := z.Check(z.Apply(Not, z.Apply(And, n(1), n(2))))
	if err == nil || errors.Is(err, ErrUnknown) || !strings.Contains(err.Error(), "z3: ") {
		t.Errorf("got %v", err)
	}
}

// pigeons returns a contradiction that takes Z3 several times longer with each hole.
func pigeons(z *Context, holes int) []Term {
	var formulas []Term
	in := func(pigeon, hole int) Term { return z.Bool(fmt.Sprint("p", pigeon, "h", hole)) }
	for p := range holes + 1 {
		var somewhere []Term
		for h := range holes {
			somewhere = append(somewhere, in(p, h))
			for q := range p {
				formulas = append(formulas, z.Apply(Not, z.Apply(And, in(p, h), in(q, h))))
			}
		}
		formulas = append(formulas, z.Apply(Or, somewhere...))
	}
	return formulas
}

func TestHardQueriesEnd(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	z, _ := open(t, ctx)
	z.raises = -2
	hard := pigeons(z, 14)
	if _, err := z.Check(hard...); !errors.Is(err, ErrUnknown) {
		t.Errorf("at the limit: %v", err)
	}
	if m, err := z.Check(hard[0]); m == nil {
		t.Errorf("after the limit: %v", err)
	}
	go cancel()
	if _, err := z.Check(hard...); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

func TestScopeReleases(t *testing.T) {
	z, n := open(t, t.Context())
	before := len(z.terms)
	release := z.Scope()
	if _, err := z.Check(z.Apply(Gt, z.Real("x"), n(1))); err != nil {
		t.Fatal(err)
	}
	release()
	if len(z.terms) != before || len(z.models) != 0 {
		t.Errorf("%d terms and %d models are left", len(z.terms)-before, len(z.models))
	}
}

func TestNamesStayNames(t *testing.T) {
	z, _ := open(t, t.Context())
	got := z.Script(z.Apply(Lt, z.Real("div"), z.Apply(Add, z.Real("é"), z.Real("a|) (exit"))))
	for _, want := range []string{"(declare-const div! Real)", "(declare-const |é| Real)", "(declare-const |a%7C) (exit| Real)"} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

// Some of Z3's procedures for quantifiers crash now and then if they are interrupted.
func TestCancellingEliminationIsSafe(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 80 {
		ctx, cancel := context.WithCancel(t.Context())
		z := New(ctx)
		var unknowns, bounds []Term
		for i := range 6 {
			unknowns = append(unknowns, z.Real(fmt.Sprint("x", i)))
		}
		for range 7 {
			sum := z.Number(big.NewRat(r.Int64N(9), 1))
			for _, x := range unknowns {
				sum = z.Apply(Add, sum, z.Apply(Mul, z.Number(big.NewRat(r.Int64N(5)-2, 1)), x))
			}
			bounds = append(bounds, z.Apply([]Op{Le, Lt}[r.IntN(2)], sum, unknowns[0]))
		}
		time.AfterFunc(time.Duration(r.IntN(6000))*time.Microsecond, cancel)
		if _, err := z.Eliminate(z.Exists(unknowns[:3], z.Apply(And, bounds...))); err != nil && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		z.Close()
	}
}

func TestPersistRaisesTheLimit(t *testing.T) {
	z, _ := open(t, t.Context())
	if z.Raise() {
		t.Error("the limit rose although no call had reached it")
	}
	z.raises = -4 // a low limit is reached sooner
	// The first number of holes that the limit stops is within a few raises.
	holes := 3
	for {
		if _, err := z.Check(pigeons(z, holes)...); err != nil {
			break
		}
		holes++
	}
	z.dropLinearSolver()
	tries := 0
	err := z.Persist(func() error {
		tries++
		_, err := z.Check(pigeons(z, holes)...)
		return err
	})
	if err != nil || tries < 2 {
		t.Errorf("%d holes, %d tries: %v", holes, tries, err)
	}
}

// The oracle is Z3's own procedure for quantified formulas, at points where the free constants have values.
func TestEliminateKeepsTheMeaning(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	z, n := open(t, t.Context())
	a, b, x, y := z.Real("a"), z.Real("b"), z.Real("x"), z.Real("y")
	terms := []Term{a, z.Apply(Mul, a, b), x, y, z.Apply(Ite, z.Apply(Lt, x, b), x, y)}
	var formula func(depth int) Term
	formula = func(depth int) Term {
		if depth > 0 {
			return z.Apply([]Op{And, Or}[r.IntN(2)], formula(depth-1), formula(r.IntN(depth)))
		}
		left := z.Apply(Add, z.Apply(Mul, n(r.Int64N(5)-2), terms[r.IntN(len(terms))]), n(r.Int64N(5)-2))
		return z.Apply(Eq+Op(r.IntN(5)), left, terms[r.IntN(len(terms))])
	}
	counts := map[bool]int{}
	for i := range 40 {
		f := z.bind(r.IntN(2) == 0, []Term{x}, z.bind(r.IntN(2) == 0, []Term{y}, formula(3)))
		if i%4 == 0 { // too many bounds to pair them all
			var bounds []Term
			for k := range int64(12) {
				end := z.Apply(Add, z.Apply(Mul, n(k/2-3), a), z.Apply(Mul, n(r.Int64N(3)), b), n(k%2*r.Int64N(16)))
				bounds = append(bounds, z.Apply(Gt-Op(k%2)*2+Op(r.IntN(2)), x, end))
			}
			f = z.Exists([]Term{x}, z.Apply(And, bounds...))
		}
		free, err := z.Eliminate(f)
		if err != nil {
			t.Fatalf("%s: %v", z.text(f), err)
		}
		for range 3 {
			from, to := []Term{a, b}, []Term{n(r.Int64N(5) - 2), n(r.Int64N(5) - 2)}
			want, wantErr := z.Check(z.Substitute(f, from, to))
			got, err := z.Check(z.Substitute(free, from, to))
			if err != nil || wantErr == nil && (got == nil) != (want == nil) {
				t.Fatalf("%s became %s, which differs at %s, %s (%v)", z.text(f), z.text(free), z.text(to[0]), z.text(to[1]), err)
			}
			counts[got == nil]++
		}
	}
	if min(counts[true], counts[false]) < 10 {
		t.Errorf("too few of one answer: %v", counts)
	}
}
