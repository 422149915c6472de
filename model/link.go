package model

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/firmware"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// This file puts the translation of the C into the controller.

// linker turns the code of requests into statements.
type linker struct {
	*resolver
	changing map[*firmware.Var]bool
	values   map[*firmware.Var]*Expr // of temporaries and arguments
	flag     *Expr                   // nil until there is some undefined behaviour
	unset    []*Expr                 // the temporaries that some path seems to read first
}

func (r *resolver) link() {
	if r.c == nil {
		return
	}
	p := r.problem
	l := &linker{resolver: r, changing: map[*firmware.Var]bool{}, values: map[*firmware.Var]*Expr{}}
	for _, static := range r.translate() {
		l.changing[static] = true
		r.cell(static)
	}
	if r.err != nil {
		return
	}
	r.c.Outline = slices.Concat(cloned(r.prologue[r.ruleStatements:]), p.Controller, cloned(r.epilogue))
	body := l.splice(p.Controller)
	p.Controller = slices.Concat(cleared(l.unset), body, cleared(r.scratch))
	if l.flag != nil {
		r.c.Flag, r.c.Always = l.flag.Name, p.Always
		p.Always = And(p.Always, Apply(OpEq, l.flag, zero))
	}
	r.requireDefined(l.flag)
}

// cleared keeps the values of temporaries from telling states apart.
func cleared(variables []*Expr) (body []Stmt) {
	for _, v := range variables {
		body = append(body, assignment(v, zero)...)
	}
	return body
}

func cloned(body []Stmt) []Stmt {
	body = slices.Clone(body)
	for i, s := range body {
		body[i].Then, body[i].Else = cloned(s.Then), cloned(s.Else)
	}
	return body
}

// translate returns the statics that can change. One whose start --init has replaced may have any value of its type.
func (r *resolver) translate() []*firmware.Var {
	var free []*firmware.Var
	for _, static := range r.c.Statics() {
		if v := r.c.Cells[static]; r.replaced[v.Name] {
			free = append(free, static)
			if lo, hi, whole := static.Range(); whole && !static.IsBool() {
				r.facts = append(r.facts, Range{Lo: Number(lo), Hi: Number(hi)}.Holds(v), Apply(OpEq, v, Apply(OpFloor, v)))
			}
		}
	}
	calls := r.c.Calls()
	changing, fault := r.c.Program.Translate(calls, free)
	if fault == nil && r.overrides.Transformed != "" {
		all := append(slices.DeleteFunc(changing, (*firmware.Var).IsPointer), r.transformed()...)
		if changing, fault = r.c.Program.Translate(calls, all); fault != nil {
			changing, fault = r.c.Program.Translate(calls, free) // some loop has a bound only in the states that can be reached
		}
	}
	r.noteC(fault)
	return changing
}

// transformed returns the statics of the formula in Overrides.Transformed. Its faults are left to ParseFormula.
func (r *resolver) transformed() []*firmware.Var {
	source := argument("formula", r.overrides.Transformed)
	formula, fault := syntax.ParseExpr(source.Text)
	if fault != nil {
		return nil
	}
	return r.namedIn(formula, source, map[*entry]bool{})
}

func (r *resolver) namedIn(tree *syntax.Expr, source *text.Source, seen map[*entry]bool) (statics []*firmware.Var) {
	err := r.err
	var s *firmware.Symbol
	r.within(frame{at: inConstant, source: source}, func() { s = r.symbol(tree) })
	r.err = err
	if s != nil && s.Constant == nil {
		cells, _ := s.Numbers()
		return slices.DeleteFunc(slices.Clone(cells), func(cell *firmware.Var) bool { return cell.ReadOnly })
	}
	if e := r.definitionOf(tree); e != nil && !seen[e] {
		seen[e] = true
		statics = r.namedIn(e.Value, r.problem.source, seen)
	}
	for _, arg := range tree.Args {
		statics = append(statics, r.namedIn(arg, source, seen)...)
	}
	return statics
}

