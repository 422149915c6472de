package loop

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
)

const maxStartBoxes = 256 // into which one box of the start is split by its sensors

// prepareStart makes one cell of the whole start. A variable stays discrete only if it starts at known values.
func (l *Plant) prepareStart() {
	for _, box := range l.Starts {
		l.starts = append(l.starts, l.enumerate(box, l.mode)...)
	}
	if l.starts == nil {
		return
	}
	l.exact = slices.Clone(l.Discrete)
	l.root = &cell{box: flow.FloatBox(l.starts[0])}
	for _, box := range l.starts {
		widen(l.root.box, flow.FloatBox(box))
		for i, side := range box {
			l.exact[i] = l.exact[i] && side.IsPoint()
			if l.Live[i] && !bounded(flow.FloatSide(side)) {
				l.stuck = errUnbounded
			}
		}
	}
	l.exactIfRelaxed = slices.Clone(l.exact)
	for i, flag := range l.Flags {
		l.exactIfRelaxed[i] = l.exactIfRelaxed[i] && !flag
	}
	l.gains = slices.Repeat([]float64{firstGain}, len(l.root.box))
	l.waiting = []*cell{l.root}
	if l.Free {
		l.side = &attempt{cell: l.root, purpose: trial, rough: true}
	}
}

// enumerate splits a box by the values of the mode and of the first few live sensors.
func (l *Plant) enumerate(box []num.Span, from int) (boxes [][]num.Span) {
	boxes = [][]num.Span{box}
	for i := from; i < len(box) && len(boxes) < maxStartBoxes; i++ {
		if !l.Live[i] || box[i].IsPoint() {
			continue
		}
		var split [][]num.Span
		for _, whole := range boxes {
			for _, x := range []num.Num{whole[i].Lo, whole[i].Hi} {
				part := slices.Clone(whole)
				part[i] = num.Closed(x, x)
				split = append(split, part)
			}
		}
		boxes = split
	}
	return boxes
}

// isDiscrete tells the coordinates that the open cells keep exact.
func (l *Plant) isDiscrete() []bool {
	if l.open[0].tactic().Relaxes {
		return l.exactIfRelaxed
	}
	return l.exact
}

// arrange sorts the live coordinates into their two kinds.
func (l *Plant) arrange() {
	l.analog, l.discrete = nil, nil
	for i, live := range l.Live {
		if l.isDiscrete()[i] {
			l.discrete = append(l.discrete, i)
		} else if live {
			l.analog = append(l.analog, i)
		}
	}
}

// Space returns the starts of the open cells.
func (l *Plant) Space() plant.Set {
	s := &set{plant: l}
	for _, a := range l.open {
		a.generators, a.widths = math.MaxInt, make([]float64, len(a.box))
		if a.purpose == proof {
			a.influence = make([]float64, len(a.box))
		}
		for _, box := range l.starts {
			if z := l.start(a, box); z != nil {
				s.pieces = append(s.pieces, z)
			}
		}
	}
	return s
}

// start returns the piece for the part of a box that is in a cell, or nil. A generator is named for its coordinate.
func (l *Plant) start(a *attempt, box []num.Span) *piece {
	z := &piece{attempt: a, box: flow.FloatBox(box), substep: 1, polyStep: 1}
	for _, slot := range l.discrete {
		z.exact = append(z.exact, box[slot].Lo)
	}
	z.key = keyOf(z.exact)
	for _, slot := range l.analog {
		side := meet(z.box[slot], a.box[slot])
		if side.Empty() {
			return nil
		}
		b := ballOf(side)
		if a.purpose == probe && b.radius > roundingShare*math.Abs(b.mid) {
			side, b.radius = point(b.mid), 0
		}
		r := row{centre: b.mid, slack: b.radius, bounds: side}
		if b.radius > pointShare*math.Abs(b.mid) {
			z.ids = append(z.ids, uint64(slot))
			r.coefs, r.slack = append(make([]float64, len(z.ids)-1, len(z.ids)), b.radius), 0
		}
		r.measure()
		z.box[slot], z.rows = side, append(z.rows, r)
	}
	return z
}
