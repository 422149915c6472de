// Package fwd is the first phase: the forward approximation, which covers the
// states that runs can be in after each number of steps.
//
// Where the paper keeps one controller condition and one plant set for each
// step, this keeps a bounded number of such pairs, and so remembers which
// controller states go with which plant states.
package fwd

import (
	"context"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
)

// System is a problem together with its two halves: the controller's logic and the plant's sets.
type System struct {
	Problem    *lower.Problem
	Controller *encode.Automaton
	Plant      ode.Plant
	// Aside has start values for the source's variables that the lowered problem does without.
	Aside []num.Num
}

// Lift puts a script of the lowered problem into its source's terms.
func (s *System) Lift(script replay.Script) replay.Script {
	p, vars := s.Problem, slices.Clone(s.Aside)
	for v := range vars {
		if home := p.Home(v); home.Op == model.OpVar {
			vars[v] = script.Vars[home.Index]
		} else if home.Index < p.Kept {
			vars[v] = script.States[home.Index]
		}
	}
	script.States, script.Vars, script.Sensors = script.States[:len(p.Source.States)], vars, script.Sensors[:len(p.Source.Sensors)]
	return script
}

// Pair is the paper's CP-condition: the controller satisfies Cond and the plant is in Set.
type Pair struct {
	Cond *encode.Cond
	Set  ode.Set
}

// Restrict appends to pairs the parts of p that satisfy f.
func (s *System) Restrict(pairs []Pair, p Pair, f *model.Expr) []Pair {
	if f.Op == model.OpTrue {
		return append(pairs, p)
	}
	for _, part := range s.Controller.Restrict(p.Cond, f) {
		if set := s.Plant.Where(p.Set, part.Region); !set.Empty() {
			pairs = append(pairs, Pair{part.Cond, set})
		}
	}
	return pairs
}

// RestrictAll returns the parts of some pairs that satisfy f.
func (s *System) RestrictAll(pairs []Pair, f *model.Expr) []Pair {
	if f.Op == model.OpTrue {
		return pairs
	}
	var parts []Pair
	for _, p := range pairs {
		parts = s.Restrict(parts, p, f)
	}
	return parts
}

// Start returns the pairs that cover init.
func (s *System) Start() []Pair {
	return s.Restrict(nil, Pair{s.Controller.Any(), s.Plant.Space()}, s.Problem.Init)
}

// Sense visits each sensor outcome that some state in x can give, with those states.
func (s *System) Sense(ctx context.Context, x ode.Set, visit func(*encode.Outcome, ode.Set)) error {
	root, err := s.Controller.Outcomes()
	if err != nil {
		return err
	}
	x = s.Plant.Where(x, root.Region)
	if x.Empty() {
		return nil
	}
	return s.sense(ctx, root, x, visit)
}

func (s *System) sense(ctx context.Context, o *encode.Outcome, x ode.Set, visit func(*encode.Outcome, ode.Set)) error {
	if s.Controller.Complete(o) {
		visit(o, x)
		return ctx.Err()
	}
	children, err := s.Controller.Split(o)
	for _, child := range children {
		if part := s.Plant.Where(x, child.Region); err == nil && !part.Empty() {
			err = s.sense(ctx, child, part, visit)
		}
	}
	return err
}

// OneFA is the paper's one-step forward approximation, before its results are
// unified: it senses, thinks and acts from p, and visits what each choice of
// sensor outcome and mode leads to.
func (s *System) OneFA(ctx context.Context, p Pair, visit func(Pair)) error {
	return s.Sense(ctx, p.Set, func(o *encode.Outcome, sensed ode.Set) {
		for _, edge := range s.Controller.Edges(p.Cond, o) {
			if image := s.Plant.Image(sensed, &edge.Move.Action); !image.Empty() {
				for _, target := range edge.To {
					visit(Pair{target, image})
				}
			}
		}
	})
}
