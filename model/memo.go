package model

import (
	"maps"
	"slices"
)

// memos remembers the values of lets and arguments, so that each is worked out once for as long as nothing that it reads has changed.
type memos struct {
	known map[*thunk]memo
	order []*thunk
	// reads collects the changing names that the thunk at hand uses.
	reads map[string]bool
}

type memo struct {
	value
	reads map[string]bool
}

func newMemos() *memos { return &memos{known: map[*thunk]memo{}, reads: map[string]bool{}} }

// forgetFrom drops all but the first few that were made.
func (m *memos) forgetFrom(count int) {
	for _, t := range m.order[count:] {
		delete(m.known, t)
	}
	m.order = m.order[:count]
}

func (m *memos) forgetReaders(name string) {
	maps.DeleteFunc(m.known, func(_ *thunk, old memo) bool { return old.reads[name] })
}

// force returns the value of a let or an argument.
func (r *resolver) force(name string, t *thunk) value {
	m := r.memos
	found, known := m.known[t]
	if !known {
		locals, source, reads := r.locals, r.source, m.reads
		r.locals, r.source, m.reads = t.locals, t.source, map[string]bool{}
		r.forcing++
		found = memo{r.expr(t.tree), m.reads}
		r.forcing--
		r.locals, r.source, m.reads = locals, source, reads
		// An element that is never used must not end the run by being undefined.
		if r.out != nil && (found.shape == nil || !slices.ContainsFunc(found.cells, (*Expr).IsPartial)) {
			r.spend(len(found.cells) / cellsPerPart)
			found.value = found.mapped(func(x *Expr) *Expr { return r.share(name, x) })
		}
		m.known[t], m.order = found, append(m.order, t)
	}
	r.spend(len(found.reads))
	maps.Copy(m.reads, found.reads)
	return found.value
}
