package flow

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

const (
	maxNorm        = 1e30 // a larger matrix needs too many squarings
	fewIntegrators = 32   // a chain of up to so many is worth keeping exact
)

// matrix is square. Zeros are exact, so products keep the pattern of what depends on what.
type matrix [][]interval.Real

func isZero(x interval.Real) bool { return x.Lo.Sign() == 0 && x.Hi.Sign() == 0 }

func identity(n, prec int) matrix {
	m := make(matrix, n)
	for i := range m {
		m[i] = make([]interval.Real, n)
		m[i][i] = interval.Point(num.Int(1), prec)
	}
	return m
}

func (m matrix) mul(other matrix) matrix {
	product := make(matrix, len(m))
	for i, row := range m {
		product[i] = make([]interval.Real, len(m))
		for k, a := range row {
			for j := 0; j < len(m) && !isZero(a); j++ {
				if b := other[k][j]; !isZero(b) {
					product[i][j] = product[i][j].Add(a.Mul(b))
				}
			}
		}
	}
	return product
}

func (m matrix) update(f func(i, j int, x interval.Real) interval.Real) {
	for i, row := range m {
		for j, x := range row {
			row[j] = f(i, j, x)
		}
	}
}

func (m matrix) rowNorm(i int) (sum interval.Real) {
	for _, x := range m[i] {
		sum = sum.Add(x.Abs().Round(num.Double))
	}
	return sum
}

// exp encloses the exponential of m, which it overwrites, by scaling, a Taylor
// series with a bound on its tail, and squaring. The series of a nilpotent matrix
// ends, so chains of integrators stay exact. With sweep, the result encloses exp(m*s) for every s in [0, 1].
func (m matrix) exp(prec int, sweep bool, stop func() bool) (matrix, bool) {
	norm := 0.0
	for i := range m {
		norm = max(norm, m.rowNorm(i).Float().Hi)
	}
	if norm > maxNorm {
		return nil, false
	}
	_, squarings := math.Frexp(norm)
	squarings = max(0, squarings+1)
	if m.nilpotent() {
		squarings = 0
	}
	scale := interval.Point(num.Int(2).Pow(int64(-squarings)), prec)
	m.update(func(_, _ int, x interval.Real) interval.Real { return x.Mul(scale) })
	sum, swept, term := identity(len(m), prec), identity(len(m), prec), identity(len(m), prec)
	// The norm is now at most 1/2, so term k is below 2^-k / k!.
	for k, bits := 1, 0.0; bits < float64(prec) || k <= len(m) && m.nilpotent(); k++ {
		if stop() {
			return nil, false
		}
		term, bits = term.mul(m), bits+math.Log2(float64(2*k))
		term.update(func(_, _ int, x interval.Real) interval.Real { return x.Scale(1, k) })
		sum.update(func(i, j int, x interval.Real) interval.Real { return x.Add(term[i][j]) })
		if sweep {
			swept.update(func(i, j int, x interval.Real) interval.Real { return x.Add(term[i][j].Hull(interval.Real{})) })
		}
	}
	// Each later term of a row is at most half the one before, so the tail is within the last.
	reaches := m.closure()
	for i := range sum {
		tail := term.rowNorm(i)
		for j := range sum {
			if reaches[i][j] {
				rest := interval.Real{Lo: tail.Hi.Neg(), Hi: tail.Hi, Prec: prec}
				sum[i][j], swept[i][j] = sum[i][j].Add(rest), swept[i][j].Add(rest)
			}
		}
	}
	for ; squarings > 0 && !stop(); squarings-- {
		if sweep {
			later := sum.mul(swept)
			swept.update(func(i, j int, x interval.Real) interval.Real { return x.Hull(later[i][j]) })
		}
		sum = sum.mul(sum)
	}
	if sweep {
		return swept, squarings == 0
	}
	return sum, squarings == 0
}

// closure tells which entries of some positive power of m may differ from zero.
func (m matrix) closure() [][]bool {
	reaches := make([][]bool, len(m))
	for i, row := range m {
		for _, x := range row {
			reaches[i] = append(reaches[i], !isZero(x))
		}
	}
	for k := range m {
		for i := range m {
			for j := 0; j < len(m) && reaches[i][k]; j++ {
				reaches[i][j] = reaches[i][j] || reaches[k][j]
			}
		}
	}
	return reaches
}

// nilpotent peels off the rows that depend on no row that is left.
func (m matrix) nilpotent() bool {
	left := make([]int, len(m))
	for i := range left {
		left[i] = i
	}
	for before := -1; len(left) != before; {
		before = len(left)
		rows := slices.Clone(left)
		left = slices.DeleteFunc(left, func(i int) bool {
			return !slices.ContainsFunc(rows, func(j int) bool { return !isZero(m[i][j]) })
		})
	}
	return len(left) == 0
}

// quickExp is exp for a matrix of which only the first rows are not 0. If those are many, and double precision
// is enough, it works in floating point. That is a hundred times faster, but leaves no entry exact.
func (m matrix) quickExp(prec, moving int, stop func() bool) (matrix, bool) {
	if prec > num.Double || moving <= fewMoving || moving <= fewIntegrators && m.nilpotent() {
		return m.exp(prec, false, stop)
	}
	e, ok := midrad.Exp(m.balls(), stop)
	if ok {
		m[:moving].update(func(i, j int, _ interval.Real) interval.Real { return e.At(i, j).Real() })
	}
	return m, ok
}

func (m matrix) balls() midrad.Matrix {
	b := midrad.New(len(m))
	for i, row := range m {
		for j, x := range row {
			if !isZero(x) {
				b.Set(i, j, x.Float())
			}
		}
	}
	return b
}

// onUsed applies an exponential to the first rows of a matrix whose others are 0, and overwrites them. It leaves
// out the columns that are 0 too, such as those of a network's neurons. If that fails, the result is nil.
func (m matrix) onUsed(exp func(matrix) (matrix, bool)) (matrix, bool) {
	var used []int
	for j := 0; len(m) > 0 && j < len(m[0]); j++ {
		if j < len(m) || slices.ContainsFunc(m, func(row []interval.Real) bool { return !isZero(row[j]) }) {
			used = append(used, j)
		}
	}
	square := make(matrix, len(used))
	for i := range square {
		square[i] = make([]interval.Real, len(used))
		for k := 0; k < len(used) && i < len(m); k++ {
			square[i][k] = m[i][used[k]]
		}
	}
	square, ok := exp(square)
	if !ok {
		return nil, false
	}
	for i, row := range m {
		for k, j := range used {
			row[j] = square[i][k]
		}
	}
	return m, true
}
