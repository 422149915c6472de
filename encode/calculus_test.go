package encode

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
	"sdsynth/smt"
)

// programs writes random controllers and formulas over a, b, the sensors p and q, and three modes.
type programs struct {
	*rapid.T
	nonlinear bool
}

// expand picks a template and fills each of its holes: E an expression, F a formula, S a statement.
func (g programs) expand(depth, leaves int, templates ...string) string {
	if depth <= 0 {
		templates = templates[:leaves]
	}
	var text strings.Builder
	for _, r := range rapid.SampledFrom(templates).Draw(g.T, "") {
		switch r {
		case 'E':
			text.WriteString(g.expr(depth - 1))
		case 'F':
			text.WriteString(g.formula(depth - 1))
		case 'S':
			text.WriteString(g.statement(depth - 1))
		default:
			text.WriteRune(r)
		}
	}
	return text.String()
}

func (g programs) expr(depth int) string {
	templates := []string{"a", "b", "1", "0.5", "(E + E)", "(E - E)", "2 * E", "abs(E)", "min(E, E)"}
	if g.nonlinear {
		templates = append(templates, "(a * E)", "(E / b)")
	}
	return g.expand(depth, 4, templates...)
}

func (g programs) formula(depth int) string {
	return g.expand(depth, 7, "a < E", "p", "E >= b", "q", "mode == M1", "a == E", "b != 1", "(F and F)", "(F or F)", "not (F)")
}

func (g programs) statement(depth int) string {
	return g.expand(depth, 4, "a := E + 1", "b := E", "mode := M1", "mode := M2", "if F { S } else { S }", "S; S", "if F { S }; S")
}

