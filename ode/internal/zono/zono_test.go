package zono_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "sdsynth/internal/seeded"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const symbols = 2

var basis = tm.NewBasis(symbols)

// long has room for every sum and product of these tests, so it never rounds.
func long(x float64) *big.Float { return big.NewFloat(x).SetPrec(1 << 14) }

// addProduct adds a * b to sum.
func addProduct(sum *big.Float, a float64, b *big.Float) { sum.Add(sum, long(0).Mul(long(a), b)) }

type point []*big.Float

func pointOf(values []float64) point {
	p := make(point, len(values))
	for i, x := range values {
		p[i] = long(x)
	}
	return p
}

func (p point) along(direction []float64) *big.Float {
	sum := long(0)
	for i, d := range direction {
		addProduct(sum, d, p[i])
	}
	return sum
}

// around returns the floats on either side of x.
func around(x *big.Float) interval.Float {
	near, accuracy := x.Float64()
	switch accuracy {
	case big.Below:
		return interval.Float{Lo: near, Hi: math.Nextafter(near, math.Inf(1))}
	case big.Above:
		return interval.Float{Lo: math.Nextafter(near, math.Inf(-1)), Hi: near}
	}
	return interval.Float{Lo: near, Hi: near}
}

// support returns how far z reaches in a direction. It is exact unless z is curved:
// those terms are private to tm, whose own tests vouch for its bound on them.
func support(z zono.Zonotope, direction []float64) *big.Float {
	sum := long(0)
	first := 0
	if slices.ContainsFunc(z, func(r zono.Row) bool { return r.Poly.Curvature(0) > 0 }) {
		sum = long(tm.Sum(direction, z.Polys()).Float().Hi)
	} else {
		first = -symbols
		for i, r := range z {
			addProduct(sum, direction[i], long(r.Poly.Centre()))
			addProduct(sum, math.Abs(direction[i]), long(r.Poly.R))
		}
	}
	for symbol := first; symbol < z.Generators(); symbol++ {
		sum.Add(sum, long(0).Abs(pointOf(z.Column(symbol)).along(direction)))
	}
	return sum
}

// sample is a zonotope whose points are known exactly.
type sample struct {
	*rand.Rand
	z      zono.Zonotope
	units  []float64     // of each row
	flat   zono.Zonotope // z without its bends
	bends  []float64     // each row's coefficient of the product of both symbols
	toward []float64     // the direction in which points are extreme
}

// check takes only a seed from rapid, whose own floats are mostly too short to be rounded.
func check(t *testing.T, property func(t *rapid.T, s *sample)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for range 6 {
			property(t, newSample(random))
		}
	})
}

func (s *sample) pick(list ...float64) float64 { return list[s.IntN(len(list))] }

func (s *sample) signed() float64 { return 2*s.Float64() - 1 }

func newSample(random *rand.Rand) *sample {
	s := &sample{Rand: random}
	// Rows that share most of their coefficients make a thin, slanted set.
	shared := make([]float64, symbols+s.IntN(12))
	for j := range shared {
		shared[j] = s.signed() * s.pick(1, 1, 1e-2, 1e-9)
	}
	own := s.pick(1, 1, 1e-6, 0)
	curve := s.pick(0, 0, 0.01, 0.5)
	product := tm.Model{}.With(basis, 0, 1).Mul(tm.Model{}.With(basis, 1, 1))
	for range 1 + s.IntN(4) {
		unit := s.pick(1, 1, 1, 1e-9, 1e12, 1e-140, 1e120, 1e-290)
		width := unit * s.pick(1, 1, 1, 1, 1e-12, 0)
		centre := unit * s.pick(0, s.signed())
		row := zono.Loose(interval.Float{Lo: centre, Hi: centre})
		row.Poly.R = width * s.pick(0, 0, 0.1)
		for j, c := range shared[:len(shared)-s.IntN(2)] {
			c = width * (c + own*s.signed()*s.pick(0, 1, c))
			if j < symbols {
				row.Poly = row.Poly.With(basis, j, c)
			} else {
				row.G = append(row.G, c)
			}
		}
		bend := width * curve * s.signed()
		s.flat = append(s.flat, row)
		if bend != 0 {
			row.Poly = tm.Sum([]float64{1, bend}, []tm.Model{row.Poly, product})
		}
		s.z = append(s.z, row)
		s.units = append(s.units, unit)
		s.bends = append(s.bends, bend)
	}
	s.toward = s.direction()
	return s
}