func (l *linker) splice(body []Stmt) (out []Stmt) {
	for _, s := range body {
		if s.Kind != Abort {
			s.Then, s.Else = l.splice(s.Then), l.splice(s.Else)
			out = append(out, s)
			continue
		}
		request := l.c.Requests[s.Index]
		set := map[*firmware.Var]bool{}
		for i, arg := range request.Args {
			l.values[arg.Var], set[arg.Var] = request.Values[i], true
		}
		l.values[request.Result] = request.Answer
		out = append(out, l.block(request.Code, set)...)
		if request.Answer != nil && !set[request.Result] {
			l.unset = append(l.unset, request.Answer)
		}
	}
	return out
}

// block adds to set the temporaries that every path through it sets.
func (l *linker) block(code *firmware.Block, set map[*firmware.Var]bool) (out []Stmt) {
	if code == nil {
		return nil
	}
	for _, s := range code.Stmts {
		switch {
		case l.err != nil:
			return nil
		case s.Value == nil:
			out = append(out, l.trap(s.Trap))
		case s.Target == nil:
			test, then, otherwise := l.expression(s.Value, set), maps.Clone(set), maps.Clone(set)
			if !test.IsFormula() {
				test = Apply(OpNe, test, zero)
			}
			l.spend(len(set) / 8)
			out = append(out, conditional(test, l.block(s.Then, then), l.block(s.Else, otherwise)))
			for v := range then {
				set[v] = then[v] && otherwise[v]
			}
		case !s.Target.Static || l.changing[s.Target]:
			x := l.expression(s.Value, set)
			target := l.variableOf(s.Target, s.Value.IsWhole() || s.Value.IsConstant())
			out = append(out, store(target, x)...)
			set[s.Target] = true
		}
	}
	return out
}

// trap notes some undefined behaviour, unless there has been another.
func (l *linker) trap(number int) Stmt {
	if l.flag == nil {
		l.flag = l.helper("undefined")
	}
	return conditional(Apply(OpEq, l.flag, zero), assignment(l.flag, integer(number)), nil)
}

func (l *linker) variableOf(v *firmware.Var, isDiscrete bool) *Expr {
	if v.Static {
		return l.cell(v)
	}
	if l.values[v] == nil {
		l.values[v] = l.helper(plainName(cmp.Or(v.Name, "part")))
		if isDiscrete {
			l.scratch = append(l.scratch, l.values[v])
		}
	}
	return l.values[v]
}

func (l *linker) expression(e *firmware.Expr, set map[*firmware.Var]bool) *Expr {
	l.spend(1)
	switch {
	case e.IsConstant():
		return Number(e.Value)
	case e.Var != nil:
		v := l.variableOf(e.Var, e.IsWhole())
		if !e.Var.Static && !set[e.Var] && !slices.Contains(l.unset, v) {
			l.unset = append(l.unset, v)
		}
		return v
	}
	var args []*Expr
	for _, arg := range e.Args {
		args = append(args, l.expression(arg, set))
	}
	x := *l.checked(l.c.origin.offset, l.operation(e.Op, args))
	x.pos = l.c.origin
	return &x
}

func (l *linker) operation(word string, args []*Expr) *Expr {
	switch op, isCore := operators[word]; {
	case word == "-" && len(args) == 1:
		return Apply(OpNeg, args[0])
	case isCore:
		return Apply(op, args...)
	}
	// Outside the controller, what the core lacks is written without statements.
	var x *Expr
	tree := &syntax.Expr{Token: syntax.Token{Text: word, Offset: l.c.origin.offset}}
	l.within(frame{at: inConstant, source: l.problem.source}, func() { x = l.function(tree, args) })
	return x
}

var punctuation = strings.NewReplacer(".", "_", "[", "_", "]", "")

// plainName returns a name of the C as one that a problem could declare.
func plainName(name string) string {
	name = punctuation.Replace(name)
	if IsKeyword(name) || slices.Contains(builtinNames, name) {
		return name + "_"
	}
	return strings.ReplaceAll(name, "$", "_")
}
