package planted

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
)

// This file plants the family Notation. Its problems share a frame, with random expressions and statements in it.

// notationPeriod is the frame's, in milliseconds.
const notationPeriod = 500

const notationFrame = `const grid = [-1, 0.25, 2]
const A = [[0.5, -1], [1, 0.25]]
param m in [0.5, 1.5]
state x[2] = [0.25, m], z in [-1, 1]
var w[2] = [1, -0.5], k = 0, on = false
input u in {-1, 0, 2} every %d, n in [-m, 2*m]
period 500 ms
function f(a, b) = %s
let g = %s
sensor { seen = %s  hot = %s }
controller {
  %s
}
plant { x' = [if on then x[1] else %s, %s]  z' = %s + 2*time }
`

// command is a statement, with what it does.
type command struct {
	text string
	run  func(world)
}

// sketch is a problem of the family.
type sketch struct {
	every      int
	seen, hot  phrase
	controller command
	rates      [3]phrase
	goal       []phrase
	steps      int
}

func (v vocabulary) plus(names ...string) vocabulary {
	v.numbers = slices.Clip(v.numbers)
	for _, name := range names {
		v.numbers = append(v.numbers, named(name))
	}
	return v
}

func (v vocabulary) commands(count, depth int) command {
	if count == 0 {
		return command{"skip", func(world) {}}
	}
	if v.chance(0.2) {
		name, value := fmt.Sprintf("local%d_%d", count, depth), v.number(1)
		rest := v.plus(name, name).commands(count-1, depth)
		return command{"let " + name + " = " + value.text + "; " + rest.text, func(w world) {
			w.values[name] = value.meaning(w)
			rest.run(w)
		}}
	}
	first, rest := v.command(depth), v.commands(count-1, depth)
	return command{first.text + "; " + rest.text, func(w world) {
		first.run(w)
		rest.run(w)
	}}
}

func (v vocabulary) command(depth int) command {
	value, test := v.number(2), v.condition(1)
	set := func(prefix, name string, value phrase) command {
		return command{prefix + name + " := " + value.text, func(w world) { w.values[name] = value.meaning(w) }}
	}
	switch kind := v.IntN(8); {
	case kind == 0:
		return set("", "on", test)
	case kind == 1:
		return set("reset ", pick(v.random, "z", "x[0]"), value)
	case kind == 2:
		return command{"w := A*w + " + value.text, func(w world) {
			a, b, shift := w.values["w[0]"], w.values["w[1]"], value.meaning(w)
			w.values["w[0]"] = added(minus(scaled(a, ratio(1, 2)), b), shift)
			w.values["w[1]"] = added(added(a, scaled(b, ratio(1, 4))), shift)
		}}
	case kind == 3:
		return command{"for i in 0..1 { w[i] := w[1 - i]/2 + i*" + value.text + " }", func(w world) {
			value.meaning(w)
			w.values["w[0]"] = scaled(w.values["w[1]"], ratio(1, 2))
			w.values["w[1]"] = added(scaled(w.values["w[0]"], ratio(1, 2)), value.meaning(w))
		}}
	case kind < 6 && depth > 0:
		then, otherwise := v.commands(v.whole(1, 2), depth-1), v.commands(v.IntN(2), depth-1)
		return command{fmt.Sprintf("if %s { %s } else { %s }", test.text, then.text, otherwise.text), func(w world) {
			if test.holds(w) {
				then.run(w)
			} else {
				otherwise.run(w)
			}
		}}
	}
	return set("", pick(v.random, "k", "w[0]", "w[1]"), value)
}

// newSketch returns the system, its text, and what a goal may use.
func newSketch(r random) (*sketch, string, vocabulary) {
	body := vocabulary{random: r}.plus("a", "b").number(2)
	call := func(a, b phrase) phrase {
		return strict("f(%s, %s)", func(w world, x []*big.Rat) *big.Rat { return body.meaning(w.with("a", x[0]).with("b", x[1])) }, a, b)
	}
	held := vocabulary{random: r, flags: []phrase{named("on")}, function: call}.plus("m", "k", "w[0]", "w[1]")
	lasting := held.plus("x[0]", "x[1]", "z")
	g := lasting.number(2)
	lasting.numbers = append(lasting.numbers, phrase{"g", g.meaning}, phrase{"g", g.meaning}, named("time"))
	sensing := lasting.plus("u", "n")
	s := &sketch{every: r.whole(1, 3), steps: r.whole(1, 4), seen: sensing.number(r.IntN(2))}
	sensing = sensing.plus("seen")
	s.hot = sensing.condition(r.IntN(2))
	sensing.flags = []phrase{named("on"), named("hot")}
	s.controller = sensing.commands(r.whole(1, 3), 1)
	for i := range s.rates {
		s.rates[i] = held.plus("u", "n", "seen").number(r.IntN(2))
	}
	text := fmt.Sprintf(notationFrame, s.every, body.text, g.text, s.seen.text, s.hot.text, s.controller.text,
		s.rates[0].text, s.rates[1].text, s.rates[2].text)
	return s, text, lasting
}

