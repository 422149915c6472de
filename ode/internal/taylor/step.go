package taylor

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

// Interval is a Number that is a plain interval.
type Interval[T any] interface {
	Number[T]
	Hull(T) T
	Real() interval.Real
}

// MinStep is the shortest step. Times run from 0 to 1 in multiples of it, so their sums are exact.
const MinStep = 0x1p-50

const (
	leastOrder, bitsPerOrder = 3, 4    // of a series, for a given accuracy
	stepBits                 = 4       // significant bits in the length of a step
	remainderBits            = 3       // by which the remainder on a tube may miss the accuracy that its step was chosen for
	smoothMargin             = 0x1p-6  // of its width, by which the tube of a smooth step is widened
	clearMargin              = 0x1p-4  // the same for Clear
	roughMargin              = 0.25    // the same for a first-order step,
	roughTries               = 16      // up to so many times
	roundingMargin           = 0x1p-44 // of its size, by which any tube is widened at least
	tiny                     = 1e-300  // near the end of the range of floats
)

// Stepper takes validated steps from a box.
type Stepper[T Interval[T]] struct {
	*Series[T] // through the start of the step
	box        *Series[T]
	prec       int

	// After a step, Tube holds the solutions throughout it, and Rest holds the
	// difference between each solution and its polynomial at the end.
	Tube, Rest []T
}

// Order returns the order that makes steps of a given accuracy cheapest.
func Order(bits int) int { return leastOrder + bits/bitsPerOrder }

// NewStepper returns a stepper of the given order whose numbers have prec bits.
func NewStepper[T Interval[T]](tape *Tape, order, prec int) *Stepper[T] {
	return &Stepper[T]{
		Series: NewSeries[T](tape, order), box: NewSeries[T](tape, order+1), prec: prec,
		Tube: make([]T, tape.Unknowns), Rest: make([]T, len(tape.outputs)),
	}
}

// Between returns the interval [lo, hi]. A time is a short rational, which keeps polynomial flows exact.
func (s *Stepper[T]) Between(lo, hi float64) (x T) {
	if s.prec == 0 {
		return x.From(interval.Float{Lo: lo, Hi: hi}.Real())
	}
	exact := func(f float64) num.Num { return num.Rat(num.Float(f).Rat()) }
	return x.From(interval.Real{Lo: exact(lo), Hi: exact(hi), Prec: s.prec})
}

// Trim rounds a step down to a few bits.
func Trim(h float64) float64 {
	fraction, exp := math.Frexp(h)
	return math.Floor(math.Ldexp(math.Floor(fraction*(1<<stepBits)), exp-stepBits)/MinStep) * MinStep
}

// Suggest returns a step of at most h at which the last terms fall below a
// relative accuracy of 2^-bits. It follows Expand.
func (s *Stepper[T]) Suggest(h float64, bits int, floor float64) float64 {
	for i := range s.Rest {
		size := max(floor, s.Coef(i, 0).Float().Mag(), s.Coef(i, 1).Float().Mag()*h, tiny)
		for k := s.order - 1; k <= s.order; k++ {
			exponent := (math.Log2(size) - float64(bits) - math.Log2(s.Coef(i, k).Float().Mag())) / float64(k)
			if limit := math.Exp2(exponent); limit < h {
				h = Trim(limit)
			}
		}
	}
	return h
}

// Smooth validates a step from x, at the given time, after Expand. It fails if
// the solutions may leave the smooth part of the domain, or the remainder is
// above 2^-bits of their size, where floor is the least size that counts.
func (s *Stepper[T]) Smooth(x []T, time, h float64, bits int, floor float64) bool {
	during, step := s.Between(0, h), s.Between(h, h)
	power := step
	for range s.order {
		power = power.Mul(step)
	}
	copy(s.Tube, x)
	swept := make([]T, len(s.Rest))
	for i := range swept {
		swept[i] = s.Sum(i, during)
		s.Tube[i] = s.inflate(swept[i], smoothMargin, floor)
	}
	if !s.box.Expand(s.Tube, s.Between(time, time+h)) {
		return false
	}
	for i := range swept {
		s.Rest[i] = s.box.Coef(i, s.order+1).Mul(power)
		var zero T
		// A solution cannot reach the tube's edge while the remainder keeps it strictly inside.
		if !strictlyInside(swept[i].Add(s.Rest[i].Hull(zero)), s.Tube[i]) {
			return false
		}
		if size := max(floor, s.Tube[i].Float().Mag()); log2Width(s.Rest[i]) > math.Log2(size)-float64(bits-remainderBits) {
			return false
		}
	}
	return true
}

