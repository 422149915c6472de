// Package picture draws runs, forward approximations and benchmark results.
package picture

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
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
	gridColour  = color.NRGBA{0xdd, 0xdd, 0xdd, 0xff}
)

// Lengths are in points.
const (
	pageWidth = 640
	margin    = 10 // around the page, and twice that on the right for the last label of an axis
	panelGap  = 4  // below each panel
	textSize  = 10
	titleSize = 12
)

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
		&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font,
		&p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font,
	} {
		f.Variant, f.Size = "Sans", textSize
	}
	p.Title.TextStyle.Font.Size = titleSize
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks{}, roundTicks{}
	return p
}

// panel is a plot and its height on the page.
type panel struct {
	*plot.Plot
	height vg.Length
}

// render stacks panels so that their data areas line up. It returns the letters that the format cannot show.
func render(w io.Writer, path string, panels []panel) (missing string, err error) {
	total := vg.Length(2 * margin)
	for _, p := range panels {
		total += p.height
	}
	canvas, err := draw.NewFormattedCanvas(pageWidth, total, formatOf(path))
	if err != nil {
		return "", err
	}
	mended := &mendedCanvas{CanvasWriterTo: canvas, format: formatOf(path)}
	page := draw.New(mended)
	page.SetColor(color.White)
	page.Fill(page.Path())
	areas, top := make([]draw.Canvas, len(panels)), vg.Length(margin)
	var left, right vg.Length = 0, pageWidth
	for i, p := range panels {
		areas[i] = draw.Crop(page, margin, -2*margin, total-top-p.height+panelGap, -top)
		top += p.height
		data := p.DataCanvas(areas[i])
		left, right = max(left, data.Min.X), min(right, data.Max.X)
	}
	for i, p := range panels {
		data := p.DataCanvas(areas[i])
		p.Draw(draw.Crop(areas[i], left-data.Min.X, right-data.Max.X, 0, 0))
	}
	_, err = canvas.WriteTo(w)
	return string(mended.missing), err
}
