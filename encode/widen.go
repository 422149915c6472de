package encode

import (
	"slices"
	"sort"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

const (
	fewOutside = 4  // with more values than this beyond its window, a variable is coarsened first
	gridShare  = 8  // a grid over the values seen has a cut for this many of the conditions allowed
	outerShare = 32 // and one beyond the window has a cut for this many
	maxBoxes   = 64 // the conditions that may stand in for one
)

// Widening maps conditions to weaker ones, of which there are fewer. It starts
// as the identity, and each call of Loosen coarsens one variable further:
//
//  1. Values beyond the constants that the controller uses it with merge into a few cells (cnt > 50).
//  2. All its values merge into cells, cut at those constants and on a grid.
//  3. The grid thins out, until at last the variable is free.
type Widening struct {
	automaton *Automaton
	vars      []partition
	cache     map[*Cond][]*Cond
}

// partition is how coarsely one variable is known: by the cell of the line that it is in.
type partition struct {
	thresholds []num.Num // every constant that the variable is compared with or set to
	window     num.Spans // the values that stay exact
	grid       []num.Num
	cells      []num.Span // cover the line; nil while the variable is exact
}

// NewWidening returns the widening that changes nothing.
func (a *Automaton) NewWidening() *Widening {
	p := a.problem
	w := &Widening{automaton: a, vars: make([]partition, len(p.Vars))}
	compared := func(f *model.Expr) {
		f.Walk(func(x *model.Expr) {
			if !x.Op.IsRelation() {
				return
			}
			form, c := poly.Difference(x).Split()
			if v := form.Single(); v != nil && v.Op == model.OpVar {
				w.vars[v.Index].thresholds = append(w.vars[v.Index].thresholds, c.Quo(form[0].Coef).Neg())
			}
		})
	}
	compared(p.Init)
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Kind == model.If {
			compared(s.Expr)
		} else if s.Kind == model.Assign && s.Expr.Op == model.OpNumber {
			w.vars[s.Index].thresholds = append(w.vars[s.Index].thresholds, s.Expr.Value)
		}
	})
	for i := range w.vars {
		if b := &w.vars[i]; len(b.thresholds) > 0 {
			b.window = num.Spans{num.Closed(slices.MinFunc(b.thresholds, num.Num.Cmp), slices.MaxFunc(b.thresholds, num.Num.Cmp))}
		}
	}
	compared(p.Goal)
	compared(p.Always)
	return w
}

// Active reports whether w has been loosened.
func (w *Widening) Active() bool { return w.cache != nil }

// Loosen coarsens the variable that does most to tell some conditions apart, aiming
// at fewer than limit of them. It reports false if nothing is left to coarsen.
func (w *Widening) Loosen(conds []*Cond, limit int) bool {
	best, bestScore := -1, 0
	var bestValues []num.Num
	for i := range w.vars {
		b := &w.vars[i]
		ends, score, outside := b.survey(conds, i)
		if b.cells == nil && outside > fewOutside {
			score = len(conds) + outside // this costs the least, so it comes first
		}
		if score > max(bestScore, 1) && len(b.cells) != 1 {
			best, bestScore, bestValues = i, score, ends
		}
	}
	if best < 0 {
		return false
	}
	w.vars[best].loosen(bestValues, limit, w.automaton.units[best].Sign() != 0)
	w.cache = map[*Cond][]*Cond{}
	return true
}

// survey returns the ends of the ranges that some conditions give a variable, how
// many different things they say of it, and how many of those go beyond the window.
func (b *partition) survey(conds []*Cond, variable int) (ends []num.Num, distinct, outside int) {
	seen := map[uint64]bool{}
	for _, c := range conds {
		s := c.box[variable]
		hash := s.Hash(0)
		for _, other := range c.others {
			if mentions(other, variable) {
				hash = other.span.Hash(hash)
			}
		}
		if seen[hash] {
			continue
		}
		seen[hash] = true
		ends = append(ends, s.Lo, s.Hi)
		if !b.window.Covers(num.Spans{s}) {
			outside++
		}
	}
	return ends, len(seen), outside
}

func mentions(b bound, variable int) bool {
	return b.form.Expr().Mentions(model.Leaf(model.OpVar, variable, ""))
}

