package drh

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model"
)

const maxModeNumber = 1_000_000_000

type parser struct {
	scanner
	*Automaton
	macros    map[string]*macro
	constants map[string]*model.Expr
	settings  map[string]string
	unused    map[string]string // of the settings
	targets   []target
	hasTime   bool
	inFlow    bool // or in an invariant
	inReset   bool
	depth     int
	work      int

	parts     []part // what has been read, to compare with the other reading
	warned    map[string]bool
	defining  bool                   // a macro's body is being parsed
	enclosing map[string]*model.Expr // the arguments of the innermost call that is being expanded
}

// target is a mode's number, which is looked up once all modes are known.
type target struct {
	number, offset int
}

// newParser returns a parser that has yet to scan its first token.
func newParser(s scanner, settings map[string]string) *parser {
	return &parser{
		scanner: s, Automaton: &Automaton{source: s.Source},
		macros: map[string]*macro{}, constants: map[string]*model.Expr{},
		settings: settings, unused: maps.Clone(settings), warned: map[string]bool{},
	}
}

// file = { header | macro | declaration } { mode } "init" ":" place "goal" ":" { place } [induction] .
func (p *parser) file() {
	p.advance()
	for p.sees("#", "[", ";", "model") || strings.HasPrefix(p.token.text, "dist_") {
		switch {
		case p.accept("model"):
			p.header()
		case strings.HasPrefix(p.token.text, "dist_"):
			p.refuse(p.token.offset, "random variables are not supported; declare a range in place of %s", p.token.text)
		case p.accept("#"):
			p.macro()
		case !p.accept(";"):
			p.declaration()
		}
	}
	if p.sees("(", "component", "analyze", "label") {
		p.fail(p.token.offset, "compose the components into one automaton", "networks of automata are not supported")
	}
	p.mode()
	for p.sees("{") {
		p.mode()
	}
	p.boundFlows()
	p.holdParameters()
	p.need("init", ":")
	p.Init = p.place()
	p.need("goal", ":")
	for p.sees("@") {
		p.Goals = append(p.Goals, p.place())
	}
	if p.sees("ind") {
		p.induction()
	}
	if p.token.kind != end {
		p.fail(p.token.offset, "", `expected "@" or the end of the text, found %s`, p.token)
	}
	if p.err == nil {
		p.link()
	}
}

// header = "model" ":" NAME ";" . ProbReach names the kind of model there, which its declarations show anyway.
func (p *parser) header() {
	p.need(":")
	p.name()
	p.need(";")
}

// duration = "[" expr "," expr "]" .
func (p *parser) duration() num.Span {
	offset := p.token.offset
	p.need("[")
	lo := p.constant()
	p.need(",")
	hi := p.constant()
	p.need("]")
	if lo.Op != model.OpNumber || hi.Op != model.OpNumber || hi.Value.Sign() < 0 || hi.Value.Less(lo.Value) {
		p.refuse(offset, `the range of "time" needs rational ends in order, and one that is not negative`)
	}
	return num.Closed(num.Max(lo.Value, num.Num{}), hi.Value)
}

// induction = "ind" ":" { expr ";" } . Bounded runs ignore it.
func (p *parser) induction() {
	p.need("ind", ":")
	for p.token.kind != end {
		p.expr()
		p.need(";")
	}
}

// boundFlows gives each mode a range for the length of its flows, and the automaton their hull.
func (p *parser) boundFlows() {
	declared, hull := p.Time, num.Span{}
	for i := range p.Modes {
		m := &p.Modes[i]
		switch {
		case !m.hasTime && !p.hasTime:
			p.fail(m.offset, "add a declaration such as: [0, 1] time;", `the range of "time" is not declared`)
		case !m.hasTime:
			m.time = declared
		}
		if i == 0 {
			hull = m.time
		}
		hull = hull.Hull(m.time)
	}
	p.Time = hull
	if hull.Hi.Sign() <= 0 && p.err == nil {
		p.refuse(p.Modes[0].offset, `the range of "time" needs a positive end`)
	}
}

