package loop

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"sdsynth/internal/effort"
)

const dimensions = 3

// workshop makes random pieces of a plant with three states.
type workshop struct {
	random
	*worker
	blank *piece
}

// eachCase calls a property with a fresh worker, under each tactic in turn.
func eachCase(t *testing.T, cases int, property func(t *testing.T, seed int, w workshop)) {
	l := open(t, "state x, y, z  mode M { x' = 0  y' = 0  z' = 0 }  goal { x > 0 }", nil, 0)
	blank := piecesOf(l.Space())[0]
	for seed := range cases {
		w := workshop{seeded(seed), &worker{machine: l.machine}, blank}
		w.begin(1)
		blank.attempt.level = seed % len(effort.Tactics)
		blank.attempt.generators = math.MaxInt
		property(t, seed, w)
	}
}

// draw returns a piece that is not empty. Some of its bounds cut a little, and some deeply.
func (w workshop) draw(generators, constraints int, slack float64) *piece {
	z := *w.blank
	z.box, z.rows, z.ids = slices.Clone(z.box), nil, nil
	var member []float64
	for id := uint64(0); len(z.ids) < generators; id++ {
		if w.IntN(5) > 0 {
			z.ids = append(z.ids, id)
			member = append(member, 2*w.Float64()-1)
		}
	}
	for i := range dimensions + constraints {
		r := row{centre: w.NormFloat64(), coefs: w.vector(generators), slack: slack * w.Float64()}
		if i > 0 && w.IntN(3) == 0 {
			floats.AddScaled(r.coefs[:len(z.rows[0].coefs)], 10, z.rows[0].coefs)
		}
		if w.IntN(4) == 0 {
			r.coefs = slices.Clip(r.coefs[:1+w.IntN(generators)])
		}
		r.measure()
		r.bounds = point(r.centre).Add(within(r.reach))
		if i >= dimensions || w.IntN(3) == 0 {
			at := r.centre + floats.Dot(r.coefs, member[:len(r.coefs)])
			room := []float64{0.15, 1, 1}[w.IntN(3)] * r.reach
			r.bounds = meet(r.bounds, span{Lo: at - room*w.Float64(), Hi: at + room*w.Float64()})
		}
		if i < dimensions {
			z.box[i] = r.bounds
		}
		z.rows = append(z.rows, r)
	}
	return &z
}

func (w workshop) slack() float64 { return []float64{0, 1e-5, 0.5}[w.IntN(3)] }

// near returns a piece with the same generators and a like shape, as after a common past.
func (w workshop) near(z *piece) *piece {
	other := *z
	other.box, other.rows = slices.Clone(z.box), slices.Clone(z.rows[:dimensions])
	blur := []float64{0.002, 0.3}[w.IntN(2)]
	for i := range other.rows {
		r := &other.rows[i]
		r.coefs = floats.AddScaledTo(make([]float64, len(r.coefs)), r.coefs, blur, w.vector(len(r.coefs)))
		r.centre += blur * w.NormFloat64()
		r.slack = w.slack()
		r.measure()
		r.bounds = point(r.centre).Add(within(r.reach))
		other.box[i] = r.bounds
	}
	return &other
}

func (w workshop) points(pieces ...*piece) (points [][]float64) {
	for _, z := range pieces {
		for range 20 {
			if x := w.rim(z); x != nil {
				points = append(points, x)
			}
		}
	}
	return points
}

func mustKeep(t *testing.T, seed int, z *piece, points [][]float64) {
	t.Helper()
	if z == nil {
		t.Fatalf("seed %d: the piece is said to be empty", seed)
	}
	for i, r := range z.rows {
		if reach := floats.Norm(r.coefs, 1) + r.slack; reach > r.reach || len(r.coefs) > len(z.ids) {
			t.Fatalf("seed %d: row %d reaches %v on %d generators, but is %+v", seed, i, reach, len(z.ids), r)
		}
	}
	b := bodyOf(z, dimensions, 1e-9)
	for _, x := range points {
		for i, side := range z.box[:dimensions] {
			if !inside(x[i], side, 1e-9) {
				t.Fatalf("seed %d: the box %v loses %v", seed, z.box, x[:dimensions])
			}
		}
		if !b.holds(x) {
			t.Fatalf("seed %d: %v is lost from %+v", seed, x[:dimensions], z.rows)
		}
	}
}

