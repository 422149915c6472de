package planted

import (
	"math"
	"slices"
)

// Limits that let the guard cover a run's errors.
const (
	maxSize     = 100 // of a value
	guardMargin = 10  // two accuracies must agree this many times more closely than the guard
)

// accuracy is how a simulation is done.
type accuracy struct {
	tolerance float64 // for the error of one step of the integrator
	parts     float64 // the least number of those steps in a period
	nudge     float64 // added to what is inexact after each period, to expose runs that magnify rounding
	sweeps    bool    // domains and invariants are checked between the integrator's points
	keepsPath bool
}

var (
	rough  = accuracy{tolerance: 1e-6, parts: 1}
	coarse = accuracy{tolerance: 1e-10, parts: 2, nudge: 1e-13, sweeps: true}
	fine   = accuracy{tolerance: 1e-12, parts: 3, sweeps: true}
	traced = accuracy{tolerance: 1e-11, parts: 3, keepsPath: true}
)

// script is what a run is free to choose.
type script struct {
	start []value // by slot
	steps []choice
}

type choice struct {
	inputs []value
	period *value // nil for the system's own
}

// simulation is the execution of a script, up to its first fault.
type simulation struct {
	*system
	accuracy
	evaluator
	rows [][]value // at the start, and after each step
	path [][]value // within the steps, if it keeps them
}

func (s *system) simulate(run script, how accuracy) *simulation {
	m := &simulation{system: s, accuracy: how}
	m.values = slices.Clone(run.start)
	m.require("init", s.init)
	m.sample()
	for k, step := range run.steps {
		m.choose(step, s.anytime && k == len(run.steps)-1)
		m.sense()
		m.execute(s.controller)
		m.flow()
		m.settle()
		if m.fault != nil {
			return m
		}
		m.sample()
	}
	m.require("the goal", s.goal)
	return m
}

func (m *simulation) sample() {
	m.require("always", m.always)
	m.rows = append(m.rows, slices.Clone(m.values))
}

func (m *simulation) choose(step choice, mayCut bool) {
	for i, slot := range m.inputs {
		m.values[slot] = step.inputs[i]
	}
	m.require("an input's range", m.inputRanges)
	if step.period == nil {
		m.values[periodSlot] = m.eval(m.period)
		return
	}
	m.values[periodSlot] = *step.period
	if mayCut {
		m.require("the last period's range", m.cutRange)
	} else {
		m.require("the period's range", m.periodRange)
	}
}

func (m *simulation) sense() {
	for _, s := range m.sensors {
		if s.value.isCondition() {
			m.values[s.slot] = truth(m.decide(s.value))
		} else {
			m.values[s.slot] = m.eval(s.value)
		}
	}
}

func (m *simulation) execute(body []statement) {
	for _, s := range body {
		switch {
		case s.test == nil:
			m.values[s.slot] = m.eval(s.value)
		case m.decide(s.test):
			m.execute(s.then)
		default:
			m.execute(s.other)
		}
	}
}

// settle gives what is inexact a fresh guard. Radii that were carried on would grow even in
// a stable loop, so it is the agreement of two accuracies that bounds the error over many steps.
func (m *simulation) settle() {
	for _, slots := range [][]int{m.states, m.vars} {
		for _, slot := range slots {
			v := m.values[slot]
			if !(math.Abs(v.x) <= maxSize) {
				m.fail(false, "a value is too large")
			}
			if !v.exact {
				m.values[slot] = guarded(v.x + m.nudge)
			}
		}
	}
}

// agrees reports whether two simulations ended alike, and stayed well within the guard of each other.
func (m *simulation) agrees(other *simulation) bool {
	if len(m.rows) != len(other.rows) || (m.fault == nil) != (other.fault == nil) || m.fault != nil && *m.fault != *other.fault {
		return false
	}
	for k, row := range m.rows {
		for slot, v := range row {
			if slot != timeSlot && !(math.Abs(v.x-other.rows[k][slot].x) <= guard(v.x)/guardMargin) {
				return false
			}
		}
	}
	return true
}
