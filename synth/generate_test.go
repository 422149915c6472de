package synth_test

import (
	"fmt"
	"maps"
	"math/big"
	"strings"

	"pgregory.net/rapid"

	"sdsynth/smt"
)

// The generator writes each random problem twice: as text, and as closures that
// unroll it into one Z3 formula. Its flows have rational solutions at the ends
// of periods, so the unrolling is exact. It shares no code with the solver but the Z3 binding.

// world gives each name its present term. The mode is a number.
type world struct {
	z     *smt.Context
	terms map[string]smt.Term
}

func (w world) fork() world { return world{w.z, maps.Clone(w.terms)} }

type expr struct {
	text string
	term func(world) smt.Term
}

type stmt struct {
	text string
	run  func(world)
}

func name(text string) expr { return expr{text, func(w world) smt.Term { return w.terms[text] }} }

func fraction(n, d int) expr {
	r := big.NewRat(int64(n), int64(d))
	return expr{"(" + r.RatString() + ")", func(w world) smt.Term { return w.z.Number(r) }}
}

var binaries = map[string]smt.Op{
	"+": smt.Add, "-": smt.Sub, "*": smt.Mul,
	"<": smt.Lt, "<=": smt.Le, ">": smt.Gt, ">=": smt.Ge, "==": smt.Eq,
	"and": smt.And, "or": smt.Or,
}

func infix(a expr, op string, b expr) expr {
	return expr{"(" + a.text + " " + op + " " + b.text + ")", func(w world) smt.Term {
		if op == "!=" {
			return w.z.Apply(smt.Not, w.z.Apply(smt.Eq, a.term(w), b.term(w)))
		}
		return w.z.Apply(binaries[op], a.term(w), b.term(w))
	}}
}

func not(f expr) expr {
	return expr{"(not " + f.text + ")", func(w world) smt.Term { return w.z.Apply(smt.Not, f.term(w)) }}
}

func extreme(function string, a, b expr) expr {
	first := infix(a, map[string]string{"min": "<", "max": ">"}[function], b)
	return expr{function + "(" + a.text + ", " + b.text + ")", func(w world) smt.Term {
		return w.z.Apply(smt.Ite, first.term(w), a.term(w), b.term(w))
	}}
}

func between(x, lo, hi expr) expr { return infix(infix(x, ">=", lo), "and", infix(x, "<=", hi)) }

func modeIs(m int) expr {
	return expr{fmt.Sprint("(mode == M", m, ")"), infix(name("mode"), "==", fraction(m, 1)).term}
}

func assign(target string, value expr) stmt {
	return stmt{target + " := " + value.text, func(w world) { w.terms[target] = value.term(w) }}
}

func sequence(body ...stmt) stmt {
	var texts []string
	for _, s := range body {
		texts = append(texts, s.text)
	}
	return stmt{strings.Join(texts, "; "), func(w world) {
		for _, s := range body {
			s.run(w)
		}
	}}
}

func conditional(test expr, then, otherwise stmt) stmt {
	return stmt{fmt.Sprintf("if %s { %s } else { %s }", test.text, then.text, otherwise.text), func(w world) {
		taken, a, b := test.term(w), w.fork(), w.fork()
		then.run(a)
		otherwise.run(b)
		for key := range w.terms {
			w.terms[key] = a.terms[key]
			if a.terms[key].ID() != b.terms[key].ID() {
				w.terms[key] = w.z.Apply(smt.Ite, taken, a.terms[key], b.terms[key])
			}
		}
	}}
}

// shape chooses the class of problem.
type shape struct {
	states int
	analog bool // saturated feedback from readings, and an input in the ODE
}

type generator struct {
	*rapid.T
	shape
	states, inputs, vars, sensors []string
	modes                         int
}

func (g *generator) pick(n int) int { return rapid.IntRange(0, n-1).Draw(g.T, "") }

func oneOf[T any](g *generator, options ...T) T { return options[g.pick(len(options))] }

// level returns a multiple of a quarter, so that thresholds are often met exactly.
func (g *generator) level() expr { return fraction(oneOf(g, 2, 4, 0, 1, 6, -2, 3, 8, -4, 5, -1, 7), 4) }

func (g *generator) relation() string { return oneOf(g, ">=", "<", ">", "<=") }

func (g *generator) observable() expr {
	x := name(oneOf(g, g.states...))
	if len(g.states) > 1 && g.pick(3) == 2 {
		x = infix(x, oneOf(g, "+", "-"), name(oneOf(g, g.states...)))
	}
	return x
}

func (g *generator) sensor() expr {
	x := g.observable()
	if g.pick(5) < 4 {
		x = infix(x, oneOf(g, "+", "-"), name(oneOf(g, g.inputs...)))
	}
	if g.pick(6) == 5 {
		x = extreme("max", x, infix(g.level(), "-", x))
	}
	return infix(x, g.relation(), g.level())
}

