package planted

import (
	"math/big"
	"testing"
)

func TestJudge(t *testing.T) {
	const (
		confirmed = "confirmed"
		refuted   = "refuted"
		doubted   = "doubted"
	)
	// Each run starts at x = 1 and n = 0, and takes two steps with u = 1.
	for _, c := range []struct{ name, text, want string }{
		{"decay", "mode M { x' = -x } goal { abs(x - exp(-2)) < 0.000001 }", confirmed},
		{"near miss", "mode M { x' = -x } goal { x > exp(-2) + 0.000001 }", refuted},
		{"inexact tie", "mode M { x' = -x } goal { x >= exp(-2) }", doubted},
		{"exact tie", "mode M { x' = 0.1*u } goal { x == 1.2 }", confirmed},
		{"strict tie", "controller { n := n + 0.1 } mode M { x' = 0 } goal { n + 0.1 > 0.3 }", refuted},
		{"thirds", "controller { n := n + 1/3 } mode M { x' = 0 } goal { 3*n == 2 }", doubted},
		{"time restarts", "mode M { x' = abs(t - 0.3) } goal { abs(x - 1.58) < 0.000001 }", confirmed},
		{"declared t", "const t = 2 mode M { x' = t } goal { x == 5 }", confirmed},
		{"strict or", "mode M { x' = 0 } goal { x == 1 or 1/(x - 1) > 0 }", refuted},
		{"exact edge", "mode M { x' = -x } goal { sqrt(max(x - 1, 0)) == 0 }", confirmed},
		{"branch not taken", "controller { if n != 0 { n := 1/n } } mode M { x' = 0 }", confirmed},
		{"first case", "controller { switch { case n == 0: n := 1; case n <= 1: n := 5 } } mode M { x' = 0 } goal { n == 5 }", confirmed},
		{"reset", "sensor { r = x } controller { reset x := 2*r; n := r } mode M { x' = 1 } goal { x == 7 and n == 3 }", confirmed},
		{"sensor on its threshold", "sensor { s = x > exp(-1) } mode M { x' = -x }", doubted},
		{"removable pole", "mode M { x' = (x - 1.4321)/(x - 1.4321) }", doubted},
		{"escape", "mode M { x' = x^2 }", doubted},
		{"invariant kept", "mode M { x' = 1 - 2*t invariant { x < 1.251 } }", confirmed},
		{"invariant broken", "mode M { x' = 1 - 2*t invariant { x < 1.2 } }", refuted},
		{"invariant touched", "mode M { x' = 1 - 2*t invariant { x != 1.25 } }", doubted},
		{"always at the start", "mode M { x' = 1 } always { x > 1 }", refuted},
		{"init", "mode M { x' = 1 } init { x in (1, 2] }", refuted},
		{"magnified rounding", "controller { n := 1000000*(n - 1/3) + 1/3 + 1000000/3*max(1 - 9*n, 0) } mode M { x' = 0 }", doubted},
	} {
		step := Step{Inputs: map[string]*big.Rat{"u": big.NewRat(1, 1)}}
		run := Run{Start: map[string]*big.Rat{"x": big.NewRat(1, 1), "n": new(big.Rat)}, Mode: "M", Steps: []Step{step, step}}
		f := read("state x var n input u in [0, 1] period 1 " + c.text + " steps 2").judge(run)
		got := confirmed
		if f != nil && f.certain {
			got = refuted
		} else if f != nil {
			got = doubted
		}
		if got != c.want {
			t.Errorf("%s: %s (%v), want %s", c.name, got, f, c.want)
		}
	}
}

func TestRefuteSeesMostWrongStarts(t *testing.T) {
	const count = 100
	refuted := 0
	for i := range count {
		p := generate(Language, 2, i)
		if err := p.Refute(p.Run); err != nil {
			t.Fatalf("the planted run is refuted: %v\n%s", err, p.Text)
		}
		for _, x := range p.Run.Start {
			x.Add(x, big.NewRat(2, 1))
		}
		if p.Refute(p.Run) != nil {
			refuted++
		}
	}
	if refuted < count*9/10 {
		t.Errorf("only %d of %d runs that start outside init are refuted", refuted, count)
	}
}
