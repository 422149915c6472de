// Package witness writes runs as JSON and CSV, and reads them back from anywhere.
package witness

import (
	"bufio"
	"encoding/json"
	"io"
	"math"
	"strconv"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// jsonWriter keeps the order of declaration, which encoding/json would not, and streams long runs.
type jsonWriter struct {
	*bufio.Writer
	names map[string]string
	fresh bool // nothing is in the innermost object yet
}

func (w *jsonWriter) text(parts ...string) {
	for _, part := range parts {
		_, _ = w.WriteString(part) // Flush reports the error
	}
}

func (w *jsonWriter) quote(name string) string {
	if _, ok := w.names[name]; !ok {
		quoted, _ := json.Marshal(name)
		w.names[name] = string(quoted)
	}
	return w.names[name]
}

func (w *jsonWriter) field(name, value string) {
	if !w.fresh {
		w.text(", ")
	}
	w.text(w.quote(name), ": ", value)
	w.fresh = value == "{"
}

// named writes the field of a name in the problem, unless that is a helper.
func (w *jsonWriter) named(p *model.Problem, name, value string) {
	if !p.IsHelper(name) {
		w.field(name, truthOr(p, name, value))
	}
}

func (w *jsonWriter) end() {
	w.text("}")
	w.fresh = false
}

func exact(x num.Num) string { return `"` + x.String() + `"` }

// float writes an infinity as a numeral that readers round to one.
func float(x float64) string {
	switch {
	case math.IsInf(x, 1):
		return "1e999"
	case math.IsInf(x, -1):
		return "-1e999"
	}
	return strconv.FormatFloat(x+0, 'g', -1, 64)
}

func display(x interval.Float) string { return float(replay.Middle(x)) }

// WriteJSON writes a run as an object with "init" and "steps", one step to a line.
func WriteJSON(out io.Writer, run *replay.Run) error {
	p, w := run.Problem, &jsonWriter{Writer: bufio.NewWriter(out), names: map[string]string{}, fresh: true}
	w.text("{\n    \"init\": {")
	for i, name := range p.States {
		w.named(p, name, exact(run.States[i]))
	}
	for i, name := range p.Vars {
		w.named(p, name, exact(run.Vars[i]))
	}
	w.field("mode", w.quote(p.Modes[run.Mode].Name))
	for i, sensor := range p.Sensors {
		w.field(sensor.Name, strconv.FormatBool(run.Sensors[i]))
	}
	w.text("},\n    ")
	if roots := run.RootsAt(0); len(roots) > 0 {
		w.fresh = true
		w.roots(roots)
		w.text(",\n    ")
	}
	w.text("\"steps\": [")
	for k, row := range run.Rows {
		if k > 0 {
			w.text(",")
		}
		w.text("\n      {")
		w.fresh = true
		w.field("input", "{")
		for i, input := range p.Inputs {
			w.field(input.Name, exact(run.Steps[k].Inputs[i]))
		}
		w.end()
		if run.Steps[k].Period != nil {
			w.field("period", exact(*run.Steps[k].Period))
		}
		if roots := run.RootsAt(k + 1); len(roots) > 0 {
			w.roots(roots)
		}
		w.field("sensor", "{")
		for i, sensor := range p.Sensors {
			w.field(sensor.Name, strconv.FormatBool(row.Sensors[i]))
		}
		for i, reading := range p.Readings {
			w.named(p, reading.Name, display(row.Readings[i]))
		}
		w.end()
		w.field("mode", w.quote(p.Modes[row.Mode].Name))
		w.field("vars", "{")
		for i, name := range p.Vars {
			w.named(p, name, display(row.Vars[i]))
		}
		w.end()
		w.field("state", "{")
		for i, name := range p.States {
			w.named(p, name, "["+outward(row.States[i].Lo, num.Down)+", "+outward(row.States[i].Hi, num.Up)+"]")
		}
		w.text("}}")
	}
	if len(run.Rows) > 0 {
		w.text("\n    ")
	}
	w.text("]\n  }")
	return w.Flush()
}

// outward writes an end so that it is still a bound when read as an exact decimal.
// The shortest numeral of a float may lie half a step inside it.
func outward(x float64, side num.Dir) string {
	if scaled := x * 1024; scaled == math.Trunc(scaled) && math.Abs(x) < 1<<16 || math.IsInf(x, 0) {
		return float(x)
	}
	return float(math.Nextafter(x, math.Inf(int(side))))
}
