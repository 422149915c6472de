package lower

import (
	"errors"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

// The nodes that substitution may write in one trace. A network gets fewer, as its every layer multiplies the size of its expressions.
const (
	maxTraceWork   = 500_000
	maxNetworkWork = 5_000
)

// Trace is the plant's side of the controller under some sensor values. Its
// expressions are over the inputs and the states from before the step.
type Trace struct {
	// Guard is the region where the sensors have these values and all is defined, as far as the plant has a say.
	Guard *model.Expr
	// Held has the new value of each state that is a variable, or nil if it keeps its own. It is
	// complete only if every sensor has a value.
	Held []*model.Expr
	// Next is what the first sensor without a value tests, or nil if the plant has no say in it.
	Next *model.Expr
}

// ErrTooLarge means that substituting the controller's assignments into each other grows out of bounds.
var ErrTooLarge = errors.New("the controller's expressions grow too large")

type tracer struct {
	*Problem
	Trace
	values  []*model.Expr // by coordinate
	sensors []bool
	stopped bool
	work    int
}

func (t *tracer) maxWork() int {
	if t.Network {
		return maxNetworkWork
	}
	return maxTraceWork
}

// Trace follows the program under the values of the first few sensors, or all.
func (p *Problem) Trace(sensors []bool) (Trace, error) {
	t := &tracer{Problem: p, values: make([]*model.Expr, p.Coordinates), sensors: sensors}
	t.Guard = model.Bool(true)
	if p.Loop != nil {
		return t.Trace, nil // the plant does it all
	}
	for i, sensor := range p.Source.Sensors {
		t.decide(i, sensor.Value)
		if t.stopped {
			return t.Trace, nil
		}
	}
	for _, reading := range p.Source.Readings {
		t.require(reading.Value.Defined())
	}
	t.run(p.Program)
	if !t.stopped && len(sensors) != p.Cut {
		t.Next = model.Bool(false)
	}
	t.Held = t.values[:len(p.States)]
	if t.work > t.maxWork() {
		return t.Trace, ErrTooLarge
	}
	return t.Trace, nil
}

// require adds a formula of the source to the guard.
func (t *tracer) require(f *model.Expr) {
	t.Guard = model.And(t.Guard, poly.Positive(poly.Region(f)))
}

// decide books a test. A decision that the path does not come to is false.
func (t *tracer) decide(sensor int, test *model.Expr) {
	switch {
	case sensor > len(t.sensors):
		t.Next, t.stopped = model.Bool(false), true
	case sensor == len(t.sensors):
		t.Next, t.stopped = test, true
	case test != nil && t.sensors[sensor]:
		t.require(test)
	case test != nil:
		t.require(model.Not(test))
	}
}

func (t *tracer) run(program []Stmt) {
	for _, s := range program {
		switch {
		case t.stopped || t.work > t.maxWork():
			return
		case s.Kind == Hold:
			value := t.substitute(s.Expr)
			t.require(value.Defined())
			t.values[s.Index] = value
			if !value.IsPartial() && poly.Of(value).Degree() <= 1 {
				t.values[s.Index] = poly.Of(value).Expr()
			}
		case s.Kind == Decide && s.ofController():
			t.decide(s.Sensor.Index, nil)
		case s.Kind == Decide:
			t.decide(s.Sensor.Index, t.substitute(s.Expr))
		case s.Kind == Branch:
			if taken, _ := (&model.Valuation{Sensors: t.sensors}).Holds(s.Expr); taken {
				t.run(s.Then)
			} else {
				t.run(s.Else)
			}
		}
	}
}

func (t *tracer) substitute(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) (value *model.Expr) {
		switch x.Op {
		case model.OpReading:
			value = t.Source.Readings[x.Index].Value
		case model.OpState:
			value = t.values[x.Index]
		}
		if value != nil && t.work <= t.maxWork() {
			value.Walk(func(*model.Expr) { t.work++ })
			return value
		}
		return nil
	})
}
