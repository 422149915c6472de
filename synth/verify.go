package synth

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"sdsynth/internal/monitor"
	"sdsynth/internal/opaque"
	"sdsynth/model"
)

// Verify decides each of a problem's requirements, and returns a result for each in their order. It is Sat if the witness
// violates the requirement, and Unsat if that holds. The requirements share their simulations, their sets and ctx's time.
//
// It ends as promptly as Solve does. An error of type *model.Error may also mean that no run is long enough to violate a requirement.
func Verify(ctx context.Context, p *model.Problem, options Options) ([]*Result, error) {
	for _, r := range p.Requirements {
		if _, err := monitor.New(p.Violating(r), true); err != nil {
			return nil, err
		}
	}
	v := &verifier{problem: p, began: time.Now(), results: map[*model.Requirement]*Result{}}
	err := promptly(ctx, options, func(options Options) error {
		v.options = options
		return v.run(ctx)
	})
	if err != nil {
		return nil, err
	}
	v.mutex.Lock()
	defer v.mutex.Unlock()
	var results []*Result
	for _, r := range p.Requirements {
		results = append(results, cmp.Or(v.results[r], overdue(ctx, v.began)))
	}
	return results, nil
}

type verifier struct {
	problem *model.Problem
	options Options
	began   time.Time
	// open has the requirements that have neither a result nor a solver of their own.
	open      []*model.Requirement
	falsifier *falsification
	solvers   []func() error // wait for each
	turns     chan struct{}

	mutex   sync.Mutex
	results map[*model.Requirement]*Result
}

const (
	// atOnce is how many requirements may have a solver at work. They share the cores, so an easy one never waits for a hard one.
	atOnce = 8
	// A joint proof goes on for as long as so much work clears this share of the start.
	jointWork, jointProgress = 400_000_000, 0.05
)

func (v *verifier) run(ctx context.Context) (err error) {
	v.open, v.turns = slices.Clone(v.problem.Requirements), make(chan struct{}, atOnce)
	// The runs that violate the requirement defined are not those of the others.
	v.release(ctx, opaque.Open(v.problem.Firmware).IsDefined)
	if len(v.open) > 1 {
		shared, stop := shareOfTime(ctx, 2)
		defer stop()
		v.falsifier = newFalsification(shared, v.problem, v.open, v.options)
		v.falsify(shared, 0)
		v.release(ctx, func(r *model.Requirement) bool { return r.Anytime })
		for len(v.open) > 1 && shared.Err() == nil {
			v.release(ctx, v.proveJointly(shared))
		}
	}
	v.release(ctx, func(*model.Requirement) bool { return true })
	for _, wait := range v.solvers {
		err = cmp.Or(err, wait())
	}
	return err
}

func (v *verifier) record(ctx context.Context, r *model.Requirement, result *Result) {
	result.publish(ctx, v.began, v.options, func(result *Result) {
		v.mutex.Lock()
		defer v.mutex.Unlock()
		v.results[r] = result
	})
}

// falsify reports whether a round of simulation has settled any requirement.
func (v *verifier) falsify(ctx context.Context, round int) bool {
	runs := v.falsifier.violations(ctx, round)
	for _, run := range runs {
		v.record(ctx, run.Problem.Violates, violated(ctx, run))
		v.open = slices.DeleteFunc(v.open, func(r *model.Requirement) bool { return r == run.Problem.Violates })
	}
	return len(runs) > 0
}

// proveJointly tries one proof for all the open requirements. It returns a test for those that should go on alone.
func (v *verifier) proveJointly(ctx context.Context) (standsInTheWay func(*model.Requirement) bool) {
	proof := byTraces(ctx, v.problem, slices.Clone(v.open), v.options)
	if proof == nil {
		return func(*model.Requirement) bool { return true }
	}
	defer proof.close()
	proved, hopeful := proof.refine(ctx, jointWork/4)
	if !proved && v.falsify(ctx, 1) {
		return func(*model.Requirement) bool { return false }
	}
	for cleared := 0.0; hopeful; {
		proved, hopeful = proof.refine(ctx, jointWork)
		before := cleared
		_, cleared = proof.cells.Cleared()
		hopeful = hopeful && cleared >= before+jointProgress
	}
	most := 0
	for _, r := range v.open {
		most = max(most, proof.blame[r])
		if proved {
			v.record(ctx, r, proof.result(ctx, v.problem.Violating(r)))
		}
	}
	if proved {
		v.open = nil
	}
	return func(r *model.Requirement) bool { return 2*proof.blame[r] >= most }
}

// release gives some of the open requirements a solver each.
func (v *verifier) release(ctx context.Context, chosen func(*model.Requirement) bool) {
	released := slices.DeleteFunc(slices.Clone(v.open), func(r *model.Requirement) bool { return !chosen(r) })
	v.open = slices.DeleteFunc(v.open, chosen)
	waves := (len(v.solvers) + len(released) + atOnce - 1) / atOnce
	for _, r := range released {
		if v.falsifier != nil {
			v.falsifier.Drop(r)
		}
		var err error
		wait := spawn(func() { err = v.solveAlone(ctx, r, waves) })
		v.solvers = append(v.solvers, func() error {
			crash := wait()
			return cmp.Or(crash, err)
		})
	}
}

// solveAlone first takes only its share of the time, if other requirements have to wait for a turn.
func (v *verifier) solveAlone(ctx context.Context, r *model.Requirement, waves int) error {
	for _, parts := range []int{waves, 1} {
		v.turns <- struct{}{}
		own, stop := shareOfTime(ctx, parts)
		result, err := decide(own, v.problem.Violating(r), v.options, func(result *Result) { v.record(ctx, r, result) })
		isCutShort := own.Err() != nil && ctx.Err() == nil
		stop()
		<-v.turns
		if err != nil || result.Verdict != Unknown || !isCutShort {
			return err
		}
	}
	return nil
}