func (g *generator) test(depth int) expr {
	counter := name(oneOf(g, g.vars...))
	switch g.pick(5 + 2*min(depth, 1)) {
	case 0:
		return name(oneOf(g, g.sensors...))
	case 1:
		return infix(counter, oneOf(g, ">=", "<", ">", "<=", "==", "!="), fraction(oneOf(g, 2, 1, 3, 0, 4), 1))
	case 2:
		return not(name(oneOf(g, g.sensors...)))
	case 3:
		return infix(counter, g.relation(), name(oneOf(g, g.vars...)))
	case 4:
		return modeIs(g.pick(g.modes))
	}
	return infix(g.test(depth-1), oneOf(g, "and", "or"), g.test(depth-1))
}

func (g *generator) update() stmt {
	target := oneOf(g, g.vars...)
	x, y := name(target), name(oneOf(g, g.vars...))
	return assign(target, oneOf(g,
		infix(x, "+", fraction(1, 1)), fraction(0, 1), infix(x, "-", fraction(1, 1)), infix(x, "+", y), infix(y, "+", fraction(1, 2)),
		infix(infix(x, "*", fraction(1, 2)), "+", fraction(1, 1)), extreme("min", infix(x, "+", fraction(1, 1)), fraction(3, 1)),
	))
}

func (g *generator) setMode(m int) stmt {
	return stmt{fmt.Sprint("mode := M", m), assign("mode", fraction(m, 1)).run}
}

func (g *generator) controller() stmt {
	body := []stmt{conditional(name(g.sensors[0]), g.update(), g.update())}
	for range g.pick(3) {
		body = append(body, conditional(g.test(1), g.update(), oneOf(g, sequence(), g.update())))
	}
	last := oneOf(g, g.setMode(g.modes-1), sequence())
	if g.modes > 2 {
		last = conditional(g.test(0), g.setMode(1), last)
	}
	body = append(body, conditional(g.test(1), g.setMode(0), last))
	if g.analog {
		gain := oneOf(g, fraction(1, 1), fraction(1, 2), fraction(2, 1))
		feedback := infix(infix(gain, "*", infix(g.level(), "-", name("r"))), "+", name("sum"))
		limit := oneOf(g, 2, 1, 4)
		body = append(body,
			oneOf(g, sequence(), assign("sum", infix(name("sum"), "-", infix(fraction(1, 4), "*", name("r"))))),
			assign("u", extreme("max", fraction(-limit, 2), extreme("min", fraction(limit, 2), feedback))),
			oneOf(g, sequence(), conditional(infix(name("r"), g.relation(), g.level()), g.update(), sequence())))
	}
	return sequence(body...)
}

// flow returns a mode's derivatives as text, and its states after one period.
func (g *generator) flow() (rates []string, next []expr) {
	drive := func() expr {
		if g.analog {
			return oneOf(g, infix(name("u"), "+", name("i")), name("u"), infix(g.level(), "+", name("j")))
		}
		return g.level()
	}
	for i := 0; i < len(g.states); i++ {
		x, c := name(g.states[i]), drive()
		switch kind := g.pick(min(7, 4+3*(len(g.states)-1-i))); kind {
		case 0, 2:
			c = infix(c, "*", fraction(oneOf(g, 1, -1), 2))
			rates = append(rates, c.text)
			next = append(next, infix(x, "+", c))
		case 1, 3:
			k := oneOf(g, -1, -2, 1)
			gain := map[int]expr{-1: fraction(1, 2), -2: fraction(1, 4), 1: fraction(2, 1)}[k]
			rates = append(rates, fmt.Sprintf("%d * log(2) * (%s - %s)", k, x.text, c.text))
			next = append(next, infix(c, "+", infix(gain, "*", infix(x, "-", c))))
		case 4: // a double integrator
			i++
			v := name(g.states[i])
			rates = append(rates, v.text, c.text)
			next = append(next, infix(infix(x, "+", v), "+", infix(c, "*", fraction(1, 2))), infix(v, "+", c))
		default: // a quarter turn about (c, 0), perhaps shrinking by half
			i++
			y := name(g.states[i])
			dx := infix(x, "-", c)
			k := kind - 5
			gain := fraction(1, 1+k)
			rates = append(rates,
				fmt.Sprintf("-%d * log(2) * %s - pi/2 * %s", k, dx.text, y.text),
				fmt.Sprintf("pi/2 * %s - %d * log(2) * %s", dx.text, k, y.text))
			next = append(next, infix(c, "-", infix(gain, "*", y)), infix(gain, "*", dx))
		}
	}
	return rates, next
}

