package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/jet"
	"sdsynth/ode/internal/tm"
)

// This file moves a set through a smooth flow as a polynomial of its widest generators. Linearisation errs by the
// square of a set's width, and this by a higher power, so a wide start needs far fewer cells.

const (
	shortestPolyStep     = 1.0 / 2048  // a flow that needs shorter substeps is stiff, or is running into a kink
	polyTolerance        = 0.002       // times the tactic's substep: the share of a width that the series in time may lose in a period
	maxExcess            = 2           // a substep that exceeds that tolerance by more is halved
	maxGrowth            = 2           // of a substep over the one before
	leastExcess          = 1e-9        // keeps the estimate of that growth finite
	timeGrid             = 0x1p-26     // substeps are multiples of this
	stepsPerRetry        = 8           // polynomials that have been given up are tried again after so many steps
	substepsPerSeal      = 2           // the errors of so many substeps are boxed together
	errorsPerRow         = 8           // generators for those errors, past which they are reduced to half
	deepestCut           = 0.75        // polynomials do not suit a row of which cuts leave less than this share,
	cutShare, cutFloor   = 1e-6, 1e-12 // unless its reach is below this share of its centre, plus this
	leastHeld            = 0.4         // the mean share of their reach that polynomials must hold of the wide rows,
	wideShare, wideFloor = 1e-4, 1e-9  // whose reach is above this share of their centre, plus this
)

// polyState is the moving operands at some time of a flow. Each is
//
//	polys[i] + Σ slopes[i][j]·(operand j at the start, less its own polynomial there) + row i of errors.
type polyState struct {
	polys, slopes [][]float64 // polys has the operands that do not move too
	errors        *piece
	rests         []float64 // bound all but the polynomials
	spans         []span
}

// polyFlow is a flow under way.
type polyFlow struct {
	*worker
	*jet.Stepper
	d        *dynamics
	operands []*value // at the start
	first    polyState
	now      polyState
}

type stepperKey struct {
	d     *dynamics
	basis *tm.Basis
}

// followPolynomial runs a flow on a path for as long as polynomials serve.
// It returns the share of the duration that is done, and whether the visitor wants more.
func (w *worker) followPolynomial(p *path, d *dynamics, visit visitor) (done float64, goesOn bool) {
	goesOn = true
	if b := w.newPolyFlow(p, d); b != nil {
		done, goesOn = b.run(p, visit)
		if done > 0 && goesOn {
			w.put(p, d, b.values(p, b.now, b.errorSymbols(p)))
		}
	}
	if done == 0 {
		p.monomials, p.curves = nil, nil
	}
	return done, goesOn
}

// newPolyFlow returns nil if linearisation suits a set better: one that is mostly noise, or that tests have cut.
func (w *worker) newPolyFlow(p *path, d *dynamics) *polyFlow {
	retry := w.piece.attempt.steps%stepsPerRetry == 1 || w.Free
	if p.monomials == nil && !retry {
		return nil
	}
	b := &polyFlow{worker: w, d: d}
	var rows []row
	for _, slot := range d.operands {
		v := p.slots[slot]
		if !v.known() {
			return nil
		}
		r := w.inGenerators(p, &v.form)
		if r.reach > cutShare*math.Abs(r.centre)+cutFloor && width(v.span) < deepestCut*2*r.reach && len(rows) < len(d.rates) {
			return nil
		}
		b.operands, rows = append(b.operands, v), append(rows, r)
	}
	if p.monomials == nil || retry && p.monomials.Symbols == 0 {
		p.monomials = w.promote(rows)
	}
	if !b.divideAll(p.monomials, rows) {
		return nil
	}
	key := stepperKey{d, p.monomials.Basis}
	if w.steppers[key] == nil {
		w.steppers[key] = jet.NewStepper(d.tape, key.basis)
	}
	b.Stepper = w.steppers[key]
	return b
}

// divideAll sets up the start. It reports whether the polynomials hold much of its width, or there is hardly any.
func (b *polyFlow) divideAll(m *monomials, rows []row) bool {
	moving := len(b.d.rates)
	b.first = polyState{slopes: b.matrix(moving, len(rows)), errors: &piece{attempt: b.piece.attempt, rows: make([]row, moving)}}
	held, wide := 0.0, 0
	for i, r := range rows {
		poly, rest := b.divide(m, r)
		b.first.polys, b.first.rests = append(b.first.polys, poly), append(b.first.rests, rest)
		if i >= moving {
			continue
		}
		b.first.slopes[i][i] = 1
		if r.reach > wideShare*math.Abs(r.centre)+wideFloor && !b.isClock(i) {
			held, wide = held+1-rest/r.reach, wide+1
		}
	}
	b.now = b.first
	return held >= leastHeld*float64(wide)
}

func (b *polyFlow) isClock(operand int) bool { return b.d.operands[operand] == b.clock }

