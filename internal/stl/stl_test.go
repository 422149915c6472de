package stl_test

import (
	"testing"

	"sdsynth/internal/num"
	"sdsynth/internal/stl"
)

func tenths(n int64) num.Num { return num.Frac(n, 10) }

// window puts an operator round a formula. Its ends are in tenths.
func window(op stl.Op, from, to int64, body *stl.Formula) *stl.Formula {
	return &stl.Formula{Op: op, From: tenths(from), To: tenths(to), Args: []*stl.Formula{body}}
}

var literal = &stl.Formula{Op: stl.Literal}

// With periods from 1 to 2, the sample that is k away is from k to 2k away in time.
// So it may be within [2.5, 7] for k from 2 to 7, and must be only for k = 3.
func TestWindowUnderAVaryingPeriod(t *testing.T) {
	may, must := [2]int{2, 7}, [2]int{3, 3}
	for _, c := range []struct {
		op       stl.Op
		generous bool
		want     [2]int
	}{
		{stl.Eventually, true, may}, {stl.Eventually, false, must},
		{stl.Always, true, must}, {stl.Always, false, may},
		{stl.Once, true, may}, {stl.Once, false, must},
		{stl.Historically, true, must}, {stl.Historically, false, may},
	} {
		clock := stl.Clock{Shortest: num.Int(1), Longest: num.Int(2), Generous: c.generous}
		if first, last := clock.Window(window(c.op, 25, 70, literal)); [2]int{first, last} != c.want {
			t.Errorf("%+v: got %d to %d", c, first, last)
		}
	}
}

func TestWindowsFollowTheTimesOfARun(t *testing.T) {
	clock := stl.Clock{Shortest: num.Int(1), Longest: num.Int(2)}
	for _, time := range []int64{0, 10, 30, 45, 65} {
		clock.Times = append(clock.Times, tenths(time))
	}
	atEnd := func(f *stl.Formula) *stl.Formula { return window(stl.Eventually, 65, 65, f) }
	for _, c := range []struct {
		name    string
		formula *stl.Formula
		samples string // 1 where the literal holds
		want    bool
	}{
		{"near end", window(stl.Eventually, 30, 45, literal), "00100", true},
		{"far end", window(stl.Eventually, 30, 45, literal), "00010", true},
		{"outside", window(stl.Eventually, 30, 45, literal), "11001", false},
		{"between samples", window(stl.Eventually, 31, 44, literal), "11111", false},
		{"all", window(stl.Always, 10, 44, literal), "01100", true},
		{"all but the last", window(stl.Always, 10, 45, literal), "01100", false},
		{"no further sample can fall within", window(stl.Always, 0, 74, literal), "11111", true},
		{"a further sample may", window(stl.Always, 0, 75, literal), "11111", false},
		{"back to the far end", atEnd(window(stl.Once, 20, 35, literal)), "00100", true},
		{"back, outside", atEnd(window(stl.Once, 20, 35, literal)), "11001", false},
		{"back past the start", atEnd(window(stl.Historically, 55, 200, literal)), "11000", true},
		{"back to the start", atEnd(window(stl.Historically, 55, 200, literal)), "01000", false},
	} {
		trace := make(stl.Trace, 1)
		for _, digit := range c.samples {
			trace.Add(func(int) float64 { return stl.Truth(digit == '1') })
		}
		if got := clock.Value(c.formula, trace, trace.Steps()) > 0; got != c.want {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}

// A step to time 2 is followed by one to time 4, but a run of one step might yet have a sample at 3.
func TestSoonestKnowsNoLaterTimes(t *testing.T) {
	clock := stl.Clock{Shortest: num.Int(1), Longest: num.Int(2), Times: []num.Num{{}, num.Int(2), num.Int(4)}}
	trace := stl.Trace{{stl.Truth(true), stl.Truth(true), stl.Truth(false)}}
	if got := clock.Soonest(window(stl.Always, 0, 30, literal), trace, 0); got != 2 {
		t.Errorf("got %d steps, want 2", got)
	}
}
