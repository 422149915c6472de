package picture

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sdsynth/model"
)

// Lengths are in points.
const (
	headingHeight             = 44 // without notes
	keyDrop                   = 26 // from the top to the middle of the key
	lineHeight                = 14 // of a note
	swatchWidth, swatchHeight = 14, 8
	nameIndent                = 18 // from the start of a swatch to its name, and from that to the next swatch
)

// maxGoalLetters keeps the title on the page.
const maxGoalLetters = 70

// heading has the title, the key to the colours, and a line for each note.
func (s *Scene) heading(notes []string) panel {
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
		style.Font.Size, style.YAlign = textSize, draw.YCenter
		at := vg.Point{X: b.Min.X, Y: b.Max.Y - keyDrop}
		for _, k := range keys {
			b.SetColor(k.colour)
			swatch := vg.Rectangle{Min: vg.Point{Y: -swatchHeight / 2}, Max: vg.Point{X: swatchWidth, Y: swatchHeight / 2}}
			b.Fill(vg.Rectangle{Min: at.Add(swatch.Min), Max: at.Add(swatch.Max)}.Path())
			b.FillText(style, at.Add(vg.Point{X: nameIndent}), k.name)
			at.X += 2*nameIndent + style.Width(k.name)
		}
		style.Color = greyColour
		for _, note := range notes {
			at = vg.Point{X: b.Min.X, Y: at.Y - lineHeight}
			b.FillText(style, at, note)
		}
	}))
	return panel{p, headingHeight + lineHeight*vg.Length(len(notes))}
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
	if letters := []rune(goal); len(letters) > maxGoalLetters {
		goal = string(letters[:maxGoalLetters-len("...")]) + "..."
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
