package picture

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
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

// dot marks the end of a step.
func (b brush) dot(colour color.Color, at vg.Point) {
	b.DrawGlyphNoClip(draw.GlyphStyle{Color: colour, Radius: dotRadius, Shape: draw.CircleGlyph{}}, at)
}

// rule draws a vertical line through the panel.
func (b brush) rule(style draw.LineStyle, x float64) {
	b.StrokeLines(style, []vg.Point{b.at(x, b.Plot.Y.Min), b.at(x, b.Plot.Y.Max)})
}

func faded(c color.NRGBA, share float64) color.Color {
	c.A = uint8(float64(c.A) * share)
	return c
}
