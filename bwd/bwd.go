// Package bwd is the second phase: the search, backward from the goal, for a
// path of sensor outcomes and modes that starts in init.
//
// A node is a pair of a controller condition and a plant set at some step. It
// covers the states that the forward approximation allows there and from which
// the path so far leads to the goal. So an empty node refutes its path, and a
// node at step 0 is a candidate that is still to be replayed.
package bwd

import (
	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/ode"
)

// Node is a pair from which a move leads to its parent.
type Node struct {
	fwd.Pair
	Move *encode.Move

	within   ode.Set // of the forward pair that it lies in
	symbolic bool    // that pair's condition is not a single state
}

// OneBS is the paper's one-step backward search: it undoes acting, thinking and
// sensing from p, for each choice of mode and outcome, and keeps what lies within
// the forward layer of the step before. With room, it leaves out plant states
// that only just give their outcome.
func OneBS(s *fwd.System, p fwd.Pair, before fwd.Layer, room bool) []Node {
	var children []Node
	var parts []fwd.Pair
	for _, edge := range s.Controller.Into(p.Cond) {
		reachable := before.Set(edge.From)
		if reachable == nil {
			continue
		}
		set := s.Plant.Preimage(p.Set, &edge.Move.Action, reachable, room)
		if set.Empty() {
			continue
		}
		for _, cond := range s.Controller.Pre(edge, p.Cond) {
			parts = s.Restrict(parts[:0], fwd.Pair{Cond: cond, Set: set}, s.Problem.Always)
			for _, part := range parts {
				children = append(children, Node{part, edge.Move, reachable, !edge.From.IsPoint()})
			}
		}
	}
	return children
}
