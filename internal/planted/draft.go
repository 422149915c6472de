package planted

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// draft is a problem in the making. Its expressions and statements are text.
type draft struct {
	random
	features []feature
	spoilt   bool // some feature found no place, so the draft must be dropped

	spareNames []string           // to be used before plain ones
	typical    map[string]float64 // a likely value of every name so far

	constants, sensors   []definition // sensors has the readings too
	states, vars, inputs []quantity
	period               quantity // with a name, it is that expression
	controller           []string
	modes                []mode
	init, always, goal   []string // conjuncts
	anytime              bool
	least, most          int

	// What features offer to later ones.
	observed, flags, readings []string // states, Boolean sensors and readings
	tests, actions            []string // for the controller
	conserved                 string   // a sum of states
	loop                      loop

	// The planted run, once the system is complete.
	aim    aim
	system *system
	script script
	trace  *simulation
}

type definition struct{ name, value string }

// quantity is a name with the range from which a run takes its value, or its start.
type quantity struct {
	name           string
	lo, hi         float64
	loOpen, hiOpen bool
	unbounded      bool // the text does not state the range
}

type mode struct {
	name      string
	rates     []string // in the order of the states
	invariant []string // conjuncts
}

func newDraft(r random, features []feature) *draft {
	return &draft{random: r, features: features, typical: map[string]float64{}}
}

func (d *draft) has(feature string) bool { return includes(d.features, feature) }

// name returns a new name.
func (d *draft) name(base string, typical float64) string {
	name := base
	if len(d.spareNames) > 0 && d.chance(0.4) {
		name, d.spareNames = d.spareNames[0], d.spareNames[1:]
	}
	for n := 2; d.declares(name); n++ {
		name = fmt.Sprint(base, n)
	}
	d.typical[name] = typical
	return name
}

func (d *draft) declares(name string) bool {
	_, taken := d.typical[name]
	return taken
}

func (d *draft) add(list *[]quantity, base string, lo, hi float64) string {
	name := d.name(base, (lo+hi)/2)
	*list = append(*list, quantity{name: name, lo: decimal(lo).x, hi: decimal(hi).x})
	return name
}

// addState gives the state one rate in all the modes, which must exist by now.
func (d *draft) addState(base string, lo, hi float64, rate string) string {
	for i := range d.modes {
		d.modes[i].rates = append(d.modes[i].rates, rate)
	}
	return d.add(&d.states, base, lo, hi)
}

func (d *draft) addVar(base string, start float64) string { return d.add(&d.vars, base, start, start) }

func (d *draft) addMode(base string) { d.modes = append(d.modes, mode{name: d.name(base, 0)}) }

func (d *draft) addSensor(base, value string, typical float64) string {
	name := d.name(base, typical)
	d.sensors = append(d.sensors, definition{name, value})
	return name
}

func (d *draft) control(format string, args ...any) {
	d.controller = append(d.controller, write(format, args...))
}

// write is like Sprintf, with floats written as numerals on the grid.
func write(format string, args ...any) string {
	args = slices.Clone(args)
	for i, arg := range args {
		if x, isFloat := arg.(float64); isFloat {
			args[i] = numeral(x)
		}
	}
	return fmt.Sprintf(format, args...)
}

func numeral(x float64) string { return strconv.FormatFloat(decimal(x).x, 'f', -1, 64) }

func names(list []quantity) []string {
	var all []string
	for _, q := range list {
		all = append(all, q.name)
	}
	return all
}

func (q quantity) span() string {
	left, right := "[", "]"
	if q.loOpen {
		left = "("
	}
	if q.hiOpen {
		right = ")"
	}
	return write("%v%v, %v%v", left, q.lo, q.hi, right)
}

func (d *draft) text() string {
	var b strings.Builder
	line := func(format string, args ...any) { b.WriteString(write(format, args...) + "\n") }
	conjunction := func(keyword string, conjuncts []string) {
		if len(conjuncts) > 0 {
			line("%v { %v }", keyword, strings.Join(conjuncts, " and "))
		}
	}
	for _, c := range d.constants {
		line("const %v = %v", c.name, c.value)
	}
	for _, q := range d.states {
		line("state %v", q.name)
	}
	for _, q := range d.vars {
		line("var %v", q.name)
	}
	for _, q := range d.inputs {
		if q.unbounded {
			line("input %v", q.name)
		} else {
			line("input %v in %v", q.name, q.span())
		}
	}
	if d.period.name != "" {
		line("period %v", d.period.name)
	} else {
		line("period in %v", d.period.span())
	}
	if len(d.sensors) > 0 {
		line("sensor {")
		for _, s := range d.sensors {
			line("  %v = %v", s.name, s.value)
		}
		line("}")
	}
	if len(d.controller) > 0 {
		line("controller {\n  %v\n}", strings.Join(d.controller, "\n  "))
	}
	for _, m := range d.modes {
		line("mode %v {", m.name)
		for i, rate := range m.rates {
			line("  %v' = %v", d.states[i].name, rate)
		}
		conjunction("  invariant", m.invariant)
		line("}")
	}
	conjunction("init", d.init)
	conjunction("always", d.always)
	if d.anytime {
		conjunction("goal anytime", d.goal)
	} else {
		conjunction("goal", d.goal)
	}
	if d.least == d.most {
		line("steps %v", d.most)
	} else {
		line("steps %v .. %v", d.least, d.most)
	}
	return b.String()
}

var otherSpellings = strings.NewReplacer(
	" and ", " && ", " or ", " ∨ ", "not ", "¬", " in ", " ∈ ", "<=", "≤", ">=", "≥", "!=", "~=",
	" - ", " − ", "*", "·", "^", "**", "'", "′", " .. ", "…",
)
