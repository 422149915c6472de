package monitor

import (
	"slices"

	"sdsynth/model"
)

// This file adds names to the problem.

// fewSensors is the most literals that become Boolean sensors, as each may double the outcomes of a step.
const fewSensors = 6

func (b *builder) freshName(base string) string {
	name := b.FreshName(base)
	isInput := func(input model.Input) bool { return input.Name == name }
	isSensor := func(sensor model.Sensor) bool { return sensor.Name == name }
	if slices.ContainsFunc(b.Inputs, isInput) || slices.ContainsFunc(slices.Concat(b.Sensors, b.Readings), isSensor) {
		return b.freshName(name)
	}
	return name
}

func (b *builder) declare(base string) *model.Expr {
	b.Vars = append(b.Vars, b.freshName(base))
	return b.Symbol(model.OpVar, len(b.Vars)-1)
}

func (b *builder) variable(base string, start int) *model.Expr {
	v := b.declare(base)
	b.Init = model.And(b.Init, equals(v, start))
	return v
}

// flag returns a variable that is 0 when the statements begin.
func (b *builder) flag() *model.Expr {
	v := b.variable("due", 0)
	b.scratch = append(b.scratch, v)
	return v
}

func (b *builder) read(x *model.Expr) *model.Expr {
	b.Readings = append(b.Readings, model.Sensor{Name: b.freshName(x.Name + "_seen"), Value: x})
	return b.Symbol(model.OpReading, len(b.Readings)-1)
}

// guess returns a test that each step may answer as it likes.
func (b *builder) guess() *model.Expr {
	b.Inputs = append(b.Inputs, model.Input{Name: b.freshName("guess"), Domain: model.Range{Lo: whole(-1), Hi: whole(1)}})
	return model.Apply(model.OpGt, b.read(b.Symbol(model.OpInput, len(b.Inputs)-1)), whole(0))
}

// see writes a condition as the statements can test it.
// A controller that has only Boolean sensors gets a few more of those, which keeps it in the class that the solver is best at.
func (b *builder) see(f *model.Expr) *model.Expr {
	bySensors := len(b.source.Readings) == 0 && len(b.source.Violates.Literals) <= fewSensors
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case bySensors && x.Op.IsRelation() && x.Uses(model.OpState) && !x.Uses(model.OpVar):
			return b.sense(x)
		case b.seen[x.Name] != nil:
		case x.Op == model.OpState:
			b.seen[x.Name] = b.read(x)
		case x.Op == model.OpSensor:
			b.seen[x.Name] = b.remember(x)
		}
		return b.seen[x.Name]
	})
}

func (b *builder) sense(comparison *model.Expr) *model.Expr {
	text := comparison.String()
	if b.seen[text] == nil {
		b.Sensors = append(b.Sensors, model.Sensor{Name: b.freshName("test"), Value: comparison})
		b.seen[text] = b.Symbol(model.OpSensor, len(b.Sensors)-1)
	}
	return b.seen[text]
}

// remember keeps a sensor for a step, as it has been read anew by the time that the statements run.
func (b *builder) remember(sensor *model.Expr) *model.Expr {
	v := b.declare(sensor.Name + "_was")
	start := equals(v, 0)
	if b.source.Init.Mentions(sensor) {
		start = model.Or(model.And(sensor, equals(v, 1)), model.And(model.Not(sensor), start))
	}
	b.Init = model.And(b.Init, start)
	b.recall = append(b.recall, choose(sensor, set(v, 1), set(v, 0))...)
	return isSet(v)
}
