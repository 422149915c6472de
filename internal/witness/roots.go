package witness

import (
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// This file has the part of both formats that says that a choice is a root within an interval.

// claimedRoot is a root and where it was written.
type claimedRoot struct {
	replay.Root
	offset int
}

// addRoot takes the interval of a choice in the step that is being read, or in the start. A nil name stands for the period.
func (c *Claim) addRoot(atStart bool, name *model.Expr, lo, hi field) {
	root := replay.Root{Step: len(c.script.Steps) + 1, Name: name, Lo: c.number(lo), Hi: c.number(hi)}
	isStartValue := name != nil && name.Op != model.OpInput
	if atStart {
		root.Step = 0
	}
	switch {
	case atStart != isStartValue:
		c.fail(lo.offset, "a root may be a start value, or a step's input or period", "%s cannot be a root here", root.Label())
	case !root.Lo.Less(root.Hi):
		c.fail(lo.offset, "", "the interval of %s must run from a lower number to a higher one", root.Label())
	case len(c.roots) == replay.MaxRoots:
		c.fail(lo.offset, "", "a witness may have at most %d roots", replay.MaxRoots)
	}
	c.roots = append(c.roots, claimedRoot{root, lo.offset})
}

// finishRoots gives the script its roots, once it has all their choices.
func (c *Claim) finishRoots() {
	for _, root := range c.roots {
		switch x := c.script.Place(root.Root); {
		case x == nil:
			c.fail(root.offset, "", "step %d has an interval for its period, but no period", root.Step)
		case !num.Closed(root.Lo, root.Hi).Has(*x):
			c.fail(root.offset, "", "%s is %v, which is not in the interval of its root", root.Label(), x)
		}
		c.script.Roots = append(c.script.Roots, root.Root)
	}
}

func (w *jsonWriter) roots(roots []replay.Root) {
	w.field("roots", "{")
	for _, root := range roots {
		w.field(root.Label(), "{")
		w.field("within", "["+exact(root.Lo)+", "+exact(root.Hi)+"]")
		w.field("equation", w.quote(root.Equation))
		w.end()
	}
	w.end()
}

func (r jsonReader) roots(atStart bool) {
	r.object(func(key field) {
		var name *model.Expr
		if key.text != "period" {
			name = r.symbol(key, "state, variable or input", model.OpState, model.OpVar, model.OpInput)
		}
		var ends []field
		r.object(func(part field) {
			if part.text == "within" {
				r.list('[', func() { ends = append(ends, r.scalar()) })
			} else {
				r.other(part, "within")
			}
		})
		if len(ends) != 2 {
			r.fail(key.offset, "", `the root %.40q needs "within": [low, high]`, key.text)
			return
		}
		r.addRoot(atStart, name, ends[0], ends[1])
	})
}

// In a table, the ends of a root's interval have the columns "NAME from" and "NAME to". No declared name has a space.
const lowEnd, highEnd = " from", " to"

func endColumns(labels []string) (columns []string) {
	for _, label := range labels {
		columns = append(columns, label+lowEnd, label+highEnd)
	}
	return columns
}

// choiceLabels lists what may be a root.
func choiceLabels(p *model.Problem) []string {
	labels := slices.Concat([]string{"period"}, p.Vars, p.States)
	for _, input := range p.Inputs {
		labels = append(labels, input.Name)
	}
	return labels
}

// rootLabels lists what is a root at some step.
func rootLabels(run *replay.Run) (labels []string) {
	for _, root := range run.Roots {
		if !slices.Contains(labels, root.Label()) {
			labels = append(labels, root.Label())
		}
	}
	return labels
}

// endCells returns the cells under endColumns for one step's roots.
func endCells(labels []string, roots []replay.Root) []string {
	cells := make([]string, 2*len(labels))
	for _, root := range roots {
		i := 2 * slices.Index(labels, root.Label())
		cells[i], cells[i+1] = root.Lo.String(), root.Hi.String()
	}
	return cells
}

// isEndColumn reports whether a known column is one of endColumns.
func isEndColumn(column string) bool { return strings.Contains(column, " ") }

// roots takes a row's cells under endColumns.
func (r *csvReader) roots(atStart bool, cells map[string]field) {
	for _, column := range r.columns {
		f, filled := cells[column]
		label, _, _ := strings.Cut(column, " ")
		lo, hi := cells[label+lowEnd], cells[label+highEnd]
		switch {
		case !filled:
		case lo.text == "" || hi.text == "":
			r.fail(f.offset, "", "a root needs both %q and %q", label+lowEnd, label+highEnd)
		case column == label+lowEnd:
			r.addRoot(atStart, r.symbols[label], lo, hi)
		}
	}
}
