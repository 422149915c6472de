package eval

import (
	"math"

	"sdsynth/internal/num"
)

// Narrow reports whether s is too thin, or too far out, to be worth splitting.
func Narrow(s num.Span, prec int) bool {
	if !s.Bounded() {
		return math.Abs(s.Middle()) > 1e100
	}
	size := num.Max(s.Lo.Abs(), s.Hi.Abs())
	return size.Near() < 1e-100 || !size.Less(s.Hi.Sub(s.Lo).Mul(num.Int(2).Pow(int64(prec-2))))
}

// SplitPoint returns a point strictly inside s. Far from 1 it halves the exponent, not the width.
func SplitPoint(s num.Span) num.Num {
	lo, hi := s.Lo.Near(), s.Hi.Near()
	switch {
	case s.Lo.Sign() < 0 && s.Hi.Sign() > 0:
		return num.Num{}
	case s.Hi.Sign() <= 0:
		return SplitPoint(s.Neg()).Neg()
	case hi > 1000*lo:
		at := math.Sqrt(max(lo, min(hi*hi/4096, 1e-3))) * math.Sqrt(min(hi, max(lo*lo*4096, 1e3)))
		if x := num.Float(at).Shorten(1, num.Down); s.Lo.Less(x) && x.Less(s.Hi) {
			return x
		}
	}
	return s.Inner()
}
