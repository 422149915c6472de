package witness

import (
	"regexp"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/sheet"
	"sdsynth/model"
)

// logHeader says which columns of a log hold what.
type logHeader struct {
	start     int // the offset of its line
	separator rune
	times     []int    // the columns that may be the time
	unit      string   // of the first of those, as written
	names     []string // by column: the name in a witness, or ""
	score     int
}

var (
	// timeHeading matches "time", "Time [s]", "t (ms)", "t/min", "time_ms" and "time in ms".
	timeHeading = regexp.MustCompile(`(?i)^(elapsed[ _]?time|time[ _]?stamp|time|t)` +
		`(?:\s*[(\[]\s*(.*?)\s*[)\]]|(?:\s+in\s+|\s*[/_ ,]\s*)(\pL+))?$`)
	// withUnit matches a name that has a unit after it, as in "flow [l/s]".
	withUnit = regexp.MustCompile(`^(.+?)\s*(?:\([^()]*\)|\[[^\[\]]*\])$`)
)

// secondsIn returns the length of a unit of time.
func secondsIn(unit string) (seconds num.Num, known bool) {
	switch strings.ToLower(strings.Trim(unit, "#()[]. ")) {
	case "ns", "nsec", "nanoseconds":
		return num.Frac(1, 1e9), true
	case "us", "µs", "μs", "usec", "microseconds":
		return num.Frac(1, 1e6), true
	case "ms", "msec", "millis", "millisecond", "milliseconds":
		return num.Frac(1, 1e3), true
	case "s", "sec", "secs", "second", "seconds":
		return num.Int(1), true
	case "min", "mins", "minute", "minutes":
		return num.Int(60), true
	case "h", "hr", "hrs", "hour", "hours":
		return num.Int(3600), true
	}
	return num.Num{}, false
}

// findLogHeader returns the early line with a time that names the most columns. Its score is 0 if there is none.
func findLogHeader(p *model.Problem, body string) (best logHeader) {
	known := append(names(p), stepColumn(p), "period")
	known = slices.DeleteFunc(known, func(name string) bool { return isClock(p, name) })
	offset, lineCount := 0, 0
	for line := range strings.Lines(body) {
		for _, separator := range sheet.Separators {
			h := readLogHeader(p, sheet.Split(line, separator), known)
			if h.score > best.score || h.score == best.score && sheet.IsComment(body[best.start:]) && !sheet.IsComment(line) {
				h.start, h.separator = offset, separator
				best = h
			}
		}
		offset += len(line)
		lineCount++
		if lineCount > maxTitleLines {
			break
		}
	}
	return best
}

// isClock reports that a name is "time", and a state that counts the time.
func isClock(p *model.Problem, name string) bool {
	state := slices.Index(p.States, name)
	isOtherRate := func(m model.Mode) bool { return m.Flow[state].String() != "1" }
	return name == "time" && state >= 0 && !slices.ContainsFunc(p.Modes, isOtherRate)
}

func readLogHeader(p *model.Problem, cells, known []string) logHeader {
	h := logHeader{names: make([]string, len(cells))}
	for i, cell := range cells {
		cell = strings.TrimLeft(cell, "# ")
		if unit, isTime := timeUnit(p, cell, known); isTime {
			h.times = append(h.times, i)
			if len(h.times) == 1 {
				h.unit = unit
			}
			continue
		}
		at := match(cell, known)
		if parts := withUnit.FindStringSubmatch(cell); at < 0 && parts != nil {
			at = match(parts[1], known)
		}
		if at >= 0 {
			h.names[i], h.score = known[at], h.score+1
		}
	}
	if h.times == nil {
		return logHeader{}
	}
	h.score++
	return h
}

// timeUnit reports whether a heading is that of the time. One that is also a declared name needs a unit of time for that.
func timeUnit(p *model.Problem, heading string, known []string) (unit string, isTime bool) {
	parts := timeHeading.FindStringSubmatch(heading)
	if parts == nil || slices.Contains(known, heading) {
		return "", false
	}
	word, unit := parts[1], parts[2]+parts[3]
	if _, ofTime := secondsIn(unit); ofTime {
		return unit, !slices.ContainsFunc(p.Inputs, func(in model.Input) bool { return in.Name == word })
	}
	// T is as often a temperature, while t is not.
	declared := slices.Contains(known, word) || word != "t" && match(word, known) >= 0
	return unit, !declared && parts[3] == "" && (word != "T" || unit == "")
}
