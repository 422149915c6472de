// Package monitor turns the violation of a requirement into a goal, by adding statements to the controller.
//
// The statements come first in each step, and so see the sample that the last one ended at. They keep a timer for each window.
// A part that looks back is a value, worked out from the samples (past.go). A part that looks ahead is an obligation, which is
// handed down to its own parts (future.go). Where a run could meet one in several ways, an extra input guesses, and a run that
// has guessed wrong is discarded. The goal says that the last sample meets all obligations that are left (goal.go).
// Common requirements need none of that (simple.go).
package monitor

import (
	"slices"

	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

// Monitor is a problem with a goal, which a run can meet if it violates a requirement.
type Monitor struct {
	*model.Problem
	// Exact says that the converse holds too. It may not if the period varies, or a delay has more changes under way than timers.
	Exact bool
	// Plain says that the goal and the numbers of steps were enough, with no statements.
	Plain bool

	// Trigger is nil unless the monitor comes from Triggered.
	Trigger *Trigger

	source *model.Problem
}

type builder struct {
	*Monitor
	clock stl.Clock
	code  []model.Stmt
	// failed ends a run. scratch has the variables that last only while the statements run.
	failed  *model.Expr
	scratch []*model.Expr
	// seen has what stands for a state or a sensor in the statements, and recall the statements that keep the sensors.
	seen   map[string]*model.Expr
	recall []model.Stmt
	claims []*node
	// pending has, for each timer of an obligation, the way to write that the last sample meets it.
	pending []func() *model.Expr
	work    int
}

// New returns the monitor of a problem that comes from Violating. An error is a *model.Error.
func New(p *model.Problem, generous bool) (*Monitor, error) {
	if err := Check(p); err != nil {
		return nil, err
	}
	b, f := newBuilder(p, generous), p.Violates.Violation
	b.Plain = b.makePlain(f)
	if b.Plain {
		return b.Monitor, nil
	}
	if !b.makeSimple(f) {
		b.build(b.compile(f, once))
	}
	return b.finish()
}

func newBuilder(p *model.Problem, generous bool) *builder {
	q, f := *p, p.Violates.Violation
	q.Violates, q.Requirements = nil, nil
	q.Vars, q.Inputs = slices.Clone(q.Vars), slices.Clone(q.Inputs)
	q.Sensors, q.Readings = slices.Clone(q.Sensors), slices.Clone(q.Readings)
	m := &Monitor{Problem: &q, Exact: true, source: p}
	b := &builder{Monitor: m, clock: replay.ClockOf(p, generous), seen: map[string]*model.Expr{}}
	if last := b.clock.Lookahead(f); last <= q.MaxSteps {
		q.MaxSteps, q.Unbounded = last, false
	}
	q.MinSteps = min(b.clock.Needs(f, 0), q.MaxSteps)
	return b
}

func (b *builder) finish() (*Monitor, error) {
	if r := b.source.Violates; b.work > maxWork {
		return nil, r.Errorf("the windows of %q that look back are too long for the operators round them", r.Name)
	}
	_, first := b.InputRules()
	b.Controller = slices.Concat(b.Controller[:first], b.code, b.recall, b.Controller[first:])
	return b.Monitor, nil
}

// window notes whether a varying period leaves any doubt.
func (b *builder) window(f *stl.Formula) (first, last int) {
	other := b.clock
	other.Generous = !other.Generous
	first, last = b.clock.Window(f)
	otherFirst, otherLast := other.Window(f)
	b.Exact = b.Exact && first == otherFirst && last == otherLast
	return first, last
}

func (b *builder) build(root *node) {
	b.failed = b.variable("failed", 0)
	fresh := b.variable("fresh", 1)
	b.observe(root)
	b.oblige(root, isSet(fresh))
	for _, claim := range b.claims {
		b.oblige(claim.args[0], claim.value)
	}
	for _, v := range append(b.scratch, fresh) {
		b.emit(set(v, 0))
	}
	b.Goal = model.Or(equals(fresh, 0), b.at(root, 0))
	for _, met := range b.pending {
		b.Goal = model.And(b.Goal, met())
	}
	b.Always = model.And(b.Always, equals(b.failed, 0))
}

// Script returns a run of the monitor without the monitor's own names.
func (m *Monitor) Script(s replay.Script) replay.Script {
	p := m.source
	s.Vars, s.Sensors, s.Steps = s.Vars[:len(p.Vars)], s.Sensors[:len(p.Sensors)], slices.Clone(s.Steps)
	for k := range s.Steps {
		s.Steps[k].Inputs = s.Steps[k].Inputs[:len(p.Inputs)]
	}
	s.Roots = slices.DeleteFunc(slices.Clone(s.Roots), func(r replay.Root) bool {
		return r.Name != nil && r.Name.Op == model.OpInput && r.Name.Index >= len(p.Inputs)
	})
	return s
}
