package model_test

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/model"
)

func importing(c, controller string) (*model.Problem, error) {
	files := fstest.MapFS{"f.c": {Data: []byte(c)}, "loop.h": {Data: []byte(`#include "loop.h"`)}}
	text := "import \"f.c\"\nstate x\nvar a, out\ncontroller { " + controller + " }\nplant { x' = 0 }\nsteps 1"
	return model.ParseFS(files, "p.sds", []byte(text), model.Overrides{})
}

// results runs the controller on some values of a. It gives out after each, or what was undefined.
func results(t *testing.T, p *model.Problem, args ...string) string {
	t.Helper()
	f := opaque.Open(p.Firmware)
	v := model.Valuation{Vars: make([]num.Num, len(p.Vars))}
	for static, x := range f.Cells {
		v.Vars[x.Index] = static.Start
	}
	var list []string
	for _, arg := range args {
		v.Vars[0], _ = num.Parse(arg)
		err := v.Run(p.Controller)
		if flag := slices.Index(p.Vars, f.Flag); flag >= 0 && v.Vars[flag].Sign() > 0 {
			return strings.Join(append(list, f.Program.Traps[int(v.Vars[flag].Near())-1]), " ")
		}
		if err != nil {
			t.Fatal(err)
		}
		list = append(list, v.Vars[1].String())
	}
	return strings.Join(list, " ")
}

func TestMeaningOfC(t *testing.T) {
	const call = "out := f(a)"
	for _, c := range []struct{ name, c, controller, args, want string }{
		{"wrap", "unsigned char n = 254; int f(int a) { return ++n; }", call, "0 0", "255 0"},
		{"cast", "int f(int a) { return a; }", call, "1.9 -1.9 3e9",
			"1 -1 p.sds:4: a number is outside the range of the integer that it is converted to"},
		{"overflow", "int f(int a) { return a * a; }", call, "46340 46341", "2147395600 f.c:1: signed overflow"},
		{"division", "double f(double a) { return 1 / a; }", call, "4 0", "0.25 f.c:1: division by zero"},
		{"no value", "int f(int a) { int y; if (a) y = 2; return y; }", call, "1 0", "2 f.c:1: y is read, but has no value"},
		{"static restored within a call", "int k = 1; int f(int a) { if (a) k += 5; int y = k; k = 1; return y; }", call, "1 0", "6 1"},
		{"enumerator in a choice", "enum { K = 4 }; double f(int a) { return a ? K * -a : -K; }", call, "1 0", "-4 -4"},
		{"enum variable in a choice", "enum { A, B } e = B; double f(int a) { return a ? e - 2 : 0; }", call, "1", "4294967295"},
		{"enumerators from others", "enum { A = 1, B = (A - 3) / 2, C, D = (A - 3) < 0 }; int f(int a) { return 100 * B + 10 * C + D; }",
			call, "0", "-99"},
		{"null with an offset", "struct S { int log[32], k; } s = {{0}, 7}; int f(int a) { struct S *p = a ? &s : 0; return p->k; }",
			call, "1 0", "7 f.c:1: a pointer is null, or outside its object"},
		{"into another object", "int small[2], big[8]; int f(int a) { int *p = a ? small : big; return p[5]; }",
			call, "0 1", "0 f.c:1: a pointer is null, or outside its object"},
		{"back to the struct", `struct P { struct B { int n; } b; int k; } p = {{1}, 6};
			int f(int a) { struct B *b = &p.b; return ((struct P *)b)->k; }`,
			call, "0", "6"},
		{"values not used", "int g(int a) { if (a) return 1; } int f(int a) { int y, v[3]; (void)y; g(a); return &(v[3]) - v; }",
			call, "0", "3"},
		{"empty struct", "typedef struct {} E; E g(void) { E e; return e; } int f(int a) { g(); return 1; }", call, "0", "1"},
		{"fields", "struct { double in[2], mode; } u; void f(void) { u.mode = u.in[0] - u.in[1]; }",
			"u.in[0] := a; u.in[1] := 1; f(); out := u.mode", "5", "4"},
		{"hidden names", "int a = 7, state = 2; enum { ON = 3 };\n#define GAIN (2 * 0.25)",
			"out := c.a + c.state + ON + GAIN + a", "1", "13.5"},
		{"one call in a chain", "int n; int f(void) { return ++n; }", "if 0 < f() < 9 { out := n }", "0 0", "1 2"},
		{"argument read first", "int n = 1; int f(int a) { n = 9; return a; }", "out := f(n)", "0 0", "1 9"},
		{"side not taken", "int n; int f(void) { return ++n; }", "out := if a > 0 then f() else 0", "1 0 1", "1 0 2"},
		{"bool", "_Bool f(_Bool b) { return !b; }", "if f(a > 0) { out := 5 } else { out := f(false) }", "0 1", "5 1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p, err := importing(c.c, c.controller)
			if err != nil {
				t.Fatal(err)
			}
			if got := results(t, p, strings.Fields(c.args)...); got != c.want {
				t.Errorf("got %s, want %s\n%v", got, c.want, p)
			}
			if _, err := model.Parse("again.sds", []byte(p.String()), model.Overrides{Goal: "true"}); err != nil {
				t.Errorf("the translation does not read back: %v", err)
			}
		})
	}
}

