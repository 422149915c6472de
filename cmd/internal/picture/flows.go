package picture

import (
	"context"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/ode"
)

// Flows are drawn in at most so many straight pieces.
const (
	piecesPerRun  = 1000
	piecesPerFlow = 40
)

// waypoint is where an automaton's run is at some time. Its flows are long, so their ends alone would not show their shape.
type waypoint struct {
	time   float64
	states []float64
}

// traceFlows follows each flow of an automaton's run in small pieces. A flow that cannot be followed in time becomes a straight line.
func (s *Scene) traceFlows(ctx context.Context) {
	times, pieces := s.times(), min(piecesPerRun/s.steps, piecesPerFlow)
	add := func(time float64, value func(i int) float64) {
		point := waypoint{time: time}
		for i := range s.Problem.States {
			point.states = append(point.states, value(i))
		}
		s.waypoints = append(s.waypoints, point)
	}
	for k, row := range s.Run.Rows {
		var begin []num.Num
		for _, x := range row.Begin {
			begin = append(begin, num.Float(replay.Middle(x)))
		}
		add(times[k], func(i int) float64 { return begin[i].Near() })
		tracker := ode.NewTracker(ctx, s.Problem, begin, s.Run.Vars, num.Double)
		tracker.Mode = row.Mode
		piece := num.Float((times[k+1] - times[k]) / float64(max(pieces, 1)))
		for n := 1; n < pieces && ctx.Err() == nil && tracker.Act(&piece) == ode.True; n++ {
			add(times[k]+float64(n)*piece.Near(), func(i int) float64 { return replay.Middle(tracker.States[i].Float()) })
		}
		add(times[k+1], func(i int) float64 { return replay.Middle(row.States[i]) })
	}
}

// paintFlows draws one state along the waypoints, with a mark at the end of each flow.
func (s *Scene) paintFlows(b brush, state int, times []float64, value func(int) float64) {
	var points []vg.Point
	for _, point := range s.waypoints {
		points = append(points, b.at(point.time, point.states[state]))
	}
	b.StrokeLines(draw.LineStyle{Color: runColour, Width: boldLine}, points)
	for k := 0; k <= s.steps && s.steps <= fewSteps; k++ {
		b.dot(runColour, b.at(times[k], value(k)))
	}
}
