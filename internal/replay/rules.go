package replay

import (
	"context"
	"fmt"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// This file has the inputs that obey a rule; see model.InputRule.

// ruleOf returns the rule of an input if a script has that input's own values, and else nil.
func (s *Script) ruleOf(p *model.Problem, input int) *model.InputRule {
	rules, _ := p.InputRules()
	i, found := slices.BinarySearchFunc(rules, input, func(rule model.InputRule, input int) int { return rule.Input - input })
	if !found || !s.Literal {
		return nil
	}
	return &rules[i]
}

// inputDomain is the problem's, less the inputs that their rules test.
func (s *Script) inputDomain(p *model.Problem) *model.Expr {
	domain := model.Bool(true)
	for i, input := range p.Inputs {
		if s.ruleOf(p, i) == nil {
			domain = model.And(domain, input.Domain.Holds(p.Symbol(model.OpInput, i)))
		}
	}
	return domain
}

// obeyRules tests and holds a literal script's inputs, and returns the controller without the statements for those.
// It looks at a held input only when that is chosen.
func (r *replayer) obeyRules() ([]model.Stmt, *Fault) {
	p := r.run.Problem
	rules, statements := p.InputRules()
	if !r.run.Literal {
		return p.Controller, nil
	}
	for _, rule := range rules {
		if (r.step-1)%rule.Every != 0 {
			continue
		}
		input, value := p.Symbol(model.OpInput, rule.Input), r.Inputs[rule.Input]
		_, found := slices.BinarySearchFunc(rule.Values, value.Lo, num.Num.Cmp)
		if rule.Values != nil && (!found || !value.IsPoint()) {
			failure := fmt.Sprintf("the input %s is %s, which is not in its set", input.Name, Display(value.Float()))
			return nil, r.fault(ode.False, failure, "")
		}
		if fault := r.check("the input's domain", rule.Range.Holds(input)); fault != nil {
			return nil, fault
		}
		r.assign(r.names[rule.Holder], input)
	}
	return p.Controller[statements:], nil
}

// Literal returns a run of the solver's with the values that its inputs have to the user, certified anew.
func Literal(ctx context.Context, run *Run) (*Run, *Fault) {
	p := run.Problem
	rules, _ := p.InputRules()
	if rules == nil || run.Literal {
		return run, nil
	}
	script, env := run.clone(), ode.Env{Prec: num.Double}
	script.Literal = true
	for _, x := range run.States {
		env.States = append(env.States, interval.Point(x, num.Double))
	}
	var allowed []num.Span
	for _, rule := range rules {
		allowed = append(allowed, run.Allowed(rule))
	}
	for k, step := range run.Steps {
		env.SetInputs(step.Inputs)
		for i, rule := range rules {
			script.Steps[k].Inputs[rule.Input] = valueUnder(rule, &env, allowed[i])
		}
	}
	literal, fault := Certify(ctx, p, script, Options{})
	if fault != nil {
		script.Roots = nil // those of scaled inputs have moved
		literal, fault = CertifyNear(ctx, p, script, Options{})
	}
	if fault != nil {
		return nil, fault
	}
	for k, step := range literal.Steps {
		for _, rule := range rules {
			step.Inputs[rule.Input] = literal.Steps[k-k%rule.Every].Inputs[rule.Input]
		}
	}
	return literal, nil
}

// Allowed returns values that are sure to be in the range of a rule, given the script's parameters.
func (s *Script) Allowed(rule model.InputRule) num.Span {
	within := rule.Range
	parameter := func(x *model.Expr) *model.Expr {
		if x.Op == model.OpState {
			return model.Number(s.States[x.Index])
		}
		return nil
	}
	if within.Lo != nil {
		within.Lo, within.Hi = within.Lo.Rewrite(parameter), within.Hi.Rewrite(parameter)
	}
	return Inside(within)
}

func valueUnder(rule model.InputRule, env *ode.Env, allowed num.Span) num.Num {
	value, _ := env.Value(rule.Value)
	x := num.Brief(value.Lo, value.Hi)
	if rule.Values == nil {
		// At an irrational end, a short value may be just outside.
		if inside := num.Max(allowed.Lo, num.Min(x, allowed.Hi)); allowed.Has(inside) {
			return inside
		}
		return x
	}
	i, _ := slices.BinarySearchFunc(rule.Values, x, num.Num.Cmp)
	if i == len(rule.Values) || i > 0 && x.Less(num.Mid(rule.Values[i-1], rule.Values[i])) {
		i--
	}
	return rule.Values[i]
}
