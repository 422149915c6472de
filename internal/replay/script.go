package replay

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// Script is what defines a run, all of it exact.
type Script struct {
	model.Valuation
	States []num.Num
	Steps  []Choice
	Roots  []Root
	// Literal says that an input with a rule has the value that the user sees, and not the solver's free choice.
	Literal bool
}

func (s Script) clone() Script {
	s.States, s.Vars, s.Steps = slices.Clone(s.States), slices.Clone(s.Vars), slices.Clone(s.Steps)
	for k, step := range s.Steps {
		s.Steps[k].Inputs = slices.Clone(step.Inputs)
		if step.Period != nil {
			period := *step.Period
			s.Steps[k].Period = &period
		}
	}
	return s
}

// Choice is what one step is free to choose.
type Choice struct {
	Inputs []num.Num
	Period *num.Num // nil for the problem's own, or its longest
}

// Row is what a step was seen to do.
type Row struct {
	Sensors                []bool
	Mode                   int
	Readings, Vars, States []interval.Float
	// Begin has an automaton's states after its jump, from which the flow starts.
	Begin []interval.Float
}

// Value returns the enclosure of a state, a variable or a reading.
func (r Row) Value(name *model.Expr) interval.Float {
	switch name.Op {
	case model.OpVar:
		return r.Vars[name.Index]
	case model.OpReading:
		return r.Readings[name.Index]
	}
	return r.States[name.Index]
}

// Run is a script with the rows of the steps that could be followed.
type Run struct {
	Problem *model.Problem
	Script
	Rows []Row
	// Violation is set if the run has been shown to violate its problem's requirement.
	Violation *Violation
	// Objective encloses the problem's at the end, if it has one and that is defined.
	Objective *interval.Real
}

// Sealed carries a run through the public API without showing its fields.
type Sealed struct{ run *Run }

// Seal wraps a run.
func Seal(run *Run) *Sealed { return &Sealed{run} }

// Open returns the run.
func (s *Sealed) Open() *Run { return s.run }
