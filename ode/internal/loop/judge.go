package loop

import (
	"sdsynth/internal/stl"
	"sdsynth/model"
	"sdsynth/ode/internal/plant"
)

// Observe adds a sample to the trace of each open cell: a literal is true if it may be anywhere in the cell's part of x.
// No set is cut or joined for that, so requirements cost the sets no precision.
func (l *Plant) Observe(x plant.Set, literals []*model.Expr) {
	var conditions []*condition
	for _, literal := range literals {
		conditions = append(conditions, l.compiled(literal))
	}
	pieces := piecesOf(x)
	found := make([][]bool, len(pieces))
	l.inParallel(len(pieces), 0, func(w *worker, i int) {
		whole := w.enter(pieces[i])
		for _, c := range conditions {
			yes, _ := w.split(c, []*path{w.fork(whole)})
			found[i] = append(found[i], len(yes) > 0 || w.failure != nil)
		}
	})
	for _, a := range l.open {
		if a.rejected {
			continue
		}
		if a.trace == nil {
			a.trace = make(stl.Trace, len(literals))
		}
		a.trace.Add(func(int) float64 { return stl.Truth(false) })
	}
	for i, z := range pieces {
		for k, mayHold := range found[i] {
			if a := z.attempt; mayHold && !a.rejected {
				a.trace[k][a.trace.Steps()] = stl.Truth(true)
			}
		}
	}
}

// Judge rejects the open cells whose traces fail a test.
func (l *Plant) Judge(fails func(stl.Trace) bool) {
	for _, a := range l.open {
		a.rejected = a.rejected || fails(a.trace)
	}
}
