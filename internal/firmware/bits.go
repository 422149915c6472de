package firmware

import (
	"math/big"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// This file writes operations on bits as arithmetic. Rounding down gives a negative number the bits of two's complement.

func (m *machine) shift(at cc.Node, op string, a, b value) value {
	t := a.typ.promoted()
	if t.kind != integerKind || b.typ.kind != integerKind {
		m.refuse(at, "%s needs integers", op)
	}
	allowed, count := span{zero, num.Int(int64(t.bits - 1))}, m.share(b.Expr)
	m.check(at, inSpan(count, allowed), "a shift is by a negative count, or by the width of its type or more")
	count = count.narrowed(allowed)
	var counts []candidate
	for n := int(count.span.lo.Near()); n <= int(count.span.hi.Near()) && allowed.has(count.span.lo); n++ {
		counts = append(counts, candidate{address: n})
	}
	x := a.Expr
	if !count.IsConstant() || op == "<<" && t.signed && x.span.lo.Sign() < 0 {
		x = m.share(x)
	}
	if op == "<<" && t.signed {
		m.check(at, compare(">=", x, integer(0)), "a negative number is shifted left")
		x = x.narrowed(span{zero, x.span.hi})
	}
	by := func(n int) *Expr {
		if op == "<<" {
			return multiply(x, Number(powerOfTwo(n)))
		}
		return above(x, n)
	}
	if count.IsConstant() {
		return m.fit(at, by(int(count.Value.Near())), t)
	}
	shifted := m.compute("shifted", func(set func(*Expr)) {
		m.among(count, counts, func(c candidate) { set(by(c.address)) })
	})
	return m.fit(at, shifted, t)
}

// above returns x without its lowest bits.
func above(x *Expr, bits int) *Expr { return Apply("floor", Apply("/", x, Number(powerOfTwo(bits)))) }

// field returns the bits of x from first up to end, where they are.
func (m *machine) field(x *Expr, first, end int) *Expr {
	return multiply(m.modulo(above(x, first), zero, powerOfTwo(end-first)), Number(powerOfTwo(first)))
}

// width returns how many bits a range needs, beside its sign.
func width(s span) (bits int) {
	for !s.within(span{powerOfTwo(bits).Neg(), powerOfTwo(bits).Sub(one)}) {
		bits++
	}
	return bits
}

// bitwise uses that x + y is (x | y) + (x & y), and (x ^ y) + 2·(x & y).
func (m *machine) bitwise(op string, x, y *Expr, t *ctype) *Expr {
	x, y = m.share(x.narrowed(t.span())), m.share(y.narrowed(t.span()))
	both, limit := m.conjunction(x, y), powerOfTwo(max(width(x.span), width(y.span)))
	result := span{limit.Neg(), limit.Sub(one)}
	if x.span.lo.Sign() >= 0 && y.span.lo.Sign() >= 0 {
		result.lo = zero
	}
	switch op {
	case "|":
		return subtract(add(x, y), both).narrowed(result)
	case "^":
		return subtract(add(x, y), multiply(integer(2), both)).narrowed(result)
	}
	for _, operand := range []*Expr{x, y} {
		if operand.span.lo.Sign() >= 0 {
			result = result.meet(span{zero, operand.span.hi})
		}
	}
	return both.narrowed(result)
}

// conjunction is x & y.
func (m *machine) conjunction(x, y *Expr) *Expr {
	if x.IsConstant() {
		x, y = y, x
	}
	if y.IsConstant() {
		return m.masked(x, y.Value.Rat().Num())
	}
	// Past the narrower one's bits, that is all zeros or all ones.
	if width(x.span) < width(y.span) {
		x, y = y, x
	}
	bits := width(y.span)
	sum := multiply(negate(above(y, bits)), multiply(above(x, bits), Number(powerOfTwo(bits))))
	for i := range bits {
		bit := func(x *Expr) *Expr { return m.modulo(above(x, i), zero, num.Int(2)) }
		sum = m.share(add(sum, multiply(Apply("min", bit(x), bit(y)), Number(powerOfTwo(i)))))
	}
	return sum
}

// masked takes each run of ones in a mask at once.
func (m *machine) masked(x *Expr, mask *big.Int) *Expr {
	if mask.Sign() < 0 {
		return subtract(x, m.masked(x, new(big.Int).Not(mask)))
	}
	sum := integer(0)
	for first := 0; first < mask.BitLen(); first++ {
		end := first
		for mask.Bit(end) == 1 {
			end++
		}
		if end > first {
			sum, first = add(sum, m.field(x, first, end)), end
		}
	}
	return sum
}
