package lower

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// capClocks stops each clock and counter above all that it is compared with. No run can tell, and its sets can then repeat.
// It returns the new problem, and the cap of each state and then each variable, or nil.
func capClocks(p *model.Problem) (*model.Problem, []*num.Num) {
	q, caps := *p, make([]*num.Num, len(p.States)+len(p.Vars))
	q.Controller = slices.Clone(p.Controller)
	for i := range caps {
		name, kind := p.Symbol(model.OpState, min(i, len(p.States)-1)), model.Reset
		if i >= len(p.States) {
			name, kind = p.Symbol(model.OpVar, i-len(p.States)), model.Assign
		}
		caps[i] = capOf(p, name)
		if caps[i] != nil {
			capped := model.Apply(model.OpMin, name, model.Number(*caps[i]))
			q.Controller = append(q.Controller, model.Stmt{Kind: kind, Index: name.Index, Expr: capped})
		}
	}
	return &q, caps
}

// capOf returns a value from which on a name's own is of no consequence, or nil.
// It may only rise by constants, and be compared with constants.
func capOf(p *model.Problem, name *model.Expr) *num.Num {
	uses, rises := otherUses(p, name)
	if !rises {
		return nil
	}
	var limit num.Num
	var isHarmless func(x *model.Expr) bool
	isHarmless = func(x *model.Expr) bool {
		switch {
		case !x.Mentions(name):
			return true
		case !x.Op.IsRelation():
			return x.IsFormula() && !slices.ContainsFunc(x.Args, func(arg *model.Expr) bool { return !isHarmless(arg) })
		}
		varying, offset := poly.Difference(x).Split()
		slope, linear := varying.Ratio(poly.Of(name))
		if !linear || slope.Sign() == 0 || x.IsPartial() {
			return false
		}
		limit = num.Max(limit, offset.Neg().Quo(slope))
		return true
	}
	if slices.ContainsFunc(uses, func(x *model.Expr) bool { return !isHarmless(x) }) {
		return nil
	}
	limit = limit.Floor().Add(num.Int(1))
	return &limit
}

// otherUses lists what a step and the goal evaluate, less the increments of a name, and with the name in place of the readings that
// only copy it. It also reports that the name rises somewhere, and that no flow can lower it.
func otherUses(p *model.Problem, name *model.Expr) (uses []*model.Expr, rises bool) {
	isName := func(x *model.Expr) bool { return x.Op == name.Op && x.Index == name.Index }
	isRise := func(x *model.Expr) bool { return x.Op == model.OpNumber && x.Value.Sign() > 0 }
	isIncrement := func(s model.Stmt) bool {
		setsName := s.Kind == model.Assign && isName(p.Symbol(model.OpVar, s.Index))
		return setsName && s.Expr.Op == model.OpAdd && isName(s.Expr.Args[0]) && isRise(s.Expr.Args[1])
	}
	bare := WithoutController(p)
	bare.Readings = slices.DeleteFunc(slices.Clone(p.Readings), func(r model.Sensor) bool { return isName(r.Value) })
	uses = append(Expressions(bare), p.Goal)
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		switch {
		case s.Expr == nil:
		case isIncrement(s):
			rises = true
		default:
			uses = append(uses, s.Expr)
		}
	})
	for m := 0; m < len(p.Modes) && name.Op == model.OpState; m++ {
		rate := p.Modes[m].Flow[name.Index]
		if !isRise(rate) && !IsZero(rate) {
			return nil, false
		}
		rises = rises || isRise(rate)
	}
	for i := 0; i < len(uses) && rises; i++ {
		uses[i] = uses[i].Rewrite(func(x *model.Expr) *model.Expr {
			if x.Op == model.OpReading && isName(p.Readings[x.Index].Value) {
				return name
			}
			return nil
		})
	}
	return uses, rises
}
