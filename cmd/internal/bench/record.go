package bench

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"sdsynth/cmd/internal/table"
	"sdsynth/internal/text"
)

// Record is the result of one solver on one problem.
type Record struct {
	Problem string `json:"problem"`
	Flags   string `json:"flags,omitempty"`
	Solver  string `json:"solver"`
	// Verdict is sat, unsat, unknown, delta-sat, timeout, memout, unsupported or error.
	Verdict   string  `json:"verdict"`
	Expected  string  `json:"expected,omitempty"`
	Wrong     bool    `json:"wrong"`
	Seconds   float64 `json:"seconds"`
	PeakBytes int64   `json:"peak_bytes"`
	Detail    string  `json:"detail,omitempty"`
}

// Solved reports whether the solver gave an answer.
func (r Record) Solved() bool {
	return r.Verdict == "sat" || r.Verdict == "unsat" || r.Verdict == "delta-sat"
}

// timed reports whether the record's time counts in a comparison.
func (r Record) timed() bool { return r.Solved() && !r.Wrong }

// contradicts reports a verdict that is the opposite of the expected one. Delta-sat is compatible with both.
func (r Record) contradicts() bool {
	expected := strings.Split(r.Expected, "|")
	opposite := map[string]string{"sat": "unsat", "unsat": "sat"}[r.Verdict]
	return opposite != "" && slices.Contains(expected, opposite) && !slices.Contains(expected, r.Verdict)
}

// Fails reports whether the record fails a benchmark run. What the peers do is only reported.
func (r Record) Fails() bool { return r.Solver == Own && (r.Wrong || r.Verdict == "error") }

func (r Record) name() string { return strings.TrimSpace(r.Problem + " " + r.Flags) }

// Line returns the record as a line of JSON.
func (r Record) Line() []byte {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(r) // nothing in it can fail to encode
	return line.Bytes()
}

// Records holds at most one record for each solver and problem.
type Records []Record

// Index returns the position of the record for a solver and a problem, or -1.
func (list Records) Index(solver, problem, flags string) int {
	return slices.IndexFunc(list, func(r Record) bool { return r.Solver == solver && r.Problem == problem && r.Flags == flags })
}

// With returns the list with a record in place of any earlier one. A wrong verdict is never replaced.
func (list Records) With(r Record) Records {
	i := list.Index(r.Solver, r.Problem, r.Flags)
	if i < 0 {
		return append(list, r)
	}
	if !list[i].Wrong {
		list[i] = r
	}
	return list
}

// Read adds the records of a results file. A line that a killed run has left unfinished is skipped.
func (list Records) Read(path string) (Records, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	source, offset := &text.Source{Name: path, Text: text.Decode(data)}, 0
	for line := range strings.Lines(source.Text) {
		var r Record
		const opening = `{"problem":`
		switch trimmed, err := strings.TrimSpace(line), json.Unmarshal([]byte(line), &r); {
		case err == nil && r.Problem != "" && r.Solver != "" && r.Verdict != "":
			list = list.With(r)
		case err == nil || !strings.HasPrefix(trimmed, opening) && !strings.HasPrefix(opening, trimmed):
			return nil, source.Errorf(offset, "", "this is not a line of benchmark results")
		}
		offset += len(line)
	}
	return list, nil
}

// Append adds a record to a results file in one write, so that shards may share the file.
func Append(path string, r Record) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	line, last := r.Line(), []byte{'\n'}
	if size, err := file.Seek(0, io.SeekEnd); err == nil && size > 0 {
		if _, err := file.ReadAt(last, size-1); err == nil && last[0] != '\n' {
			line = append([]byte{'\n'}, line...)
		}
	}
	_, err = file.Write(line)
	return cmp.Or(err, file.Close())
}

// Sort orders the records by problem, and then by solver.
func (list Records) Sort() {
	slices.SortStableFunc(list, func(a, b Record) int {
		return cmp.Or(cmp.Compare(a.Problem, b.Problem), cmp.Compare(len(a.Flags), len(b.Flags)), cmp.Compare(a.Flags, b.Flags),
			cmp.Compare(slices.Index(Peers, a.Solver), slices.Index(Peers, b.Solver)))
	})
}

// Solvers returns the solvers that have records, this one first.
func (list Records) Solvers() []string {
	return slices.DeleteFunc(append([]string{Own}, Peers...), func(solver string) bool {
		return !slices.ContainsFunc(list, func(r Record) bool { return r.Solver == solver })
	})
}

// WriteTable prints a row for each problem, with a column for each peer, and then totals.
func (list Records) WriteTable(w io.Writer) error {
	peers := slices.DeleteFunc(list.Solvers(), func(solver string) bool { return solver == Own })
	var rows [][]string
	var problems []string
	for _, own := range list {
		if own.Solver != Own {
			continue
		}
		row := []string{own.name(), own.Expected, own.verdict(), fmt.Sprintf("%.3f", own.Seconds), fmt.Sprint(own.PeakBytes >> 20)}
		for _, peer := range peers {
			if row = append(row, ""); list.Index(peer, own.Problem, own.Flags) >= 0 {
				row[len(row)-1] = list[list.Index(peer, own.Problem, own.Flags)].beside(own)
			}
		}
		if rows = append(rows, row); own.Verdict == "error" {
			problems = append(problems, own.name()+": "+own.Detail)
		}
	}
	header := append([]string{"problem", "expected", "verdict", "seconds", "MiB"}, peers...)
	if err := table.Write(w, header, len(rows), true, func(i int) []string { return rows[i] }); err != nil {
		return err
	}
	for _, solver := range list.Solvers() {
		problems = append(problems, list.totals(solver))
	}
	_, err := fmt.Fprintln(w, "\n"+strings.Join(problems, "\n"))
	return err
}

func (r Record) verdict() string {
	if r.Wrong {
		return r.Verdict + " (WRONG)"
	}
	return r.Verdict
}

// beside describes a peer's record with its ratio to this solver's time.
func (r Record) beside(own Record) string {
	switch {
	case r.timed() && own.timed():
		return fmt.Sprintf("%s %.3f s (%.3gx)", r.verdict(), r.Seconds, r.Seconds/own.Seconds)
	case r.Solved():
		return fmt.Sprintf("%s %.3f s", r.verdict(), r.Seconds)
	case r.Verdict == "timeout" && own.timed():
		return fmt.Sprintf("timeout (>%.0fx)", math.Floor(r.Seconds/own.Seconds))
	}
	return r.Verdict
}

func (list Records) totals(solver string) string {
	var run, solved, wrong, shared int
	logRatios := 0.0
	for _, r := range list {
		if r.Solver != solver || r.Verdict == "unsupported" {
			continue
		}
		if run++; r.Wrong {
			wrong++
		} else if r.Solved() {
			solved++
		}
		if i := list.Index(Own, r.Problem, r.Flags); solver != Own && r.timed() && i >= 0 && list[i].timed() {
			shared, logRatios = shared+1, logRatios+math.Log(r.Seconds/list[i].Seconds)
		}
	}
	line := fmt.Sprintf("%s: %d of %d solved, %d wrong", solver, solved, run, wrong)
	if shared > 0 {
		line += fmt.Sprintf("; on the %d that both solve, %.3g times the time of %s (geometric mean)", shared, math.Exp(logRatios/float64(shared)), Own)
	}
	return line
}
