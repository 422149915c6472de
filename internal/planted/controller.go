package planted

import "slices"

// sensed returns a term in the states, often with noise.
func (d *draft) sensed() string {
	switch term := d.term(d.onPlant()); d.IntN(6) {
	case 0, 1:
		return term
	case 2:
		return d.hardTerm(place{signals: []string{operand(pick(d.random, d.observed...) + " + " + d.addInput())}})
	default:
		return term + " + " + d.addInput()
	}
}

func (d *draft) booleanSensors() {
	for range pick(d.random, 1, 1, 2, 3) {
		condition := d.comparison(d.sensed())
		if d.chance(0.2) {
			condition += pick(d.random, " and ", " or ", " or not ") + d.comparison(d.sensed())
		}
		d.addFlag(condition)
	}
}

func (d *draft) addFlag(condition string) {
	name := d.addSensor("s", condition, 0)
	d.flags = append(d.flags, name)
	d.tests = append(d.tests, name)
}

// pinInSensor has a case that fixes a state, though the partial term must be defined in the other case too.
func (d *draft) pinInSensor() {
	state := d.states[d.IntN(len(d.observed))]
	pin := pick(d.random, state.lo, state.lo+d.between(-3, 3), state.lo+d.between(-3, 3))
	partial := d.comparison(d.partialNear(state.name, pin))
	d.addFlag(write("%v == %v %v %v or %v", state.name, pin, pick(d.random, "and", "and", "or"), partial, d.comparison(d.sensed())))
}

func (d *draft) addReadings() {
	for range pick(d.random, 1, 1, 2) {
		value := d.sensed()
		d.readings = append(d.readings, d.addSensor("r", value, d.estimate(value)))
		d.tests = append(d.tests, d.comparison(d.computed()))
	}
}

// computed returns a number that the controller can compute.
func (d *draft) computed() string {
	signals := slices.Concat(d.readings, d.readings, names(d.vars))
	if len(signals) == 0 {
		return numeral(d.between(-1, 1))
	}
	return d.term(place{signals: signals, algebraic: true})
}

func (d *draft) counter() {
	// A solver keeps counters of its own, and their names must not clash with these.
	if d.has("awkward names") && (d.has("goal anytime") || d.chance(0.2)) {
		d.spareNames = slices.Insert(d.spareNames, 0, "cut_short")
	}
	n := d.addVar("n", pick(d.random, 0.0, 0, 1, 2))
	d.control("if %v { %v := %[2]v + 1 } else { %v }", d.test(), n, pick(d.random, "skip", n+" := 0", write("%v := max(%[1]v - 1, 0)", n)))
	d.tests = append(d.tests, write("%v %v %v", n, pick(d.random, "<", "<=", "==", "!=", ">=", ">"), d.whole(1, 3)))
}

func (d *draft) realVariable() {
	lo := d.between(-1, 1)
	v := d.add(&d.vars, "v", lo, lo+pick(d.random, 0, 0, 0.5))
	d.actions = append(d.actions, write("%v := %v*%[1]v + %[3]v", v, d.coefficient(), d.computed()))
	d.tests = append(d.tests, d.comparison(d.computed()))
}

func (d *draft) heldOutput() {
	value := d.computed()
	held := d.addVar("held", d.between(-1, 1))
	d.actions = append(d.actions, write("%v := %v", held, value), write("%v := %v", held, d.between(-1, 1)))
	d.drive(d.beside(held))
}

func (d *draft) reset() {
	d.actions = append(d.actions, write("reset %v := %v", pick(d.random, d.observed...), d.computed()))
}

func (d *draft) modeTests() {
	d.tests = append(d.tests, write("mode %v %v", pick(d.random, "==", "!="), pick(d.random, d.modes...).name))
}

func (d *draft) test() string {
	if len(d.tests) == 0 {
		return pick(d.random, "true", "mode == "+d.modes[0].name)
	}
	a, b := pick(d.random, d.tests...), pick(d.random, d.tests...)
	switch d.IntN(8) {
	case 0:
		return "not " + a
	case 1:
		return a + pick(d.random, " and ", " or ", " and not ") + b
	case 2:
		return write("(%v) %v (%v)", a, pick(d.random, "==", "!="), b)
	}
	return a
}

// action uses up one of the actions on offer, or else sets the mode.
func (d *draft) action() string {
	if len(d.actions) == 0 {
		return "mode := " + pick(d.random, d.modes...).name
	}
	action := d.actions[0]
	d.actions = d.actions[1:]
	return action
}

func (d *draft) switchStatement() {
	last := pick(d.random, "default", "case "+d.test())
	d.control("switch { case %v: %v; case %v: %v; %v: %v }", d.test(), d.action(), d.test(), d.action(), last, d.action())
}

func (d *draft) elseIf() {
	d.control("if %v { %v } else if %v { %v } else { if %v { %v } }", d.test(), d.action(), d.test(), d.action(), d.test(), d.action())
}

// conditionals places the remaining actions, and lets the controller reach every mode.
func (d *draft) conditionals() {
	for len(d.actions) > 0 {
		if d.chance(0.3) {
			d.control("%v", d.action())
		} else {
			d.control("if %v { %v }", d.test(), d.action())
		}
	}
	if len(d.modes) > 1 {
		d.control("if %v { mode := %v } else { mode := %v }", d.test(), d.modes[0].name, d.modes[1].name)
	}
	if len(d.modes) > 2 {
		d.control("if %v { mode := %v }", d.test(), d.modes[2].name)
	}
}

// affineController closes the loop, and places the actions with no test.
func (d *draft) affineController() {
	reading, held := d.addSensor("r", d.signal(d.onPlant())+" + "+d.addInput(), 0), d.addVar("held", 0)
	d.control("%v := %v*%[1]v + %[3]v*%[4]v", held, d.coefficient(), d.coefficient(), reading)
	for len(d.actions) > 0 {
		d.control("%v", d.action())
	}
	d.drive(held)
	d.drive(d.addInput())
}
