package fwd

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// Limits set how fine a forward approximation is.
type Limits struct {
	// Pairs bounds the pairs of a step. Conds bounds the conditions of all steps,
	// and Symbolic those among them that need Z3. Past any of these, conditions
	// are widened: the paper's truncation. Zero Pairs turns that off.
	Pairs, Conds, Symbolic int
	// Pieces bounds the pieces of each plant set.
	Pieces int
	// Product gives every condition of a step the same plant set, as the paper does.
	Product bool
}

const (
	// maxStored bounds the memory, by the weight of sets. Later steps know nothing of the plant.
	maxStored = 5_000_000
	// maxConds bounds the memory when truncation is off.
	maxConds = 2_000_000
)

// Layer covers the states after some number of steps. Its pairs are in the order of their conditions' IDs.
type Layer []Pair

// Set returns the plant set that goes with a condition, or nil.
func (l Layer) Set(c *encode.Cond) ode.Set {
	if i, found := slices.BinarySearchFunc(l, c.ID(), func(p Pair, id int) int { return cmp.Compare(p.Cond.ID(), id) }); found {
		return l[i].Set
	}
	return nil
}

// Plant returns the union of the plant sets of a layer that is not empty.
func (l Layer) Plant() ode.Set {
	union := l[0].Set
	for _, p := range l[1:] {
		union = union.Join(p.Set)
	}
	return union
}

// Sequence is the forward approximation sequence. It grows on demand, and stops growing once it repeats itself.
type Sequence struct {
	*System
	limits   Limits
	widening *encode.Widening

	layers   []Layer
	loop     int            // the layer that follows the last one, or -1
	hashes   map[uint64]int // of layers
	seen     map[*encode.Cond]bool
	symbolic int // in seen
	stored   int

	forgets   bool // keeps only its last layer
	coarsened bool
	work      int
	broken    *model.Expr // where the source's always fails; nil once that has been met
	discards  int
}

// New returns the sequence that starts from the problem's init.
func New(s *System, limits Limits) *Sequence {
	q := &Sequence{
		System: s, limits: limits, widening: s.Controller.NewWidening(),
		loop: -1, hashes: map[uint64]int{}, seen: map[*encode.Cond]bool{},
	}
	q.broken = s.Problem.Rename(model.Not(s.Problem.Source.Always))
	var start []Pair
	for _, p := range s.Start() {
		start = q.admit(start, p)
	}
	q.layers = []Layer{Unify(start)}
	return q
}

// admit appends to the next layer's pairs the parts of p that satisfy always.
func (q *Sequence) admit(next []Pair, p Pair) []Pair {
	q.work++
	if q.broken != nil && q.broken.Op != model.OpFalse && len(q.Restrict(nil, p, q.broken)) > 0 {
		q.broken, q.discards = nil, len(q.layers)
	}
	return q.Restrict(next, p, q.Problem.Always)
}

// Discards returns the first step so far at which always may have discarded a run, if there is one.
func (q *Sequence) Discards() (step int, found bool) { return q.discards, q.broken == nil }

// Work counts the pairs that have been computed, before any were joined.
func (q *Sequence) Work() int { return q.work }

// Extend computes the layers up to step k.
func (q *Sequence) Extend(ctx context.Context, k int) error {
	for q.loop < 0 && len(q.layers) <= k {
		var next []Pair
		for _, p := range q.layers[len(q.layers)-1] {
			if err := q.OneFA(ctx, p, func(p Pair) { next = q.admit(next, p) }); err != nil {
				return err
			}
		}
		if q.Controller.Size() > maxConds {
			return fmt.Errorf("the controller has more than %d conditions", maxConds)
		}
		q.add(q.coarsen(q.truncate(Unify(next))))
	}
	return ctx.Err()
}

// At returns the layer of a step that Extend has reached.
func (q *Sequence) At(k int) Layer {
	if k >= len(q.layers) {
		k = q.loop + (k-q.loop)%(len(q.layers)-q.loop)
	}
	return q.layers[k]
}

