package num

import (
	"slices"
	"sort"
)

// Spans is a set of numbers: spans in order, none empty, with gaps between them.
// Values are immutable, so results may share memory with operands.
type Spans []Span

// Union returns the set that some spans cover. It reuses their memory.
func Union(spans []Span) Spans {
	for i := 1; i < len(spans); i++ {
		if cmpLo(&spans[i-1], &spans[i]) > 0 {
			slices.SortFunc(spans, func(s, t Span) int { return cmpLo(&s, &t) })
			break
		}
	}
	set := Spans(spans[:0])
	for i := range spans {
		if s := &spans[i]; s.Lo.f < s.Hi.f || !s.Empty() {
			set = set.extend(s)
		}
	}
	return set
}

// extend appends a span that does not start before the last one.
func (set Spans) extend(s *Span) Spans {
	if len(set) > 0 {
		last := &set[len(set)-1]
		if c := last.Hi.Cmp(s.Lo); c > 0 || c == 0 && (!last.HiOpen || !s.LoOpen) {
			if cmpHi(last, s) < 0 {
				last.Hi, last.HiOpen = s.Hi, s.HiOpen
			}
			return set
		}
	}
	return append(set, *s)
}

// Join returns the union.
func (set Spans) Join(other Spans) Spans {
	switch {
	case set.Covers(other):
		return set
	case other.Covers(set):
		return other
	}
	result := make(Spans, 0, len(set)+len(other))
	for len(set)+len(other) > 0 {
		if len(set) == 0 || len(other) > 0 && cmpLo(&other[0], &set[0]) < 0 {
			set, other = other, set
		}
		result = result.extend(&set[0])
		set = set[1:]
	}
	return result
}

// Meet returns the intersection.
func (set Spans) Meet(other Spans) Spans {
	switch {
	case other.Covers(set):
		return set
	case set.Covers(other):
		return other
	}
	if len(set) > len(other) {
		set, other = other, set
	}
	var result Spans
	for _, s := range set {
		first := sort.Search(len(other), func(i int) bool { return !other[i].Hi.Less(s.Lo) })
		for _, t := range other[first:] {
			if s.Hi.Less(t.Lo) {
				break
			}
			if both := s.Meet(t); !both.Empty() {
				result = append(result, both)
			}
		}
	}
	return result
}

// Covers reports whether other is a subset.
func (set Spans) Covers(other Spans) bool {
	if len(set) == 1 && len(other) > 0 {
		return cmpLo(&set[0], &other[0]) <= 0 && cmpHi(&set[0], &other[len(other)-1]) >= 0
	}
	for i := range other {
		s := &other[i]
		set = set[sort.Search(len(set), func(j int) bool { return cmpHi(&set[j], s) >= 0 }):]
		if len(set) == 0 || cmpLo(&set[0], s) > 0 {
			return false
		}
	}
	return true
}

// Hull returns the least span that covers a set that is not empty.
func (set Spans) Hull() Span { return set[0].Hull(set[len(set)-1]) }

// Fill closes the gaps that are narrower than a width.
func (set Spans) Fill(width float64) Spans {
	wide := 1
	for i := 1; i < len(set); i++ {
		if set[i].Lo.f-set[i-1].Hi.f >= width {
			wide++
		}
	}
	return set.Coarsen(wide)
}

// Coarsen fills the narrowest gaps until at most n spans are left.
func (set Spans) Coarsen(n int) Spans {
	if len(set) <= n {
		return set
	}
	gaps := make([]float64, len(set)-1)
	for i := range gaps {
		gaps[i] = Span{Lo: set[i].Hi, Hi: set[i+1].Lo}.Width()
	}
	sorted := slices.Clone(gaps)
	slices.Sort(sorted)
	surplus := len(set) - n
	widest := sorted[surplus-1]
	ties := surplus - slices.Index(sorted, widest)
	result := append(make(Spans, 0, n), set[0])
	for i, gap := range gaps {
		if gap == widest {
			ties--
		}
		if gap < widest || gap == widest && ties >= 0 {
			result[len(result)-1] = result[len(result)-1].Hull(set[i+1])
		} else {
			result = append(result, set[i+1])
		}
	}
	return result
}
