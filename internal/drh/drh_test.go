package drh

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"sdsynth/model"
	"sdsynth/synth"
)

func archive(tb testing.TB, name string) []txtar.File {
	a, err := txtar.ParseFile("testdata/" + name + ".txtar")
	if err != nil {
		tb.Fatal(err)
	}
	return a.Files
}

// load reads a file under settings, which are written as in verdicts.txtar.
func load(data, settings string) (*model.Problem, error) {
	var least, most int
	o := model.Overrides{Consts: map[string]string{}}
	for setting := range strings.SplitSeq(settings, "; ") {
		switch name, value, _ := strings.Cut(setting, "="); name {
		case "k":
			most, _ = strconv.Atoi(value)
			least = most
		case "l":
			least, _ = strconv.Atoi(value)
		case "init":
			o.Init = value
		case "goal":
			o.Goal = value
		case "steps":
			o.Steps = value
		default:
			o.Consts[name] = value
		}
	}
	a, err := Parse("test.drh", []byte(data), o.Consts)
	if err != nil {
		return nil, err
	}
	return a.Problem(least, most, o)
}

func verdict(t *testing.T, p *model.Problem, limit time.Duration) string {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	result, err := synth.Solve(ctx, p, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(result.Reason, "fault in sdsynth") {
		t.Errorf("%s\n%v", result.Reason, p)
	}
	return string(result.Verdict)
}

func TestVerdicts(t *testing.T) {
	query := regexp.MustCompile(`(?m)^// (sat|unsat): (.*)$`)
	for _, file := range archive(t, "verdicts") {
		t.Run(file.Name, func(t *testing.T) {
			queries := query.FindAllStringSubmatch(string(file.Data), -1)
			if len(queries) == 0 {
				t.Fatal("the file states no verdict")
			}
			for _, q := range queries {
				if p, err := load(string(file.Data), q[2]); err != nil {
					t.Errorf("%s: %v", q[0], err)
				} else if got := verdict(t, p, time.Minute); got != q[1] {
					t.Errorf("%s: got %s for\n%v", q[0], got, p)
				}
			}
		})
	}
}

// failure returns the positioned error that loading must give.
func failure(t *testing.T, data, settings, want string) *model.Error {
	t.Helper()
	_, err := load(data, settings)
	positioned := new(model.Error)
	if !errors.As(err, &positioned) || !strings.Contains(positioned.Message, want) {
		t.Fatalf("got %.300v, want %q", err, want)
	}
	return positioned
}

func TestErrors(t *testing.T) {
	for _, file := range archive(t, "errors") {
		t.Run(file.Name, func(t *testing.T) {
			before, after, _ := strings.Cut(string(file.Data), "// error: ")
			want, _, _ := strings.Cut(after, "\n")
			err := failure(t, string(file.Data), "k=1", want)
			if err.File != "test.drh" || err.Line != strings.Count(before, "\n")+1 {
				t.Errorf("the place is wrong: %v", err)
			}
		})
	}
}

const small = `// Größe
#define twice(a) 2 * a
[-9, 9] größe; [0, 1] τ; [0, 1] time;
{ mode 1; invt: (größe >= -5); flow: d/dt[größe] = twice(größe); d/dt[τ] = 1; jump: (τ = 1) ==> @2 (τ' = 0); }
{ mode 2; flow: d/dt[größe] = 0; d/dt[τ] = 1; jump: }
init: @1 (τ = 0);
goal: @2 (größe <= 1);
`

func TestBadOverrides(t *testing.T) {
	for settings, want := range map[string]string{
		"twice=1":                  `no constant "twice"`,
		"größe=1":                  `no constant "größe"`,
		"goal=clock > 1":           `"clock" is not declared`,
		"goal=exists y. y > größe": "a quantifier is not supported",
		"init=mode == m1 or τ < 1": "starts in one mode",
	} {
		t.Run(settings, func(t *testing.T) { _ = failure(t, small, settings, want) })
	}
}

func TestLimits(t *testing.T) {
	doubling := func(first, rule string) string {
		text := "#define A0 " + first + "\n"
		for i := range 60 {
			text += fmt.Sprintf("#define A%d "+rule+"\n", i+1, i)
		}
		return text + "[0, 1] x; [0, A60] y;"
	}
	nested := func(open string, n int) string {
		return "#define f(a) a * a\n[0, 1] x; [0, " + strings.Repeat(open, n) + "x" + strings.Repeat(")", n) + "] y;"
	}
	var ranges, rates, equations string
	for i := range 60 {
		ranges += fmt.Sprintf("[0, 1] x%d;", i)
		rates += fmt.Sprintf("d/dt[x%d] = 1;", i)
		equations += fmt.Sprintf("(x%d' = x%d' * x%[2]d')", i, max(i-1, 0))
	}
	chained := ranges + "[0, 1] c; [0, 1] time; { mode 1; flow: d/dt[c] = 1;" + rates +
		"jump: (c = 1) ==> @1 (and (c' = 0) (x0' = x0)" + equations + "); } init: @1 (c = 0); goal:"
	for name, c := range map[string][2]string{
		"resets":       {chained, "a new value"},
		"parentheses":  {nested("(", 100_000), "nested more than"},
		"signs":        {"[" + strings.Repeat("-", 100_000), "nested more than"},
		"chain":        {"[0, 1] x; [1" + strings.Repeat(" / x", 100_000), "operators in a row"},
		"macros":       {doubling("x", "A%[2]d + A%[2]d"), "parts"},
		"quotients":    {doubling("x", "A%[2]d / A%[2]d"), "parts"},
		"long numbers": {doubling("7 ^ 9000", "A%[2]d / A%[2]d * 7 ^ 9000"), "parts"},
		"arguments":    {nested("f(", 60), "parts"},
		"functions":    {nested("sinh(", 60), "parts"},
		"text":         {"#undef A\n" + doubling("x", "A%[2]d + A%[2]d"), "parts"},
		"empty text":   {doubling("", "A%[2]d A%[2]d"), "parts"},
		"pasting":      {"#define p(a) a##a\n#define f(a) p(a)\n[" + strings.Repeat("f(", 60) + "x" + strings.Repeat(")", 60), "parts"},
		"text calls":   {"#undef A\n" + nested("f(", 100_000), "parts"},
		"conditions":   {"#if " + strings.Repeat("(!", 100_000), "nested more than"},
		"digits":       {"[" + strings.Repeat("1", 1_000_000), "digits"},
		"exponent":     {"[1e999999999]", "exponent"},
	} {
		t.Run(name, func(t *testing.T) { _ = failure(t, c[0], "k=1", c[1]) })
	}
}

// TestWarnings compares the warnings with the comments that mark their lines.
func TestWarnings(t *testing.T) {
	const rest = "[0, 1] time; { mode 1; flow: d/dt[x] = RATE; jump: } init: @1 true; goal:"
	for _, file := range archive(t, "warnings") {
		t.Run(file.Name, func(t *testing.T) {
			a, err := Parse("test.drh", []byte("[0, 9] x;\n"+string(file.Data)+rest), nil)
			if err != nil {
				t.Fatal(err)
			}
			got := map[int]string{}
			for _, w := range a.Warnings {
				got[w.Line-1] += w.Message
			}
			for i, line := range strings.Split(string(file.Data), "\n") {
				_, want, marked := strings.Cut(line, "// warning: ")
				if message := got[i+1]; marked != (message != "") || !strings.Contains(message, want) {
					t.Errorf("line %d: got %q, want %q", i+1, message, want)
				}
				delete(got, i+1)
			}
			if len(got) > 0 {
				t.Errorf("unexpected: %v", got)
			}
		})
	}
}

func TestEncodings(t *testing.T) {
	want, err := load(small, "k=1")
	if err != nil || want.States[0] != "größe" {
		t.Fatal(want, err)
	}
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(small)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(small)
	comment, _ := charmap.Windows1252.NewEncoder().String("// 5 °C – café\n")
	for name, data := range map[string]string{
		"mark":         "\ufeff" + small,
		"UTF-16LE":     little,
		"UTF-16BE":     big,
		"Windows-1252": comment + small,
		"CRLF":         strings.ReplaceAll(small, "\n", "\r\n"),
		"CR":           strings.ReplaceAll(small, "\n", "\r"),
		"no-break":     strings.ReplaceAll(small, " ", "\u00a0"),
		"decomposed":   strings.Replace(small, "ö", "o\u0308", 3),
		"pasted":       strings.NewReplacer("<=", "≤", ">=", "≥", "-", "−", "*", "×", "'", "’").Replace(small),
	} {
		if got, err := load(data, "k=1"); err != nil || got.String() != want.String() || !Recognise("-", []byte(data)) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

// FuzzTranslate checks that any text gives a problem, or else an error that points into that text.
func FuzzTranslate(f *testing.F) {
	for _, file := range slices.Concat(archive(f, "verdicts"), archive(f, "errors"), archive(f, "warnings")) {
		f.Add(regexp.MustCompile(`//.*\n`).ReplaceAllString(string(file.Data), "\n"))
	}
	f.Fuzz(func(t *testing.T, data string) {
		_, err := load(data, "k=2")
		positioned := new(model.Error)
		if err != nil && (!errors.As(err, &positioned) || positioned.File != "test.drh" || positioned.Line < 1) {
			t.Fatal(err)
		}
	})
}
