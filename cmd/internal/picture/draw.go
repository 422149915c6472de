package picture

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// Limits that keep a picture of a large problem on one page.
const (
	maxStates = 10
	maxInputs = 4
	maxLanes  = 16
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

// Draw writes the scene. The path tells the format.
func (s *Scene) Draw(w io.Writer, path string) error {
	p := s.Problem
	inGoal := func(i int) bool { return p.Goal.Mentions(p.Symbol(model.OpState, i)) }
	states := slices.DeleteFunc(shown(len(p.States), maxStates, inGoal), func(i int) bool { return !p.Origin.Shows(p.States[i]) || p.IsHelper(p.States[i]) })
	panels := append([]panel{s.heading(len(states))}, s.panels(states, replay.Length(p, s.steps, s.steps))...)
	if s.closeUp != nil {
		panels = append(panels, s.closeUp.panels(shown(len(p.States), 2, inGoal), fmt.Sprintf("the last %d steps", closeUpSteps))...)
	}
	return render(w, path, panels)
}

// panels returns plots that share a time axis.
func (s *Scene) panels(states []int, extent string) (panels []panel) {
	var times []float64
	end := float64(s.steps) * s.period()
	if s.Run != nil {
		times = s.times()
		end = max(end, times[s.steps])
	}
	for _, i := range states {
		panels = append(panels, panel{s.state(i, times), max(90, 240/vg.Length(len(states)))})
	}
	if s.Run != nil && s.steps > 0 {
		panels = append(panels, s.lanes(times)...)
		for i := range min(len(s.Problem.Inputs), maxInputs) {
			if s.Problem.Origin.Shows(s.Problem.Inputs[i].Name) {
				panels = append(panels, panel{s.input(i, times), 80})
			}
		}
	}
	for _, panel := range panels {
		panel.X.Min, panel.X.Max, panel.X.Tick.Marker = 0, max(end, s.period()), roundTicks{s.startTime}
		panel.X.Padding, panel.Y.Padding = 6, 3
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

func (s *Scene) heading(states int) panel {
	p := newPlot()
	p.HideAxes()
	goal := []rune(s.Problem.Goal.String())
	own := len(s.Problem.States)
	if origin := s.Problem.Origin; origin != nil {
		goal, own = []rune(origin.Goal), len(origin.Names)
	}
	shaded := "goal"
	if r := s.Problem.Violates; r != nil {
		goal, shaded = []rune(r.Name+", "+r.Violation.Text), "against the requirement"
	}
	if len(goal) > 70 {
		goal = append(goal[:67], []rune("...")...)
	}
	title := fmt.Sprintf("%s: %s", s.Verdict, string(goal))
	if s.Run != nil && s.Run.Violation != nil {
		title = fmt.Sprintf("violated at %.7g: %s", s.Run.Violation.Time, string(goal))
	}
	if states < own {
		title += fmt.Sprintf("  (%d of %d states shown)", states, own)
	}
	p.Add(painter(func(b brush) {
		style := p.Title.TextStyle
		style.XAlign, style.YAlign = draw.XLeft, draw.YTop
		b.FillText(style, vg.Point{X: b.Min.X, Y: b.Max.Y}, title)
		style.Font.Size, style.YAlign = 10, draw.YCenter
		at := vg.Point{X: b.Min.X, Y: b.Max.Y - 26}
		for i, name := range []string{"forward approximation", shaded, "run"} {
			if drawn := []bool{s.waypoints == nil, true, s.Run != nil}; drawn[i] {
				b.SetColor([]color.Color{pieceColour, goalColour, runColour}[i])
				b.Fill(vg.Rectangle{Min: at.Add(vg.Point{Y: -4}), Max: at.Add(vg.Point{X: 14, Y: 4})}.Path())
				b.FillText(style, at.Add(vg.Point{X: 18}), name)
				at.X += 36 + style.Width(name)
			}
		}
	}))
	return panel{p, 44}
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
		from, to := float64(max(0, min(s.aim.MinSteps-s.skipped, s.steps)))*s.period(), float64(s.steps)*s.period()
		if s.waypoints != nil {
			from = to
		} else if s.Problem.Anytime {
			from = max(0, from-s.period())
		}
		for _, span := range s.goal[i] {
			if span != num.Line() {
				b.box(faded(goalColour, either(from == to, 0.8, 0.3)), from, to, span.Lo.Near(), span.Hi.Near(), 12)
			}
		}
		s.paintBand(b, s.bands[i])
		s.paintViolation(b, i, times)
		if s.waypoints != nil {
			s.paintFlows(b, i, times, value)
		} else if s.Run != nil {
			s.paintLine(b, runColour, times, value, false)
		}
	}))
	return p
}

