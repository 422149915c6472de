package synth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// Aim tells Optimise which way to go, and when to stop.
type Aim struct {
	Minimize bool
	// Gap is how near the bound must come to what is reached, as a share of that unless it is Absolute. Zero means 1%.
	Gap      float64
	Absolute bool
}

const usualGap = 0.01

// Bracket holds the best value of an objective. Read each end as the shortest decimal that rounds to it.
type Bracket struct {
	// Reached is attained by the witness. No run passes Bound, which is infinite if none has been proved.
	Reached, Bound float64
}

// Optimise finds the run that takes p.Objective furthest, among those that meet the goal, and proves a bound on all of them.
// A result that is Sat has an Objective. If ctx ends first, that is the best so far, and the Reason says so.
func Optimise(ctx context.Context, p *model.Problem, aim Aim, options Options) (*Result, error) {
	switch {
	case p.Objective == nil:
		return nil, errors.New("the problem has no objective")
	case !(aim.Gap >= 0 && aim.Gap < math.Inf(1)):
		return nil, errors.New("the gap must be positive")
	case p.Violates != nil && !lower.IsFixed(p, p.Objective):
		return nil, p.Objective.Errorf("with a requirement, the objective can use only parameters, as a run that violates one may end anywhere")
	case aim.Gap == 0:
		aim.Gap, aim.Absolute = usualGap, false
	}
	o := &optimiser{Aim: aim, problem: p, began: time.Now(), main: bracket{bound: num.Inf(1)}, spare: bracket{bound: num.Inf(1)}}
	err := promptly(ctx, options, func(options Options) error {
		o.options, o.options.Plain = options, false
		return o.run(ctx)
	})
	if err != nil {
		return nil, err
	}
	return o.result(ctx), nil
}

// bracket is in terms of a number to maximise.
type bracket struct {
	run            *replay.Run
	reached, bound num.Num
}

func (b *bracket) include(other bracket) {
	if other.run != nil && (b.run == nil || b.reached.Less(other.reached)) {
		b.run, b.reached = other.run, other.reached
	}
	b.bound = num.Min(b.bound, other.bound)
}

// optimiser asks whether runs pass one level after another. Simulation climbs first, so that one proof is mostly enough.
type optimiser struct {
	Aim
	problem *model.Problem
	options Options
	began   time.Time

	mutex sync.Mutex
	// main does not depend on the machine. spare has what is found beside it, and counts only if main stays too wide.
	main, spare bracket
	first       *Result // of the goal alone
	obstacle    string
	stats       Stats
}

func (o *optimiser) run(ctx context.Context) error {
	q := *o.problem
	q.Objective = nil
	if q.Violates == nil {
		q.Goal = model.And(q.Goal, o.problem.Objective.Defined())
	} else {
		q.Init = model.And(q.Init, o.problem.Objective.Defined())
	}
	result, found, err := o.ask(ctx, &q, num.Inf(1))
	if err != nil {
		return err
	}
	o.update(func() { o.first, o.main = result, found })
	if found.run == nil {
		return nil
	}
	o.climb(ctx)
	beside, stop := context.WithCancel(ctx)
	defer stop()
	wait := spawn(func() { o.proveLooseBounds(beside) })
	err = o.narrow(ctx)
	if err != nil || o.isNarrow(o.main) {
		stop()
	}
	return errors.Join(err, wait())
}

func (o *optimiser) update(change func()) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	change()
}

// signed turns the objective's terms into the bracket's, and back.
func (o *optimiser) signed(x num.Num) num.Num {
	if o.Minimize {
		return x.Neg()
	}
	return x
}

// gap is a share of the end that is nearer to 0, so that it holds for both.
func (o *optimiser) gap(reached num.Num) float64 {
	switch x := reached.Near(); {
	case o.Absolute:
		return o.Gap
	case x < 0:
		return -x * o.Gap / (1 + o.Gap)
	default:
		return x * o.Gap
	}
}

// unit is the gap, unless that is 0.
func (o *optimiser) unit(reached num.Num) float64 { return cmp.Or(o.gap(reached), o.Gap) }

func (o *optimiser) isNarrow(b bracket) bool {
	return !b.bound.IsInf() && b.bound.Sub(b.reached).Near() <= o.gap(b.reached)
}