func TestTidyKeepsEveryPoint(t *testing.T) {
	eachCase(t, 200, func(t *testing.T, seed int, w workshop) {
		z := w.draw(1+w.IntN(40), w.IntN(7), w.slack())
		points := w.points(z)
		z.attempt.generators = 20
		w.tidy(z)
		mustKeep(t, seed, z, points)
		if len(z.ids) > z.attempt.generators {
			t.Fatalf("seed %d: %d generators are left", seed, len(z.ids))
		}
	})
}

func TestReduceKeepsEveryPoint(t *testing.T) {
	eachCase(t, 200, func(t *testing.T, seed int, w workshop) {
		z := w.draw(1+w.IntN(12), w.IntN(2), w.slack())
		points := w.points(z)
		keep := w.IntN(len(z.ids))
		w.reduce(z, keep)
		mustKeep(t, seed, z, points)
		if len(z.ids) > keep+len(z.rows) {
			t.Fatalf("seed %d: %d generators are left, with %d to be kept", seed, len(z.ids), keep)
		}
	})
}

// An axis this short gets no generator, so the slack has to cover it.
func TestReduceKeepsTheThicknessOfANeedle(t *testing.T) {
	eachCase(t, 20, func(t *testing.T, seed int, w workshop) {
		z := w.draw(6, 0, 0)
		along := w.vector(6)
		floats.Scale(1e3, along)
		for i := range z.rows {
			r := row{coefs: floats.AddScaledTo(w.vector(6), along, 1e-7, w.vector(6))}
			r.measure()
			r.bounds = within(r.reach)
			z.rows[i], z.box[i] = r, r.bounds
		}
		points := w.points(z)
		w.reduce(z, 0)
		mustKeep(t, seed, z, points)
	})
}

func TestAbsorbKeepsEveryPoint(t *testing.T) {
	eachCase(t, 200, func(t *testing.T, seed int, w workshop) {
		z := w.draw(1+w.IntN(8), w.IntN(3), w.slack())
		points := w.points(z)
		i := w.IntN(len(z.rows))
		w.absorb(z, i)
		mustKeep(t, seed, z, points)
		if kept := z.rows[i].kept(); kept < 0.999 {
			t.Fatalf("seed %d: the bounds still leave only %v of the row", seed, kept)
		}
	})
}

func (w workshop) several() []*piece {
	pieces := []*piece{w.draw(1+w.IntN(6), w.IntN(3), w.slack())}
	for range 1 + w.IntN(2) {
		if w.IntN(2) == 0 {
			pieces = append(pieces, w.near(pieces[0]))
		} else {
			pieces = append(pieces, w.draw(1+w.IntN(6), w.IntN(3), w.slack()))
		}
	}
	return pieces
}

// A join takes the tightest of its ways, so each is also tried alone.
func TestEveryJoinKeepsEveryPoint(t *testing.T) {
	eachCase(t, 200, func(t *testing.T, seed int, w workshop) {
		pieces := w.several()
		points := w.points(pieces...)
		base := piece{attempt: w.blank.attempt, box: hullOf(pieces)}
		mustKeep(t, seed, w.join(pieces), points)
		mustKeep(t, seed, w.matched(base, pieces), points)
		mustKeep(t, seed, w.parallelotope(base, frame{}, nil), points)
		f := w.principalAxes(w.allGenerators(pieces, base.box))
		mustKeep(t, seed, w.parallelotope(base, f, w.extents(pieces, f, base.box)), points)
	})
}

// direction returns a random form over a path's symbols.
func (w workshop) direction(p *path, err float64) *form {
	f := &form{centre: w.NormFloat64(), coefs: w.vector(len(p.box)), err: err}
	for i := range f.coefs {
		if w.IntN(4) == 0 {
			f.coefs[i] = 0
		}
	}
	f.size = math.Abs(f.centre) + sizeOn(f.coefs, p.box)
	return f
}

// symbols returns some points of a piece as its path sees them.
func (w workshop) symbols(z *piece) [][]float64 {
	points := w.points(z, z)
	for _, x := range points {
		for i, r := range z.rows {
			x[i] -= r.centre
		}
	}
	return points
}

