package encode

import (
	"slices"
	"strconv"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

const (
	anyMode      = -1 // the mode of a cube that leaves it free
	narrowPasses = 3  // how often narrow goes through the bounds
)

// cube is a conjunction in a normal form, so that conditions that are met again are recognised.
type cube struct {
	mode    int
	sensors []ode.Truth // Unknown leaves a sensor free
	bounds  []bound     // in the order of their keys
}

// bound confines a polynomial that has no constant term and 1 as its first coefficient.
type bound struct {
	form poly.Poly
	key  string
	span num.Span
}

func (e *Encoder) anything() cube {
	return cube{mode: anyMode, sensors: make([]ode.Truth, len(e.problem.Sensors))}
}

// confine adds that p is in s. It reports false if that plainly contradicts c, which can
// happen to a cube from a model too: Z3 does not know that sin(0) is 0.
func (c *cube) confine(p poly.Poly, s num.Span) bool {
	form, constant := p.Split()
	if len(form) == 0 {
		return s.Has(constant)
	}
	lead := form[0].Coef
	for _, side := range []num.Dir{num.Down, num.Up} {
		if end, open := s.End(side); !end.IsInf() {
			s.SetEnd(side, end.Sub(constant).Quo(lead.Abs()), open)
		}
	}
	if lead.Sign() < 0 {
		s = s.Neg()
	}
	b := bound{form.Scale(lead.Inv()), "", s}
	b.key = b.form.Key()
	i, found := slices.BinarySearchFunc(c.bounds, b, func(a, b bound) int { return strings.Compare(a.key, b.key) })
	if found {
		c.bounds[i].span = c.bounds[i].span.Meet(s)
		return !c.bounds[i].span.Empty()
	}
	c.bounds = slices.Insert(c.bounds, i, b)
	return true
}

// name returns the state, input or variable that b confines on its own, or nil.
func (b bound) name() *model.Expr {
	if x := b.form.Single(); x != nil && isName(x) {
		return x
	}
	return nil
}

// propagate puts the names that have one value into the other bounds, for as long as that fixes
// more. It reports false if that shows c to be empty.
func (c *cube) propagate() bool {
	for changed := true; changed; {
		changed = false
		values := map[string]*model.Expr{}
		var compound []bound
		kept := c.bounds[:0:0]
		for _, b := range c.bounds {
			x := b.name()
			if x == nil {
				compound = append(compound, b)
				continue
			}
			kept = append(kept, b)
			if b.span.IsPoint() {
				values[b.key] = model.Number(b.span.Lo)
			}
		}
		if len(values) == 0 {
			break
		}
		c.bounds = kept
		for _, b := range compound {
			written := b.form.Expr()
			filled := poly.Substitute(written, func(x *model.Expr) *model.Expr {
				if isName(x) {
					return values[poly.Atom(x).Key()]
				}
				return nil
			})
			if filled != written {
				b.form, changed = poly.Of(filled), true
			}
			if !c.confine(b.form, b.span) {
				return false
			}
		}
	}
	return true
}

// without returns a copy of a list that lacks element i.
func without[S ~[]E, E any](list S, i int) S { return slices.Delete(slices.Clone(list), i, i+1) }

// filter returns c with only the bounds that keep accepts.
func (c cube) filter(keep func(form *model.Expr) bool) cube {
	c.bounds = slices.DeleteFunc(slices.Clone(c.bounds), func(b bound) bool { return !keep(b.form.Expr()) })
	return c
}

func (c cube) key() string {
	key := strconv.AppendInt(nil, int64(c.mode), 10)
	for _, value := range c.sensors {
		key = append(key, "-?+"[value+1])
	}
	for _, b := range c.bounds {
		key = append(append(key, b.key...), b.span.String()...)
	}
	return string(key)
}

// literals returns the conjuncts of c.
func (c cube) literals(p *model.Problem) []*model.Expr {
	var parts []*model.Expr
	if c.mode != anyMode {
		parts = append(parts, p.Symbol(model.OpMode, c.mode))
	}
	for i, value := range c.sensors {
		if value != ode.Unknown {
			parts = append(parts, literal(p.Symbol(model.OpSensor, i), value == ode.True))
		}
	}
	for _, b := range c.bounds {
		parts = append(parts, poly.Within(b.form.Expr(), b.span))
	}
	return parts
}

func literal(f *model.Expr, holds bool) *model.Expr {
	if holds {
		return f
	}
	return model.Not(f)
}

func (c cube) formula(p *model.Problem) *model.Expr { return model.And(c.literals(p)...) }

// narrow shrinks a box to what c's bounds imply by interval arithmetic.
func (c cube) narrow(box *ode.Env) *ode.Env {
	for range narrowPasses {
		for _, b := range c.bounds {
			for i, t := range b.form {
				x := poly.Poly{t}.Single()
				if x == nil || x.Op != model.OpVar && x.Op != model.OpState {
					continue
				}
				rest, _ := box.Value(without(b.form, i).Expr())
				implied := interval.Real{Lo: b.span.Lo, Hi: b.span.Hi, Prec: box.Prec}.Sub(rest).Div(interval.Point(t.Coef, 0))
				slot := &box.Vars
				if x.Op == model.OpState {
					slot = &box.States
				}
				now := &(*slot)[x.Index]
				if lo, hi := num.Max(now.Lo, implied.Lo), num.Min(now.Hi, implied.Hi); !hi.Less(lo) {
					now.Lo, now.Hi = lo, hi
				}
			}
		}
	}
	return box
}

// linearIn reports whether hidden names occur in b only on their own, not in products or functions.
func (b bound) linearIn(hidden func(*model.Expr) bool) bool {
	return !slices.ContainsFunc(b.form, func(t poly.Term) bool {
		x := poly.Poly{t}.Single()
		return (x == nil || !isName(x)) && hidden(poly.Poly{t}.Expr())
	})
}

// solved removes the hidden names that an equation defines, by substitution. It reports false if c proves empty.
func (c cube) solved(hidden func(*model.Expr) bool) (cube, bool) {
	for i, b := range c.bounds {
		for j, t := range b.form {
			x, rest := poly.Poly{t}.Single(), without(b.form, j)
			if !b.span.IsPoint() || x == nil || !isName(x) || !hidden(x) || mentions(bound{form: rest}, x.Index) {
				continue
			}
			value := poly.Const(b.span.Lo).Sub(rest).Scale(t.Coef.Inv()).Expr()
			substitute := func(part *model.Expr) *model.Expr {
				if part.Op == x.Op && part.Index == x.Index {
					return value
				}
				return nil
			}
			result := cube{mode: c.mode, sensors: c.sensors}
			for _, other := range without(c.bounds, i) {
				if !result.confine(poly.Of(other.form.Expr().Rewrite(substitute)), other.span) {
					return c, false
				}
			}
			return result.solved(hidden)
		}
	}
	return c, true
}
