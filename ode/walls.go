package ode

import (
	"math"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/ode/internal/taylor"
	"sdsynth/ode/internal/zono"
	"sdsynth/ode/interval"
)

// walls bounds a flow by differential inequalities: each side of a box moves in
// straight lines, at the most outward rate that the ODE has near that side.
//
// This ignores how states are related, but also how wide the box is. So it holds
// tanks and thermal plants, where Taylor models of a wide set fall apart.
type walls struct {
	*field
	series *taylor.Series[interval.Float]
	// State i has the walls 2i and 2i+1.
	at, slopes []float64
	tube       []interval.Float
}

// wallsMayHelp reports that a step from a zonotope was blurred, or began well outside the set's box.
func wallsMayHelp(box []num.Span, start zono.Zonotope, blur float64) bool {
	for i, side := range box {
		if x := start[i].Range(); x.Hi-x.Lo > 1.1*side.Width()+1e-9*x.Mag() {
			return true
		}
	}
	return blur > 0.02
}

// enclose returns where the moving states are after the period, or nil.
func (f *field) enclose(box []interval.Float, effort int) []interval.Float {
	w := walls{field: f, series: taylor.NewSeries[interval.Float](f.tape, 0), slopes: make([]float64, 2*f.moving), tube: slices.Clone(box)}
	for _, side := range box[:f.moving] {
		w.at = append(w.at, side.Lo, side.Hi)
	}
	longest := math.Ldexp(1, -4-min(effort, 3))
	for time, h, budget := 0.0, longest, int(16/longest); time < 1; budget-- {
		switch h = min(h, 1-time); {
		case budget == 0 || h < taylor.MinStep || f.ctx.Err() != nil:
			return nil
		case w.move(time, h):
			time, h = time+h, min(2*h, longest)
		default:
			h = taylor.Trim(h / 2)
		}
	}
	ends := make([]interval.Float, f.moving)
	for i := range ends {
		ends[i] = interval.Float{Lo: w.at[2*i], Hi: w.at[2*i+1]}
	}
	return ends
}

// path encloses where a wall is at some times, from the start of a step.
func (w *walls) path(k int, times interval.Float) interval.Float {
	return interval.Float{Lo: w.at[k], Hi: w.at[k]}.Add(times.Mul(interval.Float{Lo: w.slopes[k], Hi: w.slopes[k]}))
}

// move takes a step, if it finds for each wall a zone that holds its path strictly.
// To cross a wall, a solution would have to outrun it within that zone.
func (w *walls) move(time, h float64) bool {
	during, zones := interval.Float{Hi: h}, make([]interval.Float, len(w.at))
	for range 3 {
		for k, at := range w.at {
			if zones[k] = (interval.Float{Lo: at, Hi: at}); !math.IsInf(at, 0) {
				path := w.path(k, during)
				margin := (path.Hi-path.Lo)/2 + 1e-6*path.Mag() + 1e-300
				zones[k] = interval.Float{Lo: path.Lo - margin, Hi: path.Hi + margin}
			}
		}
		for i := range w.moving {
			w.tube[i] = interval.Float{Lo: min(zones[2*i].Lo, zones[2*i+1].Lo), Hi: max(zones[2*i].Hi, zones[2*i+1].Hi)}
		}
		held := true
		for k, zone := range zones {
			if math.IsInf(w.at[k], 0) {
				continue
			}
			if !w.aim(k, zone, interval.Float{Lo: time, Hi: time + h}) {
				return false
			}
			path := w.path(k, during)
			held = held && zone.Lo < path.Lo && path.Hi < zone.Hi
		}
		if held {
			for k, at := range w.at {
				if !math.IsInf(at, 0) {
					w.at[k] = outer(k, w.path(k, interval.Float{Lo: h, Hi: h}))
				}
			}
			return true
		}
	}
	return false
}

// aim sets a wall's slope from the rates in its zone, and reports whether they are bounded.
func (w *walls) aim(k int, zone, times interval.Float) bool {
	whole := w.tube[k/2]
	w.tube[k/2] = zone
	w.series.Evaluate(w.tube, times)
	w.tube[k/2] = whole
	slope := 0.0 // will do where the ODE is undefined, as no solution is there
	if rate := w.series.Output(k / 2); !rate.Empty() {
		slope = outer(k, rate)
	}
	if !(math.Abs(slope)+zone.Mag() < 1e100) {
		return false
	}
	w.slopes[k] = slope
	return true
}

func outer(wall int, x interval.Float) float64 {
	if wall%2 == 0 {
		return x.Lo
	}
	return x.Hi
}
