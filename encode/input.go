package encode

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// These steer the search for inputs. Whatever it finds is then checked with intervals.
const (
	rememberedInputs  = 8     // the earlier answers that an outcome keeps
	minFloatMargin    = 1e-13 // floats cannot tell whether a smaller margin is kept
	inputSearchBudget = 4000  // boxes for the search with intervals, where Z3's answers miss
	shortenTries      = 20    // tenfold smaller neighbourhoods in which to seek a short decimal, and more for a long margin
)

var (
	// firstMargins are asked of Z3 in turn, before ever smaller powers of ten.
	firstMargins = []num.Num{num.Int(1), num.Frac(1, 10), num.Frac(1, 40), num.Frac(1, 200), num.Frac(1, 1000)}
	// minRadius is that of the first neighbourhood of a value near zero.
	minRadius = num.Frac(1, 1000)
)

// pickedInput is an input that gave an outcome before, and by what margin.
type pickedInput struct {
	values []num.Num
	margin float64
}

// PickInput returns inputs that give an outcome for all of env's states, with
// room to spare if there is any. It overwrites env.Inputs. Callers must not change the result.
func (a *Automaton) PickInput(o *Outcome, env *ode.Env) ([]num.Num, bool) {
	// Asking Z3 costs a thousand times more than trying an earlier answer.
	best, bestMargin := -1, 0.0
	for i, earlier := range o.picked {
		margin := slack(o.trace.Guard, env, earlier.values)
		if margin >= earlier.margin/2 && (best < 0 || margin > bestMargin) {
			best, bestMargin = i, margin
		}
	}
	if best >= 0 && gives(o.trace.Guard, env, o.picked[best].values) {
		return o.picked[best].values, true
	}
	picked, ok := a.askInput(o.trace.Guard, env)
	if ok {
		o.picked = append(o.picked[max(0, len(o.picked)-rememberedInputs+1):], picked)
	}
	return picked.values, ok
}

// slack estimates the margin by which inputs satisfy the comparisons of f that they take part in.
func slack(f *model.Expr, env *ode.Env, inputs []num.Num) float64 {
	switch {
	case f.Op == model.OpAnd && !f.Args[0].Uses(model.OpInput):
		return slack(f.Args[1], env, inputs)
	case f.Op == model.OpAnd && !f.Args[1].Uses(model.OpInput):
		return slack(f.Args[0], env, inputs)
	case f.Op == model.OpAnd:
		return min(slack(f.Args[0], env, inputs), slack(f.Args[1], env, inputs))
	case !f.Uses(model.OpInput):
		return 1
	}
	return f.Estimate(func(x *model.Expr) float64 {
		if x.Op == model.OpInput {
			return inputs[x.Index].Near()
		}
		return env.States[x.Index].Lo.Near()
	})
}

func gives(f *model.Expr, env *ode.Env, inputs []num.Num) bool {
	env.SetInputs(inputs)
	return env.Holds(f) == ode.True
}

// askInput asks Z3 for inputs that meet every comparison by a margin, trying smaller margins until there are some.
func (a *Automaton) askInput(f *model.Expr, env *ode.Env) (pickedInput, bool) {
	defer a.z.Scope()()
	whole := model.And(a.problem.InputDomain(), f)
	margins := slices.Clone(firstMargins)
	for digits := int64(4); digits < int64(env.Prec)/2; digits += digits / 2 {
		margins = append(margins, num.Int(10).Pow(-digits))
	}
	for _, margin := range append(margins, num.Num{}) {
		m, _ := a.check(a.term(model.And(a.problem.InputDomain(), atStates(f, env, margin))))
		if m == nil {
			continue
		}
		values := make([]num.Num, len(a.problem.Inputs))
		for i := range values {
			value, _ := m.Value(a.symbol(a.problem.Symbol(model.OpInput, i)))
			values[i] = num.Rat(value)
		}
		acceptable := func() bool {
			return (margin.Near() < minFloatMargin || slack(f, env, values) >= margin.Near()/2) && gives(whole, env, values)
		}
		if gives(whole, env, values) {
			for i := range values {
				shorten(&values[i], margin, acceptable)
			}
			return pickedInput{values, margin.Near()}, true
		}
	}
	if Exact(f) {
		return pickedInput{}, false
	}
	// Z3 sees functions such as sin only by their bounds, so its answers may miss.
	found, values := env.SearchInputs(a.problem, whole, inputSearchBudget)
	return pickedInput{values: values}, found == ode.True
}

// shorten replaces *x by the shortest acceptable decimal near it.
func shorten(x *num.Num, margin num.Num, acceptable func() bool) {
	original := *x
	radius := num.Max(num.Max(original.Abs(), margin), minRadius)
	for range shortenTries + margin.Bits() {
		lo, hi := original.Sub(radius), original.Add(radius)
		for _, candidate := range []num.Num{num.Brief(lo, hi), num.Brief(original, hi), num.Brief(lo, original)} {
			*x = candidate
			if acceptable() {
				return
			}
		}
		radius = radius.Mul(num.Frac(1, 10))
	}
	*x = original
}

// atStates puts the middle of env's states into a positive formula, and tightens its inequalities by a margin.
func atStates(f *model.Expr, env *ode.Env, margin num.Num) *model.Expr {
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case !x.Uses(model.OpInput) && x.IsFormula():
			return model.Bool(env.Holds(x) == ode.True)
		case !x.Uses(model.OpInput):
			if value, _ := env.Value(x); num.Closed(value.Lo, value.Hi).Bounded() {
				return model.Number(num.Brief(value.Lo, value.Hi))
			}
			return model.Number(num.Num{})
		case x.Op.IsRelation():
			left, right := atStates(x.Args[0], env, margin), atStates(x.Args[1], env, margin)
			if x.Op != model.OpEq && x.Op.Accepts(-1) {
				left = model.Apply(model.OpAdd, left, model.Number(margin))
			} else if x.Op != model.OpEq {
				right = model.Apply(model.OpAdd, right, model.Number(margin))
			}
			return model.Apply(x.Op, left, right)
		}
		return nil
	})
}
