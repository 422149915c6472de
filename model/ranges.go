package model

import (
	"sdsynth/internal/firmware"
	"sdsynth/internal/num"
)

// This file encloses the controller's values, so that imported C needs no wrap-around or check that cannot matter.

func anyNumber() *firmware.Expr { return firmware.Unknown(num.Inf(-1), num.Inf(1), false) }

func (r *resolver) rangeOf(x *Expr) *firmware.Expr {
	p := r.problem
	switch {
	case r.c == nil || r.err != nil:
		return anyNumber()
	case x.Op == OpNumber:
		return firmware.Number(x.Value)
	case x.IsFormula() || x.Op == OpVar && r.booleans[x.Name]:
		return firmware.Unknown(zero.Value, one.Value, true)
	case x.Op == OpReading:
		return r.rangeOf(p.Readings[x.Index].Value)
	case x.Op == OpInput:
		return r.rangeBetween(p.Inputs[x.Index].Domain)
	case (x.Op == OpVar || x.Op == OpState) && r.spans[x.Name] != nil:
		return firmware.Hull(r.spans[x.Name], r.spans[x.Name])
	case len(x.Args) == 0 || x.partial:
		return firmware.Unknown(num.Inf(-1), num.Inf(1), x.Op.IsStep())
	}
	var args []*firmware.Expr
	for _, arg := range x.Args {
		args = append(args, r.rangeOf(arg))
	}
	if x.Op == OpNeg {
		return firmware.Apply("-", args...)
	}
	return firmware.Apply(spelling[x.Op], args...)
}

func (r *resolver) rangeBetween(ends Range) *firmware.Expr {
	if ends.Lo == nil {
		return anyNumber()
	}
	return firmware.Hull(r.rangeOf(ends.Lo), r.rangeOf(ends.Hi)).Fractional()
}

func (r *resolver) rangeUnder(rule InputRule) *firmware.Expr {
	if rule.Values == nil {
		return r.rangeBetween(rule.Range)
	}
	all := firmware.Number(rule.Values[0])
	for _, x := range rule.Values[1:] {
		all = firmware.Hull(all, firmware.Number(x))
	}
	return all
}
