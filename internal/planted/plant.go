package planted

import (
	"fmt"
	"slices"
)

// awkwardNames offers names that the language or the solver has a use for.
func (d *draft) awkwardNames() {
	d.spareNames = []string{
		"cut_short", "cut_short_0", "n", "n_0", "mode_0", "mode_1", "x_0", "t", "pi", "e", "exp", "min", "step", "θ", "_",
	}
	d.Shuffle(len(d.spareNames), func(i, j int) { d.spareNames[i], d.spareNames[j] = d.spareNames[j], d.spareNames[i] })
	d.spareNames = d.spareNames[:6]
}

// builtIn reports whether t or pi will keep its meaning.
func (d *draft) builtIn(name string) bool {
	return !d.declares(name) && !slices.Contains(d.spareNames, name)
}

func (d *draft) addConstants() {
	for range d.whole(1, 2) {
		value := pick(d.random, "0.4", "-3/4", "1/3", "2^-2", "sqrt(2)/2", "exp(-1)", "-log(2)", d.coefficient()+"/2")
		d.constants = append(d.constants, definition{d.name("k", d.estimate(value)), value})
	}
}

func (d *draft) affinePlant() {
	modes := pick(d.random, 1, 2, 2, 2, 3)
	count := pick(d.random, 1, 2, 2, 2, 2, 2, 3, 3, 4, d.whole(2, 8))
	switch {
	case d.has("scalar plant"):
		count = 1
	case d.has("many states"):
		count = d.whole(9, 12)
	case d.has("large affine loop"):
		modes, count = 1, d.whole(9, 14)
	}
	for range modes {
		d.addMode("M")
	}
	for range count {
		lo := pick(d.random, 0, 1, d.between(-1, 2), d.between(-1, 2))
		width := pick(d.random, 0, 0, 0.01, 0.1, 0.5, 1)
		d.observed = append(d.observed, d.addState("x", lo, lo+width, ""))
	}
	for _, m := range d.modes {
		for i := range m.rates {
			m.rates[i] = d.affineRate(i)
		}
	}
	length := pick(d.random, 0.1, 0.25, 0.5, 0.5, 1)
	d.period = quantity{name: numeral(length), lo: length, hi: length}
}

func (d *draft) affineRate(state int) string {
	rate := numeral(d.between(-1, 1))
	if d.chance(0.75) {
		rate += write(" + %v*%v", pick(d.random, -2, -1, -0.5, -0.2, 0.3), d.observed[state])
	}
	if len(d.observed) > 1 && d.chance(0.7) {
		rate += write(" + %v*%v", d.coefficient(), pick(d.random, d.observed...))
	}
	return rate
}

// drive adds a term to the rate of some state, in one mode or more.
func (d *draft) drive(term string) {
	state, sure := d.IntN(len(d.observed)), d.IntN(len(d.modes))
	for i, m := range d.modes {
		if i == sure || d.chance(0.6) {
			m.rates[state] += write(" + %v*%v", d.coefficient(), term)
		}
	}
}

func (d *draft) onPlant() place { return place{signals: d.observed} }

// beside returns a term in a name, which may involve a state too.
func (d *draft) beside(name string) string {
	if d.chance(0.6) {
		return name
	}
	return operand(write("%v*%v", pick(d.random, "1", pick(d.random, d.observed...)), d.hardTerm(place{signals: []string{name}})))
}

func (d *draft) termsInRates() {
	for range d.whole(1, 2) {
		d.drive(d.hardTerm(d.onPlant()))
	}
}

func (d *draft) ratioInRates() { d.drive(d.fill(ratioShapes, d.signal(d.onPlant()), d.onPlant())) }

func (d *draft) timeInRates() {
	if !d.builtIn("t") {
		d.spoilt = true
		return
	}
	d.drive(pick(d.random, d.beside("t"), "t^2", "cos(4*t)", "exp(-t)", "t*"+d.observed[0], "abs(t - 0.07)"))
}

