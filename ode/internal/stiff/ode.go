package stiff

import (
	"context"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// ODE is prepared for unit time. Its unknowns are the states that move, then the levels, then the other coordinates that it reads.
//
// A level is a radicand that is linear in the states, such as the difference of two heights.
// As an unknown of its own, its sign is easy to follow.
type ODE struct {
	// Levels has their expressions.
	Levels []*model.Expr
	// coordinates has the caller's number of each unknown, where the levels follow the width of its layout.
	coordinates         []int
	width, moving, size int
	constant            func(*model.Expr) interval.Real

	// These are over the unknowns.
	rates, parts, roots []*model.Expr
	columns             []midrad.Matrix
	radicands, values   field
	rooted              []int // the moving unknowns under some root
	fields              map[string]*tapes
}

func unknown(i int) *model.Expr { return model.Leaf(model.OpState, i, "unknown") }

func indexOf(leaf *model.Expr) int {
	if leaf.Op != model.OpState {
		return -1
	}
	return leaf.Index
}

// IsRoot reports whether e's own operator is defined at 0 but not below.
func IsRoot(e *model.Expr) bool {
	if e.Op != model.OpPow || e.IsConstant() {
		return e.Op == model.OpSqrt && !e.IsConstant()
	}
	_, whole := e.Args[1].Whole()
	return !whole && e.Args[1].Estimate(nil) > 0
}

// New prepares the rates of the first coordinates.
// The function index numbers the leaves, up to a width, and constant encloses the parts that depend on nothing.
func New(rates []*model.Expr, width int, index func(*model.Expr) int, constant func(*model.Expr) interval.Real) *ODE {
	o := &ODE{width: width, constant: constant, fields: map[string]*tapes{}}
	for i, rate := range rates {
		if !lower.IsZero(rate) {
			o.coordinates, o.rates = append(o.coordinates, i), append(o.rates, rate)
		}
	}
	for _, rate := range rates {
		rate.Walk(func(x *model.Expr) {
			if IsRoot(x) {
				o.addLevel(x.Args[0], rates, index)
			}
		})
	}
	o.moving = len(o.rates)
	for i, rate := range o.rates {
		o.rates[i] = o.rename(rate, index)
	}
	o.size = len(o.coordinates)
	o.shareTerms()
	var radicands []*model.Expr
	for _, root := range o.roots {
		radicands = append(radicands, root.Args[0].Args[0])
	}
	o.radicands, o.values = field{tapes: o.compile(radicands, nil, o.size)}, field{tapes: o.compile(o.roots, nil, o.size)}
	for i := range o.moving {
		if slices.ContainsFunc(radicands, func(x *model.Expr) bool { return x.Mentions(unknown(i)) }) {
			o.rooted = append(o.rooted, i)
		}
	}
	return o
}

func (o *ODE) level(radicand *model.Expr) int {
	return slices.IndexFunc(o.Levels, func(x *model.Expr) bool { return poly.Shape(x) == poly.Shape(radicand) })
}

// addLevel makes a level of a radicand that is linear in the states, and is more than a multiple of one.
func (o *ODE) addLevel(radicand *model.Expr, rates []*model.Expr, index func(*model.Expr) int) {
	coefs, _, linear := poly.Of(radicand).Linear(o.width, index)
	if !linear || radicand.IsPartial() || radicand.Uses(model.OpTime) || len(poly.Of(radicand)) <= 1 || o.level(radicand) >= 0 {
		return
	}
	var rate poly.Poly
	for i, c := range coefs[:len(rates)] {
		rate = rate.Add(poly.Of(model.Apply(model.OpMul, c.Expr(), rates[i])))
	}
	o.coordinates, o.rates = append(o.coordinates, o.width+len(o.Levels)), append(o.rates, rate.Expr())
	o.Levels = append(o.Levels, radicand)
}

// rename writes an expression over the unknowns, and extends its roots.
func (o *ODE) rename(e *model.Expr, index func(*model.Expr) int) *model.Expr {
	place := func(coordinate int) *model.Expr {
		if !slices.Contains(o.coordinates, coordinate) {
			o.coordinates = append(o.coordinates, coordinate)
		}
		return unknown(slices.Index(o.coordinates, coordinate))
	}
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if len(x.Args) == 0 && index(x) >= 0 {
			return place(index(x))
		}
		if !IsRoot(x) {
			return nil
		}
		args := slices.Clone(x.Args)
		if level := o.level(args[0]); level >= 0 {
			args[0] = place(o.width + level)
		} else {
			args[0] = o.rename(args[0], index)
		}
		args[0] = model.Apply(model.OpMax, args[0], model.Number(num.Num{}))
		root := model.Apply(x.Op, args...)
		if known := slices.IndexFunc(o.roots, func(r *model.Expr) bool { return poly.Shape(r) == poly.Shape(root) }); known >= 0 {
			return o.roots[known]
		}
		if IsRoot(root) {
			o.roots = append(o.roots, root)
		}
		return root
	})
}

// End is where a solution is at the end of unit time.
type End struct {
	Z   zono.Zonotope
	Box []interval.Float
	// Needed says that the ODE was stiff on the way, or had a root at 0.
	Needed bool
}

func (o *ODE) start(ctx context.Context, z zono.Zonotope, box []span) (m *motion, order []int) {
	m, order = &motion{ODE: o, ctx: ctx}, slices.Clone(o.coordinates)
	for i := range z {
		if !slices.Contains(o.coordinates, i) {
			order = append(order, i)
		}
	}
	for k, i := range order {
		m.z = append(m.z, z[i])
		if k < o.size {
			m.box = append(m.box, box[i])
		}
	}
	return m, order
}

// Follow proves that a solution lasts, and encloses all that do, or returns nil.
// The zonotope and the box have the layout's coordinates, and then the levels.
func (o *ODE) Follow(ctx context.Context, z zono.Zonotope, box []interval.Float) *End {
	m, order := o.start(ctx, z, box)
	if o.moving == 0 || slices.ContainsFunc(m.box, func(x span) bool { return !(x.Mag() < huge) || x.Empty() }) || !m.follow() {
		return nil
	}
	end := &End{make(zono.Zonotope, len(z)), slices.Clone(box), m.needed}
	for k, i := range order {
		end.Z[i] = m.z[k]
		if k < o.moving {
			end.Box[i] = m.box[k]
		}
	}
	return end
}

// Decay estimates the fastest rate at which a state forgets itself, on a box as for Follow.
func (o *ODE) Decay(box []interval.Float) float64 {
	var x []span
	for _, i := range o.coordinates {
		x = append(x, box[i])
	}
	if slopes := o.near(x, x, span{}).slopes(x, span{}); slopes != nil {
		a, _, _ := o.linearise(slopes, 1, make([]float64, o.size))
		return decay(a)
	}
	return 0
}

func decay(a midrad.Matrix) (fastest float64) {
	for i := range a.N {
		fastest = max(fastest, -a.At(i, i).Hi)
	}
	return fastest
}
