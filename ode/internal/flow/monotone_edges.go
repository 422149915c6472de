package flow

import (
	"math"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

// This file holds the arguments that serve where integration cannot: at rest
// points, at the edge of a domain, and at infinity.

const (
	farTime          = 0x1p-16      // bounds the time between the level of a tail and infinity
	maxTailLevel     = 0x1p60       // no level is looked for further out
	nearby           = 1e12         // numbers that differ by one part in so many may do so by rounding
	roundDigits      = 6            // a round number has no more
	nearZero         = 1e-200       // a smaller number may be 0 but for rounding
	padShare         = 0x1p-40      // of a point's size: a margin around it that rounding does not swallow
	leastGap, maxGap = 1e-30, 1e300 // between one try at a barrier and the next
	gapsPerBarrier   = 1024         // a barrier is this much thinner than that gap
)

// drift encloses the rate on x over the whole period. It is unbounded if that may be undefined.
func (m *monotone[T]) drift(lo, hi num.Num) interval.Real {
	m.env.States[0] = interval.Real{Lo: lo, Hi: hi, Prec: m.env.Prec}
	if rate, defined := m.env.Value(m.rate); defined == eval.True {
		return rate
	}
	return interval.Entire(0)
}

// trapped looks for a narrow interval around x at whose ends the flow does not point
// outward. Some solution then stays in it for good, as in a tank that has run dry.
func (m *monotone[T]) trapped(x interval.Real) (interval.Real, bool) {
	if !num.Closed(x.Lo, x.Hi).Bounded() {
		return x, false
	}
	reach := x.Abs().Hi.Add(num.Int(1)).Mul(num.Frac(1, nearby))
	for _, box := range []interval.Real{x, x.Hull(interval.Point(num.Brief(x.Lo.Sub(reach), x.Hi.Add(reach)), 0))} {
		if m.drift(box.Lo, box.Lo).Lo.Sign() >= 0 && m.drift(box.Hi, box.Hi).Hi.Sign() <= 0 && !m.drift(box.Lo, box.Hi).Hi.IsInf() {
			return box, true
		}
	}
	return x, false
}

// smoothNear reports that solutions through x are unique.
func (m *monotone[T]) smoothNear(x float64) bool {
	pad := max(padShare*math.Abs(x), nearZero)
	if math.IsInf(math.Abs(x)+pad, 0) {
		return false
	}
	return m.step.Evaluate([]T{m.step.Between(x-pad, x+pad)}, m.step.Between(0, 1)) == taylor.Smooth
}

// tail is what a polynomial ODE of degree 2 or more does far out on one side, where
// its highest power rules: between level and infinity, solutions take less than farTime.
type tail struct {
	level     float64 // a distance from 0
	direction int     // 1 if solutions blow up, -1 if they come back, 0 if that is not known
}

func (m *monotone[T]) findTail(side num.Dir) tail {
	var coefs []interval.Real // by degree
	for _, term := range poly.Of(m.rate) {
		degree := 0
		var others []poly.Factor
		for _, f := range term.Factors {
			if StateIndex(f.Atom) == 0 {
				degree = f.Power
			} else {
				others = append(others, f)
			}
		}
		m.env.States[0] = interval.Entire(m.env.Prec)
		coef, defined := m.env.Value(poly.Poly{{Coef: term.Coef, Factors: others}}.Expr())
		if defined != eval.True {
			return tail{}
		}
		coefs = append(coefs, make([]interval.Real, max(0, degree+1-len(coefs)))...)
		coefs[degree] = coefs[degree].Add(coef)
	}
	// With u = side*x >= level and y = 1/u, u' = u^d * lead(y), so |u'| >= u^2 * level^(d-2) * |lead|.
	sign := interval.Point(num.Int(int64(side)), 0)
	for level := 2.0; level < maxTailLevel && len(coefs) > 2; level *= 4 {
		var lead interval.Real
		for degree, coef := range coefs {
			lead = lead.Mul(interval.Real{Hi: num.Float(1 / level)}).Add(coef.Mul(sign.PowInt(int64(degree + 1))))
		}
		if lead.Abs().Lo.Near()*math.Pow(level, float64(len(coefs)-2))*farTime > 2 {
			return tail{level, lead.Lo.Sign()}
		}
	}
	return tail{}
}

// barrier finds a level at or beyond x that no solution passes in the time that is left.
func (m *monotone[T]) barrier(x num.Num, time float64, side num.Dir) num.Num {
	sign, level := float64(side), x.Float(side)
	for gap := max(padShare*math.Abs(level), leastGap); gap < maxGap && !math.IsInf(level, 0); gap *= 2 {
		beyond := level + sign*gap/gapsPerBarrier
		if math.IsInf(beyond, 0) {
			break
		}
		m.step.Evaluate([]T{m.step.Between(min(level, beyond), max(level, beyond))}, m.step.Between(time, 1))
		if rate := m.step.Output(0).Real(); beyond != level && (rate.Empty() || rate.End(side).Sign() != int(side)) {
			return num.Float(level)
		}
		level += sign * gap
	}
	return num.Inf(int(side))
}

// settle pulls a bound back to a round number that rounding has carried it past,
// if the flow cannot pass that number. Solutions creep up to such rest points.
func (m *monotone[T]) settle(x num.Num, c carried, side num.Dir) carried {
	y := c.y.Near()
	if math.IsInf(y, 0) || x.IsInf() {
		return c
	}
	var level num.Num
	if math.Abs(y) > nearZero {
		unit := math.Pow(10, math.Floor(math.Log10(math.Abs(y)))-(roundDigits-1))
		if math.Abs(math.Round(y/unit)*unit-y) > 1.0/nearby*math.Abs(y) {
			return c
		}
		level = c.y.Shorten(roundDigits, -side)
	}
	before := x.Cmp(level) * int(side)
	if before > 0 || c.y.Cmp(level)*int(side) < 0 || m.drift(level, level).End(side).Sign() == int(side) {
		return c
	}
	if !m.smoothNear(level.Near()) {
		return c
	}
	return carried{y: level, strict: true, open: before < 0}
}
