package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"sdsynth/cmd/internal/files"
)

// desk is a folder in which a test saves files and runs sdsynth.
type desk struct {
	*testing.T
	folder string
}

func newDesk(t *testing.T) desk { return desk{t, t.TempDir()} }

func (d desk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d desk) save(name, text string) {
	d.Helper()
	d.must(os.WriteFile(filepath.Join(d.folder, name), []byte(text), 0o600))
}

func (d desk) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(d.Context(), filepath.Join(binary, "sdsynth"), args...)
	command.Dir = d.folder
	return command
}

// expect returns the output of a command, which must end with the code and print the text.
func (d desk) expect(code int, text string, args ...string) string {
	d.Helper()
	command := d.command(args...)
	out, err := command.CombinedOutput()
	if command.ProcessState.ExitCode() != code || !strings.Contains(string(out), text) {
		d.Errorf("%v: want exit code %d and %q, got %v and\n%.500s", args, code, text, err, out)
	}
	return string(out)
}

// expectRun solves a problem and checks its run. It looks at the whole verdict, as unsat too has the exit code 0.
func (d desk) expectRun(problem string) {
	d.Helper()
	out := d.expect(0, "", "solve", problem, "--csv", "run.csv")
	if !slices.Contains(strings.Split(out, "\n"), "sat") {
		d.Errorf("%s: want sat, got\n%.500s", problem, out)
	}
	d.expect(0, "valid", "check", problem, "run.csv")
}

// numbered repeats a format for each number below n.
func numbered(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestEncodings(t *testing.T) {
	clean := map[string]string{
		"tank.sds": "# Füllstand in m³, ±5 %\nstate höhe\ninput u in [-1, 1] # débit\n" +
			"mode Füllen { höhe' = u }\ngoal { höhe < 0 }\nsteps 1\n",
		"run.csv":  "Prüfung 1\nstep, u, mode, höhe\n0, , Füllen, 0.25\n1, -0.5, Füllen, -0.25\n",
		"run.json": "{\"init\": {\"höhe\": 0.25, \"mode\": \"Füllen\"},\n \"steps\": [{\"input\": {\"u\": -0.5}}]}\n",
	}
	encoded := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			text, err := e.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			return text
		}
	}
	d := newDesk(t)
	for name, text := range clean {
		d.save(name, text)
	}
	want := d.expect(0, "meets the problem's conditions", "simulate", "tank.sds", "run.csv")
	for name, change := range map[string]func(string) string{
		"UTF-8 with a mark":    encoded(unicode.UTF8BOM),
		"UTF-16LE":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":             encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 with no mark":  encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"Windows-1252":         encoded(charmap.Windows1252),
		"one line in 1252":     strings.NewReplacer("débit", "d\xe9bit", "Prüfung", "Pr\xfcfung").Replace,
		"CRLF":                 strings.NewReplacer("\n", "\r\n").Replace,
		"CR":                   strings.NewReplacer("\n", "\r").Replace,
		"CR, and LF at last":   func(text string) string { return strings.ReplaceAll(text, "\n", "\r") + "\n" },
		"line separators":      strings.NewReplacer("\n", "\u2028").Replace,
		"non-breaking spaces":  strings.NewReplacer(" ", "\u00a0").Replace,
		"minus and apostrophe": strings.NewReplacer("-", "−", "'", "’").Replace,
		"decomposed accents":   norm.NFD.String,
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			for name, text := range clean {
				d.save(name, change(text))
			}
			d.expect(0, want, "simulate", "tank.sds", "run.csv")
			d.expect(0, want, "simulate", "tank.sds", "run.json")
		})
	}
}

const drift = "state x  input u in [-1, 1]  var c  mode M { x' = u }  goal { c > 5 }  steps 2\n"

func TestHugeInputs(t *testing.T) {
	d := newDesk(t)
	for _, c := range [][2]string{
		{"nested more than 2000 deep", "init { " + strings.Repeat("(", 1_000_000)},
		{"nested more than 2000 deep", "init { " + strings.Repeat("not ", 1_000_000)},
		{"nested more than 2000 deep", "controller { " + strings.Repeat("if true {", 1_000_000)},
		{"more than 1000000 words and symbols", "init { x" + strings.Repeat("+x", 1_000_000)},
		{"at most 100000 digits", "const a = " + strings.Repeat("7", 100_001)},
		{"the problem has more than 10000000 parts", "const a = 1e99999 " + numbered(1000, "const a%d = a ")},
		{"the problem has more than 10000000 parts", "const a = pi" + strings.Repeat("+pi", 10_000) + numbered(1000, " const a%d = a")},
		{"larger than the limit of 16 MiB", strings.Repeat(" ", files.MaxProblem)},
	} {
		d.save("huge.sds", drift+c[1])
		d.expect(2, c[0], "solve", "huge.sds")
	}
	d.save("drift.sds", drift)
	d.save("deep.json", `{"notes": `+strings.Repeat("[", 1_000_000))
	d.expect(2, "exceeded max depth", "check", "drift.sds", "deep.json")
	d.save("long.csv", "x,c,u\n0,0,\n"+strings.Repeat(",,1e99999\n", 10_000))
	d.expect(2, "MiB beyond their text", "check", "drift.sds", "long.csv")
}

