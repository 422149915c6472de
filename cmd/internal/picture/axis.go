package picture

import (
	"cmp"
	"math"
	"strconv"

	"gonum.org/v1/plot"

	"sdsynth/ode"
)

const (
	usualIntervals  = 5    // between the ticks of an axis, roughly
	sparseIntervals = 3.2  // the same on a short axis
	maxTicks        = 12   // ends the list where floats are too coarse to step along the axis
	tickDigits      = 10   // in a label, which hides rounding
	tickSlack       = 1e-9 // the share of an interval by which rounding may put the last tick beyond the axis

	minPeriod, maxPeriod = 1e-280, 1e280 // beyond these, times could leave the range of floats

	maxValue      = 1e300  // a greater one counts as infinite, so that widths do not overflow
	flatWidth     = 2e-8   // a range that is narrower, for its size, may be due to rounding alone
	nearZero      = 1e-100 // a smaller constant is drawn as if it were 0
	roomShare     = 0.06   // the room at each end of a range, as a share of its width
	flatRoomShare = 0.1    // the room around a constant, as a share of its size
)

// roundUnits tells which factor stands for the leading digits of a length.
var roundUnits = []struct{ factor, below float64 }{{1, 1.2}, {2, 3.2}, {5, 7.2}}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten, on an axis whose zero stands for origin.
type roundTicks struct {
	origin float64
	sparse bool // for a short axis, on which labels would touch
}

func (r roundTicks) Ticks(lo, hi float64) (ticks []plot.Tick) {
	lo, hi = lo+r.origin, hi+r.origin
	intervals := float64(usualIntervals)
	if r.sparse {
		intervals = sparseIntervals
	}
	unit := roundUnit((hi - lo) / intervals)
	for k := math.Ceil(lo / unit); k*unit <= hi+unit*tickSlack && len(ticks) < maxTicks; k++ {
		label := strconv.FormatFloat(k*unit+0, 'g', tickDigits, 64) // adding 0 turns -0 into 0
		ticks = append(ticks, plot.Tick{Value: k*unit - r.origin, Label: label})
	}
	return ticks
}

// roundUnit returns 1, 2 or 5 times a power of ten, near a length.
func roundUnit(length float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(length))))
	for _, unit := range roundUnits {
		if length/power < unit.below {
			return unit.factor * power
		}
	}
	return 10 * power
}

// countsSteps reports that the axis shows steps: times are too long or too short
// for floats, or an automaton's flows have no usual length.
func (s *Scene) countsSteps() bool {
	longest := s.Problem.Period.Hi.Estimate(nil)
	return !(minPeriod < longest && longest < maxPeriod) || s.Problem.Origin != nil && s.Run == nil
}

// period returns the nominal length of a step.
func (s *Scene) period() float64 {
	if s.countsSteps() {
		return 1
	}
	if s.waypoints != nil {
		return cmp.Or(s.waypoints[len(s.waypoints)-1].time/float64(s.steps), 1)
	}
	x := (&ode.Env{}).Range(s.Problem.Period).Float()
	return x.Lo/2 + x.Hi/2
}

// times returns when each step of the run ends.
func (s *Scene) times() []float64 {
	times, longest := []float64{0}, s.Problem.Period.Hi.Estimate(nil)
	countsSteps := s.countsSteps()
	for k, step := range s.Run.Steps[:s.steps] {
		length := longest
		if countsSteps {
			length = 1
		} else if step.Period != nil {
			length = step.Period.Near()
		}
		times = append(times, times[k]+length)
	}
	return times
}

// timeOf places a step on the axis. Where periods vary, the band follows the run's times, so that the run stays within it.
func (s *Scene) timeOf(step int, times []float64) float64 {
	if times != nil {
		return times[step]
	}
	return float64(step) * s.period()
}

// extent is a range of finite numbers, empty at first.
type extent struct {
	lo, hi float64
	seen   bool
}

func (e *extent) add(values ...float64) {
	for _, x := range values {
		if !(math.Abs(x) < maxValue) {
			continue
		}
		if !e.seen {
			e.lo, e.hi, e.seen = x, x, true
		}
		e.lo, e.hi = min(e.lo, x), max(e.hi, x)
	}
}

// isFlat reports a range that is no wider than rounding would make it.
func (e extent) isFlat() bool { return e.hi-e.lo <= flatWidth*max(e.hi, -e.lo) }

// padded returns the range with some room, which is never empty.
func (e extent) padded() (lo, hi float64) {
	room := roomShare * (e.hi - e.lo)
	if e.isFlat() {
		size := max(e.hi, -e.lo)
		room = flatRoomShare * size
		if size < nearZero {
			room = 1
		}
	}
	return e.lo - room, e.hi + room
}
