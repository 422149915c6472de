package planted

import (
	"math"
	"slices"
)

// termTries is how many terms are drawn in search of one that is defined along the run.
const termTries = 5

func (d *draft) firstRow() [][]value { return d.trace.rows[:1] }
func (d *draft) lastRow() [][]value  { return d.trace.rows[len(d.trace.rows)-1:] }

func (d *draft) width() float64 { return pick(d.random, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5) }

// extent returns the least and the greatest value that a term may have on some rows.
func (d *draft) extent(term string, rows [][]value) (lo, hi float64, defined bool) {
	e := d.system.expression(term)
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, row := range rows {
		v := evaluator{values: row}
		y := v.eval(e)
		if v.fault != nil || !(math.Abs(y.x)+y.radius < maxSize) {
			return 0, 0, false
		}
		lo, hi = min(lo, y.x-y.radius), max(hi, y.x+y.radius)
	}
	return lo, hi, true
}

// bound returns a condition on a term that holds on the rows, by about slack.
func (d *draft) bound(term func() string, rows [][]value, slack float64) string {
	// The terms' edges and kinks go where the run is.
	row := pick(d.random, rows...)
	for _, name := range names(slices.Concat(d.states, d.vars)) {
		d.typical[name] = d.at(row, name).x
	}
	for range termTries {
		text := term()
		lo, hi, defined := d.extent(text, rows)
		if !defined {
			continue
		}
		lo, hi = lo-slack, hi+slack
		return pick(d.random,
			write("%v >= %v", text, lo), write("%v < %v", text, hi), write("not %v <= %v", text, lo),
			write("%v >= %v", hi, text), write("%v < %v <= %v", lo, text, hi), write("%v in (%v, %v)", text, lo, hi))
	}
	d.spoilt = true
	return "true"
}

// stateTerm may have a variable beside the states.
func (d *draft) stateTerm() string {
	term := d.term(d.onPlant())
	if len(d.vars) > 0 && d.chance(0.25) {
		return write("%v + %v*%v", term, d.coefficient(), pick(d.random, d.vars...).name)
	}
	return term
}

// either sometimes puts a condition beside another, which may or may not hold.
func (d *draft) either(condition string) string {
	if d.chance(0.75) {
		return condition
	}
	return d.anyOf(condition, d.comparison(d.stateTerm()))
}

func (d *draft) anyOf(a, b string) string {
	return pick(d.random, write("(%v or %v)", a, b), write("(%v or %v)", b, a), write("not (not (%v) and not (%v))", a, b))
}

func (d *draft) at(row []value, name string) value { return row[d.system.slots[name]] }

// facts returns conditions on the controller that hold in a row.
func (d *draft) facts(row []value) []string {
	facts := []string{"mode == " + d.modes[int(row[modeSlot].x)].name}
	for _, flag := range d.flags {
		if d.at(row, flag).is(1) {
			facts = append(facts, flag)
		} else {
			facts = append(facts, "not "+flag)
		}
	}
	return facts
}

func (d *draft) looseStart() {
	list := d.states
	if len(d.vars) > 0 && d.chance(0.5) {
		list = d.vars
	}
	list[d.IntN(len(list))].unbounded = true
}

func (d *draft) startBox() {
	for _, q := range slices.Concat(d.states, d.vars) {
		switch {
		case q.unbounded:
		case q.lo == q.hi:
			d.init = append(d.init, write("%v == %v", q.name, q.lo))
		default:
			d.init = append(d.init, write("%v in %v", q.name, q.span()))
		}
	}
	for _, fact := range d.facts(d.script.start) {
		if d.chance(0.5) {
			d.init = append(d.init, fact)
		}
	}
}

func (d *draft) termInInit() {
	d.init = append(d.init, d.either(d.bound(d.stateTerm, d.firstRow(), d.width())))
}

func (d *draft) termInGoal() {
	if d.chance(0.3) {
		d.goal = nil
	}
	d.goal = append(d.goal, d.either(d.bound(d.stateTerm, d.lastRow(), d.width())))
}

func (d *draft) sumInGoal() {
	d.goal = append(d.goal, d.bound(func() string { return d.conserved }, d.lastRow(), d.width()))
}

