package synth

import (
	"context"
	"time"

	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/monitor"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/smt"
)

// shortcut proves requirements by a closed loop, at far less cost than their monitors' goals would be. It can only show that they hold.
type shortcut struct {
	z       *smt.Context
	cells   *fwd.Cells
	audited *model.Problem // whose runs the sets must hold
	options Options
	news    reporter
	// blame counts the times that each requirement has kept a cell from being cleared.
	blame         map[*model.Requirement]int
	budget        int
	began         time.Time
	sets          *fwd.Sequence
	contradiction *audit.Contradiction
}

// newShortcut returns nil if a problem has no closed loop that would do.
func newShortcut(ctx context.Context, p *model.Problem, options Options) *shortcut {
	if lower.HasFreePeriod(p) {
		return nil
	}
	t := &shortcut{z: options.newZ3(ctx), options: options, blame: map[*model.Requirement]int{}, began: time.Now()}
	t.news.progress = options.Progress
	system, err := fwd.NewSystem(ctx, t.z, p, lower.Options{})
	if err != nil || len(system.RestrictAll(system.Start(), system.Problem.Always)) == 0 {
		t.close()
		return nil
	}
	t.cells, t.audited = system.Cells(ctx, t.z), system.Problem.Source
	return t
}

// byTraces judges some requirements together, on what each literal may be at each sample of a cell.
// That forgets which samples belong to one run.
func byTraces(ctx context.Context, p *model.Problem, requirements []*model.Requirement, options Options) *shortcut {
	q := watching(p, requirements)
	if q.Unbounded {
		return nil
	}
	t, clock := newShortcut(ctx, q, options), replay.ClockOf(q, true)
	if t == nil {
		return nil
	}
	var literals []*model.Expr
	for _, r := range requirements {
		literals = append(literals, r.Literals...)
	}
	t.cells.Watch(literals, func(trace stl.Trace) (fails bool) {
		for _, r := range requirements {
			if clock.Value(r.Violation, trace[:len(r.Literals)], trace.Steps()) > 0 {
				t.blame[r]++
				fails = true
			}
			trace = trace[len(r.Literals):]
		}
		return fails
	})
	return t
}

// byPooling follows together all the runs that set off a monitor. That forgets when they did.
func byPooling(ctx context.Context, p *model.Problem, options Options) *shortcut {
	m := monitor.Triggered(p)
	if m == nil {
		return nil
	}
	t := newShortcut(ctx, m.Problem, options)
	if t != nil {
		t.cells.Pool(m.Trigger.Waiting, m.Trigger.LastStep, m.Trigger.Afterwards)
		t.audited = m.Idle(t.audited)
	}
	return t
}

func (t *shortcut) close() {
	if t != nil {
		t.z.Close()
	}
}

// refine does some more work. If that proves nothing, it reports whether more may.
func (t *shortcut) refine(ctx context.Context, work int) (proved, hopeful bool) {
	if t == nil {
		return false, false
	}
	t.budget += work
	var err error
	t.sets, err = t.news.refine(ctx, t.cells, t.budget)
	if t.sets != nil {
		t.contradiction = audit.Check(ctx, t.z, audit.Claim{Source: t.audited, Forward: t.sets, Took: time.Since(t.began)})
	}
	return t.sets != nil, t.sets == nil && err == nil
}

// firstProof has some shortcuts take turns, each with half the work of the one before, until the first has done some work.
// It returns the first to succeed, or nil. One that never will becomes nil.
func firstProof(ctx context.Context, work int, shortcuts []*shortcut) *shortcut {
	for hope := true; hope && work > 0 && ctx.Err() == nil; work -= headStartWork {
		hope = false
		for i, t := range shortcuts {
			proved, hopeful := t.refine(ctx, headStartWork>>i)
			if proved {
				return t
			}
			if !hopeful {
				shortcuts[i] = nil
			}
			hope = hope || hopeful
		}
	}
	return nil
}

// result returns the verdict on the problem of one of the requirements that have been proved.
func (t *shortcut) result(ctx context.Context, p *model.Problem) *Result {
	if t.contradiction != nil {
		return &Result{Verdict: Unknown, Reason: t.contradiction.String(), faulty: true}
	}
	cells, _ := t.cells.Cleared()
	result := &Result{Verdict: Unsat, Stats: Stats{Forward: time.Since(t.began), Rounds: 1, Cells: cells, Z3Calls: t.z.Calls()}}
	if start, _, _ := t.sets.Cycle(); t.audited.Unbounded {
		result.Invariant = &Invariant{max(start, 0)}
	}
	result.Reason = whyHolds(ctx, p, result.Invariant, t.options)
	return result
}
