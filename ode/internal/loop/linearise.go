package loop

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/model"
)

// This file moves a set through a flow by conservative linearisation: a linear ODE for each substep, plus a bound on what that leaves out.

const (
	flowTolerance        = 0.001   // the share of a width that a period may add as error, through the length of its substeps
	smallExcess          = 0.2     // a substep that uses less of that tolerance is doubled
	shortestSubstep      = 0x1p-10 // a piece is given up if it needs less than this share of the duration,
	shortestStiffSubstep = 0x1p-32 // or this in a stiff flow, whose first transient gains from very short ones,
	maxSubsteps          = 4096    // or more substeps than this
	exactGrid            = 0x1p-53 // multiples of this add up exactly as far as 1
	stepsPerReview       = 8       // between two estimates of what the length of a substep costs
	tubeTries            = 6       // guesses at a box that holds a substep
	tubeMargin           = 0.1     // of a displacement's width, by which the next guess is wider
	crudeShare           = 0.02    // a stiff substep may err by this share of a state's width and move,
	crudeFloor           = 1e-7    // plus this share of the largest state
)

// followLinearised runs what is left of a flow by conservative linearisation. It reports whether it got to the end.
func (w *worker) followLinearised(p *path, d *dynamics, done float64, visit visitor) bool {
	w.narrowAll(p, d.operands)
	tactic := w.piece.attempt.tactic()
	h, finest, briefest := w.piece.substep, tactic.Substep, math.Ldexp(1, -tactic.Bisections)
	w.stiff = h < shortestSubstep || w.Free
	for steps := 0; done < 1; steps++ {
		h = math.Floor(min(h, 1-done)/exactGrid) * exactGrid
		s, ok := w.linearise(p, d, h)
		switch {
		case !ok && h <= shortestSubstep && !w.stiff, h < shortestStiffSubstep, steps > maxSubsteps:
			w.fail(errIntegration)
			return false
		case !ok || s.excess > 1 && h > finest || s.crude && h > shortestSubstep*shortestSubstep:
			h /= 2
			continue
		}
		end := w.advance(p, d, s)
		// Unless the flow is free, its visitor only watches for the goal, so it need not see a substep whose chord is clear.
		mustShow := visit != nil
		if mustShow && !w.Free && h > briefest {
			if w.clearsChord(p, d, w.moving(p, d), end, s.bows) {
				mustShow = w.failure != nil
			} else if w.misses(w.fork(p), d, end) {
				h /= 2 // near a goal, shorter substeps also keep the rest of the flow tight
				continue
			}
		}
		if mustShow && !visit(p, w.linearisedTrack(p, d, h, s), instant{done, w.moving(p, d)}, instant{done + h, end}) {
			return false
		}
		w.put(p, d, end)
		done += h
		w.substep = h
		if s.excess < smallExcess || h < finest && steps%2 == 0 {
			w.substep = min(2*h, 1)
		}
		if h < finest {
			h = w.substep
		}
		if done < 1 {
			w.narrowAll(p, d.operands[:len(d.rates)])
		}
	}
	return true
}

// linearisedTrack is that of a substep of some length. It linearises again for each shorter stretch.
func (w *worker) linearisedTrack(whole *path, d *dynamics, h float64, first *substep) track {
	from := func(start instant, to float64) (*path, *substep) {
		p := w.fork(whole)
		w.put(p, d, start.values)
		if to-start.time == h {
			return p, first
		}
		w.narrowAll(p, d.operands[:len(d.rates)])
		s, _ := w.linearise(p, d, to-start.time)
		return p, s
	}
	return track{
		at: func(start instant, time float64) instant {
			if p, s := from(start, time); s != nil {
				return instant{time, w.advance(p, d, s)}
			}
			return instant{time, slices.Repeat([]*value{w.loose(entire)}, len(d.rates))}
		},
		bow: func(start instant, to float64) []float64 {
			if _, s := from(start, to); s != nil {
				return s.bows
			}
			return nil
		},
	}
}

