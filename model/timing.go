package model

import (
	"math"

	"sdsynth/internal/num"
	"sdsynth/model/internal/syntax"
)

// This file has the period, the number of steps and the time.

func (r *resolver) timing() {
	p := r.problem
	r.settlePeriod()
	steps := r.parts["steps"]
	r.each("horizon", inConstant, func(d syntax.Decl) {
		if len(steps) > 0 && steps[0].source == p.source {
			r.fail(d.Keyword.Offset, "", `give either "horizon" or "steps"`)
		}
		if length := r.fixed(d.Range.Lo, "the horizon"); len(steps) == 0 {
			r.horizon(d.Range.Lo, length)
		}
	})
	r.each("steps", inConstant, func(d syntax.Decl) {
		const what = "the number of steps"
		p.MinSteps, p.MaxSteps, p.Unbounded = r.wholeNumber(d.Range.Lo, what, 0, MaxSteps), MaxSteps, d.Range.Hi == nil
		if !p.Unbounded {
			p.MaxSteps = r.wholeNumber(d.Range.Hi, what, 0, MaxSteps)
		}
		if p.MinSteps > p.MaxSteps {
			r.fail(d.Range.Lo.Start(), "", "the range of steps is empty")
		}
	})
}

// settlePeriod resolves the period when it is first needed, which may be by a constant.
func (r *resolver) settlePeriod() {
	if r.draft == nil || r.hasPeriod {
		return
	}
	r.hasPeriod = true
	p := r.problem
	r.each("period", inConstant, func(d syntax.Decl) {
		p.Period = Range{}
		period := r.ranges(d.Range, scalar(one))[0]
		// A range may begin at 0, as the flows between events do.
		switch lo := period.Lo; {
		case !lo.IsConstant() || !period.Hi.IsConstant():
			r.fail(d.Range.Lo.Start(), "for jitter, write: period in [a, b]", "the period cannot depend on a parameter")
		case lo.Op == OpNumber && (lo.Value.Sign() < 0 || lo.Value.Sign() == 0 && lo == period.Hi), lo.Op != OpNumber && lo.estimate() <= 0:
			r.fail(d.Range.Lo.Start(), "", "the period must be positive")
		}
		p.Period = period
	})
}

// period resolves the word in an expression.
func (r *resolver) period(word syntax.Token) *Expr {
	r.settlePeriod()
	switch period := r.problem.Period; {
	case period.Lo == nil:
		return r.fail(word.Offset, "", "the period is defined in terms of itself")
	case period.Lo != period.Hi:
		return r.fail(word.Offset, `write the nominal period, or keep "time" in a variable to measure the last step`,
			"the period varies, and is not known until the step ends")
	default:
		return period.Lo
	}
}

// horizon allows as many steps as fit in a time. If the period varies, that depends on the run.
func (r *resolver) horizon(tree *syntax.Expr, length *Expr) {
	p := r.problem
	if p.Period.Lo.estimate() == 0 {
		r.fail(tree.Start(), `write "steps"`, "any number of steps fits in a horizon, as the period may be near 0")
		return
	}
	ratio := Apply(OpDiv, length, p.Period.Lo)
	steps := math.Floor(ratio.estimate())
	if ratio.Op == OpNumber {
		steps = ratio.Value.Floor().Near()
	} else if math.Abs(ratio.estimate()-math.Round(ratio.estimate())) < 1e-6 {
		r.fail(tree.Start(), `write "steps"`, "cannot tell whether the last step fits in the horizon")
	}
	if !(steps >= 0 && steps <= MaxSteps) {
		r.fail(tree.Start(), "", "the horizon must hold from 0 to %d steps", MaxSteps)
		return
	}
	p.MaxSteps = int(steps)
	if p.Period.Lo != p.Period.Hi {
		r.deadline = Apply(OpLe, r.clockState(), length)
	}
}

// time resolves the time since the start. The controller counts steps where it can, as that keeps a test such as time >= 1 exact.
func (r *resolver) time(word syntax.Token) *Expr {
	period := r.problem.Period
	switch {
	case r.draft == nil && r.clock == nil:
		return r.fail(word.Offset, "use it in --goal, or count steps",
			"the problem's plant and conditions do not use the time, so it has no clock")
	case r.at != inController && r.at != inSensor || period.Lo != period.Hi:
		return r.clockState()
	case r.ticks == nil:
		r.ticks = r.helper("ticks")
	}
	return times(period.Lo, r.ticks)
}

func (r *resolver) clockState() *Expr {
	if r.clock == nil {
		name := "time"
		if r.entries[name] != nil {
			name = r.helperName("clock")
		}
		r.clock = r.addState(name)
		r.facts = append(r.facts, Apply(OpEq, r.clock, zero))
	}
	return r.clock
}

var zero, one = integer(0), integer(1)

func integer(n int) *Expr { return Number(num.Int(int64(n))) }
