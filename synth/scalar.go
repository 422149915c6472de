package synth

import (
	"slices"

	"sdsynth/bwd"
	"sdsynth/fwd"
	"sdsynth/internal/effort"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/ode"
)

// scalarKind serves a plant with one state. Its sets are exact up to rounding, so only more bits can help.
type scalarKind struct {
	*solver
	prec         int
	plants       map[int]ode.Plant // by precision
	failedRounds int
}

// prepare leaves the problem to the rounds, which are exact,
// unless they or their integration may take too long, or a test may cut the line into endless pieces.
func (s *scalarKind) prepare() (end outcome, decided bool) {
	if s.Problem.Unbounded {
		return s.enlist(false)
	}
	periodic := func(e *model.Expr) bool { return e.Uses(model.OpSin, model.OpCos, model.OpTan) }
	sensesPeriodic := slices.ContainsFunc(s.Problem.Sensors, func(x model.Sensor) bool { return periodic(x.Value) })
	if sensesPeriodic || periodic(model.And(s.Problem.Always, s.Problem.Goal)) {
		s.startRace()
	}
	if isAffine(s.Problem.Source) {
		return end, false
	}
	seeds := s.seeds()
	if len(seeds) > 0 && sim.New(s.Problem).Stiff(seeds[0]) {
		return s.enlist(false)
	}
	if s.soleRun(seeds) != nil {
		s.startRace()
	}
	return end, false
}

func (s *scalarKind) afterFirstRound() (outcome, bool) { return s.enlist(true) }

func (s *scalarKind) roundPlant(level int) ode.Plant {
	if level == 0 {
		return s.Plant
	}
	return s.NewPlant(s.ctx, s.prec, level)
}

// searches looks in the interior of the guards first, because paths along an edge need ever more digits.
func (s *scalarKind) searches(base bwd.Search, level int) []*bwd.Search {
	base.Budget += effort.ScalarNodes.At(level)
	interior := base
	interior.Room = true
	return []*bwd.Search{&interior, &base}
}

func (s *scalarKind) sharpen() bool {
	const (
		maxFailedRounds = 3
		// The search has to hold whole sets at its precision, so that stays far below a replay's.
		maxSearchPrec = 16 * num.Double
	)
	if 4*s.prec <= maxSearchPrec && ode.MaxPrecision(s.Problem.Problem) > maxSearchPrec {
		s.prec *= 4
	}
	s.failedRounds++
	return s.failedRounds < maxFailedRounds
}

func (s *scalarKind) plant(prec int) ode.Plant {
	if s.plants[prec] == nil {
		s.plants[prec] = s.NewPlant(s.ctx, prec, 0)
	}
	return s.plants[prec]
}

// pick tries the search's start set, which is usually good enough. If not, rounding has widened
// it, and the path is traced back again with more and more bits.
func (s *scalarKind) pick(path bwd.Path) (*replay.Run, *replay.Fault) {
	const (
		alwaysTried = 16 * num.Double // past this, more bits must have been getting further,
		bitsPerStep = 64              // or rounding may still be to blame, at up to so many bits for each step
	)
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
			script := replay.Script{Valuation: start.Valuation, States: start.States, Steps: make([]replay.Choice, path.Steps())}
			run, fault := s.drive(path, script, prec)
			if fault == nil {
				return run, nil
			}
			if fault.Step > best.Step {
				best = fault
			}
		}
		prec *= 2
		blowsUp := best.Message == mayNotLast && prec > 2*s.prec
		isRounding := roundingWide(starts, prec/2) && prec <= alwaysTried+bitsPerStep*path.Steps()
		isStuck := prec > alwaysTried && best.Step == reached && !isRounding
		if controller == nil || s.ctx.Err() != nil || prec > ode.MaxPrecision(s.Problem.Problem) || blowsUp || isStuck {
			best.Step = max(best.Step, 0)
			return nil, best
		}
		var dead *replay.Fault
		starts, dead = s.aim(path, *controller, s.plant(prec))
		if dead != nil {
			return nil, dead
		}
	}
}

// roundingWide reports whether a set is about as narrow as rounding at some precision can make it.
func roundingWide(x ode.Set, prec int) bool {
	const lostBits = 32
	return slices.ContainsFunc(ode.Hull(x), func(s num.Span) bool {
		if !s.Bounded() || s.IsPoint() {
			return false
		}
		magnified := s.Hi.Sub(s.Lo).Mul(num.Int(2).Pow(int64(prec - lostBits)))
		return magnified.Less(num.Max(s.Lo.Abs(), num.Int(1)))
	})
}

// wishes lists start states to try, the best first: the middle of the widest
// piece. The others help where only a part of the set, or one point, is real.
func wishes(starts ode.Set, thorough bool) [][]num.Num {
	const widestPieces = 3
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
	for _, box := range boxes[:min(len(boxes), widestPieces)] {
		add(box, num.Span.Inner)
	}
	add(boxes[0], func(s num.Span) num.Num { return num.Brief(s.Lo, s.Hi) })
	if thorough && !roundingWide(starts, num.Double) {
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

// aim returns the start states from which a path meets the goal, given the controller's start.
func (s *scalarKind) aim(path bwd.Path, controller model.Valuation, plant ode.Plant) (ode.Set, *replay.Fault) {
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
		pairs = system.RestrictAll(pairs, p.Always)
		if k == 0 {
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
