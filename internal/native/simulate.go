package native

import (
	"context"
	"errors"
	"fmt"

	"sdsynth/internal/firmware"
	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// simulation closes the loop round some form of the C. Each value is cut down to the middle of its enclosure.
type simulation struct {
	*ode.Tracker
	problem *model.Problem
	code    performer
	trace   stl.Trace

	ways      [][]firmware.Way // of each step
	meetsGoal bool
	stopped   string
}

func simulate(ctx context.Context, run *replay.Run, code performer) *simulation {
	p := run.Problem
	s := &simulation{Tracker: ode.NewTracker(ctx, p, run.States, run.Vars, num.Double), problem: p, code: code}
	s.Mode = run.Mode
	copy(s.Sensors, run.Sensors)
	if p.Violates != nil {
		s.trace = make(stl.Trace, len(p.Violates.Literals))
	}
	s.observe()
	for k, choice := range run.Steps {
		s.ways = append(s.ways, nil)
		if err := errors.Join(ctx.Err(), s.step(choice, run.Rows[k])); err != nil {
			s.stopped = fmt.Sprintf("At step %d, %v.", k+1, err)
			return s
		}
		s.observe()
	}
	if p.Violates != nil {
		s.meetsGoal = run.Clock().Value(p.Violates.Violation, s.trace, len(run.Steps)) > 0
	} else {
		s.meetsGoal = s.holds(p.Goal)
	}
	return s
}

func (s *simulation) observe() {
	for i := range s.trace {
		s.trace[i] = append(s.trace[i], stl.Truth(s.holds(s.problem.Violates.Literals[i])))
	}
}

// holds settles a near tie by the middles of its sides.
func (s *simulation) holds(f *model.Expr) bool {
	if verdict := s.Holds(f); verdict != ode.Unknown {
		return verdict == ode.True
	}
	return s.Holds(f.Rewrite(func(x *model.Expr) *model.Expr {
		if value, err := s.value(x); err == nil {
			return model.Number(num.Float(value))
		}
		return nil
	})) == ode.True
}

var errUndefined = errors.New("a value is undefined")

func middle(x interval.Float) float64 { return x.Lo/2 + x.Hi/2 }

func (s *simulation) value(x *model.Expr) (float64, error) {
	if x.IsFormula() {
		return 0, errUndefined
	}
	if x.Op == model.OpNumber {
		return x.Value.Near(), nil
	}
	if value, defined := s.Value(x); defined == ode.True && areFinite(middle(value.Float())) {
		return middle(value.Float()), nil
	}
	return 0, errUndefined
}

func (s *simulation) set(name *model.Expr, x float64) { s.Assign(name, model.Number(num.Float(x))) }

func (s *simulation) assign(name, x *model.Expr) error {
	value, err := s.value(x)
	s.set(name, value)
	return err
}

// step takes the held inputs from the row of the certified run.
func (s *simulation) step(choice replay.Choice, row replay.Row) (err error) {
	p := s.problem
	s.SetInputs(choice.Inputs)
	rules, _ := p.InputRules()
	for _, rule := range rules {
		s.set(p.Symbol(model.OpVar, rule.Holder), middle(row.Vars[rule.Holder]))
	}
	for i, reading := range p.Readings {
		err = errors.Join(err, s.assign(p.Symbol(model.OpReading, i), reading.Value))
	}
	for i, sensor := range p.Sensors {
		s.Sensors[i] = s.holds(sensor.Value)
	}
	if err != nil {
		return errUndefined
	}
	if err := s.think(opaque.Open(p.Firmware).Outline); err != nil {
		return err
	}
	if invariant := p.Modes[s.Mode].Invariant; invariant != nil && p.Period.Hi.Op == model.OpNumber {
		duration := p.Period.Hi.Value
		if choice.Period != nil {
			duration = *choice.Period
		}
		if s.Keeps(invariant, duration) == ode.False {
			return errors.New("the mode's invariant fails")
		}
	}
	if s.Act(choice.Period) != ode.True {
		return errors.New("the plant's solution cannot be followed")
	}
	for i := range p.States {
		state := p.Symbol(model.OpState, i)
		if err := s.assign(state, state); err != nil {
			return err
		}
	}
	if s.Holds(p.Always) == ode.False {
		return errors.New("always fails")
	}
	return nil
}

func (s *simulation) think(body []model.Stmt) (err error) {
	for i := 0; i < len(body) && err == nil; i++ {
		switch stmt := body[i]; stmt.Kind {
		case model.Assign:
			err = s.assign(s.problem.Symbol(model.OpVar, stmt.Index), stmt.Expr)
		case model.Reset:
			err = s.assign(s.problem.Symbol(model.OpState, stmt.Index), stmt.Expr)
		case model.SetMode:
			s.Mode = stmt.Index
		case model.Abort:
			err = s.perform(stmt.Index)
		case model.If:
			side, way := stmt.Else, firmware.Way{Test: ownTest}
			if s.holds(stmt.Expr) {
				side, way.Value = stmt.Then, 1
			}
			s.note(way)
			err = s.think(side)
		}
	}
	return err
}

func (s *simulation) note(ways ...firmware.Way) {
	s.ways[len(s.ways)-1] = append(s.ways[len(s.ways)-1], ways...)
}

func (s *simulation) perform(index int) error {
	f := opaque.Open(s.problem.Firmware)
	request := f.Requests[index]
	var args []float64
	for _, x := range request.Values {
		value, err := s.value(x)
		if err != nil {
			return err
		}
		args = append(args, value)
	}
	reply, err := s.code.Perform(index, args)
	s.note(reply.Ways...)
	if err != nil {
		return err
	}
	if request.Answer != nil {
		s.set(request.Answer, reply.Result)
	}
	for i, static := range f.Statics() {
		if !static.IsPointer() {
			s.set(f.Cells[static], reply.Cells[i])
		}
	}
	return nil
}
