package drh

import (
	"fmt"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// String returns the automaton in dReach's syntax. Its names must be ones that dReach accepts.
func (a *Automaton) String() string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	for _, v := range a.Vars {
		line("[%s, %s] %s;", infix(v.Lo), infix(v.Hi), v.Name)
	}
	line("[%s, %s] time;", Numeral(a.Time.Lo), Numeral(a.Time.Hi))
	for _, m := range a.Modes {
		line("\n{ mode %d;\n  invt:", m.Number)
		for _, part := range m.Invariant.Operands(model.OpAnd) {
			line("    %s;", infix(part))
		}
		line("  flow:")
		for i, rate := range m.Flow {
			line("    d/dt[%s] = %s;", a.Vars[i].Name, infix(rate))
		}
		line("  jump:")
		for _, j := range m.Jumps {
			line("    %s ==>\n      @%d %s;", infix(j.Guard), a.Modes[j.Target].Number, infix(j.Reset))
		}
		line("}")
	}
	line("\ninit:\n  @%d %s;\ngoal:", a.Modes[a.Init.Mode].Number, infix(a.Init.Formula))
	for _, g := range a.Goals {
		line("  @%d %s;", a.Modes[g.Mode].Number, infix(g.Formula))
	}
	return b.String()
}

// Numeral writes a number as a plain decimal, or else as a quotient in parentheses.
func Numeral(x num.Num) string {
	r := x.Rat()
	if places, finite := r.FloatPrec(); finite {
		return r.FloatString(places)
	}
	return fmt.Sprintf("(%v / %v)", r.Num(), r.Denom())
}

// infix writes every operation in parentheses, which leaves nothing to dReach's precedences.
func infix(e *model.Expr) string {
	if e.Op == model.OpAnd || e.Op == model.OpOr {
		parts := []string{e.Op.String()}
		for _, part := range e.Operands(e.Op) {
			parts = append(parts, infix(part))
		}
		return "(" + strings.Join(parts, " ") + ")"
	}
	args := make([]string, len(e.Args))
	for i, arg := range e.Args {
		args[i] = infix(arg)
	}
	switch {
	case e.Op == model.OpNumber && e.Value.Sign() < 0:
		return "(-" + Numeral(e.Value.Neg()) + ")"
	case e.Op == model.OpNumber:
		return Numeral(e.Value)
	case e.Op == model.OpPi:
		return "(4 * atan(1))"
	case len(args) == 0:
		return e.String()
	case e.Op == model.OpNeg:
		return "(-" + args[0] + ")"
	case e.Op == model.OpNot:
		return "(not " + args[0] + ")"
	case e.Op == model.OpEq:
		return "(" + args[0] + " = " + args[1] + ")"
	case e.Op == model.OpNe:
		return "(not (" + args[0] + " = " + args[1] + "))"
	case functions[e.Op.String()] > 0:
		return e.Op.String() + "(" + strings.Join(args, ", ") + ")"
	}
	return "(" + args[0] + " " + e.Op.String() + " " + args[1] + ")"
}
