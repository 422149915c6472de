package export

import (
	"context"
	"fmt"
	"strings"

	"sdsynth/internal/drh"
	"sdsynth/internal/num"
	"sdsynth/model"
)

// endDigits is the length of a range's ends: enough to tell any two floats apart.
const endDigits = 17

// dRealWriter unrolls an automaton in dReal3's extension of SMT-LIB.
type dRealWriter struct {
	*hybrid
	text strings.Builder
	// modes has the automaton's, and perhaps one more in which nothing moves. A run that meets the goal early stays there.
	modes []drh.Mode
}

func (h *hybrid) dReal(ctx context.Context) (string, error) {
	w, last := &dRealWriter{hybrid: h, modes: h.Modes}, h.p.MaxSteps
	if h.p.MinSteps < last {
		rest := h.idle()
		rest.Flow[h.clock] = whole(0)
		w.modes = append(w.modes, rest)
	}
	w.line("(set-logic QF_NRA_ODE)")
	w.declarations()
	w.odes()
	w.line("(assert (and %s %s))", w.inMode(0, h.Init.Mode), w.at(h.Init.Formula, startOf(0), ""))
	for k := 0; k <= last && ctx.Err() == nil; k++ {
		if w.text.Len() > maxText {
			return "", tooLong("dreal")
		}
		w.line("(assert %s)", w.flows(k))
		if k < last {
			w.line("(assert %s)", w.jumps(k))
		}
	}
	w.line("(assert %s)\n(check-sat)\n(exit)", w.goal(last))
	return w.text.String(), nil
}

// startOf and endOf return the suffixes of the variables' copies at the two ends of flow k.
func startOf(k int) string { return fmt.Sprintf("_%d_0", k) }
func endOf(k int) string   { return fmt.Sprintf("_%d_t", k) }

func (w *dRealWriter) line(format string, args ...any) { fmt.Fprintf(&w.text, format+"\n", args...) }

// at writes a formula with plain variables at one place of the run, and primed ones at another.
func (w *dRealWriter) at(e *model.Expr, now, next string) string {
	prefix := prefixWriter{native: true, leaf: func(x *model.Expr) string {
		if x.Op == model.OpInput {
			return w.Vars[x.Index].Name + next
		}
		return w.Vars[x.Index].Name + now
	}}
	return prefix.write(e)
}

func (w *dRealWriter) vector(suffix string) string {
	var names []string
	for _, v := range w.Vars {
		names = append(names, v.Name+suffix)
	}
	return "[" + strings.Join(names, " ") + "]"
}

func (w *dRealWriter) inMode(k, m int) string {
	return fmt.Sprintf("(= mode_%d %d.0)", k, w.modes[m].Number)
}

func (w *dRealWriter) declarations() {
	copies := func(suffix string) {
		for _, v := range w.Vars {
			w.line("(declare-fun %s%s () Real [%s, %s])", v.Name, suffix, decimal(v.Lo.Value, num.Down), decimal(v.Hi.Value, num.Up))
		}
	}
	copies("")
	for k := 0; k <= w.p.MaxSteps && w.text.Len() <= maxText; k++ {
		copies(startOf(k))
		copies(endOf(k))
		w.line("(declare-fun time_%d () Real [0.0, %s])", k, decimal(w.Time.Hi, num.Up))
		w.line("(declare-fun mode_%d () Real [1.0, %d.0])", k, len(w.modes))
	}
}

func (w *dRealWriter) odes() {
	for _, m := range w.modes {
		var equations []string
		for i, rate := range m.Flow {
			equations = append(equations, call("=", "d/dt["+w.Vars[i].Name+"]", w.at(rate, "", "")))
		}
		w.line("(define-ode flow_%d (%s))", m.Number, strings.Join(equations, " "))
	}
}

// flows says that flow k follows some mode, within its invariant.
func (w *dRealWriter) flows(k int) string {
	start, end := startOf(k), endOf(k)
	var cases []string
	for m, mode := range w.modes {
		integral := fmt.Sprintf("(= %s (integral 0. time_%d %s flow_%d))", w.vector(end), k, w.vector(start), mode.Number)
		atStart, atEnd := w.at(mode.Invariant, start, ""), w.at(mode.Invariant, end, "")
		throughout := fmt.Sprintf("(forall_t %d [0 time_%d] %s)", mode.Number, k, atEnd)
		cases = append(cases, call("and", w.inMode(k, m), integral, atStart, atEnd, throughout))
	}
	return nary("or", cases...)
}

// jumps says that some jump leads from flow k to the next.
func (w *dRealWriter) jumps(k int) string {
	end, next := endOf(k), startOf(k+1)
	var cases []string
	for m, mode := range w.modes {
		for _, j := range mode.Jumps {
			cases = append(cases, call("and", w.inMode(k, m), w.inMode(k+1, j.Target), w.at(j.Guard, end, ""), w.at(j.Reset, end, next)))
		}
	}
	if k >= w.p.MinSteps {
		cases = append(cases, call("and", w.goal(k), w.inMode(k+1, len(w.Modes)), call("=", w.Vars[w.clock].Name+next, "0.0")))
	}
	return nary("or", cases...)
}

// goal says that the goal holds at the end of flow k, or has held before.
func (w *dRealWriter) goal(k int) string {
	var cases []string
	for _, g := range w.Goals {
		cases = append(cases, call("and", w.inMode(k, g.Mode), w.at(g.Formula, endOf(k), "")))
	}
	if len(w.modes) > len(w.Modes) {
		cases = append(cases, w.inMode(k, len(w.Modes)))
	}
	return nary("or", cases...)
}

// decimal writes the end of a range, which cannot be a quotient.
func decimal(x num.Num, side num.Dir) string { return drh.Numeral(x.Shorten(endDigits, side)) }
