package model

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"sdsynth/internal/num"
)

const small = `state v  input i in [-1, 1]  var cnt  sensor { fast = v + i >= 1 }  mode Acl { v' = 1 }  goal { v > 1 }  steps 4
`

func mustParse(t *testing.T, text string, overrides Overrides) *Problem {
	t.Helper()
	p, err := Parse("test", []byte(text), overrides)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestErrors(t *testing.T) {
	data, err := os.ReadFile("testdata/errors.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, chunk := range strings.Split(string(data), "---\n")[1:] {
		if !strings.HasPrefix(chunk, "# alone") {
			chunk = small + chunk
		}
		before, after, _ := strings.Cut(chunk, "### ")
		mark, _, _ := strings.Cut(after, "\n")
		column, want, _ := strings.Cut(mark, ": ")
		_, err := Parse("test", []byte(chunk), Overrides{})
		var e *Error
		if !errors.As(err, &e) || e.Line != 1+strings.Count(before, "\n") || strconv.Itoa(e.Column) != column ||
			!strings.Contains(e.Message+"\n"+e.Hint, want) {
			t.Errorf("want %s, got %v", mark, err)
		}
	}
}

func TestErrorLayout(t *testing.T) {
	_, err := Parse("car.sds", []byte(small+"init {\tvv > 0 }\r\n"), Overrides{})
	want := "car.sds:2:8: \"vv\" is not declared\n    init { vv > 0 }\n           ^\ndid you mean \"v\"?"
	if err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}

func TestFormulasPrintAsTheyParse(t *testing.T) {
	p := mustParse(t, small+"const half = 1/2", Overrides{})
	for text, want := range map[string]string{
		"-v^2 > 2^3^2":                      "-v^2 > 512",
		"(-v)^2 > -2^2":                     "(-v)^2 > -4",
		"v - (cnt - 1) > v / (2 * cnt)":     "",
		"v * (1/3) > v^(-1)":                "",
		"25 <= cnt < 50":                    "25 <= cnt and cnt < 50",
		"v in (0, half] or not fast":        "v in (0, 0.5] or not fast",
		"not v > 1 and fast or cnt == 1":    "not (v > 1) and fast or cnt == 1",
		"fast and (v > 0 or mode != Acl)":   "",
		"Acl == mode":                       "mode == Acl",
		"!fast && v ≤ −.5 || v**2 ~= 1e-2":  "not fast and v <= -0.5 or v^2 != 0.01",
		"fast and exists y. y > 0 or v < y": "fast and (exists y. y > 0 or v < y)",
		"max(v, 1, 2) > sqrt(0.25) * pi":    "max(max(v, 1), 2) > 0.5 * pi",
		"true or 1 / cnt > 0":               "",
	} {
		if want == "" {
			want = text
		}
		for _, source := range []string{text, want} {
			if f, err := p.ParseFormula("formula", source); err != nil || f.String() != want {
				t.Errorf("%s: got %v, %v; want %s", source, f, err, want)
			}
		}
	}
}

func TestOverrides(t *testing.T) {
	p := mustParse(t, "const r = 1  const n = 2 * r\n"+small+"init { v <= n }", Overrides{
		Steps: "n..10", Goal: "anytime v > r", Consts: map[string]string{"r": "3/2"},
	})
	if p.MinSteps != 3 || p.MaxSteps != 10 || p.Init.String() != "v <= 3" || p.Goal.String() != "v > 1.5" || !p.Anytime {
		t.Errorf("got steps %d..%d, init %v, goal %v", p.MinSteps, p.MaxSteps, p.Init, p.Goal)
	}
	for want, overrides := range map[string]Overrides{
		`--set:1:1: the problem has no constant "v"`: {Consts: map[string]string{"v": "1"}},
		`--goal:1:5: "w" is not declared`:            {Goal: "v > w"},
		`--steps:1:4: expected an expression`:        {Steps: "1..)"},
	} {
		if _, err := Parse("test", []byte(small), overrides); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDeclarationsShadowBuiltins(t *testing.T) {
	p := mustParse(t, "mode M { t' = pi * t }  state t  var pi  goal { t > pi }  steps 0", Overrides{})
	if flow := p.Modes[0].Flow[0]; flow.Uses(OpTime, OpPi) || !flow.Uses(OpState) || !flow.Uses(OpVar) {
		t.Errorf("%v uses a built-in name", flow)
	}
}

func TestRun(t *testing.T) {
	p := mustParse(t, small+`mode Brk { v' = 0 }
		controller {
			switch { case cnt > 5: cnt := 1 / (cnt - 6); case cnt > 2: mode := Brk; default: cnt := cnt + 0.1 }
			if fast { cnt := -cnt } else if mode == Brk { cnt := cnt^2 }
		}`, Overrides{})
	for _, c := range []struct {
		cnt  int64
		fast bool
		want string
		mode int
		err  error
	}{{0, true, "-0.1", 0, nil}, {3, false, "9", 1, nil}, {9, false, "1/3", 0, nil}, {6, false, "0", 0, ErrUndefined}} {
		v := Valuation{Vars: []num.Num{num.Int(c.cnt)}, Sensors: []bool{c.fast}}
		if err := v.Run(p.Controller); !errors.Is(err, c.err) || v.Vars[0].String() != c.want || v.Mode != c.mode {
			t.Errorf("from %d: got %v, %v", c.cnt, v, err)
		}
	}
}

func TestHugeInputIsRefused(t *testing.T) {
	doubling := "const c0 = pi\n"
	for i := range 60 {
		doubling += fmt.Sprintf("const c%d = c%d * c%[2]d\n", i+1, i)
	}
	for want, text := range map[string]string{
		"nested more than":  "init {" + strings.Repeat("(", 1_000_000),
		"more than 200000":  "init { v" + strings.Repeat("+v", 300_000) + " > 0 }",
		"constants written": doubling,
	} {
		if _, err := Parse("test", []byte(small+text), Overrides{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.100v, want %s", err, want)
		}
	}
}
