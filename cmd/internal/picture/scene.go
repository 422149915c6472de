package picture

import (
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
	"sdsynth/smt"
)

const (
	maxColumns = 500          // along the time axis; past this, each column shows the range of several steps
	maxPieces  = 40           // of a band in one column
	extraSteps = fewSteps / 2 // drawn of an unbounded proof, beyond half as many again as it needed
	grace      = time.Second  // how long a cancelled computation of the band may take to end
)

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
	s := &Scene{
		Problem: p, Verdict: verdict, Run: run, aim: withGoal(p),
		bands: make([][]column, len(p.States)), goal: make([]num.Spans, len(p.States)),
	}
	s.steps = s.aim.MaxSteps
	if run != nil {
		s.steps = len(run.Rows)
	} else if s.aim.Unbounded {
		s.steps = min(max(s.aim.MinSteps, band.InvariantFrom)*3/2+extraSteps, s.steps)
	}
	if run != nil && p.Origin != nil && s.steps > 0 && !s.countsSteps() {
		s.traceFlows(ctx)
	} else if run != nil && s.steps > maxColumns {
		s.closeUp = s.end()
	}
	runDetached(ctx, func(apply func(change func())) { s.approximate(ctx, band, apply) })
	return s
}

// runDetached runs work in a goroutine, and the changes that it hands over in this one. Soon after ctx
// ends, it leaves the work behind: Z3 cannot always be interrupted, as when it reads a very long number.
func runDetached(ctx context.Context, work func(apply func(change func()))) {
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
		work(apply)
	}()
	for {
		select {
		case change, more := <-changes:
			if !more {
				return
			}
			change()
		case <-overdue:
			return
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
	goal := s.projections(system.Restrict(nil, anywhere, system.Problem.Goal))
	marks := s.findMarks(func(f *model.Expr) []num.Spans {
		return s.projections(system.Restrict(nil, anywhere, system.Problem.Rename(f)))
	})
	apply(func() {
		copy(s.goal, goal)
		s.marks = marks
		if s.closeUp != nil {
			s.closeUp.marks = marks
		}
	})
	if s.waypoints != nil {
		return
	}
	add := func(to *Scene, c column, pairs []fwd.Pair) {
		projections := s.projections(pairs)
		apply(func() { to.addColumn(c, projections) })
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

// projections returns the values that each state takes in some pairs.
func (s *Scene) projections(pairs []fwd.Pair) []num.Spans {
	list := make([]num.Spans, len(s.Problem.States))
	for i := range list {
		var spans []num.Span
		for _, p := range pairs {
			for _, box := range p.Set.Boxes() {
				spans = append(spans, box[i])
			}
		}
		list[i] = num.Union(spans).Coarsen(maxPieces)
	}
	return list
}

func (s *Scene) addColumn(c column, projections []num.Spans) {
	s.bandSteps = c.last + 1
	for i, pieces := range projections {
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
		Problem: s.Problem, aim: s.aim, Verdict: s.Verdict, Run: &run, steps: closeUpSteps,
		bands: make([][]column, len(s.bands)), goal: s.goal, skipped: skipped, startTime: s.times()[skipped],
	}
}

// columns divides the steps from 0 to n. The first and the last stand alone.
func columns(n int) (list []column) {
	width := (n + maxColumns - 1) / maxColumns
	for first := 0; first <= n; first = list[len(list)-1].last + 1 {
		last := first
		if 0 < first && first < n {
			last = min(first+width, n) - 1
		}
		list = append(list, column{first: first, last: last})
	}
	return list
}
