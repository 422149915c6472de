// Package sim proposes runs by floating-point simulation and optimisation.
// Nothing here is trusted: a proposal counts only after a validated replay.
package sim

import (
	"math"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
)

// frame holds the values of all names.
type frame struct {
	states, vars, readings, inputs []float64
	sensors                        []bool
	mode                           int
	time                           float64
	// atEvents makes room for the error in the time of an event, and puts the wrong mode infinitely far from a goal.
	atEvents bool
}

func (f *frame) copyFrom(g *frame) {
	copy(f.states, g.states)
	copy(f.vars, g.vars)
	copy(f.sensors, g.sensors)
	f.mode = g.mode
}

// function evaluates an expression, or the margin of a formula: that is positive,
// or +0, where the formula holds, negative where it fails, and NaN where it is undefined.
type function func(*frame) float64

func holds(margin float64) bool { return margin >= 0 }

// Model is a lowered problem, compiled for floating point. It is not safe for concurrent use.
type Model struct {
	*lower.Problem
	compiled map[*model.Expr]function
	modes    []*dynamics
	inputs   []domain
	period   domain
}

// domain is a range in floating point.
type domain struct{ lo, hi float64 }

func domainAround(s num.Span) domain { return domain{s.Lo.Near(), s.Hi.Near()} }

// New compiles a problem.
func New(p *lower.Problem) *Model {
	m := &Model{Problem: p, compiled: map[*model.Expr]function{}, period: domainOf(p.Period)}
	for _, input := range p.Inputs {
		m.inputs = append(m.inputs, domainOf(input.Domain))
	}
	for _, mode := range p.Modes {
		m.modes = append(m.modes, m.newDynamics(mode))
	}
	return m
}

func domainOf(r model.Range) domain {
	d := domain{math.Inf(-1), math.Inf(1)}
	if r.Lo != nil {
		d = domain{r.Lo.Estimate(nil), r.Hi.Estimate(nil)}
	}
	return d
}

func (m *Model) newFrame() *frame {
	return &frame{
		states: make([]float64, m.Coordinates), vars: make([]float64, len(m.Vars)), readings: make([]float64, len(m.Source.Readings)),
		inputs: make([]float64, len(m.Inputs)), sensors: make([]bool, len(m.Sensors)),
	}
}

func (m *Model) function(e *model.Expr) function {
	if m.compiled[e] == nil {
		if len(m.compiled) > 1<<16 {
			clear(m.compiled)
		}
		m.compiled[e] = compile(e, false)
	}
	return m.compiled[e]
}

// think senses and runs the controller. It reports whether all was defined.
func (m *Model) think(f *frame) bool { return m.thinkForced(f, nil) }

// thinkForced is think with some sensors the other way round.
func (m *Model) thinkForced(f *frame, forced []int) bool {
	clear(f.sensors)
	for i, sensor := range m.Source.Sensors {
		margin := m.function(sensor.Value)(f)
		f.sensors[i] = holds(margin) != slices.Contains(forced, i)
		if math.IsNaN(margin) {
			return false
		}
	}
	for i, reading := range m.Source.Readings {
		f.readings[i] = m.function(reading.Value)(f)
	}
	return !slices.ContainsFunc(f.readings, math.IsNaN) && m.run(m.Program, f)
}

func (m *Model) run(program []lower.Stmt, f *frame) bool {
	for i := range program {
		s := &program[i]
		if s.Kind == lower.Discrete {
			if !m.runPlain(&s.Plain, f) {
				return false
			}
			continue
		}
		switch value := m.function(s.Expr)(f); {
		case math.IsNaN(value):
			return false
		case s.Kind == lower.Hold:
			f.states[s.Index] = value
		case s.Kind == lower.Decide:
			f.sensors[s.Sensor.Index] = holds(value)
		case holds(value) && !m.run(s.Then, f), !holds(value) && !m.run(s.Else, f):
			return false
		}
	}
	return true
}

func (m *Model) runPlain(s *model.Stmt, f *frame) bool {
	if s.Kind == model.SetMode {
		f.mode = s.Index
		return true
	}
	value, body := m.function(s.Expr)(f), s.Else
	if s.Kind == model.Assign {
		f.vars[s.Index] = value
	} else if holds(value) {
		body = s.Then
	}
	for i := range body {
		if !m.runPlain(&body[i], f) {
			return false
		}
	}
	return !math.IsNaN(value)
}
