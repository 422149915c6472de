package encode

import (
	"encoding/binary"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// Limits that keep conditions from growing with every step. Each only weakens a condition.
const (
	maxEndBits     = 256             // the precision of a range's ends
	maxRoundedBits = 4 * maxEndBits  // an end that its exponent makes longer than this becomes a float
	maxPointBits   = 16 * maxEndBits // a single value stays exact up to this length
	maxOthers      = 24              // the bounds that a condition keeps beside its box
)

// Cond is a conjunctive condition on the controller's state. An automaton
// makes each condition once, so conditions compare by address.
type Cond struct {
	id      int
	mode    int
	sensors []ode.Truth
	box     []num.Span // of each variable; all that there is to say if others is empty
	others  []bound

	out      []transition
	incoming []*Edge
	scanned  int // how many candidates Into has looked through
}

// ID numbers the conditions of an automaton in the order of their making.
func (c *Cond) ID() int { return c.id }

// Centre estimates the middle of c's ranges.
func (c *Cond) Centre() []float64 {
	centre := make([]float64, len(c.box))
	for i, s := range c.box {
		centre[i] = s.Middle()
	}
	return centre
}

// Range returns the values that c allows a variable, or more.
func (c *Cond) Range(variable int) num.Span { return c.box[variable] }

// IsPoint reports whether c fixes every variable and the mode. Evaluation then does the work of Z3.
func (c *Cond) IsPoint() bool {
	for i := range c.box {
		if !c.box[i].IsPoint() {
			return false
		}
	}
	return c.mode != anyMode && len(c.others) == 0
}

func (c *Cond) valuation(sensors []bool) model.Valuation {
	v := model.Valuation{Vars: make([]num.Num, len(c.box)), Sensors: sensors, Mode: c.mode}
	for i := range c.box {
		v.Vars[i] = c.box[i].Lo
	}
	return v
}

// overlaps reports that c and d may have a state in common.
func (c *Cond) overlaps(d *Cond) bool {
	if c.mode != d.mode && c.mode != anyMode && d.mode != anyMode {
		return false
	}
	for i, value := range c.sensors {
		if value*d.sensors[i] < 0 { // one is true and the other false
			return false
		}
	}
	for i := range c.box {
		if c.box[i].Meet(d.box[i]).Empty() {
			return false
		}
	}
	return true
}

// Formula returns c as a formula.
func (a *Automaton) Formula(c *Cond) *model.Expr {
	parts := cube{c.mode, c.sensors, c.others}.literals(a.problem)
	for i, s := range c.box {
		parts = append(parts, poly.Within(a.problem.Symbol(model.OpVar, i), s))
	}
	return model.And(parts...)
}

// fromCube returns a condition that covers what runs can reach of a cube over the controller's state, or nil for nothing.
func (a *Automaton) fromCube(q cube) *Cond {
	c := Cond{mode: q.mode, sensors: q.sensors, box: make([]num.Span, len(a.problem.Vars))}
	for i := range c.box {
		c.box[i] = num.Line()
	}
	related := false
	for _, b := range q.bounds {
		if x := b.name(); x != nil {
			c.box[x.Index] = b.span
			continue
		}
		related = true
		// WP and SP could not substitute into any other bound, which would then speak of the wrong step.
		if Transformable(b.form.Expr()) {
			c.others = append(c.others, b)
		}
	}
	if related {
		for i, implied := range q.narrow(a.space()).Vars[:len(c.box)] {
			c.box[i] = c.box[i].Meet(num.Closed(implied.Lo, implied.Hi))
		}
	}
	if !a.onLattice(c.box) {
		return nil
	}
	c.others = a.needed(&c)
	for i := range c.box {
		if s := &c.box[i]; !s.IsPoint() || s.Lo.Bits() > maxPointBits {
			s.SetEnd(num.Down, shortEnd(s.Lo, num.Down), s.LoOpen)
			s.SetEnd(num.Up, shortEnd(s.Hi, num.Up), s.HiOpen)
		}
	}
	return a.intern(c)
}

// shortEnd rounds an end outward, in its exponent too.
func shortEnd(x num.Num, side num.Dir) num.Num {
	x = x.Round(maxEndBits, side)
	if x.Bits() > maxRoundedBits {
		return num.Float(x.Float(side))
	}
	return x
}

// needed returns the bounds of c.others that the rest of c does not imply, up to a limit.
func (a *Automaton) needed(c *Cond) []bound {
	others := c.others
	for i := len(others) - 1; i >= 0; i-- {
		rest := *c
		rest.others = without(others, i)
		own := poly.Within(others[i].form.Expr(), others[i].span)
		if i >= maxOthers || a.refuted(a.term(a.Formula(&rest)), a.term(model.Not(own))) {
			others = rest.others
		}
	}
	return others
}

func (a *Automaton) intern(c Cond) *Cond {
	key := a.scratch[:0]
	key = binary.AppendVarint(key, int64(c.mode))
	for _, value := range c.sensors {
		key = append(key, byte(value))
	}
	for i := range c.box {
		if n, whole := c.box[i].Lo.Whole(); whole && c.box[i].IsPoint() {
			key = binary.AppendVarint(append(key, '='), n)
		} else {
			key = append(key, c.box[i].String()...)
		}
	}
	if len(c.others) > 0 {
		key = append(key, cube{bounds: c.others}.key()...)
	}
	a.scratch = key
	known := a.conds[string(key)]
	if known == nil {
		known = &Cond{id: len(a.conds), mode: c.mode, sensors: c.sensors, box: c.box, others: c.others}
		a.conds[string(key)] = known
	}
	return known
}

func (a *Automaton) fromCubes(cubes []cube) []*Cond {
	var conds []*Cond
	for _, q := range cubes {
		if c := a.fromCube(q); c != nil && !slices.Contains(conds, c) {
			conds = append(conds, c)
		}
	}
	return conds
}
