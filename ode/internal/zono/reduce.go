package zono

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/interval"
)

const (
	shortest, longest = 1e-100, 1e100 // other vectors have no say in a frame, as their squares may leave the range of floats
	keptThirds        = 2             // of the limit on generators, after a reduction; the rest is room for the next steps
)

// Frame is a system of axes that fits a set. Axes[k] is a direction, and Duals[k]
// measures along it. They are inverse to each other only up to rounding.
type Frame struct {
	Axes, Duals [][]float64
	Spreads     []float64 // of the set along each axis
}

// NewFrame returns the principal axes of some vectors, in the units that scales give. Coordinates of scale 0 are left out.
func NewFrame(vectors [][]float64, scales []float64) Frame {
	var at []int
	for i, scale := range scales {
		if scale > 0 {
			at = append(at, i)
		}
	}
	var f Frame
	if len(at) == 0 {
		return f
	}
	moments, scaled := mat.NewSymDense(len(at), nil), mat.NewVecDense(len(at), nil)
	for _, v := range vectors {
		for k, i := range at {
			scaled.SetVec(k, v[i]*scales[i])
		}
		// Weighting by length, not its square, suits sums of segments.
		if length := scaled.Norm(2); length > shortest && length < longest {
			moments.SymRankOne(moments, 1/length, scaled)
		}
	}
	var eigen mat.EigenSym
	var q mat.Dense
	values := make([]float64, len(at))
	if eigen.Factorize(moments, true) {
		eigen.VectorsTo(&q)
		eigen.Values(values)
	} else {
		q.CloneFrom(mat.NewDiagDense(len(at), slices.Repeat([]float64{1}, len(at))))
	}
	for k := range at {
		axis, dual := make([]float64, len(scales)), make([]float64, len(scales))
		for row, i := range at {
			axis[i], dual[i] = q.At(row, k)/scales[i], q.At(row, k)*scales[i]
		}
		spread := 0.0
		for _, v := range vectors {
			spread += math.Abs(dot(dual, v))
		}
		f.Axes, f.Duals, f.Spreads = append(f.Axes, axis), append(f.Duals, dual), append(f.Spreads, spread)
	}
	return f
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		if x != 0 {
			sum += x * b[i]
		}
	}
	return sum
}

// Points returns a vector as intervals.
func Points(v []float64) []interval.Float {
	points := make([]interval.Float, len(v))
	for i, x := range v {
		points[i] = interval.Float{Lo: x, Hi: x}
	}
	return points
}

// Parallelotope covers the points x in a box for which each Duals[k]·x is in extents[k].
// It uses x = Axes·(Duals·x) + (I - Axes·Duals)·x, whose last term is tiny.
func (f Frame) Parallelotope(extents, box []interval.Float) Zonotope {
	along := make(Zonotope, len(extents))
	for k, extent := range extents {
		along[k] = Loose(extent)
	}
	along = along.Seal()
	z := make(Zonotope, len(box))
	weights := make([]interval.Float, len(extents))
	for i := range z {
		for k, axis := range f.Axes {
			weights[k] = interval.Float{Lo: axis[i], Hi: axis[i]}
		}
		rest := box[i]
		if slices.ContainsFunc(weights, func(w interval.Float) bool { return w.Lo != 0 }) {
			rest = interval.Float{}
			for j, side := range box {
				sum, size := 0.0, 0.0
				if i == j {
					sum, size = 1, 1
				}
				for k, dual := range f.Duals {
					term := f.Axes[k][i] * dual[j]
					sum, size = sum-term, size+math.Abs(term)
				}
				if gap := midrad.Up(math.Abs(sum) + midrad.Slop(len(f.Duals), midrad.Up(size))); gap > 0 {
					rest = rest.Add(interval.Float{Lo: -gap, Hi: gap}.Mul(side))
				}
			}
		}
		z[i] = along.Combine(tm.Const(rest), weights)
	}
	return z
}

// Reduce keeps z's largest generators if it has more than limit, and covers the
// others with a box along their own principal axes, much as Lohner's method does.
func (z Zonotope) Reduce(limit int) Zonotope {
	n := z.Generators()
	if n <= limit {
		return z
	}
	scales := z.Scales()
	order, sizes := make([]int, n), make([]float64, n)
	for j := range order {
		order[j], sizes[j] = j, z.size(j, scales)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	kept := max(0, limit*keptThirds/3-len(z))
	out, small := make(Zonotope, len(z)), make(Zonotope, len(z))
	for i, r := range z {
		out[i].Poly = r.Poly
		for rank, j := range order {
			if rank < kept {
				out[i].G = append(out[i].G, r.coef(j))
			} else {
				small[i].G = append(small[i].G, r.coef(j))
			}
		}
	}
	columns := make([][]float64, n-kept)
	for j := range columns {
		columns[j] = small.Column(j)
	}
	frame := NewFrame(columns, small.Scales())
	extents := make([]interval.Float, len(frame.Duals))
	for k, dual := range frame.Duals {
		extents[k] = small.Combine(tm.Model{}, Points(dual)).Range()
	}
	for i, r := range frame.Parallelotope(extents, small.Ranges()) {
		out[i] = Row{out[i].Poly.Add(r.Poly), append(out[i].G, r.G...)}
	}
	return out
}
