package loop

import "sdsynth/model"

func (c *compiler) condition(f *model.Expr) *condition {
	switch f.Op {
	case model.OpTrue:
		return &condition{op: model.OpAnd}
	case model.OpFalse:
		return &condition{op: model.OpOr}
	case model.OpSensor:
		return c.sensors[f.Index]
	case model.OpNot:
		return &condition{op: f.Op, parts: []*condition{c.condition(f.Args[0])}}
	case model.OpAnd, model.OpOr:
		joined := &condition{op: f.Op}
		for _, part := range f.Operands(f.Op) {
			joined.parts = append(joined.parts, c.condition(part))
		}
		return joined
	}
	b := c.newBlock()
	if f.Op == model.OpMode {
		index := b.expression(c.whole(f.Index))
		return &condition{op: model.OpLt, code: b.code, a: c.slot(f), b: index, accepted: zero}
	}
	if band := asBand(f); band != nil {
		return c.condition(band)
	}
	left, right := b.expression(f.Args[0]), b.expression(f.Args[1])
	return &condition{op: model.OpLt, code: b.code, a: left, b: right, accepted: signsAccepted(f.Op)}
}

// asBand writes abs(x) < y as x < y and x > -y, whose inside is one path and not two. It returns nil for other comparisons.
func asBand(f *model.Expr) *model.Expr {
	op, x, y := f.Op, f.Args[0], f.Args[1]
	if y.Op == model.OpAbs {
		op, x, y = op.Mirrored(), y, x
	}
	if x.Op != model.OpAbs || y.Uses(model.OpAbs) || x.Args[0].Op == model.OpAbs || op == model.OpEq || op == model.OpNe {
		return nil
	}
	join := model.Or
	if op.Accepts(-1) {
		join = model.And
	}
	return join(model.Apply(op, x.Args[0], y), model.Apply(op.Mirrored(), x.Args[0], model.Apply(model.OpNeg, y)))
}
