package replay

import (
	"fmt"
	"math"
	"strconv"

	"sdsynth/internal/hybrid"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// This file has the words and the numerals in which answers speak of runs.

const (
	displayShare = 1e-7  // the relative width up to which an enclosure is written as one number
	displayZero  = 1e-14 // and the size below which any is
	middleDigits = 12    // that Middle keeps, if the enclosure allows
)

// Length writes a range of lengths of a problem's runs: in steps, or for an automaton in jumps.
func Length(p *model.Problem, least, most int) string {
	switch endless := p.Unbounded && most == p.MaxSteps; {
	case p.Origin != nil && endless:
		return fmt.Sprintf("%d or more jumps", max(least-1, 0))
	case p.Origin != nil:
		return hybrid.Jumps(least, most)
	case endless:
		return fmt.Sprintf("%d or more steps", least)
	}
	return Steps(least, most)
}

// During names a step of a problem's run.
func During(p *model.Problem, step int) string {
	if p.Origin != nil {
		return "after " + hybrid.Jumps(step, step)
	}
	return fmt.Sprint("at step ", step)
}

// Steps writes a range of numbers of steps.
func Steps(least, most int) string {
	switch {
	case least != most:
		return fmt.Sprintf("%d to %d steps", least, most)
	case least == 1:
		return "1 step"
	}
	return fmt.Sprintf("%d steps", least)
}

// ModeName returns a mode's name, or for an automaton its number.
func ModeName(p *model.Problem, mode int) string {
	if p.Origin != nil {
		return strconv.Itoa(p.Origin.Modes[mode])
	}
	return p.Modes[mode].Name
}

// Display writes an enclosure as one number, if it is narrow enough for that.
func Display(x interval.Float) string {
	if x.Hi-x.Lo <= displayShare*x.Mag() && !math.IsInf(x.Mag(), 0) || x.Mag() < displayZero {
		return fmt.Sprintf("%.7g", Middle(x))
	}
	return fmt.Sprintf("[%.7g, %.7g]", x.Lo, x.Hi)
}

// Middle returns a short number from an enclosure.
func Middle(x interval.Float) float64 {
	switch {
	case x.Lo <= 0 && x.Hi >= 0:
		return 0
	case x.Lo == x.Hi:
		return x.Lo
	}
	mid := x.Lo/2 + x.Hi/2
	if short, _ := strconv.ParseFloat(strconv.FormatFloat(mid, 'g', middleDigits, 64), 64); x.Lo <= short && short <= x.Hi {
		return short
	}
	return mid
}
