package midrad

import (
	"math"

	"sdsynth/ode/interval"
)

const (
	// epsilon is twice the unit roundoff, so it covers two roundings.
	epsilon = 0x1p-52
	// roundoff is the unit roundoff, with room for the terms of higher order in a long sum.
	roundoff = 0x1.01p-53
	// sumRoundoff is more than the relative error of a sum of a million terms of one sign.
	sumRoundoff = 0x1p-31
	// underflow is more than a sum loses where its products underflow.
	underflow = 1e-300
)

// Slop returns a bound on the rounding in a sum of n products whose absolute values add up to size.
func Slop(n int, size float64) float64 {
	if size == 0 {
		return 0
	}
	return float64(n+2)*roundoff*size + underflow
}

// Up returns a bound on a sum of up to a million terms that are not negative, given its rounded value.
func Up(sum float64) float64 {
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return sum * (1 + sumRoundoff)
}

// Split returns a point of x and the distance from it to the farther end.
func Split(x interval.Float) (mid, radius float64) {
	mid = x.Lo/2 + x.Hi/2
	if math.IsInf(mid, 0) || math.IsNaN(mid) {
		return 0, math.Inf(1)
	}
	if x.Lo == x.Hi {
		return x.Lo, 0
	}
	return mid, x.Sub(interval.Float{Lo: mid, Hi: mid}).Mag()
}
