package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// MaxSteps is the greatest length of a run.
const MaxSteps = 100_000_000

// Limits on a problem, far above real use.
const (
	maxExprSize = 200_000
	maxTotal    = 10_000_000 // parts of all expressions, where each byte of a number is one
	maxExponent = 1_000_000
)

// Overrides replace parts of a file. Each is written as in a file, and ""
// leaves the part as it is. Init and Goal may use quantifiers. Goal is tested
// between samples if the file's goal is, or if it starts with "anytime".
type Overrides struct {
	Steps, Init, Goal string
	Consts            map[string]string
}

// Parse reads and checks a problem. The name appears in errors, which have type *Error.
func Parse(name string, data []byte, overrides Overrides) (*Problem, error) {
	src := &text.Source{Name: name, Text: text.Decode(data)}
	decls, fault := syntax.ParseFile(src.Text)
	if fault != nil {
		return nil, wrap(src, fault)
	}
	one := Number(num.Int(1))
	p := &Problem{Period: Range{Lo: one, Hi: one}, Init: Bool(true), Always: Bool(true), source: src, names: &scope{entries: map[string]entry{}}}
	r := &resolver{scope: p.names, problem: p, file: src, source: src}
	for _, d := range decls {
		r.declare(d, overrides.Consts)
	}
	for _, name := range slices.Sorted(maps.Keys(overrides.Consts)) {
		if r.entries[name].constant == nil && r.err == nil {
			r.err = argument("--set", name).Errorf(0, text.Suggest(name, r.order), "the problem has no constant %q", name)
		}
	}
	given := map[string]bool{}
	for _, d := range decls {
		if word := d.Keyword.Text; given[word] && slices.Contains(singular, word) {
			r.fail(d.Keyword.Offset, "", "%q is given twice", word)
		}
		given[d.Keyword.Text] = true
		r.define(d)
	}
	for _, override := range [][2]string{{"steps", overrides.Steps}, {"init", overrides.Init}, {"goal", overrides.Goal}} {
		if override[1] != "" {
			given[override[0]] = true
			r.override(override[0], override[1])
		}
	}
	for _, part := range [][2]string{
		{"state", "state x"}, {"mode", "mode Run { x' = -x }"}, {"goal", "goal { x >= 1 }"}, {"steps", "steps 1..100"},
	} {
		if !given[part[0]] {
			r.fail(0, "add a line such as: "+part[1], "the problem has no %q declaration", part[0])
		}
	}
	for _, mode := range p.Modes {
		if mode.Invariant != nil && p.Period.Hi.Op != OpNumber {
			r.fail(mode.Invariant.pos.offset, "", "an invariant needs a period that is a rational number")
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return p, nil
}

var singular = []string{"period", "controller", "init", "goal", "always", "steps"}

// ParseFormula reads a formula over p's states, variables, mode and Boolean
// sensors. It may use quantifiers. The name appears in errors.
func (p *Problem) ParseFormula(name, formula string) (*Expr, error) {
	r := &resolver{scope: p.names, problem: p, source: argument(name, formula)}
	tree, fault := syntax.ParseExpr(r.source.Text)
	if fault != nil {
		return nil, wrap(r.source, fault)
	}
	if f := r.formula(tree, inCondition); r.err == nil {
		return f, nil
	}
	return nil, r.err
}

// IsKeyword reports whether the language reserves a word.
func IsKeyword(word string) bool { return syntax.IsKeyword(word) }

// FreshName returns a name like base that p does not use.
func (p *Problem) FreshName(base string) string {
	for n := 0; ; n++ {
		name := fmt.Sprintf("%s_%d", base, n)
		// The solver's own copies of a problem have variables that no file has declared.
		if _, taken := p.names.entries[name]; !taken && !slices.Contains(p.Vars, name) {
			return name
		}
	}
}

func argument(name, value string) *text.Source {
	return &text.Source{Name: name, Text: text.Decode([]byte(value))}
}

func wrap(source *text.Source, fault *syntax.Error) *Error {
	return source.Errorf(fault.Offset, fault.Hint, "%s", fault.Message)
}

// within resolves text from outside the file.
func (r *resolver) within(name, value string, resolve func() *syntax.Error) {
	r.source = argument(name, value)
	if fault := resolve(); fault != nil && r.err == nil {
		r.err = wrap(r.source, fault)
	}
	r.source = r.file
}

func (r *resolver) override(keyword, value string) {
	r.within("--"+keyword, value, func() *syntax.Error {
		d, fault := syntax.ParseDecl(keyword, r.source.Text)
		if fault == nil {
			r.define(d)
		}
		return fault
	})
}

// declare enters the names of a declaration, so that their order does not matter.
func (r *resolver) declare(d syntax.Decl, consts map[string]string) {
	p := r.problem
	for _, name := range d.Names {
		switch d.Keyword.Text {
		case "state":
			r.enter(name, entry{op: OpState, index: len(p.States)})
			p.States = append(p.States, name.Text)
		case "var":
			r.enter(name, entry{op: OpVar, index: len(p.Vars)})
			p.Vars = append(p.Vars, name.Text)
		case "input":
			r.enter(name, entry{op: OpInput, index: len(p.Inputs)})
			p.Inputs = append(p.Inputs, Input{Name: name.Text})
		case "mode":
			r.enter(name, entry{op: OpMode, index: len(p.Modes)})
			p.Modes = append(p.Modes, Mode{Name: name.Text})
		}
	}
	for _, eq := range d.Equations {
		switch {
		case d.Keyword.Text == "const":
			r.enter(eq.Name, entry{constant: &constant{tree: eq.Value, override: consts[eq.Name.Text]}})
			if value, set := consts[eq.Name.Text]; set && value == "" {
				r.fail(eq.Name.Offset, "", "--set gives %q no value", eq.Name.Text)
			}
		case d.Keyword.Text == "sensor" && isFormula(eq.Value):
			r.enter(eq.Name, entry{op: OpSensor, index: len(p.Sensors)})
			p.Sensors = append(p.Sensors, Sensor{Name: eq.Name.Text})
		case d.Keyword.Text == "sensor":
			r.enter(eq.Name, entry{op: OpReading, index: len(p.Readings)})
			p.Readings = append(p.Readings, Sensor{Name: eq.Name.Text})
		}
	}
}

// define resolves the contents of a declaration.
func (r *resolver) define(d syntax.Decl) {
	if r.err != nil {
		return
	}
	switch p := r.problem; d.Keyword.Text {
	case "const":
		r.defineConstant(d.Equations[0].Name.Text)
	case "input":
		for _, name := range d.Names {
			p.Inputs[r.entries[name.Text].index].Domain = r.interval(d.Range)
		}
	case "period":
		p.Period = r.interval(d.Range)
		// A range may begin at 0, as the flows between events do.
		if lo := p.Period.Lo; lo.Op == OpNumber && lo.Value.Sign() < 0 || lo.Op != OpNumber && lo.estimate() <= 0 || lo == p.Period.Hi && lo.Value.Sign() == 0 && lo.Op == OpNumber {
			r.fail(d.Range.Lo.Start(), "", "the period must be positive")
		}
	case "sensor":
		for _, eq := range d.Equations {
			if e := r.entries[eq.Name.Text]; e.op == OpSensor {
				p.Sensors[e.index].Value = r.formula(eq.Value, inSensor)
			} else {
				p.Readings[e.index].Value = r.number(eq.Value, inSensor)
			}
		}
	case "mode":
		mode := &p.Modes[r.entries[d.Names[0].Text].index]
		if mode.Flow = r.flow(d); d.Formula != nil {
			mode.Invariant = r.formula(d.Formula, inInvariant)
		}
	case "controller":
		p.Controller = r.statements(d.Body)
	case "init":
		p.Init = r.formula(d.Formula, inCondition)
	case "always":
		p.Always = r.formula(d.Formula, inCondition)
	case "goal":
		p.Goal = r.formula(d.Formula, inCondition)
		p.Anytime = p.Anytime || d.Anytime // an override replaces the formula, and not when it is tested
	case "steps":
		p.MinSteps, p.MaxSteps = r.count(d.Range.Lo), r.count(d.Range.Hi)
		if p.MinSteps > p.MaxSteps {
			r.fail(d.Range.Lo.Start(), "", "the range of steps is empty")
		}
	}
}

func (r *resolver) defineConstant(name string) {
	c := r.entries[name].constant
	value := r.number(c.tree, inConstant)
	if c.override != "" {
		r.within("--set "+name, c.override, func() *syntax.Error {
			tree, fault := syntax.ParseExpr(r.source.Text)
			if fault == nil {
				value = r.number(tree, inConstant)
			}
			return fault
		})
	}
	c.value = value
}

func (r *resolver) count(tree *syntax.Expr) int {
	e := r.number(tree, inConstant)
	n, whole := e.Whole()
	if !whole || n < 0 || n > MaxSteps {
		r.fail(tree.Start(), "", "the number of steps must be a whole number from 0 to %d", MaxSteps)
	}
	return int(n)
}

func (r *resolver) interval(tree *syntax.Range) Range {
	if tree == nil {
		return Range{}
	}
	lo, hi := r.number(tree.Lo, inConstant), r.number(tree.Hi, inConstant)
	order := cmp.Compare(lo.estimate(), hi.estimate())
	switch {
	case lo.Op == OpNumber && hi.Op == OpNumber:
		order = lo.Value.Cmp(hi.Value)
	case order == 0 && lo.String() != hi.String():
		order = -1
	}
	if order > 0 || order == 0 && (tree.LoOpen || tree.HiOpen) {
		r.fail(tree.Lo.Start(), "", "this range is empty")
	}
	if order == 0 {
		hi = lo
	}
	return Range{lo, hi, tree.LoOpen, tree.HiOpen}
}

func (r *resolver) flow(d syntax.Decl) []*Expr {
	states := r.problem.States
	flow := make([]*Expr, len(states))
	for _, eq := range d.Equations {
		switch e := r.entries[eq.Name.Text]; {
		case e.op != OpState:
			r.fail(eq.Name.Offset, text.Suggest(eq.Name.Text, states), "%q is not a state, so it has no derivative", eq.Name.Text)
		case flow[e.index] != nil:
			r.fail(eq.Name.Offset, "", "%s' is given twice", eq.Name.Text)
		default:
			flow[e.index] = r.number(eq.Value, inFlow)
		}
	}
	if i := slices.Index(flow, nil); i >= 0 {
		r.fail(d.Names[0].Offset, fmt.Sprintf("write %s' = 0 to hold it", states[i]),
			"mode %s has no derivative for %q", d.Names[0].Text, states[i])
	}
	return flow
}

func (r *resolver) statements(trees []syntax.Stmt) []Stmt {
	var body []Stmt
	for _, s := range trees {
		switch {
		case s.Test != nil:
			body = append(body, Stmt{Kind: If, Expr: r.formula(s.Test, inController), Then: r.statements(s.Then), Else: r.statements(s.Else)})
		case s.Target.Kind == syntax.Symbol:
			body = append(body, Stmt{Kind: SetMode, Index: r.modeName(s.Value).Index})
		case s.Reset:
			target := r.lookup(s.Target)
			if r.problem.Resets = true; target.op != OpState {
				r.fail(s.Target.Offset, "", "cannot reset %s %q; it is not a state", target.kind(), s.Target.Text)
			}
			body = append(body, Stmt{Kind: Reset, Index: target.index, Expr: r.number(s.Value, inController)})
		default:
			target := r.lookup(s.Target)
			if target.op != OpVar {
				hint := map[Op]string{OpState: "to make a state jump, write: reset " + s.Target.Text + " := ..."}[target.op]
				r.fail(s.Target.Offset, hint, "cannot assign to %s %q; only variables and the mode change", target.kind(), s.Target.Text)
			}
			body = append(body, Stmt{Kind: Assign, Index: target.index, Expr: r.number(s.Value, inController)})
		}
	}
	return body
}
