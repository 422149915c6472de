package loop

import (
	"errors"
	"math"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/model"
	"sdsynth/ode/internal/plant"
)

const (
	// Past this many combinations of discrete values at one step, a variable becomes analog.
	maxKeys = 1024
	// A probe goes this many times as far as its cell has got.
	probeLead = 3
	// However many pieces share a cell's generators, each has so many beyond those for its rows.
	leastGenerators = 32
)

// survey prepares each attempt for a step from its pieces.
func (l *Plant) survey(pieces []*piece) {
	for _, own := range byAttempt(pieces) {
		a := own[0].attempt
		for i, side := range hullOf(own) {
			a.widths[i] = 0
			if bounded(side) {
				a.widths[i] = width(side)
			}
		}
		a.generators = max(a.tactic().Generators/len(own), leastGenerators+a.tactic().GeneratorsPerRow*len(l.analog))
		a.steps++
		if a.purpose == probe && a.steps > probeLead*(a.reached+1) {
			a.rejected, a.survived = true, true
		}
		if a.purpose == proof {
			l.weighStart(own[0])
		}
		if len(own)-a.tactic().Pieces > maxKeys {
			l.demote(l.mostVaried(own))
		}
	}
}

// weighStart updates the mean influence of each start, from the generators that are still its own.
func (l *Plant) weighStart(z *piece) {
	a := z.attempt
	for i := range a.influence {
		a.influence[i] *= 1 - 1/float64(a.steps)
	}
	for j, id := range z.ids {
		if id >= uint64(len(a.box)) {
			break
		}
		share := 0.0
		for i, slot := range l.analog {
			if r := z.rows[i]; j < len(r.coefs) && l.nonlinear[slot] && r.reach > tiny {
				share = max(share, math.Abs(r.coefs[j])/r.reach)
			}
		}
		a.influence[id] += share / float64(a.steps)
	}
}

// mostVaried returns the discrete coordinate, other than the mode, that has the most values in some pieces, or -1 if none varies.
func (l *Plant) mostVaried(pieces []*piece) int {
	best, most := -1, 1
	for _, slot := range l.discrete {
		values := map[span]bool{}
		for _, z := range pieces {
			values[z.box[slot]] = true
		}
		if slot != l.mode && len(values) > most {
			best, most = slot, len(values)
		}
	}
	return best
}

// Reject gives up the cells that have some state in x.
func (l *Plant) Reject(x plant.Set) {
	for _, z := range piecesOf(x) {
		z.attempt.rejected = true
	}
}

func (l *Plant) giveUp(a *attempt, cause error) {
	a.rejected = true
	if demand := new(notDiscrete); errors.As(cause, &demand) {
		l.demote(demand.coordinate)
	}
}

// demote makes a coordinate analog, and has the open cells start again.
func (l *Plant) demote(coordinate int) {
	if coordinate < 0 {
		return
	}
	l.isDiscrete()[coordinate], l.demoted = false, true
	for _, a := range l.open {
		a.rejected = true
	}
}

// nonlinearCoordinates marks the coordinates whose widths make a step inexact. That is only a guide to which start to bisect.
func nonlinearCoordinates(l *lower.Loop) []bool {
	p, nonlinear := l.Source, make([]bool, len(l.Live))
	mark := func(x *model.Expr) {
		if x.Op == model.OpState || x.Op == model.OpVar {
			nonlinear[l.Coordinate(x)] = !l.Constant[l.Coordinate(x)]
		}
	}
	for _, sensor := range slices.Concat(p.Sensors, p.Readings) {
		sensor.Value.Walk(mark)
	}
	for _, mode := range p.Modes {
		for _, rate := range mode.Flow {
			rate.Walk(func(x *model.Expr) {
				if len(x.Args) > 0 && !isLinear(x) {
					x.Walk(mark)
				}
			})
		}
	}
	return nonlinear
}
