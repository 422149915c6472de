package poly_test

import (
	"math/big"
	"slices"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
)

// Two of the names share a spelling, as a bound variable and a state may.
var names = []*model.Expr{
	model.Leaf(model.OpState, 0, "x"),
	model.Leaf(model.OpState, 1, "y"),
	model.Leaf(model.OpBound, 0, "x"),
}

// The grid is coarse, so that points often fall on a kink or on the edge of a domain.
var grid = []num.Num{num.Int(1), num.Int(0), num.Int(-1), num.Int(2), num.Int(-2), num.Frac(1, 2), num.Frac(-1, 3)}

var (
	exponents = []num.Num{num.Int(2), num.Int(3), num.Int(-1), num.Frac(1, 2), num.Int(0), num.Int(1), num.Int(-2), num.Frac(-1, 2)}
	relations = []model.Op{model.OpLt, model.OpLe, model.OpGt, model.OpGe, model.OpEq, model.OpNe}
	ringOps   = []model.Op{model.OpMul, model.OpAdd, model.OpSub, model.OpDiv, model.OpPow, model.OpNeg, model.OpAbs, model.OpLog}
	kinkOps   = []model.Op{
		model.OpAbs, model.OpMin, model.OpDiv, model.OpMax, model.OpSqrt, model.OpLog,
		model.OpPow, model.OpSub, model.OpMul, model.OpTan, model.OpAdd, model.OpNeg,
	}
)

func pick[T any](t *rapid.T, list []T) T { return rapid.SampledFrom(list).Draw(t, "pick") }

func oneIn(t *rapid.T, n int) bool { return rapid.Uint64().Draw(t, "chance")%uint64(n) == uint64(n-1) }

func drawTerm(t *rapid.T, ops []model.Op, depth int) *model.Expr {
	if depth == 0 || oneIn(t, 6) {
		if oneIn(t, 4) {
			return model.Number(pick(t, grid))
		}
		return pick(t, names)
	}
	op := pick(t, ops)
	a := drawTerm(t, ops, depth-1)
	switch op {
	case model.OpPow:
		return model.Apply(op, a, model.Number(pick(t, exponents)))
	case model.OpAdd, model.OpSub, model.OpMul, model.OpDiv, model.OpMin, model.OpMax:
		// A shared operand can occur both inside a partial function and outside it.
		if oneIn(t, 8) {
			return model.Apply(op, a, model.Apply(model.OpSqrt, a))
		}
		return model.Apply(op, a, drawTerm(t, ops, depth-1))
	}
	return model.Apply(op, a)
}

func drawFormula(t *rapid.T, depth int) *model.Expr {
	if depth == 0 {
		return model.Apply(pick(t, relations), drawTerm(t, kinkOps, pick(t, []int{2, 1, 3})), drawTerm(t, kinkOps, 1))
	}
	a := drawFormula(t, depth-1)
	if oneIn(t, 3) {
		return model.Not(a)
	}
	return model.Apply(pick(t, []model.Op{model.OpOr, model.OpAnd}), a, drawFormula(t, depth-1))
}

// point has a value for each of the names.
type point []*big.Rat

func drawPoints(t *rapid.T) []point {
	points := make([]point, 12)
	for i := range points {
		for range names {
			points[i] = append(points[i], pick(t, grid).Rat())
		}
	}
	return points
}

// value is nil where e is undefined.
func (p point) value(e *model.Expr) *big.Rat {
	if e.Op == model.OpNumber {
		return e.Value.Rat()
	}
	if len(e.Args) == 0 {
		return p[slices.Index(names, e)]
	}
	a := p.value(e.Args[0])
	b := a
	if len(e.Args) > 1 {
		b = p.value(e.Args[1])
	}
	if a == nil || b == nil {
		return nil
	}
	switch e.Op {
	case model.OpNeg:
		return new(big.Rat).Neg(a)
	case model.OpAbs:
		return new(big.Rat).Abs(a)
	case model.OpAdd:
		return new(big.Rat).Add(a, b)
	case model.OpSub:
		return new(big.Rat).Sub(a, b)
	case model.OpMul:
		return new(big.Rat).Mul(a, b)
	case model.OpDiv:
		return quotient(a, b)
	case model.OpMin:
		return slices.MinFunc([]*big.Rat{a, b}, (*big.Rat).Cmp)
	case model.OpMax:
		return slices.MaxFunc([]*big.Rat{a, b}, (*big.Rat).Cmp)
	case model.OpPow:
		return power(a, b)
	}
	return standIn(e.Op, a)
}

func quotient(a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		return nil
	}
	return new(big.Rat).Quo(a, b)
}

// power has a stand-in for a fractional exponent: that of its numerator.
func power(base, exponent *big.Rat) *big.Rat {
	if !exponent.IsInt() && base.Sign() < 0 {
		return nil
	}
	product := big.NewRat(1, 1)
	for range new(big.Int).Abs(exponent.Num()).Int64() {
		product.Mul(product, base)
	}
	if exponent.Sign() < 0 {
		return quotient(big.NewRat(1, 1), product)
	}
	return product
}

// standIn is a rational function in place of an elementary one, which keeps the oracle exact.
// All that the package knows of the true one is its domain, and the constants that model.Apply folds.
func standIn(op model.Op, a *big.Rat) *big.Rat {
	one := big.NewRat(1, 1)
	switch {
	case op == model.OpLog && a.Sign() > 0:
		return one.Sub(a, one)
	case op == model.OpSqrt && a.Sign() >= 0:
		return new(big.Rat).SetFrac(new(big.Int).Sqrt(a.Num()), new(big.Int).Sqrt(a.Denom()))
	case op == model.OpCos:
		return one.Sub(one, new(big.Rat).Mul(a, a))
	case op == model.OpTan:
		return quotient(a, standIn(model.OpCos, a))
	}
	return nil
}

// strict reads a formula as the language does: it is undefined if any part is.
func (p point) strict(f *model.Expr) (holds, defined bool) {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue, true
	case model.OpNot:
		holds, defined = p.strict(f.Args[0])
		return defined && !holds, defined
	case model.OpAnd, model.OpOr:
		a, hasA := p.strict(f.Args[0])
		b, hasB := p.strict(f.Args[1])
		if !hasA || !hasB {
			return false, false
		}
		return a && b || f.Op == model.OpOr && (a || b), true
	}
	a := p.value(f.Args[0])
	b := p.value(f.Args[1])
	if a == nil || b == nil {
		return false, false
	}
	return f.Op.Accepts(a.Cmp(b)), true
}

// within reads a positive region: an undefined comparison is just false.
func (p point) within(region *model.Expr) bool {
	switch region.Op {
	case model.OpAnd:
		return p.within(region.Args[0]) && p.within(region.Args[1])
	case model.OpOr:
		return p.within(region.Args[0]) || p.within(region.Args[1])
	}
	holds, _ := p.strict(region)
	return holds
}
