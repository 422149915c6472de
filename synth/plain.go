package synth

import (
	"cmp"
	"context"
	"slices"

	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/smt"
)

const (
	// A shorter run is plain enough, and a longer one too dear to replay many times.
	leastPlain, mostPlain = 10, 20_000
	// plainWork is the steps that the search may simulate, in a problem with fewer than valuesPerShare values.
	// A larger one gets that much less.
	plainWork, valuesPerShare = 400_000, 8
)

// makePlain replaces the witness by one whose inputs change less often, or that has more of a margin, if it finds one.
// The run is the witness as the solver has found it.
func (r *Result) makePlain(ctx context.Context, run *replay.Run) {
	p, given := run.Problem, r.Witness.run()
	if n := len(run.Steps); n < leastPlain || n > mostPlain || len(p.Inputs) == 0 || p.Origin != nil || run.Roots != nil || run.Literal {
		return
	}
	// There must be time left to draw and write the answer.
	ctx, stop := shareOfTime(ctx, 2)
	defer stop()
	better := cmp.Or(plainer(ctx, run), given)
	margin := marginOf(ctx, better)
	if better != given && changesOf(better) >= changesOf(given) {
		if own := marginOf(ctx, given); own.failures() <= margin.failures() {
			better, margin = given, own
		}
	}
	found := witnessed(better)
	r.Witness, r.Reason = found.Witness, cmp.Or(found.Reason, r.Reason)
	if ctx.Err() == nil && better.Roots == nil {
		r.Margin = margin
	}
}

// plainer returns a certified run with the inputs that the user sees, or nil.
func plainer(ctx context.Context, run *replay.Run) *replay.Run {
	p, lowered := run.Problem, run.Problem
	if p.Violates != nil {
		lowered = watching(p, []*model.Requirement{p.Violates})
	}
	z := smt.New(ctx)
	defer z.Close()
	system, err := fwd.NewSystem(ctx, z, lowered, lower.Options{})
	if err != nil {
		return nil
	}
	m := sim.New(system.Problem)
	for _, plan := range m.Plainer(ctx, run, plainWork/(1+system.Problem.Coordinates/valuesPerShare)) {
		script := m.Script(plan)
		script.Valuation, script.States = run.Valuation, run.States
		better, fault := replay.Certify(ctx, p, script, replay.Options{MaxPrec: 2 * num.Double})
		if fault == nil {
			better, fault = replay.Literal(ctx, better)
		}
		if fault == nil && better.Roots == nil {
			return better
		}
	}
	return nil
}

func changesOf(run *replay.Run) (changes int) {
	for k := 1; k < len(run.Steps); k++ {
		if !slices.EqualFunc(run.Steps[k].Inputs, run.Steps[k-1].Inputs, num.Num.Equal) {
			changes++
		}
	}
	return changes
}
