package bwd

import (
	"context"
	"errors"
	"iter"
	"slices"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/ode"
)

// ErrBudget ends a search that has done all the work that it was allowed.
var ErrBudget = errors.New("the backward search ran out of nodes")

const (
	// A call to Z3 takes about as long as this many nodes.
	nodesPerCall = 20
	// A set of this weight takes about as long again as a small one.
	weightPerNode = 64
	// So does a join with a refuted set of this many pieces.
	piecesPerNode = 64
	// Only so many frames keep their children. The others compute them again on
	// backtracking, which keeps a path of a million steps small.
	liveFrames = 2048
	// maxRefuted bounds the memory, by weight, for refuted nodes.
	maxRefuted  = 4_000_000
	maxExpanded = 1 << 14
	maxReserved = 1 << 21 // frames
)

// Search is a depth-first search that remembers the nodes that it has refuted.
// What it learns holds for any goal, so one search serves every length of run.
type Search struct {
	Forward  *fwd.Sequence
	Strategy Strategy
	Seed     uint64
	// Room makes the search look only for paths with a margin at each sensor.
	// It then proves nothing by failing.
	Room bool
	// Budget is the work that is left, in nodes.
	Budget int

	Nodes, Backtracks int
	// Failures counts the abandoned candidates.
	Failures int
	// Earliest is the lowest step that the latest call of Paths has reached.
	Earliest int

	refuted  map[place]ode.Set
	pieces   int
	stack    []frame
	expanded map[question]expansion
}

type question struct {
	place
	hash uint64
}

type expansion struct {
	set      ode.Set
	children []Node
}

type place struct {
	step int
	cond *encode.Cond
}

type frame struct {
	Node
	children []Node // nil if not computed, or dropped
	next     int
	salt     uint64
	tried    uint64 // the fingerprint of children[:next] when they were dropped
}

func fingerprint(nodes []Node) (h uint64) {
	for _, n := range nodes {
		h = num.Mix(num.Mix(num.Mix(h, uint64(n.Cond.ID())), uint64(n.Move.Action.Mode)), n.Set.Hash())
	}
	return h
}

func (f *frame) drop() {
	if f.children != nil {
		f.tried, f.children = fingerprint(f.children[:f.next]), nil
	}
}

// resume starts over if the children have come out differently the second time,
// as caches may make them. Going on by position would then skip one, and refute too much.
func (f *frame) resume() {
	if f.next > len(f.children) || fingerprint(f.children[:f.next]) != f.tried {
		f.next = 0
	}
}

// Path is a candidate: the nodes from step 0 to the goal. It is valid until the search goes on.
type Path struct{ search *Search }

// Steps returns the number of moves.
func (p Path) Steps() int { return len(p.search.stack) - 1 }

// At returns the node of step k. Its move leads to step k+1.
func (p Path) At(k int) Node { return p.search.stack[p.Steps()-k].Node }

// Abandon makes the search go on with another move at step k or later. The
// nodes that it skips are not refuted, so after this the search proves nothing.
func (p Path) Abandon(k int) {
	p.search.Failures++
	p.search.stack = p.search.stack[:max(1, p.Steps()-max(k, 0))]
}

// Paths yields the candidates that end in root after the given number of steps,
// or at last an error. If it yields nothing, no run of that length ends in root.
func (s *Search) Paths(ctx context.Context, root fwd.Pair, steps int) iter.Seq2[Path, error] {
	return func(yield func(Path, error) bool) {
		s.stack, s.Earliest = s.stack[:0], steps
		s.push(Node{Pair: root}, steps)
		for len(s.stack) > 0 {
			depth := len(s.stack)
			top, step := &s.stack[depth-1], steps-depth+1
			if step == 0 {
				if !yield(Path{s}, nil) || steps == 0 {
					return
				}
				s.stack = s.stack[:min(len(s.stack), depth-1)]
				continue
			}
			if top.children == nil {
				s.expand(top, step)
			}
			switch {
			case ctx.Err() != nil:
				yield(Path{}, ctx.Err())
				return
			case top.next < len(top.children) && s.Budget < 0:
				yield(Path{}, ErrBudget)
				return
			case top.next < len(top.children):
				top.next++
				s.push(top.children[top.next-1], step-1)
			default:
				s.refute(top.Pair, step)
				s.stack = s.stack[:depth-1]
			}
		}
	}
}

func (s *Search) expand(f *frame, step int) {
	system, before := s.Forward.System, s.Forward.At(step-1)
	calls := system.Controller.Calls()
	start, period, cyclic := s.Forward.Cycle()
	if cyclic && step > start+2*period {
		f.children = s.recall(f.Pair, start+(step-1-start)%period)
	} else {
		f.children = OneBS(system, f.Pair, before, s.Room)
	}
	s.Strategy.prioritise(f.children, before, f.salt)
	f.resume()
	s.Budget -= 1 + f.Set.Weight()/weightPerNode + nodesPerCall*(system.Controller.Calls()-calls)
}

// recall is OneBS into a layer that repeats. A long path meets the same nodes
// there again and again, and sharing their sets saves time and most of its memory.
func (s *Search) recall(p fwd.Pair, layer int) []Node {
	key := question{place{layer, p.Cond}, p.Set.Hash()}
	known, ok := s.expanded[key]
	if !ok || !known.set.Covers(p.Set) {
		if s.expanded == nil || len(s.expanded) >= maxExpanded {
			s.expanded = map[question]expansion{}
		}
		known = expansion{p.Set, OneBS(s.Forward.System, p, s.Forward.At(layer), s.Room)}
		s.expanded[key] = known
	}
	return slices.Clone(known.children)
}

func (s *Search) push(n Node, step int) {
	if dead := s.refuted[place{step, n.Cond}]; dead != nil && dead.Covers(n.Set) {
		return
	}
	s.Nodes++
	s.Earliest = min(s.Earliest, step)
	if len(s.stack) == liveFrames {
		s.stack = slices.Grow(s.stack, min(step+1, maxReserved)) // a path this deep tends to go all the way
	}
	s.stack = append(s.stack, frame{Node: n, salt: num.Mix(s.Seed, uint64(s.Nodes))})
	if old := len(s.stack) - liveFrames; old >= 0 {
		s.stack[old].drop()
	}
}

// refute notes that no run is in p at that step.
func (s *Search) refute(p fwd.Pair, step int) {
	s.Backtracks++
	s.pieces += p.Set.Weight()
	if s.refuted == nil || s.pieces > maxRefuted {
		s.refuted, s.pieces = map[place]ode.Set{}, 0
	}
	key := place{step, p.Cond}
	if dead := s.refuted[key]; dead != nil {
		s.Budget -= dead.Pieces() / piecesPerNode
		p.Set = dead.Join(p.Set)
	}
	s.refuted[key] = p.Set
}