func (w *worker) narrowAll(p *path, slots []int) {
	for _, slot := range slots {
		if v := p.slots[slot]; len(v.coefs) > 0 {
			p.slots[slot] = w.narrowed(v, w.roughRange(p, &v.form))
		}
	}
}

// substep is an ODE as it is near a set, in a time that runs from 0 to 1:
// x' = rate + slopes·(operands - about) + r(t), with |r| <= rest.
type substep struct {
	about, rate, rest []float64
	slopes            [][]float64
	// Each moving slot strays by at most doubt from where the linear ODE takes it, and by at most bows from its chord.
	doubt, bows []float64
	// That ODE is solved by so many terms of a series or, if it is stiff, by its response.
	terms    int
	response *midrad.Response
	// excess is above 1 if a shorter substep would be markedly more accurate, and crude says that this one is of no use.
	excess float64
	crude  bool
}

// linearise finds a box that the solutions stay in during a substep, and the ODE on that box.
func (w *worker) linearise(p *path, d *dynamics, h float64) (s *substep, ok bool) {
	moving := len(d.rates)
	start, tube, guess := w.spans.take(len(d.operands)), w.spans.take(len(d.operands)), w.moves
	for i, slot := range d.operands {
		start[i] = p.slots[slot].span
		if !bounded(start[i]) {
			return nil, false
		}
	}
	w.sites, w.moves = w.sites[:0], w.spans.take(len(d.operands))
	clear(w.moves)
	// A pass on the set as it stands tells what the length of the substep costs. That changes slowly, so most steps begin with a guess.
	review := len(guess) != len(w.moves) || h != w.substep || w.piece.attempt.steps%stepsPerReview == 1
	if !review {
		copy(w.moves, guess[:moving])
	}
	var still []float64
	for range tubeTries {
		for i, move := range w.moves {
			tube[i] = start[i].Add(move)
		}
		s = w.ratesOn(p, d, tube, h)
		if s == nil {
			return nil, false
		}
		moves := w.displacements(p, d, s)
		if moves == nil {
			return nil, false
		}
		// A solution cannot reach the edge of the tube while the ODE on that tube keeps it strictly inside.
		inside := true
		for i, move := range moves {
			inside = inside && w.moves[i].Lo < move.Lo && move.Hi < w.moves[i].Hi
			margin := tubeMargin*width(move) + pointShare*start[i].Mag() + tiny
			w.moves[i] = span{Lo: move.Lo - margin, Hi: move.Hi + margin}
		}
		if still == nil {
			still = s.rest
		}
		if !inside {
			continue
		}
		for i := 0; i < moving && review; i++ {
			allowed := still[i] + h*flowTolerance*width(start[i])
			s.excess = max(s.excess, (s.rest[i]-still[i])/(allowed+pointShare*start[i].Mag()+tiny))
		}
		if !review {
			s.excess = 1
		}
		s.crude = w.stiff && isCrude(start[:moving], moves, s.doubt)
		return s, true
	}
	return nil, false
}

// isCrude reports that a substep's error is not small beside the set's width and its move.
func isCrude(start, moves []span, doubts []float64) bool {
	largest := hull(start).Mag()
	for i, doubt := range doubts {
		if doubt > crudeShare*(width(start[i])+width(moves[i]))+crudeFloor*largest+tiny {
			return true
		}
	}
	return false
}

