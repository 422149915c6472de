// Package sim proposes runs by floating-point simulation and optimisation.
// Nothing here is trusted: a proposal counts only after a validated replay.
package sim

import (
	"math"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/model"
)

// frame holds the values of all names.
type frame struct {
	states, vars, readings, inputs []float64
	sensors                        []bool
	mode                           int
	time                           float64
	// atEvents makes room for the error in the time of an event, and puts the wrong mode infinitely far from a goal.
	atEvents bool
}

func (f *frame) copyFrom(g *frame) {
	copy(f.states, g.states)
	copy(f.vars, g.vars)
	copy(f.sensors, g.sensors)
	f.mode = g.mode
}

// function evaluates an expression, or the margin of a formula: that is positive,
// or +0, where the formula holds, negative where it fails, and NaN where it is undefined.
type function func(*frame) float64

func holds(margin float64) bool { return margin >= 0 }

// Model is a lowered problem, compiled for floating point. It is not safe for concurrent use.
type Model struct {
	*lower.Problem
	compiled map[*model.Expr]function
	modes    []*dynamics
	inputs   []domain
	period   domain
}

// domain is a range in floating point.
type domain struct{ lo, hi float64 }

// New compiles a problem.
func New(p *lower.Problem) *Model {
	m := &Model{Problem: p, compiled: map[*model.Expr]function{}, period: domainOf(p.Period)}
	for _, input := range p.Inputs {
		m.inputs = append(m.inputs, domainOf(input.Domain))
	}
	for _, mode := range p.Modes {
		m.modes = append(m.modes, m.newDynamics(mode))
	}
	return m
}

func domainOf(r model.Range) domain {
	d := domain{math.Inf(-1), math.Inf(1)}
	if r.Lo != nil {
		d = domain{r.Lo.Estimate(nil), r.Hi.Estimate(nil)}
	}
	return d
}

func (m *Model) newFrame() *frame {
	return &frame{
		states: make([]float64, m.Coordinates), vars: make([]float64, len(m.Vars)), readings: make([]float64, len(m.Source.Readings)),
		inputs: make([]float64, len(m.Inputs)), sensors: make([]bool, len(m.Sensors)),
	}
}

func (m *Model) function(e *model.Expr) function {
	if m.compiled[e] == nil {
		if len(m.compiled) > 1<<16 {
			clear(m.compiled)
		}
		m.compiled[e] = compile(e, false)
	}
	return m.compiled[e]
}

// truthMargin is the margin of a sensor or a mode test. Meeting one is never the tight spot.
func truthMargin(b bool) float64 {
	if b {
		return math.Inf(1)
	}
	return -1
}

func compile(e *model.Expr, negated bool) function {
	i := e.Index
	switch e.Op {
	case model.OpTime:
		return func(f *frame) float64 { return f.time }
	case model.OpState:
		return func(f *frame) float64 { return f.states[i] }
	case model.OpVar:
		return func(f *frame) float64 { return f.vars[i] }
	case model.OpReading:
		return func(f *frame) float64 { return f.readings[i] }
	case model.OpInput:
		return func(f *frame) float64 { return f.inputs[i] }
	case model.OpSensor:
		return func(f *frame) float64 { return truthMargin(f.sensors[i] != negated) }
	case model.OpMode:
		return func(f *frame) float64 {
			if f.atEvents && f.mode == i == negated {
				return math.Inf(-1)
			}
			return truthMargin(f.mode == i != negated)
		}
	case model.OpTrue, model.OpFalse:
		return func(*frame) float64 { return truthMargin(e.Op == model.OpTrue != negated) }
	case model.OpNot:
		return compile(e.Args[0], !negated)
	}
	if e.IsConstant() && !e.IsFormula() {
		value := e.Estimate(nil)
		return func(*frame) float64 { return value }
	}
	if sum := weightedSum(e); sum != nil {
		return sum
	}
	if _, whole := e.Args[len(e.Args)-1].Whole(); e.Op == model.OpSqrt || e.Op == model.OpPow && !whole {
		return operation(e.Op, radicand(compile(e.Args[0], false)), compile(e.Args[len(e.Args)-1], false), len(e.Args))
	}
	op, inner := e.Op, negated && (e.Op == model.OpAnd || e.Op == model.OpOr)
	a, b := compile(e.Args[0], inner), compile(e.Args[len(e.Args)-1], inner)
	switch {
	case op.IsRelation() && negated:
		return relation(op.Negated(), a, b)
	case op.IsRelation():
		return relation(op, a, b)
	case inner:
		op = model.OpAnd + model.OpOr - op
	}
	return operation(op, a, b, len(e.Args))
}

