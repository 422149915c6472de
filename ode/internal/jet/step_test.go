package jet

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sdsynth/model"
	"sdsynth/ode/internal/tm"
)

// The unknowns of every system here: x and y move, and k is still.
const nodeX, nodeY, nodeK, moving, unknowns = 0, 1, 2, 2, 3

// system is x' = term, y' = x/2 - y + 1/4, with the term both for a tape and in floating point.
type system struct {
	name   string
	record func(*Tape) int
	term   func(x, y, k float64) float64
}

func product(t *Tape, a, b int) int { return t.Pair(model.OpMul, a, b) }

func systems() []system {
	list := []system{
		{"constant", func(t *Tape) int { return t.Sum(point(2), nil, nil) }, func(_, _, _ float64) float64 { return 2 }},
		{"still rate", func(*Tape) int { return nodeK }, func(_, _, k float64) float64 { return k }},
		{"fast", func(t *Tape) int { return t.Sum(span{}, []span{point(6)}, []int{nodeX}) },
			func(x, _, _ float64) float64 { return 6 * x }},
		{"square", func(t *Tape) int { return product(t, nodeX, nodeX) }, func(x, _, _ float64) float64 { return x * x }},
		{"product", func(t *Tape) int { return product(t, nodeK, product(t, nodeX, nodeY)) },
			func(x, y, k float64) float64 { return k * x * y }},
		{"min", func(t *Tape) int { return t.Pair(model.OpMin, nodeX, nodeY) }, func(x, y, _ float64) float64 { return min(x, y) }},
		{"max", func(t *Tape) int { return t.Pair(model.OpMax, nodeX, nodeY) }, func(x, y, _ float64) float64 { return max(x, y) }},
		{"max with a still side", func(t *Tape) int { return t.Pair(model.OpMax, nodeK, nodeX) },
			func(x, _, k float64) float64 { return max(k, x) }},
	}
	for _, c := range []struct {
		name     string
		op       model.Op
		exponent float64
		f        func(float64) float64
	}{
		{"exp", model.OpExp, 0, math.Exp}, {"log", model.OpLog, 0, math.Log}, {"sqrt", model.OpSqrt, 0, math.Sqrt},
		{"sin", model.OpSin, 0, math.Sin}, {"cos", model.OpCos, 0, math.Cos}, {"tan", model.OpTan, 0, math.Tan},
		{"atan", model.OpAtan, 0, math.Atan}, {"tanh", model.OpTanh, 0, math.Tanh},
		{"reciprocal", model.OpDiv, 0, func(x float64) float64 { return 1 / x }},
		{"power 1.5", model.OpPow, 1.5, func(x float64) float64 { return math.Pow(x, 1.5) }},
		{"power -2", model.OpPow, -2, func(x float64) float64 { return 1 / (x * x) }},
	} {
		of := func(t *Tape, a int) int { return t.Function(c.op, a, point(c.exponent)) }
		list = append(list,
			system{c.name, func(t *Tape) int { return of(t, nodeX) }, func(x, _, _ float64) float64 { return c.f(x) }},
			system{c.name + " of a still operand", func(t *Tape) int { return product(t, nodeY, of(t, nodeK)) },
				func(_, y, k float64) float64 { return y * c.f(k) }})
	}
	return list
}

func (s system) stepper(basis *tm.Basis) *Stepper {
	t := NewTape(moving, unknowns)
	t.Rates = []int{s.record(t), t.Sum(point(0.25), []span{point(0.5), point(-1)}, []int{nodeX, nodeY})}
	return NewStepper(t, basis)
}

// solve returns the unknowns at the ends of equal parts of a time, by Runge and Kutta's classical method.
func (s system) solve(start []float64, time float64, parts int) [][]float64 {
	const substeps = 48
	path := [][]float64{start}
	h := time / float64(parts*substeps)
	now := slices.Clone(start)
	at := make([]float64, unknowns)
	for step := 1; step <= parts*substeps; step++ {
		var rates, move [unknowns]float64
		for stage, ahead := range [...]float64{0, 0.5, 0.5, 1} {
			floats.AddScaledTo(at, now, ahead*h, rates[:])
			rates = [...]float64{s.term(at[0], at[1], at[2]), at[0]/2 - at[1] + 0.25, 0}
			floats.AddScaled(move[:], h*[...]float64{1, 2, 2, 1}[stage]/6, rates[:])
		}
		floats.Add(now, move[:])
		if step%substeps == 0 {
			path = append(path, slices.Clone(now))
		}
	}
	return path
}

// simulationError is above that of solve.
const simulationError = 1e-11

// rim favours the ends of [-1, 1], where an unsound enclosure fails first.
func rim(r *rand.Rand) float64 { return []float64{-1, 1, -1, 1, 2*r.Float64() - 1}[r.IntN(5)] }

func drawMonomials(r *rand.Rand, b *tm.Basis) []float64 {
	values := make([]float64, b.Upto(b.Degree))
	values[0] = 1
	for s := range b.Symbols {
		values[1+s] = rim(r)
	}
	for i := range values {
		for j, place := range b.Products(i) {
			values[place] = values[i] * values[j]
		}
	}
	return values
}

