package bwd

import (
	"math"
	"slices"

	"sdsynth/fwd"
	"sdsynth/internal/num"
)

// Strategy decides which child the search tries first.
type Strategy int

// The paper's strategies.
const (
	Robustness Strategy = iota // the plant set nearest to the centre of the forward approximation
	Volume                     // the largest plant set
	Random
)

// prioritise sorts the children of a node. The same salt gives the same order.
func (s Strategy) prioritise(children []Node, layer fwd.Layer, salt uint64) {
	if len(children) < 2 {
		return
	}
	plant := func(p fwd.Pair) []float64 {
		_, centre := p.Set.Extent()
		return centre
	}
	controller := func(p fwd.Pair) []float64 { return p.Cond.Centre() }
	type ranked struct {
		Node
		rank [4]float64
	}
	list := make([]ranked, len(children))
	var plantCentre, controllerCentre []float64
	for i, child := range children {
		volume, at := child.Set.Extent()
		list[i] = ranked{child, [4]float64{2: -volume}}
		switch s {
		case Robustness:
			list[i].rank[1] = distance(at, centreOf(layer, plant, &plantCentre))
		case Random:
			list[i].rank[1] = float64(num.Mix(num.Mix(salt, uint64(i)), 1) >> 11)
		case Volume:
		}
		// A widened condition may promise states that no run has, above all at its
		// fringe, and that shows only many steps later.
		if child.vague {
			list[i].rank[0], list[i].rank[3] = 1, distance(child.Cond.Centre(), centreOf(layer, controller, &controllerCentre))
		}
	}
	slices.SortStableFunc(list, func(a, b ranked) int { return slices.Compare(a.rank[:], b.rank[:]) })
	for i := range list {
		children[i] = list[i].Node
	}
}

func distance(a, b []float64) (d float64) {
	for i := range a {
		d += (a[i] - b[i]) * (a[i] - b[i])
	}
	return math.Sqrt(d)
}

// centreOf returns the mean position of a sample of a layer's pairs, which it keeps in known.
func centreOf(layer fwd.Layer, position func(fwd.Pair) []float64, known *[]float64) []float64 {
	if *known != nil {
		return *known
	}
	n := min(len(layer), 16)
	for i := range n {
		at := position(layer[i*len(layer)/n])
		if *known == nil {
			*known = make([]float64, len(at))
		}
		for j := range at {
			(*known)[j] += at[j] / float64(n)
		}
	}
	return *known
}
