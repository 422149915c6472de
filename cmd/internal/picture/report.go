package picture

import (
	_ "embed" // for the page
	"html/template"
	"io"
	"slices"
	"strings"

	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
	"sdsynth/model"
)

// rowsAtEachEnd is how much of a long run the table shows.
const rowsAtEachEnd = 100

//go:embed report.html
var reportPage string

// Section is one answer of a report.
type Section struct {
	// Name and Formula are those of a requirement, in a report on all of them.
	Name, Formula   string
	Verdict, Reason string
	Scene           *Scene // or nil
	Stats           [][2]string
}

// section is what the page shows of one.
type section struct {
	Section
	Summary string
	Plot    template.HTML
	Header  []string
	Rows    [][]string // an empty one stands for those omitted
	Omitted int
}

// Report writes one HTML page that needs no other file.
func Report(w io.Writer, p *model.Problem, verdict, flags string, sections []Section) error {
	page := struct {
		Name, Model, Verdict, Flags string
		Sections                    []section
	}{Verdict: verdict, Flags: flags}
	page.Name, page.Model = p.Source()
	for _, given := range sections {
		s := section{Section: given, Summary: given.Reason}
		if err := s.illustrate(); err != nil {
			return err
		}
		page.Sections = append(page.Sections, s)
	}
	return template.Must(template.New("report").Parse(reportPage)).Execute(w, page)
}

func (s *section) illustrate() error {
	if s.Scene == nil {
		return nil
	}
	var svg strings.Builder
	if _, err := s.Scene.Draw(&svg, ".svg"); err != nil {
		return err
	}
	// The SVG writer has escaped the text in it.
	_, drawing, _ := strings.Cut(svg.String(), "<svg")
	s.Plot = template.HTML("<svg" + drawing)
	run := s.Scene.Run
	if run == nil {
		return nil
	}
	t := witness.NewReadable(run)
	length := replay.Length(run.Problem, len(run.Rows), len(run.Rows))
	checked := "It has passed a validated replay."
	if s.Scene.Missed {
		checked = "Below is the best run found, of " + length + ", which " + s.Scene.shortfall() + "."
	} else if run.Violation == nil {
		s.Summary = "This run of " + length + " meets the goal. " + s.Summary
	}
	s.Summary = strings.TrimSpace(strings.TrimSpace(s.Summary) + " " + checked + " " + t.Legend())
	arrange := statesFirst(run.Problem, t.Header)
	s.Header, s.Omitted = arrange(t.Header), max(0, t.Len()-2*rowsAtEachEnd)
	for k := 0; k < t.Len(); k++ {
		if k == rowsAtEachEnd && s.Omitted > 0 {
			s.Rows = append(s.Rows, nil)
			k += s.Omitted
		}
		s.Rows = append(s.Rows, arrange(t.Row(k)))
	}
	return nil
}

// statesFirst returns a function that moves a row's states to just after its number, where a wide table does not hide them.
func statesFirst(p *model.Problem, header []string) func(row []string) []string {
	first, rest := []int{0}, []int{}
	for i := 1; i < len(header); i++ {
		if slices.Contains(p.States, header[i]) {
			first = append(first, i)
		} else {
			rest = append(rest, i)
		}
	}
	order := slices.Concat(first, rest)
	return func(row []string) (cells []string) {
		for _, i := range order {
			cells = append(cells, row[i])
		}
		return cells
	}
}
