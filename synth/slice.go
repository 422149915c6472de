package synth

import (
	"context"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// solveSlice solves a problem without the states that nothing looks at, which
// would only widen its sets. It returns no result if the whole problem must be tried.
func solveSlice(ctx context.Context, p *model.Problem, slice *lower.Slice, options Options, stats *Stats) (*Result, error) {
	z := options.newZ3(ctx)
	start, _ := encode.New(z, lower.WithoutController(p)).Pick(slice.Aside, nil)
	stats.Z3Calls += z.Calls()
	z.Close()
	if start == nil {
		return nil, nil
	}
	result, err := solveWhole(ctx, slice.Problem, p, options, stats)
	switch {
	case err != nil || result.Verdict == Unsat || result.faulty:
		return result, err
	case result.Verdict == Unknown && ctx.Err() == nil:
		return nil, nil
	case result.Verdict == Unknown:
		if run := result.findings.nearest(); run != nil {
			*run = replay.Run{Problem: p, Script: restored(p, slice, start.States, run.Script)}
		}
		return result, nil
	case result.Witness.run().Violation != nil:
		return result, nil // that run is the requirement's own, and not the slice's
	}
	script := restored(p, slice, start.States, result.Witness.run().Script)
	if run, fault := replay.Certify(ctx, p, script, replay.Options{}); fault == nil {
		return witnessed(run), nil
	}
	return nil, nil
}

// restored puts a script of a slice into the whole problem's terms, given a start for the states that were left out.
func restored(p *model.Problem, slice *lower.Slice, start []num.Num, script replay.Script) replay.Script {
	for k, i := range slice.Kept {
		start[i] = script.States[k]
	}
	script.States, script.Roots = start, slices.Clone(script.Roots)
	for k, root := range script.Roots {
		if root.Name != nil && root.Name.Op == model.OpState {
			script.Roots[k].Name = p.Symbol(model.OpState, slice.Kept[root.Name.Index])
		}
	}
	return script
}
