package model

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/fstest"
)

// estimateBody runs statements in floating point.
func estimateBody(body []Stmt, vars []float64, leaf func(*Expr) float64) {
	for _, s := range body {
		switch {
		case s.Kind == Assign:
			vars[s.Index] = s.Expr.Estimate(leaf)
		case estimateHolds(s.Expr, leaf):
			estimateBody(s.Then, vars, leaf)
		default:
			estimateBody(s.Else, vars, leaf)
		}
	}
}

func estimateHolds(f *Expr, leaf func(*Expr) float64) bool {
	switch f.Op {
	case OpNot:
		return !estimateHolds(f.Args[0], leaf)
	case OpAnd:
		return estimateHolds(f.Args[0], leaf) && estimateHolds(f.Args[1], leaf)
	case OpOr:
		return estimateHolds(f.Args[0], leaf) || estimateHolds(f.Args[1], leaf)
	case OpTrue, OpFalse:
		return f.Op == OpTrue
	}
	gap := f.Args[0].Estimate(leaf) - f.Args[1].Estimate(leaf)
	return !math.IsNaN(gap) && f.Op.Accepts(cmp.Compare(gap, 0))
}

// Each place translates a choice in its own way.
func TestFunctionsAgreeWithTheStandardLibraryInEveryPlace(t *testing.T) {
	for text, want := range map[string]func(a, b float64) float64{
		"atan2(a, b)":                    math.Atan2,
		"asin(a/2)":                      func(a, _ float64) float64 { return math.Asin(a / 2) },
		"acos(a/2)":                      func(a, _ float64) float64 { return math.Acos(a / 2) },
		"sinh(a) + cosh(b) + sigmoid(a)": func(a, b float64) float64 { return math.Sinh(a) + math.Cosh(b) + 1/(1+math.Exp(-a)) },
		"round(a) + 10*ceil(b)":          func(a, b float64) float64 { return math.Round(a) + 10*math.Ceil(b) },
		"sqrt(if a > 0 then a else 0) + 1/(if b != 0 then b else 1)": func(a, b float64) float64 {
			return math.Sqrt(max(a, 0)) + 1/cmp.Or(b, 1)
		},
		"if a != 0 then sign(1/a) else 3": func(a, _ float64) float64 { return cmp.Or(float64(cmp.Compare(a, 0)), 3) },
		"3^a":                             func(a, _ float64) float64 { return math.Pow(3, a) },
		"if a > 0 and b != 0 then log(a)/b else 7": func(a, b float64) float64 {
			if a > 0 && b != 0 {
				return math.Log(a) / b
			}
			return 7
		},
	} {
		p := mustParse(t, fmt.Sprintf(`param a, b in [-2, 2]  state x  var inController, expected  const c = %s
			controller { inController := %[1]s }  plant { x' = c + (%[1]s) }  goal { abs((%[1]s) - expected) < 1e-9 }  steps 1`, text), Overrides{})
		grid := []float64{-2, -1.5, -0.5, 0, 0.5, 1, 2}
		for i := range len(grid) * len(grid) {
			states := []float64{grid[i/len(grid)], grid[i%len(grid)], 0}
			vars := make([]float64, len(p.Vars))
			vars[1] = want(states[0], states[1])
			leaf := func(x *Expr) float64 {
				switch x.Op {
				case OpVar:
					return vars[x.Index]
				case OpReading:
					x = p.Readings[x.Index].Value
				}
				return states[x.Index]
			}
			estimateBody(p.Controller, vars, leaf)
			rate := p.Modes[0].Flow[2].Estimate(leaf)
			met := estimateHolds(And(p.Goal.Defined(), p.Goal), leaf)
			if !(math.Abs(vars[0]-vars[1]) < 1e-9 && math.Abs(rate/2-vars[1]) < 1e-9 && met) {
				t.Errorf("%s at %v is %v, but the controller has %v, the ODE %v, and the goal is %t",
					text, states[:2], vars[1], vars[0], rate/2, met)
			}
		}
	}
}

