package synth

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/hybrid"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

func stopped(ctx context.Context) string {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "The time ran out"
	}
	return "The solver was interrupted"
}

// unknown says what stood in the way, and what to try.
func (s *solver) unknown(end outcome) *Result {
	var reason string
	switch {
	case s.outer.Err() != nil && s.stats.Rounds > 1 && s.fault != nil:
		reason = fmt.Sprintf("%s in round %d, while the approximations still allowed paths to the goal that did not pass replay (%v). "+
			"Try a longer --timeout, fewer steps, a narrower init or a goal with more of a margin.", stopped(s.outer), s.stats.Rounds, s.fault)
	case s.outer.Err() != nil:
		reason = fmt.Sprintf("%s in %s. %s", stopped(s.outer), s.phase, s.advice())
	case end == failedReplay:
		reason = fmt.Sprintf("Some paths to the goal could be neither ruled out nor certified: %v. "+
			"Runs may meet or miss a condition only on its very edge; try moving the goal or a threshold slightly.", s.fault)
	case end == outOfNodes:
		reason = "The backward search is too large even with the finest forward approximation. Try fewer steps or another --strategy."
	default:
		reason = fmt.Sprintf("The solver reached a limit in %s: %v. Try fewer steps or a simpler model.", s.phase, s.limit)
		if s.options.NoTruncation {
			reason += " Truncation may help."
		}
	}
	if s.problem.Origin != nil {
		reason = strings.ReplaceAll(reason, "fewer steps", "fewer jumps")
	}
	if s.System != nil && s.Controller.GaveUp() != nil && s.ctx.Err() == nil {
		reason += fmt.Sprintf(" Some of the controller's conditions were approximated (%v).", s.Controller.GaveUp())
	}
	if p := s.problem; s.safe > 1 && s.safe <= p.MaxSteps-p.MinSteps+1 {
		reason += fmt.Sprintf(" No run of %s meets the goal.", replay.Length(&model.Problem{Origin: p.Origin}, p.MinSteps, p.MinSteps+s.safe-1))
	}
	if percent := int(100 * s.closed.cleared()); percent > 0 && percent < 100 {
		reason += fmt.Sprintf(" Of the box round init, %d%% was shown to miss the goal.", percent)
	}
	if s.race == nil {
		return &Result{Verdict: Unknown, Reason: reason}
	}
	miss, nearest := s.race.closest(s.problem, s.System)
	if s.whole != nil {
		nearest = nil // it lacks the states that were left out
	}
	return &Result{Verdict: Unknown, Reason: reason + miss, nearest: nearest}
}

// advice names what bears on the phase in which the time has run out.
func (s *solver) advice() string {
	switch {
	case errors.Is(s.outer.Err(), context.Canceled):
		return "Let it run for longer to get a verdict."
	case strings.Contains(s.phase, "backward"):
		return "Try a longer --timeout, fewer steps or another --strategy."
	case strings.Contains(s.phase, "preparation"):
		return "Try a longer --timeout, or a controller with fewer tests."
	case s.problem.Unbounded:
		return "Try a longer --timeout, or a limit on the steps."
	}
	return "Try a longer --timeout, fewer steps, or narrower ranges for the start and the inputs."
}

const noInit, noLawfulInit = "No state satisfies init.", "No state satisfies both init and always."

// missesGoal states the verdict unsat in a problem's own terms.
func missesGoal(p *model.Problem) string {
	if p.Origin != nil {
		return fmt.Sprintf("No run with %s meets the goal, %s.", replay.Length(p, p.MinSteps, p.MaxSteps), p.Origin.Goal)
	}
	when := ""
	if p.Anytime {
		when = ", at any instant of its last period"
	}
	return fmt.Sprintf("No run of %s meets the goal, %v%s.", replay.Length(p, p.MinSteps, p.MaxSteps), p.Goal, when)
}

// whyUnsat says where runs can be, beside what the goal needs.
func (s *solver) whyUnsat() string {
	p := s.Problem
	if len(s.forward.At(0)) == 0 {
		if p.Source.Always.Op == model.OpTrue || p.Loop == nil && len(s.Start()) == 0 {
			return noInit
		}
		return noLawfulInit
	}
	if len(s.forward.At(p.MinSteps)) == 0 {
		last := 0
		for len(s.forward.At(last+1)) > 0 {
			last++
		}
		if p.Source.Origin != nil {
			return whyNoFlow(last + 1)
		}
		cause := "breaks always"
		if p.Source.Always.Op == model.OpTrue {
			cause = "leaves a function's domain or blows up"
		}
		if slices.ContainsFunc(p.Source.Modes, hasInvariant) {
			cause = "breaks an invariant or " + cause
		}
		return fmt.Sprintf("No run lasts %s: every execution %s by then. One step earlier, runs are within %s.",
			replay.Steps(last+1, last+1), cause, s.reach(last, last, p.Source.Always))
	}
	when, reach := "After "+replay.Length(p.Source, p.MinSteps, p.MaxSteps), s.reach(p.MinSteps, p.MaxSteps, p.Source.Goal)
	if p.Source.Origin != nil {
		return fmt.Sprintf("%s The ends of their last flows are within %s, though not every point of that is reached.", missesGoal(p.Source), reach)
	}
	if p.Anytime && !s.lastDeath.happened {
		return fmt.Sprintf("%s At the ends of those periods, runs are within %s.", missesGoal(p.Source), reach)
	}
	if death := s.lastDeath; death.happened {
		return fmt.Sprintf("%s, runs are within %s, which does not rule out the goal, %v. "+
			"But every path back from it dies: the last, from step %d, has no way into step %d.", when, reach, p.Source.Goal, death.steps, death.at)
	}
	reason := fmt.Sprintf("%s, runs are within %s, and none meets the goal, %v.", when, reach, p.Source.Goal)
	if _, ranges := s.ranges(p.MinSteps, p.MaxSteps, p.Source.Goal); !encode.New(s.z, lower.WithoutController(p.Source)).Refutes(model.And(ranges, p.Source.Goal)) {
		reason += " If the goal overlaps those ranges, that is no contradiction: each covers all the steps, with any gaps filled in, while the proof follows which values come together."
	}
	return reason
}

