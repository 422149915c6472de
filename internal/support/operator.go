package support

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/midrad"
)

const (
	// huge is where numbers stop being of use.
	huge = 1e100
	// A weight below negligible counts as 0, as arithmetic near underflow is slow.
	negligible = 1e-290
	// lost bounds what that, and underflow, change in one step.
	lost = 1e-50
	// weightRoundings bounds how often a weight of a blend has been rounded: twice for each term of a series.
	weightRoundings = 100
)

// direction is a linear function of the coordinates, whose weights are known to within radii.
type direction struct{ mid, radius []float64 }

func newDirection(n int) direction { return direction{make([]float64, n), make([]float64, n)} }

// times encloses d·m, times a positive factor that may have been rounded once.
func (d direction) times(m midrad.Matrix, factor float64) direction {
	out := newDirection(m.N)
	rounding := midrad.Slop(m.N+2, 1)
	for i, weight := range d.mid {
		size := math.Abs(weight) + d.radius[i]
		if size == 0 {
			continue
		}
		mids, radii := m.Row(i)
		for j, radius := range radii {
			if radius != 0 {
				out.mid[j] += weight * mids[j]
				out.radius[j] += size*radius + (d.radius[i]+rounding*size)*math.Abs(mids[j]) + negligible
			}
		}
	}
	for j, radius := range out.radius {
		if radius != 0 {
			out.mid[j] *= factor
			out.radius[j] = midrad.Up(radius*factor) + negligible
		}
	}
	return out
}

// blend encloses a sum of directions, with weights in [0, 1] that may each have been rounded up to weightRoundings times.
func blend(weights []float64, terms []direction) direction {
	out := newDirection(len(terms[0].mid))
	rounding := midrad.Slop(len(weights)+weightRoundings, 1)
	for k, weight := range weights {
		floats.AddScaled(out.mid, weight, terms[k].mid)
		for j, radius := range terms[k].radius {
			out.radius[j] += weight * (radius + rounding*math.Abs(terms[k].mid[j]))
		}
	}
	for j, radius := range out.radius {
		out.radius[j] = midrad.Up(radius)
	}
	return out
}

// weigh bounds Σ |x[i]|·sizes[i].
func weigh(x, sizes []float64) (sum float64) {
	for i, size := range sizes {
		sum += math.Abs(x[i]) * size
	}
	return midrad.Up(sum) + lost
}

// operator is the matrix of a step, laid out for many products with a row vector.
type operator struct {
	midrad.Matrix
	columns [][]int // or nil
	// rowErrors bounds, for each row, what its radii and its rounding can change in a value.
	rowErrors []float64
}

func newOperator(m midrad.Matrix, sizes []float64) *operator {
	o := &operator{Matrix: m, columns: m.Columns()}
	for i := range m.N {
		mids, radii := m.Row(i)
		o.rowErrors = append(o.rowErrors, midrad.Up(weigh(radii, sizes)+midrad.Slop(m.N, weigh(mids, sizes))))
	}
	return o
}

// pull sets out to about x·o. It returns a bound on the difference that this makes on any run.
func (o *operator) pull(out, x []float64) float64 {
	clear(out)
	for i, weight := range x {
		switch row, _ := o.Row(i); {
		case math.Abs(weight) < negligible:
		case o.columns == nil:
			floats.AddScaled(out, weight, row)
		default:
			for _, j := range o.columns[i] {
				out[j] += weight * row[j]
			}
		}
	}
	return weigh(x, o.rowErrors)
}
