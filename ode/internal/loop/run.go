package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/model"
)

const (
	// Past this many paths, a kink gets one linear enclosure, and paths are joined after each branch.
	manyPaths = 48
	// Past this many, the piece is given up.
	maxPaths = 4096
	// leastShare of a path goes each way at a test, so that the weights of a join never add up to 0.
	leastShare = 1e-9
)

// run executes code on some paths, and returns those that come out. It reuses the list.
func (w *worker) run(code []instruction, paths []*path) []*path {
	for i := range code {
		if len(paths) == 0 {
			break
		}
		switch in := &code[i]; in.op {
		case model.OpOr:
			yes, no := w.split(in.test, paths)
			paths = append(w.run(in.then, yes), w.run(in.otherwise, no)...)
			if len(paths) > manyPaths {
				paths = w.rejoinAll(paths)
			}
		case model.OpMin, model.OpMax:
			// Kinks on many paths can take seconds in one piece.
			if len(paths) >= manyPaths/2 && w.ctx.Err() != nil {
				w.fail(w.ctx.Err())
				return nil
			}
			var next []*path
			for _, p := range paths {
				next = w.kink(in, p, next, len(paths)+len(next) < manyPaths && !w.Network)
			}
			paths = next
		default:
			paths = slices.DeleteFunc(paths, func(p *path) bool { return !w.compute(in, p) })
		}
	}
	return paths
}

// compute runs an instruction that has one outcome. It reports false if that is undefined on the whole path.
func (w *worker) compute(in *instruction, p *path) bool {
	slots := p.slots
	w.work += 20 + 4*len(in.terms)
	switch in.op {
	case model.OpVar:
		slots[in.out] = slots[in.a]
	case model.OpNumber:
		slots[in.out] = in.offset
	case model.OpAdd:
		slots[in.out] = w.linear(in, slots)
	case model.OpMul:
		x, y := slots[in.a], slots[in.b]
		if x.exact == nil && y.exact == nil {
			x, y = w.tightened(p, x), w.tightened(p, y)
		}
		if x.span.Empty() || y.span.Empty() {
			return false
		}
		slots[in.out] = w.nameError(p, w.product(x, y))
	default:
		x := w.tightened(p, slots[in.a])
		if x.span.Empty() {
			return false
		}
		result := w.function(in, x)
		if result == nil {
			return false
		}
		slots[in.out] = w.nameError(p, result)
	}
	return true
}

func (w *worker) tightened(p *path, v *value) *value {
	if len(v.coefs) == 0 {
		return v
	}
	return w.narrowed(v, w.rangeOf(p, &v.form))
}

// nameError gives a new value's error a symbol, so that two uses of the value share it.
func (w *worker) nameError(p *path, v *value) *value {
	if !v.known() || v.err <= roundingShare*v.size+2*underflow {
		return v
	}
	coefs := w.zeros(len(p.box) + 1)
	copy(coefs, v.coefs)
	coefs[len(p.box)] = 1
	p.box, p.polytope = append(p.box, within(v.err)), nil
	return w.value(form{centre: v.centre, coefs: coefs, size: midrad.Up(v.size + v.err)}, v.span)
}

// comparison is what is known of x - y on a path.
type comparison struct {
	x, y  *value
	signs signs
	gap   form
	span  span
}

// compare works only as hard as it must to tell whether the signs are all among the accepted ones, or none is.
func (w *worker) compare(p *path, x, y *value, accepted signs) comparison {
	c := comparison{x: x, y: y, signs: plainSigns(x, y), span: entire}
	for _, o := range p.orders {
		if o.x == x.id && o.y == y.id {
			c.signs &= o.signs
		} else if o.x == y.id && o.y == x.id {
			c.signs &= o.signs.mirrored()
		}
	}
	w.work += 20
	if c.decides(accepted) {
		return c
	}
	c.gap = w.difference(&x.form, &y.form)
	c.narrow(meet(x.span.Sub(y.span), c.gap.onBox(p.box)))
	if !c.decides(accepted) {
		c.narrow(meet(c.span, w.onZonotope(p, &c.gap)))
	}
	if !c.decides(accepted) && len(w.polytopeOf(p).cuts) > 0 {
		c.narrow(meet(c.span, w.rangeOf(p, &c.gap)))
	}
	return c
}

func (c *comparison) decides(accepted signs) bool {
	return c.signs&accepted == 0 || c.signs&^accepted == 0
}

func (c *comparison) narrow(s span) {
	c.span, c.signs = s, c.signs&signsIn(s)
	if s.Empty() {
		c.signs = 0
	}
}

