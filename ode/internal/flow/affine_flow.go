package flow

import (
	"context"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/interval"
)

const (
	// Up to this many coordinates, and states that move, a matrix exponential in exact or long numbers is cheap.
	fewCoordinates, fewMoving = 12, 6
	// squaringBits make up for what squaring loses. For a small matrix that is made once, they are cheap.
	squaringBits = 64
)

// generator returns a row for each of some affine rates, over the coordinates and 1, or nil if they are not affine.
func (s *Layout) generator(rates []*model.Expr, prec int) matrix {
	fine := *s
	fine.Env = &eval.Env{Prec: prec}
	m := make(matrix, len(rates))
	for i, rate := range rates {
		a := fine.affineOf(rate)
		if a == nil {
			return nil
		}
		m[i] = append(a.coefs, a.Offset)
	}
	return m
}

// affineFlow returns the map that affine rates, in unit time, make of the first coordinates. It is nil if they are not affine.
func (s *Layout) affineFlow(rates []*model.Expr, stop func() bool) []*Affine {
	prec := max(s.Env.Prec, num.Double)
	if s.Width <= fewCoordinates && len(rates) <= fewMoving && s.Problem.Period.Lo == s.Problem.Period.Hi {
		prec += squaringBits
	}
	m := s.generator(rates, prec)
	if m == nil {
		return nil
	}
	e, ok := m.onUsed(func(part matrix) (matrix, bool) { return part.quickExp(prec, len(rates), stop) })
	if !ok {
		return nil
	}
	rows := make([]*Affine, len(rates))
	for i, rate := range rates {
		row := e[i]
		for j, x := range row {
			if !x.IsPoint() || x.Lo.Bits() > prec {
				row[j] = x.Round(s.Env.Prec)
			}
			row[j].Prec = s.Env.Prec
		}
		s.decouple(i, rate, len(rates), row)
		rows[i] = NewAffine(row[:s.Width], row[s.Width])
	}
	return rows
}

// HasClosedForm reports whether every mode's ODE is affine, with constant coefficients.
func HasClosedForm(p *model.Problem) bool {
	s := NewLayout(p, 0)
	for _, mode := range p.Modes {
		for _, rate := range mode.Flow {
			if _, _, affine := poly.Of(rate).Linear(s.Width, s.Index); !affine || rate.Uses(model.OpTime) {
				return false
			}
		}
	}
	return true
}

// PeriodMap encloses the map that a mode makes in one fixed period, or returns nil if its ODE is not affine.
func PeriodMap(ctx context.Context, p *model.Problem, mode, prec int) [][]interval.Real {
	s := NewLayout(p, prec)
	var rows [][]interval.Real
	for _, row := range s.affineFlow(periodRates(p, mode), func() bool { return ctx.Err() != nil }) {
		rows = append(rows, append(slices.Clone(row.coefs[:s.Duration()]), row.Offset))
	}
	return rows
}

// PeriodRates returns the ODE of a mode in the form of PeriodMap, with the longest period as its unit of time, or nil if it is not affine.
func PeriodRates(p *model.Problem, mode int) (rows [][]interval.Real) {
	s := NewLayout(p, num.Double)
	for _, row := range s.generator(periodRates(p, mode), num.Double) {
		rows = append(rows, slices.Delete(row, s.Duration(), s.Width))
	}
	return rows
}

func periodRates(p *model.Problem, mode int) (rates []*model.Expr) {
	for _, rate := range p.Modes[mode].Flow {
		rates = append(rates, unitTime(rate, p.Period.Hi, false))
	}
	return rates
}

// decouple puts in the scalar closed form for a state that depends on no other that moves, as that may be exact.
func (s *Layout) decouple(i int, rate *model.Expr, moving int, row []interval.Real) {
	coefs, rest, _ := poly.Of(rate).Linear(s.Width, s.Index)
	for j := range moving {
		if j != i && len(coefs[j]) > 0 {
			return
		}
	}
	for j, drive := range append(coefs, rest) {
		var f Scalar
		if j != i && (len(drive) > 0 || j == len(coefs)) && f.solveConstant(coefs[i], drive, s.Env.Prec) {
			row[i], row[j] = f.gain, f.offset
		}
	}
}

// Sweeps proves a formula throughout an affine flow from a box, by the hull of its maps, however stiff it is.
// The flow must be of a constant duration, as that column is left out.
func (f *Flow) Sweeps(formula *model.Expr, from *eval.Env) bool {
	env := *from
	values := slices.Concat(env.States, env.Vars, env.Readings, env.Inputs)
	env.States = slices.Clone(env.States)
	for i, row := range f.swept() {
		env.States[i] = row[len(row)-1]
		for j, weight := range row[:len(row)-2] {
			env.States[i] = env.States[i].Add(weight.Mul(values[j]))
		}
	}
	return len(f.swept()) > 0 && env.Holds(formula) == eval.True
}