// loosen takes the next of the steps that Widening lists, given the values seen so far.
func (b *partition) loosen(values []num.Num, limit int, counter bool) {
	limit = max(limit, gridShare) // so that the grid has a cut
	values = slices.DeleteFunc(values, num.Num.IsInf)
	slices.SortFunc(values, num.Num.Cmp)
	values = slices.CompactFunc(values, num.Num.Equal)
	switch {
	case b.cells == nil && !counter && len(values) > 1:
		// A filter's values are dense, and likely to go on beyond those seen so far. So the grid is three times as wide.
		width := values[len(values)-1].Sub(values[0])
		pitch := width.Quo(num.Int(int64(limit/gridShare))).Shorten(1, num.Up)
		for cut := values[0].Sub(width).Multiple(pitch, num.Down); len(b.grid) < 3*limit/gridShare; cut = cut.Add(pitch) {
			b.grid = append(b.grid, cut)
		}
		b.window = nil
	case b.cells == nil:
		// Cuts beyond the window keep a rough idea of size, such as that a sum is still small.
		inWindow := func(x num.Num) bool { return b.window.Covers(num.Spans{num.Closed(x, x)}) }
		b.grid = thin(slices.DeleteFunc(values, inWindow), limit/outerShare)
	case b.window != nil:
		b.window, b.grid = nil, thin(values, limit/gridShare)
	case len(b.grid) > 0:
		b.grid = thin(b.grid, len(b.grid)/2)
	default:
		b.thresholds = thin(b.thresholds, len(b.thresholds)/2)
	}
	b.cut()
}

// cut divides the line into cells at the grid and the thresholds. Each threshold is a cell of its own.
func (b *partition) cut() {
	cuts := slices.Concat(b.thresholds, b.grid)
	slices.SortFunc(cuts, num.Num.Cmp)
	b.cells = nil
	rest := num.Line()
	for _, cut := range slices.CompactFunc(cuts, num.Num.Equal) {
		b.cells = append(b.cells, rest.Meet(num.Ray(cut, num.Down, true)))
		isThreshold := slices.ContainsFunc(b.thresholds, cut.Equal)
		rest = num.Ray(cut, num.Up, isThreshold)
		if isThreshold {
			b.cells = append(b.cells, num.Closed(cut, cut))
		}
	}
	b.cells = append(b.cells, rest)
}

// thin returns at most n of the values, evenly spread, the first and the last among them.
func thin(values []num.Num, n int) []num.Num {
	if len(values) <= n {
		return values
	}
	kept := make([]num.Num, n)
	for i := range kept {
		kept[i] = values[i*(len(values)-1)/max(1, n-1)]
	}
	return kept
}

// cover returns the spans that stand in for s.
func (b *partition) cover(s num.Span) []num.Span {
	if b.cells == nil || b.window.Covers(num.Spans{s}) {
		return []num.Span{s}
	}
	first := sort.Search(len(b.cells), func(i int) bool { return !b.cells[i].Hi.Less(s.Lo) })
	end := sort.Search(len(b.cells), func(i int) bool { return s.Hi.Less(b.cells[i].Lo) })
	return slices.DeleteFunc(slices.Clone(b.cells[first:end]), func(cell num.Span) bool { return cell.Meet(s).Empty() })
}

// Apply returns conditions that together cover c.
func (w *Widening) Apply(c *Cond) []*Cond {
	if !w.Active() {
		return []*Cond{c}
	}
	if conds, known := w.cache[c]; known {
		return conds
	}
	others, boxes := c.others, [][]num.Span{nil}
	for i := range w.vars {
		spans := w.vars[i].cover(c.box[i])
		if len(boxes)*len(spans) > maxBoxes {
			spans = []num.Span{num.Spans(spans).Hull()}
		}
		var longer [][]num.Span
		for _, box := range boxes {
			for _, s := range spans {
				longer = append(longer, append(slices.Clip(box), s))
			}
		}
		boxes = longer
		if w.vars[i].cells != nil {
			others = slices.DeleteFunc(slices.Clone(others), func(b bound) bool { return mentions(b, i) })
		}
	}
	var conds []*Cond
	for _, box := range boxes {
		if w.automaton.onLattice(box) {
			conds = append(conds, w.automaton.intern(Cond{mode: c.mode, sensors: c.sensors, box: box, others: others}))
		}
	}
	w.cache[c] = conds
	return conds
}
