// Package lp solves small dense linear programs over a box, and proves its bounds.
//
// The dual simplex method runs in floating point and only proposes multipliers.
// Any multipliers give a valid bound when evaluated with intervals, so a numerical
// failure costs precision and nothing else.
package lp

import (
	"math"

	"sdsynth/ode/interval"
)

// The tuning of the simplex method. The proof relies on none of it.
const (
	far                  = 1e7    // stands in for an infinite side
	leastNorm            = 1e-200 // of a row, so that one of zeros can be scaled
	leastRelativeNorm    = 1e-14  // the same, as a share of the row's bound
	feasibilityTolerance = 1e-11  // a scaled constraint may be broken by this much
	pivotTolerance       = 1e-10  // a pivot must exceed this share of the largest entry
	basePivots           = 30     // allowed to any program, beside one for each row
	pivotsPerUnknown     = 8      // allowed on top of those
)

// Half is the half-space A·x <= B. A may be shorter than x.
type Half struct {
	A []float64
	B float64
}

// Program is a polytope, ready for objectives. It is not safe for concurrent use.
type Program struct {
	halves []Half
	box    []interval.Float

	// The method works on the unknowns that some half-space involves, scaled to [-1, 1].
	at          []int
	mid, radius []float64
	rows        [][]float64 // scaled to norm 1, with the bound last
	norms       []float64

	basis             []int // a row, or ^j for a side of unknown j
	inverse           [][]float64
	x, dual, exchange []float64
	residual          []interval.Float
}

// New returns the polytope of some half-spaces within a box.
func New(halves []Half, box []interval.Float) *Program {
	p := &Program{halves: halves, box: box, residual: make([]interval.Float, len(box))}
	for j, side := range box {
		used := false
		for _, h := range halves {
			used = used || j < len(h.A) && h.A[j] != 0
		}
		if used {
			lo, hi := finite(side)
			p.at = append(p.at, j)
			p.mid = append(p.mid, lo/2+hi/2)
			p.radius = append(p.radius, hi/2-lo/2)
		}
	}
	n := len(p.at)
	store := make([]float64, len(halves)*(n+1)+n*(n+3))
	take := func(size int) []float64 {
		part := store[:size:size]
		store = store[size:]
		return part
	}
	for _, h := range halves {
		row, norm := take(n+1), 0.0
		row[n] = h.B
		for k, j := range p.at {
			if j < len(h.A) {
				row[k] = h.A[j] * p.radius[k]
				row[n] -= h.A[j] * p.mid[k]
				norm += math.Abs(row[k])
			}
		}
		norm = max(norm, leastRelativeNorm*math.Abs(h.B), leastNorm)
		for k := range row {
			row[k] /= norm
		}
		p.rows, p.norms = append(p.rows, row), append(p.norms, norm)
	}
	for range n {
		p.inverse = append(p.inverse, take(n))
	}
	p.basis, p.x, p.dual, p.exchange = make([]int, n), take(n), take(n), take(n)
	return p
}

func finite(side interval.Float) (lo, hi float64) {
	lo, hi = side.Lo, side.Hi
	if math.IsInf(lo, 0) {
		lo = min(hi, 0) - far
	}
	if math.IsInf(hi, 0) {
		hi = max(lo, 0) + far
	}
	return lo, hi
}

// Max returns an upper bound on c·x over the polytope, for every c in the given
// intervals. It is -Inf if the polytope is proved empty.
func (p *Program) Max(c []interval.Float) float64 {
	blocked := p.solve(c)
	if blocked >= 0 {
		for i, share := range p.exchange {
			p.dual[i] = -share
		}
		// A bound below 0 on 0·x shows that there is no x (Farkas).
		if p.certify(nil, blocked) < 0 {
			return math.Inf(-1)
		}
		clear(p.dual)
	}
	return p.certify(c, -1)
}

// Empty reports that the polytope is proved empty.
func (p *Program) Empty() bool { return math.IsInf(p.Max(nil), -1) }

// ArgMax returns a point at which c·x is about greatest, or nil if there seems to be none.
func (p *Program) ArgMax(c []interval.Float) []float64 {
	if p.solve(c) >= 0 {
		return nil
	}
	x := make([]float64, len(p.box))
	for j, side := range p.box {
		switch lo, hi := finite(side); {
		case j < len(c) && c[j].Lo > 0:
			x[j] = hi
		case j < len(c) && c[j].Hi < 0:
			x[j] = lo
		default:
			x[j] = lo/2 + hi/2
		}
	}
	for k, j := range p.at {
		x[j] = p.mid[k] + p.radius[k]*max(-1, min(p.x[k], 1))
	}
	return x
}

