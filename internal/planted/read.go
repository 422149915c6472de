package planted

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// system is a text as the simulator needs it. Every name is a slot in a slice of values.
type system struct {
	slots   map[string]int
	initial []value // holds the constants, and each mode's index under its name

	states, vars, inputs []int
	sensors              []statement // readings too
	controller           []statement
	modes                []dynamics
	period               *expr // nil if it varies

	// Conditions on the inputs, on the period, and on a last period that is cut short.
	inputRanges, periodRange, cutRange *expr

	init, always, goal *expr
	anytime            bool
	least, most        int
}

// The slots that every system has.
const (
	modeSlot = iota
	timeSlot
	periodSlot
	piSlot
)

type dynamics struct {
	name      string
	rates     []*expr // in the order of the states
	invariant *expr
}

// statement assigns to a slot, or else has a test.
type statement struct {
	slot        int
	value, test *expr
	then, other []statement
}

var trivial = &expr{number: truth(true)}

func newSystem() *system {
	return &system{
		slots:       map[string]int{"mode": modeSlot, "t": timeSlot, "pi": piSlot},
		initial:     []value{piSlot: {x: math.Pi}},
		inputRanges: trivial, init: trivial, always: trivial, goal: trivial,
	}
}

func (s *system) slot(name string) int {
	if _, known := s.slots[name]; !known {
		s.slots[name] = len(s.initial)
		s.initial = append(s.initial, value{})
	}
	return s.slots[name]
}

// declare makes a built-in name give way. It must come before the name's uses.
func (s *system) declare(name string) int {
	if name == "t" || name == "pi" {
		delete(s.slots, name)
	}
	return s.slot(name)
}

// reader reads only what drafts write. It panics at anything else, which is a mistake in a feature.
type reader struct {
	*system
	words []string
}

func read(text string) *system {
	r := reader{newSystem(), split(text)}
	// The controller uses the names of modes before they are declared.
	for i, word := range r.words {
		if word == "mode" && r.words[i+2] == "{" {
			r.declare(r.words[i+1])
		}
	}
	for len(r.words) > 0 {
		r.declaration()
	}
	return r.system
}

func (s *system) expression(text string) *expr {
	r := reader{s, split(text)}
	return r.expr()
}

func split(text string) []string {
	var words []string
	for {
		text = strings.TrimLeft(text, " \n;")
		if text == "" {
			return words
		}
		length := strings.IndexFunc(text, func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) && c != '_' && c != '.' })
		switch {
		case length < 0:
			length = len(text)
		case length == 0 && strings.HasPrefix(text[1:], "="):
			length = 2
		case length == 0:
			length = 1
		}
		words = append(words, text[:length])
		text = text[length:]
	}
}

func (r *reader) next() string {
	word := r.words[0]
	r.words = r.words[1:]
	return word
}

func (r *reader) sees(words ...string) bool {
	return len(r.words) > 0 && slices.Contains(words, r.words[0])
}

func (r *reader) takes(word string) bool {
	if !r.sees(word) {
		return false
	}
	r.next()
	return true
}

func (r *reader) need(word string) {
	if !r.takes(word) {
		panic(fmt.Sprintf("planted: expected %q before %q", word, r.words))
	}
}

func (r *reader) declaration() {
	switch word := r.next(); word {
	case "const":
		definition := r.definition()
		v := evaluator{values: r.initial}
		r.initial[definition.slot] = v.eval(definition.value)
	case "state":
		r.states = append(r.states, r.declare(r.next()))
	case "var":
		r.vars = append(r.vars, r.declare(r.next()))
	case "input":
		slot := r.declare(r.next())
		r.inputs = append(r.inputs, slot)
		if r.takes("in") {
			r.inputRanges = apply(opAnd, r.inputRanges, r.within(&expr{op: opName, slot: slot}))
		}
	case "period":
		r.periods()
	case "sensor":
		r.need("{")
		for !r.takes("}") {
			r.sensors = append(r.sensors, r.definition())
		}
	case "controller":
		r.controller = r.block()
	case "mode":
		r.mode()
	case "init":
		r.init = r.braced()
	case "always":
		r.always = r.braced()
	case "goal":
		r.anytime = r.takes("anytime")
		r.goal = r.braced()
	case "steps":
		r.least = int(r.atom().number.x)
		r.most = r.least
		if r.takes("..") {
			r.most = int(r.atom().number.x)
		}
	default:
		panic(fmt.Sprintf("planted: %q starts no declaration", word))
	}
}

func (r *reader) definition() statement {
	slot := r.declare(r.next())
	r.need("=")
	return statement{slot: slot, value: r.expr()}
}

func (r *reader) periods() {
	length := &expr{op: opName, slot: periodSlot}
	if r.takes("in") {
		r.periodRange = r.within(length)
		r.cutRange = r.periodRange.b
	} else {
		r.period = r.expr()
		r.periodRange = relation("==", length, r.period)
		r.cutRange = relation("<=", length, r.period)
	}
	r.cutRange = apply(opAnd, relation(">=", length, &expr{number: decimal(0)}), r.cutRange)
}

