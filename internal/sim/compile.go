package sim

import (
	"math"

	"sdsynth/model"
)

// This file turns expressions into closures.

// truthMargin is the margin of a sensor or a mode test. Meeting one is never the tight spot.
func truthMargin(b bool) float64 {
	if b {
		return math.Inf(1)
	}
	return -1
}

func compile(e *model.Expr, negated bool) function {
	i := e.Index
	switch e.Op {
	case model.OpTime:
		return func(f *frame) float64 { return f.time }
	case model.OpState:
		return func(f *frame) float64 { return f.states[i] }
	case model.OpVar:
		return func(f *frame) float64 { return f.vars[i] }
	case model.OpReading:
		return func(f *frame) float64 { return f.readings[i] }
	case model.OpInput:
		return func(f *frame) float64 { return f.inputs[i] }
	case model.OpSensor:
		return func(f *frame) float64 { return truthMargin(f.sensors[i] != negated) }
	case model.OpMode:
		return func(f *frame) float64 {
			met := (f.mode == i) != negated
			if f.atEvents && !met {
				return math.Inf(-1)
			}
			return truthMargin(met)
		}
	case model.OpTrue, model.OpFalse:
		return func(*frame) float64 { return truthMargin((e.Op == model.OpTrue) != negated) }
	case model.OpNot:
		return compile(e.Args[0], !negated)
	}
	if e.IsConstant() && !e.IsFormula() {
		value := e.Estimate(nil)
		return func(*frame) float64 { return value }
	}
	if sum := weightedSum(e); sum != nil {
		return sum
	}
	if _, whole := e.Args[len(e.Args)-1].Whole(); e.Op == model.OpSqrt || e.Op == model.OpPow && !whole {
		return operation(e.Op, radicand(compile(e.Args[0], false)), compile(e.Args[len(e.Args)-1], false), len(e.Args))
	}
	op, inner := e.Op, negated && (e.Op == model.OpAnd || e.Op == model.OpOr)
	a, b := compile(e.Args[0], inner), compile(e.Args[len(e.Args)-1], inner)
	switch {
	case op.IsRelation() && negated:
		return relation(op.Negated(), a, b)
	case op.IsRelation():
		return relation(op, a, b)
	case inner:
		op = model.OpAnd + model.OpOr - op
	}
	return operation(op, a, b, len(e.Args))
}

// radicand takes a value just below 0 for 0, as integration overshoots the moment at which a tank runs dry.
func radicand(value function) function {
	const overshoot = 1e-7
	return func(f *frame) float64 {
		x := value(f)
		if -overshoot < x && x < 0 {
			return 0
		}
		return x
	}
}

// weightedSum compiles a long sum of multiples of variables, as a neuron has, into one loop. It returns nil for another expression.
func weightedSum(e *model.Expr) function {
	const long = 8
	var weights []float64
	var indices []int
	var others []function
	add := func(term *model.Expr, negative bool) {
		sign := 1.0
		if negative {
			sign = -1
		}
		if term.Op == model.OpMul && term.Args[0].Op == model.OpNumber && term.Args[1].Op == model.OpState {
			weights, indices = append(weights, sign*term.Args[0].Value.Near()), append(indices, term.Args[1].Index)
			return
		}
		value := compile(term, false)
		others = append(others, func(f *frame) float64 { return sign * value(f) })
	}
	var chain []*model.Expr
	for ; e.Op == model.OpAdd || e.Op == model.OpSub; e = e.Args[0] {
		chain = append(chain, e)
	}
	if len(chain) < long {
		return nil
	}
	add(e, false)
	for _, link := range chain {
		add(link.Args[1], link.Op == model.OpSub)
	}
	return func(f *frame) (sum float64) {
		for k, i := range indices {
			sum += weights[k] * f.states[i]
		}
		for _, other := range others {
			sum += other(f)
		}
		return sum
	}
}

func operation(op model.Op, a, b function, arity int) function {
	switch {
	case op == model.OpAdd:
		return func(f *frame) float64 { return a(f) + b(f) }
	case op == model.OpSub:
		return func(f *frame) float64 { return a(f) - b(f) }
	case op == model.OpMul:
		return func(f *frame) float64 { return a(f) * b(f) }
	case op == model.OpDiv:
		return func(f *frame) float64 {
			divisor := b(f)
			return a(f) / divisor * (divisor / divisor) // NaN for 0
		}
	case arity == 1:
		return func(f *frame) float64 { return op.Estimate(a(f), 0) }
	}
	return func(f *frame) float64 { return op.Estimate(a(f), b(f)) }
}

// relation takes sides that differ only by rounding for equal, as sums of decimals often are.
func relation(op model.Op, a, b function) function {
	const rounding, eventError, leastSize = 1e-12, 1e-10, 0.1
	return func(f *frame) float64 {
		x, y := a(f), b(f)
		slack := rounding * math.Abs(y)
		if f.atEvents {
			slack = eventError * (math.Abs(y) + leastSize)
		}
		switch {
		case !(math.Abs(x-y) <= slack):
			return op.Estimate(x, y)
		case op == model.OpEq:
			return math.Inf(1)
		case op.Accepts(0):
			return 0
		}
		return -1e-300
	}
}
