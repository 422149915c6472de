package encode

import (
	"cmp"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// maxTidied is the most cubes that are simplified. Past it, nobody reads the result closely enough to pay for the queries.
const maxTidied = 40

// simplified returns a quantifier-free term as a person would write it.
func (e *Encoder) simplified(t smt.Term) (*model.Expr, error) {
	// Growing each cube at once keeps their number down.
	negation := e.z.Apply(smt.Not, t)
	cubes, err := e.enumerate(t, func(c cube) ([]cube, error) { return []cube{e.prime(c, negation)}, nil })
	if err != nil {
		return nil, err
	}
	return e.tidy(cubes), nil
}

// Union returns the disjunction of some conditions as a person would write it.
func (a *Automaton) Union(conds []*Cond) *model.Expr {
	defer a.z.Scope()()
	cubes := make([]cube, len(conds))
	for i, c := range conds {
		cubes[i] = cube{c.mode, c.sensors, slices.Clone(c.others)}
		for v, s := range c.box {
			if s != num.Line() {
				cubes[i].confine(poly.Atom(a.problem.Symbol(model.OpVar, v)), s)
			}
		}
	}
	return a.tidy(cubes)
}

// tidy widens each cube as far as the union allows, drops those that the others cover, and factors the rest.
func (e *Encoder) tidy(cubes []cube) *model.Expr {
	union := func(cubes []cube) smt.Term {
		terms := make([]smt.Term, len(cubes))
		for i, c := range cubes {
			terms[i] = e.Term(c.formula(e.problem))
		}
		return e.z.Apply(smt.Or, terms...)
	}
	if len(cubes) <= maxTidied {
		outside := e.z.Apply(smt.Not, union(cubes))
		for i := range cubes {
			cubes[i] = e.prime(e.stretch(cubes[i], cubes, outside), outside)
		}
		for i := len(cubes) - 1; i >= 0; i-- {
			rest := without(cubes, i)
			if e.refuted(union(cubes[i:i+1]), e.z.Apply(smt.Not, union(rest))) {
				cubes = rest
			}
		}
	}
	slices.SortStableFunc(cubes, compareCubes)
	cases := make([][]*model.Expr, len(cubes))
	for i, c := range cubes {
		cases[i] = readableLiterals(c, e.problem)
	}
	return factor(cases)
}

func compareCubes(a, b cube) int {
	compareBounds := func(x, y bound) int { return cmp.Or(cmp.Compare(x.key, y.key), x.span.Lo.Cmp(y.span.Lo)) }
	return cmp.Or(
		cmp.Compare(a.mode, b.mode),
		cmp.Compare(len(a.bounds), len(b.bounds)),
		slices.Compare(b.sensors, a.sensors),
		slices.CompareFunc(a.bounds, b.bounds, compareBounds),
	)
}

// attempt returns wider if it has no state in outside, and otherwise c. Where a bound is undefined, it counts as outside.
func (e *Encoder) attempt(c, wider cube, outside smt.Term) cube {
	f := wider.formula(e.problem)
	if e.refuted(e.term(f), outside) && (!f.IsPartial() || e.refuted(e.term(f), e.term(model.Not(f.Defined())))) {
		return wider
	}
	return c
}

// prime makes c a prime implicant: it drops the literals, and ends of ranges, that c does not need in order to avoid outside.
func (e *Encoder) prime(c cube, outside smt.Term) cube {
	for i := len(c.bounds) - 1; i >= 0; i-- {
		for _, side := range []num.Dir{num.Down, num.Up} {
			if end, _ := c.bounds[i].span.End(side); !end.IsInf() {
				wider := cube{c.mode, c.sensors, slices.Clone(c.bounds)}
				wider.bounds[i].span.SetEnd(side, num.Inf(int(side)), true)
				c = e.attempt(c, wider, outside)
			}
		}
	}
	c.bounds = slices.DeleteFunc(slices.Clone(c.bounds), func(b bound) bool { return b.span == num.Line() })
	for i, value := range c.sensors {
		if value != ode.Unknown {
			wider := cube{c.mode, slices.Clone(c.sensors), c.bounds}
			wider.sensors[i] = ode.Unknown
			c = e.attempt(c, wider, outside)
		}
	}
	if c.mode != anyMode {
		c = e.attempt(c, cube{anyMode, c.sensors, c.bounds}, outside)
	}
	return c
}

// stretch extends c's ranges over those that other cubes give the same forms.
func (e *Encoder) stretch(c cube, others []cube, outside smt.Term) cube {
	for i := range c.bounds {
		for _, other := range others {
			for _, b := range other.bounds {
				own := c.bounds[i]
				if b.key == own.key && !own.span.Covers(b.span) && len(num.Union([]num.Span{own.span, b.span})) == 1 {
					wider := cube{c.mode, c.sensors, slices.Clone(c.bounds)}
					wider.bounds[i].span = own.span.Hull(b.span)
					c = e.attempt(c, wider, outside)
				}
			}
		}
	}
	return c
}

func readable(c cube, p *model.Problem) *model.Expr { return model.And(readableLiterals(c, p)...) }

// readableLiterals writes x - y <= 1 as x <= y + 1.
func readableLiterals(c cube, p *model.Problem) []*model.Expr {
	literals := c.literals(p)
	for i, b := range c.bounds {
		f := &literals[len(literals)-len(c.bounds)+i]
		if !(*f).Op.IsRelation() {
			continue
		}
		var left, right poly.Poly
		for _, t := range b.form {
			if t.Coef.Sign() > 0 && !(poly.Poly{t}).Expr().IsConstant() {
				left = append(left, t)
			} else {
				right = append(right, t)
			}
		}
		*f = model.Apply((*f).Op, left.Expr(), right.Neg().Add(poly.Const((*f).Args[1].Value)).Expr())
	}
	return literals
}

// factor writes a disjunction of conjunctions, with shared literals taken out.
func factor(cases [][]*model.Expr) *model.Expr {
	var parts []*model.Expr
	for len(cases) > 0 {
		counts := map[string]int{}
		var best *model.Expr
		for _, literals := range cases {
			if len(literals) == 0 {
				return model.Bool(true)
			}
			for _, l := range literals {
				counts[l.String()]++
			}
		}
		for _, l := range cases[0] {
			if best == nil || counts[l.String()] > counts[best.String()] {
				best = l
			}
		}
		isBest := func(l *model.Expr) bool { return l.String() == best.String() }
		var with, lacking [][]*model.Expr
		for _, literals := range cases {
			if slices.ContainsFunc(literals, isBest) {
				with = append(with, slices.DeleteFunc(slices.Clone(literals), isBest))
			} else {
				lacking = append(lacking, literals)
			}
		}
		parts = append(parts, model.And(best, factor(with)))
		cases = lacking
	}
	return model.Or(unequal(parts)...)
}

// unequal writes "x < y or x > y" as x != y.
func unequal(parts []*model.Expr) []*model.Expr {
	for i := 0; i < len(parts); i++ {
		if f := parts[i]; f.Op == model.OpLt || f.Op == model.OpGt {
			mirror := model.Apply(f.Op.Mirrored(), f.Args...).String()
			if j := slices.IndexFunc(parts[i:], func(g *model.Expr) bool { return g.String() == mirror }); j >= 0 {
				parts[i] = model.Apply(model.OpNe, f.Args...)
				parts = slices.Delete(parts, i+j, i+j+1)
			}
		}
	}
	return parts
}