// direction is often square to a symbol's column, as a face of the set is.
func (s *sample) direction() []float64 {
	d := make([]float64, len(s.z))
	i := s.IntN(len(d))
	j := s.IntN(len(d))
	if i != j && s.IntN(2) == 0 {
		column := s.z.Column(s.symbol())
		d[i] = column[j] / s.units[j] / s.units[i]
		d[j] = -column[i] / s.units[i] / s.units[j]
		return d
	}
	for k := range d {
		d[k] = s.signed() / s.units[k] * s.pick(0, 1, 1)
	}
	return d
}

func (s *sample) symbol() int { return s.IntN(symbols+s.z.Generators()) - symbols }

// corner returns the values of the symbols that go farthest toward the sample's direction.
func (s *sample) corner() map[int]float64 {
	values := map[int]float64{}
	for symbol := -symbols; symbol < s.z.Generators(); symbol++ {
		values[symbol] = math.Copysign(1, float64(pointOf(s.z.Column(symbol)).along(s.toward).Sign()))
	}
	return values
}

// nearCorner moves one symbol anywhere.
func (s *sample) nearCorner() map[int]float64 {
	values := s.corner()
	values[s.symbol()] = s.signed()
	return values
}

func (s *sample) at(values map[int]float64) point {
	p := make(point, len(s.z))
	for i, r := range s.flat {
		p[i] = long(r.Poly.Centre())
		p[i].Add(p[i], long(math.Copysign(r.Poly.R, s.toward[i])))
		addProduct(p[i], s.bends[i], long(0).Mul(long(values[-1]), long(values[-2])))
		for symbol := range symbols {
			addProduct(p[i], r.Poly.Linear(symbol), long(values[^symbol]))
		}
		for j, g := range r.G {
			addProduct(p[i], g, long(values[j]))
		}
	}
	return p
}

func opposite(direction []float64) []float64 {
	other := make([]float64, len(direction))
	for i, d := range direction {
		other[i] = -d
	}
	return other
}

func separates(direction []float64, z zono.Zonotope, p point) bool {
	return p.along(direction).Cmp(support(z, direction)) > 0
}

// loses reports whether a range or a direction shows that p is outside z.
func (s *sample) loses(z zono.Zonotope, p point) bool {
	for i, side := range z.Ranges() {
		if x := around(p[i]); !(side.Lo <= x.Lo && x.Hi <= side.Hi) {
			return true
		}
	}
	directions := [][]float64{s.toward, opposite(s.toward), s.direction(), s.direction(), s.direction()}
	return slices.ContainsFunc(directions, func(d []float64) bool { return separates(d, z, p) })
}

func (s *sample) mustKeep(t *rapid.T, z zono.Zonotope, p point) {
	t.Helper()
	if s.loses(z, p) {
		t.Fatalf("%v has become %v, which loses %v", s.z, z, p)
	}
}

func TestCombineKeepsItsTieToTheOtherRows(t *testing.T) {
	check(t, func(t *rapid.T, s *sample) {
		p := s.at(s.corner())
		base := s.pick(0, s.signed())
		chosen := s.direction()
		for i := range chosen {
			chosen[i] *= s.pick(1, 1, 1e-30)
		}
		weights := zono.Points(chosen)
		for i, w := range chosen {
			weights[i].Hi += math.Abs(w) * s.pick(0, 0, 0.1)
		}
		row := s.z.Combine(tm.Const(interval.Float{Lo: base, Hi: base}), weights)
		joint := append(slices.Clone(s.z), row)
		p = append(p, long(0).Add(long(base), p.along(chosen)))
		// In the last direction everything cancels but the rounding.
		for _, d := range [][]float64{append(make([]float64, len(s.z)), 1), append(s.direction(), s.signed()), append(opposite(chosen), 1)} {
			if separates(d, joint, p) || separates(opposite(d), joint, p) {
				t.Fatalf("%v plus %v times %v is %v, which loses %v", base, weights, s.z, row, p)
			}
		}
	})
}

