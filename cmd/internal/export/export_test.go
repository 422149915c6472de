package export

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"sdsynth/internal/drh"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/synth"
)

var problems = flag.Int("problems", 12, "how many random problems to check")

func parse(t *testing.T, text string, o model.Overrides) *model.Problem {
	t.Helper()
	p, err := model.Parse("test.sds", []byte(text), o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func write(t *testing.T, p *model.Problem, format string) string {
	t.Helper()
	r, err := Write(t.Context(), p, format, num.Num{})
	if err != nil {
		t.Fatalf("%v, for\n%v", err, p)
	}
	return r.Text
}

func solve(t *testing.T, p *model.Problem, limit time.Duration) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	result, err := synth.Solve(ctx, p, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(result.Reason, "fault in sdsynth") {
		t.Errorf("%s\n%v", result.Reason, p)
	}
	return string(result.Verdict)
}

// throughDRH reads the export back, with the numbers of jumps that its note gives.
func throughDRH(t *testing.T, p *model.Problem) *model.Problem {
	t.Helper()
	text := write(t, p, "drh")
	var least, most int
	_, advice, _ := strings.Cut(text, "run dReach ")
	if _, err := fmt.Sscanf(advice, "-l %d -k %d", &least, &most); err != nil {
		t.Fatal(err)
	}
	// dReach takes ASCII, and numerals with a digit before any point.
	bare := regexp.MustCompile(`//.*|\b[a-z]\w*`).ReplaceAllString(text, "v")
	if bad := regexp.MustCompile(`[^\x00-\x7f]|\D\.\d|\de[-+]?\d+\b`).FindString(bare); bad != "" {
		t.Errorf("%q in\n%s", bad, text)
	}
	a, err := drh.Parse("test.drh", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	back, err := a.Problem(least, most, model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return back
}

// answer returns what z3 or cvc5 says of a script. A failure shows in that text.
func answer(tool, script string) string {
	command := exec.Command(tool, map[string]string{"z3": "-in", "cvc5": "--lang=smt2"}[tool])
	command.Stdin = strings.NewReader(script)
	out, _ := command.CombinedOutput()
	return strings.TrimSpace(string(out))
}

// agree runs those of the tools that are installed on a script.
func agree(t *testing.T, script, want string, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			t.Logf("%s is not installed", tool)
			continue
		}
		if got := answer(tool, script); got != want {
			t.Errorf("%s says %s, want %s for\n%s", tool, got, want, script)
		}
	}
}

func TestVerdictsAreKept(t *testing.T) {
	archive, err := txtar.ParseFile("testdata/verdicts.txtar")
	if err != nil {
		t.Fatal(err)
	}
	query := regexp.MustCompile(`(?m)^# (sat|unsat): (.*)$`)
	for _, file := range archive.Files {
		t.Run(file.Name, func(t *testing.T) {
			text := string(file.Data)
			queries := query.FindAllStringSubmatch(text, -1)
			if len(queries) == 0 {
				t.Fatal("the file states no verdict")
			}
			for _, q := range queries {
				p := parse(t, text, model.Overrides{Goal: q[2]})
				sds := parse(t, write(t, p, "sds"), model.Overrides{})
				for format, back := range map[string]*model.Problem{"sds": sds, "drh": throughDRH(t, p)} {
					if got := solve(t, back, time.Minute); got != q[1] {
						t.Errorf("%s: got %s through %s, for\n%v", q[0], got, format, back)
					}
				}
				script := linearised(t, write(t, p, "dreal"))
				if !strings.Contains(text, "# Curved") {
					agree(t, script, q[1], "z3")
				}
				if !strings.Contains(text, "# Not for z3") {
					agree(t, write(t, p, "z3"), q[1], "z3", "cvc5")
				}
			}
		})
	}
}

func TestBenchmarks(t *testing.T) {
	table, err := os.ReadFile("../../../benchmarks/expected.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"paper/count-brake", "scalar/edge-sat", "scalar/edge-unsat"} {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile("../../../benchmarks/" + name + ".sds")
			row := regexp.MustCompile(name + `\.sds\t(\w+)`).FindSubmatch(table)
			if err != nil || row == nil {
				t.Fatal("no such benchmark", err)
			}
			p := parse(t, string(data), model.Overrides{})
			want := string(row[1])
			if got := solve(t, throughDRH(t, p), time.Minute); got != want {
				t.Errorf("got %s through drh", got)
			}
			agree(t, write(t, p, "z3"), want, "z3")
			linearised(t, write(t, p, "dreal")) // for its check of the grammar
		})
	}
}

