package stl

// Finding says that a part of a violation holds at the samples from First to Last.
type Finding struct {
	*Formula
	First, Last int
}

// Explain returns findings that together make f hold at sample 0 of a run, on which it does.
func (c Clock) Explain(f *Formula, trace Trace) []Finding {
	e := c.evaluate(f, trace, trace.Steps())
	e.signal(f)
	return e.explain(nil, f, 0, 0)
}

func (e *evaluation) holds(f *Formula, first, last int) bool {
	for _, x := range e.signals[f][min(first, e.size-1):min(last+1, e.size)] {
		if x < 0 {
			return false
		}
	}
	return true
}

// explain appends why f holds on a stretch of samples.
func (e *evaluation) explain(list []Finding, f *Formula, first, last int) []Finding {
	for _, arg := range f.Args {
		switch {
		case f.Op == And:
			list = e.explain(list, arg, first, last)
		case f.Op == Or && e.holds(arg, first, last):
			return e.explain(list, arg, first, last)
		}
	}
	switch {
	case f.Op == And:
		return list
	case f.Op.IsTemporal() && first == last:
		if found := e.explainWindow(f, first); found != nil {
			return append(list, found...)
		}
	}
	return append(list, Finding{f, first, last})
}

// explainWindow walks through a window up to the sample that settles its operator. It returns nil if the window is empty.
func (e *evaluation) explainWindow(f *Formula, sample int) (list []Finding) {
	first, last := e.Window(f)
	first, last = e.windowAt(f, sample, first, last)
	at, room := func(distance int) int { return sample + distance }, max(first, e.size-1-sample)
	if f.Op.IsPast() {
		at, room = func(distance int) int { return sample - distance }, sample
	}
	last = min(last, room)
	stretch := func(part *Formula, near, far int) {
		if near <= far {
			list = e.explain(list, part, min(at(near), at(far)), max(at(near), at(far)))
		}
	}
	body, guard := f.Args[0], f.Guard()
	for distance := 0; distance <= last && first <= last; distance++ {
		switch k := at(distance); {
		case !f.Op.IsUniversal() && distance >= first && e.holds(body, k, k):
			if guard != nil {
				stretch(guard, 0, distance-1)
			}
			stretch(body, distance, distance)
			return list
		case f.Op.IsUniversal() && guard != nil && distance < last && e.holds(guard, k, k):
			stretch(body, first, distance)
			stretch(guard, distance, distance)
			return list
		}
	}
	stretch(body, first, last)
	return list
}
