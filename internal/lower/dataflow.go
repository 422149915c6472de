package lower

import (
	"slices"

	"sdsynth/model"
)

// This file finds which variables are live, and which of them readings flow into.

func markVariables(marks []bool, list ...*model.Expr) {
	for _, e := range list {
		for _, v := range variables(e) {
			marks[v] = true
		}
	}
}

func anyMarked(marks []bool, list []int) bool {
	return slices.ContainsFunc(list, func(i int) bool { return marks[i] })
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

// liveVariables marks the variables whose values matter from one step to the next.
func liveVariables(p *model.Problem) []bool {
	live, assigned := make([]bool, len(p.Vars)), make([]bool, len(p.Vars))
	markLive(p.Controller, assigned, live)
	markVariables(live, p.Always, p.Goal)
	for _, e := range duringFlows(p) {
		for _, v := range variables(e) {
			live[v] = live[v] || !assigned[v]
		}
	}
	return live
}

// fedByReadings marks the variables into which a reading flows. One that a reading only steers, through a test, is not among them.
func fedByReadings(p *model.Problem) []bool {
	fed := make([]bool, len(p.Vars))
	for changed := true; changed; {
		changed = false
		model.WalkStmts(p.Controller, func(s model.Stmt) {
			if s.Kind != model.Assign || fed[s.Index] {
				return
			}
			if s.Expr.Uses(model.OpReading) || anyMarked(fed, variables(s.Expr)) {
				fed[s.Index], changed = true, true
			}
		})
	}
	return fed
}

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
