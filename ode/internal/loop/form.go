package loop

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

const (
	// huge is where numbers stop being of use. Below it, no product of two overflows.
	huge = 1e140
	// underflow bounds what products that are too small for a float can add up to, even as coefficients of huge symbols.
	underflow = 1e-160

	tiny          = 1e-100 // a smaller width counts as none
	leastDivisor  = 1e-300 // stands in for a divisor of 0
	roundingShare = 1e-9   // of a value: a width below this may be rounding alone
	pointShare    = 1e-12  // of a value: a range within this gets no symbol
	maxExactBits  = 200    // keeps a filter on flags from computing with ever longer fractions
	longVector    = 12     // from this length on, gonum's vector instructions pay for the call
)

type span = interval.Float

var entire = span{Lo: math.Inf(-1), Hi: math.Inf(1)}

func point(x float64) span       { return span{Lo: x, Hi: x} }
func within(radius float64) span { return span{Lo: -radius, Hi: radius} }
func meet(x, y span) span        { return span{Lo: max(x.Lo, y.Lo), Hi: min(x.Hi, y.Hi)} }
func width(x span) float64       { return x.Hi - x.Lo }

func bounded(x span) bool { return x.Lo > -huge && x.Hi < huge }

// ball is a number that is known to within a radius.
type ball struct{ mid, radius float64 }

func ballOf(x span) ball {
	if x.Lo < x.Hi && bounded(x) {
		mid := x.Lo/2 + x.Hi/2
		return ball{mid, max(x.Hi-mid, mid-x.Lo) * (1 + 0x1p-51)} // a difference that underflows is exact
	}
	mid, radius := midrad.Split(x)
	return ball{mid, radius}
}

func (b ball) span() span { return point(b.mid).Add(within(b.radius)) }

// form is an affine form: centre + Σ coefs[i]·symbol i, give or take err.
//
// Coefficients are computed in plain floating point, and a bound on their rounding goes
// into err. That needs size, which bounds |centre| + Σ |coefs[i]·symbol i|.
type form struct {
	centre    float64
	coefs     []float64 // may stop early
	err, size float64
}

// known reports whether the form says anything. It is false of NaN too.
func (f *form) known() bool { return f.err < huge && f.size < huge }

func (f *form) coef(i int) float64 {
	if i < len(f.coefs) {
		return f.coefs[i]
	}
	return 0
}

func constantForm(b ball) form { return form{centre: b.mid, err: b.radius, size: math.Abs(b.mid)} }

// value is a number of the program, enclosed both by a form and by an interval. It is immutable.
type value struct {
	form
	span span
	// id is the same for values that are known to be the very same number.
	id    int
	exact *num.Num // nil unless it is known
}

// loose returns a value of which only an interval is known.
func (a *arena) loose(s span) *value { return a.value(constantForm(ballOf(s)), s) }

// narrowed returns the same number with a tighter interval.
func (a *arena) narrowed(v *value, s span) *value {
	s = meet(s, v.span)
	if s == v.span || v.exact != nil {
		return v
	}
	narrow := a.value(v.form, s)
	narrow.id = v.id
	return narrow
}

func exactSpan(x num.Num) span { return span{Lo: x.Float(num.Down), Hi: x.Float(num.Up)} }

func (a *arena) exactly(x num.Num) *value {
	v := a.loose(exactSpan(x))
	if x.Bits() <= maxExactBits {
		v.exact = &x
	}
	return v
}

// sum adds up multiples of forms.
type sum struct {
	form
	terms int
}

// sum starts a sum at a constant, with room for that many symbols.
func (a *arena) sum(start ball, symbols int) sum {
	s := sum{constantForm(start), 1}
	s.coefs = a.zeros(symbols)
	return s
}

func (s *sum) add(weight ball, f *form) {
	if weight == (ball{}) {
		return
	}
	axpy(s.coefs, weight.mid, f.coefs)
	s.centre += weight.mid * f.centre
	s.size += math.Abs(weight.mid) * f.size
	s.err += math.Abs(weight.mid)*f.err + weight.radius*(f.size+f.err)
	s.terms++
}

func (s *sum) total() form {
	s.size = midrad.Up(s.size)
	s.err = midrad.Up(s.err + midrad.Slop(s.terms, s.size) + underflow)
	if !s.known() {
		return form{err: math.Inf(1)}
	}
	return s.form
}

// axpy adds weight * x to y, which is at least as long.
func axpy(y []float64, weight float64, x []float64) {
	y = y[:len(x)]
	if len(x) >= longVector {
		floats.AddScaled(y, weight, x)
		return
	}
	for i, term := range x {
		y[i] += weight * term
	}
}

func norm(x []float64) float64 {
	if len(x) >= longVector {
		return floats.Norm(x, 1)
	}
	sum := 0.0
	for _, term := range x {
		sum += math.Abs(term)
	}
	return sum
}

// tally adds up products of intervals in plain floating point, and pays for the rounding once.
type tally struct {
	lo, hi, size float64
	terms        int
}

// add adds weight·x, for an x that is not empty.
func (t *tally) add(weight ball, x span) {
	low, high := weight.mid*x.Lo, weight.mid*x.Hi
	if weight.mid < 0 {
		low, high = high, low
	}
	doubt := weight.radius * max(-x.Lo, x.Hi)
	t.lo, t.hi = t.lo+(low-doubt), t.hi+(high+doubt)
	t.size += max(-low, high) + doubt
	t.terms += 2
}

// span is the whole line if a term had no bound.
func (t *tally) span() span {
	if !(t.size < math.MaxFloat64) {
		return entire
	}
	slop := midrad.Up(midrad.Slop(t.terms+1, t.size) + underflow)
	return span{Lo: t.lo - slop, Hi: t.hi + slop}
}

// blend returns offset + p·x + q·y.
func (a *arena) blend(offset, p ball, x *form, q ball, y *form) form {
	s := a.sum(offset, max(len(x.coefs), len(y.coefs)))
	s.add(p, x)
	s.add(q, y)
	return s.total()
}

func (a *arena) difference(x, y *form) form { return a.blend(ball{}, ball{1, 0}, x, ball{-1, 0}, y) }

// onBox encloses a form where its symbols are in a box.
func (f *form) onBox(box []span) span {
	if !f.known() {
		return entire
	}
	lo, hi, size := 0.0, 0.0, math.Abs(f.centre)+f.err
	for i, c := range f.coefs {
		low, high := c*box[i].Lo, c*box[i].Hi
		if c < 0 {
			low, high = high, low
		}
		lo, hi, size = lo+low, hi+high, size+math.Abs(low)+math.Abs(high)
	}
	slop := midrad.Up(f.err + midrad.Slop(len(f.coefs)+3, size) + underflow)
	return span{Lo: f.centre + lo - slop, Hi: f.centre + hi + slop}
}
