package picture

import (
	"slices"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// typesetter draws a question mark for each letter that a format cannot show, and remembers the letter.
type typesetter struct {
	vg.CanvasWriterTo
	format  string
	missing []rune
}

func (t *typesetter) FillString(face font.Face, at vg.Point, text string) {
	letters := []rune(text)
	for i, letter := range letters {
		if t.shows(face, letter) {
			continue
		}
		if !slices.Contains(t.missing, letter) {
			t.missing = append(t.missing, letter)
		}
		letters[i] = '?'
	}
	text = string(letters)
	if t.format == "pdf" {
		// The PDF canvas takes bytes in this encoding, and every letter that is left has one.
		text, _ = charmap.Windows1252.NewEncoder().String(text)
	}
	t.CanvasWriterTo.FillString(face, at, text)
}

func (t *typesetter) shows(face font.Face, letter rune) bool {
	if t.format == "svg" {
		return true // the viewer has fonts of its own
	}
	if _, ok := charmap.Windows1252.EncodeRune(letter); !ok && t.format == "pdf" {
		return false
	}
	glyph, err := face.Face.GlyphIndex(nil, letter)
	return err == nil && glyph != 0
}
