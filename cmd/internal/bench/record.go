package bench

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"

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
		trimmed := strings.TrimSpace(line)
		err := json.Unmarshal([]byte(line), &r)
		unfinished := err != nil && (strings.HasPrefix(trimmed, opening) || strings.HasPrefix(opening, trimmed))
		switch {
		case err == nil && r.Problem != "" && r.Solver != "" && r.Verdict != "":
			list = list.With(r)
		case !unfinished:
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

// Solvers returns the solvers that have records: this one, its peers, and then any other.
func (list Records) Solvers() []string {
	all := append([]string{Own}, Peers...)
	for _, r := range list {
		if !slices.Contains(all, r.Solver) {
			all = append(all, r.Solver)
		}
	}
	return slices.DeleteFunc(all, func(solver string) bool {
		return !slices.ContainsFunc(list, func(r Record) bool { return r.Solver == solver })
	})
}
