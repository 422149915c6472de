package vector

import (
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/ode/internal/zono"
)

const leastSpread = 1e-4 // of the longest axis, which a thinner one counts as when normals are spread

// outline returns a template polytope: a bound on a set in each of some directions.
func outline(directions [][]float64, bound func([]float64) float64) []lp.Half {
	var hull []lp.Half
	for _, a := range directions {
		if b := bound(a); !math.IsInf(b, 0) {
			hull = append(hull, lp.Half{A: a, B: b})
		}
	}
	return hull
}

// directions spreads normals evenly as seen from a frame, so that a thin set is outlined as well as a round one.
func (v *Plant) directions(frame zono.Frame) [][]float64 {
	if len(frame.Duals) < 2 {
		return nil
	}
	var directions [][]float64
	longest := slices.Max(frame.Spreads)
	for _, u := range v.sphere(len(frame.Duals)) {
		a := make([]float64, v.config.Kept)
		for k, dual := range frame.Duals {
			weight := u[k] * longest / max(frame.Spreads[k], leastSpread*longest, leastDivisor)
			for i, x := range dual {
				a[i] += weight * x
			}
		}
		directions = append(directions, a)
	}
	for i := range v.config.Kept {
		directions = append(directions, axis(i, 1), axis(i, -1))
	}
	return directions
}

// sphere returns directions in n dimensions, more of them at a higher effort.
func (v *Plant) sphere(n int) [][]float64 {
	if v.spheres[n] != nil {
		return v.spheres[n]
	}
	level := v.config.Effort
	var points [][]float64
	if n == 2 {
		count := effort.PlaneDirections.At(level)
		for k := range count {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(count))
			points = append(points, []float64{cos, sin})
		}
	} else {
		// Lattice points on the surface of a cube, with a bound on how many entries are not zero.
		reach, entries := 1, 1+effort.SparseDirections.At(level)
		switch n {
		case 3:
			reach, entries = effort.SpaceDirections.At(level), n
		case 4:
			reach, entries = effort.SparseDirections.At(level), n
		}
		points = lattice(nil, n, reach, entries)
		points = slices.DeleteFunc(points, func(u []float64) bool { return max(slices.Max(u), -slices.Min(u)) < float64(reach) })
	}
	v.spheres[n] = points
	return points
}

func lattice(prefix []float64, n, reach, entries int) (points [][]float64) {
	if len(prefix) == n {
		return [][]float64{prefix}
	}
	for x := -reach; x <= reach; x++ {
		if x == 0 || entries > 0 {
			points = append(points, lattice(append(slices.Clip(prefix), float64(x)), n, reach, entries-min(x*x, 1))...)
		}
	}
	return points
}
