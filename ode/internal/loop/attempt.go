package loop

import (
	"slices"
	"sync"
	"sync/atomic"

	"sdsynth/internal/effort"
	"sdsynth/internal/stl"
)

// purpose tells why a cell is followed.
type purpose int

const (
	proof purpose = iota
	// A probe follows only the middle of a cell. If even that meets the goal, bisecting cannot help.
	probe
	// A trial follows a larger cell by a dearer tactic, which is taken up if it clears that.
	trial
)

// attempt is one pass over a cell, or over its middle, from the start to the horizon.
type attempt struct {
	*cell
	purpose purpose
	level   int // the place of its tactic

	// rough says that free flows are taken as boxes, which is enough where the modes alone rule out the goal.
	rough bool

	rejected bool
	// survived says that a probe has been stopped, as it has got far enough.
	survived   bool
	steps      int
	generators int       // that each piece may have now
	widths     []float64 // of all its pieces together, now
	outlines   [][]span
	recording  sync.Mutex // of outlines
	trace      stl.Trace  // of the literals that Observe is given
	// watchFrom is the first step whose flow is tested against the goal, if the problem allows that too.
	watchFrom int

	// For induction: the pieces at the last step that was tried, and a box that holds all since then.
	earlier          []*piece
	sweep            []span
	failedInductions int
	// forever says that the attempt has been stopped as all later steps miss the goal. tail holds those.
	forever bool
	tail    []span

	// pool has the pieces that wait, of which so many were left by the last join. An attempt that is draining follows them.
	pool     []*piece
	pooled   int
	draining bool

	losses atomic.Uint32
	work   atomic.Int64
}

// The losses of precision that an attempt may have.
const (
	ofGenerators = 1 << iota
	ofPaths      // that were rejoined
	ofPieces     // that were joined
	ofInstants   // that were taken together, for an anytime goal
)

func (a *attempt) note(loss uint32) {
	if a.losses.Load()&loss == 0 {
		a.losses.Or(loss)
	}
}

// record notes that runs may be in a box, if there is one, at the steps of an outline.
func (a *attempt) record(at int, box []span) {
	a.recording.Lock()
	defer a.recording.Unlock()
	if box != nil {
		a.outlines = cover(a.outlines, at, box)
	}
}

// offshoot returns an attempt that follows other pieces of the same cell by the same tactic. Rejecting it does not reject the cell.
func (a *attempt) offshoot() *attempt {
	return &attempt{cell: a.cell, purpose: trial, level: a.level, generators: a.generators, widths: slices.Clone(a.widths)}
}

func (a *attempt) tactic() *effort.Tactic { return &effort.Tactics[a.level] }

// nextLevel returns the first tactic from some place on that is worth trying after an attempt, or -1.
func (l *Plant) nextLevel(a *attempt, from int) int {
	const moreGenerators, morePieces = 1, 2 // the places in effort.Tactics of the first that add those
	losses := a.losses.Load()
	for level := from; level < len(effort.Tactics); level++ {
		switch {
		case a.hopeless&(1<<level) != 0:
		case level == moreGenerators && losses&ofGenerators == 0:
		case level == moreGenerators && losses&ofPieces != 0 && a.hopeless&(1<<morePieces) == 0:
		case level > morePieces && losses&(ofPaths|ofPieces|ofInstants) == 0:
		case effort.Tactics[level].Relaxes && slices.Equal(l.exact, l.exactIfRelaxed) && !l.FreshMode:
		default:
			return level
		}
	}
	return -1
}
