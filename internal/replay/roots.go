package replay

import (
	"cmp"
	"fmt"
	"slices"

	"sdsynth/internal/hybrid"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// MaxRoots bounds those of one script, as the proof that they exist costs the cube of their number.
const MaxRoots = 1000

// maxShownTies bounds the equations in a message.
const maxShownTies = 4

// Root says that a choice is not the number that the script has for it, but one within a narrow interval round that.
// It is the one at which the comparisons that change within the intervals hold with equality.
type Root struct {
	Step int // 0 for a start value
	// Name is a state, a variable or an input, or nil for the step's period.
	Name   *model.Expr
	Lo, Hi num.Num
	// Equation is one that a replay has found it to solve. It is only for readers.
	Equation string
}

// Label returns the name of the choice.
func (r Root) Label() string {
	if r.Name == nil {
		return "period"
	}
	return r.Name.Name
}

// compareRoots gives the order in which a run makes its choices.
func compareRoots(a, b Root) int {
	rank := func(r Root) (op, index int) {
		if r.Name == nil {
			return int(model.OpBound), 0
		}
		return int(r.Name.Op), r.Name.Index
	}
	opA, indexA := rank(a)
	opB, indexB := rank(b)
	return cmp.Or(cmp.Compare(a.Step, b.Step), cmp.Compare(opA, opB), cmp.Compare(indexA, indexB))
}

// Place returns the place of the script's own number for a root's choice.
func (s *Script) Place(r Root) *num.Num {
	switch {
	case r.Name == nil:
		return s.Steps[r.Step-1].Period
	case r.Name.Op == model.OpInput:
		return &s.Steps[r.Step-1].Inputs[r.Name.Index]
	case r.Name.Op == model.OpVar:
		return &s.Vars[r.Name.Index]
	}
	return &s.States[r.Name.Index]
}

// RootsAt returns the roots of a step, if they are in order.
func (s *Script) RootsAt(step int) []Root {
	first, _ := slices.BinarySearchFunc(s.Roots, step, func(r Root, step int) int { return cmp.Compare(r.Step, step) })
	last, _ := slices.BinarySearchFunc(s.Roots, step+1, func(r Root, step int) int { return cmp.Compare(r.Step, step) })
	return s.Roots[first:last]
}

// spread gives the choices of the present step their intervals. It returns that of the period, or nil.
func (r *replayer) spread() (period *Root) {
	for _, root := range r.run.RootsAt(r.step) {
		if root.Name == nil {
			return &root
		}
		r.ties.Spread(root.Name, root.Lo, root.Hi)
	}
	return nil
}

// settle decides the ties in a formula, if the script has roots.
func (r *replayer) settle(f *model.Expr) *model.Expr {
	if r.ties == nil {
		return f
	}
	f = r.ties.Settle(f)
	for len(r.tieSteps) < len(r.ties.Equations) {
		r.tieSteps = append(r.tieSteps, r.sample)
	}
	// A tie tells more of the sample than its step's enclosures did.
	if last := len(r.run.Rows) - 1; r.unmoved && last >= 0 {
		r.run.Rows[last].States = enclosures(r.States)
	}
	return f
}

// solveTies proves that the ties can all hold, and notes for each root which one it serves.
func (r *replayer) solveTies() *Fault {
	if r.ties == nil || r.options.probe {
		return nil
	}
	if !r.ties.Solvable() {
		shown := model.And(r.ties.Equations[:min(len(r.ties.Equations), maxShownTies)]...)
		message := fmt.Sprintf("the intervals of the roots could not be shown to hold a solution of %v", shown)
		return &Fault{Step: r.step, Overall: true, tie: true, Message: message}
	}
	slopes, _, _ := r.ties.Linear()
	for k, root := range pivots(slopes) {
		r.run.Roots[root].Equation = fmt.Sprintf("%v %s", r.ties.Equations[k], when(r.run.Problem, r.tieSteps[k]))
	}
	return nil
}

// doubtfulTie returns a tie that a failure may be due to:
// it may have no root, or a comparison at the same sample may be the one that was meant.
func (r *replayer) doubtfulTie() *model.Expr {
	if r.ties == nil || len(r.ties.Equations) == 0 {
		return nil
	}
	last := len(r.ties.Equations) - 1
	if last < len(r.tieSteps) && r.tieSteps[last] < r.sample && !r.options.probe && r.ties.Solvable() {
		return nil
	}
	return r.ties.Equations[last]
}

// when names a sample.
func when(p *model.Problem, step int) string {
	switch {
	case step == 0:
		return "at the start"
	case p.Origin != nil:
		return "at the end of the flow after " + hybrid.Jumps(step, step)
	}
	return fmt.Sprint("after step ", step)
}

// actWithTies is act for a script with roots.
func (r *replayer) actWithTies(mode model.Mode, choice Choice, period *Root) (lasts, kept ode.Truth) {
	lo, hi, invariant := choice.Period, choice.Period, mode.Invariant
	if period != nil {
		lo, hi = &period.Lo, &period.Hi
	}
	if r.options.Lenient && invariant != nil {
		invariant = model.Or(invariant, model.Not(invariant)) // its ties still define the roots
	}
	lasts, kept = r.ties.Run(invariant, lo, hi, r.options.probe || r.options.Lenient)
	r.sample = r.step
	r.settle(model.Bool(true))
	return lasts, kept
}
