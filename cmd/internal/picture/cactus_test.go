package picture

import (
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg/recorder"
)

func cactusOf(t *testing.T, curves ...Curve) string {
	t.Helper()
	for _, path := range []string{".png", ".pdf"} {
		if err := Cactus(io.Discard, path, curves); err != nil {
			t.Fatal(err)
		}
	}
	var svg strings.Builder
	if err := Cactus(&svg, ".svg", curves); err != nil {
		t.Fatal(err)
	}
	return svg.String()
}

func TestCactusLegendIsClearOfTheCurves(t *testing.T) {
	curves := []Curve{{"fast", []float64{0.01, 0.01}}, {"slow", []float64{9}}}
	expect(t, cactusOf(t, curves...), true, ">fast (2)<", ">slow (1)<")
	panels := cactusPanels(curves)
	canvas, _ := record(panels[len(panels)-1].Plot)
	for _, action := range canvas.Actions {
		if text, ok := action.(*recorder.FillString); ok {
			expect(t, text.String, false, "fast", "slow")
		}
	}
}

func TestCactusTimesLieBetweenLabels(t *testing.T) {
	for _, c := range []struct {
		seconds []float64
		labels  []string
	}{
		{[]float64{42}, []string{">10<", ">100<"}},
		{[]float64{10}, []string{">10<", ">100<"}},
		{[]float64{0.2, 0.003}, []string{">0.001<", ">1<"}},
		{[]float64{0, math.MaxFloat64}, []string{">0.0001<", ">1000000000<"}},
	} {
		expect(t, cactusOf(t, Curve{"a", c.seconds}), true, c.labels...)
	}
}

func TestCactusFillsItsPanel(t *testing.T) {
	panels := cactusPanels([]Curve{{"a", []float64{0.001, 1000}}})
	_, area := record(panels[len(panels)-1].Plot)
	if gap := pageWidth - area.Max.Y; gap > textSize {
		t.Errorf("%g points above the plot are empty", gap)
	}
}

func TestCactusThinsItsMarks(t *testing.T) {
	many := Curve{"many", slices.Repeat([]float64{1}, 2000)}
	if shapes := strings.Count(cactusOf(t, many), "<path"); shapes > 2*maxMarks {
		t.Errorf("the plot has %d shapes", shapes)
	}
	if kept := everyNth(many.points()[:7], 40); len(kept) != 1 || kept[0].X != 7 {
		t.Errorf("a short curve has the marks %v, want just its end", kept)
	}
}

func TestCactusOfNothingSaysSo(t *testing.T) {
	const note = "No problem was solved."
	expect(t, cactusOf(t), true, note)
	expect(t, cactusOf(t, Curve{Name: "a"}), true, note, ">a (0)<")
	expect(t, cactusOf(t, Curve{Name: "a"}, Curve{"b", []float64{1}}), false, note)
}
