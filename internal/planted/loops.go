package planted

import "strings"

// The controller's rows are in the order of its signal path.
var loopFeatures = []feature{
	{name: "second uncertain constant", chance: 0.4},
	{name: "stable plant", chance: 1, system: (*draft).stablePlant},
	{name: "disturbance", chance: 0.25, system: (*draft).disturbance},

	{name: "median voting", chance: 0.15, system: (*draft).medianVoting},
	{name: "noisy sensor", chance: 0.85, excludes: []string{"median voting"}, system: (*draft).noisySensor},
	{name: "clean sensor", chance: 1, excludes: []string{"median voting", "noisy sensor"}, system: (*draft).cleanSensor},
	{name: "filter", chance: 0.25, system: (*draft).filter},
	{name: "observer", chance: 0.2, excludes: []string{"filter"}, system: (*draft).observer},
	{name: "timer", chance: 0.2, system: (*draft).timer},
	{name: "error", chance: 1, system: (*draft).trackingError},
	{name: "dead band", chance: 0.2, system: (*draft).deadBand},

	{name: "hysteresis", chance: 0.15, system: (*draft).hysteresis},
	{name: "proportional", chance: 1, excludes: []string{"hysteresis"}, system: (*draft).proportional},
	{name: "gain scheduling", chance: 0.2, needs: []string{"proportional"}, system: (*draft).gainScheduling},
	{name: "network", chance: 0.12, needs: []string{"proportional"}, system: (*draft).networkTrim},
	{name: "integral", chance: 0.8, needs: []string{"proportional"}, system: (*draft).integral},
	{name: "derivative", chance: 0.3, needs: []string{"integral"}, system: (*draft).derivative},
	{name: "saturation", chance: 0.55, needs: []string{"proportional"}, system: (*draft).saturation},
	{name: "anti-windup", chance: 0.6, needs: []string{"integral", "saturation"}, system: (*draft).antiWindup},
	{name: "rate limiter", chance: 0.2, system: (*draft).rateLimiter},
	{name: "output", chance: 1, system: (*draft).output},
	{name: "two rates", chance: 0.15, system: (*draft).twoRates},
	{name: "debounce", chance: 0.2, system: (*draft).debounce},

	{name: "limit over a range of steps", chance: 0.5, question: (*draft).goalLimit},
	{name: "goal box", chance: 1, excludes: []string{"limit over a range of steps"}, question: (*draft).goalBox},
	{name: "long run", chance: 1, system: (*draft).longRun, question: (*draft).startBox},
}

// loop has the signals that one stage of a control loop hands to the next.
type loop struct {
	output   string // the state that is controlled
	measured string // what the controller takes it to be
	target   string
	err      string
	sum      string // the integral term
	demand   string // what the control law asks for
	command  string // that, after any limits
	held     string // what drives the plant
}

// plants have the output first. $U drives them, and $M and $N are constants near 1.
var plants = [][]string{
	{"($N*$U - $0)/$M"},
	{"$M*($U - $0) - 0.2*$N*$0"},
	{"($U - 0.6*$0 - 0.3*$N*$0^2)/$M"},
	{"$1", "($U - 1.5*$N*$1 - $0)/$M"},
	{"($1 - 0.5*$N*$0)/$M", "2*($U - $1 - 0.5*$0)"},
	{"$1", "$U/$M - 2*$N*$1 - sin($0)"},
	{"($1 - $0)/$M", "2*($2 - $1)", "3*($N*$U - $2)"},
	{"$1", "($2 - 2*$1 - $N*$0)/$M", "3*($3 - $2)", "4*($U - $3)"},
}

