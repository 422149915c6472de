package synth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"sdsynth/internal/effort"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// This file words the verdict unknown: what stood in the way, what to try, and what has been established all the same.

// findings is what a search that has decided nothing has to say.
type findings struct {
	problem  *model.Problem
	terms    terms
	obstacle string
	safe     int            // the lengths of run, from the least on, that have been ruled out
	cleared  float64        // the share of the start from which no run meets the goal
	miss     *nearMiss      // nil without simulation
	bound    *model.Problem // one with a goal further out that is unsat, or nil
}

// nearMiss is how close simulation has come.
type nearMiss struct {
	by   float64 // in the goal's units; infinite if no run lasted long enough
	step int
	run  *replay.Run // a script without rows, or nil
}

// terms are the words for the goal, or for the violation that it stands for.
type terms struct {
	meets, toMiss, missed string
	hidesDistance         bool // by how much a monitor's timers miss means nothing to the user
}

var goalTerms = terms{meets: "meets the goal", toMiss: "to miss the goal", missed: "missed the goal"}

func requirementTerms(name string, isPlain bool) terms {
	return terms{meets: "violates " + name, toMiss: "to meet " + name, missed: "missed a violation", hidesDistance: !isPlain}
}

func (f *findings) nearest() *replay.Run {
	if f == nil || f.miss == nil {
		return nil
	}
	return f.miss.run
}

func (f *findings) String() string {
	proved := f.ruledOut()
	if b := f.bound; b != nil {
		proved += fmt.Sprintf(" It is proved that no run of %s ends with %v.", replay.Length(b, b.MinSteps, b.MaxSteps), b.Goal)
	}
	text := f.obstacle + f.miss.describe(f.problem, f.terms) + proved
	if proved != "" {
		for _, cause := range likelyDiscards(f.problem) {
			text += fmt.Sprintf("\nNote that %s may have discarded runs, and what is proved does not cover them.", culprits[cause])
		}
	}
	return text
}

// ruledOut says which lengths of run, and how much of the start, miss the goal.
func (f *findings) ruledOut() (text string) {
	p := f.problem
	// That all lengths are ruled out would be a verdict, and that needs an audit.
	if safe := min(f.safe, p.MaxSteps-p.MinSteps); safe > 1 {
		text += fmt.Sprintf(" No run of %s %s.", replay.Length(p, p.MinSteps, p.MinSteps+safe-1), f.terms.meets)
	}
	if percent := int(100 * f.cleared); percent > 0 && percent < 100 {
		text += fmt.Sprintf(" Of the box round init, %d%% was shown %s.", percent, f.terms.toMiss)
	}
	return text
}

func (m *nearMiss) isAtEdge() bool {
	const rounding = 1e-9
	return m.by < rounding
}

func (m *nearMiss) describe(p *model.Problem, t terms) string {
	switch {
	case m == nil:
		return ""
	case math.IsInf(m.by, 1):
		return " No simulated run lasted long enough."
	case m.isAtEdge():
		return fmt.Sprintf(" A simulated run came to the goal, or to its edge, %s, but did not pass replay.", replay.During(p, m.step))
	case t.hidesDistance:
		return " No simulated run came to a violation."
	}
	by, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", m.by), 64) // so that 1230 is not written as 1.23e+03
	return fmt.Sprintf(" The best simulated run %s by %g, %s.", t.missed, by, replay.During(p, m.step))
}

func stopped(ctx context.Context) string {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "The time ran out"
	}
	return "The solver was interrupted"
}

func (s *solver) unknown(end outcome) *Result {
	f := &findings{problem: s.problem, terms: goalTerms, obstacle: s.obstacle(end), safe: s.safe}
	s.closed.addTo(f)
	if s.System != nil && s.Controller.GaveUp() != nil && s.ctx.Err() == nil {
		f.obstacle += fmt.Sprintf(" Some of the controller's conditions were approximated (%v).", s.Controller.GaveUp())
	}
	if s.race != nil {
		f.miss = s.race.closest(s.System)
	}
	return &Result{Verdict: Unknown, Reason: f.String(), findings: f}
}

// obstacle says what stood in the way, and what to try.
func (s *solver) obstacle(end outcome) string {
	fewer := "fewer steps"
	if s.problem.Origin != nil {
		fewer = "fewer jumps"
	}
	var memory effort.OutOfMemory
	switch {
	case errors.As(context.Cause(s.outer), &memory):
		return fmt.Sprintf("%v. Try a higher --memory or %s.", memory, fewer)
	case s.outer.Err() != nil && s.stats.Rounds > 1 && s.fault != nil:
		return fmt.Sprintf("%s in round %d, while the approximations still allowed paths to the goal that did not pass replay (%v). "+
			"Try a longer --timeout, %s, a narrower init or a goal with more of a margin.", stopped(s.outer), s.stats.Rounds, s.fault, fewer)
	case s.outer.Err() != nil:
		return fmt.Sprintf("%s in %s. %s", stopped(s.outer), s.phase, s.advice(fewer))
	case end == failedReplay:
		return fmt.Sprintf("Some paths to the goal could be neither ruled out nor certified: %v. "+
			"Runs may meet or miss a condition only on its very edge; try moving the goal or a threshold slightly.", s.fault)
	case end == outOfNodes:
		return fmt.Sprintf("The backward search is too large even with the finest forward approximation. Try %s or another --strategy.", fewer)
	}
	reason := fmt.Sprintf("The solver reached a limit in %s: %v. Try %s or a simpler model.", s.phase, s.limit, fewer)
	if s.options.NoTruncation {
		reason += " Truncation may help."
	}
	return reason
}

// advice names what bears on the phase in which the time has run out.
func (s *solver) advice(fewer string) string {
	switch {
	case errors.Is(s.outer.Err(), context.Canceled):
		return "Let it run for longer to get a verdict."
	case s.phase == backwardPhase && s.closed.cells == nil: // a closed loop is the better hope, and has no strategy
		return fmt.Sprintf("Try a longer --timeout, %s or another --strategy.", fewer)
	case s.phase == preparationPhase:
		return "Try a longer --timeout, or a controller with fewer tests."
	case s.problem.Unbounded:
		return "Try a longer --timeout, or a limit on the steps."
	}
	return fmt.Sprintf("Try a longer --timeout, %s, or narrower ranges for the start and the inputs.", fewer)
}
