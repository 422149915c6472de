package algebra

import (
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

// Past these sizes, the search for invariants costs more than it is likely to save.
const maxStates, maxForms = 32, 64

// relation ties the end of a run to its start.
type relation struct {
	*query
	*box
	first, last frame
	elapsed     *model.Expr
	rates       []func(leaf *model.Expr) poly.Poly // by mode
}

// Invariants reports that what the rates show of all runs, however long, rules out the goal. Call it outside any scope.
func Invariants(z *smt.Context, p *model.Problem) bool {
	if len(p.States) > maxStates {
		return false
	}
	r := &relation{box: newBox(p)}
	if slices.ContainsFunc(r.start, num.Span.Empty) {
		return false
	}
	r.query, r.first = newQuery(p)
	r.havoc()
	for _, mode := range p.Modes {
		r.rates = append(r.rates, ratesOf(mode))
	}
	for i := range p.States {
		r.stateFacts(i)
	}
	for _, form := range r.forms() {
		r.formFacts(form)
	}
	return r.refutes(z, model.And(r.holds(p.Always, r.last), r.holds(p.Goal, r.last)))
}

// havoc makes the last frame, in which all that can change is unknown.
func (r *relation) havoc() {
	p := r.source
	r.last, r.elapsed = r.first.clone(), r.value()
	for i := range p.States {
		r.last.states[i] = r.value()
	}
	for v, assigned := range r.assigned {
		if assigned {
			r.last.vars[v] = r.value()
		}
	}
	r.last.mode, r.last.sensors = r.value(), nil
	for range p.Sensors {
		r.last.sensors = append(r.last.sensors, model.Apply(model.OpGt, r.value(), whole(0)))
	}
	fewest := p.MinSteps
	if p.Anytime {
		fewest = max(0, fewest-1) // the last step may take no time
	}
	steps := interval.Real{Lo: num.Int(int64(fewest)), Hi: num.Int(int64(p.MaxSteps))}
	times := steps.Mul(r.Range(p.Period))
	if p.Unbounded {
		times.Hi = num.Inf(1)
	}
	r.require(between(r.elapsed, times, whole(1)))
}

// between says that e is within a range times a factor that is not negative.
func between(e *model.Expr, x interval.Real, factor *model.Expr) *model.Expr {
	fact := model.Bool(true)
	if !x.Lo.IsInf() {
		fact = model.Apply(model.OpGe, e, model.Apply(model.OpMul, model.Number(x.Lo), factor))
	}
	if !x.Hi.IsInf() {
		fact = model.And(fact, model.Apply(model.OpLe, e, model.Apply(model.OpMul, model.Number(x.Hi), factor)))
	}
	return fact
}

// stateFacts bounds a state, and its drift. Where solutions are unique, it never reaches a level that it cannot pass.
func (r *relation) stateFacts(i int) {
	if r.reset[i] {
		return
	}
	before, after := r.first.states[i], r.last.states[i]
	r.require(between(after, r.States[i], whole(1)))
	for _, side := range []num.Dir{num.Down, num.Up} {
		inside, strictlyInside := model.OpGe, model.OpGt
		if side == num.Up {
			inside, strictlyInside = model.OpLe, model.OpLt
		}
		faceAndZero := slices.CompactFunc([]num.Num{r.States[i].End(side), {}}, num.Num.Equal)
		for _, level := range faceAndZero {
			if level.IsInf() || !r.holdsAt(i, level, side) {
				continue
			}
			r.keeps(inside, before, after, model.Number(level))
			if r.lipschitz {
				r.keeps(strictlyInside, before, after, model.Number(level))
			}
		}
	}
	drift := r.rangeOf(r.source.Modes[0].Flow[i])
	for _, mode := range r.source.Modes[1:] {
		drift = drift.Hull(r.rangeOf(mode.Flow[i]))
	}
	r.require(between(model.Apply(model.OpSub, after, before), drift, r.elapsed))
}

// keeps requires a comparison to hold at the end if it does at the start.
func (r *relation) keeps(op model.Op, before, after, level *model.Expr) {
	r.require(model.Or(model.Apply(op.Negated(), before, level), model.Apply(op, after, level)))
}

// forms lists the functions that may be worth following: those that the conditions test, and the sums of states that only drift.
func (r *relation) forms() (forms []poly.Poly) {
	p := r.source
	add := func(form poly.Poly) {
		varying, _ := form.Split()
		isState := varying.Single() != nil && varying.Single().Op == model.OpState // stateFacts has those
		if isState || len(forms) == maxForms || !r.onlyFlows(form.Expr()) {
			return
		}
		if !slices.ContainsFunc(forms, func(other poly.Poly) bool { return other.Key() == form.Key() }) {
			forms = append(forms, form)
		}
	}
	for _, sum := range r.driftingSums() {
		add(sum)
	}
	model.And(p.Goal, p.Init).Walk(func(x *model.Expr) {
		if x.Op.IsRelation() {
			add(poly.Difference(x))
		} else if x.Op == model.OpAbs {
			add(poly.Of(x.Args[0]))
		}
	})
	return forms
}

// onlyFlows reports whether e is a total function of the states in which the controller sets nothing, so that it never jumps.
func (r *relation) onlyFlows(e *model.Expr) bool {
	jumps := false
	e.Walk(func(x *model.Expr) {
		if x.Op == model.OpState && r.reset[x.Index] || x.Op == model.OpVar && r.assigned[x.Index] {
			jumps = true
		}
	})
	return !jumps && e.Uses(model.OpState) && !e.IsPartial()
}

// driftingSums returns a basis of the sums of states in whose rates, in every mode, the states cancel.
// It finds them by Gaussian elimination.
func (r *relation) driftingSums() (sums []poly.Poly) {
	type row struct{ sum, rate poly.Poly }
	var pivots []row
	stateless := func(t poly.Term) bool { return !(poly.Poly{t}).Expr().Uses(model.OpState) }
	for i, reset := range r.reset {
		next := row{sum: poly.Of(r.source.Symbol(model.OpState, i))}
		for m, rate := range r.rates {
			moving := slices.DeleteFunc(slices.Clone(rate(next.sum.Single())), stateless)
			// A factor for the mode keeps the modes' terms apart. A product that fails only spoils a guess, which formFacts checks.
			tagged, _ := moving.Mul(poly.Atom(model.Leaf(model.OpBound, m, "mode")))
			next.rate = next.rate.Add(tagged)
		}
		for _, pivot := range pivots {
			for _, t := range next.rate {
				if share, alike := (poly.Poly{t}).Ratio(pivot.rate[:1]); alike {
					next = row{next.sum.Sub(pivot.sum.Scale(share)), next.rate.Sub(pivot.rate.Scale(share))}
					break
				}
			}
		}
		switch {
		case reset:
		case len(next.rate) == 0:
			sums = append(sums, next.sum)
		default:
			pivots = append(pivots, next)
		}
	}
	return sums
}

// formFacts bounds a function's drift. If its rate is a multiple of itself in every mode, its sign cannot change (Darboux).
func (r *relation) formFacts(form poly.Poly) {
	drift, keepsSign := emptyRange(), true
	for _, rate := range r.rates {
		change, smooth := form.Derivative(rate)
		if !smooth {
			return
		}
		drift = drift.Hull(r.rangeOf(change.Expr()))
		keepsSign = keepsSign && form.Divides(change)
	}
	before, after := r.at(form.Expr(), r.first), r.at(form.Expr(), r.last)
	if keepsSign {
		for _, op := range []model.Op{model.OpLt, model.OpEq, model.OpGt} {
			r.keeps(op, before, after, whole(0))
		}
	}
	r.require(between(model.Apply(model.OpSub, after, before), drift, r.elapsed))
	// Z3 knows a function such as cos only by its widest range.
	if !encode.Exact(before) {
		r.require(between(before, r.atStart(form.Expr()), whole(1)))
	}
}

func (r *relation) atStart(e *model.Expr) interval.Real {
	env := r.Env
	env.States = nil
	for _, side := range r.start[:len(r.States)] {
		env.States = append(env.States, asInterval(side))
	}
	value, _ := env.Value(e)
	return value
}