func (d *draft) stablePlant() {
	d.addMode("Run")
	if d.has("debounce") {
		d.addMode("Safe")
	}
	d.loop.held = d.addVar("u", 0)
	rates := pick(d.random, plants...)
	for range rates {
		d.observed = append(d.observed, d.addState("x", 0, pick(d.random, 0, 0.02, 0.1), ""))
	}
	m, n := d.uncertainConstant(), "1"
	if d.has("second uncertain constant") {
		n = d.uncertainConstant()
	}
	for k, mode := range d.modes {
		drive := []string{d.loop.held, "(0.5*" + d.loop.held + ")"}[k]
		pairs := []string{"$U", drive, "$M", m, "$N", n}
		for i, name := range d.observed {
			pairs = append(pairs, write("$%v", i), name)
		}
		for i, rate := range rates {
			mode.rates[i] = strings.NewReplacer(pairs...).Replace(rate)
		}
	}
	length := pick(d.random, 0.02, 0.05, 0.1, 0.1, 0.2)
	d.period = quantity{name: numeral(length), lo: length, hi: length}
	d.loop.output = d.observed[0]
	d.loop.target = numeral(d.between(0.5, 1.2))
}

func (d *draft) uncertainConstant() string {
	spread := pick(d.random, 0.01, 0.05, 0.1, 0.2)
	return d.addState("m", 1-spread, 1+spread, "0")
}

func (d *draft) disturbance() {
	size := pick(d.random, 0.01, 0.05, 0.1)
	name := d.add(&d.inputs, "load", -size, size)
	for _, m := range d.modes {
		m.rates[len(d.observed)-1] += " + " + name
	}
}

func (d *draft) noisy() string {
	size := pick(d.random, 0.001, 0.01, 0.02, 0.05)
	return d.loop.output + " + " + d.add(&d.inputs, "noise", -size, size)
}

func (d *draft) noisySensor() { d.loop.measured = d.addSensor("y", d.noisy(), 0) }

func (d *draft) cleanSensor() { d.loop.measured = d.addSensor("y", d.loop.output, 0) }

func (d *draft) medianVoting() {
	a, b, c := d.addSensor("y", d.noisy(), 0), d.addSensor("y", d.noisy(), 0), d.addSensor("y", d.noisy(), 0)
	d.loop.measured = d.addVar("voted", 0)
	d.control("%v := max(min(%v, %v), min(max(%[2]v, %[3]v), %v))", d.loop.measured, a, b, c)
}

func (d *draft) filter() {
	smooth := d.addVar("smooth", 0)
	d.control("%v := %[1]v + %v*(%v - %[1]v)", smooth, d.between(0.2, 0.8), d.loop.measured)
	d.loop.measured = smooth
}

// observer models the plant as a lag with an unknown bias.
func (d *draft) observer() {
	guess, bias := d.addVar("guess", 0), d.addVar("bias", 0)
	d.control("%v := %[1]v + %v*(%v + %v - %[1]v)", guess, d.period.hi, d.loop.held, bias)
	d.control("%v := %[1]v + 0.1*(%v - %v)", bias, d.loop.measured, guess)
	d.control("%v := %[1]v + %v*(%v - %[1]v)", guess, d.between(0.3, 0.7), d.loop.measured)
	d.loop.measured = guess
}

// timer moves the target after a while.
func (d *draft) timer() {
	clock, target := d.addVar("clock", 0), d.addVar("target", 0)
	d.control("if %v < %v { %[1]v := %[1]v + %[3]v; %v := %v } else { %[4]v := %[6]v }",
		clock, d.period.hi*float64(d.whole(10, 60)), d.period.hi, target, d.loop.target, d.between(0.2, 1))
	d.loop.target = target
}

func (d *draft) trackingError() {
	d.loop.err = d.addVar("err", 0)
	d.loop.demand = d.addVar("demand", 0)
	d.loop.command = d.loop.demand
	d.control("%v := %v - %v", d.loop.err, d.loop.target, d.loop.measured)
}

func (d *draft) deadBand() {
	form := pick(d.random, "if abs(%v) < %v { %[1]v := 0 }", "%v := %[1]v - max(-%v, min(%[1]v, %[2]v))")
	d.control(form, d.loop.err, d.between(0.01, 0.08))
}

func (d *draft) hysteresis() {
	d.control("if %v > %v { %v := 2 } else if %[1]v < -%[2]v { %[3]v := 0 }", d.loop.err, d.between(0.03, 0.2), d.loop.demand)
}

