package midrad

import "math"

// The tuning of the series. The enclosures hold whatever these are.
const (
	maxSquarings  = 100      // a matrix that needs more is refused
	lastTerm      = 0x1p-58  // a series may end at a term of this size
	balanceSweeps = 12       // of the power method
	balanceShift  = 1.0 / 16 // keeps the weight of a row of zeros positive
	balancedNorm  = 1e-3     // below this, better weights gain nothing
	sparseRow     = 16       // a matrix is sparse if every row has less than one entry in so many
	sparseNorm    = 4        // what Exp scales a sparse matrix down to, in place of 1
)

// series is the Taylor series of the exponential of a matrix that has been scaled down, so that it converges fast.
type series struct {
	a         Matrix
	squarings int
	// |a|·weights <= norm·weights. Such a norm is not misled by units, as that of [[0, 1], [-ω², 0]] would be.
	weights []float64
	norm    float64
}

// newSeries halves a until its norm is at most a limit. It returns nil if that takes too long.
func newSeries(a Matrix, limit float64) *series {
	if !a.Bounded() {
		return nil
	}
	s := &series{a: a}
	s.weights, s.norm = a.Abs().Balance()
	for ; !(s.norm <= limit); s.squarings++ {
		if s.squarings == maxSquarings {
			return nil
		}
		s.norm /= 2
	}
	if s.squarings > 0 {
		s.a = a.Scale(math.Ldexp(1, -s.squarings))
	}
	return s
}

// Balance returns positive weights, of at most 1, with b·weights <= norm·weights. The norm is near b's spectral radius.
func (b Bound) Balance() (weights []float64, norm float64) {
	weights = make([]float64, b.N)
	for i := range weights {
		weights[i] = 1
	}
	for sweep := 0; ; sweep++ {
		image, largest := b.Apply(weights), 0.0
		norm = 0
		for i, y := range image {
			norm = max(norm, Up(y/weights[i]))
		}
		if sweep == balanceSweeps || norm < balancedNorm {
			return weights, norm
		}
		// The power method, damped by a geometric mean.
		for i, y := range image {
			weights[i] *= math.Sqrt(y/weights[i]/norm + balanceShift)
			largest = max(largest, weights[i])
		}
		for i := range weights {
			weights[i] /= largest
		}
	}
}

// terms visits a^k/k! from k = 1 on, and returns a bound on the sum of the absolute values of the others.
func (s *series) terms(visit func(k int, term Matrix)) (tail Bound) {
	least := 1.0
	for _, weight := range s.weights {
		least = min(least, weight)
	}
	term, size, k := s.a, s.norm, 1
	visit(k, term)
	for size > lastTerm*least || 2*s.norm > float64(k+1) {
		k++
		term = s.a.Mul(term).Scale(1 / float64(k))
		size = size * s.norm / float64(k)
		visit(k, term)
	}
	// In the weighted norm, each later term of a row is at most half the one before, so they add up to no more than the last.
	tail = s.a.reach()
	for i, last := range term.Abs().Apply(s.weights) {
		for j, reached := range tail.Row(i) {
			tail.Row(i)[j] = reached * (Up(last/s.weights[j]) + leastRadius)
		}
	}
	return tail
}

// reach has a 1 wherever some positive power of m may differ from 0.
func (m Matrix) reach() Bound {
	b, next := Bound{m.N, make([]float64, len(m.Rad))}, m.pattern()
	for i := range m.N {
		row, queue := b.Row(i), []int{i}
		for k := 0; k < len(queue) && len(queue) <= m.N; k++ {
			for _, j := range next[queue[k]] {
				if row[j] == 0 {
					row[j] = 1
					queue = append(queue, j)
				}
			}
		}
	}
	return b
}

// widen adds a bound to the radii.
func (m Matrix) widen(b Bound) { Bound{m.N, m.Rad}.add(1, b) }

// Exp encloses the exponential of a, by scaling and squaring. It fails if that overflows, or stop says so.
func Exp(a Matrix, stop func() bool) (e Matrix, ok bool) {
	// More terms are cheaper than a squaring where a is sparse and its exponential is not.
	norm := 1.0
	if sparseRow*a.widestRow() < a.N {
		norm = sparseNorm
	}
	s := newSeries(a, norm)
	if s == nil {
		return e, false
	}
	e = Identity(a.N)
	tail := s.terms(func(_ int, term Matrix) { e.add(1, term) })
	e.widen(tail)
	for range s.squarings {
		if stop() || !e.Bounded() {
			return e, false
		}
		e = e.Mul(e)
	}
	return e, e.Bounded()
}