func TestSixtyConditionals(t *testing.T) {
	d := newDesk(t)
	d.save("ifs.sds", drift+"init { c in [0, 100] } controller {"+numbered(60, "if c > %d { c := c - 1 } else { c := c + 2 }\n")+"}")
	d.expectRun("ifs.sds")
	d.expect(0, "c > -115", "wp", "ifs.sds", "c > 5")
	d.expect(0, "c == 60", "sp", "ifs.sds", "c == 0")
	d.expect(0, "maybe", "forward", "ifs.sds")

	// Here all 2^60 paths can be taken, and each has its own result.
	d.save("bits.sds", drift+numbered(60, "var b%d ")+"init { c == 0 } controller {"+
		numbered(60, "if b%d > 0 { c := 2 * c + 1 } else { c := 2 * c }\n")+"}")
	d.expectRun("bits.sds")
	d.expect(3, "too many cases", "sp", "bits.sds", "c == 0")
}

func TestRepeatedSquaring(t *testing.T) {
	d := newDesk(t)
	for _, first := range []string{"", "c := 3"} {
		d.save("square.sds", drift+"init { c == 3 } controller { "+first+strings.Repeat(" c := c * c", 1000)+" }")
		// The time-out only keeps a regression from filling the memory.
		d.expect(3, "degree above 4096", "wp", "square.sds", "c > 5", "--timeout", "5s")
		d.expect(3, "degree above 4096", "sp", "square.sds", "c == 3", "--timeout", "5s")
	}
}

func TestStoppingWhileReading(t *testing.T) {
	for _, c := range []struct {
		timeout   string
		interrupt bool
		want      string
	}{{"10ms", false, "The time ran out"}, {"0", true, "interrupted"}} {
		d := newDesk(t)
		d.save("drift.sds", drift)
		var out bytes.Buffer
		command := d.command("check", "drift.sds", "-", "--timeout", c.timeout)
		command.Stdout = &out
		input, err := command.StdinPipe()
		d.must(err)
		d.must(command.Start())
		if c.interrupt {
			// This is more than a pipe holds, so the write ends only once sdsynth has set up its handler and reads.
			_, err := input.Write(make([]byte, 2<<20))
			d.must(err)
			d.must(command.Process.Signal(os.Interrupt))
		}
		if err := command.Wait(); command.ProcessState.ExitCode() != 3 || !strings.Contains(out.String(), c.want) {
			t.Errorf("want %q, got %v and %s", c.want, err, &out)
		}
	}
}

func TestStoppingWhileWriting(t *testing.T) {
	d := newDesk(t)
	d.save("drift.sds", drift)
	command := d.command("solve", "drift.sds", "--goal", "true", "--steps", "50000")
	output, err := command.StdoutPipe()
	d.must(err)
	d.must(command.Start())
	// The run is more than a pipe holds, so sdsynth is still writing.
	_, err = output.Read(make([]byte, 1))
	d.must(err)
	d.must(command.Process.Signal(os.Interrupt))
	if err := command.Wait(); command.ProcessState.ExitCode() != 3 {
		t.Errorf("got %v", err)
	}
}

func TestOutputIsReplacedWhole(t *testing.T) {
	d := newDesk(t)
	d.save("run.csv", "earlier")
	path := filepath.Join(d.folder, "run.csv")
	err := files.Write(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		return io.ErrShortWrite
	})
	kept, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(d.folder)
	if err == nil || string(kept) != "earlier" || len(entries) != 1 {
		t.Errorf("a failed write gave %v and left %.20q among %v", err, kept, entries)
	}

	// A program that has the file open goes on reading the earlier one.
	open, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = open.Close() }()
	d.save("drift.sds", drift)
	d.expectRun("drift.sds")
	if kept, _ := io.ReadAll(open); string(kept) != "earlier" {
		t.Errorf("the file was written in place: %q", kept)
	}
}
