// Package drh reads and writes dReach's hybrid automata.
//
// It translates them into .sds text with the same meaning. Where a clock triggers every
// jump, a step is a period of that clock. Otherwise it is a flow of free length.
package drh

import (
	"sdsynth/internal/num"
	"sdsynth/internal/text"
	"sdsynth/model"
)

// Automaton is a hybrid automaton. In its expressions, variable i is the state
// of that index, and its value after a jump is the input of that index.
type Automaton struct {
	Vars  []Variable
	Time  num.Span // bounds the duration of each flow
	Modes []Mode
	Init  Place
	Goals []Place

	// Warnings are the places where dReach's two readings of the file differ.
	Warnings []*text.Error

	source *text.Source
}

// Variable is a name with the range that it is in at the ends of every flow.
type Variable struct {
	Name   string
	Lo, Hi *model.Expr
}

// Mode is an ODE, with the jumps that may end it.
type Mode struct {
	Number    int
	Invariant *model.Expr
	Flow      []*model.Expr
	Jumps     []Jump

	// time bounds the duration of its flows. It is the automaton's, unless the mode has its own.
	time    num.Span
	hasTime bool
	offset  int
}

// Jump may be taken where its guard holds.
type Jump struct {
	Guard, Reset *model.Expr
	Target       int // an index into Modes

	offset int
}

// Place is a formula in a mode.
type Place struct {
	Mode    int // an index into Modes
	Formula *model.Expr

	offset int
}

// Now returns variable i.
func (a *Automaton) Now(i int) *model.Expr { return model.Leaf(model.OpState, i, a.Vars[i].Name) }

// Next returns variable i after a jump.
func (a *Automaton) Next(i int) *model.Expr { return model.Leaf(model.OpInput, i, a.Vars[i].Name+"'") }
