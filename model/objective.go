package model

import (
	"cmp"

	"sdsynth/model/internal/syntax"
)

// objective resolves the number to optimise. A choice in it becomes arithmetic, as there is no comparison to split.
func (r *resolver) objective() {
	p := r.problem
	r.each("objective", inCondition, func(d syntax.Decl) {
		hadClock := r.clock != nil
		p.Objective = r.withoutForks(r.asNumber(d.Formula, r.single(d.Formula, r.whole(d.Formula))))
		if r.clock != nil && !hadClock {
			r.helpers[r.clock.Name] = true // the witness is for the file's own problem too
		}
		if r.awaitsSensing(p.Objective) {
			p.MinSteps = max(p.MinSteps, 1)
		}
		if p.MinSteps > p.MaxSteps {
			r.fail(d.Formula.Start(), "", "the objective uses a sensor, which a run of 0 steps has not read")
		}
		p.Goal = cmp.Or(p.Goal, Bool(true))
	})
}

func (r *resolver) withoutForks(x *Expr) *Expr {
	return x.Rewrite(func(leaf *Expr) *Expr {
		if leaf.Op != OpBound || leaf.Index >= 0 {
			return nil
		}
		f := r.forks[-1-leaf.Index]
		return r.checked(0, blend(r.flagFor(r.latest, f.test), r.withoutForks(f.then), r.withoutForks(f.otherwise)))
	})
}
