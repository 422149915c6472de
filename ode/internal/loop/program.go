package loop

import (
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/jet"
	"sdsynth/ode/internal/tm"
)

// instruction is three-address code. Its op says what it does:
//
//	OpVar         out = a
//	OpNumber      out = offset
//	OpAdd         out = offset + Σ terms
//	OpMul         out = a·b
//	OpMin, OpMax  out = min(a, b), max(a, b)
//	OpOr          if test { then } else { otherwise }
//	any other     out = f(a), where OpDiv is the reciprocal
type instruction struct {
	op          model.Op
	out, a, b   int // slots
	offset      *value
	terms       []term
	derivatives tm.Derivatives
	exponent    span

	test            *condition
	then, otherwise []instruction
}

type term struct {
	slot   int
	weight *value
}

// condition is a formula. Its op is a connective, OpSensor, or OpLt for any comparison.
type condition struct {
	op    model.Op
	parts []*condition
	// A comparison runs code, and holds if a - b has an accepted sign.
	code     []instruction
	a, b     int
	accepted signs
	// A sensor is worked out from its one part when it is first asked for, and kept in slot a for the rest of the step.
	// Slot b is its coordinate.
}

// compiler lays out the slots of a step: the loop's coordinates, the states as the sensors
// see them, the inputs, the readings, the answers of the sensors, the duration and the clock. Temporaries follow.
type compiler struct {
	*lower.Loop
	sensed, inputs, readings, answers, duration, clock, temporaries int

	slots     int
	env       *eval.Env
	constants map[string]*value
	sensors   []*condition
	sensing   bool // states are as the sensors see them
}

func newCompiler(l *lower.Loop) *compiler {
	c := &compiler{Loop: l, sensed: len(l.Live), env: &eval.Env{Prec: 2 * num.Double}, constants: map[string]*value{}}
	p := l.Source
	c.inputs = c.sensed + len(p.States)
	c.readings = c.inputs + len(p.Inputs)
	c.answers = c.readings + len(p.Readings)
	c.duration = c.answers + len(p.Sensors)
	c.clock = c.duration + 1
	c.temporaries = c.clock + 1
	c.slots, c.sensing = c.temporaries, true
	for i, sensor := range p.Sensors {
		kept := l.Coordinate(p.Symbol(model.OpSensor, i))
		parts := []*condition{c.condition(sensor.Value)}
		c.sensors = append(c.sensors, &condition{op: model.OpSensor, a: c.answers + i, b: kept, parts: parts})
	}
	c.sensing = false
	return c
}

func (c *compiler) slot(name *model.Expr) int {
	switch {
	case name.Op == model.OpState && c.sensing:
		return c.sensed + name.Index
	case name.Op == model.OpInput:
		return c.inputs + name.Index
	case name.Op == model.OpReading:
		return c.readings + name.Index
	case name.Op == model.OpTime:
		return c.clock
	}
	return c.Coordinate(name)
}

// constant gives equal constants one identity, so that a value that was clamped to one is known to equal it.
func (c *compiler) constant(e *model.Expr) *value {
	key := poly.Shape(e)
	if c.constants[key] == nil {
		s := eval.Enclose(c.env, e).Float()
		v := &value{form: constantForm(ballOf(s)), span: s, id: len(c.constants)}
		if e.Op == model.OpNumber {
			v.exact = &e.Value
		}
		c.constants[key] = v
	}
	return c.constants[key]
}

func (c *compiler) whole(n int) *model.Expr { return model.Number(num.Int(int64(n))) }

// controller compiles sensing and thinking.
func (c *compiler) controller() []instruction {
	b := c.newBlock()
	for i, reading := range c.Source.Readings {
		b.assign(c.readings+i, poly.SingleUse(reading.Value))
	}
	b.statements(c.Source.Controller)
	for _, sensor := range c.sensors {
		if c.Live[sensor.b] {
			b.code = append(b.code, instruction{op: model.OpOr, test: sensor})
		}
	}
	return b.code
}

// block is code in the making.
type block struct {
	*compiler
	code []instruction
	done map[string]int // the slots of the expressions since the last assignment
}

func (c *compiler) newBlock() *block { return &block{compiler: c, done: map[string]int{}} }

func (b *block) statements(body []model.Stmt) {
	for _, s := range body {
		switch s.Kind {
		case model.Assign:
			b.assign(b.slot(b.Source.Symbol(model.OpVar, s.Index)), s.Expr)
		case model.Reset:
			b.assign(s.Index, s.Expr)
		case model.SetMode:
			b.assign(b.slot(b.Source.Symbol(model.OpMode, 0)), b.whole(s.Index))
		case model.If:
			then, otherwise := b.newBlock(), b.newBlock()
			then.statements(s.Then)
			otherwise.statements(s.Else)
			b.code = append(b.code, instruction{op: model.OpOr, test: b.condition(s.Expr), then: then.code, otherwise: otherwise.code})
			clear(b.done)
		}
	}
}

func (b *block) assign(slot int, e *model.Expr) {
	from := b.expression(e)
	b.code = append(b.code, instruction{op: model.OpVar, out: slot, a: from})
	clear(b.done)
}

func (b *block) emit(in instruction) int {
	in.out = b.slots
	b.slots++
	b.code = append(b.code, in)
	return in.out
}

// expression returns the slot that holds e once the code so far has run.
func (b *block) expression(e *model.Expr) int {
	if len(e.Args) == 0 && !e.IsConstant() {
		return b.slot(e)
	}
	key := poly.Shape(e)
	slot, known := b.done[key]
	if !known {
		slot = b.operation(e)
		b.done[key] = slot
	}
	return slot
}

func (b *block) operation(e *model.Expr) int {
	if e.IsConstant() {
		return b.emit(instruction{op: model.OpNumber, offset: b.constant(e)})
	}
	x, y := e.Args[0], e.Args[len(e.Args)-1]
	switch n, isWhole := y.Whole(); {
	case isLinear(e):
		return b.linear(e)
	case e.Op == model.OpAbs:
		return b.emit(instruction{op: model.OpMax, a: b.expression(x), b: b.expression(model.Apply(model.OpNeg, x))})
	case e.Op == model.OpMul || e.Op == model.OpMin || e.Op == model.OpMax:
		return b.emit(instruction{op: e.Op, a: b.expression(x), b: b.expression(y)})
	case e.Op.IsStep():
		return b.emit(instruction{op: e.Op, a: b.expression(x)})
	case e.Op == model.OpDiv:
		return b.emit(instruction{op: model.OpMul, a: b.expression(x), b: b.function(model.OpDiv, b.expression(y), span{})})
	case e.Op == model.OpPow && isWhole:
		return b.power(b.expression(x), n)
	case e.Op == model.OpPow:
		return b.function(e.Op, b.expression(x), b.constant(y).span)
	}
	return b.function(e.Op, b.expression(x), span{})
}

func (b *block) function(op model.Op, operand int, exponent span) int {
	return b.emit(instruction{op: op, a: operand, derivatives: jet.Derivatives(op, exponent), exponent: exponent})
}

func (b *block) power(base int, n int64) int {
	switch {
	case n == 0:
		return b.expression(b.whole(1))
	case n < 0:
		return b.function(model.OpDiv, b.power(base, -n), span{})
	case n == 1:
		return base
	case n%2 == 1:
		return b.emit(instruction{op: model.OpMul, a: base, b: b.power(base, n-1)})
	}
	half := b.power(base, n/2)
	return b.emit(instruction{op: model.OpMul, a: half, b: half})
}
