package planted

import "math"

// fault is why an execution cannot be confirmed as a run.
type fault struct {
	reason  string
	certain bool // false if it only came too near to tell
}

// evaluator keeps its first fault. Values after that mean nothing.
type evaluator struct {
	values []value // by slot
	fault  *fault
	kinked bool // some abs, min or max could have gone either way
}

func (v *evaluator) fail(certain bool, reason string) {
	if v.fault == nil {
		v.fault = &fault{reason, certain}
	}
}

func (v *evaluator) require(what string, condition *expr) {
	if holds := v.eval(condition); !holds.is(1) {
		v.fail(holds.exact, what+" fails")
	}
}

func (v *evaluator) decide(condition *expr) bool {
	holds := v.eval(condition)
	if !holds.exact {
		v.fail(false, "a test is too near its threshold")
	}
	return holds.is(1)
}

// eval is strict: both sides of "and" and "or" must be defined.
func (v *evaluator) eval(e *expr) value {
	switch {
	case e.op == opNumber:
		return e.number
	case e.op == opName:
		return v.values[e.slot]
	case e.b == nil:
		return v.unary(e.op, v.eval(e.a))
	}
	return v.binary(e.op, v.eval(e.a), v.eval(e.b))
}

func (v *evaluator) unary(op operator, a value) value {
	switch op {
	case opNeg:
		return a.negated()
	case opNot:
		return decimal(1).plus(a.negated())
	case opAbs:
		return v.larger(a, a.negated())
	case opSin, opCos:
		return value{x: unary[op](a.x), radius: a.radius}
	case opSqrt:
		return v.power(a, decimal(0.5))
	case opLog:
		v.needPositive(a)
	case opTan:
		v.needNonzero(v.unary(opCos, a))
	}
	return a.through(unary[op])
}

func (v *evaluator) binary(op operator, a, b value) value {
	switch op {
	case opAdd:
		return a.plus(b)
	case opMul, opAnd:
		return a.times(b)
	case opOr:
		return v.unary(opNot, v.unary(opNot, a).times(v.unary(opNot, b)))
	case opDiv:
		v.needNonzero(b)
		return a.over(b)
	case opPow:
		return v.power(a, b)
	case opMax:
		return v.larger(a, b)
	case opMin:
		return v.larger(a.negated(), b.negated()).negated()
	}
	sign, certain := a.compare(b)
	if !certain {
		return undecided
	}
	return truth(op == opLess && sign < 0 || op == opEqual && sign == 0)
}

func (v *evaluator) larger(a, b value) value {
	switch sign, certain := a.compare(b); {
	case !certain:
		v.kinked = true
		return value{x: max(a.x, b.x), radius: max(a.radius, b.radius)}
	case sign < 0:
		return b
	}
	return a
}

func (v *evaluator) power(base, exponent value) value {
	if exponent.exact && exponent.x == math.Trunc(exponent.x) {
		product := decimal(1)
		for range int(math.Abs(exponent.x)) {
			product = product.times(base)
		}
		if exponent.x < 0 {
			return v.binary(opDiv, decimal(1), product)
		}
		return product
	}
	if base.is(0) && exponent.x > 0 {
		return base
	}
	v.needPositive(base)
	return base.through(func(x float64) float64 { return math.Pow(x, exponent.x) })
}

func (v *evaluator) needPositive(a value) {
	if sign, certain := a.compare(decimal(0)); sign <= 0 {
		v.fail(certain, "a function leaves its domain")
	}
}

func (v *evaluator) needNonzero(a value) {
	if sign, certain := a.compare(decimal(0)); sign == 0 {
		v.fail(certain, "a divisor is zero")
	}
}
