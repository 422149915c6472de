package vector

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/effort"
	"sdsynth/internal/lp"
	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	usefulSide         = 0.002 // a polytope is kept if some side takes more than this share from the zonotope
	generatorsPerState = 6     // beyond the effort's
	sharedGenerators   = 100   // further ones, divided by the number of states
	spareSides         = 8     // for each state, beyond those of a fresh polytope, up to which normals are transported,
	negligibleInput    = 1e-3  // if no other coordinate adds more than this share of a state's width,
	maxCondition       = 1e4   // and the step's condition number is below this
)

// arrive returns the piece at the end of a transition, with the polytope carried along, or nil if it proves empty.
func (v *Plant) arrive(t *transition) *piece {
	kept := v.config.Kept
	q := &piece{box: slices.Concat(t.to.box[:kept], v.free[kept:])}
	q.z = t.to.z[:kept].Seal().Reduce(v.generators())
	for _, side := range v.free[kept:] {
		q.z = append(q.z, zono.Loose(flow.FloatSide(side)))
	}
	if t.from.hull == nil || kept > maxHullStates {
		return q
	}
	program, useful := lp.New(t.from.hull, flow.FloatBox(t.from.box)), false
	bound := func(a []float64) float64 {
		v.work += sideCost
		c, d := t.pull(a)
		own, other := q.z.Combine(tm.Model{}, zono.Points(a)).Range(), program.Max(c)
		if math.IsInf(other, -1) {
			return other
		}
		other = interval.Float{Lo: math.Inf(-1), Hi: other}.Add(d).Hi
		useful = useful || !(own.Hi-other <= usefulSide*(own.Hi-own.Lo)) || math.IsInf(own.Hi, 1)
		return min(own.Hi, other)
	}
	for i := range kept {
		q.box[i] = q.box[i].Meet(flow.SpanOf(interval.Float{Lo: -bound(axis(i, -1)), Hi: bound(axis(i, 1))}))
	}
	if q.empty() {
		return nil
	}
	directions := v.transported(t)
	if directions == nil {
		directions = v.directions(v.frame([]*piece{q}, q.box))
	}
	q.hull = outline(directions, bound)
	if !useful {
		q.hull = nil
	}
	return q
}

// generators returns how many a piece keeps. They cost less in few dimensions, so small plants get more.
func (v *Plant) generators() int {
	return effort.Generators.At(v.config.Effort) + generatorsPerState*v.config.Kept + sharedGenerators/v.config.Kept
}

// transported returns the normals that an invertible step gives the sides of the
// polytope, along which it loses nothing. It returns nil if fresh ones are better.
func (v *Plant) transported(t *transition) [][]float64 {
	kept, hull := v.config.Kept, t.from.hull
	if kept < 2 || len(hull) > len(v.sphere(kept))+spareSides*kept {
		return nil
	}
	// Scaled by the box, so that units do not count as bad conditioning.
	scales, m := make([]float64, kept), mat.NewDense(kept, kept, nil)
	for i := range scales {
		scales[i] = t.from.box[i].Width()
		if !(scales[i] > tiny && scales[i] < huge) {
			scales[i] = 1
		}
	}
	for i, row := range t.m {
		for j, slope := range row {
			mid, _ := midrad.Split(slope)
			if j < kept {
				m.Set(i, j, mid*scales[j]/scales[i])
			} else if !(math.Abs(mid)*t.from.box[j].Width() <= negligibleInput*scales[i]) && mid != 0 {
				return nil
			}
		}
	}
	var inverse mat.Dense
	if err := inverse.Inverse(m); err != nil || !(mat.Norm(m, 1)*mat.Norm(&inverse, 1) < maxCondition) {
		return nil
	}
	normals := make([][]float64, 0, len(hull)+2*kept)
	for _, h := range hull {
		normals = append(normals, h.A[:min(len(h.A), kept)])
	}
	for i := 0; i < kept && len(hull) < len(v.sphere(kept)); i++ {
		normals = append(normals, axis(i, 1), axis(i, -1))
	}
	for n, a := range normals {
		next, norm := make([]float64, kept), 0.0
		for j := range next {
			for i, x := range a {
				next[j] += x * scales[i] * inverse.At(i, j)
			}
			norm = max(norm, math.Abs(next[j]))
		}
		for j := range next {
			next[j] /= max(norm, leastDivisor) * scales[j]
		}
		normals[n] = next
	}
	return normals
}
