package model

import (
	"fmt"
	"slices"
	"strings"
)

// String returns r as it is written after "in". Both ends must be bounded.
func (r Range) String() string {
	left, right := "[", "]"
	if r.LoOpen {
		left = "("
	}
	if r.HiOpen {
		right = ")"
	}
	return fmt.Sprintf("%s%v, %v%s", left, r.Lo, r.Hi, right)
}

// String returns the text of a file for p, with its constants written out.
func (p *Problem) String() string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	if p.Period.Lo != p.Period.Hi {
		line("period in %v", p.Period)
	} else if p.Period.Lo.String() != "1" {
		line("period %v", p.Period.Lo)
	}
	line("state %s", strings.Join(p.States, ", "))
	for _, input := range p.Inputs {
		if input.Domain.Lo == nil {
			line("input %s", input.Name)
		} else {
			line("input %s in %v", input.Name, input.Domain)
		}
	}
	if len(p.Vars) > 0 {
		line("var %s", strings.Join(p.Vars, ", "))
	}
	if sensors := slices.Concat(p.Sensors, p.Readings); len(sensors) > 0 {
		line("\nsensor {")
		for _, s := range sensors {
			line("  %s = %v", s.Name, s.Value)
		}
		line("}")
	}
	if len(p.Controller) > 0 {
		line("\ncontroller {\n%s}", p.statementsText(p.Controller, "  "))
	}
	for _, mode := range p.Modes {
		line("\nmode %s {", mode.Name)
		for i, rate := range mode.Flow {
			line("  %s' = %v", p.States[i], rate)
		}
		if mode.Invariant != nil {
			line("  invariant { %v }", mode.Invariant)
		}
		line("}")
	}
	if line("\ninit { %v }", p.Init); p.Always.Op != OpTrue {
		line("always { %v }", p.Always)
	}
	if p.Anytime {
		line("goal anytime { %v }", p.Goal)
	} else {
		line("goal { %v }", p.Goal)
	}
	line("steps %s", strings.TrimPrefix(fmt.Sprintf("%d..%d", p.MinSteps, p.MaxSteps), fmt.Sprintf("%d..", p.MaxSteps)))
	return b.String()
}

func (p *Problem) statementsText(body []Stmt, indent string) string {
	var b strings.Builder
	for _, s := range body {
		b.WriteString(indent)
		switch s.Kind {
		case Assign:
			fmt.Fprintf(&b, "%s := %v\n", p.Vars[s.Index], s.Expr)
		case Reset:
			fmt.Fprintf(&b, "reset %s := %v\n", p.States[s.Index], s.Expr)
		case SetMode:
			fmt.Fprintf(&b, "mode := %s\n", p.Modes[s.Index].Name)
		case If:
			for ; len(s.Else) == 1 && s.Else[0].Kind == If; s = s.Else[0] {
				fmt.Fprintf(&b, "if %v {\n%s%s} else ", s.Expr, p.statementsText(s.Then, indent+"  "), indent)
			}
			if fmt.Fprintf(&b, "if %v {\n%s", s.Expr, p.statementsText(s.Then, indent+"  ")); len(s.Else) > 0 {
				fmt.Fprintf(&b, "%s} else {\n%s", indent, p.statementsText(s.Else, indent+"  "))
			}
			b.WriteString(indent + "}\n")
		}
	}
	return b.String()
}
