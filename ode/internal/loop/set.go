package loop

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
)

// set is a union of pieces, of all the cells that are being followed.
type set struct {
	plant  *Plant
	pieces []*piece
}

func piecesOf(x plant.Set) []*piece { return x.(*set).pieces }

func (s *set) Empty() bool { return len(s.pieces) == 0 }
func (s *set) Pieces() int { return len(s.pieces) }

func (s *set) Join(other plant.Set) plant.Set {
	return &set{s.plant, slices.Concat(s.pieces, piecesOf(other))}
}

func (s *set) Covers(other plant.Set) bool { return other.Empty() }

// Coarsen never joins across cells or discrete values, and each cell has its own budget, so it takes no notice of the number.
func (s *set) Coarsen(int) plant.Set { return &set{s.plant, s.plant.coarsen(s.pieces)} }

func (s *set) Boxes() (boxes [][]num.Span) {
	for _, z := range s.pieces {
		box := make([]num.Span, len(z.box))
		for i, side := range z.box {
			box[i] = flow.SpanOf(side)
		}
		boxes = append(boxes, box)
	}
	return boxes
}

// Weight is small, as only the latest sets are kept.
func (s *set) Weight() int { return 0 }

func (s *set) Extent() (volume float64, centre []float64) {
	volume = 1
	for _, side := range hullOf(s.pieces) {
		volume, centre = volume*width(side), append(centre, ballOf(side).mid)
	}
	return volume, centre
}

func (s *set) Hash() uint64 { return s.plant.tick }

func hullOf(pieces []*piece) []span {
	box := slices.Clone(pieces[0].box)
	for _, z := range pieces[1:] {
		widen(box, z.box)
	}
	return box
}

// widened is widen for a box that may still be nil.
func widened(box, other []span) []span {
	if box == nil {
		return slices.Clone(other)
	}
	widen(box, other)
	return box
}

func widen(box, other []span) {
	for i, side := range other {
		box[i] = box[i].Hull(side)
	}
}

// groupBy sorts pieces by a key, in the order in which the keys first occur.
func groupBy[K comparable](pieces []*piece, key func(*piece) K) (groups [][]*piece) {
	places := map[K]int{}
	for _, z := range pieces {
		k := key(z)
		i, known := places[k]
		if !known {
			i = len(groups)
			places[k] = i
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], z)
	}
	return groups
}
