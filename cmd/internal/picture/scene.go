package picture

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"time"

	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// maxColumns bounds the detail along the time axis. Past it, each column shows the range of several steps.
const maxColumns = 500

// Scene is what there is to see of an answer.
type Scene struct {
	Problem *model.Problem
	Verdict string
	Run     *replay.Run // or nil
	// Missed says that Run is only the best that was found, and no witness.
	Missed bool
	// Signals names what to draw. Without any, the scene chooses.
	Signals []string

	aim   *model.Problem // Problem with a goal that can be drawn
	marks []mark
	steps int
	bands [][]column  // by state
	goal  []num.Spans // by state: where the goal may hold
	// bandSteps counts the steps, from 0 on, for which the bands were computed. They may be empty there.
	bandSteps int
	// waypoints has an automaton's run. That has no band, as other runs' flows end at other times.
	waypoints []waypoint

	closeUp   *Scene // of a long run's end
	skipped   int    // the steps before a close-up, and their duration
	startTime float64
}

// column covers the steps from first to last.
type column struct {
	first, last int
	pieces      num.Spans
}

// Band tells which forward approximation to draw: that of a round at an effort, or that of the closed loop.
type Band struct {
	Effort  int
	ByCells bool
	// InvariantFrom tells how many steps are worth drawing, if runs may be of any length.
	InvariantFrom int
}

// NewScene computes the forward approximation for as many steps as ctx allows.
func NewScene(ctx context.Context, p *model.Problem, verdict string, run *replay.Run, band Band) *Scene {
	s := &Scene{Problem: p, Verdict: verdict, Run: run, bands: make([][]column, len(p.States)), goal: make([]num.Spans, len(p.States))}
	s.aim = withGoal(p)
	if s.steps = s.aim.MaxSteps; run != nil {
		s.steps = len(run.Rows)
	} else if s.aim.Unbounded {
		s.steps = min(max(s.aim.MinSteps, band.InvariantFrom)*3/2+fewSteps/2, s.steps)
	}
	if run != nil && p.Origin != nil && s.steps > 0 && !s.countsSteps() {
		s.traceFlows(ctx)
	} else if run != nil && s.steps > maxColumns {
		s.closeUp = s.end()
	}
	// Z3 cannot always be interrupted, as when it reads a very long number. So the work
	// runs apart and hands over its results one by one, and may be left behind.
	const grace = time.Second
	changes, overdue := make(chan func()), make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		time.Sleep(grace)
		close(overdue)
	})
	defer stop()
	apply := func(change func()) {
		select {
		case changes <- change:
		case <-overdue:
		}
	}
	go func() {
		defer close(changes)
		defer func() {
			if cause := recover(); cause != nil {
				stack := debug.Stack()
				apply(func() { panic(fmt.Sprintf("%v\n%s", cause, stack)) })
			}
		}()
		s.approximate(ctx, band, apply)
	}()
	for {
		select {
		case change, more := <-changes:
			if !more {
				return s
			}
			change()
		case <-overdue:
			return s
		}
	}
}

// approximate computes the goal's spans and the bands. It changes the scene only through apply.
func (s *Scene) approximate(ctx context.Context, band Band, apply func(change func())) {
	z := smt.New(ctx)
	defer z.Close()
	var options lower.Options
	if s.Problem.Violates != nil {
		options.Observed = s.Problem.Violates.Literals
	}
	system, err := fwd.NewSystem(ctx, z, s.aim, options)
	if err != nil {
		return
	}
	system.Plant = system.NewPlant(ctx, num.Double, band.Effort)
	anywhere := fwd.Pair{Cond: system.Controller.Any(), Set: system.Plant.Space()}
	goal := s.shadows(system.Restrict(nil, anywhere, system.Problem.Goal))
	marks := s.findMarks(func(f *model.Expr) []num.Spans {
		return s.shadows(system.Restrict(nil, anywhere, system.Problem.Rename(f)))
	})
	apply(func() {
		copy(s.goal, goal)
		if s.marks = marks; s.closeUp != nil {
			s.closeUp.marks = marks
		}
	})
	if s.waypoints != nil {
		return
	}
	add := func(to *Scene, c column, pairs []fwd.Pair) {
		shadows := s.shadows(pairs)
		apply(func() { to.addColumn(c, shadows) })
	}
	forward := fwd.New(system, system.Limits(band.Effort, true))
	if band.ByCells {
		if proof, _ := system.Cells(ctx, z).Refine(ctx, math.MaxInt); proof != nil {
			forward = proof
		}
	}
	for _, c := range columns(s.steps) {
		if forward.Extend(ctx, c.last) != nil {
			break
		}
		var pairs []fwd.Pair
		for k := c.first; k <= forward.Last(c.first, c.last); k++ {
			pairs = append(pairs, forward.At(k)...)
		}
		add(s, c, pairs)
	}
	for k := 0; s.closeUp != nil && k <= closeUpSteps && forward.Extend(ctx, s.steps) == nil; k++ {
		add(s.closeUp, column{first: k, last: k}, forward.At(s.closeUp.skipped+k))
	}
}

