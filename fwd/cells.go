package fwd

import (
	"context"
	"errors"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// dividedPlant is a plant that follows the start in cells, a few at a time, and makes finer ones of those that are rejected.
type dividedPlant interface {
	ode.Plant
	Begin() bool
	Reject(ode.Set)
	Record(step int, x ode.Set)
	End()
	Stuck() error
	Cleared() (cells int, share float64)
	Safe() int
	Outline(step int) ode.Set
	Work() int
	Observe(x ode.Set, literals []*model.Expr)
	Judge(fails func(stl.Trace) bool)
	Induct(step int, x ode.Set)
	InvariantFrom() int
	Pool(coordinate, lastStep, afterwards int)
	Drain()
}

// Cells is the forward approximation of a closed loop. It is refined on its own, with
// no backward search, by dividing the start until the sets of each cell miss the goal.
type Cells struct {
	*System
	plant dividedPlant
	pass  *Sequence // of the open cells, or nil
	step  int
	whole Sequence // gathers what the passes have seen
	// fails takes the place of the goal, unless it is nil.
	fails    func(stl.Trace) bool
	literals []*model.Expr
	pools    bool
}

// Cells returns the cells of the system's source. They start from the system's own cover of init.
func (s *System) Cells(ctx context.Context, z *smt.Context) *Cells {
	closed := &System{Problem: lower.Close(s.Problem.Source)}
	var starts [][]num.Span
	pairs := s.Start()
	if closed.Problem.Loop.Free {
		pairs = s.RestrictAll(pairs, s.Problem.Always) // an automaton's ranges are all that bounds some of its variables
	}
	for _, p := range pairs {
		for _, box := range p.Set.Boxes() {
			starts = append(starts, s.inCoordinates(p.Cond, box)...)
		}
	}
	closed.Problem.Loop.Start(starts)
	closed.Controller = encode.NewAutomaton(z, closed.Problem)
	closed.Plant = closed.NewPlant(ctx, num.Double, 0)
	c := &Cells{System: closed, plant: closed.Plant.(dividedPlant)}
	c.whole = Sequence{System: closed, widening: closed.Controller.NewWidening(), loop: -1, coarsened: true, broken: model.Bool(false)}
	return c
}

// inCoordinates covers a condition and a box with boxes over a closed loop's coordinates, one for each mode.
func (s *System) inCoordinates(cond *encode.Cond, box []num.Span) (boxes [][]num.Span) {
	p := s.Problem
	all := slices.Clone(box[:len(p.Source.States)])
	for v := range p.Source.Vars {
		switch home := p.Home(v); {
		case home.Op == model.OpVar:
			all = append(all, cond.Range(home.Index))
		case home.Index < p.Kept:
			all = append(all, box[home.Index])
		default:
			all = append(all, num.Line())
		}
	}
	sensors := slices.Repeat([]num.Span{num.Closed(num.Num{}, num.Int(1))}, len(p.Source.Sensors))
	for m := range p.Modes {
		// The closed loop's own init rules out the modes that this one does.
		index := num.Int(int64(m))
		boxes = append(boxes, slices.Concat(all, []num.Span{num.Closed(index, index)}, sensors))
	}
	return boxes
}

// Watch has a test of each cell's trace take the place of the goal. The trace says at which samples each of some literals
// may hold, and the goal must use all their names. The period must not be free, and the steps must have an end.
func (c *Cells) Watch(literals []*model.Expr, fails func(stl.Trace) bool) {
	c.fails = fails
	for _, literal := range literals {
		c.literals = append(c.literals, c.Problem.Rename(literal))
	}
}

// Pool has the runs in which a variable becomes 0 followed together, at whichever steps it does so.
// Those must miss the goal if that is after the last step, and from more than some steps afterwards.
// The sets that Refine returns then leave them out. The period must not be free.
func (c *Cells) Pool(variable *model.Expr, lastStep, afterwards int) {
	c.plant.Pool(c.Problem.Loop.Coordinate(variable), lastStep, afterwards)
	c.pools = true
}

// Refine goes on until the work in all reaches a budget. It returns the whole forward approximation once
// that misses the goal. An error means that it never will. With neither, a larger budget may help.
func (c *Cells) Refine(ctx context.Context, budget int) (*Sequence, error) {
	for c.plant.Work() < budget {
		if c.pass == nil && !c.plant.Begin() {
			if err := c.plant.Stuck(); err != nil {
				return nil, err
			}
			return c.sequence(), nil
		}
		if err := c.advance(ctx); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// Cleared returns how many cells have been shown to miss the goal, and their share of the start.
func (c *Cells) Cleared() (cells int, share float64) { return c.plant.Cleared() }

// Step returns the one that the open cells are at.
func (c *Cells) Step() int { return c.step }

// Safe counts the steps, from step 0 on, at which all runs are known to miss the goal. It means nothing after Watch or Pool.
func (c *Cells) Safe() int { return c.plant.Safe() }

// advance takes the open cells one step further.
func (c *Cells) advance(ctx context.Context) error {
	if c.pass == nil {
		c.pass, c.step = New(c.System, Limits{Pieces: c.plant.Pieces()}), 0
		c.pass.forgets = true
	}
	if err := c.pass.Extend(ctx, c.step); err != nil {
		return err
	}
	layer := c.pass.At(c.step)
	for _, p := range layer {
		c.plant.Record(c.step, p.Set)
	}
	c.test(layer)
	switch {
	case len(layer) == 0:
	case c.step < c.Problem.MaxSteps:
		c.step++
		return nil
	case c.Problem.Unbounded:
		return errors.New("no invariant was found")
	}
	if step, found := c.pass.Discards(); found && (c.whole.broken != nil || step < c.whole.discards) {
		c.whole.broken, c.whole.discards = nil, step
	}
	if c.pools {
		c.plant.Drain()
	}
	c.whole.work += c.pass.work
	c.plant.End()
	c.pass = nil
	return nil
}

// test rejects the cells that may meet the goal at the present step, and clears those that never will.
func (c *Cells) test(layer Layer) {
	p := c.Problem
	switch {
	case c.fails != nil:
		if len(layer) > 0 {
			c.plant.Observe(layer.Plant(), c.literals)
		}
		// A whole trace is judged each time, so that is done ever more seldom.
		const timesPerDoubling = 16
		isDue := c.step == p.MaxSteps || c.step%(1+c.step/timesPerDoubling) == 0
		if c.step > 0 && len(layer) == 0 || len(layer) > 0 && isDue {
			c.plant.Judge(c.fails)
		}
	case c.step >= p.MinSteps && (c.step == 0 || !p.Loop.Free):
		for _, root := range c.RestrictAll(layer, p.Goal) {
			c.plant.Reject(root.Set)
		}
	}
	if p.Unbounded && len(layer) > 0 {
		c.plant.Induct(c.step, layer.Plant())
	}
}

// sequence has one box for each step.
func (c *Cells) sequence() *Sequence {
	whole := c.Controller.Point(model.Valuation{Vars: make([]num.Num, len(c.Problem.Vars)), Sensors: make([]bool, len(c.Problem.Sensors))})
	for k := range c.Problem.MaxSteps + 1 {
		outline := c.plant.Outline(k)
		if outline.Empty() {
			c.whole.layers, c.whole.loop = append(c.whole.layers, nil), k
			break
		}
		c.whole.layers = append(c.whole.layers, Layer{{whole, outline}})
		if c.Problem.Unbounded && k > c.plant.InvariantFrom() {
			c.whole.loop = k
			break
		}
	}
	return &c.whole
}
