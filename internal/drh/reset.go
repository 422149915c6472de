package drh

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// effect is a jump whose reset has been solved: its expressions have free choices in place of primed variables.
type effect struct {
	guard  *model.Expr
	values []*model.Expr // nil keeps a variable
	target int
	offset int
}

// choice is an input that stands for what a reset leaves free.
type choice struct {
	name   string
	domain model.Range
}

func rangeOf(s num.Span) model.Range {
	return model.Range{Lo: model.Number(s.Lo), Hi: model.Number(s.Hi), LoOpen: s.LoOpen, HiOpen: s.HiOpen}
}

// choose returns an input with a domain, which all jumps share, as only one is taken.
func (t *translator) choose(base string, domain model.Range) *model.Expr {
	key := base + " " + domain.Holds(model.Leaf(model.OpTime, 0, "")).String()
	if t.chosen[key] == nil {
		name := t.fresh(base)
		t.chosen[key] = model.Leaf(model.OpInput, len(t.Vars)+len(t.choices), name)
		t.choices = append(t.choices, choice{name: name, domain: domain})
	}
	return t.chosen[key]
}

// refreshed returns the range of a held variable that the start and every jump choose
// anew in that one range, and that only the next jump reads. Such a variable is an input.
func (t *translator) refreshed(i int) (num.Span, bool) {
	now, next := t.Now(i), t.Next(i)
	declared, irrational := bounds(t.inRange(i, now), now)
	domain, rest := bounds(t.Init.Formula, now)
	domain = domain.Meet(declared)
	if domain.Empty() || domain.IsPoint() || rest.Mentions(now) || irrational.Mentions(now) || len(t.jumps()) == 0 {
		return domain, false
	}
	for _, m := range t.Modes {
		if slices.ContainsFunc(append(slices.Clip(m.Flow), m.Invariant), func(e *model.Expr) bool { return e.Mentions(now) }) {
			return domain, false
		}
		for _, j := range m.Jumps {
			s, rest := bounds(j.Reset, next)
			s = s.Meet(declared)
			kept := !j.Reset.Mentions(next) && !j.Reset.Mentions(now)
			if kept || s.Empty() || !sameSpan(s, domain) || rest.Mentions(next) {
				return domain, false
			}
		}
	}
	return domain, !slices.ContainsFunc(t.Goals, func(g Place) bool { return g.Formula.Mentions(now) })
}

// solve turns a jump's relation into assignments.
func (t *translator) solve(j Jump) effect {
	e := effect{values: make([]*model.Expr, len(t.Vars)), target: j.Target, offset: j.offset}
	reset := j.Reset
	var open []int
	for i := range t.Vars {
		switch now, next := t.Now(i), t.Next(i); {
		case t.roles[i] == input:
			_, reset = bounds(reset, next)
		case j.Reset.Mentions(next) || j.Reset.Mentions(now): // one that is only read becomes free
			open = append(open, i)
		}
	}
	parts := reset.Operands(model.OpAnd)
	for len(open) > 0 {
		at, value, rest := t.solveOne(open, parts)
		parts = rest
		// Equations that each use the next one's result twice would double the text at every link.
		size := 0
		value.Walk(func(*model.Expr) { size++ })
		if size > maxValue {
			t.fail(j.offset, "written out, a new value in this jump has more than %d parts", maxValue)
			break
		}
		i := open[at]
		for k := range parts {
			parts[k] = substitute(parts[k], t.Next(i), value)
		}
		open = slices.Delete(open, at, at+1)
		if !sameLeaf(value, t.Now(i)) {
			e.values[i] = value
		}
	}
	e.guard = model.And(j.Guard, model.And(parts...))
	return e
}

// solveOne returns the new value of the open variable at some position, and the parts of the reset that remain.
// Failing an equation or a band, the first one is chosen freely in its range, and the parts test that choice.
func (t *translator) solveOne(open []int, parts []*model.Expr) (at int, value *model.Expr, rest []*model.Expr) {
	for at, i := range open {
		if value, rest := t.byEquation(i, parts, open); value != nil {
			return at, value, rest
		}
	}
	for at, i := range open {
		if value, rest := t.byBand(i, parts, open); value != nil {
			return at, value, rest
		}
	}
	first := t.Vars[open[0]]
	return 0, t.choose(first.Name+"_new", model.Range{Lo: first.Lo, Hi: first.Hi}), parts
}

func (t *translator) dependsOnOpen(e *model.Expr, open []int) bool {
	return slices.ContainsFunc(open, func(i int) bool { return e.Mentions(t.Next(i)) })
}

// isolate writes a comparison as "next relation value", if it is linear in next.
func isolate(f, next *model.Expr) (relation model.Op, value *model.Expr, ok bool) {
	if !f.Op.IsRelation() || !f.Mentions(next) {
		return 0, nil, false
	}
	if sameLeaf(f.Args[0], next) && !f.Args[1].Mentions(next) {
		return f.Op, f.Args[1], true
	}
	coefs, rest, linear := poly.Difference(f).Linear(1, func(x *model.Expr) int {
		if sameLeaf(x, next) {
			return 0
		}
		return -1
	})
	if !linear || f.IsPartial() {
		return 0, nil, false
	}
	c, constant := coefs[0].Number()
	if !constant || c.Sign() == 0 {
		return 0, nil, false
	}
	relation = f.Op
	if c.Sign() < 0 {
		relation = relation.Mirrored()
	}
	return relation, rest.Scale(c.Inv().Neg()).Expr(), true
}

// byEquation finds an equation that gives a variable's new value.
func (t *translator) byEquation(i int, parts []*model.Expr, open []int) (*model.Expr, []*model.Expr) {
	for k, part := range parts {
		if relation, value, ok := isolate(part, t.Next(i)); ok && relation == model.OpEq && !t.dependsOnOpen(value, open) {
			return value, slices.Delete(parts, k, k+1)
		}
	}
	return nil, parts
}

// byBand finds bounds of a constant width around a variable's new value. Choosing
// the offset within them, and not the value, keeps the feedback visible to the solver.
func (t *translator) byBand(i int, parts []*model.Expr, open []int) (*model.Expr, []*model.Expr) {
	var flat []*model.Expr
	for _, part := range parts {
		if part.Mentions(t.Next(i)) && !part.IsPartial() {
			part = poly.Positive(part)
		}
		flat = append(flat, part.Operands(model.OpAnd)...)
	}
	for k, first := range flat {
		above, lo, ok := isolate(first, t.Next(i))
		if !ok || above != model.OpGe && above != model.OpGt || t.dependsOnOpen(lo, open) || lo.IsPartial() {
			continue
		}
		for l, second := range flat {
			below, hi, ok := isolate(second, t.Next(i))
			if !ok || below != model.OpLe && below != model.OpLt || hi.IsPartial() {
				continue
			}
			centre, low := poly.Of(lo).Split()
			high, constant := poly.Of(hi).Sub(centre).Number()
			band := num.Span{Lo: low, Hi: high, LoOpen: above == model.OpGt, HiOpen: below == model.OpLt}
			if constant && !band.Empty() {
				suffix := "_offset"
				if len(centre) == 0 {
					suffix = "_new"
				}
				offset := t.choose(t.Vars[i].Name+suffix, rangeOf(band))
				flat[k], flat[l] = model.Bool(true), model.Bool(true)
				return centre.Add(poly.Atom(offset)).Expr(), flat
			}
		}
	}
	return nil, parts
}
