package drh

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
	"time"

	"sdsynth/model"
)

var automata = flag.Int("automata", 12, "how many random automata to check")

// dice writes the parts of random automata.
// Those have constant rates and convex invariants, so their runs are a matter of linear arithmetic.
type dice struct{ *rand.Rand }

func (r dice) pick(options ...string) string { return options[r.IntN(len(options))] }

func (r dice) comparison(relations ...string) string {
	return fmt.Sprintf("(%s %s %g)", r.pick("x", "x", "n", "u", "x + u", "x - n", "x + c"), r.pick(relations...), float64(r.IntN(9)-3)/2)
}

func (r dice) atom() string { return r.comparison("<", "<=", ">", ">=", ">=", "<=") }

func (r dice) condition() string {
	return r.pick("", "", r.atom(), r.atom(), "(or "+r.atom()+r.atom()+")", "(not "+r.atom()+")")
}

func (r dice) resets() string {
	return r.pick("", "", "(x' = x)", "(x' = n)", "(x' = x - u)", "(x' >= x) (x' < x + 1)", "(x' <= c)") +
		r.pick("", "", "(n' = n + 1)", "(n' = x)", "(n' + x' = 1)", "(n > 0)", "(or (n' = 0) (n' > n))")
}

func eventTriggered(r dice) string {
	event := func() string { return r.pick("true", r.comparison("="), r.atom()) + r.pick("", r.condition()) }
	text := "[-2, 3] x; [-1, 2] n; [0, 1] u; [0, 5] c; " + r.pick("[0, 1]", "[0, 2]", "[0, 4]", "[0.5, 1]") + " time;\n"
	for m := range 2 {
		text += fmt.Sprintf("{ mode %d; %s invt: %s flow: d/dt[x] = %d; d/dt[n] = %s; d/dt[u] = 0; d/dt[c] = 1; jump:\n",
			m+1, r.pick("", "", "", "time: [0, 0.5];", "time: [1, 3];"),
			r.pick("", "", r.atom()+";"), r.IntN(5)-2, r.pick("0", "0", "1/3", "-1"))
		for range r.IntN(3) + 2 - m {
			text += fmt.Sprintf("  (and %s) ==> @%d (and true %s %s);\n", event(), 1+r.IntN(2), r.pick("", "", "(c' = 0)"), r.resets())
		}
		text += "}\n"
	}
	text += fmt.Sprintf("init: @1 (and (c = 0) %s %s);\ngoal:",
		r.pick("(x = 0)", "(x >= 0) (x <= 1)"), r.pick("(n = 0)", "(n = 0) (u = 0)", "(n = x)"))
	for range 1 + r.IntN(3) {
		text += fmt.Sprintf(" @%d (and %s);", 1+r.IntN(2), event())
	}
	return text
}

func timeTriggered(r dice) string {
	pick, atom, condition := r.pick, r.atom, r.condition
	due := pick("(c = 1)", "(c = 1)", "(c >= 1)", "(c >= 0.5)")
	noise := pick("", "(u' >= 0) (u' <= 1)")
	text := "[-2, 3] x; [-1, 2] n; [0, 1] u; " + pick("[0, 1]", "[0, 1]", "[-1, 2]") + " c; "
	text += pick("[0, 1]", "[0, 1]", "[0, 2]", "[0.5, 1]") + " time;\n"
	for m := range 2 {
		text += fmt.Sprintf("{ mode %d; invt: %s %s flow: d/dt[x] = %d; d/dt[n] = 0; d/dt[u] = 0; d/dt[c] = 1; jump:\n",
			m+1, pick("", "(c <= 1);"), pick("", "", "", atom()+";"), r.IntN(4)-1)
		for range 1 + r.IntN(3) {
			text += fmt.Sprintf("  (and %s %s) ==> @%d (and (c' = 0) %s %s);\n", due, condition(), 1+r.IntN(2), noise, r.resets())
		}
		text += "}\n"
	}
	text += fmt.Sprintf("init: @1 (and %s %s %s);\ngoal:",
		pick("(c = 0)", "(c = 0)", "(c = 1)", "(c = 1)", "(c = 0.5)", "(c <= 0.5)", "(c = x)"),
		pick("(x = 0)", "(x >= 0) (x <= 1)"), pick("(n = 0)", "(n = 0) (u = 0)", "(n = x)"))
	ending := pick("", "", due, due, "(c <= 0.5)", "(c > 1)")
	for range 1 + r.IntN(2) {
		text += fmt.Sprintf(" @%d (and %s %s %s);", 1+r.IntN(2), ending, atom(), condition())
	}
	return text
}