// Cycle reports, once it is known, that from step start on the layers repeat with a period.
func (q *Sequence) Cycle() (start, period int, known bool) {
	return q.loop, len(q.layers) - q.loop, q.loop >= 0
}

// Last returns a step such that the layers from first to it are all those from first to last.
func (q *Sequence) Last(first, last int) int {
	if start, period, cyclic := q.Cycle(); cyclic {
		return min(last, max(first, start)+period-1)
	}
	return last
}

// Coarse reports whether the limits have cost any precision so far.
func (q *Sequence) Coarse() bool { return q.coarsened || q.widening.Active() }

// Unify joins the sets of equal conditions. It reuses the memory of its argument.
func Unify(pairs []Pair) Layer {
	slices.SortStableFunc(pairs, func(a, b Pair) int { return cmp.Compare(a.Cond.ID(), b.Cond.ID()) })
	layer := pairs[:0]
	for _, p := range pairs {
		if last := len(layer) - 1; last >= 0 && layer[last].Cond == p.Cond {
			layer[last].Set = layer[last].Set.Join(p.Set)
		} else {
			layer = append(layer, p)
		}
	}
	return slices.Clone(layer)
}

// truncate widens conditions until there are few enough.
func (q *Sequence) truncate(exact Layer) Layer {
	if q.limits.Pairs == 0 {
		return exact
	}
	for {
		layer := exact
		if q.widening.Active() {
			var wide []Pair
			for _, p := range exact {
				for _, c := range q.widening.Apply(p.Cond) {
					wide = append(wide, Pair{c, p.Set})
				}
			}
			layer = Unify(wide)
		}
		for _, p := range layer {
			if !q.seen[p.Cond] && !p.Cond.IsPoint() {
				q.symbolic++
			}
			q.seen[p.Cond] = true
		}
		var crowd []*encode.Cond
		switch {
		case len(q.seen) > q.limits.Conds || q.symbolic > q.limits.Symbolic:
			crowd = slices.SortedFunc(maps.Keys(q.seen), func(a, b *encode.Cond) int { return cmp.Compare(a.ID(), b.ID()) })
		case len(layer) > q.limits.Pairs:
			for _, p := range layer {
				crowd = append(crowd, p.Cond)
			}
		default:
			return layer
		}
		q.seen, q.symbolic = map[*encode.Cond]bool{}, 0
		if !q.widening.Loosen(crowd, min(q.limits.Pairs, q.limits.Symbolic)) {
			return layer
		}
	}
}

func (q *Sequence) coarsen(layer Layer) Layer {
	var product ode.Set
	if q.limits.Product && len(layer) > 0 {
		product = layer.Plant()
	}
	for i := range layer {
		set := &layer[i].Set
		switch {
		case q.stored > maxStored:
			*set, q.coarsened = q.Plant.Space(), true
		case product != nil:
			*set = product
		}
		if before := (*set).Pieces(); before > 1 {
			*set = (*set).Coarsen(q.limits.Pieces)
			q.coarsened = q.coarsened || (*set).Pieces() < before
		}
		q.stored += (*set).Weight()
	}
	return layer
}

// add appends a layer, unless an earlier one is the same.
func (q *Sequence) add(layer Layer) {
	if q.forgets {
		q.layers[len(q.layers)-1] = nil
		q.layers = append(q.layers, layer)
		return
	}
	var hash uint64
	for _, p := range layer {
		hash = num.Mix(num.Mix(hash, uint64(p.Cond.ID())), p.Set.Hash())
	}
	if k, known := q.hashes[hash]; known && !slices.ContainsFunc(layer, func(p Pair) bool {
		earlier := q.layers[k].Set(p.Cond)
		return earlier == nil || !earlier.Covers(p.Set)
	}) {
		q.loop, q.hashes, q.seen = k, nil, nil
		return
	}
	q.hashes[hash] = len(q.layers)
	q.layers = append(q.layers, layer)
}
