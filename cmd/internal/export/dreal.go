package export

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"sdsynth/internal/drh"
	"sdsynth/internal/num"
	"sdsynth/model"
)

var longNumeral = regexp.MustCompile(`\b[0.]*[1-9](\.?\d){5,}\.?[1-9]`)

// dReal unrolls the automaton in dReal3's extension of SMT-LIB. A run that meets the
// goal early jumps to an extra mode in which nothing moves, and stays there.
func (h *hybrid) dReal(ctx context.Context) (string, error) {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	// at writes a formula with plain variables at one place of the run, and primed ones at another.
	at := func(e *model.Expr, now, next string) string {
		w := prefixWriter{native: true, leaf: func(x *model.Expr) string {
			if x.Op == model.OpInput {
				return h.Vars[x.Index].Name + next
			}
			return h.Vars[x.Index].Name + now
		}}
		return w.write(e)
	}
	vector := func(suffix string) string {
		var names []string
		for _, v := range h.Vars {
			names = append(names, v.Name+suffix)
		}
		return "[" + strings.Join(names, " ") + "]"
	}
	declare := func(suffix string) {
		for _, v := range h.Vars {
			line("(declare-fun %s%s () Real [%s, %s])", v.Name, suffix, decimal(v.Lo.Value, num.Down), decimal(v.Hi.Value, num.Up))
		}
	}
	modes, last := h.Modes, h.p.MaxSteps
	if h.p.MinSteps < last {
		rest := h.idle()
		rest.Flow[h.clock], modes = whole(0), append(modes, rest)
	}
	inMode := func(k, m int) string { return fmt.Sprintf("(= mode_%d %d.0)", k, modes[m].Number) }
	goal := func(k int) string {
		var cases []string
		for _, g := range h.Goals {
			cases = append(cases, call("and", inMode(k, g.Mode), at(g.Formula, fmt.Sprintf("_%d_t", k), "")))
		}
		if len(modes) > len(h.Modes) {
			cases = append(cases, inMode(k, len(h.Modes)))
		}
		return nary("or", cases...)
	}
	line("(set-logic QF_NRA_ODE)")
	declare("")
	for k := 0; k <= last && b.Len() <= maxText; k++ {
		declare(fmt.Sprintf("_%d_0", k))
		declare(fmt.Sprintf("_%d_t", k))
		line("(declare-fun time_%d () Real [0.0, %s])\n(declare-fun mode_%d () Real [1.0, %d.0])", k, decimal(h.Time.Hi, num.Up), k, len(modes))
	}
	for _, m := range modes {
		var equations []string
		for i, rate := range m.Flow {
			equations = append(equations, call("=", "d/dt["+h.Vars[i].Name+"]", at(rate, "", "")))
		}
		line("(define-ode flow_%d (%s))", m.Number, strings.Join(equations, " "))
	}
	line("(assert (and %s %s))", inMode(0, h.Init.Mode), at(h.Init.Formula, "_0_0", ""))
	for k := 0; k <= last && ctx.Err() == nil; k++ {
		if b.Len() > maxText {
			return "", tooLong("dreal")
		}
		start, end, next := fmt.Sprintf("_%d_0", k), fmt.Sprintf("_%d_t", k), fmt.Sprintf("_%d_0", k+1)
		var flows, jumps []string
		for m, mode := range modes {
			flows = append(flows, call("and", inMode(k, m),
				fmt.Sprintf("(= %s (integral 0. time_%d %s flow_%d))", vector(end), k, vector(start), mode.Number),
				at(mode.Invariant, start, ""), at(mode.Invariant, end, ""),
				fmt.Sprintf("(forall_t %d [0 time_%d] %s)", mode.Number, k, at(mode.Invariant, end, ""))))
			for _, j := range mode.Jumps {
				jumps = append(jumps, call("and", inMode(k, m), inMode(k+1, j.Target), at(j.Guard, end, ""), at(j.Reset, end, next)))
			}
		}
		if line("(assert %s)", nary("or", flows...)); k >= h.p.MinSteps && k < last {
			jumps = append(jumps, call("and", goal(k), inMode(k+1, len(h.Modes)), call("=", h.Vars[h.clock].Name+next, "0.0")))
		}
		if k < last {
			line("(assert %s)", nary("or", jumps...))
		}
	}
	line("(assert %s)\n(check-sat)\n(exit)", goal(last))
	return b.String(), nil
}

// decimal writes the end of a range, which cannot be a quotient.
func decimal(x num.Num, side num.Dir) string { return drh.Numeral(x.Shorten(17, side)) }
