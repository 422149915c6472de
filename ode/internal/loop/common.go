package loop

import "math"

const (
	comparableErrors = 0.2 // two errors are alike if each is more than this share of the other
	markedlyLess     = 0.9 // of the spread with slopes by the noise, for a form without them to be taken
	goodFit          = 0.8 // the share of an error that an earlier one must explain, to be used for it
)

// common encloses a slot on several paths by one form. Its slopes are the mean of theirs, which across a kink is the chord.
func (w *worker) common(paths []*path, slot int, joined *path, earlier []joinError) *value {
	mean := w.zeros(len(paths[0].box))
	for _, p := range paths {
		if v := p.slots[slot]; v.known() {
			axpy(mean, p.share/joined.share, v.coefs)
		}
	}
	best := w.withSlopes(paths, slot, mean, joined, earlier)
	if best == nil {
		return nil
	}
	// The median of noisy readings is as noisy as one of them. With slopes by each noise, and an error too, it would be twice that.
	rows := len(w.piece.rows)
	spread := func(v *value) float64 { return v.err + sizeOn(v.coefs[min(rows, len(v.coefs)):], joined.box[rows:]) }
	if noise := sizeOn(mean[rows:], joined.box[rows:]); noise > comparableErrors*best.err && best.err > comparableErrors*noise {
		if other := w.withSlopes(paths, slot, mean[:rows], joined, earlier); other == nil || spread(other) < markedlyLess*spread(best) {
			return other
		}
	}
	return best
}

// withSlopes encloses a slot by some slopes, multiples of the errors of earlier slots, and an interval.
// It returns nil if all paths prove empty.
func (w *worker) withSlopes(paths []*path, slot int, slopes []float64, joined *path, earlier []joinError) *value {
	mean := form{coefs: slopes, size: sizeOn(slopes, joined.box)}
	gaps := make([]form, len(paths))
	for k, p := range paths {
		gaps[k] = w.difference(&p.slots[slot].form, &mean)
	}
	total := w.sum(ball{}, len(joined.box))
	total.add(ball{1, 0}, &mean)
	for _, s := range earlier {
		weight, fit := regress(paths, gaps, s.forms)
		if !(fit > goodFit && math.Abs(weight) < huge) {
			continue
		}
		for k := range gaps {
			gaps[k] = w.blend(ball{}, ball{1, 0}, &gaps[k], ball{-weight, 0}, &s.forms[k])
		}
		symbol := w.symbol(s.symbol, joined.box[s.symbol])
		total.add(ball{weight, 0}, &symbol)
	}
	var rests, whole []span
	for k, p := range paths {
		if v, s := p.slots[slot], w.rangeOf(p, &gaps[k]); !s.Empty() {
			rests, whole = append(rests, s), append(whole, meet(v.span, v.onBox(p.box)))
		}
	}
	if rests == nil {
		return nil
	}
	rest := constantForm(ballOf(hull(rests)))
	total.add(ball{1, 0}, &rest)
	return w.value(total.total(), hull(whole))
}

// regress fits y by a multiple of x plus a constant, over all the paths' boxes.
// It also returns the share of y's variance that this explains.
func regress(paths []*path, y, x []form) (weight, fit float64) {
	var sx, sy, sxx, sxy, syy float64
	for k, p := range paths {
		midX, midY := x[k].centre, y[k].centre
		for i, side := range p.box {
			a, b, mid, variance := x[k].coef(i), y[k].coef(i), (side.Lo+side.Hi)/2, width(side)*width(side)/12
			midX, midY = midX+a*mid, midY+b*mid
			sxx, sxy, syy = sxx+a*a*variance, sxy+a*b*variance, syy+b*b*variance
		}
		sx, sy, sxx, sxy, syy = sx+midX, sy+midY, sxx+midX*midX, sxy+midX*midY, syy+midY*midY
	}
	n := float64(len(paths))
	sxx, sxy, syy = sxx-sx*sx/n, sxy-sx*sy/n, syy-sy*sy/n
	return sxy / sxx, sxy * sxy / (sxx * syy)
}

// joinError is the error of a joined slot: its symbol in the joined path, and its form on each of the paths.
// Slots that one test has parted err together, and sharing the symbol keeps them tied.
type joinError struct {
	symbol int
	forms  []form
}

func (w *worker) joinErrorOf(paths []*path, slot int, blend *value, earlier []joinError, symbol int) joinError {
	s := joinError{symbol: symbol}
	for k, p := range paths {
		rest := w.sum(ball{-blend.centre, 0}, len(p.box))
		rest.add(ball{1, 0}, &p.slots[slot].form)
		own := form{coefs: blend.coefs[:min(len(blend.coefs), len(p.box))]}
		own.size = sizeOn(own.coefs, p.box)
		rest.add(ball{-1, 0}, &own)
		for _, e := range earlier {
			rest.add(ball{-blend.coef(e.symbol), 0}, &e.forms[k])
		}
		s.forms = append(s.forms, rest.total())
	}
	return s
}
