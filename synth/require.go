package synth

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"sdsynth/internal/monitor"
	"sdsynth/internal/opaque"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// glances is how many rounds of simulation come before any proof of a requirement.
const glances = 2

// shortcutLead is the work that the shortcuts may do alone, for each of two more rounds.
const shortcutLead = 1_000_000_000

// solveRequirement looks for a violation. The shortcuts run beside the monitor, as each succeeds where the others are slow.
func solveRequirement(ctx context.Context, p *model.Problem, options Options) (*Result, error) {
	if f := opaque.Open(p.Firmware); f.IsSought() && f.Flag == "" {
		return &Result{Verdict: Unsat, Reason: "The ranges of the C's values rule out undefined behaviour."}, nil
	}
	m, err := monitor.New(p, true)
	if err != nil {
		return nil, err
	}
	if m.Plain {
		return solveMonitor(ctx, p, m, options)
	}
	only := []*model.Requirement{p.Violates}
	falsifier := newFalsification(ctx, p, only, options)
	// The rounds are at their best on one state, so they should not wait, or share their core for long.
	looks, patience := glances, math.MaxInt
	if len(p.States) == 1 && len(p.Readings) == 0 {
		looks, patience = 1, jointWork/2
	}
	for round := range looks {
		if run := falsifier.violation(ctx, round); run != nil {
			return violated(ctx, run), nil
		}
	}
	options.falsify = func(ctx context.Context, round int) *replay.Run {
		return falsifier.violation(ctx, max(round, glances))
	}
	pooling, traces := byPooling(ctx, p, options), byTraces(ctx, p, only, options)
	defer pooling.close()
	defer traces.close()
	shortcuts := []*shortcut{pooling, traces}
	// On a long horizon with readings, the rounds would only take the shortcuts' time.
	for round := glances; round < glances+2 && len(p.Readings) > 0 && m.MaxSteps >= longHorizon; round++ {
		if proof := firstProof(ctx, shortcutLead, shortcuts); proof != nil {
			return proof.result(ctx, p), nil
		}
		if run := falsifier.violation(ctx, round); run != nil {
			return violated(ctx, run), nil
		}
	}
	racing, stop := context.WithCancel(ctx)
	defer stop()
	var proof *shortcut
	wait := spawn(func() {
		proof = firstProof(racing, patience, shortcuts)
		if proof != nil {
			stop()
		}
	})
	result, err := solveMonitor(racing, p, m, options)
	if err != nil || result.Verdict != Unknown {
		stop()
	}
	if crash := wait(); crash != nil || err != nil {
		return nil, cmp.Or(crash, err)
	}
	if proof != nil && result.Verdict == Unknown && !result.faulty {
		return proof.result(ctx, p), nil
	}
	return result, nil
}

// solveMonitor answers for a requirement's problem from its monitor's. If a generous monitor's run is no violation, it tries a strict one.
func solveMonitor(ctx context.Context, p *model.Problem, m *monitor.Monitor, options Options) (*Result, error) {
	result, err := solveGoal(ctx, m.Problem, options)
	if err != nil {
		return nil, err
	}
	if result.Verdict == Unknown {
		return inTermsOf(p, m, result), nil
	}
	if result.Verdict == Unsat {
		result.Reason = whyHolds(ctx, p, result.Invariant, options)
		return result, nil
	}
	run, fault := judged(ctx, p, m, result.Witness.run())
	if fault != nil && !m.Exact {
		if strict, err := monitor.New(p, false); err == nil {
			if again, err := solveGoal(ctx, strict.Problem, options); err == nil && again.Verdict == Sat {
				run, fault = judged(ctx, p, strict, again.Witness.run())
			}
		}
	}
	for round := 0; fault != nil && options.falsify != nil && round < lastRounds; round++ {
		if found := options.falsify(ctx, round); found != nil {
			run, fault = found, nil
		}
	}
	answer := &Result{Verdict: Unknown}
	switch {
	case fault == nil:
		answer = violated(ctx, run)
	case ctx.Err() != nil:
		answer.Reason = stopped(ctx) + " in the replay of a run."
	case m.Exact:
		answer.Reason = fmt.Sprintf("The monitor's run did not pass replay: %v.", fault)
	default:
		answer.Reason = "No violation was found, but the monitor cannot rule one out. " +
			"It counts samples, which is not exact if the period varies, " +
			"and it follows only so many changes through a window that does not begin at 0. Try wider windows, or a fixed period."
	}
	answer.Stats = result.Stats
	return answer, nil
}

// inTermsOf turns the unknown of a monitor into that of its requirement.
func inTermsOf(p *model.Problem, m *monitor.Monitor, result *Result) *Result {
	f := result.findings
	if f == nil {
		return result
	}
	if run := f.nearest(); run != nil {
		f.miss.run = &replay.Run{Problem: p, Script: m.Script(run.Script)}
	}
	f.terms = requirementTerms(p.Violates.Name, m.Plain)
	result.Reason = f.String()
	return result
}

// judged replays a monitor's run without the monitor.
func judged(ctx context.Context, p *model.Problem, m *monitor.Monitor, run *replay.Run) (*replay.Run, *replay.Fault) {
	if run.Violation != nil {
		return run, nil
	}
	return replay.Certify(ctx, p, m.Script(run.Script), replay.Options{})
}

// violated ends a run at its violation.
func violated(ctx context.Context, run *replay.Run) *Result {
	if steps := run.Violation.Step; steps < len(run.Steps) {
		script := run.Script
		script.Steps = script.Steps[:steps]
		script.Roots = slices.DeleteFunc(slices.Clone(script.Roots), func(r replay.Root) bool { return r.Step > steps })
		if shorter, fault := replay.Certify(ctx, run.Problem, script, replay.Options{}); fault == nil {
			run = shorter
		}
	}
	return witnessed(run)
}

// whyHolds is the same whichever proof came first.
func whyHolds(ctx context.Context, p *model.Problem, invariant *Invariant, options Options) string {
	z := options.newZ3(ctx)
	defer z.Close()
	if empty := whyNoStart(z, p); empty != "" {
		return "No run violates " + p.Violates.Name + ".\nNote that there are no runs. " + empty
	}
	reason := fmt.Sprintf("No run of %s violates %s.", replay.Length(p, 0, p.MaxSteps), p.Violates.Name)
	if invariant != nil {
		reason += fmt.Sprintf(" An invariant holds from step %d on.", invariant.From)
	}
	if p.Goal.IsPartial() {
		reason += "\nNote that a comparison counts for nothing at a sample where it is undefined."
	}
	return reason + whyVacuousWithoutSets(ctx, z, watching(p, []*model.Requirement{p.Violates}))
}