// whyForEver says what covers the later steps, if runs may be of any length.
func (s *solver) whyForEver() string {
	start, period, _ := s.forward.Cycle()
	switch {
	case !s.Problem.Unbounded || len(s.forward.At(s.Problem.MinSteps)) == 0:
		return ""
	case len(s.forward.At(start)) == 0:
		return fmt.Sprintf(" No run lasts %s.", replay.Length(s.Problem.Source, start, start))
	}
	return fmt.Sprintf(" An invariant holds from step %d on, and keeps %s.", start, s.reach(start, start+period-1, s.Problem.Source.Goal))
}

// whyNoFlow says that no run of an automaton has so many flows.
func whyNoFlow(flows int) string {
	if flows == 1 {
		return "No run has even one flow: each start breaks an invariant or a range."
	}
	return fmt.Sprintf("No run has %s: by then, every execution breaks an invariant or a range, or finds no jump enabled.", hybrid.Jumps(flows, flows))
}

// reach describes the forward approximation of some steps, in the names that a formula of the source uses.
func (s *solver) reach(first, last int, about *model.Expr) string {
	text, _ := s.ranges(first, last, about)
	return text
}

// ranges is reach, and gives a formula of the source too.
func (s *solver) ranges(first, last int, about *model.Expr) (string, *model.Expr) {
	last = s.forward.Last(first, last)
	var names []*model.Expr
	about.Walk(func(x *model.Expr) {
		if (x.Op == model.OpState || x.Op == model.OpVar) && s.problem.Origin.Shows(x.Name) && !slices.ContainsFunc(names, func(y *model.Expr) bool { return y.Name == x.Name }) {
			names = append(names, x)
		}
	})
	if len(names) == 0 {
		names = append(names, s.Problem.Source.Symbol(model.OpState, 0))
	}
	var parts []string
	all := model.Bool(true)
	for _, name := range names {
		f := s.values(first, last, name, s.Problem.Rename(about))
		all = model.And(all, f)
		switch f.Op {
		case model.OpTrue:
			parts = append(parts, "any "+name.Name)
		case model.OpOr:
			parts = append(parts, "("+f.String()+")")
		default:
			parts = append(parts, f.String())
		}
	}
	if about.Uses(model.OpMode) {
		var modes []string
		inAny := model.Bool(false)
		for m := range s.Problem.Source.Modes {
			is := s.Problem.Source.Symbol(model.OpMode, m)
			for k := first; k <= last; k++ {
				if len(s.RestrictAll(s.forward.At(k), s.Problem.Rename(is))) > 0 {
					modes, inAny = append(modes, replay.ModeName(s.Problem.Source, m)), model.Or(inAny, is)
					break
				}
			}
		}
		parts, all = append(parts, "mode "+strings.Join(modes, " or ")), model.And(all, inAny)
	}
	return strings.Join(parts, " and "), all
}

// values describes the range of one name. If the formula wants it in a gap of that range, the gap shows.
func (s *solver) values(first, last int, name, about *model.Expr) *model.Expr {
	wanted := num.Line()
	for _, part := range about.Operands(model.OpAnd) {
		if part.Op.IsRelation() && part.Op != model.OpNe && part.Args[0].Name == name.Name && part.Args[1].Op == model.OpNumber {
			wanted = wanted.Meet(poly.Solutions(part.Op, part.Args[1].Value))
		}
	}
	var below, above []num.Span // each holds at most one hull
	add := func(span num.Span) {
		side := &above
		if span.Lo.Less(wanted.Lo) || span.Lo.Equal(wanted.Lo) && span.IsPoint() {
			side = &below
		}
		*side = []num.Span{append(*side, span)[0].Hull(span)}
	}
	for k := first; k <= last; k++ {
		for _, pair := range s.forward.At(k) {
			for _, span := range spansOf(pair, s.Problem.Rename(name)) {
				add(span)
			}
		}
	}
	set := num.Union(append(below, above...))
	if len(set.Meet(num.Union([]num.Span{wanted}))) > 0 {
		set = num.Spans{set.Hull()}
	}
	var cases []*model.Expr
	for _, span := range set {
		digits := 6
		for span.Meet(wanted).Empty() && !span.Shorten(digits).Meet(wanted).Empty() && digits < 60 {
			digits += 6
		}
		cases = append(cases, poly.Within(name, span.Shorten(digits)))
	}
	return model.Or(cases...)
}

func spansOf(pair fwd.Pair, name *model.Expr) []num.Span {
	if name.Op == model.OpVar {
		return []num.Span{pair.Cond.Range(name.Index)}
	}
	var spans []num.Span
	for _, box := range pair.Set.Boxes() {
		spans = append(spans, box[name.Index])
	}
	return spans
}
