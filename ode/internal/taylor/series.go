package taylor

import (
	"math"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// Number is an arithmetic of enclosures. Its zero value is 0.
type Number[T any] interface {
	Neg() T
	Abs() T
	Sqr() T
	Add(T) T
	Sub(T) T
	Mul(T) T
	Div(T) T
	Min(T) T
	Max(T) T
	Pow(T) T
	Scale(n, d int) T
	Apply(interval.Func) T
	From(interval.Real) T
	Float() interval.Float
}

// Regularity tells how well a right-hand side behaves on a box.
type Regularity int

// From worst to best.
const (
	Partial    Regularity = iota // it may be undefined somewhere, or jump
	Continuous                   // it is defined, but may have a kink
	Smooth
)

// Series holds the Taylor coefficients of everything on a tape.
type Series[T Number[T]] struct {
	tape   *Tape
	order  int
	one    T
	coefs  [][]T
	aux    [][]T  // the companion series of sin, cos, tan, atan and tanh
	second []bool // whether abs, min or max follows its second branch
}

// NewSeries returns room for coefficients up to the given order.
func NewSeries[T Number[T]](tape *Tape, order int) *Series[T] {
	n := len(tape.code)
	s := &Series[T]{tape: tape, order: order, coefs: make([][]T, n), aux: make([][]T, n), second: make([]bool, n)}
	s.one = s.one.From(interval.Point(num.Int(1), 0))
	for i, in := range tape.code {
		s.coefs[i] = make([]T, order+2)
		switch {
		case in.op == model.OpNumber:
			s.coefs[i][0] = s.one.From(in.value)
		case in.op == model.OpTime:
			s.coefs[i][1] = s.one
		case in.op == model.OpPow || in.op.IsElementary():
			s.aux[i] = make([]T, order+2)
		}
	}
	return s
}

// Evaluate computes the right-hand side at x and the given time, wherever it is defined.
func (s *Series[T]) Evaluate(x []T, time T) Regularity {
	for i, value := range x {
		s.coefs[i][0] = value
	}
	s.coefs[len(x)][0] = time
	regularity := Smooth
	for i := len(x) + 1; i < len(s.coefs); i++ {
		regularity = min(regularity, s.start(i))
	}
	return regularity
}

// Output returns the value of the i-th expression after Evaluate.
func (s *Series[T]) Output(i int) T { return s.coefs[s.tape.outputs[i]][0] }

// Expand computes the solution's coefficients through x, if the right-hand side is smooth there.
func (s *Series[T]) Expand(x []T, time T) bool {
	if s.Evaluate(x, time) != Smooth {
		return false
	}
	for k := 1; k <= s.order; k++ {
		for i, output := range s.tape.outputs {
			s.coefs[i][k] = s.coefs[output][k-1].Scale(1, k)
		}
		if k < s.order {
			s.propagate(k)
		}
	}
	return true
}

// Slope returns the derivative of the first expression by the first unknown, after a smooth Evaluate.
func (s *Series[T]) Slope() T {
	s.coefs[0][1] = s.one
	s.propagate(1)
	return s.coefs[s.tape.outputs[0]][1]
}

// Coef returns the k-th coefficient of the i-th unknown after Expand.
func (s *Series[T]) Coef(i, k int) T { return s.coefs[i][k] }

// Sum returns the i-th unknown's polynomial at h, after Expand.
func (s *Series[T]) Sum(i int, h T) T {
	sum := s.coefs[i][s.order]
	for k := s.order - 1; k >= 0; k-- {
		sum = sum.Mul(h).Add(s.coefs[i][k])
	}
	return sum
}

// signed grades a function that is smooth where x is not zero, and defined, if atZero, there too.
func signed(x interval.Float, negativeToo, atZero bool) Regularity {
	switch {
	case x.Empty():
		return Partial
	case x.Lo > 0 || negativeToo && x.Hi < 0:
		return Smooth
	case atZero && (negativeToo || x.Lo == 0):
		return Continuous
	}
	return Partial
}

// start computes the value at place i.
func (s *Series[T]) start(i int) Regularity {
	in := &s.tape.code[i]
	a, b, out := s.coefs[in.a][0], s.coefs[in.b][0], &s.coefs[i][0]
	switch in.op {
	case model.OpNumber:
		if in.value.Lo.IsInf() && in.value.Hi.IsInf() {
			return Partial
		}
	case model.OpNeg:
		*out = a.Neg()
	case model.OpAdd:
		*out = a.Add(b)
	case model.OpSub:
		*out = a.Sub(b)
	case model.OpMul:
		if in.a == in.b {
			*out = a.Sqr()
		} else {
			*out = a.Mul(b)
		}
	case model.OpDiv:
		*out = a.Div(b)
		return signed(b.Float(), true, false)
	case model.OpAbs:
		*out = a.Abs()
		return s.branch(i, a)
	case model.OpMin:
		*out = a.Min(b)
		return s.branch(i, b.Sub(a))
	case model.OpMax:
		*out = a.Max(b)
		return s.branch(i, a.Sub(b))
	case model.OpFloor, model.OpRound:
		// Across a jump no slope bounds the change, which is as bad as a pole.
		x := a.Float()
		levels := interval.Float{Lo: in.op.Estimate(x.Lo, 0), Hi: in.op.Estimate(x.Hi, 0)}
		*out = s.one.From(levels.Real())
		if levels.Lo != levels.Hi || math.IsInf(levels.Lo, 0) {
			return Partial
		}
	case model.OpPow:
		s.aux[i][0] = a.From(in.value)
		*out = a.Pow(s.aux[i][0])
		return s.held(i, signed(a.Float(), false, in.value.Lo.Sign() > 0))
	default:
		return s.held(i, s.startElementary(i, a))
	}
	return Smooth
}

// branch notes which side of a kink holds: the first where lead is positive.
func (s *Series[T]) branch(i int, lead T) Regularity {
	s.second[i] = lead.Float().Hi < 0
	return s.held(i, signed(lead.Float(), true, true))
}

// held excuses a kink in a part that stays constant along a solution.
func (s *Series[T]) held(i int, r Regularity) Regularity {
	if r == Continuous && s.tape.code[i].degree == 0 {
		return Smooth
	}
	return r
}

func (s *Series[T]) startElementary(i int, a T) Regularity {
	op := s.tape.code[i].op
	value := a.Apply(interval.Func(op - model.OpExp))
	s.coefs[i][0] = value
	switch aux := &s.aux[i][0]; op {
	case model.OpLog, model.OpSqrt:
		return signed(a.Float(), false, op == model.OpSqrt)
	case model.OpSin:
		*aux = a.Apply(interval.Cos)
	case model.OpCos:
		*aux = a.Apply(interval.Sin).Neg()
	case model.OpTan:
		*aux = s.one.Add(value.Sqr())
		if math.IsInf(value.Float().Hi, 0) {
			return Partial
		}
	case model.OpTanh:
		*aux = s.one.Sub(value.Sqr())
	case model.OpAtan:
		*aux = s.one.Add(a.Sqr())
	}
	return Smooth
}

// propagate computes coefficient k > 0 of every operation.
func (s *Series[T]) propagate(k int) {
	code := s.tape.code
	for i := s.tape.Unknowns + 1; i < len(code); i++ {
		in := &code[i]
		if k > in.degree {
			continue
		}
		a, b, out, aux := s.coefs[in.a], s.coefs[in.b], s.coefs[i], s.aux[i]
		top := min(k, code[in.a].degree)
		switch in.op {
		case model.OpNeg:
			out[k] = a[k].Neg()
		case model.OpAdd:
			out[k] = a[k].Add(b[k])
		case model.OpSub:
			out[k] = a[k].Sub(b[k])
		case model.OpMul:
			if in.a == in.b {
				out[k] = square(a, k, max(0, k-top))
			} else {
				out[k] = convolve(a, b, k, max(0, k-code[in.b].degree), top)
			}
		case model.OpDiv:
			out[k] = a[k].Sub(convolve(b, out, k, 1, min(k, code[in.b].degree))).Div(b[0])
		case model.OpAbs, model.OpMin, model.OpMax:
			out[k] = a[k]
			if s.second[i] && in.op == model.OpAbs {
				out[k] = a[k].Neg()
			} else if s.second[i] {
				out[k] = b[k]
			}
		case model.OpPow:
			out[k] = aux[0].Mul(chain(a, out, k, top)).Sub(chain(out, a, k, k-1)).Div(a[0])
		case model.OpExp:
			out[k] = chain(a, out, k, top)
		case model.OpLog:
			out[k] = a[k].Sub(chain(out, a, k, k-1)).Div(a[0])
		case model.OpSqrt:
			out[k] = a[k].Sub(square(out, k, 1)).Div(out[0].Scale(2, 1))
		case model.OpSin, model.OpCos:
			out[k], aux[k] = chain(a, aux, k, top), chain(a, out, k, top).Neg()
		case model.OpTan:
			out[k] = chain(a, aux, k, top)
			aux[k] = square(out, k, 0)
		case model.OpTanh:
			out[k] = chain(a, aux, k, top)
			aux[k] = square(out, k, 0).Neg()
		case model.OpAtan:
			out[k], aux[k] = a[k].Sub(chain(out, aux, k, k-1)).Div(aux[0]), square(a, k, 0)
		}
	}
}

// convolve returns the sum of a[j] * b[k-j] for j from lo to hi.
func convolve[T Number[T]](a, b []T, k, lo, hi int) (sum T) {
	for j := lo; j <= hi; j++ {
		sum = sum.Add(a[j].Mul(b[k-j]))
	}
	return sum
}

// square returns the sum of a[j] * a[k-j] for j from lo to k-lo.
func square[T Number[T]](a []T, k, lo int) T {
	sum := convolve(a, a, k, lo, (k-1)/2).Scale(2, 1)
	if k%2 == 0 && lo <= k/2 {
		sum = sum.Add(a[k/2].Sqr())
	}
	return sum
}

// chain returns the sum of j/k * a[j] * b[k-j] for j from 1 to hi: coefficient k of the integral of a' * b.
func chain[T Number[T]](a, b []T, k, hi int) (sum T) {
	for j := 1; j <= hi; j++ {
		sum = sum.Add(a[j].Scale(j, 1).Mul(b[k-j]))
	}
	return sum.Scale(1, k)
}
