package vector

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/plant"
)

const (
	leastSide, maxSide        = 1e-12, 1e12 // keep the volume of a flat or unbounded piece comparable
	halfOverhead, rowOverhead = 4, 18       // the memory of a half-space and of a row beyond their coefficients, in numbers
	numbersPerWeight          = 12          // about a hundred bytes
)

// union is a set of states of a vector plant.
type union struct {
	plant  *Plant
	pieces []*piece
}

func (c *union) Empty() bool { return len(c.pieces) == 0 }
func (c *union) Pieces() int { return len(c.pieces) }

func (c *union) Join(other plant.Set) plant.Set {
	return &union{c.plant, slices.Concat(c.pieces, other.(*union).pieces)}
}

func (c *union) Covers(other plant.Set) bool {
	return !slices.ContainsFunc(other.(*union).pieces, func(q *piece) bool {
		return !slices.ContainsFunc(c.pieces, func(p *piece) bool { return p == q || p.covers(q) })
	})
}

func (c *union) Coarsen(n int) plant.Set { return &union{c.plant, c.plant.cluster(c.pieces, n)} }

func (c *union) Boxes() [][]num.Span {
	boxes := make([][]num.Span, len(c.pieces))
	for i, p := range c.pieces {
		boxes[i] = p.box[:len(c.plant.Problem.States)]
	}
	return boxes
}

func (c *union) Extent() (volume float64, centre []float64) {
	kept := c.plant.config.Kept
	centre = make([]float64, kept)
	for _, p := range c.pieces {
		size := 1.0
		for i, side := range p.box[:kept] {
			size *= math.Pow(min(max(side.Width(), leastSide), maxSide), 1/float64(kept))
			centre[i] += side.Middle() / float64(len(c.pieces))
		}
		volume += size
	}
	return volume, centre
}

func (c *union) Weight() (weight int) {
	for _, p := range c.pieces {
		numbers := len(p.hull) * (halfOverhead + c.plant.config.Kept)
		for _, r := range p.z {
			numbers += rowOverhead + r.Poly.Len() + len(r.G)
		}
		weight += 1 + numbers/numbersPerWeight
	}
	return weight
}

func (c *union) Hash() (h uint64) {
	for _, p := range c.pieces {
		for _, side := range p.box {
			h = side.Hash(h)
		}
	}
	return h
}