// goalBox lies mostly beyond the run, in the direction in which that is extreme.
func (d *draft) goalBox() {
	width, share := d.width(), pick(d.random, 0, 0.5, 1)
	for _, name := range d.observed {
		below := d.between(0.2, 0.8)
		if name == d.aim.state {
			below = 0.5 - 0.35*d.aim.direction
		} else if !d.chance(share) {
			continue
		}
		lo := d.at(d.lastRow()[0], name).x - below*width
		d.goal = append(d.goal, write("%v in [%v, %v]", name, lo, lo+width))
	}
}

func (d *draft) goalLimit() {
	end := d.at(d.lastRow()[0], d.aim.state)
	relation, slack := ">=", d.width()
	if d.aim.direction < 0 {
		relation = "<="
	}
	if end.exact && d.chance(0.5) {
		slack = 0
	}
	d.goal = append(d.goal, write("%v %v %v", d.aim.state, relation, end.x-d.aim.direction*slack))
}

func (d *draft) controllerInGoal() {
	facts := d.facts(d.lastRow()[0])
	for _, name := range names(d.vars) {
		if v := d.at(d.lastRow()[0], name); v.exact {
			facts = append(facts, write("%v %v %v", name, pick(d.random, "==", "==", "<=", ">="), v.x))
		}
		term := func() string { return d.term(place{signals: []string{name}, algebraic: true}) }
		facts = append(facts, d.bound(term, d.lastRow(), d.width()))
	}
	if d.chance(0.1) {
		d.goal = nil
	}
	for range d.whole(1, 3) {
		d.goal = append(d.goal, pick(d.random, facts...))
	}
}

// pinBesidePartial writes "x == c or F" or "x == c and F or G", where F has a
// partial term in x. The run may take either side.
func (d *draft) pinBesidePartial() {
	conjuncts, rows := &d.init, d.firstRow()
	switch d.IntN(4) {
	case 0:
		conjuncts, rows = &d.goal, d.lastRow()
	case 1:
		conjuncts, rows = &d.always, d.trace.rows
	}
	name := pick(d.random, d.observed...)
	here := d.at(rows[0], name)
	pin, taken := here.x, here.exact && len(rows) == 1 && d.chance(0.5)
	if !taken {
		pin = d.between(here.x-1, here.x+1)
	}
	other := d.bound(func() string { return d.partialNear(name, pin) }, rows, d.width())
	if taken && d.chance(0.7) {
		other = "not (" + other + ")"
	}
	equality := write("%v == %v", name, pin)
	if d.chance(0.5) {
		equality = write("%v and %v", equality, other)
		other = d.bound(d.stateTerm, rows, d.width())
	}
	*conjuncts = append(*conjuncts, d.anyOf(equality, other))
}

func (d *draft) alwaysBound() {
	condition := d.either(d.bound(d.stateTerm, d.trace.rows, d.width()))
	if d.chance(0.25) {
		// Only the rows in which some fact holds have to keep the bound.
		fact := pick(d.random, d.facts(pick(d.random, d.trace.rows...))...)
		condition = write("(not (%v) or %v)", fact, d.bound(d.stateTerm, d.where(fact, d.trace.rows), d.width()))
	}
	d.always = append(d.always, condition)
}

func (d *draft) where(condition string, rows [][]value) [][]value {
	e := d.system.expression(condition)
	return slices.DeleteFunc(slices.Clone(rows), func(row []value) bool {
		v := evaluator{values: row}
		return !v.decide(e)
	})
}

func (d *draft) invariants() {
	for i, m := range d.modes {
		condition := d.comparison(d.stateTerm())
		if path := d.where("mode == "+m.name, d.trace.path); len(path) > 0 {
			condition = d.either(d.bound(d.stateTerm, path, pick(d.random, 1e-1, 1e-2, 1e-3, 1e-4)))
		}
		if i == 0 || d.chance(0.6) {
			d.modes[i].invariant = []string{condition}
		}
	}
}

func (d *draft) stepRange() {
	d.least = pick(d.random, 0, d.whole(0, d.least))
	d.most += d.whole(0, 3)
}
