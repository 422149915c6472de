package ode

import (
	"context"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// Tracker encloses one execution. Its Env holds the present values.
//
// Intervals alone would wrap as a plant rotates or a controller feeds back. So
// beside them it keeps a zonotope, which remembers how the errors are related.
type Tracker struct {
	Env
	// Forked says that the ODE may have had other solutions than the one enclosed.
	Forked bool

	ctx  context.Context
	line *linePlant // for a scalar plant; or else the rest

	space *space
	z     zono.Zonotope // nil above double precision, where the intervals are far narrower
	flows map[flowKey]*flow
}

// NewTracker starts an execution from exact states and variables, computing with prec bits.
func NewTracker(ctx context.Context, p *model.Problem, states, vars []num.Num, prec int) *Tracker {
	t := &Tracker{ctx: ctx, Env: Env{
		States: Points(states, prec), Vars: Points(vars, prec), Inputs: make([]interval.Real, len(p.Inputs)),
		Readings: make([]interval.Real, len(p.Readings)), Sensors: make([]bool, len(p.Sensors)), Prec: prec,
	}}
	if Scalar(p) {
		t.line = newLinePlant(ctx, p, Config{Prec: prec})
		return t
	}
	t.space, t.flows = newSpace(p, prec), map[flowKey]*flow{}
	if prec <= num.Double {
		t.z = make(zono.Zonotope, t.space.width)
		t.loosen(0)
	}
	return t
}

func (t *Tracker) values() []interval.Real {
	return slices.Concat(t.States, t.Vars, t.Readings, t.Inputs, []interval.Real{{}})
}

// loosen sets the rows from some coordinate on to their intervals.
func (t *Tracker) loosen(from int) {
	for i, x := range t.values()[from:] {
		t.z[from+i] = zono.Loose(x.Float())
	}
}

// Assign sets a state, a variable or a reading to the value of e, and reports whether that is defined.
func (t *Tracker) Assign(name, e *model.Expr) Truth {
	value, row, defined := t.evaluate(e)
	if t.z != nil {
		t.z[t.space.index(name)] = row
		t.z = t.z.Seal()
	}
	switch name.Op {
	case model.OpVar:
		t.Vars[name.Index] = value
	case model.OpState:
		t.States[name.Index] = value
	default:
		t.Readings[name.Index] = value
	}
	return defined
}

// Hold sets some states at once to the values of expressions; nil leaves one as it is.
func (t *Tracker) Hold(values []*model.Expr) {
	if !slices.ContainsFunc(values, func(e *model.Expr) bool { return e != nil }) {
		return
	}
	states, z := slices.Clone(t.States), slices.Clone(t.z)
	for i, e := range values {
		if e != nil {
			if value, row, defined := t.evaluate(e); defined == True {
				if states[i] = value; z != nil {
					z[i] = row
				}
			}
		}
	}
	t.States, t.z = states, z
}

// evaluate encloses e by an interval and, if there is a zonotope, by a row.
func (t *Tracker) evaluate(e *model.Expr) (value interval.Real, row zono.Row, defined Truth) {
	if value, defined = t.Value(e); t.z == nil || defined != True {
		return value, row, defined
	}
	if !value.IsPoint() {
		t.loosen(t.space.inputs)
		row, _ = t.space.expression(e).row(t.z)
	}
	value, row = agree(value, row)
	return value, row, True
}

// agree narrows an interval by a row, and replaces the row if it has no more to say.
func agree(value interval.Real, row zono.Row) (interval.Real, zono.Row) {
	if value.IsPoint() || !row.Bounded() {
		return value, zono.Loose(value.Float())
	}
	x := row.Range().Real()
	value.Lo, value.Hi = num.Max(value.Lo, x.Lo), num.Min(value.Hi, x.Hi)
	return value, row
}

// Act runs the plant in the present mode, for a duration or else for the problem's
// longest period. It reports whether the solution lasts that long.
func (t *Tracker) Act(duration *num.Num) Truth {
	if t.line != nil {
		return t.actOnLine()
	}
	f, values := t.flow(duration), t.values()
	if t.z == nil && f.field != nil {
		end, ok := f.field.follow(values)
		copy(t.States, end)
		return max(TruthOf(ok), Unknown)
	}
	box := make([]num.Span, len(values))
	for i, x := range values {
		box[i] = num.Closed(x.Lo, x.Hi)
	}
	if t.z == nil {
		for i, row := range f.affine {
			s := row.span(box, -1)
			t.States[i].Lo, t.States[i].Hi = s.Lo, s.Hi
		}
		return True
	}
	t.loosen(t.space.inputs)
	m := &motion{z: t.z, maxSteps: maxFollowSteps}
	if box = t.space.apply(f, box, m); !m.exists {
		return Unknown
	}
	for i := range t.States {
		t.States[i], m.z[i] = agree(interval.Real{Lo: box[i].Lo, Hi: box[i].Hi, Prec: t.Prec}, m.z[i])
	}
	t.z = m.z.Seal().Reduce(24 + 6*len(m.z))
	return True
}

func (t *Tracker) flow(duration *num.Num) *flow {
	key, length := flowKey{mode: t.Mode}, t.space.problem.Period.Hi
	if duration != nil {
		key.duration, length = duration.String(), model.Number(*duration)
	}
	if t.flows[key] == nil {
		if len(t.flows) > 256 {
			clear(t.flows)
		}
		t.flows[key] = t.space.newFlow(t.ctx, t.space.problem.Modes[t.Mode], length)
	}
	return t.flows[key]
}

func (t *Tracker) actOnLine() Truth {
	flow, x := t.line.flow(t.Mode, false), t.States[0]
	if end, proof := flow.follow(x); proof != noProof {
		t.States[0], t.Forked = end, t.Forked || proof == someSolution
		return True
	}
	if len(t.line.carry(num.Spans{num.Closed(x.Lo, x.Hi)}, flow)) == 0 {
		return False
	}
	return Unknown
}
