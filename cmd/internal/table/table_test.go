package table

import (
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"
)

func render(width int, rows ...[]string) string {
	var out strings.Builder
	all := table{header: rows[0], rows: len(rows) - 1, row: func(i int) []string { return rows[i+1] }}
	_ = all.write(&out, width) // a builder cannot fail
	return out.String()
}

func TestLayout(t *testing.T) {
	run := [][]string{{"step", "speed", "height", "mode"}, {"0", "1.234567", "10", "Climb"}}
	sets := [][]string{{"step", "plant"}, {"0", "speed in [0, 1] and height in [2, 3]"}}
	for name, c := range map[string]struct{ got, want string }{
		"a pipe":         {render(0, sets...), "step  plant\n0     speed in [0, 1] and height in [2, 3]\n"},
		"an exact fit":   {render(29, run...), "step  speed     height  mode\n0     1.234567  10      Climb\n"},
		"many columns":   {render(28, run...), "step  speed     height\n0     1.234567  10\n\nstep  mode\n0     Climb\n"},
		"a long formula": {render(30, sets...), "step  plant\n0     speed in [0, 1] and\n        height in [2, 3]\n"},
	} {
		if c.got != c.want {
			t.Errorf("%s: got\n%swant\n%s", name, c.got, c.want)
		}
	}
}

func TestFitsAndLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(20, 120).Draw(t, "width")
		columns := rapid.IntRange(1, 30).Draw(t, "columns")
		cell := rapid.StringMatching(`(é{1,40}[ /]){0,4}é`)
		rows := rapid.SliceOfN(rapid.SliceOfN(cell, columns, columns), 1, 3).Draw(t, "rows")
		want := 0
		for _, row := range rows {
			row[0] = strings.ReplaceAll(row[0], "é", "k") // the first column may be repeated
			want += strings.Count(strings.Join(row, ""), "é")
		}
		text := render(width, rows...)
		for line := range strings.SplitSeq(text, "\n") {
			if utf8.RuneCountInString(line) > width {
				t.Fatalf("too wide: %q", line)
			}
		}
		if got := strings.Count(text, "é"); got != want {
			t.Fatalf("%d of %d letters are printed:\n%s", got, want, text)
		}
	})
}
