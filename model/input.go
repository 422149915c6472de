package model

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model/internal/syntax"
)

// InputRule describes an input that is more than a free choice from its Domain at each step.
//
// To the solver it is just that, and the controller's first statements turn the choice into a value that obeys the rule. They
// keep it in a variable, which all else reads. A witness has those values, and its replay tests the rule in place of those statements.
type InputRule struct {
	Input, Holder int
	// Every is the number of steps for which a value is held.
	Every int
	// Values is a finite set in ascending order, or nil. The choice goes to the nearest, and a tie upward.
	Values []num.Num
	// Range is what the file allows. If that depends on parameters, the Domain is from -1 to 1, and Value scales it.
	Range Range
	Value *Expr
}

// InputRules returns the rules, and how many statements at the start of the controller serve them.
func (p *Problem) InputRules() (rules []InputRule, statements int) {
	if p.names == nil {
		return nil, 0
	}
	return p.names.rules, p.names.ruleStatements
}

// inputs declares the inputs, and writes the statements for their rules.
func (r *resolver) inputs() {
	phases := map[int]*Expr{} // by the length of a hold
	var counting []Stmt
	r.each("input", inConstant, func(d syntax.Decl) {
		for _, item := range d.Items {
			r.work = 0
			every, body := r.input(r.entries[item.Name.Text])
			if every > 1 && phases[every] == nil {
				phase := r.helper("phase")
				last := Apply(OpEq, phase, integer(every-1))
				phases[every] = phase
				counting = append(counting, conditional(last, assignment(phase, zero), assignment(phase, plus(phase, one))))
			}
			if every > 1 {
				body = []Stmt{conditional(Apply(OpEq, phases[every], zero), body, nil)}
			}
			r.prologue = append(r.prologue, body...)
		}
	})
	r.prologue = append(r.prologue, counting...)
	r.ruleStatements = len(r.prologue)
}

// input declares one name. It returns for how many steps that is held, and the statements that choose it.
func (r *resolver) input(e *entry) (every int, body []Stmt) {
	p := r.problem
	v := r.allot(e, func(name string) *Expr {
		p.Inputs = append(p.Inputs, Input{Name: name})
		return p.Symbol(OpInput, len(p.Inputs)-1)
	})
	e.value = &v
	every, members, ranges := r.holdOf(e), r.members(e.Set), make([]Range, len(v.cells))
	if e.Range != nil {
		ranges = r.ranges(e.Range, v)
	} else if members != nil {
		ranges = slices.Repeat([]Range{hull(members)}, len(v.cells))
	}
	for i, choice := range v.cells {
		rule, domain := InputRule{Input: choice.Index, Every: every, Values: members, Range: ranges[i], Value: choice}, ranges[i]
		if domain.Lo != nil && (!domain.Lo.IsConstant() || !domain.Hi.IsConstant()) {
			domain.Lo, domain.Hi, rule.Value = integer(-1), one, r.scale(choice, rule.Range)
		}
		p.Inputs[choice.Index].Domain = domain
		if every == 1 && members == nil && rule.Value == choice || r.err != nil {
			continue
		}
		holder := r.helper(choice.Name + "_held")
		rule.Holder, v.cells[i] = holder.Index, holder
		r.rules, r.spans[holder.Name] = append(r.rules, rule), r.rangeUnder(rule)
		body = append(body, r.obey(rule, holder)...)
	}
	return every, body
}

func (r *resolver) obey(rule InputRule, holder *Expr) []Stmt {
	if rule.Values == nil {
		return assignment(holder, rule.Value)
	}
	var middles []*Expr
	for i, x := range rule.Values[1:] {
		middles = append(middles, Number(num.Mid(rule.Values[i], x)))
	}
	r.spend(partsPerMember * len(middles))
	return bisect(rule.Value, middles, 0, func(i int) []Stmt { return assignment(holder, Number(rule.Values[i])) })
}

// scale maps a choice from -1 to 1 onto a range. That confines the parameters to values for which the range is not empty.
func (r *resolver) scale(choice *Expr, to Range) *Expr {
	order := OpLe
	if to.LoOpen || to.HiOpen {
		order = OpLt
	}
	if Apply(OpNeg, to.Hi).String() == to.Lo.String() {
		r.facts = append(r.facts, Apply(order.Mirrored(), to.Hi, zero))
		return times(to.Hi, choice)
	}
	r.facts = append(r.facts, Apply(order, to.Lo, to.Hi))
	return plus(half(plus(to.Lo, to.Hi)), times(half(minus(to.Hi, to.Lo)), choice))
}

func (r *resolver) holdOf(e *entry) int {
	if e.Every == nil {
		return 1
	}
	steps := e.Every
	if e.EveryIsTime {
		at := syntax.Token{Kind: syntax.Symbol, Text: "period", Offset: steps.Offset}
		steps = &syntax.Expr{Token: at, Args: []*syntax.Expr{steps, {Token: at}}}
		steps.Text = "/"
	}
	return r.wholeNumber(steps, "the number of steps for which an input is held", 1, MaxSteps)
}

// members returns the numbers of a set in ascending order. An array stands for all its elements.
func (r *resolver) members(trees []*syntax.Expr) (list []num.Num) {
	for _, tree := range trees {
		for _, x := range r.numbers(tree).cells {
			if x.Op != OpNumber || len(list) == maxDeclared {
				r.fail(tree.Start(), "", "the values of an input must be rational constants, and at most %d", maxDeclared)
				return nil
			}
			list = append(list, x.Value)
		}
	}
	slices.SortFunc(list, num.Num.Cmp)
	return slices.CompactFunc(list, num.Num.Equal)
}

func hull(members []num.Num) Range {
	lo := Number(members[0])
	if len(members) == 1 {
		return Range{Lo: lo, Hi: lo}
	}
	return Range{Lo: lo, Hi: Number(members[len(members)-1])}
}
