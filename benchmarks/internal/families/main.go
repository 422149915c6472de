// Command families writes the problems that grow in states and in sensors into a folder.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
)

func each(n int, separator string, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i + 1)
	}
	return strings.Join(items, separator)
}

func rooms(n int) string {
	flow := func(heating bool) string {
		return each(n, "\n", func(i int) string {
			rate := fmt.Sprintf("  x%d' = 0.05 * (10 - x%[1]d)", i)
			for _, neighbour := range []int{i - 1, i + 1} {
				if 1 <= neighbour && neighbour <= n {
					rate += fmt.Sprintf(" + 0.3 * (x%d - x%d)", neighbour, i)
				}
			}
			if heating && i == 1 {
				rate += " + 2"
			} else if heating {
				rate += " + 0.9"
			}
			return rate
		})
	}
	return fmt.Sprintf(`# A chain of %d coupled rooms. One thermostat in the first switches the heaters of all.
const limit = 21.5
period 0.5
state %s
input noise in [-0.2, 0.2]

sensor { cold = x1 + noise < 20 }

controller { if cold { mode := On } else { mode := Off } }

mode On {
%s
}
mode Off {
%s
}

init {
  %s
}
goal { x1 >= limit }
steps 50..100
`, n, each(n, ", ", func(i int) string { return fmt.Sprint("x", i) }), flow(true), flow(false),
		each(n, "\n  and ", func(i int) string { return fmt.Sprintf("x%d in [18, 19]", i) }))
}

func gauges(n int) string {
	return fmt.Sprintf(`# A tank with %d level switches behind one ripple. It fills until the top one trips, and drains to the bottom one.
const margin = 1
state level, inflow
input ripple in [-0.1, 0.1]

sensor {
%s
}

controller { if above%[1]d { mode := Drain } else if not above1 { mode := Fill } }

mode Fill  { level' = inflow; inflow' = 2 * (0.5 - inflow) }
mode Drain { level' = inflow; inflow' = 2 * (-0.5 - inflow) }

init { level in [0, 0.5] and inflow == 0 }
goal { level >= %[1]d + margin }
steps 1..100
`, n, each(n, "\n", func(i int) string { return fmt.Sprintf("  above%d = level + ripple > %[1]d", i) }))
}

var families = []struct {
	name  string
	text  func(int) string
	sizes []int
}{
	{"rooms", rooms, []int{5, 10, 20, 50}},
	{"gauges", gauges, []int{5, 10, 20, 40}},
}

func main() {
	for _, family := range families {
		for _, n := range family.sizes {
			path := filepath.Join(os.Args[1], fmt.Sprintf("%s-%02d.sds", family.name, n))
			if err := os.WriteFile(path, []byte(family.text(n)), 0o644); err != nil {
				log.Fatal(err)
			}
		}
	}
}
