package loop

import (
	"slices"

	"sdsynth/ode/internal/plant"
)

// This file follows together the runs that have set off a monitor, at whichever steps they did so. Apart, each such step
// would need a piece for each sample of the monitor's window. Dropping the step number is sound, as a step depends only on the coordinates.

const poolSlack = 128 // a pool is joined again once it has doubled, and gained so many pieces more

// pooling says which pieces wait, and for how long they matter.
type pooling struct {
	// The coordinate is 0 once the monitor has been set off.
	coordinate int
	// Runs that do so after lastStep cannot meet the goal, and no others do after more than afterwards further steps.
	lastStep, afterwards int
}

// Pool has the pieces in which a discrete coordinate has become 0 wait until Drain. Those of a later step than the last are dropped.
func (l *Plant) Pool(coordinate, lastStep, afterwards int) {
	l.pooling = &pooling{coordinate, lastStep, afterwards}
}

// setAside takes the pieces that must wait out of the image of a step.
func (l *Plant) setAside(image []*piece) []*piece {
	if l.pooling == nil || !slices.Contains(l.discrete, l.pooling.coordinate) {
		return image
	}
	return slices.DeleteFunc(image, func(z *piece) bool {
		a := z.attempt
		if a.draining || z.box[l.pooling.coordinate] != (span{}) {
			return false
		}
		if a.steps >= a.watchFrom && (a.steps <= l.pooling.lastStep || l.Source.Unbounded) {
			a.pool = append(a.pool, z)
		}
		if len(a.pool) >= 2*a.pooled+poolSlack {
			a.pool = l.coarsen(a.pool)
			a.pooled = len(a.pool)
		}
		return true
	})
}

// Drain follows what has waited in the open cells, and rejects those that may then meet the goal.
func (l *Plant) Drain() {
	for _, a := range l.open {
		if (!a.rejected || a.forever) && !l.drains(a) {
			a.rejected, a.forever, a.survived = true, false, false
		}
	}
}

// drains reports that the pieces that have waited miss the goal.
func (l *Plant) drains(a *attempt) bool {
	own := a.offshoot()
	own.draining = true
	waiting := &set{plant: l}
	for _, z := range a.pool {
		moved := *z
		moved.attempt = own
		waiting.pieces = append(waiting.pieces, &moved)
	}
	x := plant.Set(waiting)
	for k := 0; !x.Empty() && !own.rejected; k++ {
		x = l.Where(x, l.Lowered.Always).Coarsen(1)
		l.Reject(l.Where(x, l.Lowered.Goal))
		if k == l.pooling.afterwards {
			break
		}
		x = l.Image(x, nil)
	}
	a.work.Add(own.work.Load())
	a.note(own.losses.Load())
	return !own.rejected
}