func (d *draft) proportional() {
	d.control("%v := %v*%v", d.loop.demand, d.between(0.4, 2), d.loop.err)
}

func (d *draft) gainScheduling() {
	l := d.loop
	if d.chance(0.3) {
		d.control("%v := %[1]v/(1 + 0.5*%v^2)", l.demand, l.measured)
		return
	}
	d.control("switch { case %v < %v: %v := 1.5*%[3]v; case %[1]v > %[4]v: %[3]v := 0.6*%[3]v }",
		l.measured, d.between(0.2, 0.4), l.demand, d.between(0.5, 0.9))
}

func (d *draft) networkTrim() {
	d.control("%v := %[1]v + 0.3*%v", d.loop.demand, d.network([]string{d.loop.err, d.loop.measured}))
}

func (d *draft) integral() {
	d.loop.sum = d.addVar("sum", 0)
	d.control("%v := %[1]v + %v*%v", d.loop.sum, d.period.hi*d.between(0.2, 0.7), d.loop.err)
	d.control("%v := %[1]v + %v", d.loop.demand, d.loop.sum)
}

func (d *draft) derivative() {
	last := d.addVar("last", 0)
	d.control("%v := %[1]v - %v*(%v - %v)/%v", d.loop.demand, d.between(0.02, 0.2), d.loop.measured, last, d.period.hi)
	d.control("%v := %v", last, d.loop.measured)
}

func (d *draft) saturation() {
	d.loop.command = d.addVar("limited", 0)
	d.control(pick(d.random,
		"%v := max(-%v, min(%v, %[2]v))",
		"if %[3]v > %[2]v { %[1]v := %[2]v } else if %[3]v < -%[2]v { %[1]v := -%[2]v } else { %[1]v := %[3]v }",
	), d.loop.command, d.between(0.9, 1.6), d.loop.demand)
}

func (d *draft) antiWindup() {
	l := d.loop
	switch d.IntN(3) {
	case 0:
		d.control("%v := %[1]v + 0.3*(%v - %v)", l.sum, l.command, l.demand)
	case 1:
		d.control("%v := max(-1, min(%[1]v, 1))", l.sum)
	default:
		d.control("if abs(%v - %v) > 0.01 { %v := 0.9*%[3]v }", l.demand, l.command, l.sum)
	}
}

func (d *draft) rateLimiter() {
	d.loop.command = write("%v + max(-%v, min(%v - %[1]v, %[2]v))", d.loop.held, d.period.hi*d.between(1, 4), d.loop.command)
}

func (d *draft) output() { d.control("%v := %v", d.loop.held, d.loop.command) }

// twoRates runs the control law only at every few samples. The first statement, which may be a filter, keeps the fast rate.
func (d *draft) twoRates() {
	tick := d.addVar("tick", 0)
	slow := strings.Join(d.controller[1:], "\n    ")
	d.controller = d.controller[:1]
	d.control("if %v == 0 {\n    %v\n  }", tick, slow)
	d.control("if %v >= %v { %[1]v := 0 } else { %[1]v := %[1]v + 1 }", tick, d.whole(1, 4))
}

// debounce halves the drive once the output has looked high for some samples in a row.
func (d *draft) debounce() {
	high := d.addSensor("high", write("%v > %v", d.noisy(), d.between(0.4, 1.1)), 0)
	d.flags = append(d.flags, high)
	count, needed := d.addVar("count", 0), d.whole(2, 6)
	d.control("if %v { %v := min(%[2]v + 1, %v) } else { %[2]v := 0 }", high, count, needed)
	d.control("if %v >= %v { mode := Safe } else { mode := Run }", count, needed)
}

func (d *draft) longRun() {
	d.most = pick(d.random, d.whole(30, 60), d.whole(30, 120), d.whole(100, 300))
	d.least = d.most
	if d.has("limit over a range of steps") {
		d.most = max(d.most, 40)
		d.least = d.whole(30, d.most-5)
	}
	d.aim = aim{state: d.loop.output, direction: d.sign(), tries: extremeTries}
}
