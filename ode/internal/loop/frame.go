package loop

import (
	"cmp"
	"math"
	"slices"
)

const (
	leastMoment                  = 1e-9        // no row is regressed on a parameter that has less left
	maxSweeps                    = 12          // of Jacobi's method
	diagonalShare, diagonalFloor = 1e-6, 1e-28 // an entry with a smaller square, relative and absolute, counts as 0
)

// frame is a system of axes. duals[k] measures along axes[k], but only up to rounding, so nothing is proved from that.
type frame struct{ axes, duals [][]float64 }

// principalAxes fits a frame to some generators, which are given by rows. Each row is scaled
// to the same reach first, so that units do not matter. A row of zeros gets no axis.
func (w *worker) principalAxes(generators [][]float64) frame {
	var at []int // the rows that vary, parameters first
	parameters := 0
	for i, coefs := range generators {
		switch reach := norm(coefs); {
		case !(reach > tiny && reach < huge):
		case i < len(w.analog) && w.Constant[w.analog[i]]:
			at, parameters = slices.Insert(at, parameters, i), parameters+1
		default:
			at = append(at, i)
		}
	}
	scaled, reaches := w.matrix(len(at), len(generators[0])), w.zeros(len(at))
	for a, i := range at {
		reaches[a] = norm(generators[i])
		axpy(scaled[a], 1/reaches[a], generators[i])
	}
	unit := w.fitFrame(w.moments(scaled), parameters)
	f := frame{w.matrix(len(at), len(generators)), w.matrix(len(at), len(generators))}
	for k := range at {
		for a, i := range at {
			f.axes[k][i], f.duals[k][i] = unit.axes[k][a]*reaches[a], unit.duals[k][a]/reaches[a]
		}
	}
	return f
}

// moments counts each generator by its length and not by its square, which suits a sum of segments.
func (w *worker) moments(rows [][]float64) [][]float64 {
	moments := w.matrix(len(rows), len(rows))
	if len(rows) == 0 {
		return moments
	}
	weights := w.zeros(len(rows[0]))
	for _, coefs := range rows {
		for j, c := range coefs {
			weights[j] += c * c
		}
	}
	for j, square := range weights {
		weights[j] = 1 / (math.Sqrt(square) + tiny)
	}
	for a := range moments {
		for b := range a + 1 {
			sum := 0.0
			for j, weight := range weights {
				sum += weight * rows[a][j] * rows[b][j]
			}
			moments[a][b], moments[b][a] = sum, sum
		}
	}
	w.work += len(rows) * len(rows) * len(weights)
	return moments
}

// fitFrame gives each of the first few rows an axis along which the others follow it, and what is left of those their principal axes.
// A parameter must be such a row: in a frame that is turned against it, it would seem to vary.
func (w *worker) fitFrame(moments [][]float64, first int) frame {
	n := len(moments)
	f := frame{w.matrix(n, n), w.matrix(n, n)}
	for a := range n {
		f.axes[a][a], f.duals[a][a] = 1, 1
	}
	for a := range first {
		for b := a + 1; b < n && moments[a][a] > leastMoment; b++ {
			slope := moments[b][a] / moments[a][a]
			f.axes[a][b] = slope
			axpy(f.duals[b], -slope, f.duals[a])
			axpy(moments[b], -slope, moments[a])
		}
	}
	rest, order := w.matrices.take(n-first), make([]int, n-first)
	for k := range rest {
		rest[k], order[k] = moments[first+k][first:], k
	}
	vectors := w.eigenvectors(rest)
	// With the longest axis first, like pieces give like generators the same names.
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rest[b][b], rest[a][a]) })
	duals := w.matrix(n-first, n)
	for k, rank := range order {
		copy(f.axes[first+k][first:], vectors[rank])
		for b, weight := range vectors[rank] {
			axpy(duals[k], weight, f.duals[first+b])
		}
	}
	copy(f.duals[first:], duals)
	return f
}

// eigenvectors diagonalises a symmetric matrix in place, by Jacobi's rotations. On the
// small matrices here, that is faster than gonum's routine and allocates nothing.
func (w *worker) eigenvectors(m [][]float64) [][]float64 {
	vectors := make([][]float64, len(m))
	for i := range vectors {
		vectors[i] = w.zeros(len(m))
		vectors[i][i] = 1
	}
	for sweep, turned := 0, true; turned && sweep < maxSweeps; sweep++ {
		turned = false
		for p := range m {
			for q := range p {
				if m[p][q]*m[p][q] <= diagonalShare*math.Abs(m[p][p]*m[q][q])+diagonalFloor {
					continue
				}
				theta := (m[q][q] - m[p][p]) / (2 * m[p][q])
				tan := math.Copysign(1, theta) / (math.Abs(theta) + math.Sqrt(theta*theta+1))
				cos := 1 / math.Sqrt(tan*tan+1)
				sin := tan * cos
				rotate(m[p], m[q], cos, sin)
				for _, row := range m {
					row[p], row[q] = cos*row[p]-sin*row[q], sin*row[p]+cos*row[q]
				}
				rotate(vectors[p], vectors[q], cos, sin)
				turned = true
				w.work += 40 + 8*len(m)
			}
		}
	}
	return vectors
}

func rotate(x, y []float64, cos, sin float64) {
	for i := range x {
		x[i], y[i] = cos*x[i]-sin*y[i], sin*x[i]+cos*y[i]
	}
}