// level returns a short number that is nearly some distance above another.
func level(from num.Num, distance float64) num.Num {
	const least, most = 0.97, 0.999
	return num.Brief(from.Add(num.Float(least*distance)), from.Add(num.Float(most*distance)))
}

func (o *optimiser) isFixed() bool { return lower.IsFixed(o.problem, o.problem.Objective) }

// beyond returns the problem of passing a level. Parameters are confined from the start, which leaves the sets less to do.
func (o *optimiser) beyond(level num.Num) *model.Problem {
	q, op := *o.problem, model.OpGt
	if o.Minimize {
		op = model.OpLt
	}
	passes := model.Apply(op, q.Objective, model.Number(o.signed(level)))
	if o.isFixed() {
		q.Init = model.And(q.Init, passes)
	} else {
		q.Goal = model.And(q.Goal, passes)
	}
	q.Objective = nil
	return &q
}

// ask solves the problem of passing a level, and returns what that shows.
func (o *optimiser) ask(ctx context.Context, q *model.Problem, level num.Num) (*Result, bracket, error) {
	result, err := solve(ctx, q, o.options)
	if err != nil {
		return nil, bracket{}, err
	}
	o.update(func() { o.stats.add(result.Stats) })
	switch result.Verdict {
	case Unsat:
		return result, bracket{bound: level}, nil
	case Sat:
		if found := o.measure(ctx, result.Witness.run()); found.run != nil {
			return result, found, nil
		}
		result = &Result{Verdict: Unknown, Reason: "A run was found, but the objective's value on it could not be enclosed."}
		if ctx.Err() != nil {
			result.Reason = stopped(ctx) + " in the replay of a run."
		}
	}
	return result, bracket{bound: num.Inf(1)}, nil
}

// measure replays a run, which may be nil, on the problem as it was given.
func (o *optimiser) measure(ctx context.Context, run *replay.Run) bracket {
	found := bracket{bound: num.Inf(1)}
	if run == nil {
		return found
	}
	run, fault := replay.Certify(ctx, o.problem, run.Script, replay.Options{})
	if fault == nil {
		run, fault = replay.Literal(ctx, run)
	}
	if fault != nil || run.Objective == nil {
		return found
	}
	worst := num.Min(o.signed(run.Objective.Lo), o.signed(run.Objective.Hi))
	if math.Abs(worst.Near()) < 1e300 {
		found.run, found.reached = run, worst.Shorten(o.digits(worst), num.Down)
	}
	return found
}

// farthest is where an objective is taken to have no bound.
const farthest = 1e50

// floatDigits is the most that every float keeps.
const floatDigits = 15

// digits returns enough of them to tell a value from those a gap away.
func (o *optimiser) digits(x num.Num) int {
	const usualDigits, narrowGap = 7, 1e-4
	if o.gap(x) < narrowGap*math.Abs(x.Near()) {
		return floatDigits
	}
	return usualDigits
}

// take adds a finding to the main bracket, and reports whether its run is the better one.
func (o *optimiser) take(found bracket) bool {
	before := o.main.reached
	o.update(func() { o.main.include(found) })
	if o.options.Progress != nil {
		o.options.Progress(fmt.Sprintf("reached %v, bound %v", o.signed(o.main.reached), o.signed(o.main.bound)))
	}
	return before.Less(o.main.reached)
}

func (o *optimiser) both() bracket {
	b := o.main
	b.include(o.spare)
	return b
}

func (o *optimiser) result(ctx context.Context) *Result {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	b, result := o.main, cmp.Or(o.first, overdue(ctx, o.began))
	if b.run != nil {
		if !o.isNarrow(b) {
			b = o.both()
		}
		result = witnessed(b.run)
		bound := b.bound.Shorten(floatDigits, num.Up)
		result.Objective = &Bracket{o.signed(b.reached).Near() + 0, o.signed(bound).Near() + 0} // adding 0 turns -0 into 0
		if !o.isNarrow(b) {
			result.Reason = strings.TrimSpace(result.Reason + " The gap has not been closed. " + cmp.Or(o.obstacle, stopped(ctx)+"."))
		}
	}
	result.Stats = o.stats
	result.Stats.Total = time.Since(o.began)
	return result
}
