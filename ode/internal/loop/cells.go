package loop

import (
	"errors"
	"math"
	"slices"
)

const (
	batch              = 16   // cells that are followed side by side; fixed, so that answers do not depend on the number of cores
	regroupDepth       = 3    // bisections that are undone when the tactic changes
	trialDepth         = 4    // bisections before a dearer tactic gets a trial
	proofsPerSide      = 3    // the work on proofs for each unit of it on probes and trials
	firstGain          = 0.2  // what halving a coordinate is taken to gain, before it has been tried
	clearingGain       = 0.5  // the gain of a half that is cleared, and the most for any
	leastGain          = 0.03 // is added to each, so that no coordinate is left out for good
	gainMemory         = 0.7  // the weight of the earlier gains in their running mean
	parameterSuspicion = 0.7  // is added to the influence of a parameter,
	otherSuspicion     = 0.05 // and this to that of any other start
)

// cell is a part of the start, which is followed on its own.
type cell struct {
	box    []span
	parent *cell
	halves []*cell // nil until it is rejected
	depth  int
	// halved is the coordinate in which it is half of its parent, and reached the step at which it was rejected.
	halved, reached int
	// safe counts the steps, from step 0 on, at which its runs have been shown to miss the goal.
	safe int
	// cleared says that its runs have been shown to miss the goal.
	cleared bool
	// hopeless has a bit for each tactic that has failed on its middle.
	hopeless uint
	// influence has, for each coordinate, the share that its start has in the widths that nonlinear operations see.
	influence []float64
}

// division is the cells of a start, and the order in which they are tried.
type division struct {
	root    *cell
	waiting []*cell    // to be proved; the last comes first
	side    *attempt   // a probe or a trial that is to join the next batch, or nil
	open    []*attempt // the present batch
	level   int
	proofs  int       // of cells, so far
	gains   []float64 // by coordinate
	// The work on proofs at this level, and on the probes and trials beside them.
	proofWork, sideWork int
	probed              bool // the last of those was a probe
	changed             bool // the tactic has, since the last batch of proofs
	stuck               error
}

var errTooCoarse = errors.New("the sets of a single start meet the goal")

// Begin opens some of the waiting cells, and reports whether there are any. If not, Stuck tells whether all have been cleared.
func (l *Plant) Begin() bool {
	if l.stuck != nil {
		return false
	}
	l.waiting = slices.DeleteFunc(l.waiting, (*cell).isCovered)
	if len(l.waiting) == 0 {
		return false
	}
	if l.side != nil {
		l.open, l.side = []*attempt{l.side}, nil
		l.arrange()
		return true
	}
	if l.changed {
		l.regroup()
	}
	first := max(0, len(l.waiting)-batch)
	for _, c := range l.waiting[first:] {
		l.open = append(l.open, &attempt{cell: c, level: l.level})
	}
	l.waiting = l.waiting[:first]
	l.arrange()
	return true
}

func (c *cell) isCovered() bool { return c != nil && (c.cleared || c.parent.isCovered()) }

// Cleared returns how many cells have been shown to miss the goal, and their share of the start.
func (l *Plant) Cleared() (cells int, share float64) { return l.proofs, l.root.clearedShare() }

func (c *cell) clearedShare() float64 {
	switch {
	case c == nil || c.cleared:
		return 1
	case c.halves == nil:
		return 0
	}
	return c.halves[0].clearedShare()/2 + c.halves[1].clearedShare()/2
}

// Safe counts the steps, from step 0 on, at which all runs have been shown to miss the goal.
// It says nothing if traces or a pool stand in for the goal.
func (l *Plant) Safe() int {
	l.noteSafe()
	return l.root.safeSteps()
}

// noteSafe rests on this: an attempt begins a step only if it has passed the tests of all earlier ones.
func (l *Plant) noteSafe() {
	for _, a := range l.open {
		if a.purpose != probe {
			a.safe = max(a.safe, a.steps)
		}
	}
}

func (c *cell) safeSteps() int {
	switch {
	case c == nil || c.cleared:
		return math.MaxInt
	case c.halves == nil:
		return c.safe
	}
	return max(c.safe, min(c.halves[0].safeSteps(), c.halves[1].safeSteps()))
}

// Stuck returns what keeps some cell from ever being cleared, or nil.
func (l *Plant) Stuck() error { return l.stuck }

// End closes the open cells, which have been followed to the horizon or rejected, and decides what to try next.
func (l *Plant) End() {
	l.noteSafe()
	var worst *attempt // the proof that was rejected soonest
	for _, a := range l.open {
		a.rejected = a.rejected && !a.forever
		if a.purpose == proof && !l.demoted {
			l.learn(a)
		}
		switch {
		case l.demoted && a.purpose == proof:
			l.waiting = append(l.waiting, a.cell)
		case l.demoted:
		case a.purpose != proof:
			l.endSide(a)
		case a.rejected:
			l.endRejected(a)
			if worst == nil || a.steps < worst.steps {
				worst = a
			}
		default:
			l.clear(a)
		}
	}
	if worst != nil && l.widest(worst.cell) >= 0 {
		l.planSide(worst)
	}
	l.open, l.demoted = nil, false
}

