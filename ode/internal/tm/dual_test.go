package tm

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/num"
	"sdsynth/ode/interval"
)

// operands mixes two unknowns, so that the chain rule has work to do and the gradients differ in length.
func operands[T arithmetic[T]](x, y T, swap bool) (a, b T) {
	a = x.Scale(3, 2)
	b = x.Mul(y).Add(y).Sub(x.From(interval.Point(num.Frac(1, 4), oracleBits)))
	if swap {
		return b, a
	}
	return a, b
}

func (r random) side() interval.Float {
	lo := r.pick(0, r.signed(), 2*r.Float64(), 2*r.Float64())
	return interval.Float{Lo: lo, Hi: lo + r.pick(1e-9, 1e-3, 0.1, 1)}
}

// The mean value theorem is what callers use. On a narrow box it pins the gradient, and it holds across a kink too.
func TestDualsEncloseValuesAndDifferenceQuotients(t *testing.T) {
	truth := operations[interval.Real]()
	for name, operation := range operations[Dual]() {
		t.Run(name, func(t *testing.T) {
			check(t, 2, func(t *rapid.T, r random) {
				box := []interval.Float{r.side(), r.side()}
				swap := r.IntN(2) == 0
				got := operation(operands(Unknown(0, box[0]), Unknown(1, box[1]), swap))
				hasPole := (name == "tan" || name == "div") && math.IsInf(got.Value.Mag(), 0)
				from := []interval.Real{exact(long(r.pick(box[0].Lo, box[0].Hi))), exact(long(r.pick(box[1].Lo, box[1].Hi)))}
				start := truth[name](operands(from[0], from[1], swap))
				if !meets(got.Value.Real(), start) {
					t.Fatalf("on %v: %v misses the value %v", box, got, start.Float())
				}
				for i, side := range box {
					to := []interval.Real{from[0], from[1]}
					to[i] = exact(long(side.Lo + (side.Hi-side.Lo)*r.pick(0.001, 0.5, 0.999)))
					end := truth[name](operands(to[0], to[1], swap))
					if start.Empty() || end.Empty() || hasPole {
						continue
					}
					if want := end.Sub(start).Div(to[i].Sub(from[i])); !meets(got.Slope(i).Real(), want) {
						t.Fatalf("on %v: %v misses the slope %v by unknown %d", box, got, want.Float(), i)
					}
				}
			})
		})
	}
}

func TestDualsAreNarrowAtAPoint(t *testing.T) {
	for name, operation := range operations[Dual]() {
		got := operation(operands(Unknown(0, point(0.7)), Unknown(1, point(0.3)), true))
		for _, x := range []interval.Float{got.Value, got.Slope(0), got.Slope(1)} {
			if !(x.Hi-x.Lo < 1e-12) {
				t.Errorf("%s gives %v", name, got)
			}
		}
	}
}
