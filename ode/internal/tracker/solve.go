package tracker

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
)

const leastReach = 1e-6 // of an equation's slopes: room in Y for the error of the inverse

func norm(x []float64) float64 { return floats.Norm(x, 1) }

// linear writes a row as centre + slopes·symbols, give or take err.
func (t *Ties) linear(row zono.Row) (slopes []float64, centre, err float64) {
	slopes = make([]float64, t.basis.Symbols)
	for k := range slopes {
		slopes[k] = row.Poly.Linear(k)
	}
	return slopes, row.Poly.Centre(), zono.Row{Poly: tm.Model{R: row.Poly.R}, G: row.G}.Range().Mag()
}

// Linear returns the equations as centres + slopes·symbols = 0, give or take errors. Each symbol runs from -1 to 1 across its interval.
func (t *Ties) Linear() (slopes [][]float64, centres, errors []float64) {
	for _, gap := range t.gaps {
		row, centre, err := t.linear(gap)
		slopes, centres, errors = append(slopes, row), append(centres, centre), append(errors, err)
	}
	return slopes, centres, errors
}

// Solvable reports that all the equations are proved to hold at one point of the intervals.
//
// With R near a right inverse of the slopes A, and s near a solution, the gaps at s + R·y are y + rest(y), where rest is continuous.
// If |rest| <= Y wherever |y| <= Y, then -rest has a fixed point by Brouwer's theorem, and the gaps are 0 there.
func (t *Ties) Solvable() bool {
	slopes, centres, errors := t.Linear()
	equations, symbols := len(slopes), t.basis.Symbols
	if equations == 0 || equations > symbols || t.discontinuous {
		return equations == 0
	}
	inverse := rightInverse(slopes)
	if inverse == nil {
		return false
	}
	near, reach := make([]float64, symbols), make([]float64, equations)
	for i, column := range inverse {
		floats.AddScaled(near, -centres[i], column)
	}
	// dot bounds |start + a·b|.
	dot := func(start float64, a, b []float64) float64 {
		sum, size := start, math.Abs(start)
		for k, x := range a {
			sum, size = sum+x*b[k], size+math.Abs(x*b[k])
		}
		return midrad.Up(math.Abs(sum) + midrad.Slop(len(a), midrad.Up(size)) + tiny)
	}
	for i, row := range slopes {
		errors[i] = midrad.Up(errors[i] + dot(centres[i], row, near))
		reach[i] = 2*errors[i] + leastReach*norm(row)/float64(equations)
	}
	for i, row := range slopes {
		rest := errors[i]
		for j, column := range inverse {
			unit := 0.0
			if i == j {
				unit = 1
			}
			rest += dot(-unit, row, column) * reach[j]
		}
		if !(midrad.Up(rest) <= reach[i]) {
			return false
		}
	}
	for k, at := range near {
		farthest := math.Abs(at)
		for i, column := range inverse {
			farthest += math.Abs(column[k]) * reach[i]
		}
		if !(midrad.Up(farthest) <= 1) {
			return false
		}
	}
	return true
}

// rightInverse returns the columns of about the least one, or nil.
func rightInverse(rows [][]float64) (columns [][]float64) {
	a, units := mat.NewDense(len(rows), len(rows[0]), nil), mat.NewDense(len(rows), len(rows), nil)
	for i, row := range rows {
		floats.ScaleTo(a.RawRowView(i), 1/norm(row), row)
		units.Set(i, i, 1/norm(row))
	}
	var inverse mat.Dense
	if inverse.Solve(a, units) != nil {
		return nil
	}
	for i := range rows {
		columns = append(columns, mat.Col(nil, i, &inverse))
	}
	return columns
}
