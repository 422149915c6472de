// Package plant is the contract between the three phases and a representation of sets: in
// the words of abstract interpretation, the interface of an abstract domain. Packages scalar
// and vector implement it, and ode.New chooses between them.
package plant

import (
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// Set is an immutable set of plant states, kept as a union of pieces. Its
// methods take only sets from the same Plant.
type Set interface {
	// Empty reports that the set is known to hold no state.
	Empty() bool
	// Join returns the union.
	Join(Set) Set
	// Covers reports that the argument is known to be a subset.
	Covers(Set) bool
	// Coarsen returns a superset of at most n pieces, which is the tighter the greater n is.
	Coarsen(n int) Set
	// Boxes returns the bounds of each piece, with one span for each state.
	Boxes() [][]num.Span
	// Pieces returns the number of pieces.
	Pieces() int
	// Weight estimates the set's memory, in hundreds of bytes.
	Weight() int
	// Extent estimates the set's volume and its centre.
	Extent() (volume float64, centre []float64)
	// Hash is the same for sets that were built alike.
	Hash() uint64
}

// Action is the plant's side of one step: the guard holds when the sensors are
// read, the controller sets some states, and then the mode runs for a period.
type Action struct {
	Guard *model.Expr   // over states and inputs
	Held  []*model.Expr // the new value of each state, or nil; over states and inputs
	Mode  int
	Cut   bool // the step may end at any instant of its period
}

// Plant computes with sets of states. It remembers its work by the addresses of
// formulas, so reuse them. It is not safe for concurrent use.
type Plant interface {
	// Pieces returns the number of pieces that suits a set at the plant's effort.
	Pieces() int
	// Space returns the set of all states.
	Space() Set
	// Where returns the states in x at which a formula over states and inputs holds for some input.
	Where(x Set, f *model.Expr) Set
	// Image returns the states that an action leads to from x.
	Image(x Set, a *Action) Set
	// Preimage returns the states in within from which an action leads into x.
	// With room, it leaves out states that only just meet the guard, and so is
	// no outer approximation.
	Preimage(x Set, a *Action, within Set, room bool) Set
}

// Config adjusts a Plant.
type Config struct {
	// Prec is the number of bits for a scalar plant, and Effort, from 0 up, sets how fine the sets of the others are.
	Prec, Effort int
	// Kept is the number of states that carry over between steps. Sets say nothing of the rest.
	Kept int
	// Target holds wherever a step that is cut short is of any use. It is nil if no step is.
	Target *model.Expr
	// Regions says that guards, and the formulas given to Where, already state where they are
	// defined. An undefined comparison in them is then false, and leaves the others alone.
	Regions bool
	// Loop, unless it is nil, is the closed loop that the problem has been lowered to.
	Loop *lower.Loop
}

// Positive prepares a guard or a formula for the plant's tests.
func Positive(c Config, f *model.Expr) *model.Expr {
	if !c.Regions {
		f = poly.Region(f)
	}
	return poly.Positive(f)
}

// IsScalar reports whether a plant has one state that moves by the mode alone, for a fixed time.
// Its sets are then exact up to rounding.
func IsScalar(p *model.Problem) bool {
	return len(p.States) == 1 && p.Period.Lo == p.Period.Hi && !p.Anytime && !p.Resets &&
		!slices.ContainsFunc(p.Modes, func(m model.Mode) bool { return m.Invariant != nil || m.Flow[0].Uses(model.OpInput, model.OpVar) })
}
