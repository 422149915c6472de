package drh

import (
	"fmt"
	"slices"

	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// onRanges reports that a formula is defined and true wherever the variables and the choices are in their ranges.
func (t *translator) onRanges(f *model.Expr) bool {
	env := t.ranges()
	env.Inputs = slices.Clip(env.Inputs)
	for _, c := range t.choices {
		env.Inputs = append(env.Inputs, env.Range(c.domain))
	}
	env.Vars = slices.Repeat([]interval.Real{interval.Entire(0)}, len(t.Vars)+len(t.helpers))
	return env.Holds(f) == ode.True
}

// neverDefined finds a constant outside a domain, as putting in the clock's value may leave. No .sds text can have one.
func neverDefined(e *model.Expr) bool {
	return slices.ContainsFunc(e.Defined().Operands(model.OpAnd), func(need *model.Expr) bool { return need.Op == model.OpFalse })
}

// total returns a formula that is defined on the declared ranges, and false where f is undefined. Sensors
// are read at every step, and guards and goals of all modes at once, so none may end a run that it is not for.
func (t *translator) total(f *model.Expr, offset int, before *block) *model.Expr {
	var needs []*model.Expr
	safe := t.safe(f, offset, before, &needs)
	return model.And(model.And(needs...), safe)
}

// safe rewrites the operations in e that may be undefined, and adds to needs what they require.
// Statements that must run first go to before, if that is not nil.
func (t *translator) safe(e *model.Expr, offset int, before *block, needs *[]*model.Expr) *model.Expr {
	if !e.IsPartial() || t.onRanges(e.Defined()) {
		return e
	}
	if e.IsTranscendental() {
		before = nil // this will stand in a sensor
	}
	args := make([]*model.Expr, len(e.Args))
	for i, arg := range e.Args {
		args[i] = t.safe(arg, offset, before, needs)
	}
	result := model.Apply(e.Op, args...)
	if t.onRanges(result.Defined()) || e.Op != model.OpDiv && e.Op != model.OpPow && !e.Op.IsElementary() {
		return result
	}
	if needs == nil {
		needs = new([]*model.Expr)
	}
	switch {
	case e.Op == model.OpSqrt:
		*needs = append(*needs, model.Apply(model.OpGe, args[0], whole(0)))
		return model.Apply(e.Op, model.Apply(model.OpMax, args[0], whole(0)))
	case e.Op == model.OpDiv && before != nil:
		quotient, nonzero := t.flag(fmt.Sprint("quotient_", len(t.helpers))), model.Apply(model.OpNe, args[1], whole(0))
		value := model.Apply(e.Op, t.sense(t.rename(args[0])), t.sense(t.rename(args[1])))
		divide, otherwise := block{assignment(quotient, value)}, block{assignment(quotient, whole(0))}
		*before = append(*before, conditional(t.sense(t.rename(nonzero)), divide, otherwise)...)
		*needs = append(*needs, nonzero)
		return quotient
	}
	n, isWhole := args[len(args)-1].Whole()
	isTotal := e.Op == model.OpPow && isWhole && n >= 0 || slices.Contains(totalFunctions, e.Op)
	if !isTotal {
		t.fail(offset, "%v may be undefined within the declared ranges; "+
			"in a guard, a reset or one of several goals, that is not supported", e)
	}
	return result
}

var totalFunctions = []model.Op{model.OpExp, model.OpSin, model.OpCos, model.OpAtan, model.OpTanh}
