// Package loop is the plant of a closed loop: it runs the controller and the ODE together, on sets.
//
// A set is a union of constrained zonotopes, each with exact values for the counters, the flags and the mode.
// The controller runs on them in affine arithmetic (run.go), splitting at its tests and kinks. Paths that end with the
// same discrete values are joined again by one linear enclosure (rejoin.go), so the states stay tied to each other
// and to the inputs of all earlier steps. A nonlinear flow is enclosed by polynomials (polynomial.go) or by
// conservative linearisation (linearise.go).
//
// The start is divided into cells (cells.go), which are never joined. A parameter is thus nearly constant in each.
//
// These sets only go forward. They are fast and tight enough to show that a goal is missed, and find no runs.
package loop

import (
	"context"
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/internal/eval"
	"sdsynth/ode/internal/plant"
)

const (
	maxPieces      = 16 * maxKeys // that one cell may have after a step
	piecesPerChunk = 2 * maxKeys  // about so many come out between two checks of that
	leastBranching = 4            // pieces that each may lead to, beyond the most so far
)

// machine is the compiled loop, which all workers share.
type machine struct {
	*compiler
	ctx         context.Context
	controller  []instruction
	modes       []*dynamics
	mode        int // the slot
	inputRanges []span
	period      span
	truth       [2]*value
	always      *condition // of a loop whose flows are free
	nonlinear   []bool     // the coordinates that move, and that some test or nonlinear operation sees
	needed      []bool     // the slots that are read after the controller
	// The live coordinates are of two kinds.
	analog, discrete []int
}

// Plant computes with the sets of a closed loop. A cell that it cannot follow is rejected, and from then on
// is missing from its sets. So they cover all runs only together with the cells that are still to come.
type Plant struct {
	*machine
	division
	starts [][]num.Span
	// exact tells the discrete coordinates, and exactIfRelaxed those of them that are not flags.
	exact, exactIfRelaxed []bool
	demoted               bool     // some coordinate has ceased to be discrete during this batch
	outlines              [][]span // of the cleared cells, by step
	// tails has, for an unbounded loop, boxes that hold all steps from theirs on.
	// lastStep is the furthest that a cleared cell was followed.
	tails    [][]span
	lastStep int

	pooling    *pooling // or nil
	conditions map[*model.Expr]*condition
	workers    []*worker
	tick       uint64
	work       int
	// perItem estimates the work on one piece, which tells whether more cores would pay.
	perItem int
	// branching is the most pieces that one has led to.
	branching int
}

// New returns the plant of a closed loop. With an anytime goal, target is what a step that ends early must meet.
func New(ctx context.Context, l *lower.Loop, target *model.Expr) *Plant {
	c, p := newCompiler(l), l.Source
	m := &machine{compiler: c, ctx: ctx, controller: c.controller()}
	m.mode, m.period = l.Coordinate(p.Symbol(model.OpMode, 0)), c.env.Range(p.Period).Float()
	m.truth = [2]*value{c.constant(c.whole(0)), c.constant(c.whole(1))}
	for _, input := range p.Inputs {
		m.inputRanges = append(m.inputRanges, c.env.Range(input.Domain).Float())
	}
	m.needed = slices.Concat(l.Live, make([]bool, c.temporaries-len(l.Live)))
	for mode := range p.Modes {
		d := c.dynamics(ctx, mode, target)
		for _, slot := range d.operands {
			m.needed[slot] = true
		}
		m.modes = append(m.modes, d)
	}
	m.nonlinear, m.always = nonlinearCoordinates(l), c.condition(l.Lowered.Always)
	loop := &Plant{machine: m, conditions: map[*model.Expr]*condition{}}
	loop.prepareStart()
	return loop
}

// Pieces returns 1; see Coarsen.
func (l *Plant) Pieces() int { return 1 }

// Where returns the states in x at which a formula over the coordinates may hold.
func (l *Plant) Where(x plant.Set, f *model.Expr) plant.Set {
	if f.Op == model.OpTrue {
		return x
	}
	if pieces := piecesOf(x); len(pieces) > 0 && pieces[0].attempt == nil {
		return l.outlinesWhere(pieces, f)
	}
	c := l.compiled(f)
	return l.each(x, 0, func(w *worker, z *piece) []*piece { return w.where(z, c) })
}

