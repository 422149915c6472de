// Package export writes problems for other tools.
package export

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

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
	r, marker := &Result{}, ";"
	if rules, _ := p.InputRules(); rules != nil {
		r.Notes = append(r.Notes, "An input with a set, a hold or a range that has parameters is a free choice here; its value is NAME_held.")
	}
	switch format {
	case "z3":
		err = unroll(ctx, p, r)
	default:
		var h *hybrid
		if h, err = newHybrid(ctx, z, encoder, p, format, cutoff, r); err == nil && format == "dreal" {
			r.Text, err = h.dReal(ctx)
		} else if err == nil {
			r.Text, marker = h.String(), "//"
			r.Notes = append(r.Notes, fmt.Sprintf("One jump is one step: run dReach -l %d -k %d.", p.MinSteps, p.MaxSteps))
		}
	}
	if err != nil {
		return nil, err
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

// namer gives out names that every tool accepts: ASCII, distinct, and not reserved.
type namer map[string]bool

// unrolledName matches what dReach and dReal call the copies of variables, and the flows.
var unrolledName = regexp.MustCompile(`_\d+_[0t]$|^(mode|time|flow)_\d+$`)

func newNamer() namer {
	n := namer{}
	for word := range strings.FieldsSeq(`time mode timeprecision invt flow jump init goal define d dt and or not true false ite let
		sqrt abs log exp sin cos tan asin acos atan atan2 sinh cosh tanh min max pow arcsin arccos arctan arctan2 matan safesqrt
		integral forall exists forall_t assert distinct div mod xor implies component analyze label ind Real Int Bool
		inf infinity linux unix macr asinh acosh atanh push pop exit as iff select store concat extract
		sign_extend zero_extend rotate_left rotate_right bvslt bvsgt bvsle bvsge bvult bvugt bvule bvuge
		bvand bvor bvxor bvnot bvadd bvsub bvmul bvneg bvlshr bvashr bvshl bvsrem bvurem bvsdiv bvudiv`) {
		n[word] = true
	}
	return n
}

func (n namer) name(wish string) string {
	var base strings.Builder
	for i, r := range wish {
		switch {
		case r > 127:
			fmt.Fprintf(&base, "u%04x", r)
		case r == '[' || r == '.' || r == '$':
			base.WriteByte('_')
		case r == ']':
		case r == '_' && i == 0:
			base.WriteString("v_")
		default:
			base.WriteRune(r)
		}
	}
	name := base.String()
	for n[name] || unrolledName.MatchString(name) {
		name += "x"
	}
	n[name] = true
	return name
}
