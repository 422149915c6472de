package encode

import (
	"slices"

	"sdsynth/model"
	"sdsynth/smt"
)

// effect is a command as one simultaneous assignment. Conditionals become
// if-then-else terms, which share their parts; the paper's rule for them
// copies the postcondition, and so doubles its size with each one.
type effect struct {
	values  []smt.Term // of the variables, and last of the mode
	defined smt.Term   // no division by zero happens
}

// identity returns the effect of skip.
func (e *Encoder) identity() effect {
	var values []smt.Term
	for i := range e.problem.Vars {
		values = append(values, e.symbol(e.problem.Symbol(model.OpVar, i)))
	}
	return effect{append(values, e.mode), e.z.Truth(true)}
}

// run extends an effect by some statements.
func (e *Encoder) run(body []model.Stmt, sofar effect) effect {
	z, names := e.z, e.identity().values
	sofar.values = slices.Clone(sofar.values)
	for _, s := range body {
		if s.Kind == model.SetMode {
			sofar.values[len(names)-1] = e.index(s.Index)
			continue
		}
		if s.Kind == model.Abort {
			sofar.defined = z.Truth(false)
			continue
		}
		if s.Expr.IsPartial() {
			sofar.defined = z.Apply(smt.And, sofar.defined, z.Substitute(e.term(s.Expr.Defined()), names, sofar.values))
		}
		if s.Kind == model.Reset {
			continue
		}
		value := z.Substitute(e.term(s.Expr), names, sofar.values)
		if s.Kind == model.Assign {
			sofar.values[s.Index] = value
			continue
		}
		choose := func(a, b smt.Term) smt.Term {
			if a.ID() == b.ID() {
				return a
			}
			return z.Apply(smt.Ite, value, a, b)
		}
		then, otherwise := e.run(s.Then, sofar), e.run(s.Else, sofar)
		for i := range sofar.values {
			sofar.values[i] = choose(then.values[i], otherwise.values[i])
		}
		sofar.defined = choose(then.defined, otherwise.defined)
	}
	return sofar
}

// WP returns the weakest precondition: the states from which the controller ends in post.
func (e *Encoder) WP(post smt.Term) smt.Term {
	return e.z.Apply(smt.And, e.effect.defined, e.z.Substitute(post, e.identity().values, e.effect.values))
}

// SP returns the strongest postcondition: the states in which the controller can end from pre.
func (e *Encoder) SP(pre smt.Term) smt.Term { return e.z.Exists(e.earlier(), e.transition(pre)) }

func (e *Encoder) earlier() []smt.Term {
	terms := make([]smt.Term, len(e.before))
	for i, x := range e.before {
		terms[i] = e.symbol(x)
	}
	return terms
}

// transition relates the earlier values, which satisfy pre, to the present ones.
func (e *Encoder) transition(pre smt.Term) smt.Term {
	z, now, before := e.z, e.identity().values, e.earlier()
	parts := []smt.Term{z.Substitute(z.Apply(smt.And, pre, e.isMode(e.mode), e.effect.defined), now, before)}
	for i, value := range e.effect.values {
		parts = append(parts, z.Apply(smt.Eq, now[i], z.Substitute(value, now, before)))
	}
	return z.Apply(smt.And, parts...)
}

// isEarlier reports whether x mentions a value from before the controller ran.
func (e *Encoder) isEarlier(x *model.Expr) bool {
	found := false
	x.Walk(func(part *model.Expr) { found = found || part.Op == model.OpVar && part.Index >= len(e.problem.Vars) })
	return found
}

// sensed replaces the sensors in t by their values.
func (e *Encoder) sensed(t smt.Term, values []bool) smt.Term {
	var from, to []smt.Term
	for i, value := range values {
		from = append(from, e.symbol(e.problem.Symbol(model.OpSensor, i)))
		to = append(to, e.z.Truth(value))
	}
	return e.z.Substitute(t, from, to)
}
