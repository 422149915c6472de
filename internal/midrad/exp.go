package midrad

import (
	"math"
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
	const maxSquarings = 100
	if !a.Bounded() {
		return nil
	}
	s := &series{a: a}
	s.weights, s.norm = a.Abs().Balance()
	for ; !(s.norm <= limit); s.squarings++ {
		if s.norm /= 2; s.squarings == maxSquarings {
			return nil
		}
	}
	if s.squarings > 0 {
		s.a = a.Scale(math.Ldexp(1, -s.squarings))
	}
	return s
}

// Balance returns positive weights, of at most 1, with b·weights <= norm·weights. The norm is near b's spectral radius.
func (b Bound) Balance() (weights []float64, norm float64) {
	const sweeps, shift = 12, 1.0 / 16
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
		if sweep == sweeps || norm < 1e-3 {
			return weights, norm
		}
		// The power method, damped by a geometric mean.
		for i, y := range image {
			weights[i] *= math.Sqrt(y/weights[i]/norm + shift)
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
	for visit(k, term); size > 0x1p-58*least || 2*s.norm > float64(k+1); visit(k, term) {
		k++
		term, size = s.a.Mul(term).Scale(1/float64(k)), size*s.norm/float64(k)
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
					row[j], queue = 1, append(queue, j)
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
	const sparse, sparseNorm = 16, 4
	norm := 1.0
	if sparse*a.widestRow() < a.N {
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

// Response is how x' = A·x + r(t) behaves in unit time, however stiff it is. Let Γ(t) be the integral of exp(A·s) from 0 to t.
// If r is constant, x(t) = x(0) + Γ(t)·x'(0).
type Response struct {
	Exp, Gamma Matrix // at time 1
	// Gain bounds the integral of |exp(A·s)|, so an r that varies moves x by at most Gain·|r|.
	Gain Bound
	// Bow bounds |Γ(t) - t·Γ(1)|, so x is within Bow·|x'(0)| of its chord.
	Bow Bound
	// Through has a Gain for each of some matrices N, for a force N·r. It is far less than Gain·|N| if N only stirs what decays fast.
	Through []Bound
}

// Respond returns the response of a matrix. It fails if that overflows, or stop says so.
func Respond(a Matrix, stop func() bool, through ...Matrix) (r Response, ok bool) {
	// The series for Gain takes every term as positive, which a short time makes harmless.
	const limit = 1.0 / 8
	s := newSeries(a, limit)
	if s == nil {
		return r, false
	}
	r = Response{Identity(a.N), Identity(a.N), Identity(a.N).Abs(), New(a.N).Abs(), nil}
	tail := s.terms(func(k int, term Matrix) {
		share, size := 1/float64(k+1), term.Abs()
		r.Exp.add(1, term)
		r.Gamma.add(share, term)
		r.Gain.add(share, size)
		r.Bow.add(share*min(float64(k)/4, 1), size) // t - t^(k+1) is at most k/4
	})
	r.Exp.widen(tail)
	r.Gamma.widen(tail)
	r.Gain.add(1, tail)
	r.Bow.add(1, tail)
	for _, n := range through {
		r.Through = append(r.Through, r.Gain.mul(n.Abs()))
	}
	for range s.squarings {
		if stop() || !r.Exp.Bounded() {
			return r, false
		}
		r = r.doubled(through)
	}
	return r, r.Exp.Bounded() && r.Gamma.Bounded()
}

// doubled returns the response of 2A.
func (r Response) doubled(through []Matrix) Response {
	size := r.Exp.Abs()
	gamma, knee := r.Gamma.Scale(0.5), r.Gamma.Scale(0.5)
	gamma.add(0.5, r.Exp.Mul(r.Gamma))
	knee.add(-0.5, gamma)
	var gains []Bound
	for k, n := range through {
		gains = append(gains, r.Through[k].mean(r.Gain.mul(r.Exp.Mul(n).Abs())))
	}
	// Each half bows from its own chord, and the two chords meet off the whole one.
	halves := size.mul(r.Bow)
	for at, bow := range r.Bow.Entries {
		halves.Entries[at] = max(halves.Entries[at], bow)
	}
	bow := knee.Abs()
	bow.add(0.5, halves)
	return Response{r.Exp.Mul(r.Exp), gamma, r.Gain.mean(size.mul(r.Gain)), bow, gains}
}
