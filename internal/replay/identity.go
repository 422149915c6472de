package replay

import (
	"sdsynth/model"
	"sdsynth/ode"
)

// identities tells values that are the very same number, though neither is known exactly.
// After u := clamp(x, 0, 1), no enclosure shows that u == x. So each value of a step gets a number, from how it was computed:
// this is value numbering.
type identities struct {
	*replayer
	numbers map[computation]int
	of      map[string]int // the variables that the step has assigned
}

type computation struct {
	op   model.Op
	a, b int
	leaf string
}

// newIdentities returns nil unless the controller compares two values that vary.
func newIdentities(r *replayer) (ids *identities) {
	model.WalkStmts(r.run.Problem.Controller, func(s model.Stmt) {
		if s.Kind != model.If {
			return
		}
		s.Expr.Walk(func(x *model.Expr) {
			if x.Op.IsRelation() && !x.Args[0].IsConstant() && !x.Args[1].IsConstant() && x.Uses(model.OpVar) {
				ids = &identities{replayer: r, numbers: map[computation]int{}, of: map[string]int{}}
			}
		})
	})
	return ids
}

func (ids *identities) beginStep() {
	if ids != nil {
		clear(ids.numbers)
		clear(ids.of)
	}
}

// note comes before a variable is assigned. A reset needs none, as a controller sees states only through readings and their copies.
func (ids *identities) note(name, value *model.Expr) {
	if ids != nil && name.Op == model.OpVar {
		ids.of[name.Name] = ids.number(value)
	}
}

func (ids *identities) number(e *model.Expr) int {
	c := computation{op: e.Op}
	switch n, assigned := ids.of[e.Name]; {
	case assigned:
		return n
	case len(e.Args) == 0:
		c.leaf = e.String()
	default:
		if side := ids.sureSide(e); side != nil {
			return ids.number(side)
		}
		c.a = ids.number(e.Args[0])
		if len(e.Args) > 1 {
			c.b = ids.number(e.Args[1])
		}
	}
	if _, known := ids.numbers[c]; !known {
		ids.numbers[c] = len(ids.numbers)
	}
	return ids.numbers[c]
}

// sureSide returns the operand that a min or a max is sure to equal, or nil.
func (ids *identities) sureSide(e *model.Expr) *model.Expr {
	if e.Op != model.OpMin && e.Op != model.OpMax {
		return nil
	}
	low, high := e.Args[0], e.Args[1]
	x, _ := ids.Value(low)
	y, _ := ids.Value(high)
	switch {
	case !x.Lo.Less(y.Hi):
		low, high = high, low
	case y.Lo.Less(x.Hi):
		return nil
	}
	if e.Op == model.OpMin {
		return low
	}
	return high
}

// settle decides the comparisons of a value with itself.
func (ids *identities) settle(f *model.Expr) *model.Expr {
	if ids == nil {
		return f
	}
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		if !x.Op.IsRelation() {
			return nil
		}
		holds, defined := ids.Test(x)
		if holds == ode.Unknown && defined == ode.True && ids.number(x.Args[0]) == ids.number(x.Args[1]) {
			return model.Bool(x.Op.Accepts(0))
		}
		return x
	})
}
