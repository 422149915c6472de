package picture

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"sdsynth/internal/replay"
	"sdsynth/model"
)

const (
	laneHeight     = 14   // in points
	laneAxisHeight = 32   // the points that the panel needs beside its lanes
	barHalfHeight  = 0.36 // as a share of a lane
	maxLaneName    = 20   // letters
	shades         = 20   // the depths of colour that a bar may have
)

// lane is a row of bars.
type lane struct {
	name   string
	colour color.NRGBA
	on     func(replay.Row) bool
}

// lanes shows when each mode runs and each sensor is true. Over many steps, the depth of colour is the share of time.
func (s *Scene) lanes(signals []*model.Expr, times []float64) panel {
	var lanes []lane
	for _, x := range signals {
		if x.Op == model.OpSensor {
			lanes = append(lanes, lane{x.Name, greyColour, func(r replay.Row) bool { return r.Sensors[x.Index] }})
			continue
		}
		for m := range min(len(s.Problem.Modes), maxModes) {
			runs := func(r replay.Row) bool { return r.Mode == m }
			lanes = append(lanes, lane{"mode " + replay.ModeName(s.Problem, m), modeColour, runs})
		}
	}
	p := newPlot()
	var ticks plot.ConstantTicks
	for i, l := range lanes {
		name := []rune(l.name)
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: string(name[:min(len(name), maxLaneName)])})
	}
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max = ticks, 0.5-float64(len(lanes)), 0.5
	p.Add(painter(func(b brush) {
		for i, l := range lanes {
			s.paintLane(b, l, -float64(i), times)
		}
	}))
	return panel{p, laneAxisHeight + laneHeight*vg.Length(len(lanes))}
}

// paintLane draws each stretch of one shade whole, which leaves no seams.
func (s *Scene) paintLane(b brush, l lane, y float64, times []float64) {
	shade := func(c column) float64 {
		count := 0.0
		for _, row := range s.Run.Rows[c.first-1 : c.last] {
			if l.on(row) {
				count++
			}
		}
		return math.Ceil(shades*count/float64(c.last-c.first+1)) / shades
	}
	list := columns(s.steps)[1:]
	for from, to := 0, 1; from < len(list); from, to = to, to+1 {
		level := shade(list[from])
		for to < len(list) && shade(list[to]) == level {
			to++
		}
		b.box(faded(l.colour, level), times[list[from].first-1], times[list[to-1].last], y-barHalfHeight, y+barHalfHeight, 0)
	}
}
