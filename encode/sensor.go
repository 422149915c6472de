package encode

import (
	"fmt"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

const (
	maxChildren = 24      // a split gives more sensors their values until it has more outcomes than this
	maxOutcomes = 1 << 14 // in the whole tree
)

// Outcome gives values to the first few Boolean sensors, or to all. Outcomes
// form a tree, so that one test of a plant set can rule out many of them.
type Outcome struct {
	Sensors []bool
	// Region covers the plant states at which some input gives these values: the
	// sensors' preimage. It mentions inputs only where Z3 cannot eliminate them.
	Region *model.Expr

	trace    lower.Trace
	children []*Outcome
	split    bool
	moves    []*Move
	picked   []pickedInput
}

// Outcomes returns the root of the tree, which gives no sensor a value.
func (a *Automaton) Outcomes() (*Outcome, error) {
	if a.outcomes == nil {
		trace, err := a.lowered.Trace(nil)
		if err != nil {
			return nil, err
		}
		defer a.z.Scope()()
		a.outcomes = &Outcome{Region: a.preimage(trace.Guard), trace: trace}
	}
	return a.outcomes, nil
}

// Complete reports whether o gives every sensor a value.
func (a *Automaton) Complete(o *Outcome) bool { return len(o.Sensors) == len(a.problem.Sensors) }

// Split returns the ways to extend an outcome that is not complete, leaving out
// those that no state and input give.
func (a *Automaton) Split(o *Outcome) ([]*Outcome, error) {
	if o.split {
		return o.children, nil
	}
	if a.outcomeCount > maxOutcomes {
		return nil, fmt.Errorf("the sensors have more than %d outcomes", maxOutcomes)
	}
	defer a.z.Scope()()
	children := []*Outcome{o}
	for len(children) > 0 && len(children) <= maxChildren && !a.Complete(children[0]) {
		var longer []*Outcome
		for _, parent := range children {
			more, err := a.extend(parent)
			if err != nil {
				return nil, err
			}
			longer = append(longer, more...)
		}
		children = longer
	}
	for _, child := range children {
		child.Region = a.preimage(child.trace.Guard)
	}
	o.children, o.split = children, true
	a.outcomeCount += len(children)
	return children, nil
}

// extend gives one more sensor each value that it can have.
func (a *Automaton) extend(parent *Outcome) (children []*Outcome, err error) {
	test := parent.trace.Next
	for _, value := range []bool{true, false} {
		if test != nil && test.Op == model.Bool(!value).Op {
			continue
		}
		child := &Outcome{Sensors: append(slices.Clone(parent.Sensors), value)}
		child.trace, err = a.lowered.Trace(child.Sensors)
		if err != nil {
			return nil, err
		}
		unconstrained := test == nil || test.Op == model.Bool(value).Op
		if unconstrained || !a.refuted(a.linear(model.And(a.problem.InputDomain(), child.trace.Guard))) {
			children = append(children, child)
		}
	}
	return children, nil
}

func usesInput(x *model.Expr) bool { return x.Uses(model.OpInput) }

// preimage eliminates the inputs from a positive formula, if it is linear in them. Parts
// that share no input are done apart, because the same ones come up in many outcomes.
func (a *Automaton) preimage(f *model.Expr) *model.Expr {
	conjuncts := f.Operands(model.OpAnd)
	if !slices.ContainsFunc(conjuncts, usesInput) {
		return f
	}
	region := model.And(slices.DeleteFunc(slices.Clone(conjuncts), usesInput)...)
	for _, group := range byInputs(conjuncts) {
		key := poly.Identity(group)
		if a.preimages[key] == nil {
			a.preimages[key] = a.withoutInputs(group)
		}
		region = model.And(region, a.preimages[key])
	}
	return region
}

// byInputs conjoins the formulas that use inputs into groups that share none.
func byInputs(formulas []*model.Expr) (groups []*model.Expr) {
	for _, f := range formulas {
		if !usesInput(f) {
			continue
		}
		var joined, apart []*model.Expr
		for _, group := range groups {
			shares := false
			f.Walk(func(x *model.Expr) { shares = shares || x.Op == model.OpInput && group.Mentions(x) })
			if shares {
				joined = append(joined, group)
			} else {
				apart = append(apart, group)
			}
		}
		groups = slices.Concat(apart, []*model.Expr{model.And(append(joined, f)...)})
	}
	return groups
}

func (a *Automaton) withoutInputs(f *model.Expr) *model.Expr {
	cubes, err := a.project(a.linear(model.And(a.problem.InputDomain(), f)), usesInput)
	if err != nil {
		return f
	}
	var cases []*model.Expr
	for _, q := range cubes {
		cases = append(cases, q.formula(a.problem))
	}
	if !a.separable(f) {
		return model.And(model.Or(cases...), f)
	}
	return model.Or(cases...)
}

// separable reports that making f linear loses nothing: each input occurs on its own, or in one term without states.
func (a *Automaton) separable(f *model.Expr) bool {
	separable, seen := true, map[int]bool{}
	for _, constant := range a.constants(a.linear(f)) {
		term := a.meaning[constant.ID()]
		term.Walk(func(x *model.Expr) {
			if x.Op == model.OpInput {
				separable = separable && !seen[x.Index] && !term.Uses(model.OpState) && !term.IsPartial()
				seen[x.Index] = true
			}
		})
	}
	return separable
}
