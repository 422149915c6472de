package model

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/firmware"
	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/stl"
)

// translation says how a controller came from C. Other packages of this module get it with opaque.Open.
type translation struct {
	Program  *firmware.Program
	Requests []*request
	Cells    map[*firmware.Var]*Expr
	// Outline is the controller after its input rules, on states and inputs, with an Abort whose Index is that of each request.
	Outline []Stmt

	// Flag is "" if the behaviour is sure to be defined. Otherwise it names a variable that is 0, or counts to the first of
	// Program.Traps that a run has met. The problem's always then demands that it is 0, besides Always.
	Flag   string
	Always *Expr

	defined *Requirement
	sought  bool
	origin  position // of the import, in a source of its own
}

// Checks reports that an operation is the C's, and so is tested first wherever it might be undefined.
func (f *translation) Checks(x *Expr) bool { return f != nil && x.pos == f.origin }

// request is a call or an assignment, with its arguments and the variable for its result, or nil.
type request struct {
	*firmware.Call
	Values []*Expr
	Answer *Expr
}

// Statics returns the keys of Cells, in the order of their variables.
func (f *translation) Statics() []*firmware.Var {
	return slices.SortedFunc(maps.Keys(f.Cells), func(a, b *firmware.Var) int { return f.Cells[a].Index - f.Cells[b].Index })
}

// Calls returns what each request asks of the C.
func (f *translation) Calls() (calls []*firmware.Call) {
	for _, request := range f.Requests {
		calls = append(calls, request.Call)
	}
	return calls
}

// IsDefined reports that a requirement is the built-in one.
func (f *translation) IsDefined(r *Requirement) bool { return f != nil && r == f.defined }

// IsSought reports that the problem is to violate the built-in requirement.
func (f *translation) IsSought() bool { return f != nil && f.sought }

const definedName = "defined"

func (r *resolver) requireDefined(flag *Expr) {
	p := r.problem
	for _, own := range p.Requirements {
		if own.Name == definedName {
			r.fail(own.pos.offset, "choose another name", "with imported C, the requirement %q is built in", definedName)
		}
	}
	met := Bool(false)
	if flag != nil {
		met = Apply(OpGe, flag, one)
	}
	violation := &stl.Formula{Op: stl.Eventually, To: num.Inf(1), Args: []*stl.Formula{{}}}
	r.c.defined = &Requirement{Name: definedName, Violation: violation, Literals: []*Expr{met}, pos: r.c.origin}
	p.Requirements = append(p.Requirements, r.c.defined)
}

// seekUndefined makes a run of each execution that meets undefined behaviour. Nothing after that may end it, so the plant stops.
func (p *Problem) seekUndefined() {
	f := *opaque.Open(p.Firmware)
	f.sought = true
	p.Firmware = opaque.Of(&f)
	if f.Flag == "" {
		return
	}
	flag := p.Symbol(OpVar, slices.Index(p.Vars, f.Flag))
	isDefined := Apply(OpEq, flag, zero)
	others := slices.DeleteFunc(p.Always.Operands(OpAnd), func(part *Expr) bool { return part.Mentions(flag) })
	p.Always = Or(Not(isDefined), falseIfUndefined(And(others...)))
	_, rules := p.InputRules()
	stop := conditional(isDefined, nil, []Stmt{{Kind: SetMode, Index: len(p.Modes)}})
	p.Controller = slices.Concat(p.Controller[:rules], guarded(p.Controller[rules:], isDefined), []Stmt{stop})
	name := "stopped"
	if p.names.entries[name] != nil || slices.Contains(p.Vars, name) {
		name = p.FreshName(name)
	}
	p.Modes = append(slices.Clip(p.Modes), Mode{Name: name, Flow: slices.Repeat([]*Expr{zero}, len(p.States))})
	p.Init = And(p.Init, Not(p.Symbol(OpMode, len(p.Modes)-1)))
}

// guarded has each statement that may be undefined run only if a test holds.
func guarded(body []Stmt, test *Expr) (out []Stmt) {
	for _, s := range body {
		s.Then, s.Else = guarded(s.Then, test), guarded(s.Else, test)
		if s.Expr != nil && s.Expr.partial {
			s = conditional(test, []Stmt{s}, nil)
		}
		out = append(out, s)
	}
	return out
}

// translationText writes a problem that has imported C as one that needs none.
func (p *Problem) translationText() string {
	q, f := *p, opaque.Open(p.Firmware)
	q.Firmware, q.Vars = nil, slices.Clone(p.Vars)
	for _, static := range f.Statics() {
		v := f.Cells[static]
		if name := plainName(v.Name); name != v.Name {
			for p.names.entries[name] != nil || p.IsHelper(name) || slices.Contains(q.Vars, name) {
				name += "_"
			}
			q.Vars[v.Index] = name
		}
	}
	q.Requirements = slices.DeleteFunc(slices.Clone(p.Requirements), f.IsDefined)
	if len(q.Requirements) == 0 {
		q.Requirements = nil
	}
	q.rewrite(func(x *Expr) *Expr {
		if x.Op == OpVar {
			return q.Symbol(OpVar, x.Index)
		}
		return nil
	})
	var legend strings.Builder
	for i := 0; i < len(f.Program.Traps) && f.Flag != ""; i++ {
		fmt.Fprintf(&legend, "# %s == %d: %s\n", f.Flag, i+1, strings.Join(strings.Fields(f.Program.Traps[i]), " "))
	}
	return legend.String() + q.String()
}

// rewrite replaces parts of all that may use variables, in a shallow copy of a problem.
func (p *Problem) rewrite(replace func(*Expr) *Expr) {
	all := func(list []*Expr) []*Expr {
		return value{cells: list}.mapped(func(x *Expr) *Expr { return x.Rewrite(replace) }).cells
	}
	var statements func([]Stmt)
	statements = func(body []Stmt) {
		for i, s := range body {
			if s.Expr != nil {
				body[i].Expr = s.Expr.Rewrite(replace)
			}
			statements(s.Then)
			statements(s.Else)
		}
	}
	p.Controller, p.Modes = cloned(p.Controller), slices.Clone(p.Modes)
	statements(p.Controller)
	for i, mode := range p.Modes {
		p.Modes[i].Flow = all(mode.Flow)
		if mode.Invariant != nil {
			p.Modes[i].Invariant = mode.Invariant.Rewrite(replace)
		}
	}
	for i, r := range p.Requirements {
		changed := *r
		changed.Literals, p.Requirements[i] = all(r.Literals), &changed
	}
	p.Init, p.Always, p.Goal = p.Init.Rewrite(replace), p.Always.Rewrite(replace), p.Goal.Rewrite(replace)
}
