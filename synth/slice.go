package synth

import (
	"context"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// solveSlice solves a problem without the states that nothing looks at, which
// would only widen its sets. It returns no result if the whole problem must be tried.
func solveSlice(ctx context.Context, p *model.Problem, slice *lower.Slice, options Options, stats *Stats) (*Result, error) {
	z := smt.New(ctx)
	z.Log = options.Queries
	start, _ := encode.New(z, lower.WithoutController(p)).Pick(slice.Aside, nil)
	stats.Z3Calls += z.Calls()
	z.Close()
	if start == nil {
		return nil, nil
	}
	result, err := solveWhole(ctx, slice.Problem, p, options, stats)
	if err != nil || result.Verdict == Unsat || result.Verdict == Sat && result.Witness.run().Violation != nil || result.Verdict == Unknown && (ctx.Err() != nil || result.faulty) {
		return result, err
	} else if result.Verdict == Unknown {
		return nil, nil
	}
	script := result.Witness.run().Script
	for k, i := range slice.Kept {
		start.States[i] = script.States[k]
	}
	script.States, script.Roots = start.States, slices.Clone(script.Roots)
	for k, root := range script.Roots {
		if root.Name != nil && root.Name.Op == model.OpState {
			script.Roots[k].Name = p.Symbol(model.OpState, slice.Kept[root.Name.Index])
		}
	}
	if run, fault := replay.Certify(ctx, p, script, replay.Options{}); fault == nil {
		return witnessed(run), nil
	}
	return nil, nil
}
