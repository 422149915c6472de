package taylor_test

import (
	"testing"

	"pgregory.net/rapid"

	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

// closedForm has an ODE and its solutions, in which x and y are positive constants.
// A solution is undefined from the time at which it ceases to exist.
type closedForm struct {
	name           string
	dx, dy, xt, yt string
}

var closedForms = []closedForm{
	{"decay", "-3*p*x", "x", "x*exp(-3*p*t)", "y - x*exp(-3*p*t)/(3*p)"},
	{"rotation", "4*y", "-4*x", "x*cos(4*t) + y*sin(4*t)", "y*cos(4*t) - x*sin(4*t)"},
	{"logistic", "x*(1 - x)", "-2*t*y", "x/(x + (1 - x)*exp(-t))", "y*exp(-t^2)"},
	{"blow-up", "x^2", "0", "x/sqrt(1 - x*t)^2", "y"},
	{"late rise", "9*t^8", "0", "x + t^9", "y"},
	{"wall", "-1/x", "0", "sqrt(x - 2*t)", "y"},
	{"draining", "-2*sqrt(x)", "0", "max(x - t, 0)^2", "y"},
	{"kink in time", "abs(t - 0.5)", "0", "x + (t - 0.5)*abs(t - 0.5)/2", "y"},
	{"kink in the state", "max(x, 1)", "0", "min(x + t, 1)*exp(max(x + t - 1, 0))", "y"},
}

// trial is a step from a box round two solutions.
type trial[T taylor.Interval[T]] struct {
	*taylor.Stepper[T]
	solution  []*model.Expr
	constants [][]interval.Real
	box       []T
	time, h   float64
}

func (tr *trial[T]) at(constants []interval.Real, i int, share float64) interval.Real {
	if i >= len(tr.solution) {
		return constants[i]
	}
	return place{constants, exact(tr.time + share*tr.h)}.value(tr.solution[i])
}

// drawTrial returns nil if a solution has ended before the step.
func drawTrial[T taylor.Interval[T]](t *rapid.T, tape *taylor.Tape, solution []*model.Expr, prec int) *trial[T] {
	tr := &trial[T]{
		Stepper:  taylor.NewStepper[T](tape, pick(t, 2, 1, 3, 7), prec),
		solution: solution,
		time:     pick(t, 0, 0.25, 0.4375),
		h:        pick(t, 0x1p-4, 0x1p-7, 0x1p-3, 0.25, 1),
	}
	width := pick(t, 0, 0x1p-20, 0x1p-5)
	tr.constants = make([][]interval.Real, 2)
	for i := range unknowns {
		lo := float64(rapid.IntRange(4, 32).Draw(t, "constant")) / 16
		tr.constants[0] = append(tr.constants[0], exact(lo))
		tr.constants[1] = append(tr.constants[1], exact(lo+width*float64(i+1)))
	}
	for i := range unknowns {
		a := tr.at(tr.constants[0], i, 0)
		b := tr.at(tr.constants[1], i, 0)
		if a.Empty() || b.Empty() {
			return nil
		}
		var side T
		tr.box = append(tr.box, side.From(a.Hull(b).Round(prec)))
	}
	return tr
}

// mustHold checks the tube, and the end of the step that end computes from a solution's start.
func (tr *trial[T]) mustHold(t *rapid.T, exists bool, end func(i int, start interval.Real) interval.Real) {
	t.Helper()
	for _, constants := range tr.constants {
		for i := range tr.solution {
			last := tr.at(constants, i, 1)
			if last.Empty() && !exists {
				continue
			}
			if got := end(i, tr.at(constants, i, 0)); !meets(got, last) {
				t.Fatalf("from %v at %v for %v: unknown %d ends in %v, want %v", tr.box, tr.time, tr.h, i, got.Float(), last.Float())
			}
			for _, want := range []interval.Real{tr.at(constants, i, 0.5), last} {
				if !meets(tr.Tube[i].Real(), want) {
					t.Fatalf("from %v at %v for %v: the tube %v misses %v", tr.box, tr.time, tr.h, tr.Tube[i], want.Float())
				}
			}
		}
	}
}

func testSteps[T taylor.Interval[T]](t *testing.T, form closedForm, prec int) {
	tape := compile(parse(t, form.dx, form.dy))
	solution := parse(t, form.xt, form.yt)
	smooth := 0
	rough := 0
	rapid.Check(t, func(t *rapid.T) {
		tr := drawTrial[T](t, tape, solution, prec)
		if tr == nil {
			return
		}
		// With no accuracy asked for, only the validation stands between a long step and a wrong answer.
		if tr.Expand(tr.box, tr.Between(tr.time, tr.time)) && tr.Smooth(tr.box, tr.time, tr.h, 0, pick(t, 0, 1e12)) {
			smooth++
			tr.mustHold(t, true, func(i int, _ interval.Real) interval.Real {
				return tr.Sum(i, tr.Between(tr.h, tr.h)).Add(tr.Rest[i]).Real()
			})
		}
		if regularity, ok := tr.Rough(tr.box, tr.time, tr.h); ok {
			rough++
			tr.mustHold(t, regularity != taylor.Partial, func(i int, start interval.Real) interval.Real {
				return start.Add(tr.Rest[i].Real())
			})
		}
	})
	if smooth < 5 || rough < 5 {
		t.Errorf("only %d smooth and %d rough steps were validated", smooth, rough)
	}
}

func TestStepsEncloseClosedForms(t *testing.T) {
	for _, form := range closedForms {
		t.Run(form.name+" in floats", func(t *testing.T) { testSteps[interval.Float](t, form, 0) })
		t.Run(form.name+" in 100 bits", func(t *testing.T) { testSteps[interval.Real](t, form, 100) })
	}
}
