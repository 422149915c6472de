package picture

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	cactusHeight  = 380  // in points
	markRadius    = 3    // in points
	legendPadding = 4    // points between the lines of the legend
	minProblems   = 5    // on the axis, so that its ticks are whole numbers
	minSeconds    = 1e-4 // a shorter time is drawn as this, since a logarithmic axis has no 0
	maxMarks      = 50   // across the plot; more would merge, and hide their shapes
	maxSeconds    = 1e9  // a longer time is drawn as this, so that the axis stays finite
)

// Curves differ in the shape of their marks too, for print without colour.
var curveStyles = []struct {
	colour color.Color
	shape  draw.GlyphDrawer
}{
	{runColour, draw.CircleGlyph{}},
	{goalColour, draw.TriangleGlyph{}},
	{modeColour, draw.SquareGlyph{}},
	{pieceColour, draw.CrossGlyph{}},
	{greyColour, draw.RingGlyph{}},
}

// Curve is the times in which a solver solved problems.
type Curve struct {
	Name    string
	Seconds []float64
}

// points has the logarithms of the times. With plot.LogScale, the axis's label would leave a gap above the plot.
func (c Curve) points() (points plotter.XYs) {
	for k, seconds := range slices.Sorted(slices.Values(c.Seconds)) {
		seconds = min(max(seconds, minSeconds), maxSeconds)
		points = append(points, plotter.XY{X: float64(k + 1), Y: math.Log10(seconds)})
	}
	return points
}

// Cactus draws how many problems each solver solves within each time. The path tells the format.
func Cactus(w io.Writer, path string, curves []Curve) error {
	_, err := render(w, path, cactusPanels(curves))
	return err
}

// cactusPanels returns the legend and the plot. The legend stands apart, as a curve may pass through any corner.
func cactusPanels(curves []Curve) []panel {
	most := 0
	for _, curve := range curves {
		most = max(most, len(curve.Seconds))
	}
	key, p := newPlot(), newPlot()
	key.HideAxes()
	key.Legend.Top, key.Legend.Left, key.Legend.Padding = true, true, legendPadding
	p.X.Label.Text, p.Y.Label.Text = "problems solved", "seconds for each, at most"
	p.X.Min, p.X.Max = 0, float64(max(most, minProblems))
	p.Add(&plotter.Grid{Horizontal: draw.LineStyle{Color: gridColour, Width: outlineWidth}})
	for i, curve := range curves {
		style, points := curveStyles[i%len(curveStyles)], curve.points()
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: style.colour, Width: thinLine}}
		marks := &plotter.Scatter{XYs: everyNth(points, (most+maxMarks-1)/maxMarks)}
		marks.GlyphStyle = draw.GlyphStyle{Color: style.colour, Radius: markRadius, Shape: style.shape}
		p.Add(line, marks)
		key.Legend.Add(fmt.Sprintf("%s (%d)", curve.Name, len(points)), line, marks)
	}
	if most == 0 {
		p.Title.Text = "No problem was solved."
		p.Y.Min, p.Y.Max = 0, 0
	}
	spanDecades(&p.Y)
	return []panel{{key, lineHeight*vg.Length(len(curves)) + margin}, {p, cactusHeight}}
}

// everyNth counts back from the last point, which tells how many problems were solved.
func everyNth(points plotter.XYs, n int) (kept plotter.XYs) {
	for k := len(points) - 1; k >= 0; k -= n {
		kept = append(kept, points[k])
	}
	return kept
}

// spanDecades labels an axis of logarithms, and widens it to powers of ten, so that every value lies between two labels.
func spanDecades(axis *plot.Axis) {
	axis.Min = math.Floor(axis.Min)
	axis.Max = max(math.Ceil(axis.Max), axis.Min+1)
	var ticks plot.ConstantTicks
	for exponent := axis.Min; exponent <= axis.Max; exponent++ {
		ticks = append(ticks, plot.Tick{Value: exponent, Label: strconv.FormatFloat(math.Pow10(int(exponent)), 'g', tickDigits, 64)})
		for digit := 2.0; digit < 10 && exponent < axis.Max; digit++ {
			ticks = append(ticks, plot.Tick{Value: exponent + math.Log10(digit)})
		}
	}
	axis.Tick.Marker = ticks
}
