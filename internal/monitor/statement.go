package monitor

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// This file has shorthands for the tests and the statements of a monitor.

func whole(n int) *model.Expr { return model.Number(num.Int(int64(n))) }

func equals(v *model.Expr, n int) *model.Expr  { return model.Apply(model.OpEq, v, whole(n)) }
func atLeast(v *model.Expr, n int) *model.Expr { return model.Apply(model.OpGe, v, whole(n)) }
func atMost(v *model.Expr, n int) *model.Expr  { return model.Apply(model.OpLe, v, whole(n)) }
func isSet(v *model.Expr) *model.Expr          { return atLeast(v, 1) }

func (b *builder) emit(blocks ...[]model.Stmt) { b.code = append(b.code, slices.Concat(blocks...)...) }

func assign(v, x *model.Expr) []model.Stmt {
	return []model.Stmt{{Kind: model.Assign, Index: v.Index, Expr: x}}
}

func set(v *model.Expr, n int) []model.Stmt { return assign(v, whole(n)) }

func countDown(v *model.Expr) []model.Stmt { return assign(v, model.Apply(model.OpSub, v, whole(1))) }

func when(test *model.Expr, then ...[]model.Stmt) []model.Stmt {
	return choose(test, slices.Concat(then...), nil)
}

func choose(test *model.Expr, then, otherwise []model.Stmt) []model.Stmt {
	switch {
	case test.Op == model.OpTrue:
		return then
	case test.Op == model.OpFalse, then == nil && otherwise == nil:
		return otherwise
	}
	return []model.Stmt{{Kind: model.If, Expr: test, Then: then, Else: otherwise}}
}