func (r *reader) mode() {
	m := dynamics{name: r.next(), rates: make([]*expr, len(r.states)), invariant: trivial}
	r.initial[r.slot(m.name)] = decimal(float64(len(r.modes)))
	r.need("{")
	for !r.takes("}") {
		if r.takes("invariant") {
			m.invariant = r.braced()
			continue
		}
		state := slices.Index(r.states, r.slot(r.next()))
		r.need("'")
		r.need("=")
		m.rates[state] = r.expr()
	}
	r.modes = append(r.modes, m)
}

func (r *reader) braced() *expr {
	r.need("{")
	defer r.need("}")
	return r.expr()
}

func (r *reader) block() []statement {
	r.need("{")
	defer r.need("}")
	return r.statements()
}

func (r *reader) statements() []statement {
	var body []statement
	for !r.sees("}", "case", "default") {
		switch {
		case r.takes("skip"):
		case r.takes("if"):
			body = append(body, r.conditional())
		case r.takes("switch"):
			r.need("{")
			body = append(body, r.cases()...)
			r.need("}")
		default:
			r.takes("reset")
			slot := r.slot(r.next())
			r.need(":=")
			body = append(body, statement{slot: slot, value: r.expr()})
		}
	}
	return body
}

func (r *reader) conditional() statement {
	s := statement{test: r.expr(), then: r.block()}
	switch {
	case !r.takes("else"):
	case r.takes("if"):
		s.other = []statement{r.conditional()}
	default:
		s.other = r.block()
	}
	return s
}

func (r *reader) cases() []statement {
	if r.takes("default") {
		r.need(":")
		return r.statements()
	}
	if !r.takes("case") {
		return nil
	}
	test := r.expr()
	r.need(":")
	return []statement{{test: test, then: r.statements(), other: r.cases()}}
}

func (r *reader) expr() *expr {
	e := r.conjunction()
	for r.takes("or") {
		e = apply(opOr, e, r.conjunction())
	}
	return e
}

func (r *reader) conjunction() *expr {
	e := r.negation()
	for r.takes("and") {
		e = apply(opAnd, e, r.negation())
	}
	return e
}

func (r *reader) negation() *expr {
	if r.takes("not") {
		return apply(opNot, r.negation(), nil)
	}
	left := r.sum()
	if r.takes("in") {
		return r.within(left)
	}
	relations := []string{"<", "<=", ">", ">=", "==", "!="}
	if !r.sees(relations...) {
		return left
	}
	chain := trivial
	for r.sees(relations...) {
		word, right := r.next(), r.sum()
		chain = apply(opAnd, chain, relation(word, left, right))
		left = right
	}
	return chain
}

func relation(word string, a, b *expr) *expr {
	switch word {
	case "<", "(", ")":
		return apply(opLess, a, b)
	case ">":
		return apply(opLess, b, a)
	case "<=", "[", "]":
		return apply(opNot, apply(opLess, b, a), nil)
	case ">=":
		return apply(opNot, apply(opLess, a, b), nil)
	case "==":
		return apply(opEqual, a, b)
	}
	return apply(opNot, apply(opEqual, a, b), nil)
}

// within reads a range, and returns the conjunction of its lower and its upper bound on x.
func (r *reader) within(x *expr) *expr {
	lower := relation(r.next(), r.sum(), x)
	r.need(",")
	hi := r.sum()
	return apply(opAnd, lower, relation(r.next(), x, hi))
}

func (r *reader) sum() *expr {
	e := r.product()
	for r.sees("+", "-") {
		e = apply(opAdd, e, r.product()) // the sign is left for the operand
	}
	return e
}

func (r *reader) product() *expr {
	e := r.signed()
	for {
		switch {
		case r.takes("*"):
			e = apply(opMul, e, r.signed())
		case r.takes("/"):
			e = apply(opDiv, e, r.signed())
		default:
			return e
		}
	}
}

func (r *reader) signed() *expr {
	if r.takes("-") {
		return apply(opNeg, r.signed(), nil)
	}
	if r.takes("+") {
		return r.signed()
	}
	e := r.atom()
	if r.takes("^") {
		return apply(opPow, e, r.signed())
	}
	return e
}

func (r *reader) atom() *expr {
	switch word := r.next(); {
	case word == "(":
		defer r.need(")")
		return r.expr()
	case word == "true" || word == "false":
		return &expr{number: truth(word == "true")}
	case unicode.IsDigit(rune(word[0])):
		x, err := strconv.ParseFloat(word, 64)
		if err != nil || decimal(x).x != x && decimal(x).exact {
			panic(fmt.Sprintf("planted: %q is not on the grid", word))
		}
		return &expr{number: decimal(x)}
	case r.takes("("):
		defer r.need(")")
		e := apply(functions[word], r.expr(), nil)
		for r.takes(",") {
			if e.b != nil {
				e = apply(e.op, e, nil)
			}
			e.b = r.expr()
		}
		return e
	default:
		return &expr{op: opName, slot: r.slot(word)}
	}
}
