package synth

import (
	"context"

	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
)

// closedLoop is the forward approximation of a problem with its whole controller on the plant's side.
// It can only prove unsat, but does so on loops with far too many paths to search.
//
// It takes turns with the rounds on their goroutine, and both count their work, so which of
// the two proves a problem does not depend on the machine.
type closedLoop struct {
	cells  *fwd.Cells // nil if the problem has no closed loop
	active bool       // the cells may yet give a proof
	proof  *fwd.Sequence
	// plain says that the problem has only Boolean sensors and known constants, on which the first round is at its best.
	plain bool
	// favoured says that the rounds are at their worst: the plant is nonlinear, or large and not plain, or the flow is watched between samples.
	favoured bool
	// budget is the work that it may have done by now. The rounds' work has two parts.
	budget, plantWork, z3Work int
	stopRounds                context.CancelFunc
}

// Work is counted in units of a few nanoseconds.
const (
	headStartWork  = 20_000_000 // that the closed loop has before the first round
	favouredShare  = 8          // times the rounds' work, where they seldom succeed
	plainParts     = 8          // it gets one part in so many of the first round's work, where that is at its best
	automatonParts = 10         // likewise of its head start, as algebra often decides an automaton whose paths are too many for sets
	z3CallWork     = 40_000
	scalarStepWork = 250     // for each step of the rounds, as a plant with one state counts no work
	steeringWork   = 100_000 // for each step of a path along which inputs are picked
	// raceRoundWork is the rounds' work that counts as a whole first round in the race with simulation.
	raceRoundWork = 50_000_000
)

// From this many steps on, a backward search seldom succeeds on a plant with several states.
const longHorizon = 100

// closeLoop sets up the closed loop, and gives it its head start.
func (s *solver) closeLoop() {
	if len(s.RestrictAll(s.Start(), s.Problem.Always)) == 0 {
		return
	}
	c := &s.closed
	c.cells, c.active, c.budget = s.Cells(s.outer, s.z), true, headStartWork
	loop := c.cells.Problem.Loop
	if loop.Source.Origin != nil {
		c.budget /= automatonParts
	}
	c.plain = len(loop.Source.Readings) == 0 && !loop.Uncertain()
	isLarge := len(loop.Source.States) > fewStates && !c.plain
	isWatched := loop.Free || loop.Source.Anytime
	c.favoured = loop.Source.Unbounded || s.race != nil && (loop.Network || isWatched || isLarge || !isAffine(loop.Source))
	s.pace(0)
}

// extendHeadStart follows algebra. A favoured closed loop gets more, as a single operation of the rounds may take seconds.
func (s *solver) extendHeadStart() {
	c, start := &s.closed, headStartWork
	if c.favoured {
		start *= favouredShare
	}
	if c.budget < start {
		c.budget = start
		s.pace(0)
	}
}

// isAffine reports that the plant's flows have closed forms, and are few enough for long numbers.
func isAffine(p *model.Problem) bool { return ode.MaxPrecision(p) > 4*num.Double }

// share returns the closed loop's work for some work of the rounds.
//
// Past the first round of a plain problem, a backward search seldom succeeds
// on a long horizon, so it gets little time unless only it can find a run.
func (s *solver) share(work int) int {
	switch {
	case s.closed.favoured:
		return work * favouredShare
	case s.stats.Rounds <= 1 && s.closed.plain:
		return work / plainParts
	case s.Problem.MaxSteps >= longHorizon && s.race != nil:
		return work * favouredShare
	}
	return work
}

// pace books some work of the rounds, and lets the closed loop catch up. If that proves the problem, the rounds are stopped.
func (s *solver) pace(work int) {
	c := &s.closed
	before := c.plantWork + c.z3Work
	c.plantWork, c.z3Work = c.plantWork+work, z3CallWork*s.z.Calls()
	total := c.plantWork + c.z3Work
	if s.race != nil {
		s.race.reach(total)
	}
	if !c.active {
		return
	}
	c.budget += s.share(total - before)
	ctx := s.alive
	if s.race != nil {
		ctx = s.race.noRun
	}
	leave := s.interrupt()
	proof, err := s.news.refine(ctx, c.cells, c.budget)
	leave()
	c.proof, c.active = proof, proof == nil && err == nil
	if proof != nil {
		s.stats.Cells, _ = c.cells.Cleared()
		c.stopRounds()
	} else if err != nil && s.race != nil {
		s.race.update(func() { s.race.unleashed = true })
	}
}

// addTo gives the findings what the cells have shown so far.
func (c *closedLoop) addTo(f *findings) {
	if c.cells != nil {
		f.safe = max(f.safe, c.cells.Safe()-f.problem.MinSteps)
		_, f.cleared = c.cells.Cleared()
	}
}

// finishClosedLoop gives the closed loop the time that the rounds have left, as they have given up.
func (s *solver) finishClosedLoop() {
	for s.closed.active && s.alive.Err() == nil {
		s.pace(headStartWork)
	}
}

// workingPlant is a plant that counts its work.
type workingPlant interface {
	ode.Plant
	Work() int
}

// pacedPlant reports each operation's work as it ends.
type pacedPlant struct {
	workingPlant
	booked int
	pace   func(work int)
}

func (p *pacedPlant) book(x ode.Set) ode.Set {
	work := p.Work() - p.booked
	p.booked += work
	p.pace(work)
	return x
}

func (p *pacedPlant) Image(x ode.Set, a *ode.Action) ode.Set {
	return p.book(p.workingPlant.Image(x, a))
}

func (p *pacedPlant) Where(x ode.Set, f *model.Expr) ode.Set {
	return p.book(p.workingPlant.Where(x, f))
}

func (p *pacedPlant) Preimage(x ode.Set, a *ode.Action, within ode.Set, room bool) ode.Set {
	return p.book(p.workingPlant.Preimage(x, a, within, room))
}
