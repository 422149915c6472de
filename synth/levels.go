package synth

import (
	"context"
	"fmt"
	"math"
	"time"

	"sdsynth/internal/num"
)

// This file has the optimiser's ways to choose the next level.

// climb raises the level by simulation alone, in growing strides, and bisects once it fails.
func (o *optimiser) climb(ctx context.Context) {
	const maxTries, precision = 24, 8
	ceiling, stride := o.main.bound, o.unit(o.main.reached)/precision
	growth := 4.0
	for range maxTries {
		reached := o.main.reached
		room := ceiling.Near() - reached.Near()
		if !(room > o.unit(reached)/precision && reached.Near() < farthest) || ctx.Err() != nil {
			return
		}
		distance := min(stride, room/2, farthest)
		next := level(reached, distance)
		switch {
		case !o.take(o.measure(ctx, simulate(ctx, o.beyond(next), o.options))):
			ceiling = next
		case o.main.reached.Near()-next.Near() > distance && !o.isFixed():
			// A run that has got far past its level is at a peak of its own, so the next level should be near it.
			ceiling, stride = o.main.bound, o.unit(o.main.reached)/precision
		default:
			stride, growth = stride*growth, 2*growth
		}
	}
}

// narrow tries the level a gap above what is reached. It strides out if runs keep passing it, or if it cannot be decided.
func (o *optimiser) narrow(ctx context.Context) error {
	const maxUndecided, growth = 12, 4
	undecided, passed, failures := num.Inf(-1), 0, 0
	for !o.isNarrow(o.main) && ctx.Err() == nil && failures < maxUndecided {
		from, bound := o.main.reached, o.main.bound.Near()
		distance := o.gap(from)
		if !undecided.Less(from) {
			beyond := max(undecided.Sub(from).Near(), o.unit(from))
			from, distance = undecided, min(growth*beyond, (bound-undecided.Near())/2)
			if distance < o.unit(from)/growth {
				break
			}
		} else if passed > 1 {
			stride := o.unit(from) * math.Pow(2, float64(passed*passed)/2)
			distance = max(distance, min(stride, (bound-from.Near())/2))
		}
		if !(from.Near()+distance < farthest) {
			o.update(func() { o.obstacle = "The objective seems to have no bound." })
			break
		}
		next := level(from, distance)
		result, found, err := o.ask(ctx, o.beyond(next), next)
		switch {
		case err != nil:
			return err
		case o.take(found):
			passed++
			o.climb(ctx)
		case result.Verdict != Unsat:
			undecided, failures = next, failures+1
			why := result.Reason
			if result.findings != nil {
				why = result.findings.obstacle // the rest is true of the level's problem, and not of the user's
			}
			passes := "passes"
			if o.Minimize {
				passes = "gets below"
			}
			o.update(func() { o.obstacle = fmt.Sprintf("Whether a run %s %v is unknown. %s", passes, o.signed(next), why) })
		}
	}
	return nil
}

// proveLooseBounds has an answer ready in case the time runs out. It leaves the first second, and most of the rest, to narrow.
func (o *optimiser) proveLooseBounds(ctx context.Context) {
	const (
		parts = 6 // each try gets one of so many of the time that is left
		// Levels are so many gaps above what is reached. A proof divides that by nearer, and anything else multiplies it by firstGaps.
		firstGaps, leastGaps, mostGaps, nearer = 27.0, 3, 1e6, 3
	)
	select {
	case <-ctx.Done():
	case <-time.After(time.Second):
	}
	for gaps := firstGaps; gaps >= leastGaps && gaps < mostGaps && ctx.Err() == nil; {
		var best bracket
		o.update(func() { best = o.both() })
		next := level(best.reached, gaps*o.unit(best.reached))
		if !next.Less(best.bound) {
			gaps /= nearer
			continue
		}
		own, stop := shareOfTime(ctx, parts)
		result, found, err := o.ask(own, o.beyond(next), next)
		stop()
		if err != nil || result.Verdict == Unknown && !best.bound.IsInf() {
			return
		}
		o.update(func() { o.spare.include(found) })
		if result.Verdict == Unsat {
			gaps /= nearer
		} else {
			gaps *= firstGaps
		}
	}
}
