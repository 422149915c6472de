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
	Robustness Strategy = iota // the plant set nearest to the centre of its forward pair
	Volume                     // the largest plant set
	Random
)

// prioritise sorts the children of a node. The same salt gives the same order.
func (s Strategy) prioritise(children []Node, layer fwd.Layer, salt uint64) {
	if len(children) < 2 {
		return
	}
	type ranked struct {
		Node
		// In order: whether it is widened, the strategy's own measure, its smallness, and how far out its condition is.
		rank [4]float64
	}
	list := make([]ranked, len(children))
	var controllerCentre []float64
	for i, child := range children {
		volume, at := child.Set.Extent()
		list[i] = ranked{child, [4]float64{2: -volume}}
		switch s {
		case Robustness:
			_, centre := child.within.Extent()
			list[i].rank[1] = distance(at, centre)
		case Random:
			list[i].rank[1] = float64(num.Mix(num.Mix(salt, uint64(i)), 1) >> 11)
		case Volume:
		}
		// A widened condition may promise states that no run has, above all at its
		// fringe, and that shows only many steps later.
		if child.symbolic {
			if controllerCentre == nil {
				controllerCentre = centreOf(layer)
			}
			list[i].rank[0], list[i].rank[3] = 1, distance(child.Cond.Centre(), controllerCentre)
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

// centreOf returns the mean of a sample of a layer's conditions.
func centreOf(layer fwd.Layer) []float64 {
	const sample = 16
	n, mean := min(len(layer), sample), layer[0].Cond.Centre()
	clear(mean)
	for i := range n {
		for j, x := range layer[i*len(layer)/n].Cond.Centre() {
			mean[j] += x / float64(n)
		}
	}
	return mean
}
