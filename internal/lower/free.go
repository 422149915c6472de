package lower

import (
	"slices"

	"sdsynth/model"
)

// FreeStarts returns the states and variables that init does not mention, although a run may read their start values.
func FreeStarts(p *model.Problem) (names []string) {
	for i, needed := range neededStates(p) {
		if needed && !p.Init.Mentions(p.Symbol(model.OpState, i)) {
			names = append(names, p.States[i])
		}
	}
	read, assigned := make([]bool, len(p.Vars)), make([]bool, len(p.Vars))
	markLive(p.Controller, assigned, read)
	later := append(duringFlows(p), p.Goal)
	for v, name := range p.Vars {
		x := p.Symbol(model.OpVar, v)
		atStart := p.Always.Mentions(x) || p.MinSteps == 0 && p.Goal.Mentions(x)
		afterwards := !assigned[v] && slices.ContainsFunc(later, func(e *model.Expr) bool { return e.Mentions(x) })
		if (read[v] || atStart || afterwards) && !p.Init.Mentions(x) {
			names = append(names, name)
		}
	}
	return names
}

// IsFixed reports that an expression keeps its start value throughout every run.
func IsFixed(p *model.Problem, e *model.Expr) bool {
	fixed := !e.Uses(model.OpSensor, model.OpMode)
	for _, i := range states(e) {
		fixed = fixed && !slices.ContainsFunc(p.Modes, func(m model.Mode) bool { return !IsZero(m.Flow[i]) })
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
