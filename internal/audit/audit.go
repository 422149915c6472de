// Package audit checks a proof against executions of the source problem.
//
// A verdict of unsat rests on the forward sets holding every run. Lowering, the
// controller's automaton and the plant's sets could each lose one, and the replay's
// interpreter uses none of them. So a few executions that stay within the sets are a
// cheap test of all three, and one that leaves them is a fault of the solver.
package audit

import (
	"context"
	"fmt"
	"slices"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

// Claim is that some forward sets hold every run of a problem.
type Claim struct {
	// Source has no quantifiers. The sets may be those of a slice of it.
	Source  *model.Problem
	Forward *fwd.Sequence
	// MissesGoal claims too that no run of an allowed length ends in the goal.
	MissesGoal bool
	// Work counts the steps on sets that the proof took. The audit takes about a tenth as long.
	Work int
}

// Report is what the executions showed.
type Report struct {
	// Contradiction describes a run that refutes the claim, or is "".
	Contradiction string
	// Discarded has, for each cause, the first execution that it kept from being a run.
	Discarded map[replay.Cause]*replay.Fault
	// Steps counts the steps that were executed.
	Steps int
}

// Reason is what to tell the user in place of a verdict that has been contradicted.
func (r Report) Reason() string {
	return "A proof of unsat failed the solver's own check: " + r.Contradiction + ". This is a fault in sdsynth. Please report it, with the problem and the flags."
}

const (
	executions = 4
	// leastSteps take no time beside the start of a process.
	leastSteps = 32
	// workPerStep makes the audit a tenth of the proof, as a step of an execution costs about as much as one on sets.
	workPerStep = 12
)

type auditor struct {
	Claim
	Report
	ctx        context.Context
	conditions map[*encode.Cond]*model.Expr
}

// Check tests a claim. Its work is counted and not timed, so that the report is the same each time.
func Check(ctx context.Context, z *smt.Context, claim Claim) Report {
	a := &auditor{Claim: claim, ctx: ctx, conditions: map[*encode.Cond]*model.Expr{}}
	a.Discarded = map[replay.Cause]*replay.Fault{}
	budget := leastSteps + claim.Work/workPerStep
	// To see a run discarded is worth more time than to see a proof hold.
	_, suspect := claim.Forward.Discards()
	if suspect {
		budget += executions * min(claim.Source.MaxSteps, claim.Work)
	}
	sampler := newSampler(z, claim.Source)
	for n := 0; n < executions && a.Contradiction == "" && ctx.Err() == nil; n++ {
		// Late steps are seen only if one execution gets much of the budget.
		share := (budget - a.Steps) / 2
		if n == executions-1 {
			share = budget - a.Steps
		}
		a.execute(sampler, styles[n], min(share, claim.Source.MaxSteps))
	}
	return a.Report
}

func (a *auditor) execute(sampler *sampler, style style, steps int) {
	run := sampler.begin(a.ctx, style, a.note)
	for k := 0; run != nil; k++ {
		switch row := run.Now(); {
		case !a.covered(k, row):
			a.Contradiction = fmt.Sprintf("after %s, a run is outside the forward sets, at %s", replay.Steps(k, k), a.describe(row))
			return
		case a.MissesGoal && k >= a.Source.MinSteps && run.Meets(a.Source.Goal):
			a.Contradiction = fmt.Sprintf("after %s, a run meets the goal, at %s", replay.Steps(k, k), a.describe(row))
			return
		case k == steps:
			return
		}
		a.Steps++
		if fault := run.Step(a.ctx, sampler.choice(style)); fault != nil {
			a.note(fault)
			return
		}
	}
}

func (a *auditor) note(fault *replay.Fault) {
	if fault.Certain && fault.Cause != replay.OtherCause && a.Discarded[fault.Cause] == nil {
		a.Discarded[fault.Cause] = fault
	}
}

func (a *auditor) describe(row replay.Row) string {
	text := "mode " + a.Source.Modes[row.Mode].Name
	values := slices.Concat(row.States, row.Vars)
	for i, name := range slices.Concat(a.Source.States, a.Source.Vars) {
		text += fmt.Sprintf(", %s = %s", name, replay.Display(values[i]))
	}
	return text
}

// covered reports that the enclosure of a run's state meets the layer of its step.
func (a *auditor) covered(step int, row replay.Row) bool {
	env := lowered(a.Forward.Problem, a.Source, row)
	box := model.Bool(true)
	for i, x := range env.States {
		box = model.And(box, poly.Within(a.Forward.Problem.Symbol(model.OpState, i), num.Closed(x.Lo, x.Hi)))
	}
	return slices.ContainsFunc(a.Forward.At(step), func(p fwd.Pair) bool {
		if !meetsBox(p.Set, env.States) {
			return false
		}
		if a.conditions[p.Cond] == nil {
			a.conditions[p.Cond] = a.Forward.Controller.Formula(p.Cond)
		}
		return env.Holds(a.conditions[p.Cond]) != ode.False && !a.Forward.Plant.Where(p.Set, box).Empty()
	})
}

func meetsBox(set ode.Set, states []interval.Real) bool {
	return slices.ContainsFunc(set.Boxes(), func(box []num.Span) bool {
		return slices.EqualFunc(box[:len(states)], states, func(side num.Span, x interval.Real) bool {
			return !side.Meet(num.Closed(x.Lo, x.Hi)).Empty()
		})
	})
}

// lowered puts a row of the source into the lowered problem's terms. A variable that lowering adds is 0 after a whole step.
func lowered(p *lower.Problem, source *model.Problem, row replay.Row) *ode.Env {
	env := &ode.Env{
		States: make([]interval.Real, p.Kept), Vars: make([]interval.Real, len(p.Vars)),
		Sensors: make([]bool, len(p.Sensors)), Mode: row.Mode, Prec: num.Double,
	}
	copy(env.Sensors, row.Sensors)
	for i, name := range p.Source.States {
		env.States[i] = row.States[slices.Index(source.States, name)].Real()
	}
	for v, x := range row.Vars {
		switch home := p.Home(v); {
		case home.Op == model.OpVar:
			env.Vars[home.Index] = x.Real()
		case home.Index < p.Kept:
			env.States[home.Index] = x.Real()
		}
	}
	return env
}
