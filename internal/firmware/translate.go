package firmware

import (
	"maps"
	"slices"

	"modernc.org/token"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
)

const (
	maxThresholds   = 200 // beyond so many, comparisons of two constants add none
	exactRounds     = 2   // in the first rounds of the fixpoint, ranges grow with no widening
	thresholdRounds = 12  // until this round they widen to thresholds, and then to the ends of their types
)

// Call is something that the controller asks of the program: to run a Function, or else to set a Cell.
type Call struct {
	Function *Symbol
	Cell     *Var
	// Args are constants, or come from Unknown. A number passed to an integer converts as a cast does.
	Args []*Expr
	// Where names the call's place in the problem.
	Where string

	// Translate sets these. Result is nil if the function has none.
	Code   *Block
	Result *Var
}

// Translate writes the code of some calls. That is right for any sequence of them from the start,
// in which some statics may have any value of their types. It returns the statics that can change.
func (p *Program) Translate(calls []*Call, free []*Var) (changing []*Var, fault *text.Error) {
	defer catch(&fault)
	varies := map[*Var]bool{}
	for v, f := range p.fixpoint(calls, free) {
		varies[v] = !f.isPoint()
	}
	for _, call := range calls {
		tidy(call.Code, call.Result)
		// One that is the same between all calls may still change within one.
		call.Code.walk(func(s *Stmt) {
			if s.Value != nil {
				s.Value.walk(func(v *Var) { varies[v] = v.Static })
			}
		})
	}
	maps.DeleteFunc(varies, func(_ *Var, does bool) bool { return !does })
	return slices.SortedFunc(maps.Keys(varies), func(v, w *Var) int { return v.address - w.address }), nil
}

// fixpoint translates the calls until the facts of the statics before each also hold after it, and returns those facts.
// They are then an inductive invariant, so the last round's code, which assumes them, is right for every call.
func (p *Program) fixpoint(calls []*Call, free []*Var) map[*Var]fact {
	assumed, thresholds := map[*Var]fact{}, map[string]num.Num{}
	for _, v := range free {
		assumed[v] = fact{span: v.typ.span(), whole: v.typ.kind == integerKind}
	}
	work := 0
	for round, stable := 0, false; !stable; round++ {
		p.Traps, stable = nil, true
		after := maps.Clone(assumed)
		for _, call := range calls {
			m := &machine{Program: p, strand: newStrand(), assumed: assumed, work: &work, thresholds: thresholds}
			m.perform(call)
			m.joinStatics(after)
		}
		limits := slices.SortedFunc(maps.Values(thresholds), num.Num.Cmp)
		m := &machine{Program: p, assumed: assumed}
		for v, f := range after {
			if old, _ := m.factOf(nil, v); !f.covers(old) || !old.covers(f) {
				after[v], stable = f.widened(old, v.typ, limits, round), false
			}
		}
		// Only the last round's code counts towards the size, but all the rounds together must end soon too.
		assumed, work = after, work/2
	}
	return assumed
}

// site stands for the problem's own line, where a call's arguments are converted.
type site struct{ where string }

func (s *site) Position() token.Position { return token.Position{Filename: s.where} }

// perform writes the code of one call.
func (m *machine) perform(call *Call) {
	call.Code, call.Result = m.out, nil
	at := &site{call.Where}
	m.attempt(func() {
		args := make([]value, len(call.Args))
		for i, x := range call.Args {
			args[i] = value{Expr: x, typ: realType}
		}
		if call.Cell != nil {
			m.set(call.Cell, m.convert(at, args[0], call.Cell.typ))
			return
		}
		x := m.invoke(at, call.Function.definition, args)
		if !call.Function.HasResult() {
			return
		}
		m.check(call.Function.definition.declarator, truth(x.typ.isNumber()), "the function ends without a value")
		call.Result = &Var{Name: call.Function.definition.name + "_result", typ: x.typ}
		m.set(call.Result, x)
	})
	var prologue []*Stmt
	for _, flag := range m.flags {
		prologue = append(prologue, &Stmt{Target: flag, Value: integer(0)})
	}
	call.Code.Stmts = append(prologue, call.Code.Stmts...)
}

// joinStatics adds the facts of the statics at the end of a call to some others.
func (m *machine) joinStatics(all map[*Var]fact) {
	for v, f := range m.facts {
		if !v.Static {
			continue
		}
		if f.pointsToLocal() {
			m.refuse(v.object.definition.declarator, "%s may be left pointing to a local variable", v.Name)
		}
		old, _ := m.factOf(all, v)
		all[v] = old.join(f)
	}
}

// widened moves an end that is still moving on to the next constant that the program tests, and after many rounds to that of its type.
func (f fact) widened(old fact, t *ctype, limits []num.Num, round int) fact {
	switch {
	case round < exactRounds:
		return f
	case round >= thresholdRounds || t.kind == pointerKind:
		limits = nil
	}
	// A counter mostly stops at the constant, or just before it.
	var stops []num.Num
	for _, x := range limits {
		stops = append(stops, x)
		if t.kind == integerKind {
			stops = append(stops, x.Sub(one), x.Add(one))
		}
	}
	wide := t.span()
	for _, r := range f.targets {
		stops = append(stops, zero, num.Int(int64(r.first)), num.Int(int64(r.end-1)), num.Int(int64(r.end)))
	}
	for _, x := range stops {
		if !f.lo.Less(x) {
			wide.lo = num.Max(wide.lo, x)
		}
		if !x.Less(f.hi) {
			wide.hi = num.Min(wide.hi, x)
		}
	}
	if f.lo.Less(old.lo) {
		f.lo = wide.lo
	}
	if old.hi.Less(f.hi) {
		f.hi = wide.hi
	}
	return f
}
