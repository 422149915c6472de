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
	"iter"
	"slices"
	"time"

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

const (
	timeShare      = 10          // the audit takes the proof's time, divided by this
	longestOverrun = time.Second // after which a step that is under way is given up

	// However short the proof was, each execution takes so many steps. One in closed form costs microseconds,
	// once its mode has a matrix exponential. That is cheap only for few states.
	leastAffineSteps = 8
	leastSteps       = 1
	fewStates        = 5
	// closedFormBits is a precision that only a plant with flows in closed form can exceed.
	closedFormBits = 4 * num.Double
)

// Claim is that some forward sets hold every run of a problem.
type Claim struct {
	// Source has no quantifiers. The sets may be those of a slice of it.
	Source *model.Problem
	// Forward is nil if the proof has no sets. Then Known holds at the end of every run of an allowed length.
	Forward *fwd.Sequence
	Known   *model.Expr
	// MissesGoal claims too that no run of an allowed length ends in the goal.
	MissesGoal bool
	// Took is how long the proof took. The audit takes about a tenth of that.
	Took time.Duration
}

// Contradiction describes a run that refutes a claim. Its text is what to tell the user in place of the verdict.
type Contradiction struct{ run string }

func (c *Contradiction) String() string {
	return "A proof of unsat failed the solver's own check: " + c.run +
		". This is a fault in sdsynth. Please report it, with the problem and the flags."
}

type auditor struct {
	Claim
	conditions map[*encode.Cond]*model.Expr
}

// Check tests a claim, and returns nil if the executions bear it out.
func Check(ctx context.Context, z *smt.Context, claim Claim) *Contradiction {
	a := &auditor{claim, map[*encode.Cond]*model.Expr{}}
	deadline := time.Now().Add(claim.Took / timeShare)
	// One step of a hard flow must not hold up the verdict.
	ctx, stop := context.WithDeadline(ctx, deadline.Add(longestOverrun))
	defer stop()
	least, sure := leastSteps, 1
	if ode.MaxPrecision(claim.Source) > closedFormBits && len(claim.Source.States) <= fewStates {
		least, sure = leastAffineSteps, len(styles)
	}
	sampler := newSampler(z, claim.Source)
	for n, style := range styles {
		left := time.Until(deadline)
		if n >= sure && left <= 0 {
			break
		}
		// Late steps are seen only if one execution gets much of the time.
		until := deadline
		if n < len(styles)-1 {
			until = deadline.Add(-left / 2)
		}
		found := a.follow(sampler.execute(ctx, style, func(*replay.Fault) {}), func(step int) bool {
			return n < sure && step < least || time.Now().Before(until)
		})
		if found != nil {
			return found
		}
	}
	return nil
}

// follow tests each state of an execution, for as long as there is time to go on from it.
func (a *auditor) follow(states iter.Seq2[int, *replay.Execution], goOn func(step int) bool) *Contradiction {
	for k, run := range states {
		switch row := run.Now(); {
		case a.Forward == nil && k >= a.Source.MinSteps && run.Meets(model.Not(a.Known)):
			return &Contradiction{fmt.Sprintf("after %s, a run breaks %v, at %s", replay.Steps(k, k), a.Known, a.describe(row))}
		case a.Forward != nil && !a.covered(k, row):
			return &Contradiction{fmt.Sprintf("after %s, a run is outside the forward sets, at %s", replay.Steps(k, k), a.describe(row))}
		case a.MissesGoal && k >= a.Source.MinSteps && run.Meets(a.Source.Goal):
			return &Contradiction{fmt.Sprintf("after %s, a run meets the goal, at %s", replay.Steps(k, k), a.describe(row))}
		case !goOn(k):
			return nil
		}
	}
	return nil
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
	if p.Loop != nil {
		clear(env.Sensors)
		env.Mode = 0
		mode := p.Loop.Coordinate(source.Symbol(model.OpMode, 0))
		// Only the sensors that a condition mentions are kept up to date.
		for i := mode; i < p.Kept; i++ {
			env.States[i] = interval.Entire(num.Double)
		}
		env.States[mode] = interval.Point(num.Int(int64(row.Mode)), num.Double)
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
