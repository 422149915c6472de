package picture

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

const (
	// Up to this many steps, each has its own marks.
	fewSteps = 60
	// Where steps share columns, this many at the end are drawn again.
	closeUpSteps = 40
)

// brush paints in data coordinates, clipped to the panel.
type brush struct {
	draw.Canvas
	*plot.Plot
}

// painter makes a function a layer of a plot.
type painter func(brush)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) { paint(brush{c, p}) }

func (b brush) at(x, y float64) vg.Point {
	toX, toY := b.Transforms(&b.Canvas)
	return vg.Point{X: toX(x), Y: toY(math.Max(b.Plot.Y.Min, math.Min(y, b.Plot.Y.Max)))}
}

// box fills a rectangle, which is at least thick points wide and one high.
func (b brush) box(colour color.Color, left, right, lo, hi float64, thick vg.Length) {
	if hi < b.Plot.Y.Min || lo > b.Plot.Y.Max {
		return
	}
	from, to := b.at(left, lo), b.at(right, hi)
	grow := vg.Point{X: max(0, thick-(to.X-from.X)) / 2, Y: max(0, 1-(to.Y-from.Y)) / 2}
	b.SetColor(colour)
	b.Fill(vg.Rectangle{Min: from.Sub(grow), Max: to.Add(grow)}.Path())
}

func either[T int | float64 | vg.Length](test bool, yes, no T) T {
	if test {
		return yes
	}
	return no
}

func faded(c color.NRGBA, share float64) color.Color {
	c.A = uint8(float64(c.A) * share)
	return c
}

// Draw writes the scene. The path tells the format. It returns the letters that this cannot show.
func (s *Scene) Draw(w io.Writer, path string) (missing string, err error) {
	signals, omitted := s.shown()
	panels := append([]panel{s.heading(s.notes(signals, omitted))}, s.panels(signals, replay.Length(s.Problem, s.steps, s.steps))...)
	if s.closeUp != nil {
		if len(s.Signals) == 0 {
			signals = append(append(s.foremost(only(signals, model.OpState), 2), s.foremost(only(signals, model.OpVar), 1)...),
				only(signals, model.OpMode, model.OpSensor, model.OpInput)...)
		}
		panels = append(panels, s.closeUp.panels(signals, fmt.Sprintf("the last %d steps", closeUpSteps))...)
	}
	return render(w, path, panels)
}

func (s *Scene) hasSteps() bool { return s.Run != nil && s.steps > 0 }

// panels returns plots that share a time axis.
func (s *Scene) panels(signals []*model.Expr, extent string) (panels []panel) {
	var times []float64
	if s.Run != nil {
		times = s.times()
	}
	states, inLanes := only(signals, model.OpState), only(signals, model.OpMode, model.OpSensor)
	for _, x := range signals {
		switch {
		case x.Op == model.OpState:
			panels = append(panels, panel{s.state(x.Index, times), max(90, 240/vg.Length(len(states)))})
		case !s.hasSteps():
		case x.Op != model.OpMode && x.Op != model.OpSensor:
			panels = append(panels, panel{s.held(x, times), 80})
		case x == inLanes[0]:
			panels = append(panels, s.lanes(inLanes, times))
		}
	}
	if len(panels) == 0 {
		return nil
	}
	for _, panel := range panels {
		panel.X.Min, panel.X.Max, panel.X.Tick.Marker = 0, cmp.Or(s.timeOf(s.steps, times), s.period()), roundTicks{origin: s.startTime}
		panel.X.Padding, panel.Y.Padding = 6, 3
		if _, round := panel.Y.Tick.Marker.(roundTicks); round && panel.height < 100 {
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
	last.X.Label.Text, last.height = fmt.Sprintf("%s (%s)", axis, extent), last.height+18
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
		// The goal counts only at the steps where a run may end.
		first := max(0, min(s.aim.MinSteps-s.skipped, s.steps))
		if s.waypoints != nil {
			first = s.steps
		} else if s.Problem.Anytime {
			first = max(0, first-1)
		}
		from, to := s.timeOf(first, times), s.timeOf(s.steps, times)
		for _, span := range s.goal[i] {
			if span != num.Line() {
				b.box(faded(goalColour, either(from == to, 0.8, 0.3)), from, to, span.Lo.Near(), span.Hi.Near(), 12)
			}
		}
		s.paintBand(b, s.bands[i], times)
		s.paintViolation(b, i, times)
		if s.waypoints != nil {
			s.paintFlows(b, i, times, value)
		} else if s.Run != nil {
			s.paintLine(b, runColour, times, value, false)
		}
		s.markOverflow(b, s.bands[i], times)
		s.markStop(b, times)
	}))
	return p
}

