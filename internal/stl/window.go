package stl

import (
	"sort"

	"sdsynth/internal/num"
)

// Endless is the last sample of a window that has none. Sums of a few of it do not overflow.
const Endless = 1 << 50

// Clock tells which samples a window covers.
//
// If the period varies, some samples may or may not lie in a window. A generous clock settles that doubt in
// favour of the formula, so it misses no violation. Any other settles it against, and so invents none.
type Clock struct {
	Shortest, Longest num.Num // period
	Generous          bool
	// Times has those of a run's samples, if they are known.
	Times []num.Num
}

// Window returns the distances in samples that an operator's window covers, wherever it stands. It may be empty.
func (c Clock) Window(f *Formula) (first, last int) {
	near, far := c.periods(f)
	if f.From.Sign() > 0 {
		first = fitting(f.From, near)
		if first < Endless && num.Int(int64(first)).Mul(near).Less(f.From) {
			first++
		}
	}
	return first, fitting(f.To, far)
}

// periods returns the lengths that a step is taken to have, for the near end of a window and for the far one.
func (c Clock) periods(f *Formula) (near, far num.Num) {
	if c.Generous == f.Op.IsUniversal() {
		return c.Shortest, c.Longest
	}
	return c.Longest, c.Shortest
}

// fitting counts the whole periods in a time.
func fitting(time, period num.Num) int {
	if time.IsInf() || period.Sign() == 0 {
		return Endless
	}
	return int(min(time.Quo(period).Floor().Near(), Endless))
}

// windowAt narrows the doubt in a window, which Window has given, by the times of a run.
func (c Clock) windowAt(f *Formula, sample, first, last int) (int, int) {
	if c.Times == nil || f.From.Sign() == 0 && f.To.IsInf() {
		return first, last
	}
	near, far := c.periods(f)
	distance := func(steps int, period num.Num) num.Num {
		if f.Op.IsPast() {
			return c.time(sample, period).Sub(c.time(sample-steps, period))
		}
		return c.time(sample+steps, period).Sub(c.time(sample, period))
	}
	hasBegun := func(steps int) bool { return !distance(steps, near).Less(f.From) }
	hasEnded := func(steps int) bool { return f.To.Less(distance(steps, far)) }
	first = sort.Search(min(fitting(f.From, c.Shortest)+1, Endless), hasBegun)
	if !f.To.IsInf() {
		last = sort.Search(fitting(f.To, c.Shortest)+1, hasEnded) - 1
	}
	return first, last
}

// time gives the steps outside the run some period.
func (c Clock) time(sample int, period num.Num) num.Num {
	known := max(0, min(sample, len(c.Times)-1))
	return c.Times[known].Add(num.Int(int64(sample - known)).Mul(period))
}

// Lookback returns a number of samples after a run's end from which on f keeps its value.
func (c Clock) Lookback(f *Formula) int {
	samples := 1
	for _, arg := range f.Args {
		samples = max(samples, c.Lookback(arg))
	}
	switch {
	case !f.Op.IsPast():
		return samples
	case f.To.IsInf():
		return samples + 1
	}
	return min(samples+fitting(f.To, c.Shortest)+1, Endless)
}

// Lookahead returns the last sample that bears on f at sample 0.
func (c Clock) Lookahead(f *Formula) (sample int) {
	for _, arg := range f.Args {
		sample = max(sample, c.Lookahead(arg))
	}
	if f.Op.IsTemporal() && !f.Op.IsPast() {
		sample += fitting(f.To, c.Shortest)
	}
	return min(sample, Endless)
}

// Needs returns a number of steps that a run must have for f to hold at a sample, whatever its literals are.
// An operator that has nothing in its window needs none, as more time would not change it.
func (c Clock) Needs(f *Formula, sample int) int {
	switch f.Op {
	case Literal:
		return sample
	case And, Or:
		steps := c.Needs(f.Args[0], sample)
		for _, arg := range f.Args[1:] {
			if f.Op == And {
				steps = max(steps, c.Needs(arg, sample))
			} else {
				steps = min(steps, c.Needs(arg, sample))
			}
		}
		return steps
	}
	first, last := c.Window(f)
	body, guard := f.Args[0], f.Guard()
	switch {
	case first > last || f.Op.IsPast() && first > sample:
		return 0
	case f.Op == Eventually && guard != nil && first > 0:
		return max(c.Needs(body, sample+first), c.Needs(guard, sample+first-1))
	case f.Op == Eventually:
		return c.Needs(body, sample+first)
	case f.Op == Once:
		return c.Needs(body, max(0, sample-last))
	case f.Op == Historically && guard != nil && first > 0:
		return 0
	case f.Op == Historically:
		return c.Needs(body, sample-first)
	case guard != nil:
		return min(c.Needs(body, sample+last), c.Needs(guard, sample))
	}
	return c.Needs(body, sample+last)
}