func prefix(e *model.Expr, now, next string) string {
	switch e.Op {
	case model.OpNumber:
		return fmt.Sprintf("(/ %v %v)", e.Value.Rat().Num(), e.Value.Rat().Denom())
	case model.OpState:
		return fmt.Sprint(now, e.Index)
	case model.OpInput:
		return fmt.Sprint(next, e.Index)
	case model.OpTrue, model.OpFalse:
		return e.String()
	}
	text, renamed := map[model.Op]string{model.OpEq: "=", model.OpNot: "not", model.OpNeg: "-"}[e.Op]
	if !renamed {
		text = e.Op.String()
	}
	for _, arg := range e.Args {
		text += " " + prefix(arg, now, next)
	}
	return "(" + text + ")"
}

// unrolled states dReach's meaning of a run with k jumps, with none of the translation's reasoning.
func unrolled(a *Automaton, k int) string {
	var declarations, b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	line("(assert (and (= m0 %d) %s))", a.Init.Mode, prefix(a.Init.Formula, "s0_", ""))
	for step := range k + 1 {
		start, end, next := fmt.Sprintf("s%d_", step), fmt.Sprintf("e%d_", step), fmt.Sprintf("s%d_", step+1)
		fmt.Fprintf(&declarations, "(declare-const m%d Real) (declare-const d%[1]d Real)\n", step)
		for i := range a.Vars {
			fmt.Fprintf(&declarations, "(declare-const %s%d Real) (declare-const %s%[2]d Real)\n", start, i, end)
			line("(assert (and %s %s))", prefix(a.inRange(i, a.Now(i)), start, ""), prefix(a.inRange(i, a.Now(i)), end, ""))
		}
		endings := ""
		for m, mode := range a.Modes {
			line("(assert (=> (= m%d %d) (and %s %s", step, m, prefix(mode.Invariant, start, ""), prefix(mode.Invariant, end, ""))
			line("(<= %v d%d %v)", mode.time.Lo, step, mode.time.Hi)
			for i, rate := range mode.Flow {
				line("(= %s%d (+ %s%[2]d (* %[4]s d%d)))", end, i, start, prefix(rate, "", ""), step)
			}
			line(")))")
			for _, j := range mode.Jumps {
				endings += fmt.Sprintf("(and (= m%d %d) (= m%d %d) %s %s",
					step, m, step+1, j.Target, prefix(j.Guard, end, ""), prefix(j.Reset, end, next))
				for i := range a.Vars {
					if !j.Reset.Mentions(a.Now(i)) && !j.Reset.Mentions(a.Next(i)) {
						endings += fmt.Sprintf(" (= %s%d %s%[2]d)", end, i, next)
					}
				}
				endings += ")"
			}
		}
		if step == k {
			endings = ""
			for _, g := range a.Goals {
				endings += fmt.Sprintf("(and (= m%d %d) %s)", step, g.Mode, prefix(g.Formula, end, ""))
			}
		}
		line("(assert (or false %s))", endings)
	}
	return declarations.String() + b.String() + "(check-sat)"
}

func TestAgainstUnrolling(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	t.Run("time", func(t *testing.T) { compareWithUnrolling(t, timeTriggered) })
	t.Run("events", func(t *testing.T) { compareWithUnrolling(t, eventTriggered) })
}

func compareWithUnrolling(t *testing.T, generate func(dice) string) {
	agreed := map[string]int{}
	for seed := range uint64(*automata) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			text, k := generate(dice{r}), r.IntN(3)
			a, err := Parse("random.drh", []byte(text), nil)
			if err != nil {
				t.Fatal(err)
			}
			p, err := a.Problem(k, k, model.Overrides{})
			if err != nil {
				t.Fatalf("%v\n%s", err, text)
			}
			z3 := exec.Command("z3", "-in")
			z3.Stdin = strings.NewReader(unrolled(a, k))
			out, _ := z3.CombinedOutput()
			want := strings.TrimSpace(string(out))
			limit := 2 * time.Second
			if agreed[want] == 0 {
				limit *= 5 // so that a busy machine too sees each verdict
			}
			got := verdict(t, p, limit)
			if got != want && got != "unknown" {
				t.Errorf("k = %d: got %s, want %s for\n%s\n%v", k, got, want, text, p)
			}
			agreed[got]++
		})
	}
	t.Log(agreed)
	if agreed["sat"] == 0 || agreed["unsat"] == 0 {
		t.Error("one verdict was never tested")
	}
}