func (g *generator) start() expr {
	var parts []expr
	for _, x := range g.states {
		lo := g.level()
		parts = append(parts, oneOf(g,
			between(name(x), lo, infix(lo, "+", fraction(1+g.pick(4), 4))), infix(name(x), "==", lo),
			infix(infix(name(x), ">", lo), "and", infix(name(x), "<", infix(lo, "+", fraction(1, 1))))))
	}
	for _, v := range g.vars {
		zero := infix(name(v), "==", fraction(0, 1))
		one := infix(name(v), "==", fraction(1, 1))
		parts = append(parts, oneOf(g, zero, zero, zero, one, zero, between(name(v), fraction(0, 1), fraction(2, 1))))
	}
	if g.analog {
		parts = append(parts, infix(name("u"), "==", fraction(0, 1)), infix(name("sum"), "==", fraction(0, 1)))
	}
	if g.pick(3) == 2 {
		parts = append(parts, modeIs(0))
	}
	f := parts[0]
	for _, part := range parts[1:] {
		f = infix(f, "and", part)
	}
	return f
}

func (g *generator) condition() expr {
	lo := fraction(g.pick(41)-12, 8)
	band := between(g.observable(), lo, infix(lo, "+", fraction(oneOf(g, 2, 1, 8, 0), 8)))
	plant := oneOf(g, band, infix(g.observable(), g.relation(), g.level()))
	switch g.pick(8) {
	case 0, 1, 2:
		return plant
	case 3:
		return g.test(1)
	case 4:
		return infix(plant, "or", infix(g.test(0), "and", g.test(0)))
	case 5:
		return infix(infix(g.observable(), g.relation(), name(oneOf(g, g.vars...))), "and", plant)
	}
	return infix(plant, "and", g.test(0))
}

// randomProblem is a problem's text, and its unrolling.
type randomProblem struct {
	text        string
	least, most int
	// unroll returns the formula for runs of one length. Start values are named
	// "x@0", and the inputs of step k "i@k".
	unroll func(z *smt.Context, steps int) smt.Term
}

func generate(t *rapid.T, s shape) randomProblem {
	g := &generator{T: t, shape: s, states: []string{"x", "y", "z"}[:s.states], inputs: []string{"i", "j"}}
	g.vars = []string{"a", "b"}[:1+g.pick(2)]
	g.sensors = []string{"p", "q", "s"}[:1+g.pick(3)]
	g.modes = 2 + g.pick(2)
	var text strings.Builder
	write := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	reals := append(append([]string{"mode"}, g.states...), g.vars...)
	write("state %s\nvar %s", strings.Join(g.states, ", "), strings.Join(g.vars, ", "))
	width := fraction(oneOf(g, 1, 2, 4), 4)
	open := g.pick(3) == 2
	domains := infix(between(name("i"), fraction(-1, 4), fraction(1, 4)), "and", between(name("j"), fraction(0, 1), width))
	end := "]"
	if open {
		domains = infix(domains, "and", infix(name("j"), "<", width))
		end = ")"
	}
	write("input i in [-1/4, 1/4]\ninput j in [0, %s%s", width.text, end)
	var sense []stmt
	for _, sensor := range g.sensors {
		sense = append(sense, assign(sensor, g.sensor()))
	}
	if g.analog {
		write("var u, sum")
		reals = append(reals, "u", "sum")
		sense = append(sense, assign("r", oneOf(g, name("x"), infix(name("x"), "+", name("i")))))
	}
	write("sensor { %s }", strings.ReplaceAll(sequence(sense...).text, ":=", "="))
	think := g.controller()
	write("controller { %s }", think.text)
	act := sequence()
	someMode := modeIs(0)
	for m := range g.modes {
		rates, next := g.flow()
		write("mode M%d {", m)
		for i, rate := range rates {
			write("  %s' = %s", g.states[i], rate)
		}
		write("}")
		move := stmt{run: func(w world) {
			before := w.fork()
			for i, x := range g.states {
				w.terms[x] = next[i].term(before)
			}
		}}
		act = conditional(modeIs(m), move, act)
		someMode = infix(someMode, "or", modeIs(m))
	}
	start := g.start()
	goal := g.condition()
	always := infix(fraction(0, 1), "==", fraction(0, 1))
	if g.pick(4) == 3 {
		always = not(g.condition())
	}
	most := oneOf(g, 4, 6, 3, 5, 8, 2, 7, 1, 10, 0)
	if s.states > 1 || s.analog {
		most = min(most, 6)
	}
	least := oneOf(g, most, most, most/2)
	write("init { %s }\nalways { %s }\ngoal { %s }\nsteps %d..%d", start.text, always.text, goal.text, least, most)
	return randomProblem{text.String(), least, most, func(z *smt.Context, steps int) smt.Term {
		w := world{z, map[string]smt.Term{}}
		for _, x := range reals {
			w.terms[x] = z.Real(x + "@0")
		}
		for _, sensor := range g.sensors {
			w.terms[sensor] = z.Bool(sensor + "@0")
		}
		parts := []smt.Term{someMode.term(w), start.term(w), always.term(w)}
		for k := 1; k <= steps; k++ {
			for _, input := range g.inputs {
				w.terms[input] = z.Real(fmt.Sprint(input, "@", k))
			}
			sequence(sequence(sense...), think, act).run(w)
			parts = append(parts, domains.term(w), always.term(w))
		}
		return z.Apply(smt.And, append(parts, goal.term(w))...)
	}}
}
