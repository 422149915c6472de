package sim

import (
	"math"
	"slices"
)

// This file has the ways to change a staircase of inputs.

// merged joins the neighbours that differ least, again and again. The last of the given stairs only marks the end.
func (s *simplifier) merged(given []stair, changes int) []stair {
	const most = 512
	stairs := slices.Clone(given)
	length := func(i int) float64 { return float64(stairs[i+1].from - stairs[i].from) }
	join := func(i int) {
		mean := make([]float64, len(s.inputs))
		for j := range mean {
			mean[j] = (length(i)*stairs[i].inputs[j] + length(i+1)*stairs[i+1].inputs[j]) / (length(i) + length(i+1))
		}
		stairs[i+1] = stair{stairs[i].from, mean}
	}
	// The search for the least is quadratic, so a very long witness is first halved blindly.
	for len(stairs) > most {
		var halved []stair
		i := 0
		for ; i+2 < len(stairs); i += 2 {
			join(i)
			halved = append(halved, stairs[i+1])
		}
		stairs = append(halved, stairs[i:]...)
	}
	for len(stairs) > changes+2 {
		at, least := 0, math.Inf(1)
		for i := range len(stairs) - 2 {
			cost := 0.0
			for j, d := range s.inputs {
				gap := (stairs[i].inputs[j] - stairs[i+1].inputs[j]) / max(d.reach(stairs[i].inputs[j]), math.SmallestNonzeroFloat64)
				cost += gap * gap * length(i) * length(i+1) / (length(i) + length(i+1))
			}
			if cost < least {
				at, least = i, cost
			}
		}
		join(at)
		stairs = slices.Delete(stairs, at, at+1)
	}
	return stairs[:len(stairs)-1]
}

// extreme moves each input to the nearer end of its range.
func (s *simplifier) extreme(stairs []stair) []stair {
	for k := range stairs {
		stairs[k].inputs = slices.Clone(stairs[k].inputs)
		for i, d := range s.inputs {
			if x := &stairs[k].inputs[i]; finite(d.hi-d.lo) && *x-d.lo < d.hi-*x {
				*x = d.lo
			} else if finite(d.hi - d.lo) {
				*x = d.hi
			}
		}
	}
	return stairs
}

// varied moves a change, or gives one input another value on a stair or on all, or adds a stair.
func (s *simplifier) varied(d design, changes int) []stair {
	const ends = 0.8
	stairs := slices.Clone(d.stairs)
	scaled := func() int { return int(math.Pow(float64(d.steps+1), s.random.Float64())) }
	k, i := s.random.IntN(len(stairs)), s.random.IntN(len(s.inputs))
	set := func(k int, x float64) {
		stairs[k].inputs = slices.Clone(stairs[k].inputs)
		stairs[k].inputs[i] = x
	}
	switch x, kind := s.sample(s.inputs[i], stairs[k].inputs[i], ends), s.random.IntN(6); {
	case len(stairs) <= changes && kind < 4:
		// The latest steps matter most.
		from := max(1, d.steps-scaled())
		for k = 0; k+1 < len(stairs) && stairs[k+1].from <= from; {
			k++
		}
		stairs = slices.Insert(stairs, k+1, stair{from, stairs[k].inputs})
		if s.random.IntN(2) == 0 {
			k++
		}
		if domain := s.inputs[i]; finite(domain.hi - domain.lo) {
			x = domain.lo
			if stairs[k].inputs[i] < (domain.lo+domain.hi)/2 {
				x = domain.hi
			}
		}
		set(k, x)
	case k > 0 && kind < 4:
		shift, last := (1+scaled()/3)*(2*s.random.IntN(2)-1), k
		if kind == 0 {
			last = len(stairs) - 1
		}
		for ; k <= last; k++ {
			stairs[k].from = max(1, stairs[k].from+shift)
		}
	case kind == 4:
		for k := range stairs {
			set(k, x)
		}
	default:
		set(k, x)
	}
	slices.SortStableFunc(stairs, func(a, b stair) int { return a.from - b.from })
	stairs = slices.CompactFunc(stairs, func(a, b stair) bool { return a.from == b.from })
	return slices.CompactFunc(stairs, func(a, b stair) bool { return slices.Equal(a.inputs, b.inputs) })
}