// paintLine draws values from step 0 on or, if they are held, over the step that each ends. Many steps become their envelope.
func (s *Scene) paintLine(b brush, colour color.NRGBA, times []float64, value func(int) float64, held bool) {
	var points []vg.Point
	for _, c := range columns(s.steps) {
		switch {
		case s.steps > maxColumns && (c.first > 0 || !held):
			var e extent
			for k := max(c.first-1, either(held, 1, 0)); k <= c.last; k++ {
				e.add(value(k))
			}
			b.box(colour, times[max(c.first-1, 0)], times[c.last], e.lo, e.hi, 1.5)
		case !held:
			points = append(points, b.at(times[c.first], value(c.first)))
		case c.first > 0:
			points = append(points, b.at(times[c.first-1], value(c.first)), b.at(times[c.first], value(c.first)))
		}
	}
	if len(points) > 0 {
		b.StrokeLines(draw.LineStyle{Color: colour, Width: either[vg.Length](s.steps <= fewSteps, 1.4, 0.9)}, points)
	}
	for k := 0; k < len(points) && s.steps <= fewSteps && !held; k++ {
		b.DrawGlyphNoClip(draw.GlyphStyle{Color: colour, Radius: 2.2, Shape: draw.CircleGlyph{}}, points[k])
	}
}

// held draws an input, a variable or a real-valued sensor, which has one value in each step.
func (s *Scene) held(x *model.Expr, times []float64) *plot.Plot {
	p, colour := newPlot(), runColour
	value := func(k int) float64 { return replay.Middle(s.Run.Rows[k-1].Value(x)) }
	var e extent
	if x.Op == model.OpInput {
		colour, value = greyColour, func(k int) float64 { return s.Run.Steps[k-1].Inputs[x.Index].Near() }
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

// lanes shows when each mode runs and each sensor is true. Over many steps, the depth of colour is the share of time.
func (s *Scene) lanes(signals []*model.Expr, times []float64) panel {
	type lane struct {
		name   string
		colour color.NRGBA
		on     func(replay.Row) bool
	}
	var lanes []lane
	for _, x := range signals {
		if x.Op == model.OpSensor {
			lanes = append(lanes, lane{x.Name, greyColour, func(r replay.Row) bool { return r.Sensors[x.Index] }})
			continue
		}
		for m := range min(len(s.Problem.Modes), maxModes) {
			lanes = append(lanes, lane{"mode " + replay.ModeName(s.Problem, m), modeColour, func(r replay.Row) bool { return r.Mode == m }})
		}
	}
	p := newPlot()
	var ticks plot.ConstantTicks
	for i, l := range lanes {
		name := []rune(l.name)
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: string(name[:min(len(name), 20)])})
	}
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max = ticks, 0.5-float64(len(lanes)), 0.5
	p.Add(painter(func(b brush) {
		for i, l := range lanes {
			share := func(c column) (count float64) {
				for _, row := range s.Run.Rows[c.first-1 : c.last] {
					count += either(l.on(row), 1.0, 0)
				}
				return math.Ceil(20*count/float64(c.last-c.first+1)) / 20
			}
			// Stretches of one share are drawn whole, which leaves no seams.
			list := columns(s.steps)[1:]
			for from, to := 0, 1; from < len(list); from, to = to, to+1 {
				level := share(list[from])
				for to < len(list) && share(list[to]) == level {
					to++
				}
				b.box(faded(l.colour, level), times[list[from].first-1], times[list[to-1].last], -float64(i)-0.36, -float64(i)+0.36, 0)
			}
		}
	}))
	return panel{p, 32 + 14*vg.Length(len(lanes))}
}
