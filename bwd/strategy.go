package bwd

import (
	"cmp"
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
	var centre []float64
	if s == Robustness {
		centre = centreOf(layer)
	}
	type ranked struct {
		Node
		first, second float64
	}
	list := make([]ranked, len(children))
	for i, child := range children {
		volume, at := child.Set.Extent()
		list[i] = ranked{child, 0, -volume}
		switch s {
		case Robustness:
			for j := range at {
				list[i].first = math.Hypot(list[i].first, at[j]-centre[j])
			}
		case Random:
			list[i].first = float64(num.Mix(num.Mix(salt, uint64(i)), 1) >> 11)
		case Volume:
		}
	}
	slices.SortStableFunc(list, func(a, b ranked) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.second, b.second)) })
	for i := range list {
		children[i] = list[i].Node
	}
}

// centreOf estimates the centre of a layer's plant states from a sample of its pairs.
func centreOf(layer fwd.Layer) []float64 {
	const sample = 16
	var sum []float64
	count, stride := 0.0, 1+len(layer)/sample
	for i := 0; i < len(layer); i, count = i+stride, count+1 {
		_, at := layer[i].Set.Extent()
		if sum == nil {
			sum = make([]float64, len(at))
		}
		for j := range at {
			sum[j] += at[j]
		}
	}
	for j := range sum {
		sum[j] /= count
	}
	return sum
}
