package lower

import (
	"slices"

	"sdsynth/model"
)

// role is where a variable lives.
type role int

const (
	discreteVar role = iota // with Z3
	carried                 // in the plant's state
	held                    // in the plant's state during a step only
	scratch                 // within one run of the controller
)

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

// classify gives each variable its role, and splits init into what matters and what does not.
func classify(p *model.Problem, options Options) (roles []role, init, aside *model.Expr) {
	inFlow := make([]bool, len(p.Vars))
	observed := append([]*model.Expr{p.Always, p.Goal}, options.Observed...)
	for _, mode := range p.Modes {
		parts := mode.Flow
		if mode.Invariant != nil {
			parts, observed = append(slices.Clip(parts), mode.Invariant), append(observed, mode.Invariant)
		}
		for _, part := range parts {
			for _, v := range variables(part) {
				inFlow[v] = true
			}
		}
	}
	analog := analogVariables(p, inFlow, options.JoinMixed)
	live, assigned := make([]bool, len(p.Vars)), make([]bool, len(p.Vars))
	markLive(p.Controller, assigned, live)
	for _, f := range observed {
		for _, v := range variables(f) {
			live[v] = true
		}
	}
	idle := func(v int) bool { return analog[v] && !live[v] && (assigned[v] || !inFlow[v]) }
	isAside := func(part *model.Expr) bool {
		list := variables(part)
		return len(list) > 0 && !part.Uses(model.OpState, model.OpSensor, model.OpMode) && !slices.ContainsFunc(list, func(v int) bool { return !idle(v) })
	}
	parts := p.Init.Operands(model.OpAnd)
	for changed := true; changed; {
		changed = false
		for _, part := range parts {
			if list := variables(part); !isAside(part) && slices.ContainsFunc(list, idle) {
				for _, v := range list {
					live[v], changed = true, true
				}
			}
		}
	}
	roles = make([]role, len(p.Vars))
	for v := range roles {
		switch {
		case !analog[v]:
		case !idle(v):
			roles[v] = carried
		case inFlow[v]:
			roles[v] = held
		default:
			roles[v] = scratch
		}
	}
	init, aside = setAside(p.Init, isAside)
	return roles, init, aside
}

// analogVariables finds the variables that values flow through, either way, between readings, ODEs and functions that Z3 lacks.
func analogVariables(p *model.Problem, inFlow []bool, joinMixed bool) []bool {
	analog := slices.Clone(inFlow)
	for changed := true; changed; {
		changed = false
		link := func(e *model.Expr, list []int) {
			if e.Uses(model.OpReading, model.OpState) || hidesVariable(e) || slices.ContainsFunc(list, func(v int) bool { return analog[v] }) {
				for _, v := range list {
					changed, analog[v] = changed || !analog[v], true
				}
			}
		}
		compare := func(x *model.Expr) { link(x, variables(x)) }
		model.WalkStmts(p.Controller, func(s model.Stmt) {
			switch s.Kind {
			case model.Assign:
				link(s.Expr, append(variables(s.Expr), s.Index))
			case model.Reset:
				link(p.Symbol(model.OpState, s.Index), variables(s.Expr))
			case model.If:
				comparisons(s.Expr, compare)
			}
		})
		comparisons(model.And(p.Init, p.Always, p.Goal), func(x *model.Expr) {
			if joinMixed || hidesVariable(x) && (!x.Uses(model.OpState) || x.Uses(model.OpFloor, model.OpRound)) {
				compare(x)
			}
		})
	}
	return analog
}

// hidesVariable reports that a variable stands in a function that Z3 cannot follow through an assignment.
func hidesVariable(e *model.Expr) bool {
	return e.Uses(model.OpVar) && (e.IsTranscendental() || slices.ContainsFunc(e.Args, hidesVariable))
}

// markLive notes the variables that a body may read before it has assigned them, and those that it always assigns.
func markLive(body []model.Stmt, assigned, live []bool) {
	for _, s := range body {
		if s.Expr != nil {
			for _, v := range variables(s.Expr) {
				live[v] = live[v] || !assigned[v]
			}
		}
		switch s.Kind {
		case model.Assign:
			assigned[s.Index] = true
		case model.If:
			other := slices.Clone(assigned)
			markLive(s.Then, assigned, live)
			markLive(s.Else, other, live)
			for v := range assigned {
				assigned[v] = assigned[v] && other[v]
			}
		}
	}
}

// isNetwork reports that readings pass through so many kinks, as in a neural network, that a case for each side is hopeless.
func isNetwork(p *model.Problem) bool {
	const manyKinks = 24
	fed, kinks := fedByReadings(p), 0
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Kind == model.Assign && fed[s.Index] {
			s.Expr.Walk(func(x *model.Expr) {
				if x.Op == model.OpMin || x.Op == model.OpMax || x.Op == model.OpAbs {
					kinks++
				}
			})
		}
	})
	return kinks > manyKinks
}
