package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/table"
	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
)

// answer is what a command found: the fields of its JSON, and the text that follows the verdict.
type answer struct {
	Verdict string `json:"verdict,omitempty"`
	Reason  string `json:"reason,omitempty"`
	Step    *int   `json:"step,omitempty"`
	Stats   *stats `json:"stats,omitempty"`

	run  *replay.Run
	text func(io.Writer) error
}

// print writes the answer in the form that the flags ask for, and returns the exit status.
func (a *answer) print(c *cli.Context) error {
	err := files.Write("-", func(w io.Writer) error {
		switch {
		case c.String("csv") == "-" && a.run != nil:
			return nil // the CSV is the output
		case c.Bool("json"):
			return a.writeJSON(w)
		case c.Bool("quiet"):
			return lines(w, a.Verdict)
		}
		if err := lines(w, a.Verdict, a.Reason); err != nil || a.text == nil {
			return err
		}
		return a.text(w)
	})
	if code, failed := map[string]status{"invalid": exitInvalid, "unknown": exitUnknown}[a.Verdict]; failed && err == nil {
		return code
	}
	return err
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

// writeJSON streams the run into the object, as it may have a million steps.
func (a *answer) writeJSON(w io.Writer) error {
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
	_, err = w.Write(text)
	return err
}

// withRun adds a run to the answer, and writes the files that the flags ask for.
func (a *answer) withRun(c *cli.Context, run *replay.Run) error {
	a.run = run
	a.text = func(w io.Writer) error {
		t := witness.NewTable(run, replay.Display)
		return table.Write(w, t.Header, t.Len(), c.Bool("full") || !term.IsTerminal(int(os.Stdout.Fd())), t.Row)
	}
	if path := c.String("csv"); path != "" {
		return files.Write(path, func(w io.Writer) error { return witness.WriteCSV(w, run) })
	}
	return nil
}

func checkOutputs(c *cli.Context) error {
	return files.CheckOutputs([]string{c.String("csv")}, c.Args().Slice()...)
}
