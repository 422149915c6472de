package firmware

import "sdsynth/internal/num"

const (
	maxEndBits = 1200 // an end of a span that is longer is rounded outward
	endDigits  = 30   // and keeps this much
)

// span is a closed range of numbers. Its ends may be infinite.
type span struct{ lo, hi num.Num }

var (
	zero, one = num.Num{}, num.Int(1)
	anything  = span{num.Inf(-1), num.Inf(1)}
)

func point(x num.Num) span { return span{x, x} }

func (s span) isPoint() bool      { return s.lo.Equal(s.hi) }
func (s span) isEmpty() bool      { return s.hi.Less(s.lo) }
func (s span) has(x num.Num) bool { return !x.Less(s.lo) && !s.hi.Less(x) }
func (s span) within(t span) bool { return t.has(s.lo) && t.has(s.hi) }
func (s span) hull(t span) span   { return span{num.Min(s.lo, t.lo), num.Max(s.hi, t.hi)} }
func (s span) meet(t span) span   { return span{num.Max(s.lo, t.lo), num.Min(s.hi, t.hi)} }
func (s span) negated() span      { return span{s.hi.Neg(), s.lo.Neg()} }
func (s span) size() num.Num      { return num.Max(s.lo.Abs(), s.hi.Abs()) }

func (s span) plus(t span) span {
	sum := func(x, y num.Num) num.Num {
		switch {
		case x.IsInf():
			return x
		case y.IsInf():
			return y
		}
		return x.Add(y)
	}
	return span{sum(s.lo, t.lo), sum(s.hi, t.hi)}
}

func (s span) times(t span) span {
	product := func(x, y num.Num) span {
		switch sign := x.Sign() * y.Sign(); {
		case sign == 0:
			return span{}
		case x.IsInf() || y.IsInf():
			return point(num.Inf(sign))
		}
		return point(x.Mul(y))
	}
	return product(s.lo, t.lo).hull(product(s.lo, t.hi)).hull(product(s.hi, t.lo)).hull(product(s.hi, t.hi))
}

// inverse takes a span of divisors, none of which is 0. If they are whole, none is near it either.
func (s span) inverse(whole bool) span {
	invert := func(x num.Num) num.Num {
		if x.IsInf() {
			return zero
		}
		return x.Inv()
	}
	switch {
	case !s.has(zero):
		return span{invert(s.hi), invert(s.lo)}
	case whole:
		return span{one.Neg(), one}
	}
	return anything
}

func floorOf(x num.Num) num.Num {
	if x.IsInf() {
		return x
	}
	return x.Floor()
}

// wholes returns the hull of the whole numbers in s.
func (s span) wholes() span { return span{floorOf(s.lo.Neg()).Neg(), floorOf(s.hi)} }

// shortened rounds long ends outward, as a filter's would grow without end.
func (s span) shortened() span {
	shorten := func(x num.Num, side num.Dir) num.Num {
		if !x.IsInf() && x.Bits() > maxEndBits {
			x = x.Shorten(endDigits, side)
		}
		if !x.IsInf() && x.Bits() > maxEndBits {
			return num.Inf(int(side))
		}
		return x
	}
	return span{shorten(s.lo, num.Down), shorten(s.hi, num.Up)}
}
