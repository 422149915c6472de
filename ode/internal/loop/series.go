package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
)

// This file solves a substep's linear ODE by the series of the matrix exponential, or by scaling and squaring if it is stiff.

const (
	stiffDecay    = 2      // a series that takes every term as positive is too loose for a faster decay in a substep
	moveAccuracy  = 1e-7   // of the series for the displacement, as a share of its sum
	errorAccuracy = 1e-2   // the same for the series that carries the error
	maxTerms      = 24     // of either
	maxRatio      = 0.9    // of one term to the one before, for the tail to be bounded by a geometric series
	termUnderflow = 1e-300 // bounds what underflow takes from a term
	leastWeight   = 1e-200 // keeps the norm of the terms defined
)

// displacements bounds how far each moving slot goes during a substep, and fills in how its ODE is solved.
//
// With A the slopes by the moving slots and v the linear ODE's velocity at the start, x(t) - x(0) is the
// integral of exp(A·(t-s))·(v + r(s)). The first term of that series keeps its sign, and the others are bounded by |A|.
func (w *worker) displacements(p *path, d *dynamics, s *substep) []span {
	moving := len(d.rates)
	for i, row := range s.slopes {
		if row[i] < -stiffDecay {
			w.stiff = true
			return w.stiffDisplacements(p, d, s)
		}
	}
	moves, speeds := w.spans.take(moving), w.zeros(moving)
	for i, row := range s.slopes {
		velocity := w.atStart(p, d, s, &form{centre: s.rate[i], coefs: row, err: s.rest[i]})
		moves[i], speeds[i] = velocity.Hull(span{}), velocity.Mag()
	}
	later, tail, terms := w.series(s.slopes, speeds, moveAccuracy)
	strays, _, _ := w.series(s.slopes, s.rest, errorAccuracy)
	if later == nil || strays == nil {
		return nil
	}
	s.doubt, s.bows, s.terms = w.zeros(moving), w.zeros(moving), terms
	for i := range moves {
		s.bows[i] = midrad.Up(later[i] + s.rest[i] + 2*strays[i])
		moves[i] = moves[i].Add(within(later[i]))
		s.doubt[i] = midrad.Up(s.rest[i] + strays[i] + tail[i] + midrad.Slop(terms*(moving+3), speeds[i]+later[i]))
	}
	return moves
}

func (w *worker) stiffDisplacements(p *path, d *dynamics, s *substep) []span {
	moving := len(d.rates)
	a, velocity, speeds := midrad.New(moving), w.spans.take(moving), w.zeros(moving)
	for i, row := range s.slopes {
		for j, slope := range row[:moving] {
			a.Set(i, j, point(slope))
		}
		velocity[i] = w.atStart(p, d, s, &form{centre: s.rate[i], coefs: row})
		speeds[i] = velocity[i].Mag()
	}
	w.work += 10_000 + 200*moving*moving*moving
	r, ok := midrad.Respond(a, func() bool { return false })
	if !ok || !bounded(hull(velocity)) {
		return nil
	}
	s.response, s.doubt, s.bows = &r, r.Gain.Apply(s.rest), r.Bow.Apply(speeds)
	moves, rounding := w.spans.take(moving), midrad.Bound{N: moving, Entries: r.Gamma.Rad}.Apply(speeds)
	for i := range moves {
		var move span
		for j, v := range velocity {
			move = move.Add(r.Gamma.At(i, j).Mul(v))
		}
		moves[i] = move.Hull(span{}).Add(within(midrad.Up(s.bows[i] + s.doubt[i])))
		s.bows[i], s.doubt[i] = midrad.Up(s.bows[i]+2*s.doubt[i]), midrad.Up(s.doubt[i]+rounding[i])
	}
	return moves
}

// series bounds Σ |A|^k·x / (k+1)! from k = 1 on, for x >= 0, and the tail of that from k = terms on.
// It returns nil if the series converges too slowly.
func (w *worker) series(a [][]float64, x []float64, accuracy float64) (total, tail []float64, terms int) {
	n := len(x)
	times := func(out, x []float64, divisor float64) {
		for i, row := range a {
			sum := 0.0
			for j, entry := range x {
				sum += math.Abs(row[j]) * entry
			}
			out[i] = midrad.Up(sum/divisor) + termUnderflow
		}
	}
	total, tail = w.zeros(n), w.zeros(n)
	last, next, weights := w.zeros(n), w.zeros(n), w.zeros(n)
	copy(last, x)
	for terms = 1; terms < maxTerms; terms++ {
		times(next, last, float64(terms+1))
		last, next = next, last
		w.work += n * n
		// In the norm that the sum so far gives, each later term is at most ratio times the one before.
		size, ratio := 0.0, 0.0
		for i := range weights {
			weights[i] = x[i] + total[i] + last[i] + leastWeight
			size = max(size, last[i]/weights[i])
		}
		if size < accuracy {
			times(next, weights, float64(terms+2))
			for i := range weights {
				ratio = max(ratio, next[i]/weights[i])
			}
			if ratio < maxRatio {
				for i := range tail {
					tail[i] = midrad.Up(size * weights[i] / (1 - ratio))
					total[i] = midrad.Up(total[i] + tail[i])
				}
				return total, tail, terms
			}
		}
		axpy(total, 1, last)
	}
	return nil, nil, 0
}

// advance returns the moving slots after a substep: x + Γ·(rate + slopes·(operands - about)), where Γ = Σ A^k / (k+1)!.
func (w *worker) advance(p *path, d *dynamics, s *substep) []*value {
	moving := len(d.rates)
	gamma, end := w.gamma(s), w.slotSets.take(moving)
	before := w.slotSets.take(len(d.operands))
	for j, slot := range d.operands {
		before[j] = p.slots[slot]
	}
	for i, row := range gamma {
		var offset, whole tally
		offset.add(ball{0, s.doubt[i]}, point(1))
		for k, weight := range row {
			offset.add(ball{weight, 0}, point(s.rate[k]))
		}
		total := w.sum(ball{}, len(p.box))
		for j, v := range before {
			var gain ball
			for k, weight := range row {
				gain.mid += weight * s.slopes[k][j]
				gain.radius += math.Abs(weight * s.slopes[k][j])
			}
			own := float64(b2i(j == i))
			gain.radius = midrad.Slop(moving+2, midrad.Up(gain.radius+own))
			offset.add(gain, point(-s.about[j]))
			gain.mid += own
			total.add(gain, &v.form)
			whole.add(gain, v.span)
		}
		constant := constantForm(ballOf(offset.span()))
		total.add(ball{1, 0}, &constant)
		whole.add(ball{1, 0}, offset.span())
		end[i] = w.value(total.total(), whole.span())
		w.work += 20 * len(before)
	}
	return end
}

func b2i(b bool) int {
	if b {
		return 1
	}
	return 0
}

// gamma sums the first terms of Γ by Horner's rule.
func (w *worker) gamma(s *substep) [][]float64 {
	n := len(s.slopes)
	if s.response != nil {
		return slices.Collect(slices.Chunk(s.response.Gamma.Mid, n))
	}
	sum, next := w.matrix(n, n), w.matrix(n, n)
	for i := range sum {
		sum[i][i] = 1
	}
	for k := s.terms - 1; k > 0; k-- {
		for i, row := range next {
			clear(row)
			for j, slope := range s.slopes[i][:n] {
				if slope != 0 {
					axpy(row, slope/float64(k+1), sum[j])
				}
			}
			row[i]++
		}
		sum, next = next, sum
	}
	w.work += s.terms * n * n * n
	return sum
}
