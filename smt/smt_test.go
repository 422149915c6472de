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
	if m, _ := z.Check(z.Apply(Not, z.Apply(Eq, f, z.Apply(Gt, x, n(1))))); err != nil || m != nil {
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

// pigeons returns a formula that takes Z3 far longer than any limit.
func pigeons(z *Context) []Term {
	const holes = 14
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
	hard := pigeons(z)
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
	if release(); len(z.terms) != before || len(z.models) != 0 {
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

// Z3's qe crashes now and then if it is interrupted.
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