// randomProblem has rates that are constant during a step, so that every export is exact.
func randomProblem(r *rand.Rand) string {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	compare := func(sides ...string) string {
		return fmt.Sprintf("%s %s %g", pick(sides...), pick("<", "<=", ">", ">="), float64(r.IntN(9)-3)/2)
	}
	statement := func() string {
		return pick("mode := A", "mode := B", "mode := B", "n := n + 1", "n := min(n, r)", "w := r - n",
			"w := abs(w) - 1", "reset x := r - 3", "reset x := n", "skip")
	}
	test := func() string { return pick("s", "not s", "mode == A", compare("n", "r", "w + r")) }
	atom := func() string { return pick("s", "mode == B", compare("x"), compare("x", "n", "w", "x - n")) }
	return fmt.Sprintf(`state x input u in %s var n, w period %s
sensor { s = %s  r = %s }
controller { %s if %s { %s; %s } else if %s { %s } %s }
mode A { x' = %s } mode B { x' = %s }
init { %s and n == 0 and w in [1, 2] and %s } always { %s } goal { %s and %s } steps %s`,
		pick("[0, 1]", "(-1, 1)"), pick("1", "0.5"), compare("x + u", "u", "x"), pick("x", "u", "x + u"),
		pick("", "w := r", statement()), test(), statement(), statement(), test(), statement(), statement(),
		pick("1", "u", "w"), pick("-1", "0", "n - u"), pick("x == 0", "x in [0, 1]"),
		pick("true", "mode == A", "not s", "(mode == A or x > 0)"),
		pick("true", "true", atom()+" or "+atom()), atom(), atom(), pick("0..2", "1", "2", "1..3"))
}

func TestRandomProblems(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	seen := map[string]int{}
	for seed := range uint64(*problems) {
		text := randomProblem(rand.New(rand.NewPCG(seed, 1)))
		p := parse(t, text, model.Overrides{})
		want := answer("z3", write(t, p, "z3"))
		agree(t, linearised(t, write(t, p, "dreal")), want, "z3")
		for _, version := range []*model.Problem{p, throughDRH(t, p)} {
			limit := 200 * time.Millisecond
			if seen[want] == 0 {
				limit = 10 * time.Second // so that a busy machine too sees each verdict
			}
			got := solve(t, version, limit)
			seen[got]++
			if got != want && got != "unknown" {
				t.Errorf("got %s, but z3 says %s, for\n%v", got, want, version)
			}
		}
		if t.Failed() {
			t.Fatalf("seed %d:\n%s", seed, text)
		}
	}
	t.Log(seen)
	if seen["sat"] == 0 || seen["unsat"] == 0 {
		t.Error("one verdict was never tested")
	}
}

