package picture

import (
	"image/color"
	"slices"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// sheet is a canvas that makes up for the shortcomings of its format.
type sheet struct {
	vg.CanvasWriterTo
	format  string
	missing []rune // the letters that it could not show
}

// SetColor keeps a PDF's translucent colours from turning grey: its canvas takes the channels as if they were not premultiplied.
func (s *sheet) SetColor(c color.Color) {
	if straight, ok := c.(color.NRGBA); ok && s.format == "pdf" {
		c = color.RGBA(straight)
	}
	s.CanvasWriterTo.SetColor(c)
}

// FillString draws a question mark for each letter that would otherwise vanish.
func (s *sheet) FillString(face font.Face, at vg.Point, text string) {
	letters := []rune(text)
	for i, letter := range letters {
		if s.shows(face, letter) {
			continue
		}
		if !slices.Contains(s.missing, letter) {
			s.missing = append(s.missing, letter)
		}
		letters[i] = '?'
	}
	text = string(letters)
	if s.format == "pdf" {
		// The PDF canvas takes bytes in this encoding, and every letter that is left has one.
		text, _ = charmap.Windows1252.NewEncoder().String(text)
	}
	s.CanvasWriterTo.FillString(face, at, text)
}

func (s *sheet) shows(face font.Face, letter rune) bool {
	if s.format == "svg" {
		return true // the viewer has fonts of its own
	}
	if _, ok := charmap.Windows1252.EncodeRune(letter); !ok && s.format == "pdf" {
		return false
	}
	glyph, err := face.Face.GlyphIndex(nil, letter)
	return err == nil && glyph != 0
}