// holdParameters gives a rate of 0 to each variable that has none in any mode.
func (p *parser) holdParameters() {
	for i, v := range p.Vars {
		isParameter := !slices.ContainsFunc(p.Modes, func(m Mode) bool { return m.Flow[i] != nil })
		for _, m := range p.Modes {
			if isParameter {
				m.Flow[i] = whole(0)
			} else if m.Flow[i] == nil {
				p.fail(m.offset, "write d/dt["+v.Name+"] = 0; to hold it", "mode %d has no d/dt for %q", m.Number, v.Name)
			}
		}
	}
}

// link replaces the numbers of modes by their indices, and drops the jumps that constants switch off.
func (p *parser) link() {
	resolve := func(slot *int) {
		t := p.targets[*slot]
		*slot = slices.IndexFunc(p.Modes, func(m Mode) bool { return m.Number == t.number })
		if *slot < 0 {
			p.fail(t.offset, "", "there is no mode %d", t.number)
		}
	}
	for i, m := range p.Modes {
		for j := range m.Jumps {
			resolve(&m.Jumps[j].Target)
		}
		p.Modes[i].Jumps = slices.DeleteFunc(m.Jumps, func(j Jump) bool { return j.Guard.Op == model.OpFalse })
	}
	resolve(&p.Init.Mode)
	for g := range p.Goals {
		resolve(&p.Goals[g].Mode)
	}
}

// macro = "#" "define" NAME [parameters] expr .
func (p *parser) macro() {
	if p.sees("include") {
		p.fail(p.token.offset, "paste the file in", "#include is not supported")
	}
	p.need("define")
	name, m := p.name(), &macro{}
	if p.seesParameters() {
		m.params = p.parameters()
	}
	p.defining = true
	m.body = p.expr()
	p.defining = false
	if m.params == nil {
		m.setting = p.setting(name.text)
	}
	if old := p.macros[name.text]; old != nil && old.inOthers && m.setting == nil && !sameTree(old.body, m.body) {
		p.warn(name.offset, "the macros above that use %s get this new value, as with dReach -d; plain dReach keeps the old one", name.text)
	}
	if p.declares(name.text) {
		p.fail(name.offset, "", "%q is declared twice", name.text)
	}
	p.macros[name.text] = m
}

// seesParameters tells a list of parameters from a body. After a blank, it is one only if a body follows.
func (p *parser) seesParameters() bool {
	if !p.sees("(") || p.token.glued {
		return p.sees("(")
	}
	ahead := p.scanner
	ahead.parameters()
	return ahead.token.kind == word || ahead.token.kind == numeral || ahead.sees("(")
}

// parameters = "(" NAME { "," NAME } ")" .
func (s *scanner) parameters() []string {
	s.need("(")
	names := []string{s.name().text}
	for s.accept(",") {
		names = append(names, s.name().text)
	}
	s.need(")")
	return names
}

// declaration = "[" expr ["," expr] "]" NAME [precision] ";" .
func (p *parser) declaration() {
	p.need("[")
	lo := p.constant()
	hi, isRange := lo, p.accept(",")
	if isRange {
		hi = p.constant()
	}
	p.need("]")
	name := p.name()
	p.precision()
	p.need(";")
	switch {
	case p.declares(name.text) || p.macros[name.text] != nil || name.text == "time" && p.hasTime:
		p.fail(name.offset, "", "%q is declared twice", name.text)
	case model.Apply(model.OpLe, lo, hi).Op == model.OpFalse:
		p.refuse(name.offset, "the range of %q is empty", name.text)
	case name.text == "time" && (lo.Op != model.OpNumber || hi.Op != model.OpNumber || hi.Value.Sign() <= 0):
		p.refuse(name.offset, `the range of "time" needs rational ends, and a positive one`)
	case name.text == "time":
		p.Time, p.hasTime = num.Closed(num.Max(lo.Value, num.Num{}), hi.Value), true
	case !isRange:
		p.constants[name.text] = cmp.Or(p.setting(name.text), lo)
	default:
		p.Vars = append(p.Vars, Variable{name.text, lo, hi})
	}
}

// setting returns the value that the command line gives a name, or nil.
func (p *parser) setting(name string) *model.Expr {
	value, set := p.settings[name]
	if !set {
		return nil
	}
	delete(p.unused, name)
	other := *p
	other.scanner = settingScanner(name, value)
	other.advance()
	e := other.constant()
	other.needEnd()
	if other.err != nil && p.err == nil {
		p.err, p.refused, p.token = other.err, true, token{}
	}
	return e
}

