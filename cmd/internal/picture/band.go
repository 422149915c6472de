package picture

import (
	"fmt"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/num"
)

const (
	maxShrink = 8 // how many times taller than the run a band may be, and still be shown whole
	earlyPart = 8 // without a run or a proof, the first of so many parts of the band sets the scale
	goalReach = 2 // an end of the goal is shown if it is within so many heights of a witness
)

// Lengths are in points.
const (
	outlineWidth = 0.5 // of a band of many steps
	pieceWidth   = 3
	arrowSize    = 3  // half an arrowhead's width, and half its height
	arrowSpacing = 14 // at least
	noteInset    = 12 // from the panel's edge to the middle of the note on a clipped band
	noteSize     = 9
)

// stopLine marks the last step of a band that was computed no further.
var stopLine = draw.LineStyle{Color: greyColour, Width: 1.2, Dashes: []vg.Length{1.2, 2}}

// heights returns the range to show: the run, the goal's ends, and the band unless it dwarfs them.
func (s *Scene) heights(i int, value func(int) float64) extent {
	var focus extent
	for k := 0; s.Run != nil && k <= s.steps; k++ {
		focus.add(value(k))
	}
	for _, point := range s.waypoints {
		focus.add(point.states[i])
	}
	proved := s.Verdict == "unsat" || s.Verdict == "holds"
	for _, c := range s.bands[i] {
		if proved || s.Run == nil && c.first <= s.steps/earlyPart {
			hull := c.pieces.Hull()
			focus.add(hull.Lo.Near(), hull.Hi.Near())
		}
	}
	all := focus
	for _, span := range s.goal[i] {
		for _, end := range []float64{span.Lo.Near(), span.Hi.Near()} {
			if s.Run == nil || s.Missed || math.Abs(end-focus.hi) < goalReach*(focus.hi-focus.lo) {
				all.add(end)
			}
		}
	}
	whole := all
	for _, c := range s.bands[i] {
		hull := c.pieces.Hull()
		whole.add(hull.Lo.Near(), hull.Hi.Near())
	}
	// A constant has no shape to lose.
	reach := all.hi - all.lo
	if all.isFlat() || whole.hi-whole.lo <= maxShrink*reach {
		all = whole
	}
	lo, hi := all.lo-reach, all.hi+reach
	for _, c := range s.bands[i] {
		hull := c.pieces.Hull()
		all.add(max(hull.Lo.Near(), lo), min(hull.Hi.Near(), hi))
	}
	return all
}

// paintBand joins the hulls of the columns, and shows the pieces of single steps where there is room.
func (s *Scene) paintBand(b brush, band []column, times []float64) {
	var above, below []vg.Point
	for _, c := range band {
		hull := c.pieces.Hull()
		for _, k := range []int{c.first, c.last} {
			above = append(above, b.at(s.timeOf(k, times), hull.Hi.Near()))
			below = append(below, b.at(s.timeOf(k, times), hull.Lo.Near()))
		}
	}
	for k := range below {
		above = append(above, below[len(below)-1-k])
	}
	b.FillPolygon(bandColour, above)
	if len(above) > 0 && s.steps > fewSteps {
		b.StrokeLines(draw.LineStyle{Color: pieceColour, Width: outlineWidth}, above)
	}
	for _, c := range band {
		for _, piece := range c.pieces {
			if x := s.timeOf(c.first, times); s.steps <= fewSteps || c.first == s.steps {
				b.box(pieceColour, x, x, piece.Lo.Near(), piece.Hi.Near(), pieceWidth)
			}
		}
	}
}

// markOverflow puts arrowheads where a band leaves its panel on one side, and says how far it goes.
// The panel's edge would otherwise pass for a bound.
func (s *Scene) markOverflow(b brush, band []column, side num.Dir, times []float64) {
	sign, edge := float64(side), b.Plot.Y.Max
	if side == num.Down {
		edge = b.Plot.Y.Min
	}
	furthest, inward := edge, vg.Length(-sign)
	var tips []vg.Point
	for _, c := range band {
		end, _ := c.pieces.Hull().End(side)
		if sign*end.Near() <= sign*edge {
			continue
		}
		furthest = sign * max(sign*furthest, sign*end.Near())
		if tip := b.at(s.timeOf(c.first, times), edge); tips == nil || tip.X >= tips[len(tips)-1].X+arrowSpacing {
			tips = append(tips, tip)
		}
	}
	if tips == nil {
		return
	}
	for _, tip := range tips {
		base := tip.Y + 2*arrowSize*inward
		b.FillPolygon(greyColour, []vg.Point{tip, {X: tip.X - arrowSize, Y: base}, {X: tip.X + arrowSize, Y: base}})
	}
	label := fmt.Sprintf("band clipped: it reaches %.4g", furthest)
	if math.IsInf(furthest, 0) {
		label = "band clipped: it has no bound"
	}
	style := b.Plot.Y.Tick.Label
	style.Font.Size, style.XAlign, style.YAlign = noteSize, draw.XLeft, draw.YCenter
	b.FillText(style, vg.Point{X: min(tips[0].X+arrowSize, b.Max.X-style.Width(label)), Y: tips[0].Y + noteInset*inward}, label)
}

// bandStops reports that there is a band, but not for all the steps.
func (s *Scene) bandStops() bool { return 0 < s.bandSteps && s.bandSteps <= s.steps }

// markStop draws a line after which the lack of a band says nothing about the runs.
func (s *Scene) markStop(b brush, times []float64) {
	if s.bandStops() {
		b.rule(stopLine, s.timeOf(s.bandSteps-1, times))
	}
}