// heights returns the range to show: the run, the goal's ends, and the band unless it dwarfs them.
func (s *Scene) heights(i int, value func(int) float64) extent {
	var focus extent
	for k := 0; s.Run != nil && k <= s.steps; k++ {
		focus.add(value(k))
	}
	for _, point := range s.waypoints {
		focus.add(point.states[i])
	}
	for _, c := range s.bands[i] {
		if hull := c.pieces.Hull(); s.Verdict == "unsat" || s.Verdict == "holds" || s.Run == nil && c.first <= s.steps/8 {
			focus.add(hull.Lo.Near(), hull.Hi.Near())
		}
	}
	all := focus
	for _, span := range s.goal[i] {
		for _, end := range []float64{span.Lo.Near(), span.Hi.Near()} {
			if s.Run == nil || math.Abs(end-focus.hi) < 2*(focus.hi-focus.lo) {
				all.add(end)
			}
		}
	}
	reach := all.hi - all.lo
	lo, hi := all.lo-reach, all.hi+reach
	for _, c := range s.bands[i] {
		hull := c.pieces.Hull()
		all.add(max(hull.Lo.Near(), lo), min(hull.Hi.Near(), hi))
	}
	return all
}

// paintBand joins the hulls of the columns, and shows the pieces of single steps where there is room.
func (s *Scene) paintBand(b brush, band []column) {
	var above, below []vg.Point
	for _, c := range band {
		hull := c.pieces.Hull()
		for _, k := range []int{c.first, c.last} {
			above, below = append(above, b.at(float64(k)*s.period(), hull.Hi.Near())), append(below, b.at(float64(k)*s.period(), hull.Lo.Near()))
		}
	}
	for k := range below {
		above = append(above, below[len(below)-1-k])
	}
	b.FillPolygon(bandColour, above)
	if len(above) > 0 && s.steps > fewSteps {
		b.StrokeLines(draw.LineStyle{Color: pieceColour, Width: 0.5}, above)
	}
	for _, c := range band {
		for _, piece := range c.pieces {
			if x := float64(c.first) * s.period(); s.steps <= fewSteps || c.first == s.steps {
				b.box(pieceColour, x, x, piece.Lo.Near(), piece.Hi.Near(), 3)
			}
		}
	}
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

func (s *Scene) input(i int, times []float64) *plot.Plot {
	p, input := newPlot(), s.Problem.Inputs[i]
	value := func(k int) float64 { return s.Run.Steps[k-1].Inputs[i].Near() }
	var e extent
	for k := range s.steps {
		e.add(value(k + 1))
	}
	if input.Domain.Lo != nil {
		e.add(input.Domain.Lo.Estimate(nil), input.Domain.Hi.Estimate(nil))
	}
	p.Y.Label.Text = input.Name
	p.Y.Min, p.Y.Max = e.padded()
	p.Add(painter(func(b brush) { s.paintLine(b, greyColour, times, value, true) }))
	return p
}

// lanes shows when each mode runs and each sensor is true. Over many steps, the depth of colour is the share of time.
func (s *Scene) lanes(times []float64) []panel {
	type lane struct {
		name   string
		colour color.NRGBA
		on     func(replay.Row) bool
	}
	var lanes []lane
	for m := range s.Problem.Modes {
		if len(s.Problem.Modes) > 1 && m < maxLanes/2 {
			lanes = append(lanes, lane{"mode " + replay.ModeName(s.Problem, m), modeColour, func(r replay.Row) bool { return r.Mode == m }})
		}
	}
	for i, sensor := range s.Problem.Sensors[:min(len(s.Problem.Sensors), maxLanes-len(lanes))] {
		if s.Problem.Origin.Shows(sensor.Name) {
			lanes = append(lanes, lane{sensor.Name, greyColour, func(r replay.Row) bool { return r.Sensors[i] }})
		}
	}
	if len(lanes) == 0 {
		return nil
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
	return []panel{{p, 32 + 14*vg.Length(len(lanes))}}
}