func between(lo, x, hi *big.Rat) bool { return lo.Cmp(x) <= 0 && x.Cmp(hi) <= 0 }

// follow returns where a run ends, or why it is none.
func (s *sketch) follow(run Run) (world, error) {
	m, z, half := run.Start["m"], run.Start["z"], ratio(1, 2)
	start := map[string]*big.Rat{
		"m": m, "z": z, "x[0]": ratio(1, 4), "x[1]": m,
		"w[0]": ratio(1, 1), "w[1]": ratio(-1, 2), "k": ratio(0, 1), "on": bit(false), "time": ratio(0, 1),
	}
	w := world{maps.Clone(start), new(bool)}
	for name, x := range run.Start {
		if start[name] != nil && start[name].Cmp(x) != 0 || !between(half, m, ratio(3, 2)) || !between(ratio(-1, 1), z, ratio(1, 1)) {
			return w, fmt.Errorf("init fails, with %s = %v", name, x)
		}
	}
	for k, step := range run.Steps {
		v, u, n := w.values, step.Inputs["u"], step.Inputs["n"]
		inRanges := slices.Contains([]string{"-1", "0", "2"}, u.RatString()) && between(new(big.Rat).Neg(m), n, added(m, m))
		changesEarly := k%s.every != 0 && u.Cmp(v["u"]) != 0
		if !inRanges || changesEarly {
			return w, fmt.Errorf("step %d breaks the inputs' rules", k+1)
		}
		v["u"], v["n"] = u, n
		v["seen"] = s.seen.meaning(w)
		v["hot"] = s.hot.meaning(w)
		s.controller.run(w)
		drive := s.rates[1].meaning(w)
		speed := added(v["x[1]"], scaled(drive, ratio(1, 4))) // on average
		if v["on"].Sign() == 0 {
			speed = s.rates[0].meaning(w)
		}
		v["z"] = added(v["z"], added(scaled(s.rates[2].meaning(w), half), added(v["time"], ratio(1, 4))))
		v["x[0]"] = added(v["x[0]"], scaled(speed, half))
		v["x[1]"] = added(v["x[1]"], scaled(drive, half))
		v["time"] = added(v["time"], half)
	}
	return w, nil
}

// refute judges a run whose numbers are all exact.
func (s *sketch) refute(run Run) error {
	w, err := s.follow(run)
	for _, part := range s.goal {
		if err == nil && (!part.holds(w) || *w.undefined || len(run.Steps) > s.steps) {
			err = errors.New("the goal fails: " + part.text)
		}
	}
	return err
}

func plantNotation(r random) *Problem {
	s, text, lasting := newSketch(r)
	m := ratio(r.whole(2, 6), 4)
	run := Run{Start: map[string]*big.Rat{"m": m, "z": ratio(r.whole(-3, 3), 3), "x[1]": m}, Mode: "Run"}
	var u *big.Rat
	for k := range s.steps {
		if k%s.every == 0 {
			u = ratio(pick(r, -1, 0, 2), 1)
		}
		run.Steps = append(run.Steps, Step{Inputs: map[string]*big.Rat{"u": u, "n": scaled(m, ratio(pick(r, -7, -7, 0, 3, 14, 14), 7))}})
	}
	end, _ := s.follow(run)
	within := func(_ world, x []*big.Rat) *big.Rat { return bit(between(x[1], x[0], x[2])) }
	var goal []string
	for _, watched := range []phrase{named("time"), lasting.number(0), lasting.number(0), lasting.number(r.IntN(3))} {
		at, room := watched.meaning(end), ratio(1, pick(r, 4, 100, 10000))
		part := strict("%s in [%s, %s]", within, watched, constant(minus(at, room)), constant(added(at, room)))
		s.goal = append(s.goal, part)
		goal = append(goal, part.text)
	}
	text += fmt.Sprintf("goal { %s }\nhorizon %d ms\n", strings.Join(goal, " and "), notationPeriod*s.steps+r.IntN(notationPeriod))
	return &Problem{Family: Notation, Text: text, Run: run, sketch: s}
}
