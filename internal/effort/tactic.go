package effort

import "math"

// Tactic is one way to follow a closed loop. A dearer one is not always tighter: each join loses a little, and more pieces mean more joins.
type Tactic struct {
	Generators       int // that the pieces of a cell share,
	GeneratorsPerRow int // of which each has at least so many for each of its rows
	// Pieces is how many a cell may have beyond one for each combination of discrete values.
	Pieces int
	// Paths with the same discrete values go on as separate pieces if one enclosure for them would add more than this share of a width.
	Tolerance float64
	// Relaxes treats flags as analog, and forgets a mode that each step chooses anew.
	// That keeps one zonotope whole where a switch changes little, as between two sets of gains.
	Relaxes bool
	// Matches joins pieces generator by generator only, and keeps more cuts as constraints. That is slow, but keeps a long memory.
	Matches bool
	// Substep is the shortest share of a period that is taken for the sake of accuracy.
	Substep float64
	// Bisections of a period, in depth, for an anytime goal.
	Bisections int
	// Forks is how often a stretch of a free flow may be halved where a step may end in both halves.
	Forks int
}

var never = math.Inf(1)

// Tactics are in order of cost. A closed loop takes the first that clears the middle of its hardest cell.
var Tactics = []Tactic{
	{Generators: 300, GeneratorsPerRow: 1, Tolerance: never, Substep: 1.0 / 4, Bisections: 7, Forks: 2},
	{Generators: 2400, GeneratorsPerRow: 24, Tolerance: never, Substep: 1.0 / 8, Bisections: 8, Forks: 2},
	{Generators: 900, GeneratorsPerRow: 3, Pieces: 8, Tolerance: 0.1, Substep: 1.0 / 16, Bisections: 9, Forks: 3},
	{Generators: 2400, GeneratorsPerRow: 24, Tolerance: never, Relaxes: true, Substep: 1.0 / 16, Bisections: 9, Forks: 3},
	{Generators: 2400, GeneratorsPerRow: 6, Pieces: 32, Tolerance: never, Substep: 1.0 / 16, Bisections: 10, Forks: 4},
	{Generators: 2400, GeneratorsPerRow: 6, Pieces: 32, Tolerance: 0.01, Matches: true, Substep: 1.0 / 16, Bisections: 11, Forks: 4},
	{Generators: 2400, GeneratorsPerRow: 6, Pieces: 256, Tolerance: 0.03, Substep: 1.0 / 16, Bisections: 12, Forks: 6},
	{Generators: 9600, GeneratorsPerRow: 6, Pieces: 256, Tolerance: 0.003, Matches: true, Substep: 1.0 / 32, Bisections: 14, Forks: 7},
}
