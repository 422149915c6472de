package lower

import (
	"slices"

	"sdsynth/model"
)

// Slice is a problem without the states that nothing looks at, such as an odometer.
// Every run of the source is one of the slice. The converse fails only if the
// other states cannot start, or their solutions do not last.
type Slice struct {
	*model.Problem
	// Kept has the source's index of each state.
	Kept []int
	// Aside is the part of init on the other states; see setAside.
	Aside *model.Expr
}

// NewSlice returns nil if there is nothing to leave out.
func NewSlice(source *model.Problem) *Slice {
	needed := neededStates(source)
	if !slices.Contains(needed, false) || !slices.Contains(needed, true) || IsQuantified(source) {
		return nil
	}
	p := *source
	s := &Slice{Problem: &p}
	p.States, p.Objective = nil, nil
	for i, name := range source.States {
		if needed[i] {
			s.Kept, p.States = append(s.Kept, i), append(p.States, name)
		}
	}
	p.Init, s.Aside = setAside(source.Init, func(part *model.Expr) bool {
		return slices.ContainsFunc(states(part), func(i int) bool { return !needed[i] })
	})
	p.Init = s.rename(p.Init)
	p.Always, p.Goal, p.Controller = s.rename(p.Always), s.rename(p.Goal), s.statements(p.Controller)
	p.Sensors, p.Readings, p.Modes = slices.Clone(p.Sensors), slices.Clone(p.Readings), slices.Clone(p.Modes)
	for _, sensors := range [][]model.Sensor{p.Sensors, p.Readings} {
		for i := range sensors {
			sensors[i].Value = s.rename(sensors[i].Value)
		}
	}
	for m, mode := range source.Modes {
		p.Modes[m].Flow, p.Modes[m].Invariant = nil, s.rename(mode.Invariant)
		for _, i := range s.Kept {
			p.Modes[m].Flow = append(p.Modes[m].Flow, s.rename(mode.Flow[i]))
		}
	}
	return s
}

// neededStates marks the states that some condition or the controller sees, and those that bear on them.
func neededStates(p *model.Problem) []bool {
	needed := make([]bool, len(p.States))
	var need func(*model.Expr)
	need = func(e *model.Expr) {
		for _, i := range states(e) {
			if !needed[i] {
				needed[i] = true
				for _, mode := range p.Modes {
					need(mode.Flow[i])
				}
			}
		}
	}
	need(p.Always)
	need(p.Goal)
	for _, sensor := range slices.Concat(p.Sensors, p.Readings) {
		need(sensor.Value)
	}
	for _, mode := range p.Modes {
		if mode.Invariant != nil {
			need(mode.Invariant)
		}
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Kind == model.Reset {
			need(p.Symbol(model.OpState, s.Index))
		}
		if s.Expr != nil {
			need(s.Expr)
		}
	})
	for before := []bool(nil); !slices.Equal(before, needed); {
		before = slices.Clone(needed)
		for _, part := range p.Init.Operands(model.OpAnd) {
			if part.Uses(model.OpVar, model.OpSensor, model.OpMode) || anyMarked(needed, states(part)) {
				need(part)
			}
		}
	}
	return needed
}

func (s *Slice) rename(e *model.Expr) *model.Expr {
	if e == nil {
		return nil
	}
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op == model.OpState {
			return s.Symbol(model.OpState, slices.Index(s.Kept, x.Index))
		}
		return nil
	})
}

func (s *Slice) statements(body []model.Stmt) []model.Stmt {
	body = slices.Clone(body)
	for i := range body {
		stmt := &body[i]
		if stmt.Kind == model.Reset {
			stmt.Index = slices.Index(s.Kept, stmt.Index)
		}
		stmt.Expr, stmt.Then, stmt.Else = s.rename(stmt.Expr), s.statements(stmt.Then), s.statements(stmt.Else)
	}
	return body
}
