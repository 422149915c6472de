package bench

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	deltaSat = regexp.MustCompile(`(?m)delta-sat|(^|-- )(sat|SAT)\b`)
	// complaint matches what dReal, dReach's translator and the shell print when they give up.
	complaint = regexp.MustCompile(`(?im)^.*(terminate called|(syntax|lexical|parse|fatal) error|^\W*error\b|` +
		`segmentation fault|\baborted\b|core dumped|assertion .* failed).*(\n\s*what\(\):.*)?`)
)

// verdictOf reads a solver's answer. An error comes with its detail.
func verdictOf(solver string, m measurement) (verdict, detail string) {
	first := firstLine(m.stdout)
	switch {
	case m.exceeded != "":
		return m.exceeded, ""
	case m.code < 0:
		return "error", m.failure() // a signal, perhaps after some paths were called unsat
	case solver == "dReach" || solver == "dReal":
		return deltaVerdict(m)
	case first == "sat" || first == "unsat" || first == "unknown":
		return first, ""
	}
	return "error", m.failure()
}

// deltaVerdict reads dReal's answer, or dReach's. That calls every path unsat on which dReal has crashed,
// and finds no path in a model that it cannot parse.
func deltaVerdict(m measurement) (verdict, detail string) {
	if deltaSat.MatchString(m.stdout) {
		return "delta-sat", ""
	}
	if line := complaint.FindString(m.stderr + "\n" + m.stdout); line != "" {
		return "error", strings.Join(strings.Fields(line), " ")
	}
	if len(m.stdout) >= maxKept {
		return "error", "the output is too long to read"
	}
	lines := linesOf(m.stdout)
	if path := unanswered(lines); path != "" {
		return "error", "dReal gave no answer for " + path
	}
	refuted := slices.ContainsFunc(lines, func(line string) bool {
		return line == "unsat" || strings.HasSuffix(line, "all of them are unsat.")
	})
	pathless := strings.Contains(m.stdout, "there is no feasible path") && firstLine(m.stderr) == ""
	if m.code == 0 && (refuted || pathless) {
		return "unsat", ""
	}
	return "error", m.failure()
}

// unanswered returns the first of dReach's queries that no line "unsat" follows, or "".
func unanswered(lines []string) string {
	pending := ""
	for _, line := range lines {
		query, isQuery := strings.CutPrefix(line, "SMT: ")
		switch {
		case isQuery && pending != "":
			return pending
		case isQuery:
			pending = query
		case line == "unsat":
			pending = ""
		}
	}
	return pending
}

// failure returns the line that best says why a process gave no answer.
func (m measurement) failure() string {
	if m.code < 0 {
		return cmp.Or(firstLine(m.stderr), "ended by a signal")
	}
	return cmp.Or(firstLine(m.stderr), firstLine(m.stdout), fmt.Sprintf("no answer, and exit code %d", m.code))
}

// linesOf returns the lines of a stream that are neither blank nor warnings.
func linesOf(stream string) (lines []string) {
	for line := range strings.Lines(stream) {
		line = strings.TrimSpace(line)
		if line != "" && !strings.HasPrefix(line, "warning: ") {
			lines = append(lines, line)
		}
	}
	return lines
}

func firstLine(stream string) string { return append(linesOf(stream), "")[0] }
