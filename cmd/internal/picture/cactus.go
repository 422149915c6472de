package picture

import (
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Curve is the times in which a solver solved problems.
type Curve struct {
	Name    string
	Seconds []float64
}

// Cactus draws how many problems each solver solves within each time. The path tells the format.
func Cactus(w io.Writer, path string, curves []Curve) error {
	p := newPlot()
	p.X.Label.Text, p.Y.Label.Text = "problems solved", "seconds for each, at most"
	p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 5, 0.01, 1
	p.Legend.Padding = 4
	colours := []color.Color{runColour, goalColour, modeColour, pieceColour, greyColour}
	glyphs := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.TriangleGlyph{}, draw.SquareGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}}
	for i, curve := range curves {
		var points plotter.XYs
		for k, seconds := range slices.Sorted(slices.Values(curve.Seconds)) {
			points = append(points, plotter.XY{X: float64(k + 1), Y: max(seconds, 1e-4)})
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.Color, marks.Color, marks.Shape = colours[i], colours[i], glyphs[i]
		p.Add(line, marks)
		p.Legend.Add(fmt.Sprintf("%s (%d)", curve.Name, len(points)), line, marks)
	}
	p.Y.Max *= 2
	_, err := render(w, path, []panel{{p, 380}})
	return err
}
