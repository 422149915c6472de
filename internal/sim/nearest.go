package sim

import "slices"

// Nearest returns the run so far that has come closest to the goal, or nil, and the goal's margin at its end.
func (e *Explorer) Nearest() (*Plan, float64) {
	if e.nearest == nil {
		return nil, 0
	}
	return e.nearest(), e.nearestMargin
}

// Len is the number of steps.
func (p *Plan) Len() int { return len(p.steps) }

func (e *Explorer) approach(margin float64, plan func() *Plan) {
	if margin > noRun && (e.nearest == nil || margin > e.nearestMargin) {
		e.nearest, e.nearestMargin = plan, margin
	}
}

func (e *Explorer) consider(plan *Plan) {
	isOpen := func(c choice) bool { return len(c.inputs) < len(e.inputs) || c.forced != nil }
	if plan != nil && len(plan.steps) >= e.MinSteps && !slices.ContainsFunc(plan.steps, isOpen) {
		kept := e.clone(plan)
		e.approach(e.outcome(kept), func() *Plan { return kept })
	}
}