// certify evaluates the bound that the multipliers give, with one more row at weight 1.
// By weak duality, c·x <= y·B + (c - y·A)·x for any y >= 0, and the box bounds the last term.
func (p *Program) certify(c []interval.Float, extra int) float64 {
	clear(p.residual)
	copy(p.residual, c)
	var bound interval.Float
	add := func(row int, weight float64) {
		weight /= p.norms[row]
		if weight > 0 && weight < math.MaxFloat64 {
			w, h := interval.Float{Lo: weight, Hi: weight}, p.halves[row]
			bound = bound.Add(w.Mul(interval.Float{Lo: h.B, Hi: h.B}))
			for j, a := range h.A {
				if a != 0 {
					p.residual[j] = p.residual[j].Sub(w.Mul(interval.Float{Lo: a, Hi: a}))
				}
			}
		}
	}
	for i, row := range p.basis {
		if row >= 0 {
			add(row, p.dual[i])
		}
	}
	if extra >= 0 {
		add(extra, 1)
	}
	for j, r := range p.residual {
		bound = bound.Add(r.Mul(p.box[j]))
	}
	return bound.Hi
}

// solve pivots from the best corner of the box. It returns -1, or a row that no pivot can satisfy.
func (p *Program) solve(c []interval.Float) (blocked int) {
	n := len(p.at)
	for k, j := range p.at {
		weight := 0.0
		if j < len(c) {
			weight = (c[j].Lo/2 + c[j].Hi/2) * p.radius[k]
		}
		clear(p.inverse[k])
		p.basis[k], p.dual[k], p.x[k] = ^k, math.Abs(weight), math.Copysign(1, weight)
		p.inverse[k][k] = p.x[k]
	}
	for range basePivots + pivotsPerUnknown*n + len(p.rows) {
		entering, excess := p.mostViolated()
		if excess <= feasibilityTolerance {
			break
		}
		leaving := p.ratioTest(entering)
		if leaving < 0 {
			if entering >= 0 {
				return entering
			}
			return p.blockedSide()
		}
		p.pivot(entering, leaving, excess)
	}
	return -1
}

// blockedSide handles a side of the box that no pivot can satisfy: the basis alone
// then contradicts the box. One of its rows is scaled to stand as the blocked one.
func (p *Program) blockedSide() int {
	best := -1
	for i, row := range p.basis {
		if row >= 0 && p.exchange[i] < 0 && (best < 0 || p.exchange[i] < p.exchange[best]) {
			best = i
		}
	}
	if best < 0 {
		return -1
	}
	scale := -p.exchange[best]
	for i := range p.exchange {
		p.exchange[i] /= scale
	}
	p.exchange[best] = 0
	return p.basis[best]
}

func (p *Program) mostViolated() (entering int, excess float64) {
	for r, row := range p.rows {
		if over := dot(p.x, row) - row[len(p.x)]; over > excess {
			entering, excess = r, over
		}
	}
	for k, x := range p.x {
		if over := math.Abs(x) - 1; over > excess {
			entering, excess = ^k, over
		}
	}
	return entering, excess
}

// ratioTest writes the entering constraint in terms of the basis, and returns the member whose multiplier reaches 0 first.
func (p *Program) ratioTest(entering int) (leaving int) {
	leaving = -1
	best, largest := math.Inf(1), 0.0
	for i, column := range p.inverse {
		if entering >= 0 {
			p.exchange[i] = dot(column, p.rows[entering])
		} else {
			p.exchange[i] = math.Copysign(1, p.x[^entering]) * column[^entering]
		}
		largest = max(largest, math.Abs(p.exchange[i]))
	}
	for i, share := range p.exchange {
		if share > pivotTolerance*largest {
			if ratio := p.dual[i] / share; leaving < 0 || ratio < best || ratio == best && share > p.exchange[leaving] {
				leaving, best = i, ratio
			}
		}
	}
	return leaving
}

func (p *Program) pivot(entering, leaving int, excess float64) {
	edge, share := p.inverse[leaving], p.exchange[leaving]
	step := p.dual[leaving] / share
	for k := range edge {
		edge[k] /= share
		p.x[k] -= excess * edge[k]
	}
	for i, column := range p.inverse {
		if factor := p.exchange[i]; i != leaving && factor != 0 {
			p.dual[i] = max(0, p.dual[i]-step*factor)
			for k, e := range edge {
				column[k] -= factor * e
			}
		}
	}
	p.basis[leaving], p.dual[leaving] = entering, step
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
