// Package synth solves input synthesis problems for sampled-data systems.
//
// Solve follows Akazaki, Hasuo and Suenaga: it approximates forward what runs can
// reach, searches backward from the goal for a path of sensor outcomes and modes,
// and picks a start state and inputs along that path.
//
// Its verdicts are proved. Sat comes with a witness that has passed a validated
// replay, and Unsat means that outer approximations rule out every run. Anything
// short of that is Unknown.
package synth

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"sdsynth/bwd"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// Verdict is the answer to a problem.
type Verdict string

// The verdicts.
const (
	Sat     Verdict = "sat"
	Unsat   Verdict = "unsat"
	Unknown Verdict = "unknown"
)

// Strategy decides which branch the backward search tries first.
type Strategy string

// The paper's strategies.
const (
	Robustness Strategy = "robustness" // nearest to the centre of the forward approximation
	Volume     Strategy = "volume"     // the largest set of plant states
	Random     Strategy = "random"
)

var strategies = map[Strategy]bwd.Strategy{"": bwd.Robustness, Robustness: bwd.Robustness, Volume: bwd.Volume, Random: bwd.Random}

// Options adjust Solve. The zero value gives the defaults.
type Options struct {
	Strategy Strategy // Robustness if empty
	Seed     uint64
	// NoTruncation keeps the controller's side of the forward approximation exact, whatever that costs.
	NoTruncation bool
	// NoSimulation finds witnesses by backward search alone.
	NoSimulation bool
	// Plain spends a little more time on a witness of ten steps or more, so that its inputs change seldom, and sets the result's Margin.
	// Optimise ignores it.
	Plain bool
	// Queries, if set, receives each Z3 query as a standalone SMT-LIB script that records its answer.
	Queries func(script string)
	// Progress, if set, is told now and then what the solver is doing.
	// It and Queries are called one at a time, from other goroutines, and never after Solve has returned.
	Progress func(activity string)

	// falsify, if set, is a further search for each round of simulation. Its runs violate a requirement, and are not the monitor's.
	falsify func(ctx context.Context, round int) *replay.Run
}

func (o Options) newZ3(ctx context.Context) *smt.Context {
	z := smt.New(ctx)
	z.Log = o.Queries
	return z
}

// Result is a verdict with its evidence.
type Result struct {
	Verdict   Verdict
	Witness   *Witness // for Sat
	Reason    string   // for Unsat and Unknown, and for Sat if there is more to say than the witness
	Stats     Stats
	Invariant *Invariant // for Unsat, if it took one to cover runs of any length
	Objective *Bracket   // for Sat, from Optimise
	Margin    *Margin    // for Sat, with Options.Plain

	faulty   bool      // a proof failed its audit
	findings *findings // for Unknown, if the rounds have run
}

// Nearest replays, for Unknown, the simulated run that came closest to the goal. That is no witness of anything.
// It returns nil if there is none.
func (r *Result) Nearest(ctx context.Context) *Witness {
	nearest := r.findings.nearest()
	if nearest == nil {
		return nil
	}
	run, fault := replay.Certify(ctx, nearest.Problem, nearest.Script, replay.Options{Lenient: true, MaxPrec: num.Double})
	if fault != nil && len(run.Rows) == 0 {
		return nil
	}
	run.Steps = run.Steps[:len(run.Rows)]
	return (*Witness)(replay.Seal(run))
}

// Invariant is a set of states that misses the goal, and that no run leaves.
type Invariant struct {
	From int // the step by which all runs are in it
}

// Stats tells where the work went.
type Stats struct {
	Total, Forward, Backward, Synthesis time.Duration
	// Rounds counts the times that the phases ran, each with finer approximations. It is 0 if support functions or algebra decided before them.
	Rounds, Nodes, Backtracks, Z3Calls int
	// Cells counts the parts of the start that a proof followed apart, as a closed loop. It is 0 for any other answer.
	Cells int
}

func (s *Stats) add(other Stats) {
	s.Forward, s.Backward, s.Synthesis = s.Forward+other.Forward, s.Backward+other.Backward, s.Synthesis+other.Synthesis
	s.Rounds, s.Nodes, s.Backtracks = s.Rounds+other.Rounds, s.Nodes+other.Nodes, s.Backtracks+other.Backtracks
	s.Z3Calls += other.Z3Calls
}

// Solve decides a problem. When ctx ends, it promptly answers Unknown. The same
// problem and options give the same answer, as long as ctx does not end first.
//
// If ctx ends in a calculation that cannot be stopped at once, such as one step of
// Z3's or arithmetic on very long numbers, Solve waits half a second and returns. The
// calculation then keeps its goroutine and its memory until it next tests ctx, and its
// result is dropped. It still reads p, so leave p unchanged. Nothing else outlives Solve.
//
// An error of type *model.Error means that an override has a quantifier that Z3
// cannot eliminate, or that no run is long enough to violate the problem's requirement.
func Solve(ctx context.Context, p *model.Problem, options Options) (*Result, error) {
	if !p.HasGoal() {
		return nil, errors.New("the problem has requirements but no goal; use Verify, or Problem.Violating")
	}
	began := time.Now()
	var answer atomic.Pointer[Result]
	err := promptly(ctx, options, func(options Options) error {
		_, err := decide(ctx, p, options, func(result *Result) {
			result.publish(ctx, began, options, answer.Store)
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	return cmp.Or(answer.Load(), overdue(ctx, began)), nil
}

// overdue stands for the result of work that has been left behind.
func overdue(ctx context.Context, began time.Time) *Result {
	return &Result{Verdict: Unknown, Reason: stopped(ctx) + " during a long calculation.", Stats: Stats{Total: time.Since(began)}}
}

// publish stores the result as the user gets it. It does that before it looks for a plainer witness, as that work may be left behind.
func (r *Result) publish(ctx context.Context, began time.Time, options Options, store func(*Result)) {
	timed := func(result Result) *Result {
		result.Stats.Total = time.Since(began)
		return &result
	}
	result := *r
	if result.Witness != nil {
		result.makeLiteral(ctx)
	}
	store(timed(result))
	if result.Witness != nil && options.Plain {
		result.makePlain(ctx, r.Witness.run())
		store(timed(result))
	}
}
