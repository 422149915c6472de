package picture

import (
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/internal/monitor"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// markWidth is the least width of a mark, in points.
const markWidth = 4

var violationLine = draw.LineStyle{Color: goalColour, Width: 1.2, Dashes: []vg.Length{4, 2}}

// mark is where the states make a part of a requirement fail, at the samples at which a run's do.
type mark struct {
	first, last int
	regions     []num.Spans // by state
}

// withGoal returns a problem whose goal can be drawn. A requirement has one only if it is a limit on a stretch of steps.
func withGoal(p *model.Problem) *model.Problem {
	if p.Violates == nil {
		return p
	}
	q := *p
	if m, err := monitor.New(p, true); err == nil && m.Plain {
		return m.Problem
	}
	q.Violates, q.Goal = nil, model.Bool(false)
	return &q
}

// findMarks takes a function that gives the regions of a condition.
func (s *Scene) findMarks(regions func(*model.Expr) []num.Spans) (marks []mark) {
	if s.Run == nil || s.Run.Violation == nil || s.aim.Goal.Op != model.OpFalse {
		return nil
	}
	for _, found := range s.Run.Violation.Findings {
		if found.IsCondition() {
			marks = append(marks, mark{found.First, found.Last, regions(replay.Condition(s.Problem.Violates, found.Formula))})
		}
	}
	return marks
}

// paintViolation shades a state's marks, and draws a line at the sample that makes the violation certain.
func (s *Scene) paintViolation(b brush, state int, times []float64) {
	if s.Run == nil || s.Run.Violation == nil {
		return
	}
	at := func(step int) float64 { return times[max(0, min(step-s.skipped, s.steps))] }
	for _, m := range s.marks {
		for _, span := range m.regions[state] {
			if span != num.Line() && m.last >= s.skipped {
				b.box(faded(goalColour, wideShade), at(m.first), at(m.last), span.Lo.Near(), span.Hi.Near(), markWidth)
			}
		}
	}
	if step := s.Run.Violation.Step; step >= s.skipped {
		b.rule(violationLine, at(step))
	}
}
