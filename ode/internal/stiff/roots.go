package stiff

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/tm"
)

// This file deals with roots, whose slopes have no bound at 0. The ODE is extended by the root of max(x, 0), which makes it
// continuous, so that Peano's theorem gives a solution. A step must then show that no x is in fact negative.

// A root is frozen unless the ends of its radicand are within this ratio.
const maxRadicandRatio = 4

var (
	ceilingShares = []float64{0x1p-32, 0x1p-16, 0x1p-8, 0x1p-4, 0x1p-2, 0x1p-1} // of a tube's top, which are tried as lower ones
	zoneShares    = []float64{1, 0x1p-1, 0x1p-3, 0x1p-8, 0}                     // of the way across a tube, for the zones of a face
)

// field is the ODE with some roots frozen: replaced by unknowns that may vary in any way within their ranges.
type field struct {
	frozen []int
	values []span // of the frozen roots
	*tapes
}

// tapes evaluates some outputs, and the slopes of some parts.
type tapes struct {
	outputs, parts int
	floats         *taylor.Series[span]
	models         *taylor.Series[tm.Model]
	duals          *taylor.Series[tm.Dual]
}

func (o *ODE) compile(outputs, parts []*model.Expr, unknowns int) *tapes {
	tape := taylor.Compile(outputs, unknowns, indexOf, o.constant)
	return &tapes{
		len(outputs), len(parts), taylor.NewSeries[span](tape, 0), taylor.NewSeries[tm.Model](tape, 0),
		taylor.NewSeries[tm.Dual](taylor.Compile(parts, unknowns, indexOf, o.constant), 0),
	}
}

// whole returns the ODE with no root frozen.
func (o *ODE) whole() field { return o.freeze(nil) }

func (o *ODE) freeze(frozen []int) field {
	key := make([]byte, len(o.roots))
	for _, r := range frozen {
		key[r] = 1
	}
	if o.fields[string(key)] == nil {
		replace := func(list []*model.Expr) (replaced []*model.Expr) {
			for _, e := range list {
				replaced = append(replaced, e.Rewrite(func(x *model.Expr) *model.Expr {
					if k := slices.IndexFunc(frozen, func(r int) bool { return o.roots[r] == x }); k >= 0 {
						return unknown(o.size + k)
					}
					return nil
				}))
			}
			return replaced
		}
		o.fields[string(key)] = o.compile(replace(o.rates), replace(o.parts), o.size+len(frozen))
	}
	return field{frozen: frozen, tapes: o.fields[string(key)]}
}

// near returns the ODE with the roots frozen whose slopes vary much on a wide box. They get their ranges on a tube.
func (o *ODE) near(wide, tube []span, times span) field {
	var frozen []int
	for r, radicand := range o.radicands.rates(wide, times) {
		if !(radicand.Lo > radicand.Hi/maxRadicandRatio && radicand.Lo > 0) {
			frozen = append(frozen, r)
		}
	}
	f := o.freeze(frozen)
	if frozen != nil {
		values := o.values.rates(tube, times)
		for _, r := range frozen {
			f.values = append(f.values, values[r])
		}
	}
	return f
}

// inDomain reports that the extension of the ODE makes no difference on a tube.
func (m *motion) inDomain(tube []span, times span) bool {
	return !slices.ContainsFunc(m.radicands.rates(tube, times), func(x span) bool { return !(x.Lo >= 0) || x.Empty() })
}

// rates encloses the outputs on a box. They are the whole line if any may be undefined.
func (f field) rates(box []span, times span) []span {
	out := slices.Repeat([]span{within(math.Inf(1))}, f.outputs)
	if f.outputs > 0 && f.floats.Evaluate(slices.Concat(box, f.values), times) != taylor.Partial {
		for i := range out {
			out[i] = f.floats.Output(i)
		}
	}
	return out
}

// slopes encloses those of the parts on a box, or returns nil.
func (f field) slopes(box []span, times span) []tm.Dual {
	var x []tm.Dual
	for i, side := range box {
		x = append(x, tm.Unknown(i, side))
	}
	for _, value := range f.values {
		x = append(x, tm.Dual{Value: value})
	}
	if f.duals.Evaluate(x, tm.Dual{Value: times}) == taylor.Partial {
		return nil
	}
	out := make([]tm.Dual, f.parts)
	for i := range out {
		out[i] = f.duals.Output(i)
	}
	return out
}

