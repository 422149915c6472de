// Package effort holds every budget and threshold that depends on how hard the solver is trying.
//
// The effort is a whole number from 0 up, and rises with each round that decides nothing. No
// verdict rests on these values: past a budget, sets only get larger or the answer is unknown.
package effort

import "math"

// Budget is a quantity as a function of the effort.
type Budget struct {
	first float64 // at effort 0
	times float64 // each effort multiplies it by this,
	plus  float64 // and adds this,
	until int     // up to this effort
}

// Rounds is the number of efforts.
const Rounds = 8

// The forward approximation. Pairs are shared out over the steps, within a least and a most for each.
var (
	Conditions         = Budget{1 << 15, 4, 0, Rounds} // of the controller, in all steps together, before they are widened
	SymbolicConditions = Budget{96, 4, 0, Rounds}      // those among them that need Z3
	ScalarPairs        = Budget{1 << 16, 4, 0, Rounds}
	LeastScalarPairs   = Budget{64, 4, 0, Rounds}
	MostScalarPairs    = Budget{2048, 4, 0, Rounds}
	VectorPairs        = Budget{1 << 11, 2, 0, Rounds} // such a pair costs a hundred times more
	LeastVectorPairs   = Budget{16, 2, 0, Rounds}
	MostVectorPairs    = Budget{256, 2, 0, Rounds}
)

// The backward search, and simulation.
var (
	ScalarNodes    = Budget{20_000, 4, 0, Rounds} // that a round may expand, beyond NodesPerStep
	VectorNodes    = Budget{400, 4, 0, Rounds}
	NodesPerStep   = Budget{8, 1, 0, 0}     // so that one path always fits
	UnboundedSteps = Budget{1000, 16, 0, 4} // the length that NodesPerStep is for, if runs have no greatest
	SimulatedSteps = Budget{10_000, 4, 0, Rounds}
)

// The sets of plant states.
var (
	ScalarPieces     = Budget{8, 4, 0, Rounds}        // intervals in a set
	VectorPieces     = Budget{1, 4, 0, Rounds}        // pieces in a set
	Generators       = Budget{24, 1, 8, Rounds}       // of a piece's zonotope, beyond those that its states earn
	SplitTolerance   = Budget{0.002, 0.25, 0, Rounds} // the share of a piece's width that a step may add as error before the piece is split
	Probes           = Budget{16, 2, 0, 5}            // parts into which a piece is split to decide a nonlinear test
	PlaneDirections  = Budget{32, 2, 0, 2}            // normals of a polytope in two dimensions
	SpaceDirections  = Budget{2, 1, 1, 2}             // the largest whole entry of a normal in three dimensions
	SparseDirections = Budget{1, 1, 0.5, 2}           // the same in four; in more, a normal has one more entry than this that is not 0
	BackwardCuts     = Budget{4, 2, 0, 2}             // half-spaces that a backward piece keeps for each state, counting two more states
	InvariantSamples = Budget{4, 2, 0, 3}             // parts of a period at whose ends a set is cut by an invariant
	TimeSlices       = Budget{6, 2, 0, Rounds}        // bisections of a period for an anytime goal
)

// Validated integration. Times are shares of the period.
var (
	AccuracyBits    = Budget{18, 1, 2, Rounds}        // of a Taylor step on a set as wide as it is large
	EulerError      = Budget{1, 0.5, 0, Rounds}       // the share of a set's width that first-order steps may add in a period
	EulerStep       = Budget{1.0 / 8, 0.5, 0, Rounds} // the longest first-order step
	FaceLiftingStep = Budget{1.0 / 16, 0.5, 0, 3}     // the longest step of the differential inequalities
)

// Real returns the budget at an effort.
func (b Budget) Real(effort int) float64 {
	level := float64(min(effort, b.until))
	return b.first*math.Pow(b.times, level) + b.plus*level
}

// At returns the budget at an effort, rounded down.
func (b Budget) At(effort int) int { return int(min(b.Real(effort), math.MaxInt32)) }
