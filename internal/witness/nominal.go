package witness

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/smt"
)

// ErrNoStartFound says that init may allow a start, but none was found.
var ErrNoStartFound = errors.New("no start that satisfies init was found; give one in a witness, or simplify init with --init")

// A nominal run has usualSteps if the problem has no greatest number, or one beyond maxNominalSteps.
const (
	usualSteps      = 100
	maxNominalSteps = 100_000
)

// Nominal returns the run that takes the middle of every range, for the problem's greatest number of steps.
func Nominal(ctx context.Context, p *model.Problem) (*Claim, error) {
	c := newClaim(p, &text.Source{})
	if err := c.assumeStart(ctx); err != nil {
		return nil, err
	}
	choice := replay.Choice{Inputs: c.assumeInputs(), Period: c.assumePeriod()}
	for range c.assumeSteps() {
		c.script.Steps = append(c.script.Steps, replay.Choice{Inputs: slices.Clone(choice.Inputs), Period: choice.Period})
	}
	c.said = make([][]statement, len(c.script.Steps))
	return c, nil
}

func (c *Claim) assume(format string, args ...any) {
	c.Assumed = append(c.Assumed, fmt.Sprintf(format, args...))
}

// middle returns the middle of a span. Of an unbounded one it returns 0, or else a number near its end.
func middle(s num.Span) num.Num {
	const longestNumeral = 12
	switch {
	case !s.Bounded() && s.Has(num.Num{}):
		return num.Num{}
	case !s.Bounded() && s.Has(s.Lo) && !s.Lo.IsInf():
		return s.Lo
	case !s.Bounded() && s.Has(s.Hi) && !s.Hi.IsInf():
		return s.Hi
	case !s.Bounded():
		return s.Inner()
	}
	mid := num.Mid(s.Lo, s.Hi)
	if len(mid.String()) <= longestNumeral {
		return mid
	}
	// An irrational end would otherwise give the middle some fifty digits.
	margin := s.Hi.Sub(s.Lo).Abs().Mul(num.Frac(1, 1e7))
	return num.Brief(mid.Sub(margin), mid.Add(margin))
}

// middleStart returns the middle of what init says of each name by itself.
func middleStart(p *model.Problem) replay.Script {
	box := replay.NewStartBox(p)
	values := make([]num.Num, len(box.Inner))
	for i, s := range box.Inner {
		if s.Empty() {
			s = box.Outer[i]
		}
		if !s.Empty() {
			values[i] = middle(s)
		}
	}
	n := len(p.States)
	controller := model.Valuation{Vars: values[n:], Sensors: make([]bool, len(p.Sensors))}
	start := replay.Script{States: values[:n:n], Valuation: controller, Literal: true}
	for _, part := range p.Init.Operands(model.OpAnd) {
		if part.Op == model.OpMode {
			start.Mode = part.Index
		}
	}
	return start
}

// initFault returns what keeps a start from satisfying init, or nil.
func initFault(ctx context.Context, p *model.Problem, start replay.Script) *replay.Fault {
	probe := *p
	probe.Always = model.Bool(true)
	_, fault := replay.Begin(ctx, &probe, start)
	return fault
}

// assumeStart takes the middle of init's ranges or, if init rules that out, a start from Z3.
func (c *Claim) assumeStart(ctx context.Context) error {
	p := *c.problem
	for _, name := range allNames(&p) {
		c.given[name] = true
	}
	z := smt.New(ctx)
	defer z.Close()
	if p.Init.Uses(model.OpExists, model.OpForall) {
		var err error
		if p.Init, err = encode.New(z, c.problem).Unquantified(p.Init); err != nil {
			return ErrNoStartFound
		}
	}
	c.script = middleStart(&p)
	if initFault(ctx, &p, c.script) == nil {
		c.assume("Assumed: the start is at the middle of init's ranges.")
		return nil
	}
	wishes, values := map[string]num.Num{}, slices.Concat(c.script.States, c.script.Vars)
	for i, name := range slices.Concat(p.States, p.Vars) {
		wishes[name] = values[i]
	}
	var state *encode.State
	encoder := encode.New(z, &p)
	err := z.Persist(func() (err error) {
		state, err = encoder.Pick(p.Init, wishes)
		return err
	})
	if err != nil {
		return ErrNoStartFound
	}
	if state == nil {
		return errors.New("no start satisfies init, so there is nothing to simulate")
	}
	c.script.Valuation, c.script.States = state.Valuation, state.States
	switch fault := initFault(ctx, &p, c.script); {
	case fault == nil:
		c.assume("Assumed: the start is one that satisfies init, and may not be at its middle.")
	case !fault.Certain || !state.Exact || replay.NewStartBox(&p).Whole:
		shorten(c.script.States)
		shorten(c.script.Vars)
		c.assume("Assumed: the start is rounded, and satisfies init only approximately.")
	default:
		return ErrNoStartFound // Z3 has only bounds for functions such as sin
	}
	return nil
}

// shorten rounds the long numerals that stand for irrational values.
func shorten(values []num.Num) {
	const digits = 16
	for i, x := range values {
		if len(x.String()) > 2*digits {
			values[i] = x.Shorten(digits, num.Down)
		}
	}
}

// assumeInputs returns the middle of each input's range, which may depend on the start's parameters.
func (c *Claim) assumeInputs() []num.Num {
	const maxShown = 8
	p := c.problem
	values := make([]num.Num, len(p.Inputs))
	for i, input := range p.Inputs {
		values[i] = middle(replay.Inside(input.Domain))
	}
	rules, _ := p.InputRules()
	for _, rule := range rules {
		if rule.Values != nil {
			values[rule.Input] = middleMember(rule.Values)
		} else {
			values[rule.Input] = middle(c.script.Allowed(rule))
		}
	}
	var shown []string
	for i, x := range values[:min(len(values), maxShown)] {
		shown = append(shown, fmt.Sprintf("%s = %v", p.Inputs[i].Name, x))
	}
	if len(values) > maxShown {
		shown = append(shown, fmt.Sprintf("and %d more", len(values)-maxShown))
	}
	if shown != nil {
		c.assume("Assumed: each input stays at the middle of its range: %s.", strings.Join(shown, ", "))
	}
	return values
}

// middleMember returns the member of an ascending set that is nearest to its middle, and of two the lower.
func middleMember(set []num.Num) num.Num {
	mid := num.Mid(set[0], set[len(set)-1])
	return slices.MinFunc(set, func(x, y num.Num) int { return x.Sub(mid).Abs().Cmp(y.Sub(mid).Abs()) })
}

// assumePeriod returns the middle of the period's range, or nil if the period is fixed.
func (c *Claim) assumePeriod() *num.Num {
	allowed := c.problem.Period
	if allowed.Lo == allowed.Hi {
		return nil
	}
	period := middle(replay.Inside(allowed))
	c.assume("Assumed: the period is %v, the middle of its range.", period)
	return &period
}

func (c *Claim) assumeSteps() int {
	p := c.problem
	if !p.Unbounded && p.MaxSteps <= maxNominalSteps {
		c.assume("Assumed: the run has %s, the most that the problem allows.", replay.Steps(p.MaxSteps, p.MaxSteps))
		return p.MaxSteps
	}
	steps := usualSteps
	if p.MinSteps <= maxNominalSteps {
		steps = max(steps, p.MinSteps)
	}
	c.assume("Assumed: the run has %d steps. Choose up to %d with --steps.", steps, maxNominalSteps)
	return steps
}
