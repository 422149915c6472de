// Package tracker encloses a single execution and proves that it exists: a validated
// solution of an initial value problem, with Lohner's remedy against the wrapping effect.
package tracker

import (
	"context"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/internal/scalar"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	tiny                             = 1e-300    // covers underflow, and keeps a divisor above 0
	manyValues, unsealedShare        = 24, 1e-11 // among so many values, an error below this share gets no generator
	baseGenerators, generatorsPerRow = 24, 6     // that are kept between steps
	maxFlows                         = 256       // that are remembered
)

// Tracker encloses one execution. Its Env holds the present values.
//
// Intervals alone would wrap as a plant rotates or a controller feeds back. So
// beside them it keeps a zonotope, which remembers how the errors are related.
type Tracker struct {
	eval.Env
	// Forked says that the ODE may have had other solutions than the one enclosed.
	Forked bool

	ctx    context.Context
	scalar *scalar.Plant // for a scalar plant

	space *flow.Layout
	z     zono.Zonotope // nil for a scalar plant, and above double precision, where the intervals are far narrower
	flows map[flow.Key]*flow.Flow
	// hard tells the modes whose last flow needed implicit steps, and levels where that left their levels.
	hard   map[int]bool
	levels map[string]interval.Float
	// kinked says that some flow was not smooth on its way.
	kinked bool

	// For Ties: the rows of the inputs that have symbols, and the expressions that are taken to be 0 now.
	inputRows map[int]zono.Row
	zeros     []*model.Expr
}

// New starts an execution from exact states and variables, computing with prec bits.
func New(ctx context.Context, p *model.Problem, states, vars []num.Num, prec int) *Tracker {
	t := &Tracker{ctx: ctx, Env: eval.Env{
		States: eval.Points(states, prec), Vars: eval.Points(vars, prec), Inputs: make([]interval.Real, len(p.Inputs)),
		Readings: make([]interval.Real, len(p.Readings)), Sensors: make([]bool, len(p.Sensors)), Prec: prec,
	}}
	t.space, t.flows, t.hard = flow.NewLayout(p, prec), map[flow.Key]*flow.Flow{}, map[int]bool{}
	if plant.IsScalar(p) {
		t.scalar = scalar.New(ctx, p, plant.Config{Prec: prec})
		return t
	}
	if prec <= num.Double {
		t.startZonotope()
	}
	return t
}

func (t *Tracker) startZonotope() {
	for _, x := range t.values() {
		t.z = append(t.z, zono.Loose(x.Float()))
	}
}

// place returns where the interval of a name is kept.
func (t *Tracker) place(name *model.Expr) *interval.Real {
	switch name.Op {
	case model.OpVar:
		return &t.Vars[name.Index]
	case model.OpState:
		return &t.States[name.Index]
	case model.OpInput:
		return &t.Inputs[name.Index]
	}
	return &t.Readings[name.Index]
}

func (t *Tracker) values() []interval.Real {
	return slices.Concat(t.States, t.Vars, t.Readings, t.Inputs, []interval.Real{{}})
}

// refreshInputs sets the rows of the inputs to their intervals.
func (t *Tracker) refreshInputs() {
	for i, x := range t.Inputs {
		row, hasSymbol := t.inputRows[i]
		if !hasSymbol {
			row = zono.Loose(x.Float())
		}
		t.z[t.space.FirstInput+i] = row
	}
}

// Assign sets a state, a variable or a reading to the value of e, and reports whether that is defined.
func (t *Tracker) Assign(name, e *model.Expr) eval.Truth {
	value, row, defined := t.evaluate(e)
	if t.z != nil {
		t.z[t.space.Index(name)] = row
		t.z = t.z.SealAbove(unsealed(len(t.Vars)))
	}
	*t.place(name) = value
	if name.Op == model.OpState {
		t.levels = nil
	}
	return defined
}

// unsealed returns the share of a value up to which its error may wrap, if it is one of so many. A generator
// for each rounding error is the most accurate, but costs the cube of their number at each step.
func unsealed(values int) float64 {
	if values < manyValues {
		return 0
	}
	return unsealedShare
}

// Hold sets some states at once to the values of expressions; nil leaves one as it is.
func (t *Tracker) Hold(values []*model.Expr) {
	if !slices.ContainsFunc(values, func(e *model.Expr) bool { return e != nil }) {
		return
	}
	states, z := slices.Clone(t.States), slices.Clone(t.z)
	for i, e := range values {
		if e == nil {
			continue
		}
		if value, row, defined := t.evaluate(e); defined == eval.True {
			states[i] = value
			if z != nil {
				z[i] = row
			}
		}
	}
	t.States, t.z, t.levels = states, z, nil
}

