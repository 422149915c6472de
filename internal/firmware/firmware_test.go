package firmware_test

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"sdsynth/internal/firmware"
	"sdsynth/internal/num"
)

const prelude = `#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
int twice(int n) { return 2 * n; }
int next(int n) { return n + 1; }
`

// meanings has what the random programs of internal/native lack. Each body is that of double f(double a), which is called
// on each argument in turn. A result that is a word is one from the description of some undefined behaviour.
var meanings = []struct{ name, body, args, results string }{
	{"rounding", "return 1000 * floor(a) + 100 * ceil(a) + 10 * trunc(a) + round(a);", "2.5 -2.5 0.25", "2323 -3223 100"},
	{"lround", "return lround(a) % 4 + round(-0.5);", "6.5 -6.5", "2 -4"},
	{"fmod", "return fmod(a, -2);", "5.5 -5.5", "1.5 -1.5"},
	{"signs", "return copysign(3, a) + fabs(a) + abs((int)a);", "-1.5 0", "-0.5 3"},
	{"abs of the least int", "return abs((int)a);", "-2147483647 -2147483648", "2147483647 overflow"},
	{"fmin and fmax", "return fmin(a, 1) + 10 * fmaxf(a, 2);", "0 3", "20 31"},
	{"hypot", "return hypot(a, 4);", "-3", "5"},
	{"logarithms", "return log2(a) + log10(125 * a);", "8 0", "6 domain"},
	{"sqrt above its argument", "if (a > 0.25) return -1; return sqrt(a) > 0.4;", "0.25 0.09 -1", "1 0 domain"},
	{"acos", "return acos(a) > 3.14;", "-1 0 1.5", "1 0 domain"},
	{"atan2", "return atan2(a, -1) < -3.14;", "-0.001 0.001", "1 0"},
	{"whole powers", "return pow(a, 3) + pow(a, -2);", "-2 0", "-7.75 zero"},
	{"other powers", "return pow(a, 1.5);", "4 0 -1", "8 0 domain"},
	{"powers of 0", "return pow(0, a);", "0 2 -1", "1 0 domain"},
	{"assert", "assert(a < 3); return a;", "2 3", "2 assertion"},
	{"negative shifted", "return (int)a << 2;", "3 -1", "12 negative"},
	{"shift too far", "return 1u << (int)a;", "31 32", "2147483648 width"},
	{"second side has a check", "int n = a; return n == 0 || 6 / n > 2;", "0 2 3", "1 1 0"},
	{"while and do", "int n = (int)a & 3, s = 0; while (n--) s += 2; do s++; while (s < 3); return s;", "0 3", "3 7"},
	{"unsigned count that wraps", "unsigned char n = (int)a & 3, s = 0; while (n-- > 0) s++; return 1000 * s + n;", "0 3", "255 3255"},
	{"count before the test", "unsigned n = 1 + ((int)a & 3), s = 0; do s += n; while (--n); return s;", "0 3", "1 10"},
	{"count upward", "int n = (int)a & 3, s = 0; while (n++ < 4) s++; return 10 * s + n;", "0 3", "45 15"},
	{"assignment in the test", "int n = (int)a & 15, s = 0; while ((n -= 4) >= 0) s++; return 10 * s + n;", "0 15", "-4 29"},
	{"test that fails as the count wraps", "unsigned char n = a; if (n++ > 200) return n; return -1;", "201 255 7", "202 0 -1"},
	{"store after the count", "static int n; n = (int)a & 3; switch (n--) { case 0: n = 9; case 1: return n; } return -n;", "0 1 3", "9 0 -2"},
	{"for without a declaration", "int i; for (i = 1; i < 9; i *= 2) if (i > a) break; return i;", "0 2 50", "1 4 16"},
	{"goto", "int s = 1; if (a > 0) goto out; s = 5; out: return s + 1;", "1 0", "2 6"},
	{"range of cases", "switch ((int)a) { case 2 ... 4: return 1; } return 0;", "1 2 4 5", "0 1 1 0"},
	{"value before a store", "int n = a, old = n++; return 10 * old + n;", "4", "45"},
	{"braces left out", "int m[2][3] = {1, 2, 3, 4}; return m[(int)a / 3][(int)a % 3];", "2 3 5 6", "3 4 0 bounds"},
	{"designators", "struct { int v[3], k; } s = {.v = {[1] = 5, 6}, 7}; return s.v[(int)a] + s.k;", "0 1 2", "7 12 13"},
	{"strings", `char s[4] = "a\377"; return s[(int)a];`, "0 1 3", "97 -1 0"},
	{"pointer arithmetic", "int v[4] = {1, 2, 3, 4}, *p = v + (int)a; return 10 * (p - v) + *(p - 1) + (p > v + 2);",
		"1 4 0", "11 45 outside"},
	{"memmove", "int v[3] = {1, 2, 3}; memmove(v + 1, v, 2 * sizeof(int)); return v[(int)a];", "0 1 2", "1 1 2"},
	{"memset", "signed char b[2]; memset(b, 200, 2); int v[2] = {1, 2}; memset(v, 0, 4); return b[1] + v[(int)a];", "0 1", "-56 -54"},
	{"copy of no value", "struct { int x, y; } s, t = {1, 2}; s.x = 3; t = s; return a > 0 ? t.x : t.y;", "1 0", "3 value"},
	{"pointer to a function", "int (*g)(int) = a > 1 ? twice : a > 0 ? next : 0; return g(5);", "2 1 0", "10 6 null"},
	{"static pointer", "static int v[3] = {4, 5, 6}, *p = v; return *p++;", "0 0 0 0", "4 5 6 outside"},
	{"past widening", "static unsigned char n; n += 100; return n;", "0 0 0 0", "100 200 44 144"},
}