func TestRangesRemoveChecks(t *testing.T) {
	p, err := importing("unsigned char n; int f(int a) { if (n < 200) n++; return n * a; }", "out := f(round(clamp(a, 0, 9)))")
	if err != nil {
		t.Fatal(err)
	}
	if text := p.String(); opaque.Open(p.Firmware).Flag != "" || strings.Contains(text, "floor") || strings.Contains(text, "255") {
		t.Errorf("there are needless checks:\n%s", text)
	}
}

func TestRefusedC(t *testing.T) {
	for _, c := range []struct{ c, controller, want string }{
		{"int f(int a) {\nreturn a ? f(a - 1) : 0; }", "out := f(a)", "f.c:2:"},
		{"int f(int a) { int n = 0;\nwhile (a--) n++; return n; }", "out := f(a)", "f.c:2:"},
		{"#include <stdlib.h>\nint f(int a) { return *(int *)malloc(4); }", "out := f(a)", "f.c:2:"},
		{"union { int i; float x; } u;\nint f(int a) { return u.i; }", "out := f(a)", "union"},
		{"int f(int a) {\n__asm__(\"nop\"); return 0; }", "out := f(a)", "f.c:2:"},
		{"int g(void);\nint f(int a) { return g(); }", "out := f(a)", "f.c:2:"},
		{"int f(int a) {\nreturn a +; }", "out := f(a)", "f.c:2:"},
		{"\n#include \"none.h\"", "skip", "f.c:2:"},
		{"#include \"loop.h\"", "skip", "include"},
		{"int f(int *p) { return *p; }", "out := f(a)", "take and return numbers"},
		{"void f(int a) {}", "out := f(a)", "returns nothing"},
		{"int f(int a) { return a; }", "out := f()", "1 parameters"},
		{"struct { char a; short b; } s;\nint f(int a) { return ((char *)&s)[a & 1]; }", "out := f(a)", "f.c:2:"},
		{"enum E { A } __attribute__((packed));", "skip", "not supported"},
		{"struct __attribute__((packed)) S { char a; int b; };\nint f(int a) { return sizeof(struct S); }", "out := f(a)", "f.c:2:"},
		{"enum { M = (_Bool)4 }; int f(int a) { return M; }", "out := f(a)", "cannot be worked out"},
		{"const int *t = (const int[]){4, 5}; int f(int a) { return t[0]; }", "out := f(a)", "give that a name"},
		{"const int k = 1;", "k := 2", "constant"},
		{"struct { int speed; } u;", "u.sped := 2", `did you mean "speed"`},
		{"int v[2];", "out := v[2]", "from 0 to 1"},
	} {
		if _, err := importing(c.c, c.controller); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\ngot %v, want %s", c.c, err, c.want)
		}
	}
}