func TestSealKeepsPointsAndLeavesNoError(t *testing.T) {
	check(t, func(t *rapid.T, s *sample) {
		sealed := s.z.Seal()
		s.mustKeep(t, sealed, s.at(s.corner()))
		if slices.ContainsFunc(sealed, func(r zono.Row) bool { return r.Poly.R != 0 }) {
			t.Fatalf("%v has an error", sealed)
		}
	})
}

func TestReduceKeepsPointsWithFewerGenerators(t *testing.T) {
	check(t, func(t *rapid.T, s *sample) {
		limit := len(s.z) + s.IntN(6)
		reduced := s.z.Reduce(limit)
		s.mustKeep(t, reduced, s.at(s.corner()))
		if reduced.Generators() > limit {
			t.Fatalf("%v has more than %d generators", reduced, limit)
		}
	})
}

func TestNarrowKeepsThePointsInItsRange(t *testing.T) {
	check(t, func(t *rapid.T, s *sample) {
		symbol := s.symbol()
		a := s.pick(-1, s.signed(), s.signed())
		b := s.pick(1, a, s.signed())
		narrowed := s.z.Narrow(symbol, min(a, b), max(a, b))
		values := s.corner()
		for _, values[symbol] = range []float64{a, b} {
			s.mustKeep(t, narrowed, s.at(values))
		}
	})
}

func TestContractKeepsThePointsOnItsBound(t *testing.T) {
	cuts := 0
	check(t, func(t *rapid.T, s *sample) {
		p := s.at(s.nearCorner())
		a := opposite(s.toward)
		contracted := s.z.Contract(zono.Points(a), around(p.along(a)).Hi, symbols)
		s.mustKeep(t, contracted, p)
		if support(contracted, a).Cmp(support(s.z, a)) < 0 {
			cuts++
		}
	})
	if cuts < 100 {
		t.Errorf("only %d sets were contracted", cuts)
	}
}

func TestHalvesCoverTheWhole(t *testing.T) {
	splits := 0
	check(t, func(t *rapid.T, s *sample) {
		halves, ok := s.z.Halves(symbols)
		if !ok {
			return
		}
		splits++
		for _, p := range []point{s.at(s.corner()), s.at(s.nearCorner()), s.at(nil)} {
			if s.loses(halves[0], p) && s.loses(halves[1], p) {
				t.Fatalf("%v has the halves %v, which lose %v", s.z, halves, p)
			}
		}
	})
	if splits < 100 {
		t.Errorf("only %d sets were split", splits)
	}
}

func TestPromoteKeepsPoints(t *testing.T) {
	promotions := 0
	check(t, func(t *rapid.T, s *sample) {
		promoted := s.z.Promote(basis)
		s.mustKeep(t, promoted, s.at(s.corner()))
		if !slices.Equal(promoted.Column(-1), s.z.Column(-1)) {
			promotions++
		}
	})
	if promotions < 50 {
		t.Errorf("only %d generators were promoted", promotions)
	}
}

func TestParallelotopeCoversThePointsThatItWasMeasuredOn(t *testing.T) {
	check(t, func(t *rapid.T, s *sample) {
		// With one point the extents have no width, and only the allowance for rounding can cover it.
		points := []point{s.at(s.corner()), s.at(s.nearCorner()), s.at(nil)}[:1+s.IntN(3)]
		var columns [][]float64
		for symbol := -symbols; symbol < s.z.Generators(); symbol++ {
			columns = append(columns, s.z.Column(symbol))
		}
		frame := zono.NewFrame(columns, s.z.Scales())
		extents := make([]interval.Float, len(frame.Duals))
		for k, dual := range frame.Duals {
			extents[k] = around(points[0].along(dual))
			for _, p := range points[1:] {
				extents[k] = extents[k].Hull(around(p.along(dual)))
			}
		}
		cover := frame.Parallelotope(extents, s.z.Ranges())
		for _, p := range points {
			s.mustKeep(t, cover, p)
		}
	})
}
