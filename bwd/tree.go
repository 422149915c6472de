package bwd

import (
	"context"
	"slices"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/ode"
)

// Branch is a child in the paper's backward search tree. The search splits such a child into its pairs.
type Branch struct {
	Move *encode.Move
	// Label holds the child's states, and is empty if the child is pruned.
	Label []fwd.Pair
	// Conds and Set are what the controller and the plant allow on their own, which tells why.
	Conds []*encode.Cond
	Set   ode.Set
}

// Branches returns a child for every mode and sensor outcome, pruned ones too.
// The label and the forward layer of the step before are not empty.
func Branches(ctx context.Context, s *fwd.System, label []fwd.Pair, before fwd.Layer) ([]Branch, error) {
	var outcomes []*encode.Outcome
	if err := s.Sense(ctx, s.Plant.Space(), func(o *encode.Outcome, _ ode.Set) { outcomes = append(outcomes, o) }); err != nil {
		return nil, err
	}
	for _, o := range outcomes {
		for _, p := range before {
			s.Controller.Edges(p.Cond, o)
		}
	}
	var nodes []Node
	conds := map[*encode.Move][]*encode.Cond{}
	for _, p := range label {
		nodes = append(nodes, OneBS(s, p, before, false)...)
		for _, edge := range s.Controller.Into(p.Cond) {
			if before.Set(edge.From) != nil {
				conds[edge.Move] = append(conds[edge.Move], s.Controller.Pre(edge, p.Cond)...)
			}
		}
	}
	var branches []Branch
	target, reachable := fwd.Layer(label).Plant(), before.Plant()
	for mode := range s.Problem.Modes {
		for _, o := range outcomes {
			move := s.Controller.Move(o, mode)
			b := Branch{Move: move, Conds: conds[move], Set: s.Plant.Preimage(target, &move.Action, reachable, false)}
			for _, n := range nodes {
				if n.Move == move {
					b.Label = append(b.Label, n.Pair)
				}
			}
			b.Label = fwd.Unify(b.Label)
			slices.SortFunc(b.Conds, func(c, d *encode.Cond) int { return c.ID() - d.ID() })
			b.Conds = slices.Compact(b.Conds)
			branches = append(branches, b)
		}
	}
	return branches, ctx.Err()
}
