package planted

import (
	"math"
	"slices"
)

// How many scripts are tried in the search for a run.
const (
	extremeTries  = 15 // the first third at random, and the others as crosses with the best
	interiorTries = 2  // any run will do
)

// aim is what the planted run should be extreme in.
type aim struct {
	state     string
	direction float64 // 1 for high, -1 for low
	tries     int
	interior  bool // values are drawn from within their ranges, not from the ends
}

// findRun picks the best of some scripts, and cuts it at the allowed step where
// it is most extreme. It reports whether any of them was a run.
func (d *draft) findRun() bool {
	if d.spoilt {
		return false
	}
	d.system = read(d.text())
	d.system.anytime = d.anytime // the text has no goal yet
	slot := d.system.slots[d.aim.state]
	best, length := math.Inf(-1), -1
	for try := range d.aim.tries {
		candidate := d.drawScript()
		if length >= 0 && try >= d.aim.tries/3 {
			candidate = d.cross(d.script, candidate)
		}
		m := d.system.simulate(candidate, rough)
		if m.fault != nil {
			continue
		}
		for k := d.least; k <= d.most; k++ {
			if score := d.aim.direction * m.rows[k][slot].x; score > best {
				best, length, d.script = score, k, candidate
			}
		}
	}
	if length < 0 {
		return false
	}
	d.script.steps = d.script.steps[:length]
	d.trace = d.system.simulate(d.script, traced)
	return d.trace.fault == nil
}

func (d *draft) drawScript() script {
	s := script{start: slices.Clone(d.system.initial)}
	s.start[modeSlot] = decimal(float64(d.IntN(len(d.modes))))
	for _, q := range slices.Concat(d.states, d.vars) {
		s.start[d.system.slots[q.name]] = d.draw(q)
	}
	for _, flag := range d.flags {
		s.start[d.system.slots[flag]] = truth(d.chance(0.5))
	}
	// A plant is pushed furthest by inputs that stay at one end for long.
	change := pick(d.random, 0, 2/float64(d.most+1), 1)
	var step choice
	for k := range d.most {
		if k == 0 || d.chance(change) {
			step = d.drawChoice()
		}
		s.steps = append(s.steps, step)
	}
	if d.anytime && d.most > 0 {
		cut := decimal(d.period.hi * pick(d.random, 0, 1, d.between(0, 1), d.between(0, 1), d.between(0, 1)))
		s.steps[d.most-1].period = &cut
	}
	return s
}

func (d *draft) drawChoice() choice {
	var c choice
	for _, q := range d.inputs {
		c.inputs = append(c.inputs, d.draw(q))
	}
	if d.period.name == "" {
		period := d.draw(d.period)
		c.period = &period
	}
	return c
}

func (d *draft) draw(q quantity) value {
	const inset = 1e-6 // from an open end
	lo, hi := q.lo, q.hi
	if q.loOpen {
		lo += inset
	}
	if q.hiOpen {
		hi -= inset
	}
	if d.aim.interior {
		return decimal(lo + (hi-lo)*d.between(0, 1))
	}
	return decimal(pick(d.random, lo, hi))
}

// cross returns a script that has one start value, or one stretch of steps, from another.
func (d *draft) cross(base, other script) script {
	s := script{slices.Clone(base.start), slices.Clone(base.steps)}
	if d.most == 0 || d.chance(0.4) {
		slot := pick(d.random, d.system.states...)
		s.start[slot] = other.start[slot]
		return s
	}
	from := d.IntN(d.most)
	to := pick(d.random, d.most, d.whole(from+1, d.most))
	copy(s.steps[from:to], other.steps[from:to])
	return s
}
