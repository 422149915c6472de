package bwd

import (
	"testing"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/ode"
)

// hashed is a set of which only the hash is used.
type hashed struct {
	ode.Set
	hash uint64
}

func (l hashed) Hash() uint64 { return l.hash }

func TestRecomputedChildrenAreNotSkipped(t *testing.T) {
	children := func(hashes ...uint64) (nodes []Node) {
		for _, h := range hashes {
			nodes = append(nodes, Node{Pair: fwd.Pair{Cond: &encode.Cond{}, Set: hashed{hash: h}}, Move: &encode.Move{}})
		}
		return nodes
	}
	for _, c := range []struct {
		again []uint64
		next  int
	}{
		{[]uint64{1, 2, 3}, 2},
		{[]uint64{1, 2}, 2},
		{[]uint64{2, 3}, 0},
		{[]uint64{1, 3, 2}, 0},
		{[]uint64{3}, 0},
	} {
		f := frame{children: children(1, 2, 3), next: 2}
		f.drop()
		f.children = children(c.again...)
		f.resume()
		if f.next != c.next {
			t.Errorf("after trying 1 and 2, the search goes on at index %d of %v", f.next, c.again)
		}
	}
}
