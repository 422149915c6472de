package picture

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

const (
	fewSteps      = 60 // up to this many steps, each has its own marks
	closeUpSteps  = 40 // where steps share columns, this many at the end are drawn again
	closeUpStates = 2  // in that close-up
	closeUpVars   = 1
)

// Lengths are in points.
const (
	statesHeight       = 240 // shared by the panels of the states
	minStateHeight     = 90
	heldHeight         = 80   // of the panel of a variable, a reading or an input
	shortHeight        = 100  // a lower panel has fewer ticks
	labelHeight        = 18   // of the time axis's label
	xPadding, yPadding = 6, 3 // between the axes and the data
	goalWidth          = 12   // at least
	envelopeWidth      = 1.5  // of a column, at least
	boldLine           = 1.4  // a run of few steps
	thinLine           = 0.9  // a run of many
	dotRadius          = 2.2
)

// The opacity of a goal's shading.
const (
	wideShade   = 0.3
	narrowShade = 0.8 // at a single step
)

// Draw writes the scene. The path tells the format. It returns the letters that this cannot show.
func (s *Scene) Draw(w io.Writer, path string) (missing string, err error) {
	signals, omitted := s.shown()
	panels := []panel{s.heading(s.notes(signals, omitted))}
	panels = append(panels, s.panels(signals, replay.Length(s.Problem, s.steps, s.steps))...)
	if s.closeUp != nil {
		if len(s.Signals) == 0 {
			signals = slices.Concat(
				s.foremost(only(signals, model.OpState), closeUpStates),
				s.foremost(only(signals, model.OpVar), closeUpVars),
				only(signals, model.OpMode, model.OpSensor, model.OpInput),
			)
		}
		panels = append(panels, s.closeUp.panels(signals, fmt.Sprintf("the last %d steps", closeUpSteps))...)
	}
	return render(w, path, panels)
}

func (s *Scene) hasSteps() bool { return s.Run != nil && s.steps > 0 }

// panels returns plots that share a time axis.
func (s *Scene) panels(signals []*model.Expr, length string) (panels []panel) {
	var times []float64
	if s.Run != nil {
		times = s.times()
	}
	states, inLanes := only(signals, model.OpState), only(signals, model.OpMode, model.OpSensor)
	for _, x := range signals {
		switch {
		case x.Op == model.OpState:
			panels = append(panels, panel{s.state(x.Index, times), max(minStateHeight, statesHeight/vg.Length(len(states)))})
		case !s.hasSteps():
		case x.Op != model.OpMode && x.Op != model.OpSensor:
			panels = append(panels, panel{s.held(x, times), heldHeight})
		case x == inLanes[0]:
			panels = append(panels, s.lanes(inLanes, times))
		}
	}
	if len(panels) == 0 {
		return nil
	}
	for _, panel := range panels {
		panel.X.Min, panel.X.Max = 0, cmp.Or(s.timeOf(s.steps, times), s.period())
		panel.X.Tick.Marker = roundTicks{origin: s.startTime}
		panel.X.Padding, panel.Y.Padding = xPadding, yPadding
		if _, round := panel.Y.Tick.Marker.(roundTicks); round && panel.height < shortHeight {
			panel.Y.Tick.Marker = roundTicks{sparse: true}
		}
	}
	last := &panels[len(panels)-1]
	axis := "time"
	if s.countsSteps() {
		axis = "step"
		if s.Problem.Origin != nil {
			axis = "flows completed"
		}
	}
	last.X.Label.Text = fmt.Sprintf("%s (%s)", axis, length)
	last.height += labelHeight
	return panels
}

func (s *Scene) state(i int, times []float64) *plot.Plot {
	p := newPlot()
	value := func(k int) float64 {
		if k == 0 {
			return s.Run.States[i].Near()
		}
		return replay.Middle(s.Run.Rows[k-1].States[i])
	}
	p.Y.Label.Text = s.Problem.States[i]
	p.Y.Min, p.Y.Max = s.heights(i, value).padded()
	p.Add(painter(func(b brush) {
		s.paintGoal(b, s.goal[i], times)
		s.paintBand(b, s.bands[i], times)
		s.paintViolation(b, i, times)
		if s.waypoints != nil {
			s.paintFlows(b, i, times, value)
		} else if s.Run != nil {
			s.paintLine(b, runColour, times, value, false)
		}
		s.markOverflow(b, s.bands[i], num.Up, times)
		s.markOverflow(b, s.bands[i], num.Down, times)
		s.markStop(b, times)
	}))
	return p
}

// paintGoal shades the goal only at the steps where a run may end.
func (s *Scene) paintGoal(b brush, goal num.Spans, times []float64) {
	first := max(0, min(s.aim.MinSteps-s.skipped, s.steps))
	if s.waypoints != nil {
		first = s.steps
	} else if s.Problem.Anytime {
		first = max(0, first-1)
	}
	from, to := s.timeOf(first, times), s.timeOf(s.steps, times)
	shade := wideShade
	if from == to {
		shade = narrowShade
	}
	for _, span := range goal {
		if span != num.Line() {
			b.box(faded(goalColour, shade), from, to, span.Lo.Near(), span.Hi.Near(), goalWidth)
		}
	}
}

// paintLine draws values from step 0 on or, if they are held, over the step that each ends. Many steps become their envelope.
func (s *Scene) paintLine(b brush, colour color.NRGBA, times []float64, value func(int) float64, held bool) {
	firstValue := 0
	if held {
		firstValue = 1
	}
	var points []vg.Point
	for _, c := range columns(s.steps) {
		switch {
		case s.steps > maxColumns && (c.first > 0 || !held):
			var e extent
			for k := max(c.first-1, firstValue); k <= c.last; k++ {
				e.add(value(k))
			}
			b.box(colour, times[max(c.first-1, 0)], times[c.last], e.lo, e.hi, envelopeWidth)
		case !held:
			points = append(points, b.at(times[c.first], value(c.first)))
		case c.first > 0:
			points = append(points, b.at(times[c.first-1], value(c.first)), b.at(times[c.first], value(c.first)))
		}
	}
	style := draw.LineStyle{Color: colour, Width: thinLine}
	if s.steps <= fewSteps {
		style.Width = boldLine
	}
	if len(points) > 0 {
		b.StrokeLines(style, points)
	}
	if s.steps <= fewSteps && !held {
		for _, point := range points {
			b.dot(colour, point)
		}
	}
}

// held draws an input, a variable or a real-valued sensor, which has one value in each step.
func (s *Scene) held(x *model.Expr, times []float64) *plot.Plot {
	p, colour := newPlot(), runColour
	value := func(k int) float64 { return replay.Middle(s.Run.Rows[k-1].Value(x)) }
	var e extent
	if x.Op == model.OpInput {
		colour = greyColour
		value = func(k int) float64 { return s.Run.Steps[k-1].Inputs[x.Index].Near() }
		if domain := s.Problem.Inputs[x.Index].Domain; domain.Lo != nil {
			e.add(domain.Lo.Estimate(nil), domain.Hi.Estimate(nil))
		}
	}
	if s.Problem.IsBoolean(x.Name) {
		e.add(0, 1)
		p.Y.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "false"}, {Value: 1, Label: "true"}}
	}
	for k := range s.steps {
		e.add(value(k + 1))
	}
	p.Y.Label.Text = x.Name
	p.Y.Min, p.Y.Max = e.padded()
	p.Add(painter(func(b brush) { s.paintLine(b, colour, times, value, true) }))
	return p
}
