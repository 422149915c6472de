package eval

import (
	"math"

	"sdsynth/internal/num"
)

const (
	tiny, huge = 1e-100, 1e100 // no span beyond these sizes is split
	farApart   = 1e3           // ends in a greater ratio are split at their geometric mean
	stride     = 4096          // how far an end at 0 or infinity is taken to be beyond the square of the other
)

// Narrow reports whether s is too thin, or too far out, to be worth splitting.
func Narrow(s num.Span, prec int) bool {
	if !s.Bounded() {
		return math.Abs(s.Middle()) > huge
	}
	size := num.Max(s.Lo.Abs(), s.Hi.Abs())
	return size.Near() < tiny || !size.Less(s.Hi.Sub(s.Lo).Mul(num.Int(2).Pow(int64(prec-2))))
}

// SplitPoint returns a point strictly inside s. Far from 1 it halves the exponent, not the width.
func SplitPoint(s num.Span) num.Num {
	lo, hi := s.Lo.Near(), s.Hi.Near()
	switch {
	case s.Lo.Sign() < 0 && s.Hi.Sign() > 0:
		return num.Num{}
	case s.Hi.Sign() <= 0:
		return SplitPoint(s.Neg()).Neg()
	case hi > farApart*lo:
		at := math.Sqrt(max(lo, min(hi*hi/stride, 1/farApart))) * math.Sqrt(min(hi, max(lo*lo*stride, farApart)))
		if x := num.Float(at).Shorten(1, num.Down); s.Lo.Less(x) && x.Less(s.Hi) {
			return x
		}
	}
	return s.Inner()
}
