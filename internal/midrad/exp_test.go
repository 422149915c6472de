package midrad

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func never() bool { return false }

var kinds = []string{"small", "dense", "triangular", "stiff", "badly scaled", "nilpotent"}

func (r random) rates(kind string, n int, share float64) Matrix {
	units := make([]float64, n)
	for i := range units {
		units[i] = math.Pow(10, 8*r.Float64())
	}
	return matrix(n, share, func(i, j int) float64 {
		x := r.NormFloat64()
		switch {
		case kind == "small":
			return x / 40
		case kind == "triangular" && j > i, kind == "nilpotent" && j >= i:
			return 0
		case kind == "stiff" && i == j:
			return -units[i] / 10
		case kind == "stiff":
			return x * units[i] / float64(40*n)
		case kind == "badly scaled":
			return x * units[i] / units[j]
		}
		return 2 * x
	})
}

func eachMatrix(t *testing.T, property func(t *testing.T, what string, r random, a Matrix, isPoint bool)) {
	for _, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			for seed := range 16 {
				r := seeded(seed)
				share := []float64{0, 0, 0, 1e-9}[seed/4]
				property(t, fmt.Sprint("seed ", seed), r, r.rates(kind, 1+seed%4, share), share == 0)
			}
		})
	}
}

// mustBeNarrow measures an entry against the diagonal and against itself, as units may make others far larger.
func mustBeNarrow(t *testing.T, what string, got Matrix, want exact) {
	t.Helper()
	for at, radius := range got.Rad {
		if size := math.Abs(short(want[at/got.N][at%got.N])); radius > 1e-6*(size+1e-3) {
			t.Fatalf("%s: entry %d is %v ± %v", what, at, got.Mid[at], radius)
		}
	}
}

func TestExpIsEnclosedNarrowly(t *testing.T) {
	eachMatrix(t, func(t *testing.T, what string, r random, a Matrix, isPoint bool) {
		got, ok := Exp(a, never)
		if !ok {
			t.Fatalf("%s: no exponential", what)
		}
		moments := r.corner(a).doublings()
		want := moments[len(moments)-1].exp
		mustHold(t, what, got, want)
		if isPoint {
			mustBeNarrow(t, what, got, want)
		}
	})
}

// The far entries of a long chain come only from terms that the series leaves out.
func TestALongChainKeepsItsFarEntriesAndItsZeros(t *testing.T) {
	const n = 36
	for _, rate := range []float64{0.1, 1.9, 30} {
		a := matrix(n, 0, func(i, j int) float64 { return map[int]float64{0: -rate, 1: rate}[i-j] })
		moments := seeded(0).corner(a).doublings()
		want := moments[len(moments)-1]
		what := fmt.Sprint("rate ", rate)
		e, okExp := Exp(a, never)
		r, okResponse := Respond(a, never)
		if !okExp || !okResponse {
			t.Fatalf("%s: no exponential", what)
		}
		mustHold(t, what, e, want.exp)
		mustBeNarrow(t, what, e, want.exp)
		mustHold(t, what, r.Exp, want.exp)
		mustHold(t, what, r.Gamma, want.gamma)
		for at := range e.Mid {
			i, j := at/n, at%n
			gamma := short(want.gamma[i][j])
			if j <= i && !(r.Gain.Entries[at] >= gamma && r.Bow.Entries[at] >= gamma/1000) {
				t.Fatalf("%s: entry %d, %d has the gain %v and the bow %v, but Γ is %v", what, i, j, r.Gain.Entries[at], r.Bow.Entries[at], gamma)
			}
			all := []float64{e.Mid[at], e.Rad[at], r.Exp.Rad[at], r.Gamma.Rad[at], r.Gain.Entries[at], r.Bow.Entries[at]}
			if j > i && slices.Max(all) != 0 {
				t.Fatalf("%s: entry %d, %d is not exactly 0: %v", what, i, j, all)
			}
		}
	}
}

// variation is a lower bound on the integral of |exp(A·s)·N|, and a close one.
func variation(moments []moment, through exact) []float64 {
	n := len(through)
	total := make([]float64, n*n)
	before := diagonal(n, 0)
	for _, m := range moments {
		now := m.gamma.times(through)
		for at, x := range slices.Concat(now.plus(-1, before)...) {
			total[at] += math.Abs(short(x))
		}
		before = now
	}
	return total
}

func bows(moments []moment) []float64 {
	end := moments[len(moments)-1].gamma
	most := make([]float64, len(end)*len(end))
	for _, m := range moments {
		for at, x := range slices.Concat(m.gamma.plus(-m.time, end)...) {
			most[at] = max(most[at], math.Abs(short(x)))
		}
	}
	return most
}

// mustBound checks tightness on the largest entry, since a small one may be small only through cancellation.
func mustBound(t *testing.T, what string, got Bound, want []float64, factor float64) {
	t.Helper()
	for at, x := range want {
		if !(x <= got.Entries[at]) {
			t.Fatalf("%s: entry %d is %v, below %v", what, at, got.Entries[at], x)
		}
	}
	if slices.Max(got.Entries) > factor*slices.Max(want)+1e-100 {
		t.Errorf("%s is %v, far above %v", what, got.Entries, want)
	}
}

func TestResponseBoundsTheWholeWay(t *testing.T) {
	eachMatrix(t, func(t *testing.T, what string, r random, a Matrix, isPoint bool) {
		force := r.rates("dense", a.N, 0)
		got, ok := Respond(a, never, force)
		if !ok {
			t.Fatalf("%s: no response", what)
		}
		moments := r.corner(a).grid()
		end := moments[len(moments)-1]
		mustHold(t, what+", Exp", got.Exp, end.exp)
		mustHold(t, what+", Gamma", got.Gamma, end.gamma)
		if isPoint {
			mustBeNarrow(t, what+", Gamma", got.Gamma, end.gamma)
		}
		mustBound(t, what+", Gain", got.Gain, variation(moments, diagonal(a.N, 1)), 10)
		mustBound(t, what+", Through", got.Through[0], variation(moments, r.corner(force)), 20)
		mustBound(t, what+", Bow", got.Bow, bows(moments), 20)
	})
}

func TestAForceThatStirsOnlyAFastReactionHasLittleGain(t *testing.T) {
	const rate = 1e6
	exchange := func(size float64) Matrix {
		return matrix(2, 0, func(i, j int) float64 { return size * [2][2]float64{{-1, 1}, {1, -1}}[i][j] })
	}
	r, ok := Respond(exchange(rate), never, exchange(1))
	if got := r.Through[0].Entries; !ok || slices.Min(got) < 0.5/rate || slices.Max(got) > 5/rate {
		t.Errorf("the gains are %v, and should be near %v", got, 0.5/rate)
	}
}

func TestWhatOverflowsOrIsStoppedFails(t *testing.T) {
	for _, c := range []struct {
		rate float64
		stop bool
	}{{800, false}, {1e40, false}, {1e200, false}, {math.Inf(-1), false}, {math.NaN(), false}, {-100, true}} {
		a := matrix(2, 0, func(_, _ int) float64 { return c.rate })
		stop := func() bool { return c.stop }
		_, okExp := Exp(a, stop)
		_, okResponse := Respond(a, stop)
		if okExp || okResponse {
			t.Errorf("%+v: Exp says %v, and Respond %v", c, okExp, okResponse)
		}
	}
}