// learn notes how much further a cell has got than its parent, as the gain from halving that coordinate.
func (l *Plant) learn(a *attempt) {
	a.reached = a.steps
	if a.parent == nil {
		return
	}
	gain := clearingGain
	if a.rejected {
		gain = max(0, min(float64(a.steps+1)/float64(a.parent.reached+1)-1, clearingGain))
	}
	l.gains[a.halved] = gainMemory*l.gains[a.halved] + (1-gainMemory)*gain
}

func (l *Plant) clear(a *attempt) {
	a.cleared, l.proofs = true, l.proofs+1
	for c := a.parent; c != nil && c.halves[0].cleared && c.halves[1].cleared; c = c.parent {
		c.cleared = true
	}
	l.proofWork += int(a.work.Load())
	for at, box := range a.outlines {
		l.outlines = cover(l.outlines, at, box)
	}
	if a.tail != nil {
		l.tails = cover(l.tails, l.outlineOf(a.steps+1), a.tail)
	}
	l.lastStep = max(l.lastStep, a.steps)
}

func (l *Plant) endRejected(a *attempt) {
	l.proofWork += int(a.work.Load())
	slot := l.widest(a.cell)
	if slot < 0 {
		l.waiting = append(l.waiting, a.cell)
		l.changeTactic(a)
		return
	}
	if a.halves == nil {
		mid := ballOf(a.box[slot]).mid
		for _, half := range []span{{Lo: a.box[slot].Lo, Hi: mid}, {Lo: mid, Hi: a.box[slot].Hi}} {
			part := &cell{box: slices.Clone(a.box), parent: a.cell, depth: a.depth + 1, halved: slot}
			part.box[slot], a.halves = half, append(a.halves, part)
		}
	}
	l.waiting = append(l.waiting, a.halves...)
}

// changeTactic follows an attempt that has failed on a single start.
func (l *Plant) changeTactic(a *attempt) {
	a.hopeless |= 1 << a.level
	l.adopt(l.nextLevel(a, 0))
}

func (l *Plant) adopt(level int) {
	if level < 0 {
		l.stuck = errTooCoarse
	} else if level != l.level {
		l.level, l.proofWork, l.sideWork, l.changed = level, 0, 0, true
	}
}

// regroup puts waiting cells together again, as another tactic may clear larger ones.
func (l *Plant) regroup() {
	var larger []*cell
	for _, c := range l.waiting {
		for range min(regroupDepth, c.depth) {
			c = c.parent
		}
		if !slices.ContainsFunc(larger, c.within) {
			larger = append(slices.DeleteFunc(larger, func(d *cell) bool { return d.within(c) }), c)
		}
	}
	l.waiting, l.changed = larger, false
}

func (c *cell) within(other *cell) bool { return c == other || c != nil && c.parent.within(other) }

// planSide asks, after a rejection, whether another tactic is needed or would be cheaper. Such questions take about a quarter of the work.
func (l *Plant) planSide(a *attempt) {
	if proofsPerSide*l.sideWork > l.proofWork {
		return
	}
	l.side = &attempt{cell: a.cell, purpose: probe, level: l.level}
	if level := l.nextLevel(a, a.level+1); l.probed && a.depth >= trialDepth && level >= 0 {
		l.side = &attempt{cell: a.parent.parent, purpose: trial, level: level}
	}
	l.probed = l.side.purpose == probe
}

func (l *Plant) endSide(a *attempt) {
	l.sideWork += int(a.work.Load())
	switch {
	case a.purpose == trial && !a.rejected:
		l.clear(a)
		l.adopt(a.level)
	case a.purpose == probe && a.rejected && !a.survived:
		l.changeTactic(a)
		l.side = &attempt{cell: a.cell, purpose: probe, level: l.level}
	}
}

// widest returns the coordinate whose start does most to make a cell's sets inexact, or -1 if the start is a point.
func (l *Plant) widest(c *cell) int {
	// A parameter is always suspect, as it scales other errors. Any other start is at last, so that cells shrink to points.
	best, bestScore := -1, 0.0
	for _, slot := range l.analog {
		side := c.box[slot]
		if width(side) <= roundingShare*side.Mag()+tiny {
			continue
		}
		suspicion := otherSuspicion
		if l.Constant[slot] {
			suspicion = parameterSuspicion
		}
		score := (c.influence[slot] + suspicion) * math.Sqrt(width(side)/width(l.root.box[slot])) * (leastGain + l.gains[slot])
		if score > bestScore {
			best, bestScore = slot, score
		}
	}
	return best
}
