package flow

import (
	"context"
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/midrad"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	transientSteps                   = 100     // only the first so many steps may be shorter than a Motion's MinStep
	negligibleState                  = 0x1p-12 // of the largest state: the least size that accuracy is measured against
	maxBits                          = 48      // of accuracy, for a set that is a point
	smoothSetTries                   = 3       // halvings before Euler's step is tried
	strictEulerSteps                 = 32      // after so many of those, the tolerance doubles
	eulerStepsPerBit                 = 8       // with every so many more
	eulerRounding                    = 1e-15   // of that least size: a step that errs by less may be of any length
	leastWidth                       = 1e-7    // of a row's size: a width below this counts as rounding
	baseGenerators, generatorsPerRow = 64, 16  // that a set keeps between steps
)

// field integrates a nonlinear or time-dependent ODE over a zonotope, in unit time.
//
// Each step has three parts. Intervals prove that the solutions stay in a tube,
// and bound the Taylor remainder. Taylor models carry the polynomial part of the
// set through the Taylor polynomial. Interval gradients carry the generators.
type field struct {
	*Layout
	ctx      context.Context
	tape     *taylor.Tape
	moving   int
	depends  []int // the coordinates that the rates depend on
	steppers map[int]*fieldStepper
	members  []int // of a subsystem: the states that it moves
}

type fieldStepper struct {
	*taylor.Stepper[interval.Float]
	polys *taylor.Series[tm.Model]
	duals *taylor.Series[tm.Dual]
}

func (s *Layout) newField(ctx context.Context, rates []*model.Expr) *field {
	tape := taylor.Compile(rates, s.Width, s.Index, eval.Constants(s.Env))
	return &field{Layout: s, ctx: ctx, tape: tape, moving: len(rates), depends: s.Used(rates...), steppers: map[int]*fieldStepper{}}
}

// Motion is a set on its way through a period.
type Motion struct {
	// Z has a row for each coordinate. Rows after those just ride along.
	Z zono.Zonotope
	// Slopes estimates the derivative of the coordinates by their values at the start, if it is not nil.
	Slopes [][]float64
	// Overestimate estimates the error so far as a share of the set's size.
	Overestimate float64
	// Exists says that every start has a solution, and that no other leaves the enclosure.
	Exists bool
	// Steps counts the steps that have been taken.
	Steps int

	Effort, MaxSteps int
	MinStep          float64
	progress
}

// WasRough reports that some step did without smoothness.
func (m *Motion) WasRough() bool { return m.rough > 0 }

// run moves m to the end of the period. If it fails, the moving coordinates may be anywhere.
func (f *field) run(m *Motion) {
	m.progress, m.Exists = progress{h: 1}, true
	// An unbounded coordinate on which nothing depends is no obstacle.
	var unbounded []int
	m.Z = slices.Clone(m.Z)
	for i := range f.moving {
		if !m.Z[i].Bounded() && !slices.Contains(f.depends, i) {
			unbounded, m.Z[i] = append(unbounded, i), zono.Row{}
		}
	}
	for steps := 0; m.time < 1; steps++ {
		if steps > m.MaxSteps || steps > transientSteps && m.h < m.MinStep || f.ctx.Err() != nil || !f.advance(m) {
			unbounded, m.Exists, m.Overestimate = nil, false, math.Inf(1)
			for i := range f.moving {
				unbounded = append(unbounded, i)
			}
			break
		}
	}
	for _, i := range unbounded {
		m.Z[i] = zono.Loose(interval.Entire(0).Float())
	}
}

// advance takes one step.
func (f *field) advance(m *Motion) bool {
	x := m.Z[:f.Width].Ranges()
	size := 0.0
	for _, side := range x[:f.moving] {
		size = max(size, side.Mag())
	}
	if size > huge || slices.ContainsFunc(f.depends, func(i int) bool { return x[i].Mag() > huge }) {
		return false
	}
	m.floor = negligibleState * size
	widest := 0.0
	for _, i := range f.depends {
		widest = max(widest, (x[i].Hi-x[i].Lo)/max(x[i].Mag(), m.floor, tiny))
	}
	// A wide set needs no more accuracy than its own overestimate.
	bits := int(min(maxBits, effort.AccuracyBits.Real(m.Effort)-math.Log2(min(1, widest))))
	s := f.stepper(taylor.Order(bits))
	h := min(2*m.h, 1-m.time)
	smooth := s.Expand(x, s.Between(m.time, m.time))
	if smooth {
		h = max(s.Suggest(h, bits, m.floor), min(h, leastSuggestion))
	}
	for tries := 0; h >= taylor.MinStep; h, tries = taylor.Trim(h/2), tries+1 {
		if smooth && s.Smooth(x, m.time, h, bits, m.floor) && f.smoothStep(m, s, x, h) {
			return true
		}
		// The tube of a wide set has a wide margin, so no step is short enough to avoid a kink nearby.
		smooth = smooth && (tries > 0 || s.Clear(x, m.time))
		if (!smooth || tries >= smoothSetTries || h <= nearMinStep) && f.roughStep(m, s, x, h, bits) {
			return true
		}
	}
	return false
}

func (f *field) stepper(order int) *fieldStepper {
	if f.steppers[order] == nil {
		f.steppers[order] = &fieldStepper{
			Stepper: taylor.NewStepper[interval.Float](f.tape, order, 0),
			polys:   taylor.NewSeries[tm.Model](f.tape, order),
			duals:   taylor.NewSeries[tm.Dual](f.tape, order),
		}
	}
	return f.steppers[order]
}

