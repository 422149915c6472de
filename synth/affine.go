package synth

import (
	"context"
	"fmt"
	"strings"
	"time"

	"sdsynth/internal/audit"
	"sdsynth/internal/poly"
	"sdsynth/internal/support"
	"sdsynth/model"
)

// Above this many states, the sets of the three phases have no polytopes, and cost the cube of that number.
const fewStates = 8

// solveAffine tries support functions on a large affine loop. It returns nil if they do not apply, or do not decide.
func solveAffine(ctx context.Context, p *model.Problem, options Options, stats *Stats) *Result {
	if len(p.States) <= fewStates || p.Unbounded {
		return nil
	}
	began := time.Now()
	defer func() { stats.Forward += time.Since(began) }()
	system := support.New(ctx, p)
	if system == nil {
		return nil
	}
	run, bounds := system.Decide()
	if run != nil {
		return witnessed(run)
	}
	if bounds == nil {
		return nil
	}
	z := options.newZ3(ctx)
	defer z.Close()
	defer func() { stats.Z3Calls += z.Calls() }()
	claim := audit.Claim{Source: p, Known: model.Bool(true), MissesGoal: true, Took: time.Since(began)}
	for _, b := range bounds {
		claim.Known = model.And(claim.Known, poly.Within(b.Form, b.Range))
	}
	return audited(ctx, z, claim, func() string { return explainWithoutSets(ctx, z, p, describeBounds(bounds)) })
}

func describeBounds(bounds []support.Bound) string {
	const shortSum = 4
	var parts []string
	for _, b := range bounds {
		name := b.Form
		if terms := len(poly.Of(name)); terms > shortSum {
			name = model.Leaf(model.OpState, 0, fmt.Sprintf("the sum of %d terms that begins with %v", terms, poly.Of(name)[:1].Expr()))
		}
		if bound := poly.Within(name, b.Range.Shorten(shownDigits)); bound.Op != model.OpTrue {
			parts = append(parts, bound.String())
		}
	}
	if parts == nil {
		return "No state does."
	}
	return "They keep " + strings.Join(parts, " and ") + "."
}