// Clear reports that the right-hand side is smooth on a margin around x that is wider than any tube's.
func (s *Stepper[T]) Clear(x []T, time float64) bool {
	copy(s.Tube, x)
	for i := range s.Rest {
		s.Tube[i] = s.inflate(x[i], clearMargin, 0)
	}
	return s.box.Evaluate(s.Tube, s.Between(time, time)) == Smooth
}

// Rough takes a first-order step from x, which needs no smoothness. It leaves
// the displacements in Rest. If it returns Partial, they hold for those
// solutions that exist; otherwise some solution exists.
func (s *Stepper[T]) Rough(x []T, time, h float64) (r Regularity, ok bool) {
	during, times := s.Between(0, h), s.Between(time, time+h)
	copy(s.Tube, x)
	for range roughTries {
		r, ok = s.box.Evaluate(s.Tube, times), true
		next := slices.Clone(s.Tube)
		for i := range s.Rest {
			slope := s.box.Output(i)
			if slope.Float().Empty() {
				var zero T
				slope = zero // no solution is here, and none can pass
			}
			swept := x[i].Add(slope.Mul(during))
			s.Rest[i] = slope.Mul(s.Between(h, h))
			// Solutions cannot leave by a side that they move away from, so that side needs no
			// margin. A start on the edge of the domain, as of an empty tank, has none to give.
			rate, inner, outer := slope.Float(), swept.Float(), s.Tube[i].Float()
			ok = ok && (rate.Lo > 0 && outer.Lo <= x[i].Float().Lo || math.Nextafter(outer.Lo, outer.Hi) < inner.Lo) &&
				(rate.Hi < 0 && outer.Hi >= x[i].Float().Hi || inner.Hi < math.Nextafter(outer.Hi, outer.Lo))
			wide, ends := s.inflate(swept, roughMargin, 0).Real(), x[i].Float().Real()
			if rate.Lo > 0 {
				wide.Lo = ends.Lo
			} else if rate.Hi < 0 {
				wide.Hi = ends.Hi
			}
			next[i] = next[i].From(wide)
		}
		if ok {
			return r, true
		}
		copy(s.Tube, next)
	}
	return r, false
}

// inflate widens x by a share of its width, and by a little more than rounding.
func (s *Stepper[T]) inflate(x T, share, floor float64) T {
	f := x.Float()
	pad := max(share*(f.Hi-f.Lo), roundingMargin*max(f.Mag(), floor), tiny)
	if !(pad < math.MaxFloat64) {
		return x.From(interval.Entire(s.prec))
	}
	return x.Add(s.Between(-pad, pad))
}

func strictlyInside[T Interval[T]](inner, outer T) bool {
	a, b := inner.Float(), outer.Float()
	return !a.Empty() && math.Nextafter(b.Lo, b.Hi) < a.Lo && a.Hi < math.Nextafter(b.Hi, b.Lo)
}

// log2Width works below the range of floats too.
func log2Width[T Interval[T]](x T) float64 {
	if f := x.Float(); f.Hi-f.Lo > tiny {
		return math.Log2(f.Hi - f.Lo)
	}
	r := x.Real()
	if r.Lo.IsFloat() || r.IsPoint() {
		return math.Inf(-1)
	}
	return float64(r.Hi.Sub(r.Lo).Binary(1, num.Up).MantExp(nil))
}
