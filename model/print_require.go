package model

import (
	"fmt"
	"strings"

	"sdsynth/internal/stl"
)

// String returns r's declaration, with its constants written out.
func (r *Requirement) String() string {
	anytime := ""
	if r.Anytime {
		anytime = "anytime "
	}
	return fmt.Sprintf("require %s%s { %s }", anytime, r.Name, r.negation(r.Violation))
}

// negation writes what holds where a part of the violation does not.
func (r *Requirement) negation(f *stl.Formula) string {
	var parts []string
	for _, arg := range f.Args {
		parts = append(parts, "("+r.negation(arg)+")")
	}
	window := " "
	if f.Op.IsTemporal() && !f.To.IsInf() {
		window = fmt.Sprintf("[%v, %v] ", f.From, f.To)
	}
	op := f.Op.Dual()
	word := [...]string{"", " and ", " or ", "eventually", "always", "once", "historically"}[op]
	switch {
	case op == stl.Literal && r.Literals[f.Index].Op.IsRelation():
		literal := r.Literals[f.Index]
		return Apply(literal.Op.Negated(), literal.Args...).String()
	case op == stl.Literal:
		return Not(r.Literals[f.Index]).String()
	case !op.IsTemporal():
		return strings.Join(parts, word)
	case op == stl.Eventually && f.To.IsInf():
		return "not (always (not " + parts[0] + "))"
	case f.Guard() == nil:
		return word + window + parts[0]
	}
	word = " until"
	if op.IsPast() {
		word = " since"
	}
	if op.IsUniversal() {
		return "not ((not " + parts[1] + ")" + word + window + "(not " + parts[0] + "))"
	}
	return parts[1] + word + window + parts[0]
}
