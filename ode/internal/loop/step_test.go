package loop

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"sdsynth/internal/effort"
	"sdsynth/ode/internal/plant"
)

// network returns a loop with layers of ReLUs. Its two outputs share the first half of the last layer, and divide the rest.
func (r random) network(widths ...int) string {
	var vars, body []string
	sum := func(signals []string) string {
		text := fmt.Sprintf("%.2f", 0.1*r.NormFloat64())
		for _, name := range signals {
			text += fmt.Sprintf(" + %.2f*%s", r.NormFloat64()/math.Sqrt(float64(len(signals))), name)
		}
		return text
	}
	signals := []string{"a", "b"}
	for _, width := range widths {
		for range width {
			vars = append(vars, fmt.Sprint("h", len(vars)))
			body = append(body, fmt.Sprintf("%s := max(%s, 0)", vars[len(vars)-1], sum(signals)))
		}
		signals = vars[len(vars)-width:]
	}
	half, most := len(signals)/2, len(signals)*3/4
	return fmt.Sprintf(`state x, y  var u, v, %s  input n in [-0.01, 0.01]  period 0.2
		sensor { a = x + n  b = y }
		controller { %s  u := %s  v := %s }
		mode M { x' = u - 2*x  y' = v + x - 2*y }
		goal { x > y }`,
		strings.Join(vars, ", "), strings.Join(body, "\n"), sum(signals[:most]), sum(slices.Concat(signals[:half], signals[most:])))
}

func TestANetworkStaysOnePieceThatHoldsEveryRun(t *testing.T) {
	for seed, widths := range [][]int{{25}, {32}, {13, 13}, {22, 4}, {12, 12, 2}} {
		t.Run(fmt.Sprint(widths), func(t *testing.T) {
			r := seeded(seed)
			start := map[string]span{"x": within(0.3), "y": within(0.2)}
			text := r.network(widths...)
			l := open(t, text, start, 0)
			image := l.Image(l.Space(), &plant.Action{})
			z := piecesOf(image)[0]
			mostGenerators := 8 + len(l.Source.Vars) - widths[len(widths)-1]/2
			if !l.Network || image.Pieces() != 1 || len(z.ids) > mostGenerators || width(z.box[0]) > 0.8 {
				t.Errorf("there are %d pieces, the first with %d generators and the box %v", image.Pieces(), len(z.ids), z.box[:2])
			}
			follow(t, open(t, text, start, seed%2), r)
		})
	}
}

// Each of these ReLUs is at its kink in the middle of the start, where the whole of its error is needed.
func TestMergedErrorsKeepTheirSumAndWhatOutputsShare(t *testing.T) {
	text := `state x, y, z  var shared, u, v  sensor { a = x }
		controller { shared := max(a, 0)  u := shared + 0.1*(` + strings.Repeat("max(2*a, 0) + ", 24) + `0)  v := shared }
		mode M { x' = 0  y' = u  z' = v }  goal { x > 9 }`
	l := open(t, text, map[string]span{"x": within(1)}, 0)
	image := l.Image(l.Space(), &plant.Action{})
	u := unionOf(t, l, image, 1e-10)
	for _, x := range []float64{-1, -0.5, 0, 0.5, 1} {
		if at := []float64{x, 5.8 * max(x, 0), max(x, 0), 0, 0, 0, 0}; !u.holds(at) {
			t.Errorf("the image loses %v", at)
		}
	}
	if generators := len(piecesOf(image)[0].ids); !l.Network || generators > 4 || u.holds([]float64{0, 0, 0.5, 0, 0, 0, 0}) {
		t.Errorf("the image has %d generators: %+v", generators, piecesOf(image)[0].rows)
	}
}

func TestAModeIsForgottenOnlyIfNothingReadsIt(t *testing.T) {
	relaxing := slices.IndexFunc(effort.Tactics, func(tactic effort.Tactic) bool { return tactic.Relaxes })
	for _, c := range []struct {
		controller, goal string
		pieces           int
	}{
		{"if s > 0 { mode := A } else { mode := B }", "x > 0", 1},
		{"if s > 0 { mode := A } else { mode := B }", "mode == B", 2},
		{"if s > 0 { mode := B }", "x > 0", 2},
		{"if s > 0 or mode == B { mode := B } else { mode := A }", "x > 0", 2},
	} {
		t.Run(c.controller+" "+c.goal, func(t *testing.T) {
			text := fmt.Sprintf(`state x, y  period 0.2  sensor { s = x + y }  controller { %s }
				mode A { x' = y  y' = -x - y }  mode B { x' = y + 0.2  y' = -2*x - y }  goal { %s }`, c.controller, c.goal)
			start := map[string]span{"x": within(0.5), "y": within(0.2)}
			l := open(t, text, start, relaxing)
			if got := l.Image(l.Space(), &plant.Action{}).Pieces(); got != c.pieces {
				t.Errorf("there are %d pieces", got)
			}
			follow(t, open(t, text, start, relaxing), seeded(1))
		})
	}
}
