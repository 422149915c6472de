package planted

import (
	"math"
	"math/rand/v2"
)

type random struct{ *rand.Rand }

func (r random) chance(p float64) bool { return r.Float64() < p }

// whole includes both ends.
func (r random) whole(lo, hi int) int { return lo + r.IntN(hi-lo+1) }

// between returns a number with two decimals, which keeps texts short and some ties exact.
func (r random) between(lo, hi float64) float64 {
	return math.Round(100*(lo+(hi-lo)*r.Float64())) / 100
}

func (r random) sign() float64 { return pick(r, -1.0, 1.0) }

func pick[T any](r random, options ...T) T { return options[r.IntN(len(options))] }
