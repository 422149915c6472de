package flow

import (
	"math"
	"slices"

	"sdsynth/internal/effort"
	"sdsynth/internal/num"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

const (
	looseStart        = 1.1  // a zonotope this many times as wide as its box is well outside it
	roundingShare     = 1e-9 // of a value: a width below this may be rounding alone
	largeOverestimate = 0.02 // as a share of the set's size
	triesPerLift      = 16   // steps that may be tried, for each one of the longest kind in a period
	zoneTries         = 3    // guesses at the zones before a step is halved
	zoneMargin        = 1e-6 // of a face's size, so that the zone of one at rest has a width
)

// faceLifting bounds a flow by differential inequalities (Müller's theorem; Dang and Maler's face
// lifting): each face of a box moves in straight lines, at the most outward rate that the ODE has near that face.
//
// This ignores how states are related, but also how wide the box is. So it holds
// tanks and thermal plants, where Taylor models of a wide set fall apart.
type faceLifting struct {
	*field
	series *taylor.Series[interval.Float]
	// State i has the faces 2i and 2i+1.
	at, slopes []float64
	tube       []interval.Float
}

// LiftingMayHelp reports that a step from a zonotope had a large overestimate, or began well outside the set's box.
func LiftingMayHelp(box []num.Span, start zono.Zonotope, overestimate float64) bool {
	for i, side := range box {
		if x := start[i].Range(); x.Hi-x.Lo > looseStart*side.Width()+roundingShare*x.Mag() {
			return true
		}
	}
	return overestimate > largeOverestimate
}

// LiftFaces returns where the moving states of a curved flow are after the period, or nil.
func (f *Flow) LiftFaces(box []interval.Float, level int) []interval.Float {
	l := faceLifting{
		field: f.field, series: taylor.NewSeries[interval.Float](f.field.tape, 0),
		slopes: make([]float64, 2*f.field.moving), tube: slices.Clone(box),
	}
	for _, side := range box[:f.field.moving] {
		l.at = append(l.at, side.Lo, side.Hi)
	}
	longest := effort.FaceLiftingStep.Real(level)
	for time, h, budget := 0.0, longest, int(triesPerLift/longest); time < 1; budget-- {
		h = min(h, 1-time)
		switch {
		case budget == 0 || h < taylor.MinStep || f.field.ctx.Err() != nil:
			return nil
		case l.move(time, h):
			time, h = time+h, min(2*h, longest)
		default:
			h = taylor.Trim(h / 2)
		}
	}
	ends := make([]interval.Float, f.field.moving)
	for i := range ends {
		ends[i] = interval.Float{Lo: l.at[2*i], Hi: l.at[2*i+1]}
	}
	return ends
}

// path encloses where a face is at some times, from the start of a step.
func (l *faceLifting) path(k int, times interval.Float) interval.Float {
	return interval.Float{Lo: l.at[k], Hi: l.at[k]}.Add(times.Mul(interval.Float{Lo: l.slopes[k], Hi: l.slopes[k]}))
}

// move takes a step, if it finds for each face a zone that holds its path strictly.
// To cross a face, a solution would have to outrun it within that zone.
func (l *faceLifting) move(time, h float64) bool {
	during, zones := interval.Float{Hi: h}, make([]interval.Float, len(l.at))
	for range zoneTries {
		for k, at := range l.at {
			zones[k] = interval.Float{Lo: at, Hi: at}
			if !math.IsInf(at, 0) {
				path := l.path(k, during)
				margin := (path.Hi-path.Lo)/2 + zoneMargin*path.Mag() + tiny
				zones[k] = interval.Float{Lo: path.Lo - margin, Hi: path.Hi + margin}
			}
		}
		for i := range l.moving {
			l.tube[i] = interval.Float{Lo: min(zones[2*i].Lo, zones[2*i+1].Lo), Hi: max(zones[2*i].Hi, zones[2*i+1].Hi)}
		}
		held := true
		for k, zone := range zones {
			if math.IsInf(l.at[k], 0) {
				continue
			}
			if !l.aim(k, zone, interval.Float{Lo: time, Hi: time + h}) {
				return false
			}
			path := l.path(k, during)
			held = held && zone.Lo < path.Lo && path.Hi < zone.Hi
		}
		if held {
			for k, at := range l.at {
				if !math.IsInf(at, 0) {
					l.at[k] = outer(k, l.path(k, interval.Float{Lo: h, Hi: h}))
				}
			}
			return true
		}
	}
	return false
}

// aim sets a face's slope from the rates in its zone, and reports whether they are bounded.
func (l *faceLifting) aim(k int, zone, times interval.Float) bool {
	whole := l.tube[k/2]
	l.tube[k/2] = zone
	l.series.Evaluate(l.tube, times)
	l.tube[k/2] = whole
	slope := 0.0 // will do where the ODE is undefined, as no solution is there
	if rate := l.series.Output(k / 2); !rate.Empty() {
		slope = outer(k, rate)
	}
	if !(math.Abs(slope)+zone.Mag() < huge) {
		return false
	}
	l.slopes[k] = slope
	return true
}

func outer(face int, x interval.Float) float64 {
	if face%2 == 0 {
		return x.Lo
	}
	return x.Hi
}
