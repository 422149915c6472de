package drh

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// timing is how an automaton's clock rules its flows.
type timing struct {
	clock  int
	window num.Span // the clock's values at which every jump happens
	start  num.Span // its values at the start

	// A plain goal is tested only at the end of a whole period.
	plain bool
	// With skip, the first flow takes no time, and so is no step.
	skip bool
	// Paced flows differ in length, because the first starts in mid-period or the
	// last may outlast one. Each is then a step whose rates are scaled to fit.
	paced bool
	// Free flows have no clock, and may end at any time in the window.
	free bool
}

// reach returns the values that the clock may have in a mode.
func (a *Automaton) reach(clock int, m Mode) num.Span {
	s, _ := bounds(model.And(m.Invariant, a.inRange(clock, a.Now(clock))), a.Now(clock))
	return s
}

// findTiming finds the clock that triggers every jump, if there is one.
func (a *Automaton) findTiming() (timing, bool) {
	for i := range a.Vars {
		if slices.ContainsFunc(a.Modes, func(m Mode) bool { return m.Flow[i].String() != "1" }) {
			continue
		}
		if t, found := a.timingBy(i); found {
			return t, true
		}
	}
	return timing{}, false
}

func (a *Automaton) jumps() (all []Jump) {
	for _, m := range a.Modes {
		all = append(all, m.Jumps...)
	}
	return all
}

// timingBy fails unless every jump waits for a clock to reach the same window, and resets it.
func (a *Automaton) timingBy(clock int) (timing, bool) {
	t, now := timing{clock: clock, window: num.Closed(a.Time.Hi, a.Time.Hi)}, a.Now(clock)
	start, others := bounds(model.And(a.Init.Formula, a.inRange(clock, now)), now)
	t.start = start
	// From 0, the clock is the flow's duration.
	duration := num.Ray(a.Time.Hi, num.Down, false)
	if !sameSpan(t.start, num.Span{}) {
		duration = num.Line()
	}
	found := false
	for _, m := range a.Modes {
		for _, j := range m.Jumps {
			guard, _ := bounds(j.Guard, now)
			window := guard.Meet(a.reach(clock, m)).Meet(duration)
			after, _ := bounds(j.Reset, a.Next(clock))
			if guard.Lo.Sign() <= 0 || window.Empty() || !sameSpan(after, num.Span{}) || found && !sameSpan(window, t.window) {
				return t, false
			}
			t.window, found = window, true
		}
	}
	t.classify(a, others.Mentions(now))
	return t, !t.paced || t.window.IsPoint()
}

// classify sets plain, skip and paced. The start is tied if init relates the clock to something else.
func (t *timing) classify(a *Automaton, startIsTied bool) {
	now, duration := a.Now(t.clock), num.Ray(a.Time.Hi, num.Down, false)
	period := num.Ray(t.window.Hi, num.Down, t.window.HiOpen)
	t.skip = t.start.IsPoint() && t.start.Lo.Equal(t.window.Hi) && t.window.Has(t.start.Lo)
	if t.skip {
		duration = num.Line()
	}
	confined := !slices.ContainsFunc(a.Modes, func(m Mode) bool { return !period.Covers(a.reach(t.clock, m).Meet(duration)) })
	t.plain = !slices.ContainsFunc(a.Goals, func(g Place) bool {
		s, _ := bounds(g.Formula, now)
		return !sameSpan(s.Meet(a.reach(t.clock, a.Modes[g.Mode])).Meet(duration), t.window)
	})
	startsMidPeriod := startIsTied || !t.skip && !sameSpan(t.start, num.Span{})
	mayOutlastPeriod := !confined && !t.plain
	timeRestricts := a.Time.Lo.Sign() > 0 || a.Time.Hi.Less(t.window.Hi)
	t.paced = startsMidPeriod || mayOutlastPeriod || timeRestricts
	if t.paced {
		t.plain, t.skip = false, false
	}
}
