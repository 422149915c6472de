package synth

import (
	"context"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
)

// soleRun returns the start of a problem's execution, with one step's choice, if it has no other to speak of.
// What the start leaves open is then only what the controller sets before it reads.
func (s *solver) soleRun(seeds []*sim.Seed) *replay.Script {
	p := s.Problem.Source
	isPoint := func(r model.Range) bool { return r.Lo != nil && (r.Lo == r.Hi || replay.Inside(r).IsPoint()) }
	if len(seeds) == 0 || !isPoint(p.Period) || len(lower.FreeStarts(p)) > 0 {
		return nil
	}
	const rounding = 1e-12 // of an irrational start
	isWide := func(side num.Span) bool { return !(side.Width() <= rounding*side.Inner().Abs().Near()) }
	for _, seed := range seeds {
		if slices.ContainsFunc(seed.StateRanges[:len(p.States)], isWide) {
			return nil
		}
	}
	var choice replay.Choice
	for _, input := range p.Inputs {
		if !replay.Inside(input.Domain).IsPoint() {
			return nil
		}
		choice.Inputs = append(choice.Inputs, replay.Inside(input.Domain).Lo)
	}
	script := s.Lift(replay.Script{Valuation: seeds[0].Valuation, States: seeds[0].States, Steps: []replay.Choice{choice}})
	return &script
}

// followSole replays an execution until it meets the goal at a sample, and so needs neither sets nor simulation to have got that right.
func followSole(ctx context.Context, p *model.Problem, sole replay.Script) *replay.Run {
	const maxFailures = 3
	choice, failures := sole.Steps[0], 0
	certify := func(steps int) *replay.Run {
		sole.Steps = slices.Repeat([]replay.Choice{choice}, steps)
		run, fault := replay.Certify(ctx, p, sole, replay.Options{})
		if fault != nil {
			failures++
			return nil
		}
		return run
	}
	execution, fault := replay.Begin(ctx, p, sole)
	steps := 0
	for ; fault == nil; steps++ {
		// Where the enclosures are too wide to tell, a replay raises its precision.
		if steps >= p.MinSteps && (execution.Meets(p.Goal) || failures < maxFailures && !execution.Meets(model.Not(p.Goal))) {
			if run := certify(steps); run != nil {
				return run
			}
		}
		if steps == p.MaxSteps {
			return nil
		}
		fault = execution.Step(ctx, choice)
	}
	// More bits may get past the fault. The whole horizon is laid out only if they do.
	sole.Steps = slices.Repeat([]replay.Choice{choice}, steps)
	if fault.Certain || ctx.Err() != nil {
		return nil
	}
	if _, fault := replay.Certify(ctx, p, sole, replay.Options{Lenient: true}); fault != nil {
		return nil
	}
	return certify(max(steps, p.MinSteps))
}
