package text

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	longest        = 64 // letters in a word that gets a suggestion
	lettersPerSlip = 3  // a word may have about one mistake in so many
)

// Suggest returns a hint that names the candidate most like a misspelt word, or "" if none is close.
func Suggest(word string, candidates []string) string {
	typed := []rune(strings.ToLower(word))
	if len(typed) > longest {
		return ""
	}
	maxSlips := (len(typed) + 1) / lettersPerSlip
	hint, best := "", maxSlips+1
	for _, candidate := range candidates {
		if len(candidate) > utf8.UTFMax*2*longest {
			continue // far from any word, and costly to measure
		}
		if d := distance(typed, []rune(strings.ToLower(candidate))); d < best {
			hint, best = fmt.Sprintf("did you mean %q?", candidate), d
		}
	}
	return hint
}

// distance counts the insertions, deletions, changes and swaps that turn a into b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					d[i][j] = min(d[i][j], d[i-2][j-2]+1)
				}
			}
		}
	}
	return d[len(a)][len(b)]
}