func (b *polyFlow) run(p *path, visit visitor) (done float64, goesOn bool) {
	defer func() { b.work += b.Work() }()
	h, share := b.piece.polyStep, polyTolerance*b.piece.attempt.tactic().Substep
	shortest := shortestPolyStep
	if b.Free {
		shortest = shortestPolyStep * shortestPolyStep // the longest period may be far more than any flow lasts
	}
	for steps := 1; done < 1; steps++ {
		if steps > maxSubsteps || !b.Expand(b.now.polys, b.now.rests) {
			return done, true
		}
		// Equal substeps leave no sliver at the end.
		h = onGrid((1 - done) / math.Ceil((1-done)/h))
		excess, ok := b.Validate(h, share)
		for ; !ok || excess > maxExcess; excess, ok = b.Validate(h, share) {
			h = onGrid(h / 2)
			if h < shortest {
				return done, true
			}
		}
		if visit != nil && !b.show(p, done, h, visit) {
			return done, false
		}
		b.now, done = b.at(h), done+h
		if steps%substepsPerSeal == 0 && done < 1 {
			b.sealErrors()
		}
		h = min(1, h*min(maxGrowth, math.Pow(excess+leastExcess, -1/float64(jet.Order))))
		b.polyStep = h
	}
	return done, true
}

// onGrid rounds a substep up to a multiple of a power of 2, so that sums of substeps are exact.
func onGrid(h float64) float64 { return math.Ceil(h/timeGrid) * timeGrid }

// at returns the operands at a time within the present substep.
func (b *polyFlow) at(t float64) polyState {
	now, moving := &b.now, len(b.d.rates)
	next := polyState{
		polys: slices.Clone(now.polys), slopes: b.matrix(moving, len(now.polys)),
		rests: b.floats.clone(now.rests, 0), spans: b.spans.take(moving),
		errors: &piece{attempt: b.piece.attempt, ids: now.errors.ids, rows: make([]row, moving)},
	}
	gains := b.zeros(len(now.polys))
	for i := range moving {
		next.polys[i] = b.zeros(len(now.polys[i]))
		r, size := &next.errors.rows[i], 0.0
		r.coefs = b.zeros(len(now.errors.ids))
		r.slack, next.spans[i] = b.At(i, t, next.polys[i], gains)
		for j, gain := range gains {
			size += math.Abs(gain) * now.rests[j]
			switch {
			case gain == 0:
			case j < moving:
				axpy(next.slopes[i], gain, now.slopes[j])
				axpy(r.coefs, gain, now.errors.rows[j].coefs)
				r.slack += math.Abs(gain) * now.errors.rows[j].slack
			default:
				next.slopes[i][j] += gain
			}
		}
		r.slack = midrad.Up(r.slack + midrad.Slop(len(gains), midrad.Up(size)) + underflow)
		r.measure()
	}
	b.boundRests(&next)
	b.work += moving * len(gains) * (8 + len(now.errors.ids)/4)
	return next
}

// sealErrors makes generators of the errors so far, which would wrap, and keeps those few.
func (b *polyFlow) sealErrors() {
	z := b.now.errors
	z.ids = append(slices.Clip(z.ids), make([]uint64, len(z.rows))...)
	for i := range z.rows {
		z.own(i)[len(z.ids)-len(z.rows)+i] = z.rows[i].slack
		z.rows[i].slack = 0
	}
	if len(z.ids) <= errorsPerRow*len(z.rows) {
		return
	}
	b.reduce(z, errorsPerRow/2*len(z.rows))
	b.boundRests(&b.now)
}

func (b *polyFlow) boundRests(x *polyState) {
	for i, slopes := range x.slopes {
		rest := x.errors.rows[i].reach
		for j, slope := range slopes {
			rest += math.Abs(slope) * b.first.rests[j]
		}
		x.rests[i] = midrad.Up(rest) + underflow
	}
}

// errorSymbols gives a path a symbol for each generator of the errors so far, and returns the first.
func (b *polyFlow) errorSymbols(p *path) (first int) {
	for first = len(p.box); len(p.box) < first+len(b.now.errors.ids); {
		p.box, p.polytope = append(p.box, within(1)), nil
	}
	return first
}

// values writes the moving operands in a path's symbols, of which it adds some.
func (b *polyFlow) values(p *path, x polyState, firstError int) []*value {
	values := b.slotSets.take(len(x.slopes))
	for i, slopes := range x.slopes {
		poly, r := b.floats.clone(x.polys[i], 0), x.errors.rows[i]
		size := norm(poly)
		for j, slope := range slopes {
			if slope != 0 {
				axpy(poly, -slope, b.first.polys[j])
				size += math.Abs(slope) * norm(b.first.polys[j])
			}
		}
		rest := b.symbolFor(p, poly)
		total := b.sum(ball{0, r.slack + midrad.Slop(len(slopes), midrad.Up(size))}, len(p.box))
		copy(total.coefs[firstError:], r.coefs)
		total.size = r.reach
		total.add(ball{1, 0}, &rest)
		for j, slope := range slopes {
			total.add(ball{slope, 0}, &b.operands[j].form)
		}
		values[i] = b.value(total.total(), x.spans[i])
		b.work += len(slopes) * (20 + len(poly))
	}
	return values
}

// show hands the present substep to a visitor.
func (b *polyFlow) show(whole *path, start, h float64, visit visitor) bool {
	if !b.Free && b.clearsBox(whole, b.d, b.Tube) {
		return true
	}
	p := b.fork(whole)
	firstError := b.errorSymbols(p)
	t := track{
		at: func(_ instant, time float64) instant { return instant{time, b.values(p, b.at(time-start), firstError)} },
		bow: func(from instant, to float64) []float64 {
			bows := b.zeros(len(from.values))
			for i := range bows {
				bows[i] = b.Bow(i, from.time-start, to-start)
			}
			return bows
		},
	}
	return visit(p, t, t.at(instant{}, start), t.at(instant{}, start+h))
}
