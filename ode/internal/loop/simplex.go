package loop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	basePivots, pivotsPerRow    = 6, 4         // a limit on pivots; the multipliers so far are valid, if less tight
	feasibleExcess              = 1e-9         // a constraint that is violated by less counts as met
	leastRelief, leastRowRelief = 1e-12, 1e-14 // an unknown, or a constraint's column, that does less is no pivot
)

// simplex maximises a linear function of very many bounded unknowns under a few constraints, by
// the dual simplex method with bound flipping. It only proposes multipliers; bound.go proves with them.
//
// Column j < n is an unknown in [-1, 1]. Column n+k is the value of constraint k, within its limits.
type simplex struct {
	n       int
	limits  []span
	tableau [][]float64 // each row times the columns' values is 0
	costs   []float64   // reduced
	x       []float64
	basis   []int
	breaks  []breakpoint
	store   []float64
	pivots  int // in the latest solution
}

// breakpoint is where the reduced cost of a column changes its sign, and by how much its flip lessens the excess.
type breakpoint struct {
	at, relief float64
	column     int
}

// solve returns a multiplier for each constraint. If the constraints seem to contradict each other, the multipliers are to show that.
func (s *simplex) solve(objective []float64, constraints [][]float64, limits []span) (multipliers []float64, feasible bool) {
	s.start(objective, constraints, limits)
	for range basePivots + pivotsPerRow*len(constraints) {
		row, excess := s.mostViolated()
		if row < 0 {
			break
		}
		entering := s.ratioTest(row, excess)
		if entering < 0 {
			ray := s.costs[s.n:]
			for k := range ray {
				ray[k] = math.Copysign(1, excess) * s.tableau[row][s.n+k]
			}
			return ray, false
		}
		s.pivot(row, entering, excess)
	}
	return s.costs[s.n:], true
}

func (s *simplex) start(objective []float64, constraints [][]float64, limits []span) {
	s.n, s.limits, s.pivots = len(objective), limits, 0
	size := s.n + len(constraints)
	if need := size * (len(constraints) + 2); cap(s.store) < need {
		s.store = make([]float64, 2*need)
	}
	s.costs, s.x = s.store[:size], s.store[size:2*size]
	clear(s.costs[copy(s.costs, objective):])
	for j, cost := range s.costs {
		s.x[j] = math.Copysign(1, cost)
	}
	s.tableau, s.basis = s.tableau[:0], s.basis[:0]
	for k, constraint := range constraints {
		row := s.store[(2+k)*size : (3+k)*size]
		floats.ScaleTo(row[:len(constraint)], -1, constraint)
		clear(row[len(constraint):])
		row[s.n+k], s.x[s.n+k] = 1, 0
		s.tableau, s.basis = append(s.tableau, row), append(s.basis, s.n+k)
	}
}

func (s *simplex) bounds(column int) span {
	if column < s.n {
		return within(1)
	}
	return s.limits[column-s.n]
}

// mostViolated returns the row whose basic column is farthest outside its bounds, and by how much, or -1. Basic columns have 0 in x.
func (s *simplex) mostViolated() (row int, excess float64) {
	row = -1
	for k, entries := range s.tableau {
		value := -floats.Dot(entries, s.x)
		b := s.bounds(s.basis[k])
		if over := value - max(b.Lo, min(value, b.Hi)); math.Abs(over) > max(math.Abs(excess), feasibleExcess) {
			row, excess = k, over
		}
	}
	return row, excess
}

// ratioTest flips the cheapest columns for as long as the row stays violated, and returns the next one, or -1.
func (s *simplex) ratioTest(row int, excess float64) int {
	direction, breaks := math.Copysign(1, excess), s.breaks[:0]
	for j, entry := range s.tableau[row][:s.n] {
		// A flip of column j changes the basic value by 2·entry·x[j].
		if relief := -direction * entry * s.x[j]; relief > leastRelief {
			breaks = append(breaks, breakpoint{math.Abs(s.costs[j]) / relief, 2 * relief, j})
		}
	}
	for j := s.n; j < len(s.x); j++ {
		entry, b := s.tableau[row][j], s.bounds(j)
		if relief := direction * entry * (b.Lo + b.Hi - 2*s.x[j]); relief > leastRowRelief && !slices.Contains(s.basis, j) {
			breaks = append(breaks, breakpoint{math.Abs(s.costs[j] / entry), relief, j})
		}
	}
	s.breaks = breaks
	last := weightedRank(breaks, math.Abs(excess))
	if last == len(breaks) {
		return -1
	}
	for _, passed := range breaks[:last] {
		b := s.bounds(passed.column)
		s.x[passed.column] = b.Lo + b.Hi - s.x[passed.column]
	}
	return breaks[last].column
}

// weightedRank partly sorts breakpoints, and returns the place of the first at which their relief adds up to a need.
func weightedRank(breaks []breakpoint, need float64) int {
	lo, hi := 0, len(breaks)
	for lo < hi {
		pivot := breaks[(lo+hi)/2].at
		less, more, below := lo, hi, 0.0
		for i := lo; i < more; {
			switch b := breaks[i]; {
			case b.at < pivot:
				breaks[i], breaks[less] = breaks[less], b
				below += b.relief
				less, i = less+1, i+1
			case b.at > pivot:
				more--
				breaks[i], breaks[more] = breaks[more], b
			default:
				i++
			}
		}
		if below >= need {
			hi = less
			continue
		}
		need -= below
		for i := less; i < more; i++ {
			need -= breaks[i].relief
			if need <= 0 {
				return i
			}
		}
		lo = more
	}
	return lo
}

func (s *simplex) pivot(row, entering int, excess float64) {
	leaving, entries := s.basis[row], s.tableau[row]
	s.x[leaving] = s.bounds(leaving).Lo
	if excess > 0 {
		s.x[leaving] = s.bounds(leaving).Hi
	}
	s.basis[row], s.x[entering] = entering, 0
	s.pivots++
	scale := 1 / entries[entering]
	floats.Scale(scale, entries)
	for k, other := range s.tableau {
		if factor := other[entering]; k != row && factor != 0 {
			axpy(other, -factor, entries)
		}
	}
	axpy(s.costs, -s.costs[entering], entries)
}
