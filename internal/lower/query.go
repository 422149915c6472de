package lower

import (
	"slices"

	"sdsynth/model"
)

// This file answers questions about the syntax of a problem.

func states(e *model.Expr) []int    { return indices(e, model.OpState) }
func variables(e *model.Expr) []int { return indices(e, model.OpVar) }

func indices(e *model.Expr, op model.Op) (list []int) {
	e.Walk(func(x *model.Expr) {
		if x.Op == op {
			list = append(list, x.Index)
		}
	})
	return list
}

func comparisons(f *model.Expr, visit func(*model.Expr)) {
	f.Walk(func(x *model.Expr) {
		if x.Op.IsRelation() {
			visit(x)
		}
	})
}

// Expressions lists all that a step evaluates.
func Expressions(p *model.Problem) []*model.Expr {
	list := []*model.Expr{p.Always}
	for _, sensor := range slices.Concat(p.Sensors, p.Readings) {
		list = append(list, sensor.Value)
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Expr != nil {
			list = append(list, s.Expr)
		}
	})
	return append(list, duringFlows(p)...)
}

// duringFlows lists the derivatives and the invariants.
func duringFlows(p *model.Problem) (list []*model.Expr) {
	for _, mode := range p.Modes {
		list = append(list, mode.Flow...)
		if mode.Invariant != nil {
			list = append(list, mode.Invariant)
		}
	}
	return list
}

// OnEveryPath reports that each path through a body has a statement that passes a test.
func OnEveryPath(body []model.Stmt, test func(model.Stmt) bool) bool {
	return slices.ContainsFunc(body, func(s model.Stmt) bool {
		return test(s) || s.Kind == model.If && OnEveryPath(s.Then, test) && OnEveryPath(s.Else, test)
	})
}

// IsZero reports whether e is the numeral 0.
func IsZero(e *model.Expr) bool { return e.Op == model.OpNumber && e.Value.Sign() == 0 }

// neverFlows reports that a state's derivative is 0 in every mode.
func neverFlows(p *model.Problem, state int) bool {
	return !slices.ContainsFunc(p.Modes, func(m model.Mode) bool { return !IsZero(m.Flow[state]) })
}

// IsFixed reports that an expression keeps its start value throughout every run.
func IsFixed(p *model.Problem, e *model.Expr) bool {
	fixed := !e.Uses(model.OpSensor, model.OpMode)
	for _, i := range states(e) {
		fixed = fixed && neverFlows(p, i)
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		switch s.Kind {
		case model.Reset:
			fixed = fixed && !e.Mentions(p.Symbol(model.OpState, s.Index))
		case model.Assign:
			fixed = fixed && !e.Mentions(p.Symbol(model.OpVar, s.Index))
		}
	})
	return fixed
}

// IsQuantified reports that an override has a quantifier. A conjunction would hide it if the goal is false.
func IsQuantified(p *model.Problem) bool {
	return p.Init.Uses(model.OpExists, model.OpForall) || p.Goal.Uses(model.OpExists, model.OpForall)
}

// WithoutController returns a problem that is good only for questions about its conditions. Z3 takes long to read a large controller.
func WithoutController(p *model.Problem) *model.Problem {
	bare := *p
	bare.Controller = nil
	return &bare
}
