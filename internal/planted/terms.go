package planted

import (
	"math"
	"slices"
	"strings"
)

// shapes are patterns of terms. $A is the operand, $B a signal, $C a number
// near the operand's typical value, and $K a coefficient.
type shapes struct{ algebraic, others []string }

var (
	affineShapes = shapes{algebraic: []string{"$A", "$A", "$A + $K*$B", "$K*$A"}}
	smoothShapes = shapes{
		algebraic: []string{"$A*$B", "$A^2", "$A^3", "($A - $C)^2", "$A/(1 + $B^2)", "$A*(1 - $A)"},
		others:    []string{"sin(3*$A)", "cos($A + $B)", "exp($K*$A)", "exp(-$A^2)", "tanh(2*$A)", "atan($A - $C)", "$B*cos($A)"},
	}
	kinkShapes = shapes{algebraic: []string{
		"abs($A)", "abs($A - $C)", "min($A, $C)", "max($A, $C)", "max($A, 0)", "max($A - $C, 0)", "min($A, $K*$B)",
		"max($A, $K*$B, $C)", "max(-0.5, min($A, 0.5))", "$A*abs($A)", "abs(abs($A) - 0.5)",
	}}
	// Hill terms, and gates of exponentials.
	ratioShapes = shapes{
		algebraic: []string{"$A^2/(0.25 + $A^2)", "$B*$A^4/($A^4 + 1)", "$K*$A/(3 + $A)", "abs($A)/(0.5 + 2*abs($A))"},
		others: []string{
			"exp($A)/(1 + exp($A))", "1/(1 + exp(4*($C - $A)))",
			"$B*exp($A)/(2*exp($A) + exp($K*$B))", "(exp($A) - exp(-$A))/(exp($A) + exp(-$A))",
		},
	}
	partialShapes = shapes{
		algebraic: []string{"$K/$A", "$B/$A", "$A^-1", "$A^(-2)"},
		others:    []string{"sqrt($A)", "sqrt($A)", "sqrt($A)", "log($A)", "log($A)", "$A^1.5", "$A^(1/3)", "$A^(-0.5)", "tan($A)"},
	}
)

// place is where a term stands.
type place struct {
	signals   []string
	algebraic bool
}

// term returns a term that is affine, or of a kind that the draft's features allow.
func (d *draft) term(at place) string {
	if d.chance(0.4) {
		return d.fill(affineShapes, d.signal(at), at)
	}
	return d.hardTerm(at)
}

// hardTerm is affine only if the features allow nothing else.
func (d *draft) hardTerm(at place) string {
	a := d.signal(at)
	switch {
	case d.has("bounded ratios") && d.chance(0.5):
		return d.fill(ratioShapes, a, at)
	case d.has("nested terms") && d.chance(0.7):
		return d.nested(a, at)
	case d.has("partial functions") && d.chance(0.6):
		return d.partial(a, at)
	case d.has("kinks") && d.chance(0.7):
		return d.fill(kinkShapes, a, at)
	case d.has("nonlinear"):
		return d.fill(smoothShapes, a, at)
	}
	return d.fill(affineShapes, a, at)
}

func (d *draft) signal(at place) string { return pick(d.random, at.signals...) }

func (d *draft) nested(a string, at place) string {
	switch d.IntN(8) {
	case 0:
		return d.fill(kinkShapes, d.partial(a, at), at)
	case 1:
		return d.partial(d.partial(a, at), at)
	case 2:
		return d.fill(smoothShapes, d.fill(kinkShapes, a, at), at)
	case 3:
		return d.partial(d.fill(kinkShapes, d.fill(smoothShapes, a, at), at), at)
	}
	return d.partial(d.fill(kinkShapes, a, at), at)
}

// partial mostly shifts the operand so that the edge of the domain is near its typical value.
func (d *draft) partial(a string, at place) string {
	typical, room := d.estimate(a), pick(d.random, 0.05, 0.2, 0.5, 1, 2)
	switch {
	case typical >= 0 && d.chance(0.4):
	case d.chance(0.7):
		a = write("%v + %v", a, room-typical)
	default:
		a = write("%v - %v", room+typical, a)
	}
	return d.fill(partialShapes, a, at)
}

// partialNear returns a partial term in a state. If the state were at pin, it might be within the domain, on its edge or beyond.
func (d *draft) partialNear(state string, pin float64) string {
	edge := pick(d.random, numeral(pin), numeral((pin+d.typical[state])/2), numeral(pin+d.between(-1, 1)), pick(d.random, d.observed...))
	if edge == state {
		edge = "0"
	}
	return d.fill(partialShapes, pick(d.random, state+" - "+edge, edge+" - "+state), d.onPlant())
}

// fill returns a term that is safe to use as an operand.
func (d *draft) fill(s shapes, a string, at place) string {
	patterns := s.algebraic
	if !at.algebraic {
		patterns = slices.Concat(patterns, s.others)
	}
	replacer := strings.NewReplacer("$A", operand(a), "$B", d.signal(at), "$C", numeral(d.near(a)), "$K", d.coefficient())
	return operand(replacer.Replace(pick(d.random, patterns...)))
}

// operand adds parentheses, unless the term is a name, a call or has them already.
func operand(term string) string {
	depth := 0
	for _, c := range term {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && strings.ContainsRune("+-*/^ ", c):
			return "(" + term + ")"
		}
	}
	return term
}

func (d *draft) coefficient() string {
	if len(d.constants) > 0 && d.chance(0.3) {
		return pick(d.random, d.constants...).name
	}
	return numeral(d.sign() * pick(d.random, 0.1, 0.25, 0.3, 0.5, 1))
}

// near returns a number that a term may well cross.
func (d *draft) near(term string) float64 { return d.estimate(term) + d.between(-0.3, 0.3) }

// estimate returns a term's typical value to two decimals, or 0 if it has none.
func (d *draft) estimate(term string) float64 {
	s := newSystem()
	e := s.expression(term)
	at := make([]float64, len(s.initial))
	for name, slot := range s.slots {
		at[slot] = d.typical[name]
	}
	if x := e.estimate(at); math.Abs(x) < maxSize {
		return math.Round(100*x) / 100
	}
	return 0
}

// comparison returns a condition that may go either way.
func (d *draft) comparison(term string) string {
	if d.chance(0.15) {
		lo := d.near(term) - 0.2
		return write("%v in [%v, %v)", term, lo, lo+0.5)
	}
	return write("%v %v %v", term, pick(d.random, "<", "<=", ">", ">="), d.near(term))
}
