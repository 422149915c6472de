package picture

import (
	"image/color"
	"slices"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// mendedCanvas makes up for the shortcomings of its format.
type mendedCanvas struct {
	vg.CanvasWriterTo
	format  string
	missing []rune // the letters that it could not show
}

// SetColor keeps a PDF's translucent colours from turning grey: its canvas takes the channels as if they were not premultiplied.
func (m *mendedCanvas) SetColor(c color.Color) {
	if straight, ok := c.(color.NRGBA); ok && m.format == "pdf" {
		c = color.RGBA(straight)
	}
	m.CanvasWriterTo.SetColor(c)
}

// FillString draws a question mark for each letter that would otherwise vanish.
func (m *mendedCanvas) FillString(face font.Face, at vg.Point, text string) {
	letters := []rune(text)
	for i, letter := range letters {
		if m.shows(face, letter) {
			continue
		}
		if !slices.Contains(m.missing, letter) {
			m.missing = append(m.missing, letter)
		}
		letters[i] = '?'
	}
	text = string(letters)
	if m.format == "pdf" {
		// The PDF canvas takes bytes in this encoding, and every letter that is left has one.
		text, _ = charmap.Windows1252.NewEncoder().String(text)
	}
	m.CanvasWriterTo.FillString(face, at, text)
}

func (m *mendedCanvas) shows(face font.Face, letter rune) bool {
	if m.format == "svg" {
		return true // the viewer has fonts of its own
	}
	if _, ok := charmap.Windows1252.EncodeRune(letter); !ok && m.format == "pdf" {
		return false
	}
	glyph, err := face.Face.GlyphIndex(nil, letter)
	return err == nil && glyph != 0
}
