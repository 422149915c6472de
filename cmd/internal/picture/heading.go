package picture

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/model"
)

// heading has the title, the key to the colours, and a line for each note.
func (s *Scene) heading(notes []string) panel {
	const lineHeight = 14
	type key struct {
		name   string
		colour color.Color
	}
	var keys []key
	if s.bandSteps > 0 {
		keys = append(keys, key{"forward approximation", pieceColour})
	}
	if s.Problem.Violates != nil {
		keys = append(keys, key{"against the requirement", goalColour})
	} else if s.Problem.HasGoal() {
		keys = append(keys, key{"goal", goalColour})
	}
	if s.Missed {
		keys = append(keys, key{"best run, which " + s.shortfall(), runColour})
	} else if s.Run != nil {
		keys = append(keys, key{"run", runColour})
	}
	p := newPlot()
	p.HideAxes()
	p.Add(painter(func(b brush) {
		style := p.Title.TextStyle
		style.XAlign, style.YAlign = draw.XLeft, draw.YTop
		b.FillText(style, vg.Point{X: b.Min.X, Y: b.Max.Y}, s.title())
		style.Font.Size, style.YAlign = 10, draw.YCenter
		at := vg.Point{X: b.Min.X, Y: b.Max.Y - 26}
		for _, k := range keys {
			b.SetColor(k.colour)
			b.Fill(vg.Rectangle{Min: at.Add(vg.Point{Y: -4}), Max: at.Add(vg.Point{X: 14, Y: 4})}.Path())
			b.FillText(style, at.Add(vg.Point{X: 18}), k.name)
			at.X += 36 + style.Width(k.name)
		}
		style.Color = greyColour
		for _, note := range notes {
			at = vg.Point{X: b.Min.X, Y: at.Y - lineHeight}
			b.FillText(style, at, note)
		}
	}))
	return panel{p, 44 + lineHeight*vg.Length(len(notes))}
}

func (s *Scene) title() string {
	verdict, goal := s.Verdict, s.Problem.Goal.String()
	if origin := s.Problem.Origin; origin != nil {
		goal = origin.Goal
	}
	if r := s.Problem.Violates; r != nil {
		goal = r.Name + ", " + r.Violation.Text
	}
	if s.Run != nil && s.Run.Violation != nil {
		verdict = fmt.Sprintf("violated at %.7g", s.Run.Violation.Time)
	}
	if letters := []rune(goal); len(letters) > 70 {
		goal = string(letters[:67]) + "..."
	}
	return verdict + ": " + goal
}

// shortfall says what a run that missed does not do.
func (s *Scene) shortfall() string {
	if s.Problem.Violates != nil {
		return "shows no violation"
	}
	return "does not meet the goal"
}

// notes tells what the picture leaves out.
func (s *Scene) notes(signals []*model.Expr, omitted int) (notes []string) {
	states := len(only(signals, model.OpState))
	switch {
	case states == 0 || s.waypoints != nil:
	case s.bandSteps == 0:
		notes = append(notes, "No band was computed.")
	case s.bandStops():
		notes = append(notes, fmt.Sprintf("The band stops at step %d (dotted line): it was computed no further.", s.bandSteps-1))
	}
	if omitted > 0 {
		notes = append(notes, fmt.Sprintf("%d of %d signals are shown; --signals chooses others.", len(signals), len(signals)+omitted))
	}
	if states < len(signals) && !s.hasSteps() {
		notes = append(notes, "Without the steps of a run, only states can be drawn.")
	}
	return notes
}