func (f *field) smoothStep(m *Motion, s *fieldStepper, x []interval.Float, h float64) bool {
	now, step := s.Between(m.time, m.time), s.Between(h, h)
	if !s.polys.Expand(m.Z[:f.Width].Polys(), tm.Const(now)) || !s.duals.Expand(unknowns(x, m.Z), tm.Dual{Value: now}) {
		return false
	}
	polys, gradients := make([]tm.Model, f.moving), make([][]interval.Float, f.moving)
	for i := range polys {
		polys[i] = s.polys.Sum(i, tm.Const(step)).Add(tm.Const(s.Rest[i]))
		gradients[i] = s.duals.Sum(i, tm.Dual{Value: step}).Gradient
	}
	f.finish(m, polys, gradients, h)
	return true
}

// roughStep is Euler's step with a bound on its error, which needs only bounded
// slopes. Without those, it adds the range of the displacement.
func (f *field) roughStep(m *Motion, s *fieldStepper, x []interval.Float, h float64, bits int) bool {
	regularity, ok := s.Rough(x, m.time, h)
	if !ok {
		return false
	}
	times, step := s.Between(m.time, m.time+h), s.Between(h, h)
	tube := make([]tm.Dual, f.Width)
	for i := range tube {
		tube[i] = tm.Unknown(i, s.Tube[i])
	}
	sloped := regularity != taylor.Partial && s.duals.Evaluate(tube, tm.Dual{Value: times}) != taylor.Partial &&
		s.polys.Evaluate(m.Z[:f.Width].Polys(), tm.Const(times)) != taylor.Partial
	polys, gradients := make([]tm.Model, f.moving), make([][]interval.Float, f.moving)
	loosen := math.Ldexp(1, max(0, m.rough-strictEulerSteps)/eulerStepsPerBit-bits)
	for i := range polys {
		own := tm.Unknown(i, x[i])
		polys[i], gradients[i] = m.Z[i].Poly.Add(tm.Const(s.Rest[i])), own.Gradient
		if sloped {
			rate := s.duals.Output(i).Mul(tm.Dual{Value: step})
			var lag interval.Float
			for j, move := range s.Rest {
				lag = lag.Add(rate.Slope(j).Mul(move.Hull(interval.Float{})))
			}
			euler := m.Z[i].Poly.Add(s.polys.Output(i).Mul(tm.Const(step))).Add(tm.Const(lag))
			if euler.R < polys[i].R {
				polys[i], gradients[i] = euler, own.Add(rate).Gradient
			}
		}
		allowed := h*(x[i].Hi-x[i].Lo)*effort.EulerError.Real(m.Effort) + loosen*max(m.floor, x[i].Mag(), s.Rest[i].Mag()/h)
		tooCrude := !(polys[i].R-m.Z[i].Poly.R <= allowed) && h > taylor.MinStep
		tooLong := h > effort.EulerStep.Real(m.Effort) && polys[i].R > eulerRounding*m.floor
		if tooCrude || tooLong {
			return false
		}
	}
	m.rough++
	m.Exists = m.Exists && regularity != taylor.Partial
	f.finish(m, polys, gradients, h)
	return true
}

// finish puts together the set after a step.
func (f *field) finish(m *Motion, polys []tm.Model, gradients [][]interval.Float, h float64) {
	linear, next := m.Z.Linear(), slices.Clone(m.Z)
	worst := 0.0
	for i := range polys {
		next[i] = linear.Combine(polys[i], gradients[i])
		worst = max(worst, Overestimate(next[i], m.floor))
	}
	if m.Slopes != nil {
		m.Slopes = ChainSlopes(gradients, m.Slopes)
	}
	m.Z, m.Overestimate = next.Seal().Reduce(baseGenerators+generatorsPerRow*len(next)), m.Overestimate+worst
	m.time, m.h = m.time+h, h
	m.Steps++
}

// Overestimate returns the share of a row's width that is error, unless the whole width is rounding.
func Overestimate(r zono.Row, floor float64) float64 {
	switch x := r.Range(); {
	case !r.Bounded():
		return math.Inf(1)
	case x.Hi-x.Lo > leastWidth*max(x.Mag(), floor):
		return r.Poly.R / (x.Hi - x.Lo)
	}
	return 0
}

// ChainSlopes applies the chain rule, with gradients for the first rows.
func ChainSlopes(gradients [][]interval.Float, slopes [][]float64) [][]float64 {
	next := slices.Clone(slopes)
	for i, gradient := range gradients {
		next[i] = make([]float64, len(slopes))
		for k, g := range gradient {
			if mid, _ := midrad.Split(g); mid != 0 {
				for j, slope := range slopes[k] {
					next[i][j] += mid * slope
				}
			}
		}
	}
	return next
}

// Follow integrates a narrow box at the space's own precision. It wraps, which more bits make up for.
func (f *Flow) Follow(box []interval.Real) ([]interval.Real, bool) { return f.field.follow(box) }

func (f *field) follow(box []interval.Real) ([]interval.Real, bool) {
	bits := f.Env.Prec - 2
	s, x := taylor.NewStepper[interval.Real](f.tape, taylor.Order(bits), f.Env.Prec), slices.Clone(box)
	floor := 0.0
	for _, side := range x[:f.moving] {
		floor = max(floor, negligibleState*side.Float().Mag())
	}
	for time, steps := 0.0, 0; time < 1; steps++ {
		if steps > MaxBoundSteps || f.ctx.Err() != nil || !s.Expand(x, s.Between(time, time)) {
			return nil, false
		}
		h := s.Suggest(1-time, bits, floor)
		for ; h < taylor.MinStep || !s.Smooth(x, time, h, bits, floor); h = taylor.Trim(h / 2) {
			if h < taylor.MinStep || f.ctx.Err() != nil {
				return nil, false
			}
		}
		for i := range f.moving {
			x[i] = s.Sum(i, s.Between(h, h)).Add(s.Rest[i])
		}
		time += h
	}
	return x, true
}
