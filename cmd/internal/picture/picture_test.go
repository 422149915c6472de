package picture

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"image/color"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"sdsynth/internal/witness"
	"sdsynth/model"
)

// sceneOf follows a table of start values and inputs, whether or not it meets the goal.
func sceneOf(t *testing.T, problem, table string) *Scene {
	t.Helper()
	p, err := model.Parse("test.sds", []byte(problem), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	claim, err := witness.Read(p, "run.csv", []byte(table))
	if err != nil {
		t.Fatal(err)
	}
	run, fault := claim.Certify(t.Context(), p, true)
	if fault != nil {
		t.Fatal(fault)
	}
	return NewScene(t.Context(), p, "sat", run, Band{})
}

func svgOf(t *testing.T, s *Scene) string {
	t.Helper()
	var svg strings.Builder
	if _, err := s.Draw(&svg, ".svg"); err != nil {
		t.Fatal(err)
	}
	return svg.String()
}

func reportOf(t *testing.T, s *Scene) string {
	t.Helper()
	var page strings.Builder
	if err := Report(&page, s.Problem, s.Verdict, "", []Section{{Verdict: s.Verdict, Scene: s}}); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func expect(t *testing.T, text string, want bool, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) != want {
			t.Errorf("contains %q: got %t, want %t", part, !want, want)
		}
	}
}

func TestConstantHasItsWholeBand(t *testing.T) {
	s := sceneOf(t, "param k in [0.04, 0.06]  state x = 0  mode M { x' = k }  goal { x > 0 }  steps 1", "step,k,x\n0,0.06,0\n1,,\n")
	axis := s.state(slices.Index(s.Problem.States, "k"), s.times()).Y
	if axis.Min >= 0.04 || axis.Max <= 0.06 {
		t.Errorf("the axis is [%g, %g], want room for [0.04, 0.06]", axis.Min, axis.Max)
	}
	expect(t, svgOf(t, s), false, "clipped", "band stops")
}

func TestClippedBandIsMarked(t *testing.T) {
	for _, c := range []struct {
		start        string
		above, below bool
	}{{"[-3, 3]", false, false}, {"[0, 500]", true, false}, {"[-700, 500]", true, true}} {
		t.Run(c.start, func(t *testing.T) {
			svg := svgOf(t, sceneOf(t, "state x  mode M { x' = 1 }  init { x in "+c.start+" }  goal { true }  steps 1", "step,x\n0,0\n1,\n"))
			expect(t, svg, c.above, "band clipped", "it reaches 501<")
			expect(t, svg, c.below, "it reaches -700<")
		})
	}
	s := sceneOf(t, "state x  mode M { x' = 1 }  init { x >= 0 }  goal { true }  steps 1", "step,x\n0,0\n1,\n")
	expect(t, svgOf(t, s), true, "band clipped: it has no bound")
}

func TestSignals(t *testing.T) {
	s := sceneOf(t, `state x = 0  var a[4] = 0, u = 0  input n in [0, 1]  sensor { y = x + n }
		controller { a[0] := y  u := sign(y) + round(y) }  mode M { x' = u }  goal { x > 0 }  steps 1`, "step,n\n0,\n1,1\n")
	for _, c := range []struct{ chosen, want string }{
		{"", "x a[0] a[1] a[2] u n"},
		{"u y x u", "u y x"},
		{"a", "a[0] a[1] a[2] a[3]"},
	} {
		s.Signals = strings.Fields(c.chosen)
		if err := CheckSignals(s.Problem, s.Signals); err != nil {
			t.Error(err)
		}
		signals, _ := s.shown()
		if got := strings.Join(namesOf(signals), " "); got != c.want {
			t.Errorf("choosing %q shows %q, want %q", c.chosen, got, c.want)
		}
		for _, name := range strings.Fields(c.want) {
			expect(t, svgOf(t, s), true, ">"+name+"<")
		}
	}
	helper := slices.IndexFunc(s.Problem.Vars, s.Problem.IsHelper)
	if helper < 0 || CheckSignals(s.Problem, s.Problem.Vars[helper:helper+1]) == nil {
		t.Errorf("want a helper among %q, and that it is no signal", s.Problem.Vars)
	}
}

const (
	ramp    = "state x = 0  input n in [0, 1]  var u = 0  controller { u := n }  mode M { x' = u }  goal { x > 9 }  steps 3"
	rampRun = "step,n\n0,\n1,1\n2,1\n3,0.5\n"
)

func TestBestRunIsNoWitness(t *testing.T) {
	s := sceneOf(t, ramp, rampRun)
	s.Verdict, s.Missed = "unknown", true
	expect(t, svgOf(t, s), true, ">best run, which does not meet the goal<", ">u<")
	expect(t, reportOf(t, s), true, "best run found, of 3 steps, which does not meet the goal.")
	expect(t, reportOf(t, s), false, "meets the goal", "validated", ">run<")
	if top := s.state(0, s.times()).Y.Max; top < 9 {
		t.Errorf("the axis ends at %g, short of the goal", top)
	}
}

