package export

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// unroller writes one copy of the step for each step, with a constant for each value.
type unroller struct {
	prefixWriter
	text    strings.Builder
	p       *model.Problem
	namer   namer
	names   map[string]string // safe names, by declared name
	current map[string]string // the constant that holds each name's value; "mode" is a number
	step    int
	temps   int
}

func unroll(ctx context.Context, p *model.Problem, r *Result) error {
	refuse := func(construct string) error { return &Refusal{"z3", construct} }
	switch {
	case p.Anytime:
		return refuse(`"goal anytime"`)
	case p.Period.Lo != p.Period.Hi:
		return refuse("a period that varies")
	case slices.ContainsFunc(p.Modes, func(m model.Mode) bool { return m.Invariant != nil }):
		return refuse("an invariant")
	case p.MaxSteps > maxUnrolled:
		return refuse(fmt.Sprintf("more than %d steps", maxUnrolled))
	}
	flows := make([][]*model.Expr, len(p.Modes))
	for m, mode := range p.Modes {
		var rounded bool
		flows[m], rounded = stepMap(ctx, p, m)
		if flows[m] == nil {
			return refuse("the ODE of mode " + mode.Name + ", which is not affine with constant coefficients")
		}
		if rounded {
			r.note("The coefficients of mode %s's step are rounded to %d digits.", mode.Name, roundedDigits)
		}
	}
	u := &unroller{p: p, namer: namer{}, names: map[string]string{}, current: map[string]string{}}
	u.leaf = u.value
	u.runs(ctx, flows)
	if u.text.Len() > maxText {
		return tooLong("z3")
	}
	if u.unsupported != nil {
		return refuse(fmt.Sprintf("%v, which is not real arithmetic", u.unsupported))
	}
	logic := "QF_LRA"
	if u.nonlinear {
		logic = "QF_NRA"
	}
	r.Text = fmt.Sprintf("(set-logic %s)\n%s(check-sat)\n", logic, u.text.String())
	return nil
}

func (u *unroller) line(format string, args ...any) { fmt.Fprintf(&u.text, format+"\n", args...) }

func (u *unroller) value(leaf *model.Expr) string {
	if leaf.Op == model.OpMode {
		return call("=", u.current["mode"], numeral(num.Int(int64(leaf.Index))))
	}
	return u.current[leaf.Name]
}

// declare makes the constant for a name at the present step, equal to value unless that is "".
func (u *unroller) declare(name, sort, value string) string {
	if u.names[name] == "" {
		u.names[name] = u.namer.name(name) // with the step after it, no name is reserved
	}
	constant := fmt.Sprintf("%s.%d", u.names[name], u.step)
	u.line("(declare-const %s %s)", constant, sort)
	if value != "" {
		u.line("(assert (= %s %s))", constant, value)
	}
	return constant
}

// temporary names a term, so that using it twice does not double the text.
func (u *unroller) temporary(sort, term string) string {
	if !strings.HasPrefix(term, "(") {
		return term
	}
	u.temps++
	u.line("(define-fun t!%d () %s %s)", u.temps, sort, term)
	return fmt.Sprint("t!", u.temps)
}

func (u *unroller) holds(f *model.Expr) string { return u.write(model.And(f.Defined(), f)) }

func (u *unroller) runs(ctx context.Context, flows [][]*model.Expr) {
	p := u.p
	carried := slices.Concat([]string{"mode"}, p.Vars, p.States)
	for _, name := range carried {
		u.current[name] = u.declare(name, "Real", "")
	}
	for _, sensor := range p.Sensors {
		u.current[sensor.Name] = u.declare(sensor.Name, "Bool", "")
	}
	modes := make([]*model.Expr, len(p.Modes))
	for m := range modes {
		modes[m] = p.Symbol(model.OpMode, m)
	}
	needs := []string{u.holds(model.And(model.Or(modes...), p.Init))}
	var endings []string
	for ; ctx.Err() == nil && u.text.Len() <= maxText; u.step++ {
		if u.step > 0 {
			needs = append(needs, u.advance(flows)...)
			for _, name := range carried {
				u.current[name] = u.declare(name, "Real", u.current[name])
			}
		}
		// Up to the shortest length, every step must be possible. After that, only those before the ending.
		needs = append(needs, u.holds(p.Always))
		if u.step <= p.MinSteps {
			u.line("(assert %s)", nary("and", needs...))
			needs = nil
		} else {
			needs = []string{u.temporary("Bool", nary("and", needs...))}
		}
		if u.step >= p.MinSteps {
			endings = append(endings, nary("and", append(slices.Clip(needs), u.holds(p.Goal))...))
		}
		if u.step == p.MaxSteps {
			break
		}
	}
	u.line("(assert %s)", nary("or", endings...))
}

// advance senses, thinks and acts, and returns what must hold for that to be a step.
func (u *unroller) advance(flows [][]*model.Expr) (needs []string) {
	p, possible := u.p, u.p.InputDomain()
	for _, input := range p.Inputs {
		u.current[input.Name] = u.declare(input.Name, "Real", "")
	}
	for i, sensor := range slices.Concat(p.Sensors, p.Readings) {
		sort := "Real"
		if i < len(p.Sensors) {
			sort = "Bool"
		}
		u.current[sensor.Name] = u.declare(sensor.Name, sort, u.write(sensor.Value))
		possible = model.And(possible, sensor.Value.Defined())
	}
	needs = append([]string{u.write(possible)}, u.think(p.Controller)...)
	next := make([]string, len(p.States))
	for i := range next {
		for m := len(flows) - 1; m >= 0; m-- {
			if value := u.write(flows[m][i]); next[i] == "" {
				next[i] = value
			} else {
				next[i] = call("ite", u.write(p.Symbol(model.OpMode, m)), value, next[i])
			}
		}
	}
	for i, name := range p.States {
		u.current[name] = next[i]
	}
	return needs
}

func (u *unroller) think(body []model.Stmt) (needs []string) {
	for _, s := range body {
		if s.Expr != nil && s.Expr.IsPartial() {
			needs = append(needs, u.write(s.Expr.Defined()))
		}
		switch s.Kind {
		case model.SetMode:
			u.current["mode"] = numeral(num.Int(int64(s.Index)))
		case model.Assign:
			u.current[u.p.Vars[s.Index]] = u.temporary("Real", u.write(s.Expr))
		case model.Reset:
			u.current[u.p.States[s.Index]] = u.temporary("Real", u.write(s.Expr))
		case model.If:
			test, before := u.temporary("Bool", u.write(s.Expr)), maps.Clone(u.current)
			thenNeeds := u.think(s.Then)
			then := u.current
			u.current = before
			elseNeeds := u.think(s.Else)
			if len(thenNeeds)+len(elseNeeds) > 0 {
				needs = append(needs, call("ite", test, nary("and", thenNeeds...), nary("and", elseNeeds...)))
			}
			for _, name := range slices.Sorted(maps.Keys(then)) {
				if then[name] != u.current[name] {
					u.current[name] = u.temporary("Real", call("ite", test, then[name], u.current[name]))
				}
			}
		}
	}
	return needs
}
