package export

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

const roundedDigits = 20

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
		if flows[m], rounded = stepMap(ctx, p, m); flows[m] == nil {
			return refuse("the ODE of mode " + mode.Name + ", which is not affine with constant coefficients")
		}
		if rounded {
			r.Notes = append(r.Notes, fmt.Sprintf("The coefficients of mode %s's step are rounded to %d digits.", mode.Name, roundedDigits))
		}
	}
	u := &unroller{p: p, namer: namer{}, names: map[string]string{}, current: map[string]string{}}
	u.leaf = u.value
	if u.runs(ctx, flows); u.text.Len() > maxText {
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

// stepMap returns the states after a period in a mode, or nil if its ODE is not affine.
func stepMap(ctx context.Context, p *model.Problem, mode int) (next []*model.Expr, rounded bool) {
	// The normal form of x / x or 0 * log(x) is affine, but the ODE is not defined everywhere.
	if slices.ContainsFunc(p.Modes[mode].Flow, func(rate *model.Expr) bool { return !rate.Defined().IsConstant() }) {
		return nil, false
	}
	var columns []*model.Expr
	for _, kind := range []struct {
		op    model.Op
		count int
	}{{model.OpState, len(p.States)}, {model.OpVar, len(p.Vars)}, {model.OpReading, len(p.Readings)}, {model.OpInput, len(p.Inputs)}} {
		for i := range kind.count {
			columns = append(columns, p.Symbol(kind.op, i))
		}
	}
	rows := ode.AffineStep(ctx, autonomous(p, mode), 0, 128)
	for _, row := range rows[:min(len(rows), len(p.States))] {
		var sum poly.Poly
		for j, x := range slices.Delete(row, len(p.States), len(p.States)+1) { // t starts at 0
			if !num.Closed(x.Lo, x.Hi).Bounded() {
				return nil, false
			}
			c := x.Lo
			if !x.IsPoint() {
				slack := x.Lo.Abs().Mul(num.Int(10).Pow(-roundedDigits))
				c, rounded = num.Brief(x.Lo.Sub(slack), x.Hi.Add(slack)), true
			}
			if j == len(columns) {
				sum = sum.Add(poly.Const(c))
			} else if c.Sign() != 0 {
				sum = sum.Add(poly.Atom(columns[j]).Scale(c))
			}
		}
		next = append(next, sum.Expr())
	}
	return next, rounded
}

// autonomous returns a problem with one of p's modes, and t as its last state.
func autonomous(p *model.Problem, mode int) *model.Problem {
	var flow []*model.Expr
	for _, rate := range p.Modes[mode].Flow {
		flow = append(flow, rate.Rewrite(func(x *model.Expr) *model.Expr {
			if x.Op == model.OpTime {
				return model.Leaf(model.OpState, len(p.States), "t")
			}
			return nil
		}))
	}
	q := *p
	q.States, q.Modes = append(slices.Clip(p.States), "t"), []model.Mode{{Flow: append(flow, whole(1))}}
	return &q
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
	if u.line("(declare-const %s %s)", constant, sort); value != "" {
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
		if needs = append(needs, u.holds(p.Always)); u.step <= p.MinSteps {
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
			if elseNeeds := u.think(s.Else); len(thenNeeds)+len(elseNeeds) > 0 {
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
