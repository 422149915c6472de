package loop

import (
	"math"

	"sdsynth/internal/midrad"
)

// This file looks at an affine flow between the samples, by its response to each power of 2 of the period.

// affineHalvings is how much more often than the tactic says an affine period may be halved.
// It is not divided into substeps first, however stiff it is.
const affineHalvings = 6

// affineTrack is that of an affine flow on a path, over the longest period.
func (w *worker) affineTrack(p *path, d *dynamics) track {
	velocity := func(from instant) []*value {
		slots := w.slotSets.clone(p.slots[:w.temporaries], 0)
		for i, v := range from.values {
			slots[d.operands[i]] = v
		}
		return w.apply(d.velocity, slots)
	}
	return track{
		halvings: affineHalvings,
		at: func(from instant, time float64) instant {
			return instant{time, w.drift(p, from.values, velocity(from), d.response(time-from.time), time-from.time)}
		},
		bow: func(from instant, to float64) []float64 {
			r, speeds := d.response(to-from.time), w.zeros(len(from.values))
			if r == nil {
				return nil
			}
			for i, v := range velocity(from) {
				speeds[i] = midrad.Up((to - from.time) * min(meet(v.span, w.roughRange(p, &v.form)).Mag(), huge*huge))
			}
			return r.Bow.Apply(speeds)
		},
	}
}

// drift returns where an affine flow is after a time, given its response to that time.
func (w *worker) drift(p *path, start, velocity []*value, r *midrad.Response, time float64) []*value {
	values := w.slotSets.take(len(start))
	for i, x := range start {
		values[i] = w.loose(entire)
		if r == nil {
			continue
		}
		total := w.sum(ball{}, len(p.box))
		total.add(ball{1, 0}, &x.form)
		mids, radii := r.Gamma.Row(i)
		for j, v := range velocity {
			total.add(ball{time * mids[j], time * radii[j]}, &v.form) // time is a power of 2
		}
		f := total.total()
		values[i] = w.value(f, w.roughRange(p, &f))
		w.work += len(velocity) * (10 + len(p.box)/4)
	}
	return values
}

// response returns that of an affine mode to a share of the period, which is a power of 2. It is nil if that overflows.
func (d *dynamics) response(share float64) *midrad.Response { return d.responses[-math.Ilogb(share)]() }
