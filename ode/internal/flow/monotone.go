package flow

import (
	"context"
	"math"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

// Limits on the steps of one integration. A bound can fall back on a barrier; a replay cannot.
const (
	MaxBoundSteps  = 3000
	MaxFollowSteps = 40_000
)

const (
	stepGrowth       = 4                  // a step is at most so many times the one before
	leastSuggestion  = 0x1p-40            // the first try is no shorter, whatever the series suggests
	nearMinStep      = 4 * taylor.MinStep // from here down, a first-order step is tried at once
	smoothTries      = 2                  // halvings before that, otherwise
	strictRoughSteps = 16                 // after so many first-order steps, each one doubles the tolerance
	maxRoughBits     = 96                 // the most accuracy that is asked of them
	maxForcedSteps   = 64                 // up to so many, one of the least length is taken whatever its error
	roughShare       = 1.0 / 16           // of the enclosure's width, which one may always add
	floorShare       = 0x1p-30            // of the start: the least size that accuracy is measured against
	maxMemo          = 1 << 18            // bounds that are remembered
)

// monotone integrates a one-dimensional ODE over unit time. Solutions cannot
// cross one along which the ODE is smooth, so after each step it goes on from
// the outer end of the enclosure alone, and errors grow no faster than the flow spreads.
type monotone[T taylor.Interval[T]] struct {
	ctx   context.Context
	rate  *model.Expr
	env   *eval.Env
	bits  int
	step  *taylor.Stepper[T]
	memo  map[endKey]carried
	tails map[num.Dir]tail
}

type endKey struct {
	x    num.Num
	side num.Dir
}

// carried is a bound, and whether solutions that start within x stay strictly within it.
type carried struct {
	y            num.Num
	strict, open bool // open: even the solution from x itself does
}

func newMonotone[T taylor.Interval[T]](ctx context.Context, rate *model.Expr, prec int) *monotone[T] {
	env := &eval.Env{Prec: prec, States: make([]interval.Real, 1)}
	env.Time = interval.Real{Hi: num.Int(1)}
	bits := max(prec, num.Double) - 2
	tape := taylor.Compile([]*model.Expr{rate}, 1, StateIndex, eval.Constants(env))
	m := &monotone[T]{ctx: ctx, rate: rate, env: env, bits: bits, memo: map[endKey]carried{}}
	m.step = taylor.NewStepper[T](tape, taylor.Order(bits), prec)
	m.tails = map[num.Dir]tail{num.Down: m.findTail(num.Down), num.Up: m.findTail(num.Up)}
	return m
}

// progress is the state of one integration.
type progress struct {
	time, h float64
	floor   float64 // the least size of x that accuracy is measured against
	rough   int     // first-order steps so far
}

// advance takes one step from x and reports how regular the ODE was along it.
func (m *monotone[T]) advance(x T, at *progress) (T, taylor.Regularity, bool) {
	s, start := m.step, []T{x}
	h := min(stepGrowth*at.h, 1-at.time)
	now := s.Between(at.time, at.time)
	smooth := s.Expand(start, now)
	if smooth {
		h = max(s.Suggest(h, m.bits, at.floor), min(h, leastSuggestion))
	}
	bounds := x.Float()
	// The tolerance loosens as rough steps pile up, so that a solution that stays on a kink ends too.
	loosen := math.Ldexp(1, max(0, at.rough-strictRoughSteps)-min(m.bits, maxRoughBits))
	for tries := 0; h >= taylor.MinStep; h, tries = taylor.Trim(h/2), tries+1 {
		if smooth && s.Smooth(start, at.time, h, m.bits, at.floor) {
			at.time, at.h = at.time+h, h
			return m.sum(x, now, h), taylor.Smooth, true
		}
		if smooth && tries < smoothTries && h > nearMinStep {
			continue
		}
		if regularity, ok := s.Rough(start, at.time, h); ok {
			move := s.Rest[0].Float()
			size := max(at.floor, bounds.Mag(), move.Mag()/h)
			forced := h == taylor.MinStep && at.rough < maxForcedSteps
			if forced || move.Hi-move.Lo <= loosen*size+(bounds.Hi-bounds.Lo)*roughShare {
				at.time, at.h, at.rough = at.time+h, h, at.rough+1
				return x.Add(s.Rest[0]), min(regularity, taylor.Continuous), true
			}
		}
	}
	return x, taylor.Partial, false
}

// sum finishes a smooth step from the two ends of x, which bound all between them.
func (m *monotone[T]) sum(x, now T, h float64) T {
	s, ends := m.step, x.Real()
	step := s.Between(h, h)
	whole := s.Sum(0, step)
	if ends.IsPoint() {
		return whole.Add(s.Rest[0])
	}
	var sums [2]T
	for i, end := range []num.Num{ends.Lo, ends.Hi} {
		sums[i] = whole
		if s.Expand([]T{x.From(interval.Point(end, ends.Prec))}, now) {
			sums[i] = s.Sum(0, step)
		}
	}
	return sums[0].Hull(sums[1]).Add(s.Rest[0])
}

func (m *monotone[T]) follow(start interval.Real, maxSteps int) (interval.Real, Existence) {
	if start.IsPoint() && m.drift(start.Lo, start.Lo).Abs().Hi.Sign() == 0 {
		if m.rate.IsPartial() && !m.smoothNear(start.Lo.Near()) {
			return start, SomeSolution
		}
		return start, allSolutions
	}
	var x T
	x = x.From(start)
	at := progress{h: 1, floor: floorShare * x.Float().Mag()}
	for steps := 0; at.time < 1; steps++ {
		next, regularity, ok := m.advance(x, &at)
		if !ok || regularity == taylor.Partial || steps > maxSteps || m.ctx.Err() != nil {
			if box, stays := m.trapped(x.Real()); stays {
				return box, SomeSolution
			}
			return start, NoProof
		}
		x = next
	}
	end := x.Real()
	end.Prec = start.Prec
	return end, allSolutions
}

func (m *monotone[T]) bound(x num.Num, open bool, side num.Dir) (num.Num, bool) {
	key := endKey{x, side}
	c, known := m.memo[key]
	if !known {
		if len(m.memo) > maxMemo {
			clear(m.memo)
		}
		c = m.settle(x, m.integrate(x, side), side)
		m.memo[key] = c
	}
	return c.y, c.open || open && c.strict
}

func (m *monotone[T]) integrate(x num.Num, side num.Dir) carried {
	at, strict := progress{h: 1, floor: floorShare * math.Abs(x.Near())}, true
	outer, inner := m.tails[side], m.tails[-side]
	if x.IsInf() {
		if outer.direction >= 0 {
			return carried{y: x}
		}
		x, at.time, strict = num.Float(float64(side)*outer.level), farTime, false
		at.floor = floorShare
	}
	for steps := 0; at.time < 1; steps++ {
		if inner.direction > 0 && -float64(side)*x.Near() > inner.level && at.time < 1-farTime {
			return carried{y: num.Inf(-int(side))} // all these solutions blow up
		}
		var next T
		next, regularity, ok := m.advance(next.From(interval.Point(x, m.env.Prec)), &at)
		end := next.Real().End(side)
		if !ok || end.IsInf() || steps > MaxBoundSteps || m.ctx.Err() != nil {
			return carried{y: m.barrier(x, at.time, side)}
		}
		x, strict = end, strict && regularity == taylor.Smooth
	}
	return carried{y: x, strict: strict}
}