func valueAt(f *form, symbols []float64) float64 {
	return f.centre + floats.Dot(f.coefs, symbols[:len(f.coefs)])
}

func TestConfineAndRangeOfKeepThePointsThatPassTheCuts(t *testing.T) {
	survivors := 0
	eachCase(t, 600, func(t *testing.T, seed int, w workshop) {
		z := w.draw(1+w.IntN(16), w.IntN(3), w.slack())
		p := w.enter(z)
		points := w.symbols(z)
		w.free(p, within(2))
		for k, x := range points {
			points[k] = append(x, w.in(within(2)))
		}
		var f *form
		for cuts := 0; cuts < 4 && len(points) > 0; cuts++ {
			// Cuts in one direction are merged, so some directions come twice.
			if f == nil || w.IntN(3) > 0 {
				f = w.direction(p, w.slack())
			}
			edge := valueAt(f, points[0]) + w.in(within(f.err))
			limits := []span{{Lo: edge - 1e-9, Hi: math.Inf(1)}, {Lo: math.Inf(-1), Hi: edge + 1e-9}, {Lo: edge - 1, Hi: edge + 1}}[w.IntN(3)]
			points = slices.DeleteFunc(points, func(x []float64) bool { return !inside(valueAt(f, x), limits, f.err) })
			if !w.confine(p, f, limits) {
				t.Fatalf("seed %d: nothing is said to be left, but %v is", seed, points)
			}
			g := w.direction(p, w.slack())
			got, own := w.rangeOf(p, g), w.rangeOf(p, f)
			for _, x := range points {
				survivors++
				for i, side := range p.box {
					if !inside(x[i], side, 1e-9) {
						t.Fatalf("seed %d: the box %v loses %v", seed, p.box, x)
					}
				}
				for _, c := range p.cuts {
					if !inside(valueAt(&c.form, x), c.limits, 1e-9) {
						t.Fatalf("seed %d: the cut %+v loses %v", seed, *c, x)
					}
				}
				if !inside(valueAt(g, x), got, 1e-9-g.err) || !inside(valueAt(f, x), own, 1e-9-f.err) {
					t.Fatalf("seed %d: the ranges %v and %v lose %v or %v", seed, got, own, valueAt(g, x), valueAt(f, x))
				}
			}
		}
	})
	if survivors < 10_000 {
		t.Errorf("only %d points are checked", survivors)
	}
}

// branch forks a path, and sets each state to a shared form plus an offset. It returns where that takes some points.
func (w workshop) branch(whole *path, shared []*form, offsets []float64) (p *path, images [][]float64) {
	p = w.fork(whole)
	points := w.symbols(w.piece)
	if len(points) == 0 {
		return p, nil
	}
	// The error of an operation on this path alone, which a test has since kept away from 0.
	own := w.IntN(3) == 0
	if own {
		w.confine(p, &w.free(p, within(2)).form, span{Lo: 1, Hi: 2})
		for k, x := range points {
			points[k] = append(x, w.in(span{Lo: 1, Hi: 2}))
		}
	}
	if w.IntN(2) == 0 {
		test := w.direction(p, 0)
		limits := span{Lo: valueAt(test, points[0]) - 1e-9, Hi: math.Inf(1)}
		w.confine(p, test, limits)
		points = slices.DeleteFunc(points, func(x []float64) bool { return valueAt(test, x) < limits.Lo })
	}
	images = make([][]float64, len(points))
	for i, slot := range w.analog {
		f := form{centre: shared[i].centre + offsets[i], coefs: slices.Clone(shared[i].coefs)}
		if own {
			f.coefs = append(f.coefs, w.NormFloat64())
		}
		f.size = math.Abs(f.centre) + sizeOn(f.coefs, p.box)
		p.slots[slot] = w.value(f, f.onBox(p.box))
		for k, x := range points {
			images[k] = append(images[k], valueAt(&f, x))
		}
	}
	return p, images
}

