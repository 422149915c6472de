// Package algebra puts a whole problem to Z3 as one formula. That decides what no enclosure can: ties, and sets without bounds.
//
// Where the ODEs have polynomial solutions, a short horizon is unrolled exactly (unroll.go). For any ODE and horizon,
// the start and the end are related by what the rates show: conserved sums, signs and bounded drifts (invariant.go).
//
// Every run satisfies the formula, so if Z3 refutes it there is none. A model is only a candidate for replay.
package algebra

import (
	"fmt"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/smt"
)

// maxSize bounds the nodes in all the facts of a query.
const maxSize = 20_000

// query is a formula in the making. Its problem has the source's names for their values at the start. Further
// states are a run's other choices, and the readings are values that follow from those.
type query struct {
	source, problem *model.Problem
	facts           []*model.Expr
	named           map[string]*model.Expr
	size            int
}

// frame has the present value of each name. The mode's is its index.
type frame struct {
	states, vars, inputs, readings, sensors []*model.Expr
	mode, time                              *model.Expr
}

func (f frame) clone() frame {
	f.states, f.vars = slices.Clone(f.states), slices.Clone(f.vars)
	return f
}

func whole(n int) *model.Expr { return model.Number(num.Int(int64(n))) }

func equal(a, b *model.Expr) *model.Expr { return model.Apply(model.OpEq, a, b) }

// newQuery returns a query that requires init and always of its first frame.
func newQuery(p *model.Problem) (*query, frame) {
	problem := *p
	problem.States, problem.Controller, problem.Readings = slices.Clip(p.States), nil, nil
	q := &query{source: p, problem: &problem, named: map[string]*model.Expr{}}
	symbols := func(op model.Op, count int) (list []*model.Expr) {
		for i := range count {
			list = append(list, p.Symbol(op, i))
		}
		return list
	}
	f := frame{
		states:  symbols(model.OpState, len(p.States)),
		vars:    symbols(model.OpVar, len(p.Vars)),
		sensors: symbols(model.OpSensor, len(p.Sensors)),
		mode:    q.value(),
	}
	for m := range p.Modes {
		q.require(model.Or(model.Not(p.Symbol(model.OpMode, m)), equal(f.mode, whole(m))))
	}
	q.require(q.holds(p.Init, f), q.holds(p.Always, f))
	return q, f
}

func (q *query) require(facts ...*model.Expr) {
	for _, fact := range facts {
		fact.Walk(func(*model.Expr) { q.size++ })
	}
	q.facts = append(q.facts, facts...)
}

func (q *query) tooLarge() bool { return q.size > maxSize }

// choice returns a new unknown that a model gives a short value.
func (q *query) choice() *model.Expr {
	p := q.problem
	p.States = append(p.States, fmt.Sprintf("choice %d", len(p.States)))
	return p.Symbol(model.OpState, len(p.States)-1)
}

// value returns a new unknown that is of no interest in a model.
func (q *query) value() *model.Expr {
	p := q.problem
	p.Readings = append(p.Readings, model.Sensor{Name: fmt.Sprintf("value %d", len(p.Readings))})
	return p.Symbol(model.OpReading, len(p.Readings)-1)
}

// name returns a leaf that equals e, so that using it twice does not double the formula.
func (q *query) name(e *model.Expr) *model.Expr {
	if len(e.Args) == 0 {
		return e
	}
	v := q.value()
	q.require(equal(v, e))
	return v
}

// either returns a leaf that is a or b, as a test says.
func (q *query) either(test, a, b *model.Expr) *model.Expr {
	switch {
	case a == b || test.Op == model.OpTrue:
		return a
	case test.Op == model.OpFalse:
		return b
	}
	v := q.value()
	q.require(model.Or(model.And(test, equal(v, a)), model.And(model.Not(test), equal(v, b))))
	return v
}

// holds returns the formula that says that a condition of the source is defined and true in a frame.
func (q *query) holds(condition *model.Expr, f frame) *model.Expr {
	return q.at(poly.Region(condition), f)
}

// at writes an expression of the source in a frame. The result is defined everywhere: a quotient or a root becomes
// an unknown that is free where that is undefined. So a branch that is not taken demands nothing.
func (q *query) at(e *model.Expr, f frame) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		switch x.Op {
		case model.OpState:
			return f.states[x.Index]
		case model.OpVar:
			return f.vars[x.Index]
		case model.OpInput:
			return f.inputs[x.Index]
		case model.OpReading:
			return f.readings[x.Index]
		case model.OpSensor:
			return f.sensors[x.Index]
		case model.OpMode:
			return equal(f.mode, whole(x.Index))
		case model.OpTime:
			return f.time
		case model.OpDiv, model.OpPow, model.OpSqrt, model.OpLog, model.OpTan:
			return q.partial(x, f)
		}
		return nil
	})
}

// partial is at for an operator that may have a domain.
func (q *query) partial(x *model.Expr, f frame) *model.Expr {
	args := slices.Clone(x.Args)
	args[0] = q.at(args[0], f)
	if x.Op == model.OpDiv {
		args[1] = q.at(args[1], f)
	}
	e := model.Apply(x.Op, args...)
	if !e.IsPartial() {
		return e
	}
	key := poly.Shape(e)
	if q.named[key] != nil {
		return q.named[key]
	}
	v, a, b := q.value(), args[0], args[len(args)-1]
	q.named[key] = v
	quotient := func(top, bottom *model.Expr) {
		q.require(model.Or(equal(bottom, whole(0)), equal(model.Apply(model.OpMul, v, bottom), top)))
	}
	switch n, isWhole := b.Whole(); {
	case x.Op == model.OpDiv:
		quotient(a, b)
	case x.Op == model.OpPow && isWhole:
		quotient(whole(1), model.Apply(model.OpPow, a, whole(int(-n))))
	case x.Op == model.OpSqrt:
		root := model.And(model.Apply(model.OpGe, v, whole(0)), equal(model.Apply(model.OpMul, v, v), a))
		q.require(model.Or(model.Apply(model.OpLt, a, whole(0)), root))
	}
	return v
}

// ask returns a model of the facts and one more. If there is none, refuted tells whether Z3 has proved that.
func (q *query) ask(z *smt.Context, last *model.Expr) (state *encode.State, refuted bool) {
	if q.tooLarge() {
		return nil, false
	}
	state, err := encode.New(z, q.problem).Pick(model.And(model.And(q.facts...), last), nil)
	return state, state == nil && err == nil
}

// refutes is ask without the work of choosing values.
func (q *query) refutes(z *smt.Context, last *model.Expr) bool {
	return !q.tooLarge() && encode.New(z, q.problem).Refutes(model.And(model.And(q.facts...), last))
}
