package encode

import (
	"math/big"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// A variable has no unit if that passes one of these limits.
const (
	maxUnitPasses = 16 // over the controller, after which a unit still shrinks, as by halving
	maxUnitBits   = 64 // in the unit
)

// units returns for each variable a number of which it is a whole multiple in
// every run, or 0. Without this, a widened counter would be searched between the integers too.
func units(p *model.Problem) []num.Num {
	// The start gives each variable a first unit, and each assignment may refine it.
	unit, known := make([]num.Num, len(p.Vars)), make([]bool, len(p.Vars))
	for _, part := range p.Init.Operands(model.OpAnd) {
		if part.Op == model.OpEq && part.Args[0].Op == model.OpVar && part.Args[1].Op == model.OpNumber {
			unit[part.Args[0].Index], known[part.Args[0].Index] = part.Args[1].Value.Abs(), true
		}
	}
	for pass, changed := 0, true; changed; pass++ {
		changed = false
		model.WalkStmts(p.Controller, func(s model.Stmt) {
			if s.Kind != model.Assign || !known[s.Index] {
				return
			}
			next, ok := unitOf(s.Expr, unit, known)
			next = gcd(next, unit[s.Index])
			if !ok || !next.Equal(unit[s.Index]) {
				unit[s.Index] = next
				known[s.Index] = ok && pass < maxUnitPasses && next.Bits() < maxUnitBits
				changed = true
			}
		})
	}
	for i := range unit {
		if !known[i] {
			unit[i] = num.Num{}
		}
	}
	return unit
}

func unitOf(e *model.Expr, unit []num.Num, known []bool) (result num.Num, ok bool) {
	switch e.Op {
	case model.OpVar:
		return unit[e.Index], known[e.Index]
	case model.OpAbs, model.OpMin, model.OpMax:
		a, first := unitOf(e.Args[0], unit, known)
		b, second := unitOf(e.Args[len(e.Args)-1], unit, known)
		return gcd(a, b), first && second
	}
	for _, term := range poly.Of(e) {
		product := term.Coef.Abs()
		for _, f := range term.Factors {
			if op := f.Atom.Op; op != model.OpVar && op != model.OpAbs && op != model.OpMin && op != model.OpMax {
				return result, false
			}
			u, ok := unitOf(f.Atom, unit, known)
			if !ok {
				return result, false
			}
			product = product.Mul(u.Pow(int64(f.Power)))
		}
		result = gcd(result, product)
	}
	return result, true
}

// gcd returns the greatest number of which two that are not negative are both whole multiples.
func gcd(a, b num.Num) num.Num {
	x, y := a.Rat(), b.Rat()
	top := new(big.Int).GCD(nil, nil, new(big.Int).Mul(x.Num(), y.Denom()), new(big.Int).Mul(y.Num(), x.Denom()))
	return num.Rat(new(big.Rat).SetFrac(top, new(big.Int).Mul(x.Denom(), y.Denom())))
}

// onLattice shrinks a box to the multiples of the units in it, and reports whether there are any.
func (a *Automaton) onLattice(box []num.Span) bool {
	for i, unit := range a.units {
		for _, side := range []num.Dir{num.Down, num.Up} {
			if end, open := box[i].End(side); unit.Sign() != 0 && !end.IsInf() {
				inner := end.Multiple(unit, -side)
				if open && inner.Equal(end) {
					inner = end.Sub(unit.Mul(num.Int(int64(side))))
				}
				box[i].SetEnd(side, inner, false)
			}
		}
		if box[i].Empty() {
			return false
		}
	}
	return true
}
