package audit

import (
	"context"
	"slices"

	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// Discarded looks for an execution that each of some causes keeps from being a run. The
// budget is in steps and not in time, so that the answer is the same on every machine.
func Discarded(ctx context.Context, z *smt.Context, p *model.Problem, causes []replay.Cause, budget int) map[replay.Cause]*replay.Fault {
	found := map[replay.Cause]*replay.Fault{}
	note := func(fault *replay.Fault) {
		if fault.Certain && slices.Contains(causes, fault.Cause) && found[fault.Cause] == nil {
			found[fault.Cause] = fault
		}
	}
	sampler := newSampler(z, p)
	for _, style := range styles {
		if len(found) == len(causes) {
			break
		}
		share := budget / 2
		for step := range sampler.execute(ctx, style, note) {
			if step == share {
				break
			}
			budget--
		}
	}
	return found
}
