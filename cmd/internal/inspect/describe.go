// Package inspect puts the solver's intermediate results into words.
package inspect

import (
	"fmt"
	"strings"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

const (
	maxCases     = 8  // a summary lists up to this many controller conditions
	maxRanges    = 4  // and up to this many ranges of states, unless there is just one piece
	digits       = 8  // in the end of a range
	wordsPerLine = 14 // in a label for Graphviz
)

// Condition is a CP-condition as two formulas. Ends are rounded outward.
type Condition struct {
	Controller string `json:"controller"`
	Plant      string `json:"plant"`
}

// describer writes conditions. Unless full, it sums up long ones by their ranges.
type describer struct {
	*fwd.System
	full  bool
	known map[string]string
}

func newDescriber(s *fwd.System, full bool) *describer {
	return &describer{s, full, map[string]string{}}
}

func (d *describer) pairs(pairs []fwd.Pair) Condition {
	if len(pairs) == 0 {
		return Condition{"false", "false"}
	}
	conds := make([]*encode.Cond, len(pairs))
	for i, p := range pairs {
		conds[i] = p.Cond
	}
	return Condition{d.controller(conds), d.plant(fwd.Layer(pairs).Plant())}
}

func (d *describer) controller(conds []*encode.Cond) string {
	var key []byte
	for _, c := range conds {
		key = fmt.Append(key, c.ID(), " ")
	}
	text, known := d.known[string(key)]
	if known {
		return text
	}
	if d.full || len(conds) <= maxCases {
		text = d.Controller.Union(conds).String()
	} else {
		var ranges []*model.Expr
		for v := range d.Problem.Vars {
			hull := conds[0].Range(v)
			for _, c := range conds {
				hull = hull.Hull(c.Range(v))
			}
			ranges = append(ranges, poly.Within(d.Problem.Symbol(model.OpVar, v), hull.Shorten(digits)))
		}
		text = fmt.Sprintf("%d cases within %v", len(conds), model.And(ranges...))
	}
	d.known[string(key)] = text
	return text
}

func (d *describer) plant(x ode.Set) string {
	if x.Empty() {
		return "false"
	}
	if !d.full && x.Pieces()*len(d.Problem.States) > maxRanges && x.Pieces() > 1 {
		return fmt.Sprintf("%d pieces within %v", x.Pieces(), boxFormula(d.Problem.Problem, shorten(ode.Hull(x))))
	}
	p := d.Problem.Problem
	var boxes [][]num.Span
	for _, box := range x.Boxes() {
		box = shorten(box)
		last := len(boxes) - 1
		if last >= 0 && len(box) == 1 && !boxes[last][0].Meet(box[0]).Empty() {
			boxes[last][0] = boxes[last][0].Hull(box[0]) // rounding has closed the gap
		} else if last < 0 || boxFormula(p, box).String() != boxFormula(p, boxes[last]).String() {
			boxes = append(boxes, box)
		}
	}
	cases := make([]*model.Expr, len(boxes))
	for i, box := range boxes {
		cases[i] = boxFormula(p, box)
	}
	return model.Or(cases...).String()
}

func shorten(box []num.Span) []num.Span {
	short := make([]num.Span, len(box))
	for i, s := range box {
		short[i] = s.Shorten(digits)
	}
	return short
}

func boxFormula(p *model.Problem, box []num.Span) *model.Expr {
	parts := make([]*model.Expr, len(box))
	for i, s := range box {
		parts[i] = poly.Within(p.Symbol(model.OpState, i), s)
	}
	return model.And(parts...)
}

// dotLabel quotes lines of text for Graphviz.
func dotLabel(lines ...string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")
	var kept []string
	for _, line := range lines {
		for words := strings.Fields(line); len(words) > 0; {
			n := min(len(words), wordsPerLine)
			kept = append(kept, escape.Replace(strings.Join(words[:n], " ")))
			words = words[n:]
		}
	}
	return `"` + strings.Join(kept, `\n`) + `"`
}
