package loop

import (
	"errors"
)

// What keeps a cell from being followed further.
var (
	errUnbounded    = errors.New("a value has no bound")
	errTooManyPaths = errors.New("the controller has too many paths")
	errIntegration  = errors.New("a flow could not be enclosed")
)

// notDiscrete says that a coordinate has taken a value that is not known exactly.
type notDiscrete struct{ coordinate int }

func (*notDiscrete) Error() string { return "a variable is not discrete" }

// where returns the parts of a piece that may satisfy a condition.
func (w *worker) where(z *piece, c *condition) (parts []*piece) {
	whole := w.enter(z)
	yes, no := w.split(c, []*path{whole})
	if len(yes) > 0 && len(no) == 0 {
		return []*piece{z}
	}
	for _, p := range yes {
		if part := w.leave(p); part != nil {
			parts = append(parts, part)
		}
	}
	return parts
}

// think senses and runs the controller on a piece. It returns a path for each way that the step should go on.
func (w *worker) think(z *piece) (paths []*path) {
	whole := w.enter(z)
	copy(whole.slots[w.sensed:w.inputs], whole.slots)
	for i, domain := range w.inputRanges {
		whole.slots[w.inputs+i] = w.free(whole, domain)
	}
	unasked := w.loose(span{Hi: 1})
	for slot := w.answers; slot < w.duration; slot++ {
		whole.slots[slot] = unasked
	}
	whole.slots[w.clock] = w.truth[0]
	for _, group := range w.groups(w.run(w.controller, []*path{whole})) {
		one, loss := w.rejoin(group, w.outlastsController)
		switch {
		case loss > z.attempt.tactic().Tolerance:
			paths = append(paths, group...)
		case one != nil:
			paths = append(paths, one)
		}
		if loss > 1e-6 {
			z.attempt.note(ofPaths)
		}
	}
	return paths
}

func (w *worker) outlastsController(slot int) bool { return w.needed[slot] }

func (w *worker) dynamicsOf(p *path) *dynamics {
	mode, _ := p.slots[w.mode].exact.Whole()
	return w.modes[mode]
}

// step returns the pieces that a whole period leads to.
func (w *worker) step(z *piece) (next []*piece) {
	for _, p := range w.think(z) {
		d := w.dynamicsOf(p)
		for _, p := range w.keeping(d, p) {
			if d.exact != nil {
				w.jump(p, d)
			} else if !w.integrate(p, d, w.free(p, w.period)) {
				w.fail(errIntegration)
				return nil
			}
			next = w.arrive(next, d, p)
		}
	}
	return next
}

// keeping returns the parts of a path that may satisfy a mode's invariant.
func (w *worker) keeping(d *dynamics, p *path) []*path {
	if d.invariant == nil {
		return []*path{p}
	}
	yes, no := w.split(d.invariant, []*path{w.fork(p)})
	if len(yes) > 1 || len(yes) == 1 && len(no) == 0 {
		return []*path{p}
	}
	return yes
}

func (w *worker) arrive(pieces []*piece, d *dynamics, p *path) []*piece {
	for _, p := range w.keeping(d, p) {
		if z := w.leave(p); z != nil {
			pieces = append(pieces, z)
		}
	}
	return pieces
}

// cutShort returns pieces that cover the states within a period at which a target may hold.
func (w *worker) cutShort(z *piece, target *condition) (found []*piece) {
	for _, p := range w.think(z) {
		found = w.sweep(found, p, target, w.period.Hi, z.attempt.tactic().Bisections)
	}
	return found
}

// sweep looks at all the instants up to a time at once, and at each half apart if that may meet the target.
func (w *worker) sweep(found []*piece, p *path, target *condition, length float64, depth int) []*piece {
	d, during := w.dynamicsOf(p), w.fork(p)
	if w.integrate(during, d, w.free(during, span{Hi: length})) {
		if yes, _ := w.split(target, []*path{w.fork(during)}); len(yes) == 0 {
			return found
		}
		if depth == 0 {
			w.piece.attempt.note(ofInstants)
			return w.arrive(found, d, during)
		}
	} else if depth == 0 {
		w.fail(errIntegration)
	}
	if w.failure != nil {
		return nil
	}
	found = w.sweep(found, p, target, length/2, depth-1)
	later := w.fork(p)
	if !w.integrate(later, d, w.loose(point(length/2))) {
		w.fail(errIntegration)
		return nil
	}
	return w.sweep(found, later, target, length/2, depth-1)
}
