package encode

import (
	"fmt"

	"sdsynth/model"
	"sdsynth/smt"
)

// maxRuleWork bounds the parts of formulas that the rules visit or copy.
const maxRuleWork = 200_000

// rules applies the paper's rules for wp and sp to the text of a formula. It serves where a
// quantifier cannot be eliminated, so that the formula cannot be taken apart into cubes.
type rules struct {
	problem *model.Problem
	used    map[string]bool
	work    int
}

func byRules(p *model.Problem, f *model.Expr, backward bool) (*model.Expr, error) {
	r := &rules{problem: p, used: map[string]bool{}}
	f.Walk(func(x *model.Expr) { r.used[x.Name] = true })
	apply := r.sp
	if backward {
		apply = r.wp
	}
	// A division on one branch would make the whole formula undefined.
	f = apply(p.Controller, f)
	if r.work > maxRuleWork || f.IsPartial() {
		return nil, errTooLarge
	}
	return f, nil
}

func (r *rules) freshName(base string) *model.Expr {
	name := r.problem.FreshName(base)
	for n := 1; r.used[name]; n++ {
		name = r.problem.FreshName(fmt.Sprint(base, n))
	}
	r.used[name] = true
	return model.Leaf(model.OpBound, 0, name)
}

// replace substitutes for the variable or the mode that s assigns.
func (r *rules) replace(f *model.Expr, s model.Stmt, value *model.Expr) *model.Expr {
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		r.work++
		switch {
		case r.work > maxRuleWork:
			return x
		case s.Kind == model.Assign && x.Op == model.OpVar && x.Index == s.Index:
			return value
		case s.Kind == model.SetMode && x.Op == model.OpMode:
			return model.Bool(x.Index == value.Index)
		}
		return nil
	})
}

func (r *rules) wp(body []model.Stmt, f *model.Expr) *model.Expr {
	for i := len(body) - 1; i >= 0 && r.work <= maxRuleWork; i-- {
		switch s := body[i]; s.Kind {
		case model.Assign:
			f = model.And(s.Expr.Defined(), r.replace(f, s, s.Expr))
		case model.Reset:
			f = model.And(s.Expr.Defined(), f)
		case model.SetMode:
			f = r.replace(f, s, r.problem.Symbol(model.OpMode, s.Index))
		case model.If:
			r.count(f)
			f = model.Or(model.And(s.Expr, r.wp(s.Then, f)), model.And(model.Not(s.Expr), r.wp(s.Else, f)))
		}
	}
	return f
}

func (r *rules) sp(body []model.Stmt, f *model.Expr) *model.Expr {
	for i := 0; i < len(body) && r.work <= maxRuleWork; i++ {
		switch s := body[i]; s.Kind {
		case model.Assign:
			v := r.problem.Symbol(model.OpVar, s.Index)
			old := r.freshName(v.Name)
			f = model.And(r.replace(f, s, old), model.Apply(model.OpEq, v, r.replace(s.Expr, s, old)))
			f = model.Apply(model.OpExists, old, f)
		case model.Reset:
			f = model.And(f, s.Expr.Defined())
		case model.SetMode:
			cases := []*model.Expr{f}
			if f.Uses(model.OpMode) {
				cases = nil
				for m := range r.problem.Modes {
					cases = append(cases, r.replace(f, s, r.problem.Symbol(model.OpMode, m)))
				}
			}
			f = model.And(model.Or(cases...), r.problem.Symbol(model.OpMode, s.Index))
		case model.If:
			r.count(f)
			f = model.Or(r.sp(s.Then, model.And(s.Expr, f)), r.sp(s.Else, model.And(model.Not(s.Expr), f)))
		}
	}
	return f
}

// count books the copy of f that a conditional makes.
func (r *rules) count(f *model.Expr) { f.Walk(func(*model.Expr) { r.work++ }) }

// byRulesTidied serves where a variable stands in a function that Z3 lacks.
// Once the rules have done the substituting, Z3 may take each such call as an unknown.
func (e *Encoder) byRulesTidied(f *model.Expr, backward bool) (*model.Expr, error) {
	f, err := byRules(e.problem, f, backward)
	if err != nil {
		return nil, fmt.Errorf("%w (a variable stands inside a function that it has no theory of)", smt.ErrUnknown)
	}
	if backward {
		if tidy, err := e.simplified(e.Term(f)); err == nil {
			return tidy, nil
		}
	}
	return f, nil
}
