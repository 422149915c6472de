package text

import "unicode/utf8"

// pasted gives the plain spelling of the mathematical signs that word processors and PDF files put into a text.
var pasted = map[rune]string{
	'≤': "<=", '⩽': "<=", '≥': ">=", '⩾': ">=",
	'−': "-", '–': "-", '‐': "-", '‑': "-",
	'×': "*", '·': "*", '⋅': "*", '∗': "*", '÷': "/",
	'’': "'", '‘': "'", '′': "'", '´': "'",
}

// Pasted reads such a sign from the start of a text. Its length in bytes is 0 if there is none.
func Pasted(text string) (plain string, length int) {
	r, size := utf8.DecodeRuneInString(text)
	if plain, known := pasted[r]; known {
		return plain, size
	}
	return "", 0
}
