package algebra_test

import (
	"testing"

	"sdsynth/internal/algebra"
	"sdsynth/model"
	"sdsynth/smt"
)

// family is a system with goals that some run meets, by a closed form, and close ones that must be refuted.
type family struct {
	name, text  string
	met, missed []string
}

func (f family) with(t *testing.T, goal string) *model.Problem {
	t.Helper()
	return parse(t, f.text+" { "+goal+" }")
}

func parse(t *testing.T, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return p
}

func checkFamilies(t *testing.T, families []family, refutes func(*smt.Context, *model.Problem) bool) {
	z := smt.New(t.Context())
	defer z.Close()
	for _, f := range families {
		t.Run(f.name, func(t *testing.T) {
			for _, goal := range f.met {
				if refutes(z, f.with(t, goal)) {
					t.Errorf("%s is refuted, but has a run", goal)
				}
			}
			for _, goal := range f.missed {
				if !refutes(z, f.with(t, goal)) {
					t.Errorf("%s is not refuted", goal)
				}
			}
		})
	}
}

var invariantFamilies = []family{
	{"order of two cars", "state a, b  input w in [0, 1]  mode M { a' = w - a  b' = w - b }  init { a < b }  steps 1..1000  goal",
		[]string{"a < b", "b - a < 1e-9"}, []string{"a >= b"}},
	{"a car that overtakes", "state a, b  mode M { a' = 1.001 - a  b' = 1 - b }  init { a < b }  steps 1..1000  goal",
		[]string{"a > b"}, nil},
	{"mass", `state a, b, c  sensor { s = a > 1 }  controller { if s { mode := M } else { mode := N } }
		mode M { a' = -a*b  b' = a*b - b  c' = 2*b }  mode N { a' = 0  b' = -b  c' = 2*b }
		init { a == 2 and b == 1 and c == 0 }  steps 500  goal`,
		[]string{"a + b + c/2 == 3", "c > 1"}, []string{"a + b + c/2 > 3", "c > 6", "b <= 0"}},
	{"mass that one mode loses", `state a, b  controller { mode := N }  mode M { a' = -a  b' = a }  mode N { a' = -a  b' = a/2 }
		init { a == 1 and b == 0 }  steps 9  goal`, []string{"a + b < 0.6"}, []string{"a + b > 1"}},
	{"modes whose losses would cancel", `state a, b  controller { mode := N }  mode M { a' = -a  b' = 2*a }  mode N { a' = -a  b' = 0 }
		init { a == 1 and b == 0 }  steps 9  goal`, []string{"a + b < 0.1"}, nil},
	{"energy", "state x, v  mode M { x' = v  v' = -x }  init { x^2 + v^2 <= 1 }  steps 1..1000  goal",
		[]string{"x^2 + v^2 >= 1", "x < -0.99"}, []string{"x^2 + v^2 > 1"}},
	{"a pendulum's energy", "state x, v  mode M { x' = v  v' = -sin(x) }  init { x in [0, 0.5] and v == 0 }  steps 1000  goal",
		[]string{"v^2/2 - cos(x) > -0.878"}, []string{"v^2/2 - cos(x) > -0.877"}},
	{"signs", "state x, y  mode M { x' = x*(1 - y)  y' = y*(x - 1) }  init { x > 0 and y >= 0 }  steps 1..1000  goal",
		[]string{"y == 0", "x < 1e-9"}, []string{"x <= 0", "y < 0"}},
	{"a face that falls with another", "state x, y  mode M { x' = y  y' = -1 }  init { x == 1 and y == 1 }  steps 9  goal",
		[]string{"x < -30"}, []string{"y > -8"}},
	{"drift", `state x, y  input w in [-1, 2]  period in [0.5, 1]  mode M { x' = w  y' = 2 + sin(x) }
		init { x == 0 and y == 0 }  steps 4..10  goal`,
		[]string{"x >= 20", "x <= -10", "y < 2.6"}, []string{"x > 20", "x < -10", "y < 2", "y > 30"}},
	{"drift until any time", "state x  mode M { x' = 1 }  init { x == 0 }  steps 4..10  goal anytime",
		[]string{"x == 3", "x == 10"}, []string{"x < 3", "x > 10"}},
	{"drift with time", "state x  period 2  mode M { x' = t }  init { x == 0 }  steps 5  goal", []string{"x == 10"}, []string{"x > 20"}},
	{"a variable's start", `state x  var u  sensor { s = x > 50 }  controller { if s { u := 1 } }  mode M { x' = u }
		init { x == 0 and u == 5 }  steps 10  goal`, []string{"x == 50 and u == 5"}, []string{"x > 50"}},
	{"a variable in the form", `state x  var u  controller { u := u + 1 }  mode M { x' = 0 }  init { x == 0 and u == 0 }  steps 3  goal`,
		[]string{"x + u == 3"}, []string{"x > 0"}},
	{"a reset", "state x, y  controller { reset x := -1 }  mode M { x' = x  y' = -x }  init { x == 1 and y == 0 }  steps 1  goal",
		[]string{"x < 0", "x + y < 0", "y > 1"}, nil},
	{"sensors and modes change", `state x  sensor { s = x > 1 }  controller { if s { mode := N } }  mode M { x' = 1 }  mode N { x' = 1 }
		init { x == 0 and not s and mode == M }  steps 5  goal`, []string{"s and mode == N"}, []string{"x > 5"}},
	{"a solution that leaves 0", "state x  mode M { x' = sqrt(x) }  init { x == 0 }  steps 2  goal",
		[]string{"x == 1", "x == 0"}, []string{"x < 0"}},
	{"a power that leaves 0", "state x, y  mode M { x' = y  y' = abs(x)^(1/3) }  init { x == 0 and y == 0 }  steps 2  goal",
		[]string{"x > 0.1"}, nil},
	{"a solution that reaches 0", "state x  mode M { x' = -sqrt(x) }  init { x == 1 }  steps 3  goal",
		[]string{"x == 0"}, []string{"x > 1"}},
	{"two that part", "state x, y  mode M { x' = sqrt(x)  y' = sqrt(y) }  init { x == 0 and y == 0 }  steps 2  goal",
		[]string{"x > y"}, nil},
	{"a quotient that reaches 0", "state x, y  mode M { x' = -x/y  y' = -1 }  init { x == 1 and y == 2 }  steps 1  goal",
		[]string{"x == 0.5"}, nil},
}

func TestInvariantsRefuteJustWhatHasNoRun(t *testing.T) {
	checkFamilies(t, invariantFamilies, algebra.Invariants)
}
