package synth

import (
	"slices"
	"strings"

	"sdsynth/fwd"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// This file describes the forward approximation in a reason.

const shownDigits, mostShownDigits = 6, 60

// reach describes the forward approximation of some steps, in the names that a formula of the source uses.
func (s *solver) reach(first, last int, about *model.Expr) string {
	text, _ := s.ranges(first, last, about)
	return text
}

// ranges is reach, and gives a formula of the source too.
func (s *solver) ranges(first, last int, about *model.Expr) (string, *model.Expr) {
	last = s.forward.Last(first, last)
	var names []*model.Expr
	about.Walk(func(x *model.Expr) {
		isShown := (x.Op == model.OpState || x.Op == model.OpVar) && s.problem.Origin.Shows(x.Name)
		if isShown && !slices.ContainsFunc(names, func(y *model.Expr) bool { return y.Name == x.Name }) {
			names = append(names, x)
		}
	})
	if len(names) == 0 {
		names = append(names, s.Problem.Source.Symbol(model.OpState, 0))
	}
	var parts []string
	all := model.Bool(true)
	for _, name := range names {
		f := s.values(first, last, name, s.Problem.Rename(about))
		all = model.And(all, f)
		switch f.Op {
		case model.OpTrue:
			parts = append(parts, "any "+name.Name)
		case model.OpOr:
			parts = append(parts, "("+f.String()+")")
		default:
			parts = append(parts, f.String())
		}
	}
	if about.Uses(model.OpMode) {
		var modes []string
		inAny := model.Bool(false)
		for m := range s.Problem.Source.Modes {
			is := s.Problem.Source.Symbol(model.OpMode, m)
			for k := first; k <= last; k++ {
				if len(s.RestrictAll(s.forward.At(k), s.Problem.Rename(is))) > 0 {
					modes, inAny = append(modes, replay.ModeName(s.Problem.Source, m)), model.Or(inAny, is)
					break
				}
			}
		}
		parts, all = append(parts, "mode "+strings.Join(modes, " or ")), model.And(all, inAny)
	}
	return strings.Join(parts, " and "), all
}

// values describes the range of one name. If the formula wants it in a gap of that range, the gap shows.
func (s *solver) values(first, last int, name, about *model.Expr) *model.Expr {
	wanted := num.Line()
	for _, part := range about.Operands(model.OpAnd) {
		if part.Op.IsRelation() && part.Op != model.OpNe && part.Args[0].Name == name.Name && part.Args[1].Op == model.OpNumber {
			wanted = wanted.Meet(poly.Solutions(part.Op, part.Args[1].Value))
		}
	}
	var below, above []num.Span // each holds at most one hull
	add := func(span num.Span) {
		side := &above
		if span.Lo.Less(wanted.Lo) || span.Lo.Equal(wanted.Lo) && span.IsPoint() {
			side = &below
		}
		if *side != nil {
			span = (*side)[0].Hull(span)
		}
		*side = []num.Span{span}
	}
	for k := first; k <= last; k++ {
		for _, pair := range s.forward.At(k) {
			for _, span := range spansOf(pair, s.Problem.Rename(name)) {
				add(span)
			}
		}
	}
	set := num.Union(append(below, above...))
	if len(set.Meet(num.Union([]num.Span{wanted}))) > 0 {
		set = num.Spans{set.Hull()}
	}
	var cases []*model.Expr
	for _, span := range set {
		// Rounding outward must not make a range touch the goal.
		digits := shownDigits
		for span.Meet(wanted).Empty() && !span.Shorten(digits).Meet(wanted).Empty() && digits < mostShownDigits {
			digits += shownDigits
		}
		cases = append(cases, poly.Within(name, span.Shorten(digits)))
	}
	return model.Or(cases...)
}

func spansOf(pair fwd.Pair, name *model.Expr) []num.Span {
	if name.Op == model.OpVar {
		return []num.Span{pair.Cond.Range(name.Index)}
	}
	var spans []num.Span
	for _, box := range pair.Set.Boxes() {
		spans = append(spans, box[name.Index])
	}
	return spans
}
