package replay_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
)

func add(a, b *big.Rat) *big.Rat { return new(big.Rat).Add(a, b) }
func sub(a, b *big.Rat) *big.Rat { return new(big.Rat).Sub(a, b) }
func mul(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }
func quo(a, b *big.Rat) *big.Rat { return new(big.Rat).Quo(a, b) }

var (
	one  = big.NewRat(1, 1)
	half = big.NewRat(1, 2)
	// The threshold has a denominator that no value of a run has, so the sensor never ties.
	threshold = big.NewRat(211, 101)
)

// plant is an ODE whose solutions are rational, so a run is known exactly. Its rates use the sign of the mode.
type plant struct {
	name   string
	states []string
	rates  string
	rich   bool // the controller has a reading and a reset, and the period varies
	solve  func(x []*big.Rat, sign, h *big.Rat) []*big.Rat
}

func drift(x []*big.Rat, sign, h *big.Rat) []*big.Rat { return []*big.Rat{add(x[0], mul(sign, h))} }

func fade(x []*big.Rat, sign, h *big.Rat) []*big.Rat {
	rate := quo(sub(big.NewRat(2, 1), sign), big.NewRat(8, 1))
	return []*big.Rat{quo(x[0], add(one, mul(mul(rate, h), x[0])))}
}

func cart(x []*big.Rat, sign, h *big.Rat) []*big.Rat {
	gain := mul(sign, h)
	return []*big.Rat{add(x[0], mul(h, add(x[1], mul(gain, half)))), add(x[1], gain)}
}

var plants = []plant{
	{"constant rate", []string{"x"}, "x' = SIGN", false, drift},
	{"nonlinear", []string{"x"}, "x' = (SIGN - 2)/8 * x^2", false, fade},
	{"affine with readings", []string{"x", "v"}, "x' = v; v' = SIGN", true, cart},
	{"nonlinear with readings", []string{"x"}, "x' = (SIGN - 2)/8 * x^2", true, fade},
}

// moment is the truth about one step.
type moment struct {
	high            bool
	mode            int
	readings, vars  []*big.Rat
	from, mid, ends []*big.Rat // the states after the controller, in mid-step and at the end
}

// trial is a script, the truth about it, and the parts of a problem of which it is a run until a test changes them.
type trial struct {
	*rand.Rand
	plant
	script  replay.Script
	moments []moment

	sensor, statement, invariant, init, always, goal, steps string
}

// check tries each plant. It takes only a seed from rapid, whose own draws favour the first of each list.
func check(t *testing.T, property func(t *rapid.T, tr *trial)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		property(t, newTrial(random))
	})
}

func newTrial(random *rand.Rand) *trial {
	tr := &trial{Rand: random, plant: plants[random.IntN(len(plants))], init: "k == 0", always: "true", goal: "true"}
	for range tr.states {
		tr.script.States = append(tr.script.States, num.Frac(10+tr.Int64N(20), 10))
	}
	tr.script.Vars = []num.Num{num.Int(0), num.Int(1)}
	tr.script.Sensors = []bool{false}
	for range 1 + tr.IntN(4) {
		choice := replay.Choice{Inputs: []num.Num{num.Frac(tr.Int64N(10)-5, 5)}}
		if tr.rich {
			period := num.Frac(2+tr.Int64N(4), 10)
			choice.Period = &period
		}
		tr.script.Steps = append(tr.script.Steps, choice)
	}
	tr.steps = fmt.Sprint(len(tr.script.Steps))
	tr.simulate()
	return tr
}

// simulate does by hand what text says.
func (tr *trial) simulate() {
	var x []*big.Rat
	for _, start := range tr.script.States {
		x = append(x, start.Rat())
	}
	filter := tr.script.Vars[1].Rat()
	for k, choice := range tr.script.Steps {
		seen := add(x[0], choice.Inputs[0].Rat())
		m := moment{high: seen.Cmp(threshold) > 0, from: x}
		sign := one
		if m.high {
			m.mode = 1
			sign = big.NewRat(-1, 1)
		}
		h := half
		if tr.rich {
			h = choice.Period.Rat()
			m.readings = []*big.Rat{seen}
			filter = mul(half, add(filter, seen))
			if filter.Cmp(threshold) > 0 {
				m.from = append([]*big.Rat{mul(half, filter)}, x[1:]...)
			}
		}
		m.vars = []*big.Rat{big.NewRat(int64(k+1), 1), filter}
		m.mid = tr.solve(m.from, sign, mul(half, h))
		m.ends = tr.solve(m.from, sign, h)
		tr.moments = append(tr.moments, m)
		x = m.ends
	}
}

func (tr *trial) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "state %s\ninput u in [-1, 1)\nvar k, filter\n", strings.Join(tr.states, ", "))
	reading := ""
	feedback := ""
	if tr.rich {
		b.WriteString("period in [0.2, 0.5]\n")
		reading = "seen = x + u"
		feedback = fmt.Sprintf("filter := (filter + seen)/2; if filter > %v { reset x := filter/2 }", threshold)
	} else {
		b.WriteString("period 0.5\n")
	}
	fmt.Fprintf(&b, "sensor { high = x + u > %v %s\n%s }\n", threshold, tr.sensor, reading)
	fmt.Fprintf(&b, "controller { k := k + 1; if high { mode := Down } else { mode := Up } %s\n%s }\n", feedback, tr.statement)
	fmt.Fprintf(&b, "mode Up { %s %s }\n", strings.ReplaceAll(tr.rates, "SIGN", "1"), tr.invariant)
	fmt.Fprintf(&b, "mode Down { %s %s }\n", strings.ReplaceAll(tr.rates, "SIGN", "-1"), tr.invariant)
	fmt.Fprintf(&b, "init { %s }\nalways { %s }\ngoal { %s }\nsteps %s\n", tr.init, tr.always, tr.goal, tr.steps)
	return b.String()
}

func parse(t rapid.TB, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// margin is at times too small for double precision.
func (tr *trial) margin() string { return []string{"0.1", "1e-9", "1e-20"}[tr.IntN(3)] }
