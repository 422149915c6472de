package loop

import (
	"cmp"
	"slices"
)

const leastUnit = 1e-6 // of a coordinate's size, so that rounding does not set pieces apart

// cluster is some pieces of one key that are to be joined, with their hull in units of the cell's widths.
type cluster struct {
	pieces []*piece
	hull   []span
}

// cost prefers to join what is small. Adding slivers to a large piece step after step would inflate it each time.
func (c *cluster) cost(d *cluster) (size float64) {
	for i, side := range c.hull {
		extent := max(side.Hi, d.hull[i].Hi) - min(side.Lo, d.hull[i].Lo)
		size += extent * extent
	}
	return size
}

// clusters sorts a cell's pieces into about as many clusters as its budget allows, and at least one for each key.
func (w *worker) clusters(pieces []*piece) (all [][]*piece) {
	byKey := groupBy(pieces, func(z *piece) string { return z.key })
	spare := pieces[0].attempt.tactic().Pieces
	if spare == 0 {
		return byKey
	}
	groups := make([][]*cluster, len(byKey))
	for i, same := range byKey {
		for _, z := range same {
			groups[i] = append(groups[i], w.clusterOf(z))
		}
	}
	for surplus := len(pieces) - len(groups) - spare; surplus > 0; {
		surplus -= w.mergeNearest(groups, surplus)
	}
	for _, group := range groups {
		for _, c := range group {
			all = append(all, c.pieces)
		}
	}
	return all
}

func (w *worker) clusterOf(z *piece) *cluster {
	c := &cluster{pieces: []*piece{z}}
	for _, slot := range w.analog {
		unit := max(z.attempt.widths[slot], leastUnit*z.box[slot].Mag(), tiny)
		c.hull = append(c.hull, span{Lo: z.box[slot].Lo / unit, Hi: z.box[slot].Hi / unit})
	}
	return c
}

// mergeNearest merges some of the cheapest pairs of clusters, and returns how many.
func (w *worker) mergeNearest(groups [][]*cluster, surplus int) (count int) {
	type pair struct {
		c, d *cluster
		cost float64
	}
	var pairs []pair
	for _, group := range groups {
		for i, c := range group {
			nearest := pair{c: c}
			for _, d := range group[:i] {
				if cost := c.cost(d); nearest.d == nil || cost < nearest.cost {
					nearest.d, nearest.cost = d, cost
				}
			}
			if nearest.d != nil {
				pairs = append(pairs, nearest)
			}
		}
		w.work += len(group) * len(group) * len(w.analog)
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.cost, b.cost) })
	for _, p := range pairs[:min(surplus, len(pairs))] {
		// A pair whose cost an earlier merge has raised waits for the next pass.
		if p.c.pieces == nil || p.d.pieces == nil || count > 0 && p.c.cost(p.d) > pairs[min(surplus, len(pairs))-1].cost {
			continue
		}
		for i, side := range p.c.hull {
			p.d.hull[i] = p.d.hull[i].Hull(side)
		}
		p.d.pieces, p.c.pieces = append(p.d.pieces, p.c.pieces...), nil
		count++
	}
	for i, group := range groups {
		groups[i] = slices.DeleteFunc(group, func(c *cluster) bool { return c.pieces == nil })
	}
	return count
}
