package synth

import (
	"context"
	"math"
	"time"

	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/replay"
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/smt"
)

const endlessWork = math.MaxInt

// traceProof proves requirements together, from one forward approximation of the closed loop. It judges their formulas on what
// each literal may be at each sample of a cell. That forgets which samples belong to one run, but needs no monitor.
type traceProof struct {
	z       *smt.Context
	cells   *fwd.Cells
	options Options
	// blame counts the times that each requirement has kept a cell from being cleared.
	blame         map[*model.Requirement]int
	budget        int
	began         time.Time
	contradiction *audit.Contradiction
}

// newTraceProof returns nil if the method does not apply.
func newTraceProof(ctx context.Context, p *model.Problem, requirements []*model.Requirement, options Options) *traceProof {
	q := watching(p, requirements)
	if q.Unbounded || lower.HasFreePeriod(q) {
		return nil
	}
	t := &traceProof{z: smt.New(ctx), options: options, blame: map[*model.Requirement]int{}, began: time.Now()}
	t.z.Log = options.Queries
	system, err := fwd.NewSystem(ctx, t.z, q, lower.Options{})
	if err != nil || len(system.RestrictAll(system.Start(), system.Problem.Always)) == 0 {
		t.close()
		return nil
	}
	var literals []*model.Expr
	for _, r := range requirements {
		literals = append(literals, r.Literals...)
	}
	t.cells = system.Cells(ctx, t.z)
	clock := replay.ClockOf(q, true)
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

func (t *traceProof) close() {
	if t != nil {
		t.z.Close()
	}
}

// refine does some more work. If that proves nothing, it reports whether more may.
func (t *traceProof) refine(ctx context.Context, work int) (proved, hopeful bool) {
	if t == nil {
		return false, false
	}
	t.budget += min(work, endlessWork-t.budget)
	sets, err := t.cells.Refine(ctx, t.budget)
	if sets != nil {
		t.contradiction = audit.Check(ctx, t.z, audit.Claim{Source: sets.Problem.Source, Forward: sets, Took: time.Since(t.began)})
	}
	return sets != nil, sets == nil && err == nil
}

// result returns the verdict on the problem of one of the requirements that have been proved.
func (t *traceProof) result(ctx context.Context, p *model.Problem) *Result {
	if t.contradiction != nil {
		return &Result{Verdict: Unknown, Reason: t.contradiction.String(), faulty: true}
	}
	cells, _ := t.cells.Cleared()
	stats := Stats{Forward: time.Since(t.began), Rounds: 1, Cells: cells, Z3Calls: t.z.Calls()}
	return &Result{Verdict: Unsat, Reason: whyHolds(ctx, p, nil, t.options), Stats: stats}
}