// shadows returns the values that each state takes in some pairs.
func (s *Scene) shadows(pairs []fwd.Pair) []num.Spans {
	list := make([]num.Spans, len(s.Problem.States))
	for i := range list {
		list[i] = shadow(pairs, i)
	}
	return list
}

func (s *Scene) addColumn(c column, shadows []num.Spans) {
	s.bandSteps = c.last + 1
	for i, pieces := range shadows {
		if len(pieces) > 0 {
			c.pieces = pieces
			s.bands[i] = append(s.bands[i], c)
		}
	}
}

// end returns the run's last steps as a scene of their own, still without bands.
func (s *Scene) end() *Scene {
	skipped, run := s.steps-closeUpSteps, *s.Run
	run.States = nil
	for _, x := range run.Rows[skipped-1].States {
		run.States = append(run.States, num.Float(replay.Middle(x)))
	}
	run.Rows, run.Steps = run.Rows[skipped:], run.Steps[skipped:]
	return &Scene{
		Problem: s.Problem, aim: s.aim, Verdict: s.Verdict, Run: &run, steps: closeUpSteps, bands: make([][]column, len(s.bands)), goal: s.goal,
		skipped: skipped, startTime: s.times()[skipped],
	}
}

// columns divides the steps from 0 to n. The first and the last stand alone.
func columns(n int) (list []column) {
	width := (n + maxColumns - 1) / maxColumns
	for first := 0; first <= n; first = list[len(list)-1].last + 1 {
		if list = append(list, column{first: first, last: first}); 0 < first && first < n {
			list[len(list)-1].last = min(first+width, n) - 1
		}
	}
	return list
}

func shadow(pairs []fwd.Pair, state int) num.Spans {
	var spans []num.Span
	for _, p := range pairs {
		for _, box := range p.Set.Boxes() {
			spans = append(spans, box[state])
		}
	}
	return num.Union(spans).Coarsen(40)
}

// countsSteps reports that the axis shows steps: times are too long or too short for floats, or an automaton's flows have no usual length.
func (s *Scene) countsSteps() bool {
	longest := s.Problem.Period.Hi.Estimate(nil)
	return !(1e-280 < longest && longest < 1e280) || s.Problem.Origin != nil && s.Run == nil
}

// period returns the nominal length of a step.
func (s *Scene) period() float64 {
	if s.countsSteps() {
		return 1
	}
	if s.waypoints != nil {
		return cmp.Or(s.waypoints[len(s.waypoints)-1].time/float64(s.steps), 1)
	}
	x := (&ode.Env{}).Range(s.Problem.Period).Float()
	return x.Lo/2 + x.Hi/2
}

// times returns when each step of the run ends.
func (s *Scene) times() []float64 {
	times, longest := []float64{0}, s.Problem.Period.Hi.Estimate(nil)
	countsSteps := s.countsSteps()
	for k, step := range s.Run.Steps[:s.steps] {
		length := longest
		if countsSteps {
			length = 1
		} else if step.Period != nil {
			length = step.Period.Near()
		}
		times = append(times, times[k]+length)
	}
	return times
}

// timeOf places a step on the axis. Where periods vary, the band follows the run's times, so that the run stays within it.
func (s *Scene) timeOf(step int, times []float64) float64 {
	if times != nil {
		return times[step]
	}
	return float64(step) * s.period()
}

// extent is a range of finite numbers, empty at first.
type extent struct {
	lo, hi float64
	seen   bool
}

func (e *extent) add(values ...float64) {
	for _, x := range values {
		if !(math.Abs(x) < 1e300) {
			continue
		}
		if !e.seen {
			e.lo, e.hi, e.seen = x, x, true
		}
		e.lo, e.hi = min(e.lo, x), max(e.hi, x)
	}
}

// isFlat reports a range that is no wider than rounding would make it.
func (e extent) isFlat() bool { return e.hi-e.lo <= 2e-8*max(e.hi, -e.lo) }

// padded returns the range with some room, which is never empty.
func (e extent) padded() (lo, hi float64) {
	room := 0.06 * (e.hi - e.lo)
	if size := max(e.hi, -e.lo); e.isFlat() {
		room = max(0.1*size, either(size < 1e-100, 1.0, 0))
	}
	return e.lo - room, e.hi + room
}