func (l *Plant) outlinesWhere(outlines []*piece, f *model.Expr) plant.Set {
	return &set{l, slices.DeleteFunc(slices.Clone(outlines), func(z *piece) bool {
		env := eval.Env{Prec: num.Double}
		for _, side := range z.box {
			env.States = append(env.States, side.Real())
		}
		holds, _ := env.Test(f)
		return holds == eval.False
	})}
}

func (l *Plant) compiled(f *model.Expr) *condition {
	if l.conditions[f] == nil {
		l.conditions[f] = l.condition(f)
	}
	return l.conditions[f]
}

// Image returns the states that a step leads to from x. It rejects a cell that may meet an anytime goal on the way.
func (l *Plant) Image(x plant.Set, _ *plant.Action) plant.Set {
	l.survey(piecesOf(x))
	before := l.work
	image := l.each(x, l.perItem, (*worker).step)
	l.perItem = (l.work - before) / max(x.Pieces(), 1)
	return &set{l, l.setAside(piecesOf(image))}
}

// Preimage knows nothing better than all that it is given.
func (l *Plant) Preimage(_ plant.Set, _ *plant.Action, within plant.Set, _ bool) plant.Set {
	return within
}

// Work counts what has been done so far, in units of a few nanoseconds of one core.
func (l *Plant) Work() int { return l.work }

// each maps the pieces of the cells that have not been rejected. It stops now and then, to give up a cell whose pieces multiply.
func (l *Plant) each(x plant.Set, perItem int, task func(*worker, *piece) []*piece) plant.Set {
	l.tick++
	var all []*piece
	counts := map[*attempt]int{}
	for rest := piecesOf(x); len(rest) > 0; {
		size := min(len(rest), 1+piecesPerChunk/(leastBranching+l.branching))
		pieces := slices.DeleteFunc(slices.Clone(rest[:size]), func(z *piece) bool { return z.attempt.rejected })
		rest = rest[size:]
		results, failures := make([][]*piece, len(pieces)), make([]error, len(pieces))
		l.inParallel(len(pieces), perItem, func(w *worker, i int) {
			failures[i] = l.ctx.Err()
			if failures[i] == nil {
				results[i] = task(w, pieces[i])
				failures[i] = w.failure
				pieces[i].attempt.work.Add(int64(w.work))
			}
		})
		for i, z := range pieces {
			all = append(all, results[i]...)
			counts[z.attempt] += len(results[i])
			l.branching = max(l.branching, len(results[i]))
			switch {
			case failures[i] != nil:
				l.giveUp(z.attempt, failures[i])
			case counts[z.attempt] > maxPieces && !z.attempt.rejected:
				z.attempt.rejected = true
				l.demote(l.mostVaried(all))
			}
		}
	}
	return &set{l, all}
}

// coarsen joins the pieces of each cell down to its budget.
func (l *Plant) coarsen(pieces []*piece) []*piece {
	l.tick++
	cells := byAttempt(pieces)
	found := make([][][]*piece, len(cells))
	l.inParallel(len(cells), 0, func(w *worker, i int) { found[i] = w.clusters(cells[i]) })
	clusters := slices.Concat(found...)
	joined := make([]*piece, len(clusters))
	l.inParallel(len(clusters), l.perItem*(len(pieces)-len(clusters))/max(len(clusters), 1), func(w *worker, i int) {
		joined[i] = w.join(clusters[i])
		clusters[i][0].attempt.work.Add(int64(w.work))
	})
	return slices.DeleteFunc(joined, func(z *piece) bool { return z == nil })
}

// byAttempt sorts the pieces of the cells that have not been rejected.
func byAttempt(pieces []*piece) [][]*piece {
	cells := groupBy(pieces, func(z *piece) *attempt { return z.attempt })
	return slices.DeleteFunc(cells, func(own []*piece) bool { return own[0].attempt.rejected })
}
