package loop

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/plant"
)

// This file keeps a box for each step of the cleared cells, which explains an answer and lets it be audited.

// maxOutlines bounds the memory for the record of a long horizon, where neighbouring steps share an outline.
const maxOutlines = 4096

// outlineOf has only one for all the steps of runs that stutter, as those are not counted.
func (m *machine) outlineOf(step int) int {
	if m.Stutters {
		return min(step, 1)
	}
	if m.Source.Unbounded {
		return min(step, maxOutlines)
	}
	return step / (1 + m.Source.MaxSteps/maxOutlines)
}

// Record notes that runs may be in x at a step.
func (l *Plant) Record(step int, x plant.Set) {
	for _, z := range piecesOf(x) {
		z.attempt.record(l.outlineOf(step), z.box)
	}
}

// cover widens one of some outlines to hold a box.
func cover(outlines [][]span, at int, box []span) [][]span {
	for len(outlines) <= at {
		outlines = append(outlines, nil)
	}
	outlines[at] = widened(outlines[at], box)
	return outlines
}

// Outline returns a box that holds what has been recorded of the cleared cells at a step. Of the plant's methods, only Where takes it.
func (l *Plant) Outline(step int) plant.Set {
	at := l.outlineOf(step)
	boxes := slices.Clone(l.tails[:min(at+1, len(l.tails))])
	if at < len(l.outlines) {
		boxes = append(boxes, l.outlines[at])
	}
	var whole []span
	for _, box := range boxes {
		whole = widened(whole, box)
	}
	if whole == nil {
		return &set{plant: l}
	}
	// A capped counter stands for all greater values too.
	for i, limit := range l.Caps {
		if limit != nil && whole[i].Hi >= limit.Float(num.Down) {
			whole[i].Hi = math.Inf(1)
		}
	}
	return &set{l, []*piece{{box: whole}}}
}