// ratesOn evaluates the ODE in affine arithmetic, with a symbol for each operand. It returns nil if a rate has no bound.
func (w *worker) ratesOn(p *path, d *dynamics, tube []span, h float64) *substep {
	moving := len(d.rates)
	s := &substep{about: w.zeros(len(tube)), rate: w.zeros(moving), rest: w.zeros(moving), slopes: w.matrix(moving, len(tube))}
	slots, box := w.flowSlots, w.spans.take(len(tube))
	for i, slot := range d.operands {
		b := ballOf(tube[i])
		s.about[i], box[i] = b.mid, within(b.radius)
		if v := p.slots[slot]; i >= moving && len(v.coefs) == 0 {
			slots[slot] = v
			continue
		}
		f := w.symbol(i, box[i])
		f.centre, f.size = b.mid, midrad.Up(f.size+math.Abs(b.mid))
		slots[slot] = w.value(f, tube[i])
	}
	w.site = 0
	for k := range d.code {
		in := &d.code[k]
		v := w.computeInFlow(in, slots, func(f *form) span { return meet(f.onBox(box), w.alongFlow(p, d, s, f)) })
		if v == nil {
			return nil
		}
		slots[in.out] = v
		w.work += 60
	}
	for i, slot := range d.rates {
		f := w.blend(ball{}, ball{h, 0}, &slots[slot].form, ball{}, &form{})
		if !f.known() {
			return nil
		}
		copy(s.slopes[i], f.coefs)
		s.rate[i], s.rest[i] = f.centre, f.err
	}
	return s
}

// site is the range that some form had at the start of a substep. Each pass over the ODE meets the same
// sites in the same order, with nearly the same forms, so the piece's generators are gone through only once.
type site struct {
	coefs []float64
	span  span // of Σ coefs[j]·operand j
}

// atStart encloses a form over a substep's operands as they are at its start.
func (w *worker) atStart(p *path, d *dynamics, s *substep, f *form) span {
	if w.site == len(w.sites) {
		total, used := w.sum(ball{}, len(p.box)), 0
		for j, c := range f.coefs {
			total.add(ball{c, 0}, &p.slots[d.operands[j]].form)
			used += b2i(c != 0)
		}
		known := site{}
		if sum := total.total(); used > 1 && sum.known() {
			known = site{f.coefs, w.roughRange(p, &sum)}
		}
		w.sites = append(w.sites, known)
	}
	known := w.sites[w.site]
	w.site++
	var plain tally
	plain.add(ball{f.centre, f.err}, point(1))
	tied := plain
	tied.add(ball{1, 0}, known.span)
	for j, slot := range d.operands {
		c, earlier := f.coef(j), 0.0
		if j < len(known.coefs) {
			earlier = known.coefs[j]
		}
		if c != 0 || earlier != 0 {
			x := p.slots[slot].span
			plain.add(ball{c, 0}, x)
			plain.add(ball{-c, 0}, point(s.about[j]))
			tied.add(ball{c - earlier, 0x1p-52 * math.Abs(c-earlier)}, x)
			tied.add(ball{-c, 0}, point(s.about[j]))
		}
	}
	w.work += 10 * len(d.operands)
	return meet(plain.span(), tied.span())
}

// alongFlow encloses such a form throughout the substep.
func (w *worker) alongFlow(p *path, d *dynamics, s *substep, f *form) span {
	moved := form{coefs: f.coefs}
	return w.atStart(p, d, s, f).Add(moved.onBox(w.moves))
}

// computeInFlow is compute for a derivative. A solution may cross a kink during the step, so none is split.
func (w *worker) computeInFlow(in *instruction, slots []*value, rangeOf func(*form) span) *value {
	switch in.op {
	case model.OpNumber:
		return in.offset
	case model.OpAdd:
		return w.linear(in, slots)
	}
	tight := func(v *value) *value {
		if len(v.coefs) == 0 {
			return v
		}
		return w.narrowed(v, rangeOf(&v.form))
	}
	if in.op == model.OpMul && (len(slots[in.a].coefs) == 0 || len(slots[in.b].coefs) == 0) {
		return w.product(slots[in.a], slots[in.b])
	}
	x := tight(slots[in.a])
	if in.derivatives != nil {
		return w.function(in, x)
	}
	y := tight(slots[in.b])
	if in.op == model.OpMul {
		return w.product(x, y)
	}
	gap := w.difference(&x.form, &y.form)
	between := meet(rangeOf(&gap), x.span.Sub(y.span))
	switch greater := in.op == model.OpMax; {
	case between.Lo >= 0 && greater, between.Hi <= 0 && !greater:
		return x
	case between.Lo >= 0, between.Hi <= 0:
		return y
	default:
		return w.chord(greater, x, y, between)
	}
}
