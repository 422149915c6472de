package synth

import (
	"slices"

	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/ode"
)

// synthesise is the third phase: it picks a start state and inputs that follow a
// path, and has the run certified. A fault refutes nothing but these picks.
//
// The search's start set is usually good enough. If not, rounding has blurred
// it, and the path is traced back again with more and more bits.
func (s *solver) synthesise(path bwd.Path) (*replay.Run, *replay.Fault) {
	defer s.enter("the picking of inputs", &s.stats.Synthesis)()
	if !s.scalar {
		return s.steer(path)
	}
	const alwaysTried = 16 * num.Double // past this, more bits must have been getting further
	leaf := path.At(0)
	starts, best := leaf.Set, &replay.Fault{Step: -1, Message: noStart}
	var controller *model.Valuation
	for prec := s.prec; ; {
		reached := best.Step
		for _, wish := range wishes(starts, prec == s.prec) {
			start := s.pickStart(leaf.Cond, ode.Hull(starts), wish)
			if start == nil || s.ctx.Err() != nil {
				break
			}
			if controller == nil {
				controller = &start.Valuation
			}
			run, fault := s.drive(path, replay.Script{Valuation: start.Valuation, States: start.States, Steps: make([]replay.Choice, path.Steps())}, prec)
			if fault == nil {
				return run, nil
			}
			if fault.Step > best.Step {
				best = fault
			}
		}
		if prec *= 2; controller == nil || s.ctx.Err() != nil || prec > ode.MaxPrecision(s.Problem.Problem) ||
			best.Message == mayNotLast && prec > 2*s.prec ||
			prec > alwaysTried && best.Step == reached && (!blurred(starts, prec/2) || prec > alwaysTried+64*path.Steps()) {
			best.Step = max(best.Step, 0)
			return nil, best
		}
		var dead *replay.Fault
		if starts, dead = s.aim(path, *controller, s.plant(prec)); dead != nil {
			return nil, dead
		}
	}
}

const (
	noStart    = "Z3 finds no exact start state"
	mayNotLast = "the plant's solution could not be shown to last the period"
)

func middles(box []num.Span) []num.Num {
	point := make([]num.Num, len(box))
	for i, s := range box {
		point[i] = s.Inner()
	}
	return point
}

// blurred reports whether a set is about as narrow as rounding at some precision can make it.
func blurred(x ode.Set, prec int) bool {
	return slices.ContainsFunc(ode.Hull(x), func(s num.Span) bool {
		return s.Bounded() && !s.IsPoint() && s.Hi.Sub(s.Lo).Mul(num.Int(2).Pow(int64(prec-32))).Less(num.Max(s.Lo.Abs(), num.Int(1)))
	})
}

// wishes lists start states to try, the best first: the middle of the widest
// piece. The others help where only a part of the set, or one point, is real.
func wishes(starts ode.Set, thorough bool) [][]num.Num {
	boxes := starts.Boxes()
	slices.SortStableFunc(boxes, func(a, b []num.Span) int { return num.Float(b[0].Width()).Cmp(num.Float(a[0].Width())) })
	var list [][]num.Num
	add := func(box []num.Span, pick func(num.Span) num.Num) {
		point := middles(box)
		for i, s := range box {
			if s.Bounded() {
				point[i] = pick(s)
			}
		}
		if !slices.ContainsFunc(list, func(other []num.Num) bool { return slices.EqualFunc(other, point, num.Num.Equal) }) {
			list = append(list, point)
		}
	}
	for _, box := range boxes[:min(len(boxes), 3)] {
		add(box, num.Span.Inner)
	}
	add(boxes[0], func(s num.Span) num.Num { return num.Brief(s.Lo, s.Hi) })
	if thorough && !blurred(starts, num.Double) {
		for _, share := range []int64{8, 256, 1 << 20} {
			near := func(s num.Span) num.Num {
				return num.Closed(s.Lo, s.Lo.Add(s.Hi.Sub(s.Lo).Quo(num.Int(share)))).Inner()
			}
			add(boxes[0], near)
			add(boxes[0], func(s num.Span) num.Num { return near(s.Neg()).Neg() })
		}
	}
	return list
}

