// Command figures measures the built solver and rewrites the tables of docs/performance.md.
// It runs in the project's root. Arguments name the tables to redo; without any, it does all.
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	solver = "bin/sdsynth"
	page   = "docs/performance.md"
	// repeats is how often a quick problem is solved, to take the median.
	repeats = 7
)

func main() {
	log.SetFlags(0)
	for _, figure := range figures {
		if len(os.Args) > 1 && !slices.Contains(os.Args[1:], figure.name) {
			continue
		}
		log.Println("measuring", figure.name)
		if table := figure.measure(); table != "" {
			replace(figure.name, table)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// replace puts a table between its markers on the page.
func replace(name, table string) {
	text, err := os.ReadFile(page)
	check(err)
	section := regexp.MustCompile(`(?s)<!-- ` + name + ` -->\n.*?<!-- end -->`)
	if !section.Match(text) {
		log.Fatalf("%s has no place for the table %q", page, name)
	}
	check(os.WriteFile(page+".new", section.ReplaceAllLiteral(text, []byte("<!-- "+name+" -->\n"+table+"<!-- end -->")), 0o644))
	check(os.Rename(page+".new", page))
}

func output(args ...string) []byte {
	command := exec.Command(solver, args...)
	command.Stderr = os.Stderr
	out, err := command.Output()
	if err != nil {
		log.Fatalf("%s: %v\n%s", command, err, out)
	}
	return out
}

// record is a line of "sdsynth bench --json".
type record struct {
	Problem, Flags, Solver, Verdict string
	Wrong                           bool
	Seconds                         float64
	PeakBytes                       int64 `json:"peak_bytes"`
}

func (r record) solved() bool { return r.Verdict == "sat" || r.Verdict == "unsat" }

// time gives the seconds, or what happened in place of a right answer.
func (r record) time() string {
	switch {
	case r.Wrong:
		return "wrong: " + r.Verdict
	case r.Verdict == "unsupported":
		return "–"
	case !r.solved():
		return r.Verdict
	}
	return fmt.Sprintf("%.3f", r.Seconds)
}

// stem returns a problem's name without its folder and extension.
func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), ".sds") }

func bench(args ...string) (records []record) {
	for line := range bytes.Lines(output(append([]string{"bench", "--json"}, args...)...)) {
		var r record
		check(json.Unmarshal(line, &r))
		records = append(records, r)
	}
	return records
}

// run benchmarks one problem with flags of its own. This solver's record comes first.
func run(path, verdict, flags string, benchFlags ...string) []record {
	folder, err := os.MkdirTemp("", "sdsynth-figures")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	text, err := os.ReadFile(path)
	check(err)
	name := filepath.Base(path)
	check(os.WriteFile(filepath.Join(folder, name), text, 0o600))
	check(os.WriteFile(filepath.Join(folder, "expected.tsv"), []byte("file\tverdict\tflags\n"+name+"\t"+verdict+"\t"+flags+"\n"), 0o600))
	return bench(slices.Concat([]string{folder, "--peers=none", fmt.Sprint("--repeat=", repeats)}, benchFlags)...)
}

// markdown makes a table whose first columns are text and whose others are numbers.
func markdown(textColumns int, rows [][]string) string {
	var table strings.Builder
	for i, row := range rows {
		table.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			table.WriteString(strings.Repeat("|---", textColumns) + strings.Repeat("|--:", len(row)-textColumns) + "|\n")
		}
	}
	return table.String()
}

// othersFolder returns the folder of some third-party models that a variable names, or "".
func othersFolder(variable string) string {
	folder := os.Getenv(variable)
	if folder == "" {
		log.Printf("kept as it is, because %s is not set", variable)
	}
	return folder
}

// rowsOf returns the cells of a file with tabs, less its header.
func rowsOf(path string) (rows [][]string) {
	text, err := os.ReadFile(path)
	check(err)
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows[1:]
}