func TestTranslationAndInterpreterFollowC(t *testing.T) {
	for _, c := range meanings {
		t.Run(c.name, func(t *testing.T) {
			p, call := translate(t, c.body)
			interpreter, values, results := p.NewInterpreter(), valuation{}, strings.Fields(c.results)
			for i, arg := range strings.Fields(c.args) {
				a, _ := num.Parse(arg)
				values[call.Args[0].Var] = a.Near()
				trap := values.run(call.Code)
				interpreted, _, defined := interpreter.Run(*call, []num.Num{a})
				want, err := strconv.ParseFloat(results[i], 64)
				switch got := values[call.Result]; {
				case defined != (trap == 0):
					t.Fatalf("f(%s) meets trap %d, but the interpreter has defined = %v", arg, trap, defined)
				case trap > 0:
					if met := p.Traps[trap-1]; err == nil || !strings.Contains(met, results[i]) {
						t.Fatalf("f(%s): got %s, want %s", arg, met, results[i])
					}
				case err != nil || !(math.Abs(got-want)+math.Abs(interpreted-want) < 1e-9):
					t.Fatalf("f(%s): got %v, and %v by the interpreter, want %s", arg, got, interpreted, results[i])
				}
			}
		})
	}
}

func translate(t *testing.T, body string) (*firmware.Program, *firmware.Call) {
	t.Helper()
	source := prelude + "double f(double a) { " + body + " }"
	p := firmware.New(firmware.Sources{Files: fstest.MapFS{"f.c": {Data: []byte(source)}}})
	if err := p.Import("f.c"); err != nil {
		t.Fatal(err)
	}
	f, fault := p.Lookup("f")
	if fault != nil {
		t.Fatal(fault)
	}
	call := &firmware.Call{Function: f, Args: []*firmware.Expr{firmware.Unknown(num.Inf(-1), num.Inf(1), false)}}
	if _, fault := p.Translate([]*firmware.Call{call}, nil); fault != nil {
		t.Fatal(fault)
	}
	return p, call
}

// valuation runs a translation in floating point.
type valuation map[*firmware.Var]float64

// run returns the first trap that it meets, or 0.
func (v valuation) run(b *firmware.Block) (trap int) {
	for _, s := range b.Stmts {
		switch {
		case s.Value == nil:
			trap = s.Trap
		case s.Target != nil:
			v[s.Target] = v.value(s.Value)
		case v.value(s.Value) != 0:
			trap = v.run(s.Then)
		default:
			trap = v.run(s.Else)
		}
		if trap > 0 {
			break
		}
	}
	return trap
}

func (v valuation) value(e *firmware.Expr) float64 {
	switch {
	case e.IsConstant():
		return e.Value.Near()
	case e.Var != nil:
		if x, isSet := v[e.Var]; isSet {
			return x
		}
		return e.Var.Start.Near()
	case len(e.Args) == 1:
		return unary[e.Op](v.value(e.Args[0]))
	}
	x, y := v.value(e.Args[0]), v.value(e.Args[1])
	conditions := map[string]bool{
		"<": x < y, "<=": x <= y, ">": x > y, ">=": x >= y, "==": x == y, "!=": x != y, "and": x*y != 0, "or": x+y != 0,
	}
	if conditions[e.Op] {
		return 1
	}
	numbers := map[string]float64{
		"+": x + y, "-": x - y, "*": x * y, "/": x / y,
		"min": min(x, y), "max": max(x, y), "atan2": math.Atan2(x, y),
	}
	return numbers[e.Op] // 0 for a condition
}

var unary = map[string]func(float64) float64{
	"-":     func(x float64) float64 { return -x },
	"floor": math.Floor, "round": math.Round, "abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "acos": math.Acos,
}