func TestDeclarations(t *testing.T) {
	const text = `const c = 2  param m in [1, 3]  state x = 5, y in (0, c]  var on = true  period 20ms  horizon 1 min
		plant { x' = 1  y' = m }  mode A {}  mode B { x' = 2 }  init { mode == A }  goal { on }`
	for want, overrides := range map[string]Overrides{
		"x == 5 and y > 0 and y <= 2 and on == 1 and m >= 1 and m <= 3 and mode == A": {},
		"y > 0 and y <= 2 and on == 1 and m >= 1 and m <= 3 and x > 7":                {Init: "x > 7"},
		"x == 5 and y > 0 and y <= c and on == 1 and c >= 1 and c <= 4 and m == 2 and mode == A": {
			Consts: map[string]string{"c": "1..4", "m": "2"},
		},
	} {
		var parts []string
		for _, part := range mustParse(t, text, overrides).Init.Operands(OpAnd) {
			parts = append(parts, part.String())
		}
		if got := strings.Join(parts, " and "); got != want {
			t.Errorf("%+v: init is %s", overrides, got)
		}
	}
	for init, want := range map[string]string{
		"x[0] == 3":           "x[1] == 2 and x[0] == 3",
		"dot([1, 0], x) == 3": "x[0] == 3",
		"x[1] == 0 or true":   "x[0] == 1",
	} {
		p := mustParse(t, "state x[2] = [1, 2]  plant { x' = 0 }  goal { mode == Run }  steps 1", Overrides{Init: init})
		if got := p.Init.String(); got != want {
			t.Errorf("with %s, init is %s", init, got)
		}
	}
	p := mustParse(t, text, Overrides{})
	if got := fmt.Sprint(p.Period.Lo, p.MinSteps, p.MaxSteps, p.Modes[0].Flow, p.Modes[1].Flow); got != "0.02 0 3000 [0 1 m] [0 2 m]" {
		t.Errorf("got %s", got)
	}
	p = mustParse(t, "state x  period in [9, 11] ms  horizon 0.1 s  plant { x' = 0 }  goal { true }", Overrides{})
	if got := fmt.Sprint(p.Period, p.MaxSteps, p.Always); got != "[0.009, 0.011] 11 time <= 0.1" {
		t.Errorf("with jitter, got %s", got)
	}
}

func TestSharedExpressionsStayShared(t *testing.T) {
	text := "state x  var u  let e0 = x  function twice(a) = abs(a) + a/2\n"
	for i := range 200 {
		text += fmt.Sprintf("let e%d = max(e%d, 1) - e%[2]d/3\n", i+1, i)
	}
	text += "controller { u := " + strings.Repeat("twice(", 200) + "e200" + strings.Repeat(")", 200) + " }"
	text += "  plant { x' = u }  goal { x > 1 }  steps 1"
	if size := len(mustParse(t, text, Overrides{}).String()); size > 60_000 {
		t.Errorf("written out, the problem has %d bytes", size)
	}
}

func TestLoad(t *testing.T) {
	for data, want := range map[string]string{
		"1,2\n3,4\n": "x > 2.5",
		"\ufeffGains\r\nlow;high;\r\n1;1,5;\r\n;;\r\n4;4;\r\n": "x > 2.75",
		"# saved by NumPy\n1e0\t−2\n3\t4":                      "x > 0.5",
		"\"1\",\"0,5\"\r2,3":                                   "x > 1.25",
		"1,2\n3\n":                                             "t.csv:2:1: this row has 1 cells, but the first has 2",
		"1,#N/A\n3,4\n":                                        `t.csv:1:3: expected a number, found "#N/A"`,
		"1,,2\n3,4,5\n":                                        `t.csv:1:3: expected a number, found ""`,
		"1;1.250\n3;4,5\n":                                     "t.csv:1:3: cannot tell whether",
		"low,high\n":                                           "t.csv:1:1: the table has no numbers",
	} {
		const text = `const A = load("./t.csv")  state x  plant { x' = 0 }  goal { x > (A[0][1] + A[1][0])/2 }  steps 1`
		p, err := ParseFS(fstest.MapFS{"t.csv": {Data: []byte(data)}}, "test", []byte(text), Overrides{})
		if err == nil && p.Goal.String() != want || err != nil && !strings.HasPrefix(strings.TrimPrefix(err.Error(), "./"), want) {
			t.Errorf("%q: got %v, %v; want %s", data, p, err, want)
		}
	}
	for name, want := range map[string]string{
		"../t.csv": "must be in the problem's folder",
		"none.csv": "does not exist",
		"sub":      "not a plain file",
	} {
		_, err := ParseFS(fstest.MapFS{"sub/t.csv": {}}, "test", []byte(small+`const A = load("`+name+`")`), Overrides{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
