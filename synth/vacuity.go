package synth

import (
	"context"
	"fmt"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

// The search for a discarded execution gets one step for so many that the proof has taken.
const searchParts = 4

// whyVacuous warns of a vacuous proof: it says what has kept executions from counting as runs, as an unsat tells nothing about those.
// The sets tell what may have done so, and an execution that shows it makes that certain.
func (s *solver) whyVacuous() string {
	if len(s.forward.At(s.Problem.MinSteps)) == 0 {
		return "" // whyUnsat has said that there are no runs at all
	}
	if s.problem.Origin != nil {
		return whyVacuousWithoutSets(s.ctx, s.z, s.source())
	}
	// The sets hold only the survivors, so a cause is looked for even where they show no sign of it.
	var causes []replay.Cause
	hints, bounds := map[replay.Cause]string{}, s.bounds()
	if step, found := s.forward.Discards(); found {
		for _, cause := range inAlways(s.source()) {
			causes, hints[cause] = append(causes, cause), fmt.Sprintf(" The first would be at step %d.", step)
		}
	}
	// An execution that has met it may divide by zero next, and so never come to always.
	if slices.Contains(inAlways(s.source()), replay.UndefinedInC) && causes == nil && hasPartialStatement(s.source()) {
		causes, hints[replay.UndefinedInC] = append(causes, replay.UndefinedInC), ""
	}
	if slices.ContainsFunc(s.Problem.Source.Modes, hasInvariant) {
		causes = append(causes, replay.BrokeInvariant)
	}
	if s.touchesInvariant(bounds) {
		hints[replay.BrokeInvariant] = ""
	}
	doubtful := s.mayBeUndefined(bounds)
	if doubtful != nil {
		hints[replay.Undefined] = fmt.Sprintf(" The value in doubt is %v.", doubtful)
	}
	if doubtful != nil || s.mayEndUnseen() {
		causes = append(causes, replay.Undefined)
	}
	return noteDiscards(s.ctx, s.z, s.source(), causes, hints, s.forward.Work()/searchParts)
}

// explainWithoutSets is whyUnsat and whyVacuous for a proof that shows nothing of where runs are, and says how it went.
func explainWithoutSets(ctx context.Context, z *smt.Context, p *model.Problem, how string) string {
	if empty := whyNoStart(z, p); empty != "" {
		return empty
	}
	if p.Unbounded {
		how += " That is an invariant from step 0 on."
	}
	return missesGoal(p) + " " + how + whyVacuousWithoutSets(ctx, z, p)
}

// whyNoStart returns "" unless no run can start.
func whyNoStart(z *smt.Context, p *model.Problem) string {
	if box := replay.NewStartBox(p); !box.Whole || p.Always.Op != model.OpTrue || slices.ContainsFunc(box.Inner, num.Span.Empty) {
		switch conditions := encode.New(z, lower.WithoutController(p)); {
		case conditions.Refutes(p.Init):
			return noInit
		case conditions.Refutes(model.And(p.Init, p.Always)):
			return noLawfulInit
		}
	}
	return ""
}

// likelyDiscards returns the causes that a problem has by its form.
func likelyDiscards(p *model.Problem) (causes []replay.Cause) {
	if p.Origin != nil {
		return nil // in an automaton, ranges and invariants are the usual way to end a flow
	}
	if p.Always.Op != model.OpTrue {
		causes = inAlways(p)
	}
	if slices.ContainsFunc(p.Modes, hasInvariant) {
		causes = append(causes, replay.BrokeInvariant)
	}
	return causes
}

func whyVacuousWithoutSets(ctx context.Context, z *smt.Context, p *model.Problem) string {
	causes, hints := likelyDiscards(p), map[replay.Cause]string{}
	for _, cause := range causes {
		hints[cause] = ""
	}
	if slices.ContainsFunc(lower.Expressions(p), (*model.Expr).IsPartial) || !isAffine(p) && len(p.States) <= fewStates && p.Origin == nil {
		causes = append(causes, replay.Undefined)
	}
	return noteDiscards(ctx, z, p, causes, hints, 0)
}

// inAlways returns the causes that a problem's always stands for.
func inAlways(p *model.Problem) (causes []replay.Cause) {
	f := opaque.Open(p.Firmware)
	if f == nil || f.Flag == "" {
		return []replay.Cause{replay.BrokeAlways}
	}
	if f.Always.Op != model.OpTrue {
		causes = append(causes, replay.BrokeAlways)
	}
	if !f.IsSought() {
		causes = append(causes, replay.UndefinedInC)
	}
	return causes
}

// noteDiscards writes a note for each cause that an execution shows, or that has a hint. It may take some more steps than the least.
func noteDiscards(ctx context.Context, z *smt.Context, p *model.Problem,
	causes []replay.Cause, hints map[replay.Cause]string, steps int,
) string {
	const leastSteps = 32
	seen := audit.Discarded(ctx, z, p, causes, leastSteps+steps)
	text := ""
	for _, cause := range causes {
		verb := "may have discarded"
		detail, hinted := hints[cause]
		if fault := seen[cause]; fault != nil {
			verb, detail = "discarded", fmt.Sprintf(" In one, %v.", fault)
		} else if !hinted {
			continue
		}
		text += fmt.Sprintf("\nNote that %s %s runs, and the verdict does not cover them.%s", culprits[cause], verb, detail)
		if cause == replay.BrokeAlways {
			text += " To test a limit, make breaking it the goal."
		}
		if cause == replay.UndefinedInC && seen[cause] == nil {
			text += " To find out, verify the requirement defined."
		}
	}
	return text
}

// mayEndUnseen reports that executions may meet an undefined value at a point that no set records:
// within the controller, in always, or by an escape to infinity.
func (s *solver) mayEndUnseen() bool {
	p := s.Problem.Source
	partial := p.Always.IsPartial() || hasPartialStatement(p)
	last := s.forward.At(s.forward.Last(0, p.MaxSteps))
	isUnbounded := func(side num.Span) bool { return !side.Bounded() }
	return partial || len(last) == 0 || slices.ContainsFunc(ode.Hull(last.Plant())[:len(p.States)], isUnbounded)
}

func hasPartialStatement(p *model.Problem) (partial bool) {
	model.WalkStmts(p.Controller, func(stmt model.Stmt) { partial = partial || stmt.Expr != nil && stmt.Expr.IsPartial() })
	return partial
}

var culprits = map[replay.Cause]string{
	replay.BrokeAlways: "always", replay.BrokeInvariant: "an invariant",
	replay.Undefined: "an undefined value", replay.UndefinedInC: "undefined behaviour in the C",
}

// bounds encloses the values that the source's names have at the samples.
func (s *solver) bounds() *ode.Env {
	p := s.Problem
	env := &ode.Env{Prec: num.Double, Sensors: make([]bool, len(p.Source.Sensors))}
	hull := func(name *model.Expr) interval.Real {
		all := interval.Real{Lo: num.Inf(1), Hi: num.Inf(-1)}
		for k := range s.forward.Last(0, p.MaxSteps) + 1 {
			for _, pair := range s.forward.At(k) {
				for _, span := range spansOf(pair, name) {
					all = all.Hull(interval.Real{Lo: span.Lo, Hi: span.Hi})
				}
			}
		}
		return all
	}
	if !slices.ContainsFunc(lower.Expressions(p.Source), (*model.Expr).IsPartial) && !slices.ContainsFunc(p.Source.Modes, hasInvariant) {
		return env
	}
	for i := range p.Source.States {
		env.States = append(env.States, hull(p.Symbol(model.OpState, i)))
	}
	for v := range p.Source.Vars {
		values := interval.Entire(num.Double)
		if home := p.Home(v); home.Op == model.OpVar || home.Index < p.Kept {
			values = hull(home)
		}
		env.Vars = append(env.Vars, values)
	}
	for _, input := range p.Inputs {
		env.Inputs = append(env.Inputs, env.Range(input.Domain))
	}
	for _, reading := range p.Source.Readings {
		value, _ := env.Value(reading.Value)
		env.Readings = append(env.Readings, value)
	}
	return env
}

func hasInvariant(m model.Mode) bool { return m.Invariant != nil }

// touchesInvariant reports that the samples come up to the edge of some invariant.
func (s *solver) touchesInvariant(bounds *ode.Env) bool {
	return slices.ContainsFunc(s.Problem.Source.Modes, func(m model.Mode) bool {
		return hasInvariant(m) && bounds.Holds(m.Invariant.Rewrite(strictly)) != ode.True
	})
}

func strictly(f *model.Expr) *model.Expr {
	switch f.Op {
	case model.OpLe:
		return model.Apply(model.OpLt, f.Args...)
	case model.OpGe:
		return model.Apply(model.OpGt, f.Args...)
	}
	return nil
}

// mayBeUndefined returns an operation that is not sure to be defined within the bounds, or nil.
func (s *solver) mayBeUndefined(bounds *ode.Env) (found *model.Expr) {
	for _, e := range lower.Expressions(s.Problem.Source) {
		e.Walk(func(x *model.Expr) {
			if !x.IsFormula() && x.IsPartial() && !x.Uses(model.OpTime) && !opaque.Open(s.problem.Firmware).Checks(x) {
				if _, defined := bounds.Value(x); defined != ode.True {
					found = x // parents come first, so the last one has no other inside
				}
			}
		})
		if found != nil {
			return found
		}
	}
	return nil
}