// defects bounds by how much a path misses the ODE during a step, in the step's own time, or returns nil.
func (f field) defects(path []polynomial, time, h float64) []float64 {
	x, slopes := make([]tm.Model, len(path)), make([]tm.Model, len(path))
	for i, p := range path {
		x[i], slopes[i] = p.models()
	}
	for _, value := range f.values {
		x = append(x, tm.Const(value))
	}
	half := tm.Const(point(h / 2))
	if f.models.Evaluate(x, symbol().Mul(half).Add(half).Add(tm.Const(point(time)))) == taylor.Partial {
		return nil
	}
	defects := make([]float64, len(path))
	for i := range f.outputs {
		defects[i] = midrad.Up(f.models.Output(i).Mul(tm.Const(point(h))).Sub(slopes[i]).Float().Mag())
	}
	return defects
}

// confine narrows a tube, for as long as solutions stay in it, at the states that roots depend on. A state
// cannot pass a level beyond which it only moves back. That keeps a dry tank at 0, where a symmetric error would not.
func (o *ODE) confine(start, wide []span, times span) []span {
	tube := slices.Clone(wide)
	if len(o.near(wide, wide, times).frozen) == 0 {
		return tube
	}
	for range 1 + len(o.rooted) {
		before := slices.Clone(tube)
		for _, i := range o.rooted {
			o.raiseFloor(tube, i, start[i].Lo, times)
			o.lowerCeiling(tube, i, start[i].Hi, times)
		}
		if slices.Equal(before, tube) {
			break
		}
	}
	return tube
}

// rateIn encloses a state's rate on a tube, with that state in a zone.
func (o *ODE) rateIn(tube []span, i int, zone, times span) span {
	box := slices.Clone(tube)
	box[i] = zone
	return o.whole().rates(box, times)[i]
}

func (o *ODE) raiseFloor(tube []span, i int, start float64, times span) {
	for _, level := range []float64{start, min(start, 0)} {
		if level > tube[i].Lo && o.rateIn(tube, i, span{Lo: tube[i].Lo, Hi: level}, times).Lo >= 0 {
			tube[i].Lo = level
		}
	}
}

func (o *ODE) lowerCeiling(tube []span, i int, start float64, times span) {
	holds := func(level float64) bool { return o.rateIn(tube, i, span{Lo: level, Hi: tube[i].Hi}, times).Hi <= 0 }
	if start < tube[i].Hi && holds(start) {
		tube[i].Hi = start
		return
	}
	for _, share := range ceilingShares {
		if level := share * tube[i].Hi; level > max(start, 0) && holds(level) {
			tube[i].Hi = level
		}
	}
}

// faces bounds a rooted state at the end of a step by differential inequalities: its least value moves no slower than the ODE does below
// it, and likewise its greatest. Unlike a frozen root, that knows that a fuller tank drains faster.
func (o *ODE) faces(start span, tube []span, i int, times span, h float64) span {
	end := tube[i]
	for _, share := range zoneShares {
		// The line from the start to its end stays within a zone, if the end is met with that.
		level := min(start.Lo+share*(tube[i].Hi-start.Hi), tube[i].Hi)
		if zone := (span{Lo: tube[i].Lo, Hi: max(level, start.Lo)}); !zone.Empty() {
			reach := point(start.Lo).Add(o.rateIn(tube, i, zone, times).Mul(point(h)))
			end.Lo = max(end.Lo, min(reach.Lo, zone.Hi))
		}
		// This zone stops short of the floor, where a root's rate is 0.
		level = start.Hi - share*(start.Hi-tube[i].Lo)*15/16
		if zone := (span{Lo: min(level, start.Hi), Hi: tube[i].Hi}); !zone.Empty() {
			reach := point(start.Hi).Add(o.rateIn(tube, i, zone, times).Mul(point(h)))
			end.Hi = min(end.Hi, max(reach.Hi, zone.Lo))
		}
	}
	return end
}
