package num

import "math"

// nearOverflow is the size past which the nearest float of an end is not trusted to give its decade.
const nearOverflow = 1e300

// Span is an interval whose ends are each open or closed. Infinite ends are open.
type Span struct {
	Lo, Hi         Num
	LoOpen, HiOpen bool
}

// Line returns the span of all numbers.
func Line() Span { return Span{Inf(-1), Inf(1), true, true} }

// Closed returns [lo, hi].
func Closed(lo, hi Num) Span { return Span{lo, hi, lo.IsInf(), hi.IsInf()} }

// Ray returns the numbers on one side of x.
func Ray(x Num, side Dir, open bool) Span {
	s := Line()
	s.SetEnd(-side, x, open)
	return s
}

// End returns the lower or the upper end, and whether it is open.
func (s Span) End(side Dir) (Num, bool) {
	if side == Up {
		return s.Hi, s.HiOpen
	}
	return s.Lo, s.LoOpen
}

// SetEnd replaces the lower or the upper end.
func (s *Span) SetEnd(side Dir, x Num, open bool) {
	if side == Up {
		s.Hi, s.HiOpen = x, open || x.IsInf()
	} else {
		s.Lo, s.LoOpen = x, open || x.IsInf()
	}
}

// Empty reports whether s holds no number.
func (s Span) Empty() bool {
	c := s.Lo.Cmp(s.Hi)
	return c > 0 || c == 0 && (s.LoOpen || s.HiOpen)
}

// IsPoint reports whether a span that is not empty holds just one number.
func (s Span) IsPoint() bool { return s.Lo.Equal(s.Hi) }

// Bounded reports whether both ends are finite.
func (s Span) Bounded() bool { return !s.Lo.IsInf() && !s.Hi.IsInf() }

// Width estimates the length of s.
func (s Span) Width() float64 {
	if w := s.Hi.f - s.Lo.f; w > 0 {
		return w
	}
	return 0
}

// Middle estimates the centre of s. For a ray, that is its end.
func (s Span) Middle() float64 {
	switch lo, hi := s.Lo.f, s.Hi.f; {
	case math.IsInf(lo, 0) && math.IsInf(hi, 0):
		return 0
	case math.IsInf(lo, 0):
		return hi
	case math.IsInf(hi, 0):
		return lo
	default:
		return lo/2 + hi/2
	}
}

// Has reports whether x is in s.
func (s Span) Has(x Num) bool { return s.Covers(Span{Lo: x, Hi: x}) }

// Covers reports whether t, which is not empty, lies within s.
func (s Span) Covers(t Span) bool { return cmpLo(&s, &t) <= 0 && cmpHi(&s, &t) >= 0 }

// Meet returns the intersection.
func (s Span) Meet(t Span) Span {
	if cmpLo(&s, &t) < 0 {
		s.Lo, s.LoOpen = t.Lo, t.LoOpen
	}
	if cmpHi(&s, &t) > 0 {
		s.Hi, s.HiOpen = t.Hi, t.HiOpen
	}
	return s
}

// Hull returns the least span that covers two spans that are not empty.
func (s Span) Hull(t Span) Span {
	if cmpLo(&s, &t) > 0 {
		s.Lo, s.LoOpen = t.Lo, t.LoOpen
	}
	if cmpHi(&s, &t) < 0 {
		s.Hi, s.HiOpen = t.Hi, t.HiOpen
	}
	return s
}

// Neg returns the negatives of the numbers in s.
func (s Span) Neg() Span { return Span{s.Hi.Neg(), s.Lo.Neg(), s.HiOpen, s.LoOpen} }

// Inner returns a short decimal well inside s, which is not empty. If s is
// unbounded it picks a number of modest size.
func (s Span) Inner() Num {
	switch {
	case s.Lo.IsInf() && s.Hi.IsInf():
		return Num{}
	case s.Lo.IsInf():
		return s.Neg().Inner().Neg()
	case s.Hi.IsInf():
		s.Hi = s.Lo.Add(Max(s.Lo.Abs(), Int(1)).Mul(Int(2)))
	}
	quarter := s.Hi.Sub(s.Lo).Mul(Frac(1, 4))
	return Brief(s.Lo.Add(quarter), s.Hi.Sub(quarter))
}

// Shorten widens s to ends of that many significant digits, for display.
func (s Span) Shorten(digits int) Span {
	for _, side := range []Dir{Down, Up} {
		end, open := s.End(side)
		short := end.Shorten(digits, side)
		size := max(-s.Lo.f, s.Hi.f)
		if s.Bounded() && size < nearOverflow && math.Abs(end.f) < size*math.Pow10(-2*digits) {
			short = end.toPlace(Float(size).decade()-2*digits, side) // beside the other end, this is rounding
		}
		s.SetEnd(side, short, open || !short.Equal(end))
	}
	return s
}

func (s Span) String() string {
	opening, closing := "[", "]"
	if s.LoOpen {
		opening = "("
	}
	if s.HiOpen {
		closing = ")"
	}
	return opening + s.Lo.String() + ", " + s.Hi.String() + closing
}

// Hash mixes s into h. Equal spans hash alike: adding 0 turns -0 into 0.
func (s Span) Hash(h uint64) uint64 {
	return Mix(Mix(h, math.Float64bits(s.Lo.f+0)), math.Float64bits(s.Hi.f+0))
}

// Mix folds a word into a hash.
func Mix(h, word uint64) uint64 {
	h = (h ^ word) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}

func cmpLo(s, t *Span) int { return cmpEnds(&s.Lo, &t.Lo, s.LoOpen, t.LoOpen) }
func cmpHi(s, t *Span) int { return cmpEnds(&s.Hi, &t.Hi, t.HiOpen, s.HiOpen) }

// cmpEnds orders two ends. At the same number, the flags say that x counts as greater or as less.
func cmpEnds(x, y *Num, greater, less bool) int {
	switch {
	case x.f < y.f:
		return -1
	case x.f > y.f:
		return 1
	}
	if order := x.Cmp(*y); order != 0 || greater == less {
		return order
	}
	if greater {
		return 1
	}
	return -1
}
