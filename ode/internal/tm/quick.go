package tm

import (
	"math"

	"sdsynth/ode/interval"
)

// This file has exp, sin, cos, tanh and sqrt at a twentieth of MPFR's cost, and a few bits wider. The replay does not use them.

// Quick is Elementary with those enclosures.
func Quick(f interval.Func) Derivatives {
	if f == interval.Sqrt {
		return power(point(0.5), quickSqrt)
	}
	return elementary(f, quickApply)
}

func quickApply(x interval.Float, f interval.Func) interval.Float {
	const largestExponent, largestAngle = 300, 1e5 // beyond these, exp may overflow and quickError need not hold
	switch size := x.Mag(); {
	case x.Empty():
	case f == interval.Exp && size < largestExponent:
		return quickExp(x)
	case f == interval.Tanh && size < largestExponent:
		return point(1).Sub(point(2).Div(quickExp(x.Scale(2, 1)).Add(point(1))))
	case f == interval.Sin && size < largestAngle:
		return quickWave(x, 0)
	case f == interval.Cos && size < largestAngle:
		return quickWave(x, 1)
	}
	return x.Apply(f)
}

// quickSqrt relies on IEEE 754, which rounds a square root correctly.
func quickSqrt(x interval.Float) interval.Float {
	if x.Hi < 0 || x.Empty() {
		return interval.Float{Lo: math.Inf(1), Hi: math.Inf(-1)}
	}
	return interval.Float{Lo: math.Nextafter(math.Sqrt(max(x.Lo, 0)), 0), Hi: math.Nextafter(math.Sqrt(x.Hi), math.Inf(1))}
}

// quickError bounds the error of nearExp relative to its value, and the absolute one of nearSin. In units of 2^-53, the
// reduction of the argument adds less than 3, the terms left out less than 1, and Horner's rule less than 8,
// as each stage shrinks the earlier errors.
const quickError = 0x1p-48

func quickExp(x interval.Float) interval.Float {
	return interval.Float{Lo: nearExp(x.Lo) * (1 - quickError), Hi: nearExp(x.Hi) * (1 + quickError)}
}

// Each head has so few bits that its whole multiples are exact. The compiler works out the tails in long arithmetic.
const (
	ln2Head     = 0x1.62e42feep-1
	ln2Tail     = math.Ln2 - ln2Head
	quarterHead = 0x1.921fb544p0
	quarterTail = math.Pi/2 - quarterHead
)

func nearExp(x float64) float64 {
	k := math.Round(x * math.Log2E)
	r, sum := x-k*ln2Head-k*ln2Tail, 1.0
	for n := 14; n > 0; n-- {
		sum = 1 + sum*r*reciprocals[n]
	}
	return math.Ldexp(sum, int(k))
}

var reciprocals = func() (table [20]float64) {
	for n := 1; n < len(table); n++ {
		table[n] = 1 / float64(n)
	}
	return table
}()

// nearSin returns about the sine of x plus some quarter turns.
func nearSin(x float64, quarters int) float64 {
	k := math.Round(x * (2 / math.Pi))
	r, sum := x-k*quarterHead-k*quarterTail, 1.0
	quarters += int(k)
	for n := 19 - quarters&1; n > 1; n -= 2 {
		sum = 1 - sum*(r*r*reciprocals[n]*reciprocals[n-1])
	}
	if quarters&1 == 0 {
		sum *= r
	}
	if quarters&2 != 0 {
		return -sum
	}
	return sum
}

// quickWave encloses the sine of x plus some quarter turns.
func quickWave(x interval.Float, quarters int) interval.Float {
	const slack = 1e-9 // of a quarter turn; far above the rounding of one
	a := nearSin(x.Lo, quarters)
	b := a
	if x.Hi != x.Lo {
		b = nearSin(x.Hi, quarters)
	}
	wave := interval.Float{Lo: max(min(a, b)-quickError, -1), Hi: min(max(a, b)+quickError, 1)}
	first, last := int(math.Ceil(x.Lo*(2/math.Pi)-slack)), int(math.Floor(x.Hi*(2/math.Pi)+slack))
	for k := first; k <= min(last, first+3); k++ {
		switch (k + quarters) & 3 {
		case 1:
			wave.Hi = 1
		case 3:
			wave.Lo = -1
		}
	}
	return wave
}
