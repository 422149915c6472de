package loop

import (
	"slices"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// isLinear reports whether e's own operator is linear.
func isLinear(e *model.Expr) bool {
	switch e.Op {
	case model.OpMul:
		return e.Args[0].IsConstant() || e.Args[1].IsConstant()
	case model.OpDiv:
		return e.Args[1].IsConstant()
	}
	return e.Op == model.OpAdd || e.Op == model.OpSub || e.Op == model.OpNeg
}

// linear makes one instruction of a whole tree of linear operators, with like terms collected.
func (b *block) linear(e *model.Expr) int {
	var slots []int
	var weights []*model.Expr
	var factors, rests []*model.Expr
	offset := b.whole(0)
	add := func(weight *model.Expr, slot int) {
		if i := slices.Index(slots, slot); i >= 0 {
			weights[i] = model.Apply(model.OpAdd, weights[i], weight)
		} else {
			slots, weights = append(slots, slot), append(weights, weight)
		}
	}
	var collect func(weight, e *model.Expr)
	collect = func(weight, e *model.Expr) {
		switch {
		case e.IsConstant():
			offset = model.Apply(model.OpAdd, offset, model.Apply(model.OpMul, weight, e))
		case !isLinear(e):
			factor, rest := b.parameterOf(e)
			if factor == nil {
				add(weight, b.expression(e))
				return
			}
			rest = model.Apply(model.OpMul, weight, rest)
			if i := slices.IndexFunc(factors, func(f *model.Expr) bool { return poly.Identity(f) == poly.Identity(factor) }); i >= 0 {
				rests[i] = model.Apply(model.OpAdd, rests[i], rest)
			} else {
				factors, rests = append(factors, factor), append(rests, rest)
			}
		case e.Op == model.OpAdd:
			collect(weight, e.Args[0])
			collect(weight, e.Args[1])
		case e.Op == model.OpSub:
			collect(weight, e.Args[0])
			collect(model.Apply(model.OpNeg, weight), e.Args[1])
		case e.Op == model.OpNeg:
			collect(model.Apply(model.OpNeg, weight), e.Args[0])
		case e.Args[1].IsConstant():
			collect(model.Apply(e.Op, weight, e.Args[1]), e.Args[0])
		default:
			collect(model.Apply(model.OpMul, weight, e.Args[0]), e.Args[1])
		}
	}
	collect(b.whole(1), e)
	for i, factor := range factors {
		add(b.whole(1), b.emit(instruction{op: model.OpMul, a: b.expression(factor), b: b.expression(rests[i])}))
	}
	in := instruction{op: model.OpAdd, offset: b.constant(offset)}
	for i, slot := range slots {
		in.terms = append(in.terms, term{slot, b.constant(weights[i])})
	}
	return b.emit(in)
}

// parameterOf writes a product or a quotient as a parameter, or its reciprocal, times the rest. It returns nil if there is none.
// The error of a product grows with both widths, so p·x + p·y is better as p·(x + y), in which x and y may cancel.
func (c *compiler) parameterOf(e *model.Expr) (factor, rest *model.Expr) {
	isParameter := func(x *model.Expr) bool {
		return (x.Op == model.OpState || x.Op == model.OpVar) && c.Constant[c.Coordinate(x)]
	}
	if e.Op != model.OpMul && e.Op != model.OpDiv {
		return nil, nil
	}
	x, y := e.Args[0], e.Args[1]
	switch {
	case isParameter(y) && e.Op == model.OpDiv:
		return model.Apply(model.OpPow, y, c.whole(-1)), x
	case isParameter(y):
		return y, x
	case isParameter(x) && e.Op == model.OpMul:
		return x, y
	}
	factor, rest = c.parameterOf(x)
	if factor != nil {
		return factor, model.Apply(e.Op, rest, y)
	}
	return nil, nil
}
