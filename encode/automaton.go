package encode

import (
	"errors"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// Automaton is the controller as a transition system over conditions, built on
// demand. Each question goes to Z3 once. Where Z3 cannot answer, the automaton
// uses a weaker condition, so it always covers what the controller does.
type Automaton struct {
	*Encoder
	lowered *lower.Problem
	tracked []bool    // the sensors whose last values conditions keep
	units   []num.Num // of which each variable is a whole multiple, or 0

	conds    map[string]*Cond
	scratch  []byte
	edges    []*Edge
	symbolic []*Edge // the edges whose targets are not all points
	pre      map[preKey][]*Cond
	parts    map[partKey][]Part
	regions  map[string]*model.Expr

	outcomes     *Outcome
	outcomeCount int
	preimages    map[string]*model.Expr

	gaveUp    error
	projected bool
}

// Move is what a step shows of itself: the sensors' values and the plant's action.
type Move struct {
	Outcome *Outcome
	Action  ode.Action
}

// Edge says that from one condition a move leads into some others.
type Edge struct {
	From *Cond
	Move *Move
	To   []*Cond
}

type transition struct {
	outcome *Outcome
	edges   []*Edge
}

// NewAutomaton returns an automaton whose conditions keep the sensors that occur in
// always, the goal or an observed formula. Call it outside any scope.
func NewAutomaton(z *smt.Context, p *lower.Problem, observed ...*model.Expr) *Automaton {
	e := New(z, p.Problem)
	a := &Automaton{
		Encoder: e, lowered: p, units: units(e.problem), tracked: make([]bool, len(e.problem.Sensors)),
		conds: map[string]*Cond{}, pre: map[preKey][]*Cond{}, parts: map[partKey][]Part{},
		regions: map[string]*model.Expr{}, preimages: map[string]*model.Expr{},
	}
	for _, f := range append(observed, p.Always, p.Goal) {
		f.Walk(func(x *model.Expr) {
			if x.Op == model.OpSensor {
				a.tracked[x.Index] = true
			}
		})
	}
	return a
}

// Any returns the condition that every state satisfies.
func (a *Automaton) Any() *Cond { return a.fromCube(a.anything()) }

// Point returns the condition that just one state satisfies, as far as conditions tell states apart.
func (a *Automaton) Point(v model.Valuation) *Cond {
	c := Cond{mode: v.Mode, sensors: a.kept(v.Sensors), box: make([]num.Span, len(v.Vars))}
	for i, x := range v.Vars {
		c.box[i] = num.Closed(x, x)
	}
	return a.intern(c)
}

// kept returns the values of the tracked sensors.
func (a *Automaton) kept(sensors []bool) []ode.Truth {
	values := make([]ode.Truth, len(sensors))
	for i, value := range sensors {
		if a.tracked[i] {
			values[i] = ode.TruthOf(value)
		}
	}
	return values
}

// Size returns the number of conditions so far.
func (a *Automaton) Size() int { return len(a.conds) }

// Calls returns the number of calls to Z3 so far.
func (a *Automaton) Calls() int { return a.z.Calls() }

// GaveUp returns the cause of the latest time that a weaker condition stood in for an exact one, or nil.
func (a *Automaton) GaveUp() error { return a.gaveUp }

// Shadowed reports that a comparison of a state with a variable has had to be weakened
// to its "shadows": its projections onto the plant and onto the controller.
func (a *Automaton) Shadowed() bool { return a.projected }

// Edges returns the strongest postcondition of sensing an outcome and then running the controller, by mode.
func (a *Automaton) Edges(c *Cond, o *Outcome) []*Edge {
	for i := range c.out {
		if c.out[i].outcome == o {
			return c.out[i].edges
		}
	}
	var edges []*Edge
	for _, target := range a.post(c, o) {
		move := a.Move(o, target.mode)
		i := slices.IndexFunc(edges, func(e *Edge) bool { return e.Move == move })
		if i < 0 {
			i = len(edges)
			edges = append(edges, &Edge{From: c, Move: move})
		}
		edges[i].To = append(edges[i].To, target)
	}
	for _, e := range edges {
		a.edges = append(a.edges, e)
		if len(e.To) == 1 && e.To[0].IsPoint() {
			e.To[0].incoming = append(e.To[0].incoming, e)
		} else {
			a.symbolic = append(a.symbolic, e)
		}
	}
	c.out = append(c.out, transition{o, edges})
	return edges
}

// Move returns the move of a complete outcome and a mode.
func (a *Automaton) Move(o *Outcome, mode int) *Move {
	if o.moves == nil {
		o.moves = make([]*Move, len(a.problem.Modes))
	}
	if o.moves[mode] == nil {
		cut := a.lowered.Cut >= 0 && o.Sensors[a.lowered.Cut]
		action := ode.Action{Guard: o.Region, Held: o.trace.Held, Mode: mode, Cut: cut}
		if a.lowered.Driven(action.Held, mode) {
			action.Guard = model.And(o.Region, o.trace.Guard) // the plant has to know which inputs gave the outcome
		}
		o.moves[mode] = &Move{o, action}
	}
	return o.moves[mode]
}

// post returns conditions, each with one mode, that cover where the controller can end.
func (a *Automaton) post(c *Cond, o *Outcome) []*Cond {
	if c.IsPoint() {
		v := c.valuation(o.Sensors)
		if err := v.Run(a.problem.Controller); errors.Is(err, model.ErrUndefined) {
			return nil
		} else if err == nil {
			return []*Cond{a.Point(v)}
		}
	}
	defer a.z.Scope()()
	before := *c
	before.sensors = nil
	// Irrational constants are hidden too, which leaves plain ranges.
	hidden := func(x *model.Expr) bool { return a.isEarlier(x) || x.IsConstant() }
	cubes, err := a.project(a.sensed(a.transition(a.term(a.Formula(&before))), o.Sensors), hidden)
	if err != nil {
		a.gaveUp, cubes = err, []cube{a.anything()}
	}
	var targets []cube
	for _, q := range cubes {
		for mode := range a.problem.Modes {
			if q.mode == mode || q.mode == anyMode {
				targets = append(targets, cube{mode, a.kept(o.Sensors), q.bounds})
			}
		}
	}
	return a.fromCubes(targets)
}

// Into returns the edges so far that may lead into c.
func (a *Automaton) Into(c *Cond) []*Edge {
	// Edges tells a point of the edges that lead just there, which spares it the search through all.
	candidates := a.edges
	knownIfTracked := func(value ode.Truth, tracked bool) bool { return tracked == (value != ode.Unknown) }
	if c.IsPoint() && slices.EqualFunc(c.sensors, a.tracked, knownIfTracked) {
		candidates = a.symbolic
	}
	for _, e := range candidates[c.scanned:] {
		if slices.ContainsFunc(e.To, c.overlaps) {
			c.incoming = append(c.incoming, e)
		}
	}
	c.scanned = len(candidates)
	return c.incoming
}

type preKey struct {
	edge *Edge
	post *Cond
}

// Pre returns the part of an edge's source from which its move leads into post: the weakest precondition.
func (a *Automaton) Pre(e *Edge, post *Cond) []*Cond {
	if len(e.To) == 1 && e.To[0] == post && e.From.IsPoint() {
		return []*Cond{e.From}
	}
	key := preKey{e, post}
	conds, known := a.pre[key]
	if known {
		return conds
	}
	defer a.z.Scope()()
	target := model.And(a.Formula(post), a.problem.Symbol(model.OpMode, e.Move.Action.Mode))
	source := a.term(a.Formula(e.From))
	wp := a.sensed(a.WP(a.term(target)), e.Move.Outcome.Sensors)
	cubes, err := a.cubes(a.z.Apply(smt.And, source, wp))
	conds = a.fromCubes(cubes)
	if err != nil {
		a.gaveUp, conds = err, []*Cond{e.From}
	}
	a.pre[key] = conds
	return conds
}