// radicand takes a value just below 0 for 0, as integration overshoots the moment at which a tank runs dry.
func radicand(value function) function {
	const overshoot = 1e-7
	return func(f *frame) float64 {
		x := value(f)
		if -overshoot < x && x < 0 {
			return 0
		}
		return x
	}
}

// weightedSum compiles a long sum of multiples of variables, as a neuron has, into one loop. It returns nil for another expression.
func weightedSum(e *model.Expr) function {
	const long = 8
	var weights []float64
	var indices []int
	var others []function
	add := func(term *model.Expr, negative bool) {
		sign := 1.0
		if negative {
			sign = -1
		}
		if term.Op == model.OpMul && term.Args[0].Op == model.OpNumber && term.Args[1].Op == model.OpState {
			weights, indices = append(weights, sign*term.Args[0].Value.Near()), append(indices, term.Args[1].Index)
			return
		}
		value := compile(term, false)
		others = append(others, func(f *frame) float64 { return sign * value(f) })
	}
	var chain []*model.Expr
	for ; e.Op == model.OpAdd || e.Op == model.OpSub; e = e.Args[0] {
		chain = append(chain, e)
	}
	if len(chain) < long {
		return nil
	}
	add(e, false)
	for _, link := range chain {
		add(link.Args[1], link.Op == model.OpSub)
	}
	return func(f *frame) (sum float64) {
		for k, i := range indices {
			sum += weights[k] * f.states[i]
		}
		for _, other := range others {
			sum += other(f)
		}
		return sum
	}
}

func operation(op model.Op, a, b function, arity int) function {
	switch {
	case op == model.OpAdd:
		return func(f *frame) float64 { return a(f) + b(f) }
	case op == model.OpSub:
		return func(f *frame) float64 { return a(f) - b(f) }
	case op == model.OpMul:
		return func(f *frame) float64 { return a(f) * b(f) }
	case op == model.OpDiv:
		return func(f *frame) float64 {
			divisor := b(f)
			return a(f) / divisor * (divisor / divisor) // NaN for 0
		}
	case arity == 1:
		return func(f *frame) float64 { return op.Estimate(a(f), 0) }
	}
	return func(f *frame) float64 { return op.Estimate(a(f), b(f)) }
}

// relation takes sides that differ only by rounding for equal, as sums of decimals often are.
func relation(op model.Op, a, b function) function {
	return func(f *frame) float64 {
		x, y := a(f), b(f)
		slack := 1e-12 * math.Abs(y)
		if f.atEvents {
			slack = 1e-10 * (math.Abs(y) + 0.1)
		}
		switch {
		case !(math.Abs(x-y) <= slack):
			return op.Estimate(x, y)
		case op == model.OpEq:
			return math.Inf(1)
		case op.Accepts(0):
			return 0
		}
		return -1e-300
	}
}

// think senses and runs the controller. It reports whether all was defined.
func (m *Model) think(f *frame) bool { return m.thinkForced(f, nil) }

// thinkForced is think with some sensors the other way round.
func (m *Model) thinkForced(f *frame, forced []int) bool {
	clear(f.sensors)
	for i, sensor := range m.Source.Sensors {
		margin := m.function(sensor.Value)(f)
		f.sensors[i] = holds(margin) != slices.Contains(forced, i)
		if math.IsNaN(margin) {
			return false
		}
	}
	for i, reading := range m.Source.Readings {
		f.readings[i] = m.function(reading.Value)(f)
	}
	return !slices.ContainsFunc(f.readings, math.IsNaN) && m.run(m.Program, f)
}

func (m *Model) run(program []lower.Stmt, f *frame) bool {
	for i := range program {
		s := &program[i]
		if s.Kind == lower.Discrete {
			if !m.runPlain(&s.Plain, f) {
				return false
			}
			continue
		}
		switch value := m.function(s.Expr)(f); {
		case math.IsNaN(value):
			return false
		case s.Kind == lower.Hold:
			f.states[s.Index] = value
		case s.Kind == lower.Decide:
			f.sensors[s.Sensor.Index] = holds(value)
		case holds(value) && !m.run(s.Then, f), !holds(value) && !m.run(s.Else, f):
			return false
		}
	}
	return true
}

func (m *Model) runPlain(s *model.Stmt, f *frame) bool {
	if s.Kind == model.SetMode {
		f.mode = s.Index
		return true
	}
	value, body := m.function(s.Expr)(f), s.Else
	if s.Kind == model.Assign {
		f.vars[s.Index] = value
	} else if holds(value) {
		body = s.Then
	}
	for i := range body {
		if !m.runPlain(&body[i], f) {
			return false
		}
	}
	return !math.IsNaN(value)
}
