package inspect

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"sdsynth/cmd/internal/table"
	"sdsynth/fwd"
)

// Sequence is the forward approximation in words.
type Sequence struct {
	Steps []Step `json:"steps"`
	// Omitted counts the steps that a summary leaves out.
	Omitted int `json:"omitted,omitempty"`
	// RepeatsFrom is the step that comes again after the last one listed.
	RepeatsFrom *int `json:"repeats_from,omitempty"`
	// Coarse says that conditions were widened or pieces merged.
	Coarse bool `json:"coarse"`
}

// Step is one layer: as a whole and, if the solver's finer form was asked for, pair by pair.
type Step struct {
	Step int `json:"step"`
	Condition
	MeetsGoal bool        `json:"meets_goal"`
	Pairs     []Condition `json:"pairs,omitempty"`
}

// Forward describes the layers up to the problem's last step. It tells reached of each step that it computes.
func Forward(ctx context.Context, s *fwd.System, limits fwd.Limits, full bool, reached func(step int)) (*Sequence, error) {
	q, last := fwd.New(s, limits), s.Problem.MaxSteps
	if err := Extend(ctx, q, last, reached); err != nil {
		return nil, err
	}
	out, d := &Sequence{Coarse: q.Coarse()}, newDescriber(s, full)
	if start, period, cyclic := q.Cycle(); cyclic {
		last, out.RepeatsFrom = start+period-1, &start
	}
	if !full && last >= 3*table.Ends {
		out.Omitted = last + 1 - 2*table.Ends
	}
	for k := 0; k <= last && ctx.Err() == nil; k++ {
		if k == table.Ends {
			k += out.Omitted
		}
		layer := q.At(k)
		step := Step{Step: k, Condition: d.pairs(layer), MeetsGoal: len(s.RestrictAll(layer, s.Problem.Goal)) > 0}
		if !limits.Product && (full || len(layer) <= maxCases) {
			for i := range layer {
				step.Pairs = append(step.Pairs, d.pairs(layer[i:i+1]))
			}
		}
		out.Steps = append(out.Steps, step)
	}
	return out, ctx.Err()
}

// WriteText prints one row for each step, or for each pair.
func (q *Sequence) WriteText(w io.Writer) error {
	var rows [][]string
	for i, step := range q.Steps {
		if i == table.Ends && q.Omitted > 0 {
			rows = append(rows, []string{"...", "", fmt.Sprintf("(%d more steps; --full shows them)", q.Omitted), ""})
		}
		lead := []string{strconv.Itoa(step.Step), "no"}
		if step.MeetsGoal {
			lead[1] = "maybe"
		}
		parts := step.Pairs
		if parts == nil {
			parts = []Condition{step.Condition}
		}
		for _, part := range parts {
			rows = append(rows, append(lead, part.Plant, part.Controller))
			lead = []string{"", ""}
		}
	}
	err := table.Write(w, []string{"step", "goal", "plant", "controller"}, len(rows), true, func(i int) []string { return rows[i] })
	if q.RepeatsFrom != nil && err == nil {
		_, err = fmt.Fprintf(w, "Step %d is step %d again, and so on.\n", q.Steps[len(q.Steps)-1].Step+1, *q.RepeatsFrom)
	}
	return err
}

// WriteDOT prints the sequence as a chain for Graphviz.
func (q *Sequence) WriteDOT(w io.Writer) error {
	var b strings.Builder
	b.WriteString("digraph forward {\n  node [shape=box];\n")
	listed := map[int]bool{}
	for i, step := range q.Steps {
		listed[step.Step] = true
		lines := []string{fmt.Sprint("step ", step.Step), step.Controller, step.Plant}
		if step.Pairs != nil {
			lines = lines[:1]
			for _, pair := range step.Pairs {
				lines = append(lines, pair.Controller+": "+pair.Plant)
			}
		}
		fmt.Fprintf(&b, "  s%d [label=%s];\n", step.Step, dotLabel(lines...))
		if i > 0 {
			previous, style := q.Steps[i-1].Step, ""
			if previous+1 < step.Step {
				style = " [style=dotted]"
			}
			fmt.Fprintf(&b, "  s%d -> s%d%s;\n", previous, step.Step, style)
		}
	}
	if q.RepeatsFrom != nil && listed[*q.RepeatsFrom] {
		fmt.Fprintf(&b, "  s%d -> s%d [style=dashed];\n", q.Steps[len(q.Steps)-1].Step, *q.RepeatsFrom)
	}
	_, err := io.WriteString(w, b.String()+"}\n")
	return err
}

// Extend is that of a sequence, and reports each step as it is reached.
// It stops once the sets repeat, as they then cover all later steps.
func Extend(ctx context.Context, q *fwd.Sequence, last int, reached func(step int)) error {
	for k, cyclic := 0, false; k <= last && !cyclic; k++ {
		if err := q.Extend(ctx, k); err != nil {
			return err
		}
		reached(k)
		_, _, cyclic = q.Cycle()
	}
	return nil
}
