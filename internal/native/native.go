// Package native compiles a problem's C, and runs that against the plant on a witness's inputs. It proves nothing.
package native

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"sdsynth/internal/firmware"
	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// Outcome compares a run of the compiled code with that on real numbers.
type Outcome struct {
	MeetsGoal bool `json:"meets_goal"`
	// BranchStep is the first step in which a test goes another way, or 0. BranchAt is where that test is.
	BranchStep int    `json:"branch_step,omitempty"`
	BranchAt   string `json:"branch_at,omitempty"`
	// Stopped says why the run has ended early, or is "".
	Stopped string `json:"stopped,omitempty"`

	violates *model.Requirement
}

func (o *Outcome) String() string {
	does, doesNot := "also reaches the goal", "does not reach the goal"
	if o.violates != nil {
		does, doesNot = "also violates "+o.violates.Name, "does not violate "+o.violates.Name
	}
	result := doesNot
	if o.MeetsGoal {
		result = does
	}
	text := "Compiled, in floating point, the code " + result + "."
	if o.BranchStep > 0 {
		text += fmt.Sprintf(" At step %d it takes another branch, at %s.", o.BranchStep, o.BranchAt)
	} else if o.Stopped == "" {
		text += " It takes the same branches."
	}
	if o.Stopped != "" {
		text += " " + o.Stopped
	}
	return text
}

// Check compiles with cc. The run must be a certified witness of a problem that imports C.
func Check(ctx context.Context, run *replay.Run) (*Outcome, error) {
	p := run.Problem
	f := opaque.Open(p.Firmware)
	if f.IsSought() {
		return nil, errors.New("what compiled code does on undefined behaviour means nothing, " +
			"so --native does not go with the requirement defined")
	}
	for _, static := range f.Statics() {
		if v := f.Cells[static]; !run.Vars[v.Index].Equal(static.Start) {
			return nil, fmt.Errorf("compiled code starts as the C says, but the witness has %s start at %v", v.Name, run.Vars[v.Index])
		}
	}
	// The interpreter goes first, as it finds the tests at which the compiled code is to report.
	ideal := simulate(ctx, run, interpreter{f.Program.NewInterpreter(), f.Calls(), f.Statics()})
	program, err := Compile(ctx, p)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	actual := simulate(ctx, run, program)
	o := &Outcome{MeetsGoal: actual.meetsGoal, Stopped: actual.stopped, violates: p.Violates}
	for k := 0; k < min(len(ideal.ways), len(actual.ways)) && o.BranchStep == 0; k++ {
		if at := difference(f.Program, ideal.ways[k], actual.ways[k]); at != "" {
			o.BranchStep, o.BranchAt = k+1, at
		}
	}
	return o, ctx.Err()
}

// ownTest stands for any test of the problem's controller block.
const ownTest = -1

func difference(program *firmware.Program, ideal, actual []firmware.Way) string {
	for i := range min(len(ideal), len(actual)) {
		switch {
		case ideal[i] == actual[i]:
		case ideal[i].Test == ownTest:
			return "a test of the controller block"
		default:
			return program.WhereTest(ideal[i].Test)
		}
	}
	return ""
}

// Reply is what a request has done. Cells are in the order of the firmware's Statics.
type Reply struct {
	Result float64
	Ways   []firmware.Way
	Cells  []float64
}

// performer is some form of the C.
type performer interface {
	Perform(request int, args []float64) (Reply, error)
}

type interpreter struct {
	*firmware.Interpreter
	calls   []*firmware.Call
	statics []*firmware.Var
}

func (in interpreter) Perform(request int, args []float64) (reply Reply, err error) {
	var exact []num.Num
	for _, x := range args {
		exact = append(exact, num.Float(x))
	}
	var defined bool
	reply.Result, reply.Ways, defined = in.Run(*in.calls[request], exact)
	if !defined {
		return reply, errors.New("its behaviour is undefined")
	}
	for _, static := range in.statics {
		reply.Cells = append(reply.Cells, in.Value(static))
	}
	return reply, nil
}

func areFinite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}
