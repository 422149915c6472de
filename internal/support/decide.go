package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

const (
	// Candidates fail where the goal is only just within reach, or where its parts cannot all hold at once.
	maxFailures = 3
	// A short stretch is halved at most this often. Each time brings its control points four times closer to the curve.
	maxHalvings = 10
	// A candidate stays away from an open end by up to one part in so many of the range.
	openEndParts = 1e6
)

// Bound says that a linear form stays within a range, at the end of every run of an allowed length.
type Bound struct {
	Form  *model.Expr
	Range num.Span
}

// search looks at the instants of the last period, stretch by stretch.
type search struct {
	*period
	ranges   []interval.Float // of the goal's forms, on all that has been cleared
	run      *replay.Run
	failures int
}

// Decide returns a run that has passed replay, or bounds that rule out the goal, or neither.
func (s *System) Decide() (*replay.Run, []Bound) {
	q := &search{period: &period{System: s}, ranges: s.startRanges()}
	switch {
	case s.problem.MinSteps > 0:
		q.ranges = emptyRanges(len(q.ranges))
	case s.goal.allows(q.ranges):
		return nil, nil
	}
	var cleared bool
	if s.problem.Anytime {
		q.period = s.newPeriod()
		cleared = q.period != nil && q.clearStretch(s.goal.directions, 0, 0, s.problem.MaxSteps)
	} else {
		cleared = q.clearSamples()
	}
	if !cleared {
		return q.run, nil
	}
	var bounds []Bound
	for i, x := range q.ranges {
		bounds = append(bounds, Bound{s.goal.forms[i].Expr(), num.Closed(num.Float(x.Lo), num.Float(x.Hi))})
	}
	return nil, bounds
}

func emptyRanges(forms int) []interval.Float {
	return slices.Repeat([]interval.Float{{Lo: math.Inf(1), Hi: math.Inf(-1)}}, forms)
}

func (s *System) startRanges() (ranges []interval.Float) {
	env := &ode.Env{Prec: num.Double}
	for _, side := range s.box.Outer {
		env.States = append(env.States, interval.Real{Lo: side.Lo, Hi: side.Hi})
	}
	env.Vars = env.States[len(s.problem.States):]
	for _, form := range s.goal.forms {
		value, _ := env.Value(form.Expr())
		ranges = append(ranges, value.Float())
	}
	return ranges
}

// curve is directions whose hull holds one of the goal's forms during a stretch, but for a tail.
type curve struct {
	points []direction
	tail   float64
}

func (q *search) clearSamples() bool {
	var curves []curve
	for _, d := range q.goal.directions {
		curves = append(curves, curve{points: []direction{d.times(q.flow, 1)}})
	}
	open, ok := q.follow(curves, [2]float64{1, 1}, q.problem.MaxSteps)
	return ok && open == 0
}

// clearStretch reports that no run of up to some steps meets the goal within a stretch, given the goal's directions at its start.
func (q *search) clearStretch(directions []direction, depth int, start float64, steps int) bool {
	length := math.Ldexp(1, -depth)
	if depth >= q.shortDepth {
		curves := make([]curve, len(directions))
		for i, d := range directions {
			curves[i].points, curves[i].tail = q.controlPoints(d, depth)
		}
		open, ok := q.follow(curves, [2]float64{start, start + length}, steps)
		if !ok || open == 0 {
			return ok
		}
		steps = open // the longer runs are cleared
	}
	if depth == q.shortDepth+maxHalvings || !q.clearStretch(directions, depth+1, start, steps) {
		return false
	}
	later := make([]direction, len(directions))
	for i, d := range directions {
		moved, ok := q.after(d, depth+1)
		if !ok {
			return false
		}
		later[i] = moved
	}
	return q.clearStretch(later, depth+1, start+length/2, steps)
}

// follow bounds some curves on the runs of each length. It returns the greatest length at which the goal stays open, or 0.
// It fails if the goal is open at an end of the stretch, as no shorter one can then clear it.
func (q *search) follow(curves []curve, times [2]float64, steps int) (open int, ok bool) {
	passes := make([][]*pass, len(curves))
	for i, c := range curves {
		for _, point := range c.points {
			passes[i] = append(passes[i], q.newPass(point))
		}
	}
	ends, during := [2][]interval.Float{emptyRanges(len(curves)), emptyRanges(len(curves))}, emptyRanges(len(curves))
	for k := 1; k <= steps; k++ {
		for i, c := range curves {
			ends[0][i] = passes[i][0].next()
			ends[1][i], during[i] = ends[0][i], ends[0][i]
			for _, p := range passes[i][1:] {
				ends[1][i] = p.next()
				during[i] = during[i].Hull(ends[1][i])
			}
			during[i] = during[i].Add(interval.Float{Lo: -c.tail, Hi: c.tail})
		}
		switch {
		case q.stopped() || q.run != nil || q.failures == maxFailures:
			return 0, false
		case k < q.problem.MinSteps:
		case !q.goal.allows(during):
			for i, x := range during {
				q.ranges[i] = q.ranges[i].Hull(x)
			}
		default:
			open = k
			q.tryEnds(curves, ends, times, k)
		}
	}
	return open, q.run == nil && q.failures == 0
}

// tryEnds replays the run that goes furthest towards the goal, if that is open at an end of a stretch.
func (q *search) tryEnds(curves []curve, ends [2][]interval.Float, times [2]float64, steps int) {
	end := slices.IndexFunc(ends[:], q.goal.allows)
	if end < 0 {
		return
	}
	weights, aim := make([]float64, len(curves)), newDirection(q.size)
	q.goal.aim(ends[end], weights)
	for i, c := range curves {
		floats.AddScaled(aim.mid, weights[i], c.points[end*(len(c.points)-1)].mid)
	}
	run, fault := replay.Certify(q.ctx, q.problem, q.extreme(aim, steps, times[end]), replay.Options{MaxPrec: num.Double})
	if fault == nil {
		q.run = run
	} else {
		q.failures++
	}
}

// extreme returns the run of some steps that makes a direction greatest. Its last step takes a share of the period.
func (s *System) extreme(d direction, steps int, share float64) replay.Script {
	p, problem := s.newPass(d), s.problem
	script := replay.Script{Steps: make([]replay.Choice, steps)}
	for k := steps - 1; k >= 0; k-- {
		for i, input := range problem.Inputs {
			script.Steps[k].Inputs = append(script.Steps[k].Inputs, corner(replay.Inside(input.Domain), p.weights[s.firstInput+i]))
		}
		if k > 0 {
			p.next()
		}
	}
	for i, side := range s.box.Inner {
		script.States = append(script.States, corner(side, p.weights[i]))
	}
	script.States, script.Vars = slices.Clip(script.States[:len(problem.States)]), script.States[len(problem.States):]
	if share < 1 {
		duration := num.Rat(s.env.Range(problem.Period).Lo.Mul(num.Float(share)).Rat())
		script.Steps[steps-1].Period = &duration
	}
	return script
}

// corner returns the end of a range to which a weight points, or a number close to it if that end is open.
func corner(side num.Span, weight float64) num.Num {
	switch {
	case side.Empty():
		return num.Num{} // the replay will refuse it
	case weight == 0 || !side.Bounded():
		return side.Inner()
	case weight < 0:
		return corner(side.Neg(), 1).Neg()
	case side.HiOpen:
		inset := side.Hi.Sub(side.Lo).Mul(num.Frac(1, openEndParts))
		return num.Closed(side.Hi.Sub(inset), side.Hi).Inner()
	}
	return side.Hi
}