// pickStart asks Z3 for a state within a box that satisfies init and a condition.
func (s *solver) pickStart(cond *encode.Cond, box []num.Span, wish []num.Num) *sim.Seed {
	p, wishes := s.Problem, s.Controller.Wishes(cond)
	f := model.And(p.Init, p.Always, s.Controller.Formula(cond))
	for i, span := range box {
		wishes[p.States[i]] = wish[i]
		f = model.And(f, poly.Within(p.Symbol(model.OpState, i), span))
	}
	state, _ := s.Controller.Pick(f, wishes)
	if state == nil {
		return nil
	}
	seed := &sim.Seed{Valuation: state.Valuation, States: state.States, StateRanges: box}
	for v := range p.Vars {
		seed.VarRanges = append(seed.VarRanges, cond.Range(v))
	}
	return seed
}

// drive runs the plant along a path, fills in the inputs that a script leaves open
// so that they give the path's sensor outcomes, and certifies the result.
func (s *solver) drive(path bwd.Path, script replay.Script, prec int) (*replay.Run, *replay.Fault) {
	plant := ode.NewTracker(s.ctx, s.Problem.Problem, script.States, script.Vars, prec)
	for k := range script.Steps {
		move, step := path.At(k).Move, &script.Steps[k]
		if step.Inputs == nil {
			inputs, ok := s.Controller.PickInput(move.Outcome, &plant.Env)
			if !ok || s.ctx.Err() != nil {
				return nil, &replay.Fault{Step: k + 1, Message: "no exact input is sure to give the sensors the values that the path needs"}
			}
			step.Inputs = inputs
		}
		plant.SetInputs(step.Inputs)
		plant.Hold(move.Action.Held)
		if plant.Mode = move.Action.Mode; plant.Act(step.Period) != ode.True {
			return nil, &replay.Fault{Step: k + 1, Message: mayNotLast}
		}
	}
	return replay.Certify(s.ctx, s.Problem.Source, s.Lift(script), replay.Options{Prec: prec})
}

// conditions returns the controller's states along a path, given its start.
func (s *solver) conditions(path bwd.Path, controller model.Valuation) []*encode.Cond {
	conds := []*encode.Cond{s.Controller.Point(controller)}
	for k := range path.Steps() {
		next, move := path.At(k+1).Cond, path.At(k).Move
		for _, edge := range s.Controller.Edges(conds[k], move.Outcome) {
			if edge.Move == move && len(edge.To) == 1 {
				next = edge.To[0]
			}
		}
		conds = append(conds, next)
	}
	return conds
}

// aim returns the start states from which a path meets the goal, given the controller's start.
func (s *solver) aim(path bwd.Path, controller model.Valuation, plant ode.Plant) (ode.Set, *replay.Fault) {
	const maxPieces = 64
	p, steps := s.Problem, path.Steps()
	conds := s.conditions(path, controller)
	system := &fwd.System{Problem: p, Controller: s.Controller, Plant: plant}
	var set ode.Set
	for k := steps; k >= 0 && s.ctx.Err() == nil; k-- {
		var pairs []fwd.Pair
		if k == steps {
			pairs = system.Restrict(nil, fwd.Pair{Cond: conds[k], Set: path.At(k).Set}, p.Goal)
		} else {
			pairs = []fwd.Pair{{Cond: conds[k], Set: plant.Preimage(set, &path.At(k).Move.Action, path.At(k).Set, false)}}
		}
		if pairs = system.RestrictAll(pairs, p.Always); k == 0 {
			pairs = system.RestrictAll(pairs, p.Init)
		}
		if len(pairs) == 0 || pairs[0].Set.Empty() {
			return nil, &replay.Fault{Step: k + 1, Message: "the path proves to be an effect of rounding"}
		}
		set = fwd.Layer(pairs).Plant().Coarsen(maxPieces)
	}
	if s.ctx.Err() != nil {
		return nil, &replay.Fault{Message: "the picking was stopped"}
	}
	return set, nil
}