// sides returns the parts of a path on which a comparison has the accepted signs, and the others. Either may be nil.
func (w *worker) sides(p *path, c comparison, accepted signs) (yes, no *path) {
	switch {
	case c.signs == 0:
		return nil, nil
	case c.signs&^accepted == 0:
		return p, nil
	case c.signs&accepted == 0:
		return nil, p
	}
	other := w.fork(p)
	w.work += 60 + len(p.slots)
	return w.assume(p, c, c.signs&accepted), w.assume(other, c, c.signs&^accepted)
}

// assume keeps the part of a path on which a comparison has some signs, or returns nil.
func (w *worker) assume(p *path, c comparison, s signs) *path {
	p.orders = append(p.orders, order{c.x.id, c.y.id, s})
	limits := entire
	if s&negative == 0 {
		limits.Lo = 0
	}
	if s&positive == 0 {
		limits.Hi = 0
	}
	if limits == entire {
		p.share /= 2
		return p
	}
	limits = meet(limits, c.span)
	share := width(limits) / width(c.span)
	if math.IsNaN(share) || s == zero {
		share = 0.5
	}
	p.share *= max(share, leastShare)
	if !w.confine(p, &c.gap, limits) {
		return nil
	}
	return p
}

// kink appends what min or max makes of a path. Unless it may split that, it takes the chord.
func (w *worker) kink(in *instruction, p *path, paths []*path, maySplit bool) []*path {
	x, y := p.slots[in.a], p.slots[in.b]
	whole, first := x.span.Min(y.span), negative
	if in.op == model.OpMax {
		whole, first = x.span.Max(y.span), positive
	}
	// At a tie either side will do, so it goes with the one that needs no split.
	if plainSigns(x, y)&first != 0 {
		first |= zero
	}
	c := w.compare(p, x, y, first)
	if c.signs&first&^zero == 0 {
		first &^= zero
	}
	if !maySplit && c.signs != 0 {
		x = w.narrowed(x, c.span.Add(y.span))
	}
	if !c.decides(first) && !maySplit {
		p.slots[in.out] = w.nameError(p, w.chord(in.op == model.OpMax, x, y, c.span))
		return append(paths, p)
	}
	yes, no := w.sides(p, c, first)
	if yes != nil {
		yes.slots[in.out] = w.narrowed(x, whole)
		paths = append(paths, yes)
	}
	if no != nil {
		no.slots[in.out] = w.narrowed(y, whole)
		paths = append(paths, no)
	}
	return paths
}

// split returns the parts of some paths on which a condition holds, and those on which it fails.
// It stops at the first part that decides, so it keeps some states at which a later part is undefined.
func (w *worker) split(c *condition, paths []*path) (yes, no []*path) {
	if len(paths) > maxPaths || w.failure != nil {
		w.fail(errTooManyPaths)
		return nil, nil
	}
	switch c.op {
	case model.OpNot:
		no, yes = w.split(c.parts[0], paths)
	case model.OpAnd:
		yes = paths
		for _, part := range c.parts {
			var failed []*path
			yes, failed = w.split(part, yes)
			no = append(no, failed...)
		}
	case model.OpOr:
		no = paths
		for _, part := range c.parts {
			var passed []*path
			passed, no = w.split(part, no)
			yes = append(yes, passed...)
		}
	case model.OpSensor:
		return w.sense(c, paths)
	default:
		for _, p := range w.run(c.code, paths) {
			passed, failed := w.sides(p, w.compare(p, p.slots[c.a], p.slots[c.b], c.accepted), c.accepted)
			if passed != nil {
				yes = append(yes, passed)
			}
			if failed != nil {
				no = append(no, failed)
			}
		}
	}
	return yes, no
}

// sense splits by a Boolean sensor only those paths that have not yet asked for it.
func (w *worker) sense(sensor *condition, paths []*path) (yes, no []*path) {
	var open []*path
	for _, p := range paths {
		switch p.slots[sensor.a] {
		case w.truth[1]:
			yes = append(yes, p)
		case w.truth[0]:
			no = append(no, p)
		default:
			open = append(open, p)
		}
	}
	passed, failed := w.split(sensor.parts[0], open)
	for _, p := range passed {
		p.slots[sensor.a], p.slots[sensor.b] = w.truth[1], w.truth[1]
	}
	for _, p := range failed {
		p.slots[sensor.a], p.slots[sensor.b] = w.truth[0], w.truth[0]
	}
	return append(yes, passed...), append(no, failed...)
}
