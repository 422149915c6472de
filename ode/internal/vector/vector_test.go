package vector

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/lp"
	"sdsynth/internal/num"
	_ "sdsynth/internal/seeded"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/tracker"
	"sdsynth/ode/internal/zono"
)

func parse(t rapid.TB, text string) *model.Problem {
	p, err := model.Parse("test", []byte(text+"\nsteps 1"), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// monomial is coef times the product of some states, where the index len(states) is the input.
type monomial struct {
	coef    int64 // in eighths
	factors []int
}

type polynomialPlant [][]monomial

func drawPlant(t *rapid.T, degree int) polynomialPlant {
	n := rapid.IntRange(2, 6).Draw(t, "states")
	system := make(polynomialPlant, n)
	for i := range system {
		system[i] = []monomial{{-2, []int{i}}}
		for range 3 {
			coef := rapid.Int64Range(-8, 8).Draw(t, "coef")
			factors := rapid.SliceOfN(rapid.IntRange(0, n), 0, degree).Draw(t, "factors")
			system[i] = append(system[i], monomial{coef, factors})
		}
	}
	return system
}

func (system polynomialPlant) text() string {
	var names, rates []string
	for i := range system {
		names = append(names, fmt.Sprint("x", i))
	}
	for i, terms := range system {
		rate := names[i] + "' = 0"
		for _, term := range terms {
			rate += fmt.Sprintf(" + %d/8", term.coef)
			for _, f := range term.factors {
				rate += " * " + append(names, "u")[f]
			}
		}
		rates = append(rates, rate)
	}
	return fmt.Sprintf("state %s  input u in [-1/8, 1/8]  period 1/4  mode M { %s }", strings.Join(names, ", "), strings.Join(rates, "; "))
}

const oraclePrec = 160

func precise(x float64) *big.Float { return big.NewFloat(x).SetPrec(oraclePrec) }

// run is the oracle: power series of degree 24 in 160-bit floats, four to a period.
func (system polynomialPlant) run(x []*big.Float, u float64) []*big.Float {
	const degree = 24
	for range 4 {
		series := make([][]*big.Float, len(x))
		for i := range x {
			series[i] = []*big.Float{x[i]}
		}
		series = append(series, []*big.Float{precise(u)})
		partial := map[[3]int][]*big.Float{} // the products of each term's first factors
		for k := range degree {
			var next []*big.Float
			for i, terms := range system {
				sum := precise(0)
				for j, term := range terms {
					product := []*big.Float{precise(float64(term.coef) / 8)}
					for depth, f := range term.factors {
						c := precise(0)
						for a, p := range product {
							if k-a < len(series[f]) {
								c.Add(c, precise(0).Mul(p, series[f][k-a]))
							}
						}
						key := [3]int{i, j, depth}
						partial[key] = append(partial[key], c)
						product = partial[key]
					}
					if k < len(product) {
						sum.Add(sum, product[k])
					}
				}
				next = append(next, sum.Quo(sum, precise(float64(k+1))))
			}
			for i := range x {
				series[i] = append(series[i], next[i])
			}
		}
		x = slices.Clone(x)
		for i := range x {
			x[i] = precise(0)
			for _, c := range slices.Backward(series[i]) {
				x[i].Add(x[i].Mul(x[i], precise(1.0/16)), c)
			}
		}
	}
	return x
}

func exactly(x *big.Float) num.Num {
	r, _ := x.Rat(nil)
	return num.Rat(r)
}

// holds reports whether some piece may hold a point, by its box, its polytope, and its zonotope's extent in some directions.
func holds(set plant.Set, x []*big.Float, directions [][]float64) bool {
	along := func(a []float64) num.Num {
		sum := precise(0)
		for i, weight := range a {
			sum.Add(sum, precise(0).Mul(precise(weight), x[i]))
		}
		return exactly(sum)
	}
	return slices.ContainsFunc(set.(*union).pieces, func(p *piece) bool {
		halves := slices.Clone(p.hull)
		for _, a := range directions {
			halves = append(halves, lp.Half{A: a[:len(x)], B: p.bounder().max(zono.Points(a[:len(x)]))})
		}
		return slices.EqualFunc(p.box[:len(x)], x, func(s num.Span, x *big.Float) bool { return s.Has(exactly(x)) }) &&
			!slices.ContainsFunc(halves, func(h lp.Half) bool { return num.Float(h.B).Less(along(h.A)) })
	})
}

// TestSetsHoldSampleRuns steps a set through a sensor, a flow and a join, beside runs from its corners and its inside.
func TestSetsHoldSampleRuns(t *testing.T) {
	for name, degree := range map[string]int{"affine": 1, "polynomial": 3} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			system := drawPlant(t, degree)
			n := len(system)
			sixteenths := rapid.IntRange(-16, 16)
			var bounds []string
			var centre []float64
			for i := range n {
				centre = append(centre, float64(sixteenths.Draw(t, "centre"))/32)
				bounds = append(bounds, fmt.Sprintf("abs(x%d - %v) <= 1/16", i, centre[i]))
			}
			edge := rapid.SampledFrom([]string{"x0 - x1 + u", "x0 * x1 + x1"}).Draw(t, "edge")
			threshold := centre[0]*centre[1] + centre[1]
			if strings.Contains(edge, "u") {
				threshold = centre[0] - centre[1]
			}
			p := parse(t, fmt.Sprintf("%s  goal { %s }  sensor { s = %s > %v }", system.text(), strings.Join(bounds, " and "), edge, threshold))
			effort := rapid.IntRange(0, 4).Draw(t, "effort") / 4
			v := New(context.Background(), p, plant.Config{Kept: n, Effort: effort})
			actions := []*plant.Action{{Guard: model.Not(p.Sensors[0].Value)}, {Guard: p.Sensors[0].Value}}
			layers := []plant.Set{v.Where(v.Space(), p.Goal)}
			for k := range 3 {
				layers = append(layers, v.Image(layers[k], actions[0]).Join(v.Image(layers[k], actions[1])).Coarsen(v.Pieces()))
			}
			directions := rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-1, 1), 6, 6), 4, 4).Draw(t, "directions")
			for range 2 {
				extreme := rapid.SampledFrom([]float64{1, -1, 0.25})
				var start []num.Num
				var x []*big.Float
				for i := range n {
					x = append(x, precise(centre[i]+extreme.Draw(t, "start")/16))
					start = append(start, exactly(x[i]))
				}
				run := tracker.New(context.Background(), p, start, nil, num.Double)
				for k := range 3 {
					u := extreme.Draw(t, "input") / 8
					run.SetInputs([]num.Num{num.Float(u)})
					outcome := run.Holds(p.Sensors[0].Value)
					next := system.run(x, u)
					if run.Act(nil) != eval.True || !holds(layers[k+1], next, directions) {
						t.Fatalf("step %d is lost: %v is not in %v", k+1, next, layers[k+1].Boxes())
					}
					var near []string
					for i, side := range run.States {
						slack := num.Float(1e-25) // for the oracle's own error
						value := exactly(next[i])
						outside := value.Add(slack).Less(side.Lo) || side.Hi.Less(value.Sub(slack))
						if outside || side.Hi.Near()-side.Lo.Near() > 1e-11 {
							t.Fatalf("the tracker has %v for %v", side.Float(), next[i])
						}
						near = append(near, fmt.Sprintf("abs(x%d - %.12f) < 1e-9", i, next[i]))
					}
					target, err := p.ParseFormula("target", strings.Join(near, " and "))
					if err != nil {
						t.Fatal(err)
					}
					if outcome != eval.Unknown {
						before := v.Preimage(v.Where(layers[k+1], target), actions[max(outcome, 0)], layers[k], false)
						if !holds(before, x, directions) {
							t.Fatalf("step %d is lost backward", k+1)
						}
					}
					x = next
				}
			}
		}))
	}
}