func settingScanner(name, value string) scanner {
	return scanner{Source: &text.Source{Name: "--set " + name, Text: value}}
}

// precision = "[" expr "]" . It tunes dReach's tolerance, and means nothing to an exact solver.
func (p *parser) precision() {
	if p.accept("[") {
		p.constant()
		p.need("]")
	}
}

func (p *parser) variable(name string) int {
	return slices.IndexFunc(p.Vars, func(v Variable) bool { return v.Name == name })
}

// declares reports whether a name is a variable or a constant.
func (p *parser) declares(name string) bool { return p.variable(name) >= 0 || p.constants[name] != nil }

func (p *parser) constant() *model.Expr {
	offset, e := p.token.offset, p.resolved(false)
	if !e.IsConstant() {
		p.fail(offset, "", "expected a constant")
	}
	return e
}

func (p *parser) modeNumber() target {
	at := p.token
	if at.kind != numeral && at.kind != word {
		p.fail(at.offset, "", "expected the number of a mode, found %s", at)
	}
	n, whole := p.resolve(&node{token: p.advance()}, nil).Whole()
	if !whole || n > maxModeNumber || n < 0 {
		p.fail(at.offset, "", "expected the number of a mode, found %s", at)
	}
	return target{int(n), at.offset}
}

// reference = "@" NUMERAL .
func (p *parser) reference() int {
	p.need("@")
	p.targets = append(p.targets, p.modeNumber())
	return len(p.targets) - 1
}

// place = reference expr ";" .
func (p *parser) place() Place {
	place := Place{offset: p.token.offset}
	place.Mode = p.reference()
	place.Formula = p.resolved(true)
	p.need(";")
	return place
}

// mode = "{" "mode" NUMERAL ";" ["timeprecision" ":" expr ";"] ["time" ":" duration ";"] ["invt" ":" { expr ";" }]
// "flow" ":" { "d" "/" "dt" "[" NAME "]" "=" expr ";" } "jump" ":" { jump } "}" .
func (p *parser) mode() {
	p.need("{", "mode")
	number := p.modeNumber()
	m := Mode{Number: number.number, offset: number.offset, Invariant: model.Bool(true), Flow: make([]*model.Expr, len(p.Vars))}
	if slices.ContainsFunc(p.Modes, func(other Mode) bool { return other.Number == m.Number }) {
		p.fail(m.offset, "", "mode %d is given twice", m.Number)
	}
	p.need(";")
	if p.accept("timeprecision") {
		p.need(":")
		p.constant()
		p.need(";")
	}
	if p.accept("time") {
		p.need(":")
		m.time, m.hasTime = p.duration(), true
		p.need(";")
	}
	p.inFlow = true
	if p.accept("invt") {
		p.need(":")
		for p.err == nil && !p.sees("flow") {
			m.Invariant = model.And(m.Invariant, p.resolved(true))
			p.need(";")
		}
	}
	p.need("flow", ":")
	for p.accept("d") {
		p.derivative(m.Flow)
		p.need(";")
	}
	p.inFlow = false
	if !p.sees("}") {
		p.need("jump", ":")
		for p.err == nil && !p.sees("}") {
			m.Jumps = append(m.Jumps, p.jump())
		}
	}
	p.need("}")
	p.Modes = append(p.Modes, m)
}

func (p *parser) derivative(flow []*model.Expr) {
	p.need("/", "dt", "[")
	name := p.name()
	p.need("]", "=")
	switch i, rate := p.variable(name.text), p.resolved(false); {
	case p.constants[name.text] != nil && rate.Op == model.OpNumber && rate.Value.Sign() == 0:
	case i < 0:
		p.fail(name.offset, text.Suggest(name.text, p.names()), "%q is not a variable", name.text)
	case flow[i] != nil:
		p.fail(name.offset, "", "d/dt[%s] is given twice", name.text)
	default:
		flow[i] = rate
	}
}

// jump = expr "==>" [precision] reference expr ";" .
func (p *parser) jump() Jump {
	j := Jump{offset: p.token.offset}
	j.Guard = p.resolved(true)
	p.need("==>")
	p.precision()
	j.Target = p.reference()
	p.inReset = true
	j.Reset = p.resolved(true)
	p.inReset = false
	p.need(";")
	return j
}