func TestBandThatStops(t *testing.T) {
	s := sceneOf(t, ramp, rampRun)
	expect(t, svgOf(t, s), false, "band stops", "stroke-dasharray")
	s.bands[0], s.bandSteps = s.bands[0][:3], 3
	expect(t, svgOf(t, s), true, "The band stops at step 2 ", "stroke-dasharray")
	s.bands[0], s.bandSteps = nil, 0
	expect(t, svgOf(t, s), true, "No band was computed.")
	expect(t, svgOf(t, s), false, "forward approximation")
}

func TestAxisFollowsTheRunsPeriods(t *testing.T) {
	s := sceneOf(t, "state x = 0  period in [1, 9]  mode M { x' = 1 }  goal { x > 0 }  steps 2", "step,period\n0,\n1,1\n2,2\n")
	signals, _ := s.shown()
	if end := s.panels(signals, "")[0].X.Max; end != 3 {
		t.Errorf("the axis ends at %g, want 3", end)
	}
}

func TestReportHasStatesFirst(t *testing.T) {
	page := strings.ReplaceAll(reportOf(t, sceneOf(t, ramp, rampRun)), ` scope="col"`, "")
	expect(t, page, true, "<th>step</th><th>x</th><th>n</th>", "<td>3</td><td>2.5</td><td>0.5</td>")
}

func TestBandFollowsTheRunsPeriods(t *testing.T) {
	s := sceneOf(t, "state x = 0  period in [1, 9]  mode M { x' = 1 }  goal { x > 0 }  steps 2", "step,period\n0,\n1,1\n2,2\n")
	p := s.state(0, s.times())
	p.X.Min, p.X.Max = 0, 3
	var got []float64
	canvas, area := record(p)
	toX, _ := p.Transforms(&area)
	for _, corner := range filled(canvas, bandColour) {
		got = append(got, math.Round(float64((corner.X-toX(0))/(toX(1)-toX(0)))))
	}
	slices.Sort(got)
	got = slices.Compact(got)
	if want := []float64{0, 1, 3}; !slices.Equal(got, want) {
		t.Errorf("the band has corners at the times %v, want %v", got, want)
	}
}

// record draws a plot, and returns what it did and where the data went.
func record(p *plot.Plot) (*recorder.Canvas, draw.Canvas) {
	canvas := &recorder.Canvas{}
	page := draw.NewCanvas(canvas, pageWidth, pageWidth)
	p.Draw(page)
	return canvas, p.DataCanvas(page)
}

// filled returns the corners of the shapes of one colour.
func filled(canvas *recorder.Canvas, colour color.Color) (corners []vg.Point) {
	var present color.Color
	for _, action := range canvas.Actions {
		switch a := action.(type) {
		case *recorder.SetColor:
			present = a.Color
		case *recorder.Fill:
			for _, part := range a.Path {
				if present == colour && part.Type != vg.CloseComp {
					corners = append(corners, part.Pos)
				}
			}
		}
	}
	return corners
}

func TestShortPanelsHaveFewTicks(t *testing.T) {
	s := sceneOf(t, ramp, rampRun)
	signals, _ := s.shown()
	for _, p := range s.panels(signals, "") {
		ticks := p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max)
		const roomPerLabel = 2 * textSize
		if len(ticks) < 2 || vg.Length(len(ticks)*roomPerLabel) > p.height {
			t.Errorf("%s has %d ticks in %g points", p.Y.Label.Text, len(ticks), p.height)
		}
	}
}

// pdfOf returns the drawing commands of a scene's PDF.
func pdfOf(t *testing.T, s *Scene) string {
	t.Helper()
	var file bytes.Buffer
	if _, err := s.Draw(&file, ".pdf"); err != nil {
		t.Fatal(err)
	}
	_, page, _ := bytes.Cut(file.Bytes(), []byte("stream\n"))
	stream, err := zlib.NewReader(bytes.NewReader(page))
	if err != nil {
		t.Fatal(err)
	}
	commands, err := io.ReadAll(stream)
	if err != nil {
		t.Fatal(err)
	}
	return string(commands)
}

func TestPDFKeepsTranslucentColours(t *testing.T) {
	s := sceneOf(t, ramp, rampRun)
	fill := func(c color.Color) string {
		r, g, b, _ := c.RGBA()
		return fmt.Sprintf("%.3f %.3f %.3f rg", float64(r>>8)/255, float64(g>>8)/255, float64(b>>8)/255)
	}
	// RGBA multiplies the channels by the opacity, which the PDF then applies again.
	expect(t, pdfOf(t, s), false, fill(bandColour))
	expect(t, pdfOf(t, s), true, fill(pieceColour))
}

func TestPDFEncodesWesternLetters(t *testing.T) {
	s := sceneOf(t, "state größe = 0, θ = 0  mode M { größe' = 1  θ' = 1 }  goal { true }  steps 1", "step\n0\n1\n")
	expect(t, pdfOf(t, s), true, "(gr\xf6\xdfe)", "(?)")
}

func TestReportWrapsLongLinesAndWidensTheOverview(t *testing.T) {
	page := reportOf(t, sceneOf(t, ramp, rampRun))
	for _, rule := range []string{`\npre \{[^}]*white-space: pre-wrap`, `\n\.overview td \{[^}]*max-width: none`} {
		if !regexp.MustCompile(rule).MatchString(page) {
			t.Errorf("no style matches %s", rule)
		}
	}
}