// drawStart returns polynomials of some width, and rests.
func drawStart(r *rand.Rand, b *tm.Basis, width, rest float64) (polys [][]float64, rests []float64) {
	for _, centre := range []float64{0.6, -0.5, 1.1} {
		poly := make([]float64, b.Upto(b.Degree))
		for i := 1; i < len(poly); i++ {
			poly[i] = rim(r) * width / float64(b.Symbols)
			if i > b.Symbols {
				poly[i] *= width / float64(len(poly))
			}
		}
		poly[0] = centre
		polys = append(polys, poly)
		rests = append(rests, rest*float64(r.IntN(3)))
	}
	return polys, rests
}

func TestAStepEnclosesItsSolutions(t *testing.T) {
	for _, s := range systems() {
		t.Run(s.name, func(t *testing.T) {
			for seed := range 60 {
				r := rand.New(rand.NewPCG(1, uint64(seed)))
				shape := [][2]int{{0, 0}, {1, 4}, {2, 4}, {3, 3}, {6, 2}}[seed%5]
				basis := tm.BasisOf(shape[0], shape[1])
				width := []float64{0, 0.005, 0.1}[seed%3]
				rest := []float64{0, 1e-4, 0, 0.02}[seed%4]
				polys, rests := drawStart(r, basis, width, rest)
				stepper := s.stepper(basis)
				h := []float64{0.25, 1.0 / 64}[r.IntN(2)]
				if !stepper.Expand(polys, rests) {
					t.Fatalf("seed %d: no expansion", seed)
				}
				for {
					if _, ok := stepper.Validate(h, 1e-3); ok {
						break
					}
					h /= 2
					if h < 1e-3 {
						t.Fatalf("seed %d: no step", seed)
					}
				}
				for range 12 {
					monomials := drawMonomials(r, basis)
					start, beyond := make([]float64, unknowns), make([]float64, unknowns)
					for i, poly := range polys {
						beyond[i] = rim(r) * rests[i]
						start[i] = floats.Dot(poly, monomials) + beyond[i]
					}
					path := s.solve(start, h, 4)
					tight := width < 0.01 && rest < 0.01 && h < 0.02
					for i := range moving {
						mustFollow(t, stepper, i, h, path, monomials, beyond, tight)
					}
					if t.Failed() {
						t.Fatalf("seed %d: from %v, for %v", seed, start, h)
					}
				}
			}
		})
	}
}

// mustFollow checks one unknown on a path of four parts. A tight step is short, and from a narrow set.
func mustFollow(t *testing.T, s *Stepper, i int, h float64, path [][]float64, monomials, beyond []float64, tight bool) {
	t.Helper()
	poly, slopes := make([]float64, len(monomials)), make([]float64, unknowns)
	for part, at := range path {
		err, whole := s.At(i, h*float64(part)/4, poly, slopes)
		miss := math.Abs(floats.Dot(poly, monomials) + floats.Dot(slopes, beyond) - at[i])
		if !(miss <= err+simulationError) || tight && err > 1e-5 {
			t.Errorf("unknown %d, part %d: the polynomial misses by %v, and claims %v", i, part, miss, err)
		}
		for _, side := range []span{whole, s.Tube[i]} {
			encloses := side.Lo-simulationError <= at[i] && at[i] <= side.Hi+simulationError
			wide := side.Hi-side.Lo > 0.02+2*math.Abs(path[4][i]-path[0][i])
			if !encloses || tight && wide {
				t.Errorf("unknown %d, part %d: %v is enclosed by %v", i, part, at[i], side)
			}
		}
	}
	for _, ends := range [][2]int{{0, 4}, {0, 2}, {2, 4}} {
		from, to := ends[0], ends[1]
		sag := math.Abs(path[(from+to)/2][i] - (path[from][i]+path[to][i])/2)
		if bow := s.Bow(i, h*float64(from)/4, h*float64(to)/4); !(sag <= bow+simulationError) || tight && bow > 3*sag+1e-5 {
			t.Errorf("unknown %d, parts %v: it strays by %v from the chord, and the bow is %v", i, ends, sag, bow)
		}
	}
}

func TestWhatIsNotSmoothIsRefused(t *testing.T) {
	for _, c := range []struct {
		name         string
		x, y, radius float64
		time         float64 // 0 if the start itself is at fault
	}{
		{"min", 1, 1.05, 0.1, 0}, {"max", 1, 0.95, 0.1, 0}, {"sqrt", 0.1, 0, 0.1, 0}, {"log", -1, 0, 0.1, 0},
		{"reciprocal", 0.05, 0, 0.1, 0}, {"tan", 1.5, 0, 0.1, 0}, {"power 1.5", 0, 0, 0, 0},
		// These run into a kink, the edge of a domain, and infinity.
		{"min", 1, 1.05, 0, 0.1}, {"max with a still side", 0.95, 0, 0, 0.1}, {"log", 0.1, 0, 0, 0.05}, {"square", 1, 0, 0, 1},
	} {
		all := systems()
		s := all[slices.IndexFunc(all, func(s system) bool { return s.name == c.name })].stepper(tm.BasisOf(1, 4))
		expanded := s.Expand([][]float64{{c.x, c.radius, 0, 0, 0}, {c.y, 0, 0, 0, 0}, {1, 0, 0, 0, 0}}, make([]float64, unknowns))
		if expanded != (c.time > 0) {
			t.Errorf("%+v: Expand says %v", c, expanded)
		} else if expanded {
			_, long := s.Validate(c.time, 1)
			_, short := s.Validate(c.time/16, 1)
			if long || !short {
				t.Errorf("%+v: Validate says %v of the whole time, and %v of a sixteenth", c, long, short)
			}
		}
	}
}
