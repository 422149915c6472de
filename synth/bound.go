package synth

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/monitor"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// This file gives an unknown a bound, by proving that no run meets a goal that lies further out.

const (
	// The search for a bound runs beside the solver for one part in so many of the time, at its end.
	boundParts = 10
	// If the solver gives up sooner, the search gets one part in so many of the time that it took.
	lateBoundParts = 4
	// If the first of boundShares cannot be proved, this one is tried.
	farthestShare = 10
)

// leastBoundTime is the least that the search gets after the solver has given up.
// It is a variable so that a test need not depend on the machine's speed.
var leastBoundTime = time.Second

// boundShares are the distances by which thresholds are moved, as shares of their scales.
var boundShares = []float64{1, 0.25, 0.05, 0.01, 1e-4}

// decide is solve for the user. It reports the result at once and, if it is an unknown that gets a bound, again with that.
func decide(ctx context.Context, p *model.Problem, options Options, report func(*Result)) (*Result, error) {
	began, gaveUp := time.Now(), make(chan struct{})
	var late <-chan time.Time
	if deadline, limited := ctx.Deadline(); limited {
		left := time.Until(deadline)
		late = time.After(left - left/boundParts)
	}
	beside, stop := context.WithCancel(ctx)
	defer stop()
	var bound *model.Problem
	wait := spawn(func() {
		select {
		case <-beside.Done():
		case <-late:
			bound = proveBound(beside, p, options)
		case <-gaveUp:
			brief, cancel := context.WithTimeout(beside, max(time.Since(began)/lateBoundParts, leastBoundTime))
			defer cancel()
			bound = proveBound(brief, p, options)
		}
	})
	result, err := solve(ctx, p, options)
	if err == nil && result.findings != nil {
		close(gaveUp)
	} else {
		stop()
	}
	if err == nil {
		report(result)
	}
	if err = cmp.Or(err, wait()); err != nil {
		return nil, err
	}
	if bound != nil && result.findings != nil {
		result.findings.bound = bound
		result.Reason = result.findings.String()
		report(result)
	}
	return result, nil
}

// proveBound returns the problem with the nearest goal beyond its own that is unsat, or nil.
func proveBound(ctx context.Context, p *model.Problem, options Options) (bound *model.Problem) {
	if p.Origin != nil {
		return nil // its goal is in the translation's terms
	}
	if p.Violates != nil {
		m, err := monitor.New(p, true)
		if err != nil || !m.Plain {
			return nil
		}
		p = m.Problem
	}
	p = withoutHelpersInGoal(p)
	options.Progress, options.Queries = nil, nil
	try := func(share float64, parts int) bool {
		q := *p
		q.Goal = further(p, p.Goal, share)
		if q.Goal == nil || ctx.Err() != nil {
			return false
		}
		if isImpossible(ctx, &q) {
			return true // a nearer goal may still say something
		}
		own, stop := shareOfTime(ctx, parts)
		defer stop()
		result, err := solveGoal(own, &q, options)
		if err != nil || result.Verdict != Unsat {
			return false
		}
		bound = &q
		return true
	}
	if !try(boundShares[0], 2) {
		try(farthestShare, 1)
		return bound
	}
	for _, share := range boundShares[1:] {
		if !try(share, 1) {
			break
		}
	}
	return bound
}

// withoutHelpersInGoal widens the goal to one that the user can read. Helpers there mostly say that a step has been taken.
func withoutHelpersInGoal(p *model.Problem) *model.Problem {
	parts := p.Goal.Operands(model.OpAnd)
	own := slices.DeleteFunc(slices.Clone(parts), func(part *model.Expr) bool { return hasHelper(p, part) })
	if len(own) == len(parts) || p.MaxSteps == 0 {
		return p
	}
	q := *p
	q.Goal, q.MinSteps = model.And(own...), max(p.MinSteps, 1)
	return &q
}

func hasHelper(p *model.Problem, e *model.Expr) (found bool) {
	e.Walk(func(x *model.Expr) { found = found || x.Name != "time" && p.IsHelper(x.Name) })
	return found
}

// isImpossible reports that no values at all meet the goal, as with abs(x) < -1. Such a bound says nothing.
func isImpossible(ctx context.Context, p *model.Problem) bool {
	z := smt.New(ctx)
	defer z.Close()
	return encode.New(z, lower.WithoutController(p)).Refutes(p.Goal)
}

// further moves the thresholds of a goal away from the runs that miss it. It returns nil if
// the goal has none, or if some way to meet it has none.
func further(p *model.Problem, goal *model.Expr, share float64) *model.Expr {
	switch goal.Op {
	case model.OpNot:
		if inner := goal.Args[0]; inner.Op.IsRelation() {
			return further(p, model.Apply(inner.Op.Negated(), inner.Args...), share)
		} else if inner.Op == model.OpAnd {
			return further(p, model.Or(model.Not(inner.Args[0]), model.Not(inner.Args[1])), share)
		}
	case model.OpOr:
		if a, b := further(p, goal.Args[0], share), further(p, goal.Args[1], share); a != nil && b != nil {
			return model.Or(a, b)
		}
	case model.OpAnd:
		return furtherTogether(p, goal.Operands(model.OpAnd), share)
	case model.OpGt, model.OpGe:
		return moved(p, goal, share)
	case model.OpLt, model.OpLe:
		return moved(p, goal, -share)
	}
	return nil
}

// furtherTogether leaves alone the two ends of a range, which would soon cross and so prove nothing.
func furtherTogether(p *model.Problem, parts []*model.Expr, share float64) *model.Expr {
	compared := map[string]int{}
	for _, part := range parts {
		if part.Op.IsRelation() {
			compared[part.Args[0].String()]++
		}
	}
	changed := false
	for i, part := range parts {
		if other := further(p, part, share); other != nil && compared[part.Args[0].String()] < 2 {
			parts[i], changed = other, true
		}
	}
	if !changed {
		return nil
	}
	return model.And(parts...)
}

// moved adds a share of its scale to the threshold of a comparison. The scale is the threshold's
// distance from 0 or from the start, whichever is less. It returns nil if there is no threshold on the user's values.
func moved(p *model.Problem, comparison *model.Expr, share float64) *model.Expr {
	value, threshold := comparison.Args[0], comparison.Args[1]
	isOwn := !value.IsConstant() && !value.Uses(model.OpBound) && !hasHelper(p, value)
	value.Walk(func(x *model.Expr) { isOwn = isOwn && x.Name != "time" })
	if !isOwn || !threshold.IsConstant() {
		return nil
	}
	box := replay.NewStartBox(p).Outer
	start := value.Estimate(func(x *model.Expr) float64 {
		if x.Op == model.OpVar {
			return box[len(p.States)+x.Index].Middle()
		}
		return box[x.Index].Middle()
	})
	level := threshold.Estimate(nil)
	scale := cmp.Or(math.Abs(level), math.Abs(start), 1)
	if way := math.Abs(level - start); way > 0 {
		scale = min(scale, way)
	}
	// Any short number near there will do.
	near, far := level+0.9*share*scale, level+1.1*share*scale
	if near == level || !(math.Abs(far) < math.MaxFloat64) {
		return nil
	}
	return model.Apply(comparison.Op, value, model.Number(num.Brief(num.Float(min(near, far)), num.Float(max(near, far)))))
}
