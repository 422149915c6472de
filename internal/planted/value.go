package planted

import (
	"math"
	"math/bits"
)

const (
	// Exact values are whole multiples of 1/grid, and so small that a float tells them apart.
	grid     = 1e9
	maxExact = 1e5
	// rounding is far more than what floats lose within one expression, relative to its size.
	rounding = 1e-9
	// The two parts of the guard. Both are far above the tolerances at which a run is confirmed.
	absoluteGuard, relativeGuard = 2e-7, 1e-8
)

// value is a real number within radius of x, up to rounding. If exact, it is
// the point of the grid that is nearest to x. Conditions are 1, 0 or undecided.
type value struct {
	x, radius float64
	exact     bool
}

var undecided = value{x: 0.5, radius: 0.5}

// decimal returns the nearest point of the grid.
func decimal(x float64) value {
	return value{x: math.Round(x*grid) / grid, exact: math.Abs(x) <= maxExact}
}

func truth(holds bool) value {
	if holds {
		return decimal(1)
	}
	return decimal(0)
}

// guard is how far a simulated number may be from the true one.
func guard(x float64) float64 { return absoluteGuard + relativeGuard*math.Abs(x) }

func guarded(x float64) value { return value{x: x, radius: guard(x)} }

func (a value) is(x float64) bool { return a.exact && a.x == x }

func (a value) negated() value { return value{-a.x, a.radius, a.exact} }

func (a value) plus(b value) value {
	if a.exact && b.exact {
		return decimal(a.x + b.x)
	}
	return value{x: a.x + b.x, radius: a.radius + b.radius}
}

func (a value) times(b value) value {
	if a.is(0) || b.is(0) {
		return decimal(0)
	}
	if a.exact && b.exact {
		hi, lo := bits.Mul64(a.units(), b.units())
		if bits.Rem64(hi, lo, grid) == 0 {
			return decimal(a.x * b.x)
		}
	}
	return value{x: a.x * b.x, radius: math.Abs(a.x)*b.radius + math.Abs(b.x)*a.radius + a.radius*b.radius}
}

func (a value) units() uint64 { return uint64(math.Round(math.Abs(a.x) * grid)) }

// over needs b to be clear of zero.
func (a value) over(b value) value {
	if quotient := decimal(a.x / b.x); a.exact && quotient.times(b).is(a.x) && quotient.exact && b.exact {
		return quotient
	}
	return a.times(b.through(func(x float64) float64 { return 1 / x }))
}

// through applies a function that is monotone round a.
func (a value) through(f func(float64) float64) value {
	y := f(a.x)
	return value{x: y, radius: max(math.Abs(f(a.x-a.radius)-y), math.Abs(f(a.x+a.radius)-y))}
}

// compare returns the sign of a - b, if that is certain.
func (a value) compare(b value) (sign int, certain bool) {
	gap := 0.0
	if !a.exact || !b.exact {
		gap = a.radius + b.radius + rounding*(1+math.Abs(a.x)+math.Abs(b.x))
	}
	switch {
	case a.x-b.x > gap:
		return 1, true
	case b.x-a.x > gap:
		return -1, true
	}
	return 0, a.exact && b.exact
}
