package midrad

// responseNorm is what a matrix is scaled down to. The series for Gain takes every term as positive, which a short time makes harmless.
const responseNorm = 1.0 / 8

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
	s := newSeries(a, responseNorm)
	if s == nil {
		return r, false
	}
	r = Response{Exp: Identity(a.N), Gamma: Identity(a.N), Gain: Identity(a.N).Abs(), Bow: New(a.N).Abs()}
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
	gamma, offChord := r.Gamma.Scale(0.5), r.Gamma.Scale(0.5)
	gamma.add(0.5, r.Exp.Mul(r.Gamma))
	offChord.add(-0.5, gamma)
	var gains []Bound
	for k, n := range through {
		gains = append(gains, r.Through[k].mean(r.Gain.mul(r.Exp.Mul(n).Abs())))
	}
	// Each half bows from its own chord, and the two chords meet off the whole one.
	halves := size.mul(r.Bow)
	for at, bow := range r.Bow.Entries {
		halves.Entries[at] = max(halves.Entries[at], bow)
	}
	bow := offChord.Abs()
	bow.add(0.5, halves)
	return Response{Exp: r.Exp.Mul(r.Exp), Gamma: gamma, Gain: r.Gain.mean(size.mul(r.Gain)), Bow: bow, Through: gains}
}