func parseProblem(t rapid.TB, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (g programs) problem() *model.Problem {
	text := fmt.Sprintf(`state x  var a, b  sensor { p = x > 0; q = x > 1 }  controller { %s; %s }
		mode M0 { x' = 0 }  mode M1 { x' = 0 }  mode M2 { x' = 0 }  goal { true }  steps 1`, g.statement(2), g.statement(2))
	g.Log(text)
	return parseProblem(g.T, text)
}

func (g programs) parse(p *model.Problem, text string) *model.Expr {
	f, err := p.ParseFormula("formula", text)
	if err != nil {
		g.Fatal(err)
	}
	return f
}

func (g programs) state() model.Valuation {
	half := func() num.Num { return num.Frac(rapid.Int64Range(-4, 4).Draw(g.T, "value"), 2) }
	return model.Valuation{
		Vars:    []num.Num{half(), half()},
		Sensors: rapid.SliceOfN(rapid.Bool(), 2, 2).Draw(g.T, "sensors"),
		Mode:    rapid.IntRange(0, 2).Draw(g.T, "mode"),
	}
}

func satisfies(v model.Valuation, f *model.Expr) bool {
	holds, err := v.Holds(f)
	return holds && err == nil
}

// after runs the interpreter.
func after(p *model.Problem, v model.Valuation) (model.Valuation, bool) {
	v.Vars = slices.Clone(v.Vars)
	err := v.Run(p.Controller)
	return v, err == nil
}

func exactly(p *model.Problem, v model.Valuation) *model.Expr {
	f := p.Symbol(model.OpMode, v.Mode)
	for i, x := range v.Vars {
		f = model.And(f, model.Apply(model.OpEq, p.Symbol(model.OpVar, i), model.Number(x)))
		f = model.And(f, literal(p.Symbol(model.OpSensor, i), v.Sensors[i]))
	}
	return f
}

func forPrograms(t *testing.T, property func(g programs, e *Encoder, f *model.Expr)) {
	z := smt.New(t.Context())
	defer z.Close()
	rapid.Check(t, func(t *rapid.T) {
		defer z.Scope()()
		g := programs{t, rapid.IntRange(0, 3).Draw(t, "kind") == 2}
		p := g.problem()
		property(g, New(z, p), g.parse(p, g.formula(2)))
	})
}

// printed transforms f, prints the result, and parses it back. It returns nil where Z3 gives up on a nonlinear program.
func printed(g programs, e *Encoder, f *model.Expr, backward bool) *model.Expr {
	result, err := e.Transform(f, backward)
	if g.nonlinear && errors.Is(err, smt.ErrUnknown) {
		return nil
	}
	if err != nil {
		g.Fatal(err)
	}
	g.Log(result)
	if !g.nonlinear && result.Uses(model.OpExists) {
		g.Fatalf("%v has a quantifier", result)
	}
	return g.parse(e.problem, result.String())
}

func TestWPAgreesWithTheInterpreter(t *testing.T) {
	forPrograms(t, func(g programs, e *Encoder, post *model.Expr) {
		p := e.problem
		term := e.WP(e.Term(post))
		text := printed(g, e, post, true)
		literally, _ := byRules(p, post, true)
		for range 12 {
			v := g.state()
			next, ran := after(p, v)
			want := ran && satisfies(next, post)
			if e.refuted(term, e.Term(exactly(p, v))) == want {
				g.Fatalf("WP(%v) is wrong at %v", post, v)
			}
			for _, f := range []*model.Expr{text, literally} {
				if f != nil && satisfies(v, f) != want {
					g.Fatalf("%v is not WP(%v) at %v", f, post, v)
				}
			}
		}
	})
}

func TestSPIsTheImage(t *testing.T) {
	forPrograms(t, func(g programs, e *Encoder, pre *model.Expr) {
		p := e.problem
		text := printed(g, e, pre, false)
		forms := []smt.Term{e.SP(e.Term(pre))}
		if text != nil {
			forms = append(forms, e.Term(text))
		}
		if literally, err := byRules(p, pre, false); err == nil {
			forms = append(forms, e.Term(literally))
		}
		for i := range 4 {
			v := g.state()
			next, ran := after(p, v)
			if i%2 == 0 || !ran {
				next = v
			}
			// WP is checked against the interpreter above, so it can say whether next has a predecessor.
			at := e.Term(exactly(p, next))
			source, err := e.check(e.Term(pre), e.WP(at))
			if i%2 == 1 && ran && satisfies(v, pre) && source == nil && err == nil {
				g.Fatalf("%v has no predecessor", next)
			}
			for j, form := range forms {
				if m, other := e.check(form, at); err == nil && other == nil && (m == nil) != (source == nil) {
					g.Fatalf("form %d of SP(%v) is wrong at %v", j, pre, next)
				}
			}
		}
	})
}

func TestAutomatonCoversTheInterpreter(t *testing.T) {
	forPrograms(t, func(g programs, e *Encoder, f *model.Expr) {
		p := e.problem
		a := NewAutomaton(e.z, lower.New(e.problem, lower.Options{}), f)
		within := func(v model.Valuation) func(*Cond) bool {
			return func(c *Cond) bool { return satisfies(v, a.Formula(c)) }
		}
		parts := a.Restrict(a.Any(), f)
		for range 6 {
			v := g.state()
			i := slices.IndexFunc(parts, func(part Part) bool { return within(v)(part.Cond) })
			if (i >= 0) != satisfies(v, f) && a.GaveUp() == nil {
				g.Fatalf("Restrict(%v) is wrong at %v", f, v)
			}
			next, ran := after(p, v)
			if i < 0 || !ran {
				continue
			}
			edges := a.Edges(parts[i].Cond, &Outcome{Sensors: v.Sensors})
			j := slices.IndexFunc(edges, func(edge *Edge) bool { return slices.ContainsFunc(edge.To, within(next)) })
			if j < 0 || edges[j].Move.Action.Mode != next.Mode {
				g.Fatalf("no edge covers the step from %v", v)
			}
			target := a.Point(next)
			if !slices.Contains(a.Into(target), edges[j]) || !slices.ContainsFunc(a.Pre(edges[j], target), within(v)) {
				g.Fatalf("the step from %v is lost backward", v)
			}
		}
	})
}

func TestSixtyConditionalsStaySmall(t *testing.T) {
	var body strings.Builder
	for i := range 60 {
		fmt.Fprintf(&body, "if a > %d { a := a + 1 } else { b := b + 1 }\n", 2*i)
	}
	source := "state x  var a, b  mode M { x' = 0 }  goal { b == 30 }  steps 1  controller {" + body.String() + "}"
	p := parseProblem(t, source)
	z := smt.New(t.Context())
	defer z.Close()
	e := New(z, p)
	if script := z.Script(e.WP(e.Term(p.Goal))); len(script) > 100_000 || !strings.Contains(script, "118.0") {
		t.Errorf("the script has %d bytes", len(script))
	}
}
