package lower_test

import (
	"strings"
	"testing"

	"sdsynth/internal/lower"
)

func TestCloseSortsTheCoordinates(t *testing.T) {
	for _, c := range []struct{ name, text, live, discrete, flags, constant string }{
		{
			name: "a scratch variable, a held output and a filter",
			text: `state x  var scratch, u, filter  sensor { y = x }
				controller { scratch := 2*y  filter := filter/2 + scratch  u := -filter }
				mode M { x' = u }  goal { x > 1 }`,
			live: "x filter mode", discrete: "mode",
		},
		{
			name: "an output that some path leaves as it is, and one that the goal reads",
			text: `state x  var u, shown  sensor { y = x }
				controller { if y > 0 { u := y }  shown := y }
				mode M { x' = u }  goal { shown > 1 }`,
			live: "x u shown mode", discrete: "mode",
		},
		{
			name: "a reading steers a flag and a counter, but does not flow into them",
			text: `state x  var on, count  sensor { y = x }
				controller { if y > 1 and on == 0 { on := 1  count := count + 1 } else { on := 0 } }
				mode M { x' = on }  goal { x > 1 }`,
			live: "x on count mode", discrete: "on count mode", flags: "on",
		},
		{
			name: "a reading flows down a delay line, against the order of the statements",
			text: `state x  var a, b, c  sensor { y = x }
				controller { c := b + c  b := a  a := y }
				mode M { x' = c }  goal { x > 1 }`,
			live: "x a b c mode", discrete: "mode",
		},
		{
			name: "only what no mode, reset or assignment changes is constant",
			text: `state x, mass, sometimes, jumps  var gain, unused  sensor { y = x }
				controller { if y > 0 { reset jumps := y  mode := B } }
				mode A { x' = gain/mass  mass' = 0  sometimes' = 0  jumps' = 0 }
				mode B { x' = 1  mass' = 0  sometimes' = 1  jumps' = 0 }
				goal { x > 1 }`,
			live: "x mass sometimes jumps gain mode", discrete: "gain mode", flags: "gain unused", constant: "mass gain unused",
		},
		{
			name: "always, the goal and invariants keep names live",
			text: `state x  var limit, count  sensor { low = x < 0  high = x > 2  inner = x > 1 }
				controller { if inner { limit := 3 }  count := 1 }
				mode M { x' = 1  invariant { x < limit } }
				always { not low and count < 2 }  goal { high }`,
			live: "x limit count mode low high", discrete: "limit count mode low high", flags: "limit count",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := lower.Close(parse(t, c.text+" steps 3"))
			mustMark := func(kind string, marks []bool, want string) {
				var names []string
				for i, name := range p.States {
					if marks[i] {
						names = append(names, name)
					}
				}
				if got := strings.Join(names, " "); got != want {
					t.Errorf("%s has %q, want %q", kind, got, want)
				}
			}
			mustMark("Live", p.Loop.Live, c.live)
			mustMark("Discrete", p.Loop.Discrete, c.discrete)
			mustMark("Flags", p.Loop.Flags, c.flags)
			mustMark("Constant", p.Loop.Constant, c.constant)
		})
	}
}
