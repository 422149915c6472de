package flow

import (
	"context"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

const (
	cancellationBits = 128   // pay for the cancellation in exp(a) - 1,
	leastRate        = 1e-30 // for an a of at least this size
)

// Scalar is the map that one mode makes of a one-dimensional plant in one period.
type Scalar struct {
	StartDomain, EndDomain *model.Expr

	// An affine ODE gives x -> gain*x + offset, and may have a rational rest point.
	gain, offset interval.Real
	fast         [2]interval.Float // the same two, for ends that are floats already
	rest         *num.Num

	general endCarrier // nil if affine
}

// endCarrier integrates a one-dimensional ODE numerically.
type endCarrier interface {
	// bound returns an end, on the given side, for the solutions that start at x or within it.
	bound(x num.Num, open bool, side num.Dir) (num.Num, bool)
	// follow encloses solutions from x, and tells what it has proved of them.
	follow(x interval.Real, maxSteps int) (interval.Real, Existence)
}

// Existence is what has been proved of the solutions from a start.
type Existence int

// From the least to the most.
const (
	NoProof      Existence = iota
	SomeSolution           // one lasts the period and ends in the enclosure; others may part from it where the ODE is not smooth
	allSolutions
)

// unitTime rewrites an ODE so that its period lasts from time 0 to 1, forward or in reverse.
func unitTime(f, period *model.Expr, reversed bool) *model.Expr {
	clock := model.Leaf(model.OpTime, 0, "")
	scale := period
	if reversed {
		clock, scale = model.Apply(model.OpSub, model.Number(num.Int(1)), clock), model.Apply(model.OpNeg, period)
	}
	return model.Apply(model.OpMul, scale, atTime(f, model.Apply(model.OpMul, period, clock)))
}

func atTime(f, time *model.Expr) *model.Expr {
	return f.Rewrite(func(e *model.Expr) *model.Expr {
		if e.Op == model.OpTime {
			return time
		}
		return nil
	})
}

// StateIndex numbers the states, and gives -1 to other leaves.
func StateIndex(leaf *model.Expr) int {
	if leaf.Op == model.OpState {
		return leaf.Index
	}
	return -1
}

// NewScalar prepares an ODE for one period, forward or reversed.
func NewScalar(ctx context.Context, ode, period *model.Expr, reversed bool, prec int) *Scalar {
	rate := unitTime(ode, period, reversed)
	f := &Scalar{
		StartDomain: atTime(rate, model.Number(num.Num{})).Defined(),
		EndDomain:   atTime(rate, model.Number(num.Int(1))).Defined(),
	}
	env := &eval.Env{Prec: prec, States: []interval.Real{interval.Entire(prec)}}
	env.Time = interval.Real{Hi: num.Int(1)}
	if _, defined := env.Value(rate); defined == eval.True {
		coefs, rest, affine := poly.Of(rate).Linear(1, StateIndex)
		if affine && (f.solveConstant(coefs[0], rest, prec) || f.solveVarying(ctx, coefs[0], rest, prec)) {
			f.fast = [2]interval.Float{f.gain.Float(), f.offset.Float()}
			return f
		}
	}
	if prec <= num.Double {
		f.general = newMonotone[interval.Float](ctx, rate, 0)
	} else {
		f.general = newMonotone[interval.Real](ctx, rate, prec)
	}
	return f
}

// solveConstant solves x' = a*x + b in closed form, if a and b are constant.
func (f *Scalar) solveConstant(a, b poly.Poly, prec int) bool {
	if !a.Expr().IsConstant() || !b.Expr().IsConstant() {
		return false
	}
	env := &eval.Env{Prec: prec + cancellationBits}
	one := interval.Point(num.Int(1), env.Prec)
	gain, offset := one, eval.Enclose(env, b.Expr())
	if len(a) > 0 {
		rate := eval.Enclose(env, a.Expr())
		if rate.Lo.Sign()*rate.Hi.Sign() <= 0 || rate.Abs().Lo.Near() < leastRate {
			return false
		}
		gain = exponential(a, env)
		shift := offset.Div(rate)
		if ratio, rational := b.Ratio(a); rational {
			rest := ratio.Neg()
			shift, f.rest = interval.Point(ratio, env.Prec), &rest
		}
		offset = shift.Mul(gain.Sub(one))
	}
	f.gain, f.offset = gain.Round(prec), offset
	if len(a) > 0 || !offset.IsPoint() {
		f.offset = offset.Round(prec)
	}
	return true
}

// exponential encloses exp(a). It takes whole multiples of logarithms out first,
// so that a rate given as a half-life yields an exact map.
func exponential(a poly.Poly, env *eval.Env) interval.Real {
	product := interval.Point(num.Int(1), env.Prec)
	var others poly.Poly
	for _, term := range a {
		atom := poly.Poly{term}.Single()
		if n, whole := term.Coef.Whole(); whole && atom != nil && atom.Op == model.OpLog {
			product = product.Mul(eval.Enclose(env, atom.Args[0]).PowInt(n))
		} else {
			others = append(others, term)
		}
	}
	return product.Mul(eval.Enclose(env, others.Expr()).Apply(interval.Exp))
}

// solveVarying finds the map of x' = a(t)*x + b(t) from two integrations.
func (f *Scalar) solveVarying(ctx context.Context, a, b poly.Poly, prec int) bool {
	homogeneous := model.Apply(model.OpMul, a.Expr(), model.Leaf(model.OpState, 0, "x"))
	gain, proof := newMonotone[interval.Real](ctx, homogeneous, prec).follow(interval.Point(num.Int(1), prec), MaxFollowSteps)
	if proof != allSolutions || gain.Lo.Sign() <= 0 {
		return false
	}
	f.gain = gain
	driven := model.Apply(model.OpAdd, homogeneous, b.Expr())
	f.offset, proof = newMonotone[interval.Real](ctx, driven, prec).follow(interval.Point(num.Num{}, prec), MaxFollowSteps)
	return proof == allSolutions
}

// Bound returns an end, on the given side, for the solutions that start at x or within it.
func (f *Scalar) Bound(x num.Num, open bool, side num.Dir) (num.Num, bool) {
	switch {
	case f.general != nil:
		return f.general.bound(x, open, side)
	case x.IsInf():
		return x, true
	}
	var y num.Num
	if x.IsFloat() && f.gain.Prec <= num.Double {
		y = interval.AffineFloat(x.Near(), f.fast[0], f.fast[1], side)
	} else {
		y = interval.Affine(x, &f.gain, &f.offset, side)
	}
	if f.rest != nil {
		// No solution reaches or passes the rest point, whatever rounding says.
		if before := x.Cmp(*f.rest) * int(side); before == 0 || before < 0 && y.Cmp(*f.rest)*int(side) >= 0 {
			return *f.rest, open || before < 0
		}
	}
	return y, open
}

// Curved reports that the map is found by integration.
func (f *Scalar) Curved() bool { return f.general != nil }

// Follow encloses the solutions from x, and tells what it has proved of them.
func (f *Scalar) Follow(x interval.Real, maxSteps int) (interval.Real, Existence) {
	if f.general != nil {
		return f.general.follow(x, maxSteps)
	}
	x.Lo, _ = f.Bound(x.Lo, false, num.Down)
	x.Hi, _ = f.Bound(x.Hi, false, num.Up)
	return x, allSolutions
}
