package poly

import (
	"sdsynth/internal/num"
	"sdsynth/model"
)

// maxKinks bounds the nested case splits of one comparison, each of which doubles it.
const maxKinks = 6

// Kink finds an innermost abs, min or max in e that is not constant. It returns
// the comparison on which that turns, and what e is when it holds and when it fails.
// Both are defined wherever e is.
func Kink(e *model.Expr) (test, then, otherwise *model.Expr) {
	var kink *model.Expr
	Substitute(e, func(part *model.Expr) *model.Expr {
		if (part.Op == model.OpAbs || part.Op == model.OpMin || part.Op == model.OpMax) && !part.IsConstant() {
			kink = part // parents come first, so the last one has none inside
		}
		return nil
	})
	if kink == nil {
		return nil, nil, nil
	}
	a, b := kink.Args[0], kink.Args[len(kink.Args)-1]
	switch kink.Op {
	case model.OpAbs:
		test, b = model.Apply(model.OpGe, a, model.Number(num.Num{})), model.Apply(model.OpNeg, a)
	case model.OpMin:
		test = model.Apply(model.OpLe, a, b)
	default:
		test = model.Apply(model.OpGe, a, b)
	}
	with := func(side *model.Expr) *model.Expr {
		return Substitute(e, func(part *model.Expr) *model.Expr {
			if part == kink {
				return side
			}
			return nil
		})
	}
	return test, with(a), with(b)
}

// Positive rewrites a region over numbers with only "and", "or" and comparisons
// other than "!=". Where it is cheap, abs, min and max become cases.
func Positive(region *model.Expr) *model.Expr { return positive(region, true, 0) }

func positive(f *model.Expr, holds bool, depth int) *model.Expr {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return model.Bool(holds == (f.Op == model.OpTrue))
	case model.OpNot:
		return positive(f.Args[0], !holds, depth)
	case model.OpAnd, model.OpOr:
		a, b := positive(f.Args[0], holds, depth), positive(f.Args[1], holds, depth)
		if holds == (f.Op == model.OpAnd) {
			return model.And(a, b)
		}
		return model.Or(a, b)
	}
	op, a, b := f.Op, f.Args[0], f.Args[1]
	if !holds {
		op = op.Negated()
	}
	compare := func(op model.Op, a *model.Expr) *model.Expr { return positive(model.Apply(op, a, b), true, depth+1) }
	below := op == model.OpLt || op == model.OpLe
	switch {
	case op == model.OpNe:
		return model.Or(compare(model.OpLt, a), compare(model.OpGt, a))
	case depth >= maxKinks:
		return model.Apply(op, a, b)
	case a.Op == model.OpAbs && below:
		return model.And(compare(op, a.Args[0]), compare(op, model.Apply(model.OpNeg, a.Args[0])))
	case a.Op == model.OpAbs && op != model.OpEq:
		return model.Or(compare(op, a.Args[0]), compare(op, model.Apply(model.OpNeg, a.Args[0])))
	}
	f = model.Apply(op, a, b)
	if test, then, otherwise := Kink(f); test != nil {
		return positive(model.Or(model.And(test, then), model.And(model.Not(test), otherwise)), true, depth+1)
	}
	return f
}

// Solutions returns the numbers that stand in a relation other than "!=" to c.
func Solutions(relation model.Op, c num.Num) num.Span {
	switch relation {
	case model.OpLt, model.OpLe:
		return num.Ray(c, num.Down, relation == model.OpLt)
	case model.OpGt, model.OpGe:
		return num.Ray(c, num.Up, relation == model.OpGt)
	}
	return num.Closed(c, c)
}

// Within returns the formula that says that e is in s.
func Within(e *model.Expr, s num.Span) *model.Expr {
	r := model.Range{LoOpen: s.LoOpen, HiOpen: s.HiOpen}
	if !s.Lo.IsInf() {
		r.Lo = model.Number(s.Lo)
	}
	if s.IsPoint() {
		r.Hi = r.Lo
	} else if !s.Hi.IsInf() {
		r.Hi = model.Number(s.Hi)
	}
	return r.Holds(e)
}
