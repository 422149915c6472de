package loop

import "errors"

const (
	fewPaths    = 8    // a free flow is dear and magnifies errors, so up to this many paths go into it apart
	notableLoss = 1e-6 // of a width: a join that adds less is no reason for a dearer tactic
)

// What keeps a cell from being followed further.
var (
	errUnbounded    = errors.New("a value has no bound")
	errTooManyPaths = errors.New("the controller has too many paths")
	errMeetsGoal    = errors.New("the goal may be met between two samples")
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
	w.prepareStep(whole)
	firstError := len(whole.box)
	for _, group := range w.groups(w.run(w.controller, []*path{whole})) {
		one, loss := w.rejoin(group, w.outlastsController)
		switch {
		case loss > z.attempt.tactic().Tolerance || w.Free && len(group) <= fewPaths:
			paths = append(paths, group...)
		case one != nil:
			paths = append(paths, one)
		}
		if loss > notableLoss {
			z.attempt.note(ofPaths)
		}
	}
	if w.Network {
		for _, p := range paths {
			w.mergeErrors(p, firstError)
		}
	}
	return paths
}

// prepareStep chooses the inputs, and lets the sensors see the states.
func (w *worker) prepareStep(p *path) {
	copy(p.slots[w.sensed:w.inputs], p.slots)
	for i, domain := range w.inputRanges {
		p.slots[w.inputs+i] = w.free(p, domain)
	}
	unasked := w.loose(span{Hi: 1})
	for slot := w.answers; slot < w.duration; slot++ {
		p.slots[slot] = unasked
	}
	p.slots[w.duration], p.slots[w.clock] = w.truth[0], w.truth[0]
}

// mergeErrors makes one symbol of all the errors that only one lasting value has. A network has one for each neuron at its kink.
func (w *worker) mergeErrors(p *path, firstError int) {
	users := make([]int, len(p.box))
	count := func(f *form) {
		for i, c := range f.coefs {
			users[i] += b2i(c != 0)
		}
	}
	for _, c := range p.cuts {
		count(&c.form)
	}
	for slot, v := range p.slots[:w.temporaries] {
		if w.needed[slot] && v != nil {
			count(&v.form)
		}
	}
	for slot, v := range p.slots[:w.temporaries] {
		if !w.needed[slot] || v == nil || len(v.coefs) <= firstError || v.exact != nil {
			continue
		}
		f, own := v.form, form{coefs: w.zeros(len(v.coefs))}
		f.coefs = w.floats.clone(f.coefs, 0)
		for i := firstError; i < min(len(f.coefs), len(users)); i++ {
			if users[i] == 1 {
				own.coefs[i], f.coefs[i] = f.coefs[i], 0
			}
		}
		p.slots[slot] = w.nameError(p, w.value(w.blend(ballOf(own.onBox(p.box)), ball{1, 0}, &f, ball{}, &form{}), v.span))
	}
}

func (w *worker) outlastsController(slot int) bool { return w.needed[slot] }

func (w *worker) dynamicsOf(p *path) *dynamics {
	mode, _ := p.slots[w.mode].exact.Whole()
	return w.modes[mode]
}

// step returns the pieces that a whole period leads to.
func (w *worker) step(z *piece) (next []*piece) {
	var ends []*path
	for _, p := range w.think(z) {
		d := w.dynamicsOf(p)
		if w.Free {
			starts, _ := w.split(d.starting, []*path{p})
			for _, p := range starts {
				next = append(next, w.flowFreely(p, d)...)
			}
			continue
		}
		for _, p := range w.keeping(d, p) {
			w.flow(p, d)
			if w.failure != nil {
				return nil
			}
			ends = append(ends, w.keeping(d, p)...)
		}
	}
	if w.FreshMode && z.attempt.tactic().Relaxes {
		ends = w.forgetMode(ends)
	}
	for _, p := range ends {
		if z := w.leave(p); z != nil {
			next = append(next, z)
		}
	}
	return next
}

// forgetMode joins the paths that differ only in a mode that nothing will read. What the modes do differently becomes a disturbance.
func (w *worker) forgetMode(paths []*path) (joined []*path) {
	anyMode := w.loose(span{Hi: float64(len(w.modes) - 1)})
	anyMode.exact = w.truth[0].exact // for the key alone
	for _, p := range paths {
		p.slots[w.mode] = anyMode
	}
	for _, group := range w.groups(paths) {
		if p, _ := w.rejoin(group, func(slot int) bool { return slot < len(w.Live) && w.Live[slot] }); p != nil {
			joined = append(joined, p)
		}
	}
	return joined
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
