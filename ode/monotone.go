package ode

import (
	"context"
	"math"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/interval"
)

// Limits on the steps of one integration. A bound can fall back on a barrier; a replay cannot.
const (
	maxBoundSteps  = 3000
	maxFollowSteps = 300_000
)

// monotone integrates a one-dimensional ODE over unit time. Solutions cannot
// cross one along which the ODE is smooth, so after each step it goes on from
// the outer end of the enclosure alone, and errors grow no faster than the flow spreads.
type monotone[T taylor.Interval[T]] struct {
	ctx  context.Context
	rate *model.Expr
	env  *Env
	bits int
	step *taylor.Stepper[T]
	memo map[endKey]carried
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
	env := &Env{Prec: prec, States: make([]interval.Real, 1), time: interval.Real{Hi: num.Int(1)}}
	bits := max(prec, num.Double) - 2
	tape := taylor.Compile([]*model.Expr{rate}, 1, stateIndex, env.constant)
	return &monotone[T]{ctx, rate, env, bits, taylor.NewStepper[T](tape, taylor.Order(bits), prec), map[endKey]carried{}}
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
	h := min(4*at.h, 1-at.time)
	now := s.Between(at.time, at.time)
	smooth := s.Expand(start, now)
	if smooth {
		h = max(s.Suggest(h, m.bits, at.floor), min(h, 0x1p-40))
	}
	bounds := x.Float()
	// The tolerance loosens as rough steps pile up, so that a solution that stays on a kink ends too.
	loosen := math.Ldexp(1, max(0, at.rough-16)-min(m.bits, 96))
	for tries := 0; h >= taylor.MinStep; h, tries = taylor.Trim(h/2), tries+1 {
		if smooth && s.Smooth(start, at.time, h, m.bits, at.floor) {
			at.time, at.h = at.time+h, h
			return m.sum(x, now, h), taylor.Smooth, true
		}
		if smooth && tries < 2 && h > 4*taylor.MinStep {
			continue
		}
		if regularity, ok := s.Rough(start, at.time, h); ok {
			move := s.Rest[0].Float()
			size := max(at.floor, bounds.Mag(), move.Mag()/h)
			if h == taylor.MinStep && at.rough < 64 || move.Hi-move.Lo <= loosen*size+(bounds.Hi-bounds.Lo)/16 {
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
		if sums[i] = whole; s.Expand([]T{x.From(interval.Point(end, ends.Prec))}, now) {
			sums[i] = s.Sum(0, step)
		}
	}
	return sums[0].Hull(sums[1]).Add(s.Rest[0])
}

func (m *monotone[T]) follow(start interval.Real) (interval.Real, bool) {
	if start.IsPoint() && m.drift(start.Lo).Abs().Hi.Sign() == 0 {
		return start, true
	}
	var x T
	x = x.From(start)
	at := progress{h: 1, floor: 0x1p-30 * x.Float().Mag()}
	for steps := 0; at.time < 1; steps++ {
		next, regularity, ok := m.advance(x, &at)
		if !ok || regularity == taylor.Partial || steps > maxFollowSteps || m.ctx.Err() != nil {
			return start, false
		}
		x = next
	}
	end := x.Real()
	end.Prec = start.Prec
	return end, true
}

// drift encloses the rate at x over the whole period. It is unbounded if that may be undefined.
func (m *monotone[T]) drift(x num.Num) interval.Real {
	m.env.States[0] = interval.Point(x, m.env.Prec)
	if rate, defined := m.env.Value(m.rate); defined == True {
		return rate
	}
	return interval.Entire(0)
}

func (m *monotone[T]) bound(x num.Num, open bool, side num.Dir) (num.Num, bool) {
	key := endKey{x, side}
	c, known := m.memo[key]
	if !known {
		if len(m.memo) > 1<<18 {
			clear(m.memo)
		}
		c = m.settle(x, m.integrate(x, side), side)
		m.memo[key] = c
	}
	return c.y, c.open || open && c.strict
}

func (m *monotone[T]) integrate(x num.Num, side num.Dir) carried {
	at, strict := progress{h: 1, floor: 0x1p-30 * math.Abs(x.Near())}, true
	for steps := 0; at.time < 1; steps++ {
		var next T
		next, regularity, ok := m.advance(next.From(interval.Point(x, m.env.Prec)), &at)
		end := next.Real().End(side)
		if !ok || end.IsInf() || steps > maxBoundSteps || m.ctx.Err() != nil {
			return carried{y: m.barrier(x, at.time, side)}
		}
		x, strict = end, strict && regularity == taylor.Smooth
	}
	return carried{y: x, strict: strict}
}

// barrier finds a level at or beyond x that no solution passes in the time that is left.
func (m *monotone[T]) barrier(x num.Num, time float64, side num.Dir) num.Num {
	sign, level := float64(side), x.Float(side)
	for gap := max(0x1p-40*math.Abs(level), 1e-30); gap < 1e300 && !math.IsInf(level, 0); gap *= 2 {
		beyond := level + sign*gap/1024
		if math.IsInf(beyond, 0) {
			break
		}
		m.step.Evaluate([]T{m.step.Between(min(level, beyond), max(level, beyond))}, m.step.Between(time, 1))
		if rate := m.step.Output(0).Real(); beyond != level && (rate.Empty() || rate.End(side).Sign() != int(side)) {
			return num.Float(level)
		}
		level += sign * gap
	}
	return num.Inf(int(side))
}

// settle pulls a bound back to a round number that rounding has carried it past,
// if the flow cannot pass that number. Solutions creep up to such rest points.
func (m *monotone[T]) settle(x num.Num, c carried, side num.Dir) carried {
	y := c.y.Near()
	if math.IsInf(y, 0) {
		return c
	}
	var level num.Num
	if math.Abs(y) > 1e-200 {
		unit := math.Pow(10, math.Floor(math.Log10(math.Abs(y)))-5)
		if math.Abs(math.Round(y/unit)*unit-y) > 1e-12*math.Abs(y) {
			return c
		}
		level = c.y.Shorten(6, -side)
	}
	before := x.Cmp(level) * int(side)
	if before > 0 || c.y.Cmp(level)*int(side) < 0 || m.drift(level).End(side).Sign() == int(side) {
		return c
	}
	pad := max(0x1p-40*math.Abs(y), 1e-200)
	if m.step.Evaluate([]T{m.step.Between(level.Near()-pad, level.Near()+pad)}, m.step.Between(0, 1)) != taylor.Smooth {
		return c
	}
	return carried{y: level, strict: true, open: before < 0}
}
