package picture

import (
	_ "embed" // for the page
	"html/template"
	"io"
	"strings"

	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
)

//go:embed report.html
var reportPage string

// Notes is what a report says beside its scene.
type Notes struct {
	Reason, Flags string
	Stats         [][2]string
}

// Report writes one HTML page that needs no other file.
func (s *Scene) Report(w io.Writer, notes Notes) error {
	const rowsAtEachEnd = 100
	var svg strings.Builder
	if err := s.Draw(&svg, ".svg"); err != nil {
		return err
	}
	page := struct {
		Notes
		Name, Model, Verdict, Summary string
		Plot                          template.HTML
		Header                        []string
		Rows                          [][]string // an empty one stands for those omitted
		Omitted                       int
	}{Notes: notes, Verdict: s.Verdict, Summary: notes.Reason}
	page.Name, page.Model = s.Problem.Source()
	// The SVG writer has escaped the text in it.
	_, drawing, _ := strings.Cut(svg.String(), "<svg")
	page.Plot = template.HTML("<svg" + drawing)
	if s.Run != nil {
		t := witness.NewReadable(s.Run)
		page.Summary = "This run of " + replay.Length(s.Problem, s.steps, s.steps) + " meets the goal. It has passed a validated replay."
		page.Summary = strings.TrimSpace(page.Summary + " " + t.Legend())
		page.Header, page.Omitted = t.Header, max(0, t.Len()-2*rowsAtEachEnd)
		for k := 0; k < t.Len(); k++ {
			if k == rowsAtEachEnd && page.Omitted > 0 {
				page.Rows, k = append(page.Rows, nil), k+page.Omitted
			}
			page.Rows = append(page.Rows, t.Row(k))
		}
	}
	return template.Must(template.New("report").Parse(reportPage)).Execute(w, page)
}
