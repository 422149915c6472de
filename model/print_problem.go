package model

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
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
	if p.Firmware != nil {
		return p.translationText()
	}
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	if p.Period.Lo != p.Period.Hi {
		line("period in %v", p.Period)
	} else if p.Period.Lo.String() != "1" {
		line("period %v", p.Period.Lo)
	}
	line("state %s", declared(p.States))
	for first, v := range arrays(namesOf(p.Inputs, func(input Input) string { return input.Name })) {
		if name := sized(p.Inputs[first].Name, v); p.Inputs[first].Domain.Lo == nil {
			line("input %s", name)
		} else {
			line("input %s in %s", name, domains(p.Inputs[first:], v))
		}
	}
	if len(p.Vars) > 0 {
		line("var %s", declared(p.Vars))
	}
	if sensors := slices.Concat(p.Sensors, p.Readings); len(sensors) > 0 {
		line("\nsensor {")
		for first, v := range arrays(namesOf(sensors, func(s Sensor) string { return s.Name })) {
			line("  %s = %s", arrayOf(sensors[first].Name), v.literal(func(i int) *Expr { return sensors[first+i].Value }))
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
	line("\ninit { %v }", p.Init)
	if p.Always.Op != OpTrue {
		line("always { %v }", p.Always)
	}
	if p.Anytime {
		line("goal anytime { %v }", p.Goal)
	} else if p.HasGoal() {
		line("goal { %v }", p.Goal)
	}
	for _, r := range p.Requirements {
		line("%v", r)
	}
	switch {
	case p.Unbounded:
		line("steps %d..", p.MinSteps)
	case p.MinSteps == p.MaxSteps:
		line("steps %d", p.MinSteps)
	default:
		line("steps %d..%d", p.MinSteps, p.MaxSteps)
	}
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
			fmt.Fprintf(&b, "if %v {\n%s", s.Expr, p.statementsText(s.Then, indent+"  "))
			if len(s.Else) > 0 {
				fmt.Fprintf(&b, "%s} else {\n%s", indent, p.statementsText(s.Else, indent+"  "))
			}
			b.WriteString(indent + "}\n")
		}
	}
	return b.String()
}

func namesOf[T Input | Sensor](items []T, name func(T) string) (names []string) {
	for _, item := range items {
		names = append(names, name(item))
	}
	return names
}

// arrayOf returns a name without its indices.
func arrayOf(name string) string {
	base, _, _ := strings.Cut(name, "[")
	return base
}

// arrays yields the place of each declared name among some elements, and a value of its shape.
func arrays(names []string) iter.Seq2[int, value] {
	return func(yield func(int, value) bool) {
		for first, end := 0, 1; first < len(names); first, end = end, end+1 {
			for end < len(names) && arrayOf(names[end]) == arrayOf(names[first]) {
				end++
			}
			v := value{cells: make([]*Expr, end-first)}
			for _, index := range strings.Split(names[end-1], "[")[1:] {
				last, _ := strconv.Atoi(strings.TrimSuffix(index, "]"))
				v.shape = append(v.shape, last+1)
			}
			if !yield(first, v) {
				return
			}
		}
	}
}

func sized(name string, v value) string {
	name = arrayOf(name)
	for _, size := range v.shape {
		name += fmt.Sprintf("[%d]", size)
	}
	return name
}

func declared(names []string) string {
	var list []string
	for first, v := range arrays(names) {
		list = append(list, sized(names[first], v))
	}
	return strings.Join(list, ", ")
}

// literal writes an array of v's shape.
func (v value) literal(cell func(int) *Expr) string {
	var items []string
	for i := range v.cells {
		items = append(items, cell(i).String())
	}
	for _, size := range slices.Backward(v.shape) {
		var rows []string
		for row := range slices.Chunk(items, size) {
			rows = append(rows, "["+strings.Join(row, ", ")+"]")
		}
		items = rows
	}
	return items[0]
}

// domains writes the range of an array of inputs, with arrays for its ends if they differ.
func domains(inputs []Input, v value) string {
	first := inputs[0].Domain.String()
	if !slices.ContainsFunc(inputs[:len(v.cells)], func(input Input) bool { return input.Domain.String() != first }) {
		return first
	}
	lows, highs := v.literal(func(i int) *Expr { return inputs[i].Domain.Lo }), v.literal(func(i int) *Expr { return inputs[i].Domain.Hi })
	return first[:1] + lows + ", " + highs + first[len(first)-1:]
}
