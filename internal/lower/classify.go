package lower

import (
	"slices"

	"sdsynth/model"
)

// manyKinks is the number of abs, min and max above which a controller counts as a network.
const manyKinks = 24

// role is where a variable lives.
type role int

const (
	discreteVar role = iota // with Z3
	carried                 // in the plant's state
	held                    // in the plant's state during a step only
	scratch                 // within one run of the controller
)

// classify gives each variable its role, and splits init into what matters and what does not.
func classify(p *model.Problem, options Options) (roles []role, init, aside *model.Expr) {
	inFlow := make([]bool, len(p.Vars))
	markVariables(inFlow, duringFlows(p)...)
	analog := analogVariables(p, inFlow, options.JoinMixed)
	live, assigned := make([]bool, len(p.Vars)), make([]bool, len(p.Vars))
	markLive(p.Controller, assigned, live)
	markVariables(live, p.Always, p.Goal)
	markVariables(live, options.Observed...)
	for _, mode := range p.Modes {
		if mode.Invariant != nil {
			markVariables(live, mode.Invariant)
		}
	}
	idle := func(v int) bool { return analog[v] && !live[v] && (assigned[v] || !inFlow[v]) }
	isAside := func(part *model.Expr) bool {
		list := variables(part)
		allIdle := !slices.ContainsFunc(list, func(v int) bool { return !idle(v) })
		return len(list) > 0 && allIdle && !part.Uses(model.OpState, model.OpSensor, model.OpMode)
	}
	// A variable that init ties to anything that matters must carry its start value too.
	parts := p.Init.Operands(model.OpAnd)
	for changed := true; changed; {
		changed = false
		for _, part := range parts {
			if !isAside(part) && slices.ContainsFunc(variables(part), idle) {
				markVariables(live, part)
				changed = true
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
			if e.Uses(model.OpReading, model.OpState) || hidesVariable(e) || anyMarked(analog, list) {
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

// isNetwork reports that readings pass through so many kinks, as in a neural network, that a case for each side is hopeless.
func isNetwork(p *model.Problem) bool {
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
