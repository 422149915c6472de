package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// Decode returns the text in a file that is UTF-8, UTF-16 or Windows-1252, with
// or without a byte-order mark. Accents are composed, so that a name is the same however it was typed.
func Decode(data []byte) string {
	// A file starts with a plain character or a mark, so a zero byte there tells the order.
	if len(data) >= 2 {
		little := data[0] == 0xff && data[1] == 0xfe || data[1] == 0
		big := data[0] == 0xfe && data[1] == 0xff || data[0] == 0
		if little != big {
			order := unicode.BigEndian
			if little {
				order = unicode.LittleEndian
			}
			data, _ = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(data) // it replaces what is invalid
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data = bytes.TrimSuffix(data, []byte("\x1a")) // the end of a file, in DOS
	if utf8.Valid(data) {
		return normalise(string(data))
	}
	// Line by line, because a pasted comment may be in another encoding than the rest.
	var decoded strings.Builder
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) {
			line, _ = charmap.Windows1252.NewDecoder().Bytes(line)
		}
		decoded.Write(line)
	}
	return normalise(decoded.String())
}

// normalise turns a word processor's line breaks into plain ones, or a comment would swallow the lines after it.
func normalise(text string) string {
	return norm.NFC.String(strings.ReplaceAll(strings.ReplaceAll(text, "\u2028", "\n"), "\u2029", "\n"))
}