func TestRejoinAndLeaveKeepEveryPath(t *testing.T) {
	eachCase(t, 400, func(t *testing.T, seed int, w workshop) {
		whole := w.enter(w.draw(1+w.IntN(4), w.IntN(2), w.slack()))
		var shared []*form
		for range dimensions {
			f := w.direction(whole, 0)
			floats.Scale([]float64{0, 0.01, 1}[seed%3], f.coefs)
			shared = append(shared, f)
		}
		var paths []*path
		var images [][]float64
		for range 1 + w.IntN(5) {
			// The states err nearly together, so each may borrow the errors of those before it.
			a, b := 3*w.NormFloat64(), w.NormFloat64()
			p, own := w.branch(whole, shared, []float64{a, a + b, a + 2*b})
			paths = append(paths, p)
			images = append(images, own...)
		}
		joined, _ := w.rejoin(paths, func(int) bool { return true })
		if joined == nil {
			t.Fatalf("seed %d: all paths are said to be empty", seed)
		}
		mustKeep(t, seed, w.leave(joined), images)
	})
}

// least minimises objective·x over the unit cube, with each of rows·x within limits.
func least(objective []float64, rows [][]float64, limits []span) (float64, error) {
	// The unknowns are x + 1, and a slack for each inequality.
	n := len(objective)
	inequalities := n + 2*len(rows)
	a := mat.NewDense(inequalities, n+inequalities, nil)
	b := slices.Repeat([]float64{2}, n)
	for j := range n {
		a.Set(j, j, 1)
	}
	for k, row := range rows {
		for j, c := range row {
			a.Set(n+2*k, j, c)
			a.Set(n+2*k+1, j, -c)
		}
		b = append(b, limits[k].Hi+floats.Sum(row), -limits[k].Lo-floats.Sum(row))
	}
	for k := range inequalities {
		a.Set(k, n+k, 1)
	}
	optimum, _, err := lp.Simplex(slices.Concat(objective, make([]float64, inequalities)), a, b, 1e-10, nil)
	return optimum - floats.Sum(objective), err
}

func TestRangeOfIsNearTheOptimum(t *testing.T) {
	const cases = 200
	sharp := 0
	eachCase(t, cases, func(t *testing.T, seed int, w workshop) {
		z := w.draw(2+w.IntN(6), 1+w.IntN(3), 0)
		p := w.enter(z)
		f := w.direction(p, 0)
		objective := make([]float64, len(z.ids))
		var rows [][]float64
		var limits []span
		for i, coefs := range generatorsOf(z) {
			floats.AddScaled(objective, f.coefs[i], coefs[:len(z.ids)])
			rows = append(rows, coefs[:len(z.ids)])
			limits = append(limits, z.rows[i].bounds.Sub(point(z.rows[i].centre)))
		}
		lo, err := least(objective, rows, limits)
		floats.Scale(-1, objective)
		hi, other := least(objective, rows, limits)
		if err != nil || other != nil {
			return // which counts as not sharp
		}
		got := w.rangeOf(p, f)
		want := span{Lo: f.centre + lo, Hi: f.centre - hi}
		if !inside(want.Lo, got, 1e-7) || !inside(want.Hi, got, 1e-7) {
			t.Fatalf("seed %d: the range is %v, but is said to be %v", seed, want, got)
		}
		sharp += b2i(width(got) <= width(want)+1e-5*floats.Norm(objective, 1)+1e-9)
	})
	// Negligible cuts are left out, and pivots are limited.
	if sharp < cases*95/100 {
		t.Errorf("only %d of %d ranges are optimal", sharp, cases)
	}
}

func TestRangeOfFindsCutsThatContradictOnlyTogether(t *testing.T) {
	eachCase(t, 1, func(t *testing.T, _ int, w workshop) {
		for _, least := range []float64{-0.01, 0.01} {
			z := *w.blank
			z.ids, z.rows = []uint64{0, 1, 2}, nil
			for _, coefs := range [][]float64{{1}, {0, 1}, {0, 0, 1}} {
				z.rows = append(z.rows, row{coefs: coefs, reach: 1, bounds: within(1)})
			}
			p := w.enter(&z)
			left := true
			// The three differences add up to 0.
			for _, coefs := range [][]float64{{1, -1, 0}, {0, 1, -1}, {-1, 0, 1}} {
				left = left && w.confine(p, &form{coefs: coefs, size: 2}, span{Lo: least, Hi: math.Inf(1)})
			}
			if empty := !left || w.rangeOf(p, &form{coefs: []float64{1, 1, 1}, size: 3}).Empty(); empty != (least > 0) {
				t.Errorf("with each difference at least %v, empty is %v", least, empty)
			}
		}
	})
}
