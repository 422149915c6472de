package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/inspect"
	"sdsynth/cmd/internal/table"
	"sdsynth/internal/native"
	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
	"sdsynth/model"
	"sdsynth/synth"
)

// answer is what a command found: the fields of its JSON, and the text that follows the verdict.
type answer struct {
	Name          string                     `json:"name,omitempty"`
	Verdict       string                     `json:"verdict,omitempty"`
	Reason        string                     `json:"reason,omitempty"`
	Step          *int                       `json:"step,omitempty"`
	Time          *float64                   `json:"time,omitempty"`
	InvariantFrom *int                       `json:"invariant_from,omitempty"`
	Objective     *objective                 `json:"objective,omitempty"`
	Margin        *synth.Margin              `json:"margin,omitempty"`
	IsWitness     *bool                      `json:"is_witness,omitempty"`
	Formula       string                     `json:"formula,omitempty"`
	Format        string                     `json:"format,omitempty"`
	Text          string                     `json:"text,omitempty"`
	Notes         []string                   `json:"notes,omitempty"`
	Script        string                     `json:"smt2,omitempty"`
	Model         map[string]json.RawMessage `json:"model,omitempty"`
	Approximate   bool                       `json:"approximate,omitempty"`
	Native        *native.Outcome            `json:"native,omitempty"`
	*inspect.Sequence
	*inspect.Tree
	Stats *stats `json:"stats,omitempty"`

	problem *model.Problem // if the answer can be drawn
	run     *replay.Run
	nearest *replay.Run // for unknown, the simulated run that came closest to the goal, or nil
	// findNearest sets that, unless it is nil itself.
	findNearest func(context.Context)
	text        func(io.Writer) error
	// requirements has verify's answers, one for each.
	requirements []*answer
}

// overall returns the verdict, or the worst of the requirements'.
func (a *answer) overall() string {
	for _, verdict := range []string{"violated", "unknown", "holds"} {
		if slices.ContainsFunc(a.requirements, func(r *answer) bool { return r.Verdict == verdict }) {
			return verdict
		}
	}
	return a.Verdict
}

// undecided turns what stopped a command into the answer unknown.
func undecided(cause error) *answer {
	a := &answer{Verdict: "unknown", Reason: sentence(cause)}
	switch {
	case errors.Is(cause, context.DeadlineExceeded):
		a.Reason = "The time ran out. Try a longer --timeout or fewer steps."
	case errors.Is(cause, context.Canceled):
		a.Reason = "The command was interrupted."
	}
	return a
}

func sentence(err error) string {
	text := err.Error()
	return strings.ToUpper(text[:1]) + text[1:] + "."
}

var failures = map[string]status{"invalid": exitInvalid, "violated": exitInvalid, "unknown": exitUnknown}

// deliver writes the files and the output that the flags ask for, and returns the exit status.
func (a *answer) deliver(c *cli.Context) error {
	if path := c.String("csv"); path != "" && a.run != nil {
		if err := files.Write(path, func(w io.Writer) error { return witness.WriteCSV(w, a.run, c.Bool("time-column")) }); err != nil {
			return err
		}
	}
	if path := c.String("junit"); path != "" && a.requirements != nil {
		if err := files.Write(path, a.writeJUnit); err != nil {
			return err
		}
	}
	destination := cmp.Or(c.String("output"), "-")
	if a.Verdict == "unknown" {
		destination = "-"
	}
	err := files.Write(destination, func(w io.Writer) error {
		switch {
		case c.String("csv") == "-" && a.run != nil, c.String("junit") == "-" && a.requirements != nil:
			return nil // that is the output
		case c.Bool("json") && a.requirements != nil:
			return a.writeRequirementsJSON(w)
		case c.Bool("json"):
			return a.writeJSON(w, "\n")
		case a.requirements != nil:
			return a.writeVerdicts(c, w)
		}
		return a.writeText(c, w)
	})
	if code, failed := failures[a.overall()]; failed && err == nil {
		return code
	}
	return err
}

// caveat returns what a verdict on imported C rests on, or "".
func (a *answer) caveat() string {
	if slices.Contains(a.Notes, realsNote) || slices.ContainsFunc(a.requirements, func(r *answer) bool { return r.caveat() != "" }) {
		return realsNote
	}
	return ""
}

// lines prints the texts that are not empty.
func lines(w io.Writer, texts ...string) error {
	for _, text := range texts {
		if text == "" {
			continue
		}
		if _, err := fmt.Fprintln(w, text); err != nil {
			return err
		}
	}
	return nil
}

func marshal[T any](value T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(value)
	return text.Bytes(), err
}

// writeJSON streams the run into the object, as it may have a million steps. Some text follows the object.
func (a *answer) writeJSON(w io.Writer, after string) error {
	text, err := marshal(a)
	if err != nil {
		return err
	}
	if a.run != nil {
		if _, err := fmt.Fprintf(w, "%s,\n  \"witness\": ", bytes.TrimSuffix(text, []byte("\n}\n"))); err != nil {
			return err
		}
		if err := witness.WriteJSON(w, a.run); err != nil {
			return err
		}
		text = []byte("\n}\n")
	}
	_, err = fmt.Fprintf(w, "%s%s", bytes.TrimSuffix(text, []byte("\n")), after)
	return err
}

func (a *answer) writeText(c *cli.Context, w io.Writer) error {
	err := lines(w, a.Verdict)
	if !c.Bool("quiet") {
		err = errors.Join(err, lines(w, a.Objective.String(), a.Reason, a.Margin.String(), a.caveat()))
		if a.text != nil {
			err = errors.Join(err, a.text(w))
		}
		if a.run != nil {
			t, full := witness.NewReadable(a.run), c.Bool("full") || !term.IsTerminal(int(os.Stdout.Fd()))
			err = errors.Join(err, table.Write(w, t.Header, t.Len(), full, t.Row), lines(w, t.Legend()))
		}
	}
	if c.Bool("stats") && a.Stats != nil {
		err = errors.Join(err, lines(w, a.Stats.String()))
	}
	return err
}