// The solutions are known in closed form, and each takes another kind of step or function.
func TestVectorFlowsAgainstClosedForms(t *testing.T) {
	for _, c := range []struct {
		rate     string
		solution func(x, y float64) float64 // of x after one period, where y' = 0
	}{
		{"y * sin(x)", func(x, y float64) float64 { return 2 * math.Atan(math.Tan(x/2)*math.Exp(y)) }},
		{"y * cos(x / 2)^2", func(x, y float64) float64 { return 2 * math.Atan(math.Tan(x/2)+y/2) }},
		{"y * sqrt(x)", func(x, y float64) float64 { return math.Pow(math.Sqrt(x)+y/2, 2) }},
		{"y / x", func(x, y float64) float64 { return math.Sqrt(x*x + 2*y) }},
		{"t * y * exp(-x)", func(x, y float64) float64 { return math.Log(math.Exp(x) + y/2) }},
		{"-y * x * log(x)", func(x, y float64) float64 { return math.Pow(x, math.Exp(-y)) }},
		{"y * x^(-0.5)", func(x, y float64) float64 { return math.Pow(math.Pow(x, 1.5)+1.5*y, 2.0/3) }},
		{"tan(y) + atan(y) * tanh(y)", func(x, y float64) float64 { return x + math.Tan(y) + math.Atan(y)*math.Tanh(y) }},
		{"y * min(x, 1.2)", func(x, y float64) float64 { return 1.2 + 1.2*(y-math.Log(1.2/x)) }},
		{"-y * abs(x - 1)", func(x, y float64) float64 { return 1 + (x-1)*math.Exp(-y*math.Copysign(1, x-1)) }},
	} {
		p := parse(t, "state x, y  mode M { x' = "+c.rate+"; y' = 0 }  goal { x in [0.9, 1.1] and y in [0.5, 0.6] }")
		v := New(context.Background(), p, plant.Config{Kept: 2})
		image := v.Image(v.Where(v.Space(), p.Goal), &plant.Action{Guard: model.Bool(true)})
		lo, hi := math.Inf(1), math.Inf(-1)
		for i := range 25 {
			x, y := 0.9+0.05*float64(i/5), 0.5+0.025*float64(i%5)
			x, y = min(max(x, 0.9+1e-9), 1.1-1e-9), min(y, 0.6-1e-9)
			end := c.solution(x, y)
			lo, hi = min(lo, end), max(hi, end)
			if !holds(image, []*big.Float{precise(end), precise(y)}, [][]float64{{1, -1}, {-1, 1}, {1, 2}, {-1, -2}}) {
				t.Errorf("x' = %s: the run from (%v, %v) is lost", c.rate, x, y)
			}
			run := tracker.New(context.Background(), p, []num.Num{num.Float(x), num.Float(y)}, nil, num.Double)
			if run.Act(nil) != eval.True || math.Abs(run.States[0].Lo.Near()-end)+math.Abs(run.States[0].Hi.Near()-end) > 1e-9 {
				t.Errorf("x' = %s: the tracker has %v for %v", c.rate, run.States[0].Float(), end)
			}
		}
		if got := hullBox(image.(*union).pieces)[0]; got.Width() > 1.5*(hi-lo) {
			t.Errorf("x' = %s: %v is far wider than [%v, %v]", c.rate, got.Shorten(4), lo, hi)
		}
	}
}
