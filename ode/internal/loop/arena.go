package loop

const (
	leastSlab = 256     // items
	firstID   = 1 << 30 // of a value, which leaves room for the constants of a program
)

// slab hands out slices, and takes them all back at once.
type slab[T any] struct{ items []T }

func (p *slab[T]) take(n int) []T {
	if len(p.items)+n > cap(p.items) {
		p.items = make([]T, 0, max(2*cap(p.items), n, leastSlab))
	}
	start := len(p.items)
	p.items = p.items[:start+n]
	return p.items[start : start+n : start+n]
}

// clone copies a slice, with room for some more items.
func (p *slab[T]) clone(items []T, room int) []T {
	return append(p.take(len(items) + room)[:0], items...)
}

// arena has the memory that a worker needs for one item, which would otherwise keep the collector busier than the worker.
type arena struct {
	floats   slab[float64]
	matrices slab[[]float64]
	spans    slab[span]
	values   slab[value]
	slotSets slab[*value]
	paths    slab[path]
	cutSets  slab[*cut]
	cuts     slab[cut]
	orders   slab[order]
	ids      int
}

func (a *arena) reset() {
	a.floats.items, a.matrices.items, a.spans.items = a.floats.items[:0], a.matrices.items[:0], a.spans.items[:0]
	a.values.items, a.slotSets.items, a.paths.items = a.values.items[:0], a.slotSets.items[:0], a.paths.items[:0]
	a.cutSets.items, a.cuts.items, a.orders.items = a.cutSets.items[:0], a.cuts.items[:0], a.orders.items[:0]
	a.ids = firstID
}

func (a *arena) zeros(n int) []float64 {
	part := a.floats.take(n)
	clear(part)
	return part
}

func (a *arena) matrix(rows, columns int) [][]float64 {
	m := a.matrices.take(rows)
	for i := range m {
		m[i] = a.zeros(columns)
	}
	return m
}

func (a *arena) value(f form, s span) *value {
	a.ids++
	v := &a.values.take(1)[0]
	*v = value{form: f, span: s, id: a.ids}
	return v
}

func (a *arena) cut(f form, limits span) *cut {
	c := &a.cuts.take(1)[0]
	*c = cut{f, limits}
	return c
}

func (a *arena) fork(p *path) *path {
	q := &a.paths.take(1)[0]
	*q = path{
		slots: a.slotSets.clone(p.slots, 0), box: a.spans.clone(p.box, 1),
		cuts: a.cutSets.clone(p.cuts, 2), orders: a.orders.clone(p.orders, 2),
		share: p.share, polytope: p.polytope, monomials: p.monomials, curves: p.curves,
	}
	return q
}
