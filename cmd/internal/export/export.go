// Package export writes problems for other tools.
package export

import (
	"context"
	"fmt"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/smt"
)

// Formats lists what Write accepts.
var Formats = []string{"z3", "dreal", "drh", "sds"}

// Limits on an unrolling.
const (
	maxUnrolled = 100_000 // steps
	maxText     = 1 << 28 // bytes
)

// Result is an exported problem.
type Result struct {
	Text string
	// Notes says where the text is not exactly the problem, and how to run it. They are in the text too, as comments.
	Notes []string
}

func (r *Result) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Refusal says what a format cannot express.
type Refusal struct{ Format, Construct string }

func (r *Refusal) Error() string {
	return fmt.Sprintf("--to %s cannot express %s", r.Format, r.Construct)
}

func tooLong(format string) error {
	return &Refusal{format, fmt.Sprintf("an unrolling of more than %d MB", maxText>>20)}
}

// Write returns a problem in one of the Formats. In dreal and drh, every value needs a range. One
// for which none is known is refused if cutoff is 0, and is otherwise confined to that magnitude.
func Write(ctx context.Context, p *model.Problem, format string, cutoff num.Num) (*Result, error) {
	z := smt.New(ctx)
	defer z.Close()
	encoder := encode.New(z, p)
	p, err := encoder.UnquantifiedProblem()
	if err != nil {
		return nil, err
	}
	if format == "sds" {
		return &Result{Text: p.String()}, ctx.Err()
	}
	if err := refusal(p, format); err != nil {
		return nil, err
	}
	r := &Result{}
	if rules, _ := p.InputRules(); rules != nil {
		r.note("An input with a set, a hold or a range that has parameters is a free choice here; its value is NAME_held.")
	}
	if format == "z3" {
		err = unroll(ctx, p, r)
	} else {
		h := &hybrid{p: p, encoder: encoder, format: format, namer: newNamer(), index: map[string]int{}, cutoff: cutoff}
		err = h.write(ctx, z, r)
	}
	if err != nil {
		return nil, err
	}
	marker := ";"
	if format == "drh" {
		marker = "//"
	}
	for _, note := range slices.Backward(r.Notes) {
		r.Text = marker + " " + note + "\n" + r.Text
	}
	return r, ctx.Err()
}

// refusal returns what keeps a problem from being written for another tool, or nil.
func refusal(p *model.Problem, format string) (err error) {
	if p.Unbounded {
		return &Refusal{format, "runs of any length; give --steps an end"}
	}
	for _, e := range append(lower.Expressions(p), p.Init, p.Goal, p.InputDomain(), p.Period.Lo, p.Period.Hi) {
		e.Walk(func(x *model.Expr) {
			if x.Op.IsStep() {
				err = &Refusal{format, fmt.Sprintf("rounding, as by floor, ceil, round or mod: %.80v", x.String())}
			}
		})
	}
	return err
}
