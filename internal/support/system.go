// Package support decides large affine loops by support functions.
//
// If plant and controller are one affine map, the greatest value of c·x after k steps is that of (c·Φ^k)·x at the start, plus a
// term for each input. So only the directions that the goal tests are moved, backward, at one product of a vector and a matrix
// a step. No set is built, nothing wraps, and the corner that attains the value is a candidate for a witness.
package support

import (
	"context"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// System is an affine loop. Its coordinates are the states, the variables, the readings, the inputs and last the number 1.
type System struct {
	ctx     context.Context
	problem *model.Problem
	env     *ode.Env
	box     replay.StartBox
	goal    *goal

	size, firstInput int
	// The ranges of the coordinates: of the inputs at every step, and of the others at the start.
	middles, radii []float64
	// think is the controller, rates the ODE with the period as its unit of time, and flow its exponential.
	think, rates, flow midrad.Matrix
	step               *operator
	// sizes bounds the coordinates before the controller, at every step.
	sizes []float64
}

// New returns nil unless a problem has one mode, a fixed period, a bounded start, no test, and only affine arithmetic.
// It leaves out always, the invariant and any part of init that is no box, which only adds runs.
func New(ctx context.Context, p *model.Problem) *System {
	if len(p.Modes) > 1 || len(p.Sensors) > 0 || p.Period.Lo != p.Period.Hi || lower.IsQuantified(p) {
		return nil
	}
	s := &System{ctx: ctx, problem: p, env: &ode.Env{Prec: num.Double}, box: replay.NewStartBox(p)}
	s.firstInput = len(p.States) + len(p.Vars) + len(p.Readings)
	s.size = s.firstInput + len(p.Inputs) + 1
	if !s.readController() || !s.readRates() || !s.readRanges() {
		return nil
	}
	s.goal = s.readGoal()
	if len(s.goal.forms) == 0 {
		return nil
	}
	flow, ok := midrad.Exp(s.rates, s.stopped)
	if !ok {
		return nil
	}
	s.flow = flow
	step := s.flow.Mul(s.think)
	for i := s.firstInput; i < s.size-1; i++ {
		step.Set(i, i, interval.Float{}) // an input is chosen anew
	}
	if !step.Bounded() {
		return nil
	}
	s.sizes = s.reach(step)
	if s.sizes == nil {
		return nil
	}
	s.step = newOperator(step, s.sizes)
	return s
}

func (s *System) stopped() bool { return s.ctx.Err() != nil }

func (s *System) index(leaf *model.Expr) int {
	switch p := s.problem; leaf.Op {
	case model.OpState:
		return leaf.Index
	case model.OpVar:
		return len(p.States) + leaf.Index
	case model.OpReading:
		return len(p.States) + len(p.Vars) + leaf.Index
	case model.OpInput:
		return s.firstInput + leaf.Index
	}
	return -1
}

// coefficients returns those of a polynomial over the coordinates, or nil if it is not affine.
func (s *System) coefficients(p poly.Poly) []interval.Float {
	coefs, rest, affine := p.Linear(s.size-1, s.index)
	if !affine {
		return nil
	}
	row := make([]interval.Float, s.size)
	for i, c := range append(coefs, rest) {
		if len(c) == 0 {
			continue
		}
		if !c.Expr().IsConstant() {
			return nil
		}
		value, defined := s.env.Value(c.Expr())
		if defined != ode.True {
			return nil
		}
		row[i] = value.Float()
	}
	return row
}

// affine is coefficients for an expression, which must be defined everywhere.
func (s *System) affine(e *model.Expr) []interval.Float {
	if defined := e.Defined(); !defined.IsConstant() || s.env.Holds(defined) != ode.True {
		return nil
	}
	return s.coefficients(poly.Of(e))
}

// readController fails unless the controller is a list of affine assignments.
func (s *System) readController() bool {
	p := s.problem
	s.think = midrad.Identity(s.size)
	for i, reading := range p.Readings {
		if !s.assign(p.Symbol(model.OpReading, i), reading.Value) {
			return false
		}
	}
	for _, stmt := range p.Controller {
		affine := false
		switch stmt.Kind {
		case model.SetMode:
			affine = true // there is only one mode
		case model.Assign:
			affine = s.assign(p.Symbol(model.OpVar, stmt.Index), stmt.Expr)
		case model.Reset:
			affine = s.assign(p.Symbol(model.OpState, stmt.Index), stmt.Expr)
		}
		if !affine {
			return false
		}
	}
	return s.think.Bounded()
}

// assign adds an assignment to the controller so far. It fails if the value is not affine.
func (s *System) assign(name, value *model.Expr) bool {
	coefs := s.affine(value)
	if coefs == nil {
		return false
	}
	row := make([]interval.Float, s.size)
	for k, c := range coefs {
		if c == (interval.Float{}) {
			continue
		}
		for j := range row {
			row[j] = row[j].Add(c.Mul(s.think.At(k, j)))
		}
	}
	for j, x := range row {
		s.think.Set(s.index(name), j, x)
	}
	return true
}

func (s *System) readRates() bool {
	s.rates = midrad.New(s.size)
	period := s.env.Range(s.problem.Period).Float()
	for i, rate := range s.problem.Modes[0].Flow {
		coefs := s.affine(rate)
		if coefs == nil {
			return false
		}
		for j, c := range coefs {
			s.rates.Set(i, j, c.Mul(period))
		}
	}
	return true
}

// readRanges fails if something that is read has no bound.
func (s *System) readRanges() bool {
	if slices.ContainsFunc(s.box.Outer, num.Span.Empty) {
		return false
	}
	ranges := make([]interval.Float, s.size)
	for i, side := range s.box.Outer {
		ranges[i] = interval.Real{Lo: side.Lo, Hi: side.Hi}.Float()
	}
	for i, input := range s.problem.Inputs {
		ranges[s.firstInput+i] = s.env.Range(input.Domain).Float()
	}
	ranges[s.size-1] = interval.Float{Lo: 1, Hi: 1}
	s.middles, s.radii = make([]float64, s.size), make([]float64, s.size)
	for j, side := range ranges {
		if !s.isRead(j) {
			continue
		}
		if !(side.Mag() < huge) {
			return false
		}
		s.middles[j], s.radii[j] = midrad.Split(side)
	}
	return true
}

// isRead reports whether a coordinate's value before the controller matters after it.
func (s *System) isRead(j int) bool {
	for i := range s.size {
		if s.think.At(i, j) != (interval.Float{}) {
			return true
		}
	}
	return false
}
