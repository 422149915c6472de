package encode

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/smt"
)

// shortDigits lists the lengths of the decimals that Pick tries in place of a value.
var shortDigits = []int{1, 2, 4, 8, 16}

// State is a state of the whole system.
type State struct {
	model.Valuation
	States []num.Num
	Exact  bool // false if some value only approximates an irrational one
}

// Pick returns a state that satisfies a formula as Z3 sees it, or nil if there is none.
// Its values are short decimals where that is possible. A value in wishes, which
// is by name, is tried first.
func (e *Encoder) Pick(formula *model.Expr, wishes map[string]num.Num) (*State, error) {
	z, p := e.z, e.problem
	defer z.Scope()()
	query := []smt.Term{e.Term(formula)}
	m, err := e.check(query...)
	if m == nil {
		return nil, err
	}
	state := &State{Exact: true}
	// fix chooses the value of x, and adds it to the query, so that later choices agree with it.
	fix := func(x *model.Expr) num.Num {
		t := e.symbol(x)
		rat, exact := m.Value(t)
		value := num.Rat(rat)
		var candidates []num.Num
		if wish, ok := wishes[x.Name]; ok {
			candidates = append(candidates, wish)
		}
		for _, digits := range shortDigits {
			candidates = append(candidates, value.Shorten(digits, num.Down), value.Shorten(digits, num.Up))
		}
		for _, candidate := range slices.CompactFunc(append(candidates, value), num.Num.Equal) {
			fixed := append(slices.Clip(query), z.Apply(smt.Eq, t, e.number(candidate)))
			if exact && candidate.Equal(value) {
				query = fixed
				return value
			}
			if other, _ := e.check(fixed...); other != nil {
				query, m = fixed, other
				return candidate
			}
		}
		state.Exact = false
		return value
	}
	for i := range p.States {
		state.States = append(state.States, fix(p.Symbol(model.OpState, i)))
	}
	for i := range p.Vars {
		state.Vars = append(state.Vars, fix(p.Symbol(model.OpVar, i)))
	}
	for i := range p.Sensors {
		value, _ := m.Holds(e.symbol(p.Symbol(model.OpSensor, i)))
		state.Sensors = append(state.Sensors, value)
	}
	mode, _ := m.Value(e.mode)
	state.Mode = int(mode.Num().Int64())
	return state, nil
}

// Wishes returns for each variable a short value well inside c's range for it.
func (a *Automaton) Wishes(c *Cond) map[string]num.Num {
	wishes := map[string]num.Num{}
	for i, s := range c.box {
		wishes[a.problem.Vars[i]] = s.Inner()
	}
	return wishes
}