func TestRefusals(t *testing.T) {
	const rest = " state x init { x == 1 } "
	for _, c := range [][3]string{
		{"z3", "mode M { x' = x * x } goal { true } steps 1", "not affine"},
		{"z3", "mode M { x' = 1 + 0 * log(x) } goal { true } steps 1", "not affine"},
		{"z3", "mode M { x' = 1 } goal { sin(x) > 0 } steps 1", "sin(x)"},
		{"z3", "mode M { x' = 1 } goal anytime { true } steps 1", "anytime"},
		{"z3", "mode M { x' = 1 invariant { x < 2 } } goal { true } steps 1", "invariant"},
		{"z3", "period in [1, 2] mode M { x' = 1 } goal { true } steps 1", "varies"},
		{"z3", "mode M { x' = 1 } goal { true } steps 1000000", "100000 steps"},
		{"dreal", "mode M { x' = 0 } goal { true } steps 1000000", "100000 steps"},
		{"drh", "period pi mode M { x' = 1 } goal { true } steps 1", "rational"},
		{"drh", "period in [1, 2) mode M { x' = 1 } goal { true } steps 1", "open"},
		{"drh", "mode M { x' = 1 invariant { x < 2 or x > 3 } } goal { true } steps 1", "x < 2 or x > 3 is a disjunction"},
		{"dreal", "mode M { x' = 1 invariant { x < 9 and x != 2 } } goal { true } steps 1", "x != 2 is a disjunction"},
		{"drh", "mode M { x' = 1 invariant { not x == 2 } } goal { true } steps 1", "disjunction"},
		{"dreal", "mode M { x' = 1 invariant { not x in [2, 3] } } goal { true } steps 1", "disjunction"},
		{"dreal", "mode M { x' = " + strings.Repeat("min(1, ", 40) + "x" + strings.Repeat(")", 40) + " } goal { true } steps 0",
			"written with abs"},
		{"drh", "input u mode M { x' = u } goal { true } steps 1", "none is known for x, u"},
	} {
		_, err := Write(t.Context(), parse(t, c[1]+rest, model.Overrides{}), c[0], num.Num{})
		if refusal := new(Refusal); !errors.As(err, &refusal) || !strings.Contains(refusal.Construct, c[2]) {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
}

// TestWhatTheToolsNeed looks for the forms that dReach and dReal get right, and for those that they do not.
func TestWhatTheToolsNeed(t *testing.T) {
	for _, c := range []struct{ format, problem, want, unwanted string }{
		{"drh", "mode M { x' = 1/3 }", "d/dt[x] = ((1 / 3) + (0 * tau));", ""},
		{"drh", "mode M { x' = pi }", "d/dt[x] = ((4 * atan(1)) + (0 * tau));", ""},
		{"drh", "mode M { x' = 1234567 }", "d/dt[x] = (1234567 + (0 * tau));", ""},
		{"drh", "mode M { x' = -0.000123456 }", "d/dt[x] = (-0.000123456);", ""},
		{"dreal", "mode M { x' = 1/3 }", "(= d/dt[x] (/ 1.0 3.0))", ""},
		{"drh", "period 1/3 mode M { x' = 1 }", "[0, 0.37] tau;\n[0, 0.37] time;", ""},
		{"drh", "period 1e-7 mode M { x' = 1 }", "[0, 0.000001] tau;\n[0, 0.000001] time;", ""},
		{"drh", "period 1234.567 mode M { x' = 1 }", "[0, 1400] time;", ""},
		{"drh", "period 0.000125 mode M { x' = 1 }", "[0, 0.000125] time;", ""},
		{"drh", "mode M { x' = min(x, max(t, 2)) }", "abs(", `\b(min|max)\(`},
		{"dreal", "mode M { x' = max(x, 2) }", "(abs ", `\((min|max) `},
		{"drh", "var push, macr, bvadd mode M { x' = 1 }", "pushx", `\b(push|macr|bvadd)\b`},
		{"dreal", "var as, exit mode M { x' = 1 }", "asx", `declare-fun (as|exit) `},
		{"drh", "mode M { x' = 1 invariant { not (x < 0 or x > 3) } }", "(x >= 0);\n    (x <= 3);", `\((not|or) .*x [<>] `},
		{"dreal", "var n mode M { x' = 1 invariant { n != 1 } }", "(not (= n_1_t 1.0))", `forall_t \d \[0 time_\d\] \(and`},
	} {
		p := parse(t, "state x init { x == 1 } goal { true } steps 1 "+c.problem, model.Overrides{})
		r, err := Write(t.Context(), p, c.format, num.Int(100))
		if err != nil {
			t.Fatal(err)
		}
		text := regexp.MustCompile(`(?m)^(//|;).*`).ReplaceAllString(r.Text, "")
		if !strings.Contains(text, c.want) || c.unwanted != "" && regexp.MustCompile(c.unwanted).MatchString(text) {
			t.Errorf("%v: got\n%s", c, text)
		}
	}
}

func TestMidFlowNote(t *testing.T) {
	for mode, given := range map[string]bool{
		"x' = y; y' = -1 invariant { x <= 1 }":      true,
		"x' = 1 - t; y' = 0 invariant { x <= 1 }":   true,
		"x' = 1; y' = 0 invariant { abs(x) >= 1 }":  true,
		"x' = -x; y' = 1 invariant { x + y >= 1 }":  true,
		"x' = y; y' = -1 invariant { y <= 1 }":      false,
		"x' = -x; y' = 1 invariant { x in [0, 1] }": false,
		"x' = 2; y' = -1 invariant { x + y <= 1 }":  false,
	} {
		p := parse(t, "state x, y init { x == 0 and y == 0 } goal { true } steps 1 mode M { "+mode+" }", model.Overrides{})
		for _, format := range []string{"drh", "dreal"} {
			if text := write(t, p, format); strings.Contains(text, "mid-flow") != given {
				t.Errorf("%s: got\n%s", mode, text)
			}
		}
	}
}

func TestNotes(t *testing.T) {
	for _, c := range []struct {
		format, rate, note string
		given              bool
	}{
		{"z3", "-x", "rounded", true}, {"z3", "0.1", "rounded", false},
		{"drh", "0.1234567", "six significant", true}, {"drh", "0.123456", "six significant", false},
		{"drh", "x * x", "beyond 100 are cut off", true}, {"drh", "1", "cut off", false},
	} {
		p := parse(t, "state x init { x in [0, 1] } goal { true } steps 2 mode M { x' = "+c.rate+" }", model.Overrides{})
		if r, err := Write(t.Context(), p, c.format, num.Int(100)); err != nil || strings.Contains(r.Text, c.note) != c.given {
			t.Errorf("%v: got %v, %v", c, r, err)
		}
	}
}
