// Package picture draws runs, forward approximations and benchmark results.
package picture

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours stay apart for readers who confuse red and green.
var (
	runColour   = color.NRGBA{0x00, 0x4c, 0x8c, 0xff}
	bandColour  = color.NRGBA{0x56, 0xb4, 0xe9, 0x50}
	pieceColour = color.NRGBA{0x56, 0xb4, 0xe9, 0xff}
	goalColour  = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	modeColour  = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	greyColour  = color.NRGBA{0x55, 0x55, 0x55, 0xff}
)

const pageWidth = 640

func formatOf(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// CheckFormat reports a path whose extension is no format for pictures. An empty path is fine.
func CheckFormat(path string) error {
	if path != "" && !slices.Contains([]string{"svg", "png", "pdf"}, formatOf(path)) {
		return fmt.Errorf("--plot %s: the name must end in .svg, .png or .pdf", path)
	}
	return nil
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font,
	} {
		f.Variant, f.Size = "Sans", 10
	}
	p.Title.TextStyle.Font.Size = 12
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks{}, roundTicks{}
	return p
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten, on an axis whose zero stands for origin.
type roundTicks struct {
	origin float64
	sparse bool // for a short axis, on which labels would touch
}

func (r roundTicks) Ticks(lo, hi float64) (ticks []plot.Tick) {
	lo, hi = lo+r.origin, hi+r.origin
	rough := (hi - lo) / either(r.sparse, 3.2, 5)
	unit := math.Pow10(int(math.Floor(math.Log10(rough))))
	unit *= []float64{1, 2, 2, 5, 5, 5, 5, 10, 10, 10, 10}[max(0, min(int(rough/unit-0.2), 10))]
	for k := math.Ceil(lo / unit); k*unit <= hi+unit*1e-9 && len(ticks) < 12; k++ {
		ticks = append(ticks, plot.Tick{Value: k*unit - r.origin, Label: strconv.FormatFloat(k*unit+0, 'g', 10, 64)})
	}
	return ticks
}

// panel is a plot and its height on the page.
type panel struct {
	*plot.Plot
	height vg.Length
}

// render stacks panels so that their data areas line up. It returns the letters that the format cannot show.
func render(w io.Writer, path string, panels []panel) (missing string, err error) {
	const margin = 10
	total := vg.Length(2 * margin)
	for _, p := range panels {
		total += p.height
	}
	canvas, err := draw.NewFormattedCanvas(pageWidth, total, formatOf(path))
	if err != nil {
		return "", err
	}
	paper := &sheet{CanvasWriterTo: canvas, format: formatOf(path)}
	page := draw.New(paper)
	page.SetColor(color.White)
	page.Fill(page.Path())
	areas, top := make([]draw.Canvas, len(panels)), vg.Length(margin)
	var left, right vg.Length = 0, pageWidth
	for i, p := range panels {
		areas[i], top = draw.Crop(page, margin, -2*margin, total-top-p.height+4, -top), top+p.height
		data := p.DataCanvas(areas[i])
		left, right = max(left, data.Min.X), min(right, data.Max.X)
	}
	for i, p := range panels {
		data := p.DataCanvas(areas[i])
		p.Draw(draw.Crop(areas[i], left-data.Min.X, right-data.Max.X, 0, 0))
	}
	_, err = canvas.WriteTo(w)
	return string(paper.missing), err
}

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
