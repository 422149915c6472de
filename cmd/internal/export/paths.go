package export

import (
	"maps"
	"slices"

	"sdsynth/model"
)

// maxValueSize bounds the parts of an expression that a path builds by substitution.
const maxValueSize = 50_000

// path is one way through the controller. Its expressions are over the inputs and the values from before the step.
type path struct {
	guard  *model.Expr
	values map[string]*model.Expr // of the names that it sets
	mode   int
}

// eachPath visits the paths from a mode that Z3 cannot rule out. A sensor whose value is kept splits them too.
func (h *hybrid) eachPath(mode int, visit func(path)) {
	p := h.p
	start, body := path{model.Bool(true), map[string]*model.Expr{}, mode}, p.Controller
	for _, sensor := range slices.Concat(p.Sensors, p.Readings) {
		start.guard = model.And(start.guard, sensor.Value.Defined())
	}
	var keep func(at path, sensor int)
	keep = func(at path, sensor int) {
		if sensor == len(p.Sensors) {
			h.follow(at, body, visit)
			return
		}
		name := p.Sensors[sensor].Name
		if _, kept := h.index[name]; !kept {
			keep(at, sensor+1)
			return
		}
		h.fork(at, p.Sensors[sensor].Value, func(side path, taken bool) {
			side.values[name] = whole(0)
			if taken {
				side.values[name] = whole(1)
			}
			keep(side, sensor+1)
		})
	}
	keep(start, 0)
}

func (h *hybrid) fork(at path, test *model.Expr, next func(side path, taken bool)) {
	domains := h.p.InputDomain()
	for i, condition := range []*model.Expr{test, model.Not(test)} {
		side := path{model.And(at.guard, condition), maps.Clone(at.values), at.mode}
		taken := i == 0
		if h.paths <= maxPaths && side.guard.Op != model.OpFalse && !h.encoder.Refutes(model.And(domains, side.guard)) {
			next(side, taken)
		}
	}
}

func (h *hybrid) follow(at path, body []model.Stmt, visit func(path)) {
	for k, s := range body {
		if s.Kind == model.SetMode {
			at.mode = s.Index
			continue
		}
		value := h.evaluate(s.Expr, at)
		at.guard = model.And(at.guard, value.Defined())
		switch s.Kind {
		case model.Assign:
			at.values[h.p.Vars[s.Index]] = value
		case model.Reset:
			at.values[h.p.States[s.Index]] = value
		case model.If:
			h.fork(at, value, func(side path, taken bool) {
				branch := s.Else
				if taken {
					branch = s.Then
				}
				h.follow(side, slices.Concat(branch, body[k+1:]), visit)
			})
			return
		}
	}
	h.paths++
	visit(at)
}

// evaluate substitutes what a path has done so far. An expression that grows too large counts as too many paths.
func (h *hybrid) evaluate(e *model.Expr, at path) *model.Expr {
	value := e.Rewrite(func(x *model.Expr) *model.Expr {
		switch x.Op {
		case model.OpMode:
			return model.Bool(x.Index == at.mode)
		case model.OpSensor:
			return h.p.Sensors[x.Index].Value
		case model.OpReading:
			return h.p.Readings[x.Index].Value
		case model.OpVar:
			return at.values[x.Name]
		}
		return nil
	})
	size := 0
	value.Walk(func(*model.Expr) { size++ })
	if size > maxValueSize {
		h.paths = maxPaths + 1
		return e
	}
	return value
}
