package model

import (
	"slices"

	"sdsynth/model/internal/syntax"
)

// This file has the ways in which the controller sees the plant: sensors, and the readings that stand for states and inputs.

// sensor defines one. It becomes a variable if it needs more than states and inputs, or is a reading that must be kept between steps.
// Its start value matters only if init, always or the goal watches it.
func (r *resolver) sensor(e *entry, kept, watched bool) {
	var v value
	p := r.problem
	r.out = &r.prologue
	body := r.branch(func() { v = r.whole(e.Value) })
	plain := body == nil && !slices.ContainsFunc(v.cells, func(x *Expr) bool {
		return x.Uses(OpVar, OpMode) || kept && !x.IsFormula() || x.IsFormula() != v.cells[0].IsFormula()
	})
	r.emit(body...)
	r.spend(partsPerName * (len(v.cells) - 1))
	v.cells = slices.Clone(v.cells)
	for i := 0; i < len(v.cells) && r.err == nil; i++ {
		switch name, x := e.Name.Text+v.suffix(i), v.cells[i]; {
		case plain && x.IsFormula():
			p.Sensors = append(p.Sensors, Sensor{name, x})
			v.cells[i] = p.Symbol(OpSensor, len(p.Sensors)-1)
		case plain:
			p.Readings = append(p.Readings, Sensor{name, x})
			v.cells[i] = p.Symbol(OpReading, len(p.Readings)-1)
		default:
			variable := r.addVar(name)
			r.emit(store(variable, x)...)
			r.spans[name] = r.rangeOf(x)
			r.sensed[name], v.cells[i] = true, r.standIn(variable, x)
			if !watched {
				r.facts = append(r.facts, Apply(OpEq, variable, zero))
			} else if x.IsFormula() {
				r.facts = append(r.facts, isBit(variable))
			}
		}
	}
	e.value = &v
}

// sensorValue resolves a use of a sensor. Within another, its definition stands for it, as all are computed at once.
func (r *resolver) sensorValue(e *entry, use syntax.Token) value {
	if e.value == nil {
		return scalar(r.fail(use.Offset, "a sensor may use only earlier ones", "the sensor %q is used before its definition", use.Text))
	}
	return e.value.mapped(func(x *Expr) *Expr {
		switch {
		case r.at == inSensor && x.Op == OpSensor:
			return r.share(use.Text, r.problem.Sensors[x.Index].Value)
		case r.at == inSensor && x.Op == OpReading:
			return r.share(use.Text, r.problem.Readings[x.Index].Value)
		case r.at == inCondition && x.Op == OpReading:
			return r.fail(use.Offset, "use it in --goal",
				"no condition of the problem uses the reading %q, so it is not kept between steps", use.Text)
		}
		return x
	})
}

// sight gives the controller a reading for each state and input that it names. A state that it resets has a copy that follows the resets.
type sight struct {
	*resolver
	reset  map[int]bool
	seen   map[string]*Expr
	copies []Stmt
}

func (s *sight) read(body []Stmt) []Stmt {
	for i := range body {
		if x := body[i].Expr; x != nil && x.Uses(OpState, OpInput) {
			body[i].Expr = x.Rewrite(s.see)
		}
		s.read(body[i].Then)
		s.read(body[i].Else)
	}
	return body
}

func (s *sight) see(x *Expr) *Expr {
	if x.Op != OpState && x.Op != OpInput {
		return nil
	}
	if p := s.problem; s.seen[x.Name] == nil {
		p.Readings = append(p.Readings, Sensor{s.helperName(x.Name + "_now"), x})
		reading := p.Symbol(OpReading, len(p.Readings)-1)
		s.seen[x.Name] = reading
		if x.Op == OpState && s.reset[x.Index] {
			s.seen[x.Name] = s.helper(x.Name + "_copy")
			s.copies = append(s.copies, assignment(s.seen[x.Name], reading)...)
		}
	}
	return s.seen[x.Name]
}

func (s *sight) follow(body []Stmt) (out []Stmt) {
	for _, stmt := range body {
		stmt.Then, stmt.Else = s.follow(stmt.Then), s.follow(stmt.Else)
		if stmt.Kind == Reset && s.seen[s.problem.States[stmt.Index]] != nil {
			copied := s.seen[s.problem.States[stmt.Index]]
			out, stmt.Expr = append(out, assignment(copied, stmt.Expr)...), copied
		}
		out = append(out, stmt)
	}
	return out
}
