package replay

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// StartBox is what the parts of init that compare one name with a constant say of the states, and after them of the variables.
type StartBox struct {
	// A replay is sure to accept those parts within Inner, and they fail outside Outer. The two differ where a constant is irrational.
	Inner, Outer []num.Span
	// Whole says that init has no other part on numbers.
	Whole bool
}

// NewStartBox reads the box from a problem's init.
func NewStartBox(p *model.Problem) StartBox {
	line := slices.Repeat([]num.Span{num.Line()}, len(p.States)+len(p.Vars))
	b, env := StartBox{line, slices.Clone(line), true}, &ode.Env{Prec: num.Double}
	for _, part := range p.Init.Operands(model.OpAnd) {
		if !b.confine(p, part, env) && part.Op != model.OpMode && part.Op != model.OpTrue {
			b.Whole = false
		}
	}
	return b
}

func (b *StartBox) confine(p *model.Problem, comparison *model.Expr, env *ode.Env) bool {
	if !comparison.Op.IsRelation() || comparison.Op == model.OpNe {
		return false
	}
	op, name, limit := comparison.Op, comparison.Args[0], comparison.Args[1]
	if name.IsConstant() {
		op, name, limit = op.Mirrored(), limit, name
	}
	if name.Op != model.OpState && name.Op != model.OpVar || !limit.IsConstant() {
		return false
	}
	value, defined := env.Value(limit)
	if defined != ode.True || !num.Closed(value.Lo, value.Hi).Bounded() {
		return false
	}
	i, low, high := name.Index, poly.Solutions(op, value.Lo), poly.Solutions(op, value.Hi)
	if name.Op == model.OpVar {
		i += len(p.States)
	}
	b.Inner[i], b.Outer[i] = b.Inner[i].Meet(low).Meet(high), b.Outer[i].Meet(low.Hull(high))
	return true
}
