package replay

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/hybrid"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

const (
	tieBits       = 600  // enclosures that agree to so many bits, beyond twice those of the script, are taken for a tie
	maxShownBits  = 200  // of a fraction that a message writes out
	nearMissShare = 1e-6 // the relative gap between two sides below which a message states it
)

// Fault is the first thing that keeps a script from being a run that meets the goal.
type Fault struct {
	Step    int  // 0 is the start
	Certain bool // false if the enclosures were too wide to tell
	Message string
	Overall bool // the fault is not at any one step, and Step is a guess
	Cause   Cause

	tie     bool // the enclosures were so narrow that more precision will not help
	inJumps bool // an automaton counts those
}

// Cause tells what has discarded an execution that started as the problem allows.
type Cause int

// The causes.
const (
	OtherCause Cause = iota
	BrokeAlways
	BrokeInvariant
	Undefined // a value, or the plant's solution
	UndefinedInC
)

// because notes the cause of a fault that may be nil.
func (f *Fault) because(cause Cause) *Fault {
	if f != nil {
		f.Cause = cause
	}
	return f
}

func (f *Fault) Error() string {
	if f.Overall {
		return f.Message
	}
	if f.Step == 0 {
		return "at the start, " + f.Message
	}
	if f.inJumps {
		return fmt.Sprintf("after %s, %s", hybrid.Jumps(f.Step, f.Step), f.Message)
	}
	return fmt.Sprintf("at step %d, %s", f.Step, f.Message)
}

// first prefers a certain fault to an earlier one that is not. Either may be nil.
func first(a, b *Fault) *Fault {
	if a == nil || b != nil && b.Certain && !a.Certain {
		return b
	}
	return a
}

func (r *replayer) fault(verdict ode.Truth, failure, question string) *Fault {
	fault := r.diagnose(verdict, failure, question)
	fault.inJumps = r.run.Problem.Origin != nil
	return fault
}

// diagnose words a verdict that is false as the failure, and one that is unknown as the question.
func (r *replayer) diagnose(verdict ode.Truth, failure, question string) *Fault {
	if verdict == ode.False {
		if r.Forked {
			return &Fault{Step: r.step, Message: failure + "; but an ODE that is not smooth may have other solutions", tie: true}
		}
		if tie := r.doubtfulTie(); tie != nil {
			message := fmt.Sprintf("%s; but that is if the intervals of the roots are meant for %v", failure, tie)
			return &Fault{Step: r.step, Message: message, tie: true}
		}
		return &Fault{Step: r.step, Certain: true, Message: failure}
	}
	tie := r.Prec > tieBits && !slices.ContainsFunc(slices.Concat(r.States, r.Vars), func(x interval.Real) bool {
		return !num.Closed(x.Lo, x.Hi).Bounded() || num.Int(2).Pow(int64(-tieBits-2*r.longest)).Less(x.Hi.Sub(x.Lo))
	})
	return &Fault{Step: r.step, Message: fmt.Sprintf("%d bits cannot tell whether %s", r.Prec, question), tie: tie}
}

// shown calls a held input by its own name, and not by that of the variable that holds it.
func (r *replayer) shown(e *model.Expr) *model.Expr {
	p := r.run.Problem
	rules, _ := p.InputRules()
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		for _, rule := range rules {
			if x.Op == model.OpVar && x.Index == rule.Holder {
				return p.Symbol(model.OpInput, rule.Input)
			}
		}
		return nil
	})
}

// describe writes a formula with the values of its names.
func (r *replayer) describe(f *model.Expr) string {
	var values []string
	f.Walk(func(x *model.Expr) {
		var text string
		switch {
		case x.Op == model.OpMode:
			text = "mode = " + r.run.Problem.Modes[r.Mode].Name
		case x.Op == model.OpSensor:
			text = fmt.Sprint(x.Name, " = ", r.Sensors[x.Index])
		case x.Name != "":
			value, _ := r.Value(x)
			name := r.shown(x).Name
			text = name + " = " + Display(value.Float())
			if value.IsPoint() && value.Lo.Bits() < maxShownBits && !value.Lo.IsFloat() {
				text = name + " = " + value.Lo.String()
			}
		}
		if text != "" && !slices.Contains(values, text) {
			values = append(values, text)
		}
	})
	if len(values) == 0 {
		return f.String()
	}
	return fmt.Sprintf("%v, with %s%s", r.shown(f), strings.Join(values, ", "), r.nearMiss(f))
}

// nearMiss says by how much the sides of a comparison differ, if that is too little for their displayed values to show.
func (r *replayer) nearMiss(f *model.Expr) string {
	if !f.Op.IsRelation() {
		return ""
	}
	gap, defined := r.Value(model.Apply(model.OpSub, f.Args...))
	side, _ := r.Value(f.Args[1])
	if miss := gap.Float(); defined == ode.True && miss.Abs().Lo > 0 && miss.Mag() < nearMissShare*side.Float().Mag() {
		return fmt.Sprintf("; its sides differ by %.2g", miss.Mag())
	}
	return ""
}
