package encode

import (
	"slices"
	"sort"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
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
	landmarks []num.Num // every constant that the variable is compared with or set to
	window    num.Spans // the values that stay exact
	grid      []num.Num
	cells     []num.Span // cover the line; nil while the variable is exact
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
				w.vars[v.Index].landmarks = append(w.vars[v.Index].landmarks, c.Quo(form[0].Coef).Neg())
			}
		})
	}
	compared(p.Init)
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Kind == model.If {
			compared(s.Expr)
		} else if s.Kind == model.Assign && s.Expr.Op == model.OpNumber {
			w.vars[s.Index].landmarks = append(w.vars[s.Index].landmarks, s.Expr.Value)
		}
	})
	for i := range w.vars {
		if b := &w.vars[i]; len(b.landmarks) > 0 {
			b.window = num.Spans{num.Closed(slices.MinFunc(b.landmarks, num.Num.Cmp), slices.MaxFunc(b.landmarks, num.Num.Cmp))}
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
		var values []num.Num
		distinct, outside := map[uint64]bool{}, 0
		for _, c := range conds {
			s := c.box[i]
			hash := s.Hash(0)
			for _, other := range c.others {
				if mentions(other, i) {
					hash = other.span.Hash(hash)
				}
			}
			if distinct[hash] {
				continue
			}
			distinct[hash] = true
			if values = append(values, s.Lo, s.Hi); !b.window.Covers(num.Spans{s}) {
				outside++
			}
		}
		score := len(distinct)
		if b.cells == nil && outside > 4 {
			score = len(conds) + outside // this costs the least, so it comes first
		}
		if score > max(bestScore, 1) && len(b.cells) != 1 {
			best, bestScore, bestValues = i, score, values
		}
	}
	if best < 0 {
		return false
	}
	w.vars[best].loosen(bestValues, limit, w.automaton.units[best].Sign() != 0)
	w.cache = map[*Cond][]*Cond{}
	return true
}

func mentions(b bound, variable int) bool {
	return b.form.Expr().Mentions(model.Leaf(model.OpVar, variable, ""))
}

// loosen takes the next of the steps that Widening lists, given the values seen so far.
func (b *partition) loosen(values []num.Num, limit int, counter bool) {
	values = slices.DeleteFunc(values, num.Num.IsInf)
	slices.SortFunc(values, num.Num.Cmp)
	switch values = slices.CompactFunc(values, num.Num.Equal); {
	case b.cells == nil && !counter && len(values) > 1:
		// A filter's values are dense, and likely to go on beyond those seen so far.
		width := values[len(values)-1].Sub(values[0])
		pitch := width.Quo(num.Int(int64(limit/8))).Shorten(1, num.Up)
		for cut := values[0].Sub(width).Multiple(pitch, num.Down); len(b.grid) < 3*limit/8; cut = cut.Add(pitch) {
			b.grid = append(b.grid, cut)
		}
		b.window = nil
	case b.cells == nil:
		// Cuts beyond the window keep a rough idea of size, such as that a sum is still small.
		b.grid = thin(slices.DeleteFunc(values, func(x num.Num) bool { return b.window.Covers(num.Spans{num.Closed(x, x)}) }), limit/32)
	case b.window != nil:
		b.window, b.grid = nil, thin(values, limit/8)
	case len(b.grid) > 0:
		b.grid = thin(b.grid, len(b.grid)/2)
	default:
		b.landmarks = thin(b.landmarks, len(b.landmarks)/2)
	}
	cuts := slices.Concat(b.landmarks, b.grid)
	slices.SortFunc(cuts, num.Num.Cmp)
	b.cells = nil
	rest := num.Line()
	for _, cut := range slices.CompactFunc(cuts, num.Num.Equal) {
		b.cells = append(b.cells, rest.Meet(num.Ray(cut, num.Down, true)))
		isLandmark := slices.ContainsFunc(b.landmarks, cut.Equal)
		if rest = num.Ray(cut, num.Up, isLandmark); isLandmark {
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
	if conds, known := w.cache[c]; known {
		return conds
	}
	const maxBoxes = 64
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
		if boxes = longer; w.vars[i].cells != nil {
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