// evaluate encloses e by an interval and, if there is a zonotope, by a row.
func (t *Tracker) evaluate(e *model.Expr) (value interval.Real, row zono.Row, defined eval.Truth) {
	value, defined = t.Value(e)
	if t.z == nil || defined != eval.True {
		return value, row, defined
	}
	if !value.IsPoint() {
		t.refreshInputs()
		row, _ = t.space.Expression(t.activeSide(e)).Row(t.z)
	}
	value, row = agree(value, row)
	return value, row, eval.True
}

// activeSide returns the side of a min or a max that is sure to be its value, or else e. A neuron is then affine.
func (t *Tracker) activeSide(e *model.Expr) *model.Expr {
	if e.Op != model.OpMin && e.Op != model.OpMax {
		return e
	}
	low, high := e.Args[0], e.Args[1]
	x, _ := t.Value(low)
	y, _ := t.Value(high)
	switch {
	case y.Hi.Less(x.Lo):
		low, high = high, low
	case !x.Hi.Less(y.Lo):
		return e
	}
	if e.Op == model.OpMin {
		return t.activeSide(low)
	}
	return t.activeSide(high)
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
func (t *Tracker) Act(duration *num.Num) eval.Truth {
	if t.scalar != nil {
		return t.actScalar()
	}
	f := t.flow(duration)
	t.zeros = nil
	if t.z == nil {
		return t.actPrecisely(f)
	}
	t.refreshInputs()
	series := func(t *Tracker, maxSteps int) bool { return t.apply(f, maxSteps) }
	if f.Curved() {
		return proved(t.follow(f, series))
	}
	return proved(series(t, 0))
}

// proved never gives False, as an integration that fails does not show that there is no solution.
func proved(ok bool) eval.Truth { return max(eval.TruthOf(ok), eval.Unknown) }

func (t *Tracker) box() (box []num.Span) {
	for _, x := range t.values() {
		box = append(box, num.Closed(x.Lo, x.Hi))
	}
	return box
}

// actPrecisely does without a zonotope.
func (t *Tracker) actPrecisely(f *flow.Flow) eval.Truth {
	if f.Curved() {
		end, ok := f.Follow(t.values())
		copy(t.States, end)
		return proved(ok)
	}
	box := t.box()
	for i, row := range f.Rows {
		s := row.Span(box, -1)
		t.States[i].Lo, t.States[i].Hi = s.Lo, s.Hi
	}
	return eval.True
}

// apply runs a flow in closed form, or by Taylor series.
func (t *Tracker) apply(f *flow.Flow, maxSteps int) bool {
	m := &flow.Motion{Z: t.z, MaxSteps: maxSteps}
	box := t.space.Apply(f, t.box(), m)
	if !m.Exists {
		return false
	}
	for i := range t.States {
		t.States[i], m.Z[i] = agree(interval.Real{Lo: box[i].Lo, Hi: box[i].Hi, Prec: t.Prec}, m.Z[i])
	}
	t.z, t.levels = m.Z.SealAbove(unsealed(len(t.States))).Reduce(baseGenerators+generatorsPerRow*len(m.Z)), nil
	t.kinked = t.kinked || m.WasRough()
	return true
}

func (t *Tracker) flow(duration *num.Num) *flow.Flow {
	key, length := flow.Key{Mode: t.Mode}, t.space.Problem.Period.Hi
	if duration != nil {
		key.Duration, length = duration.String(), model.Number(*duration)
	}
	if t.flows[key] == nil {
		if len(t.flows) > maxFlows {
			clear(t.flows)
		}
		t.flows[key] = t.space.NewFlow(t.ctx, t.space.Problem.Modes[t.Mode], length)
	}
	return t.flows[key]
}

func (t *Tracker) actScalar() eval.Truth {
	series := func(t *Tracker, maxSteps int) bool {
		end, proof := t.scalar.Follow(t.Mode, t.States[0], maxSteps)
		if proof != flow.NoProof {
			t.States[0], t.Forked, t.levels = end, t.Forked || proof == flow.SomeSolution, nil
		}
		return proof != flow.NoProof
	}
	if t.Prec > num.Double || !t.scalar.Curved(t.Mode) || !t.flow(nil).Curved() {
		if series(t, flow.MaxFollowSteps) {
			return eval.True
		}
	} else if t.follow(t.flow(nil), series) {
		return eval.True
	}
	if t.scalar.Ends(t.Mode, t.States[0]) {
		return eval.False
	}
	return eval.Unknown
}