func (d *draft) addInput() string {
	if len(d.inputs) > 0 && d.chance(0.5) {
		return pick(d.random, d.inputs...).name
	}
	size := pick(d.random, 0.01, 0.1, 0.2, 0.5)
	return d.add(&d.inputs, "u", pick(d.random, -size, -size, 0), size)
}

func (d *draft) inputsInRates() {
	for range d.whole(1, 2) {
		d.drive(d.beside(d.addInput()))
	}
}

func (d *draft) constantState() {
	lo := d.between(0.5, 1.5)
	name := d.addState("m", lo, lo+pick(d.random, 0, 0.05, 0.3), "0")
	d.drive(pick(d.random, d.observed...) + pick(d.random, "*", "/") + name)
	d.observed = append(d.observed, name)
}

// unobservedState adds a state that nothing depends on, though it can still end a run.
func (d *draft) unobservedState() {
	lo := d.between(-1, 1)
	name := d.addState("hidden", lo, lo+pick(d.random, 0, 0.5), "")
	for _, m := range d.modes {
		m.rates[len(m.rates)-1] = d.term(place{signals: []string{name, pick(d.random, d.observed...)}})
	}
}

// stiffLag adds a state that follows a term within a few thousandths of the period, and drives the plant.
func (d *draft) stiffLag() {
	lo := d.between(-1, 1)
	name := d.addState("lag", lo, lo+pick(d.random, 0, 0.1), "")
	speed, target := pick(d.random, 350.0, 500, 800)/d.period.hi, d.term(d.onPlant())
	rate := write(pick(d.random, "%v*(%v - %v)", "%v*(%v - %v - 0.1*%[3]v^3)", "%v*(tanh(%v) - %v)"), speed, target, name)
	for _, m := range d.modes {
		m.rates[len(m.rates)-1] = rate
	}
	d.drive(name)
}

// conservedSum adds two states of which one gains what the other loses, at a rate that each mode has of its own.
func (d *draft) conservedSum() {
	lo, yield := d.between(0.5, 1.5), pick(d.random, 1, 1, 2, 0.5)
	from, to := d.addState("source", lo, lo+pick(d.random, 0, 0.1), ""), d.addState("sink", 0, pick(d.random, 0, 0.1), "")
	for _, m := range d.modes {
		flux := pick(d.random, from, write("%v*%v", from, d.signal(d.onPlant())), write("%v^2 - %v", from, to),
			d.term(place{signals: []string{from, to}}))
		m.rates[len(m.rates)-2] = "-" + operand(flux)
		m.rates[len(m.rates)-1] = write("%v*%v", yield, operand(flux))
	}
	d.drive(to)
	d.conserved = write("%v*%v + %v", yield, from, to)
}

func (d *draft) varyingPeriod() {
	d.period.name = ""
	d.period.lo = decimal(d.period.hi * pick(d.random, 0.5, 0.9, 0.99)).x
}

func (d *draft) irrationalPeriod() {
	d.period = quantity{name: "sqrt(2)/4", lo: 0.35, hi: 0.35}
	if d.builtIn("pi") {
		d.period.name = fmt.Sprint("pi/", d.whole(4, 8))
	}
}

func (d *draft) openRanges() {
	open := func(q *quantity) {
		if q.lo < q.hi {
			q.loOpen, q.hiOpen = d.chance(0.7), d.chance(0.7)
		}
	}
	for i := range d.inputs {
		open(&d.inputs[i])
	}
	for i := range d.states {
		open(&d.states[i])
	}
	open(&d.period)
}

func (d *draft) unboundedInput() {
	if len(d.inputs) == 0 {
		d.spoilt = true
		return
	}
	q := &d.inputs[d.IntN(len(d.inputs))]
	q.lo, q.hi, q.unbounded = -3, 3, true
}

func (d *draft) shortRun() {
	d.most = pick(d.random, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, d.whole(1, 10))
	d.least = d.most
	d.aim = aim{state: pick(d.random, d.observed...), direction: d.sign(), tries: extremeTries}
	if !d.has("extreme run") {
		d.aim.tries, d.aim.interior = interiorTries, true
	}
}
