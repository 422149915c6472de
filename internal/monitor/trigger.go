package monitor

import (
	"slices"
	"sort"

	"sdsynth/internal/stl"
	"sdsynth/model"
)

// Trigger describes a monitor that does nothing until it guesses that a violation begins.
type Trigger struct {
	// Waiting is a variable that is 1 until the step of that guess, and 0 from then on.
	Waiting *model.Expr
	// The guess must come by LastStep. If the run then meets the goal at all, it does so within Afterwards further steps.
	LastStep, Afterwards int

	window *node
}

// Triggered returns a generous monitor that has a Trigger, or nil.
// It has one if the violation is that something which looks ahead holds at some sample.
func Triggered(p *model.Problem) *Monitor {
	b := newBuilder(p, true)
	root := b.compile(p.Violates.Violation, once)
	b.findTrigger(p.Violates.Violation, root)
	if b.Trigger == nil {
		return nil
	}
	b.build(root)
	m, _ := b.finish()
	return m
}

// findTrigger comes before the statements are written.
func (b *builder) findTrigger(f *stl.Formula, root *node) {
	if f.Op != stl.Eventually || f.Guard() != nil {
		return
	}
	first, last := b.clock.Window(f)
	if first >= last {
		return
	}
	body, t := f.Args[0], &Trigger{window: root}
	if first > 0 {
		t.window = root.args[0]
	}
	// The step after a sample is the one that sees it.
	t.LastStep = sort.Search(b.MaxSteps, func(sample int) bool { return b.clock.Needs(body, sample) > b.MaxSteps })
	t.Afterwards = min(b.clock.Lookahead(body), b.MaxSteps)
	if !t.window.args[0].present && (!b.Unbounded || t.Afterwards < b.MaxSteps) {
		b.Trigger, t.Waiting = t, b.variable("waiting", 1)
	}
}

// Idle returns the monitor's problem, or one with the same names, with only the runs that make no guess.
func (m *Monitor) Idle(p *model.Problem) *model.Problem {
	q, no := *p, whole(-1)
	q.Inputs = slices.Clone(q.Inputs)
	for i := len(m.source.Inputs); i < len(q.Inputs); i++ {
		q.Inputs[i].Domain = model.Range{Lo: no, Hi: no}
	}
	return &q
}
