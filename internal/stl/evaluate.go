package stl

import (
	"math"
	"slices"
	"sort"
)

// Trace has the value of each literal at each sample of a run. One that is not negative counts as true. If the
// values are margins, so are the results: a formula's is then its robustness.
type Trace [][]float64

// Truth returns the value that stands for true or false.
func Truth(holds bool) float64 {
	if holds {
		return math.Inf(1)
	}
	return math.Inf(-1)
}

// Add appends a sample.
func (t Trace) Add(value func(literal int) float64) {
	for i := range t {
		t[i] = append(t[i], value(i))
	}
}

// Steps returns the length of the run.
func (t Trace) Steps() int { return len(t[0]) - 1 }

// evaluation has the values of a formula's parts on the first steps of a run. Its signals
// go on past that end until nothing changes any more, so their last value stands for all later ones.
type evaluation struct {
	Clock
	trace       Trace
	steps, size int
	signals     map[*Formula][]float64
}

func (c Clock) evaluate(f *Formula, trace Trace, steps int) *evaluation {
	if c.Times != nil {
		c.Times = c.Times[:steps+1]
	}
	return &evaluation{c, trace, steps, steps + 1 + c.Lookback(f), map[*Formula][]float64{}}
}

// Value returns that of f at sample 0, on the first steps of a run.
func (c Clock) Value(f *Formula, trace Trace, steps int) float64 {
	return c.evaluate(f, trace, steps).signal(f)[0]
}

// Soonest returns the fewest steps of a run on which f has some value, or more than the run has.
func (c Clock) Soonest(f *Formula, trace Trace, value float64) int {
	return sort.Search(trace.Steps()+1, func(steps int) bool { return c.Value(f, trace, steps) >= value })
}

func (e *evaluation) signal(f *Formula) []float64 {
	values := make([]float64, e.size)
	switch f.Op {
	case Literal:
		for k := copy(values, e.trace[f.Index][:e.steps+1]); k < e.size; k++ {
			values[k] = Truth(false)
		}
	case And, Or:
		copy(values, e.signal(f.Args[0]))
		for _, arg := range f.Args[1:] {
			for k, x := range e.signal(arg) {
				if isLess := x < values[k]; isLess == (f.Op == And) {
					values[k] = x
				}
			}
		}
	default:
		e.temporal(f, values)
	}
	e.signals[f] = values
	return values
}

// temporal makes every operator an Eventually, by a change of sign and of the direction of time.
func (e *evaluation) temporal(f *Formula, values []float64) {
	turn := func(signal []float64) []float64 {
		if f.Op.IsPast() {
			slices.Reverse(signal)
		}
		for k := 0; k < len(signal) && f.Op.IsUniversal(); k++ {
			signal[k] = -signal[k]
		}
		return signal
	}
	body, end := turn(slices.Clone(e.signal(f.Args[0]))), e.size-1
	best := sliding{values: body}
	var broken sliding // the guard's negative
	var reached []float64
	if f.Guard() != nil {
		broken.values = turn(slices.Clone(e.signal(f.Guard())))
		reached = until(broken.values, body)
		for k, x := range broken.values {
			broken.values[k] = -x
		}
	}
	nearest, farthest := e.Window(f)
	for k := range values {
		sample := k
		if f.Op.IsPast() {
			sample = end - k
		}
		first, last := e.windowAt(f, sample, nearest, farthest)
		if first > last || f.Op.IsPast() && first > sample {
			values[k] = Truth(false)
			continue
		}
		from := min(k+first, end)
		values[k] = best.greatest(from, min(k+last, end))
		// A bounded until is the body somewhere in the window, the guard up to the window, and an unbounded until from there.
		if reached != nil {
			values[k] = min(values[k], reached[from], -broken.greatest(k, min(k+first-1, end)))
		}
	}
	turn(values)
}

// until has no window.
func until(guard, body []float64) []float64 {
	values := slices.Clone(body)
	for k := len(values) - 2; k >= 0; k-- {
		values[k] = max(body[k], min(guard[k], values[k+1]))
	}
	return values
}

// sliding finds the greatest value in each of some windows, whose ends never move back, in linear time.
type sliding struct {
	values []float64
	queue  []int // of places, whose values descend
	next   int
}

func (s *sliding) greatest(first, last int) float64 {
	for ; s.next <= last; s.next++ {
		for len(s.queue) > 0 && s.values[s.queue[len(s.queue)-1]] <= s.values[s.next] {
			s.queue = s.queue[:len(s.queue)-1]
		}
		s.queue = append(s.queue, s.next)
	}
	for len(s.queue) > 0 && s.queue[0] < first {
		s.queue = s.queue[1:]
	}
	if len(s.queue) == 0 {
		return Truth(false)
	}
	return s.values[s.queue[0]]
}
