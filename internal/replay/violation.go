package replay

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/internal/stl"
	"sdsynth/model"
)

const (
	maxFindings = 6 // in one explanation
	maxValues   = 3 // of a comparison; if it has more, none is shown
)

// Violation says when and how a run violates a requirement.
type Violation struct {
	// Step is the first at whose end that is certain.
	Step int
	Time float64
	// Findings are in the order of their samples. They are missing if the violation is within that step.
	Findings []stl.Finding

	within bool
}

// TimeAt returns when a step ends, for display. Those after the run's end have the longest period.
func (run *Run) TimeAt(step int) float64 {
	var chosen num.Num
	whole := step
	for _, choice := range run.Steps[:min(step, len(run.Steps))] {
		if choice.Period != nil {
			chosen, whole = chosen.Add(*choice.Period), whole-1
		}
	}
	return chosen.Add(num.Int(int64(whole)).Mul(ClockOf(run.Problem, false).Longest)).Near()
}

func (run *Run) violation(surely stl.Trace) *Violation {
	f, clock := run.Problem.Violates.Violation, run.Clock()
	v := &Violation{Step: clock.Soonest(f, surely, 0)}
	v.Time = run.TimeAt(v.Step)
	for i := range surely {
		surely[i] = surely[i][:v.Step+1]
	}
	v.Findings = slices.DeleteFunc(clock.Explain(f, surely), func(found stl.Finding) bool { return found.Text == "" })
	slices.SortStableFunc(v.Findings, func(a, b stl.Finding) int { return a.First - b.First })
	return v
}

// ViolationSentence says when and how a run has violated its requirement.
func (run *Run) ViolationSentence() string {
	return fmt.Sprintf("The run violates %s at time %.7g: %s.", run.Problem.Violates.Name, run.Violation.Time, run.Explain())
}

// Explain says in one clause which parts of its requirement a run has broken.
func (run *Run) Explain() string {
	v := run.Violation
	if opaque.Open(run.Problem.Firmware).IsSought() {
		return run.explainTrap()
	}
	if v.within {
		return fmt.Sprintf("it fails between the times %.7g and %.7g", run.TimeAt(v.Step-1), v.Time)
	}
	var clauses []string
	for _, found := range v.Findings[:min(len(v.Findings), maxFindings)] {
		verb, when := "holds", fmt.Sprintf("at %.7g%s", run.TimeAt(found.First), run.valuesOf(found))
		if found.Negated {
			verb = "fails"
		}
		if found.First < found.Last {
			when = fmt.Sprintf("from %.7g to %.7g", run.TimeAt(found.First), run.TimeAt(found.Last))
		}
		clauses = append(clauses, fmt.Sprintf("%s %s %s", found.Text, verb, when))
	}
	switch more := len(v.Findings) - len(clauses); {
	case more > 0:
		clauses = append(clauses, fmt.Sprintf("and %d more parts", more))
	case clauses == nil:
		return "it is false"
	}
	return strings.Join(clauses, "; ")
}

// valuesOf gives the numbers that a comparison has seen, if they are few.
func (run *Run) valuesOf(found stl.Finding) string {
	p := run.Problem
	if found.Op != stl.Literal {
		return ""
	}
	var values []string
	p.Violates.Literals[found.Index].Walk(func(x *model.Expr) {
		if x.Op != model.OpState && x.Op != model.OpVar || p.IsHelper(x.Name) || p.IsBoolean(x.Name) {
			return
		}
		value := fmt.Sprintf("%s = %.7g", x.Name, run.Place(Root{Name: x}).Near())
		if found.First > 0 {
			value = x.Name + " = " + Display(run.Rows[found.First-1].Value(x))
		}
		if !slices.Contains(values, value) {
			values = append(values, value)
		}
	})
	if len(values) == 0 || len(values) > maxValues {
		return ""
	}
	return " (" + strings.Join(values, ", ") + ")"
}
