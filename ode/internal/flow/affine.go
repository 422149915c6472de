package flow

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// Affine is a linear function of the coordinates plus a constant. Its coefficients are exact where they can be.
type Affine struct {
	coefs  []interval.Real
	Offset interval.Real
	Fast   []interval.Float
}

// NewAffine returns the function with those coefficients.
func NewAffine(coefs []interval.Real, offset interval.Real) *Affine {
	a := &Affine{coefs: coefs, Offset: offset}
	for _, c := range coefs {
		a.Fast = append(a.Fast, c.Float())
	}
	return a
}

// affineOf returns e as an affine function, or nil if it is none or may be undefined.
func (s *Layout) affineOf(e *model.Expr) *Affine {
	coefs, rest, linear := poly.Of(e).Linear(s.Width, s.Index)
	if !linear || e.Uses(model.OpTime) || !e.Defined().IsConstant() || s.Env.Holds(e.Defined()) != eval.True {
		return nil
	}
	values := make([]interval.Real, len(coefs))
	for i, c := range coefs {
		values[i].Prec = s.Env.Prec
		if len(c) > 0 {
			values[i] = eval.Enclose(s.Env, c.Expr())
		}
	}
	return NewAffine(values, eval.Enclose(s.Env, rest.Expr()))
}

// Span returns the range on a box, leaving out one coordinate, or none for -1.
func (a *Affine) Span(box []num.Span, except int) num.Span {
	sum, loOpen, hiOpen := a.Offset, false, false
	for i, fast := range a.Fast {
		if i == except || fast == (interval.Float{}) {
			continue
		}
		side := box[i]
		sum = sum.Add(a.coefs[i].Mul(interval.Real{Lo: side.Lo, Hi: side.Hi}))
		loOpen = loOpen || fast.Lo > 0 && side.LoOpen || fast.Hi < 0 && side.HiOpen
		hiOpen = hiOpen || fast.Lo > 0 && side.HiOpen || fast.Hi < 0 && side.LoOpen
	}
	return num.Span{Lo: sum.Lo, Hi: sum.Hi, LoOpen: loOpen || sum.Lo.IsInf(), HiOpen: hiOpen || sum.Hi.IsInf()}
}

func (a *Affine) row(z zono.Zonotope) zono.Row { return z.Combine(tm.Const(a.Offset.Float()), a.Fast) }

// Single returns the one coordinate that a depends on, or -1.
func (a *Affine) Single() int {
	nonzero := func(c interval.Float) bool { return c != interval.Float{} }
	i := slices.IndexFunc(a.Fast, nonzero)
	if i < 0 || slices.ContainsFunc(a.Fast[i+1:], nonzero) {
		return -1
	}
	return i
}

// SolveFor returns what a <= 0, or a < 0, implies for one coordinate on a box.
func (a *Affine) SolveFor(i int, box []num.Span, strict bool) num.Span {
	rest := a.Span(box, i)
	if rest.Lo.IsInf() {
		return num.Line()
	}
	limit := interval.Point(rest.Lo.Neg(), a.Offset.Prec).Div(a.coefs[i])
	if a.Fast[i].Lo > 0 {
		return num.Ray(limit.Hi, num.Down, strict || rest.LoOpen)
	}
	return num.Ray(limit.Lo, num.Up, strict || rest.LoOpen)
}
