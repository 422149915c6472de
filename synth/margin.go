package synth

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
)

// Margin says how well a witness bears errors. Each variant has the witness's start and length, and has been replayed.
type Margin struct {
	// Goal is by how much the nearest comparison of the goal holds at the end, in its own units and rounded down to three digits.
	// It is nil if there is no such number.
	Goal *float64 `json:"goal,omitempty"`
	// Weaker says whether it is still a witness with each input 1% nearer to 0, as far as its range allows.
	// It is nil if that moves none.
	Weaker *bool `json:"weaker,omitempty"`
	// Late says the same of inputs that come one step late, after one that is as near to 0 as they can be.
	// It is nil if some are held for longer.
	Late *bool `json:"late,omitempty"`
}

func (m *Margin) String() string {
	if m == nil {
		return ""
	}
	var parts []string
	if m.Goal != nil {
		parts = append(parts, fmt.Sprintf("meets the goal by %g", *m.Goal))
	}
	if m.Weaker != nil {
		parts = append(parts, fmt.Sprintf("%s with inputs %g%% weaker", worksOrFails(*m.Weaker), 100*sim.Weakening))
	}
	if m.Late != nil {
		parts = append(parts, worksOrFails(*m.Late)+" one step late")
	}
	if parts == nil {
		return ""
	}
	return "Margin: " + strings.Join(parts, "; ") + "."
}

func worksOrFails(works bool) string {
	if works {
		return "works"
	}
	return "fails"
}

func (m *Margin) failures() (count int) {
	for _, works := range []*bool{m.Weaker, m.Late} {
		if works != nil && !*works {
			count++
		}
	}
	return count
}

// variants replays a run with other inputs. They are those that the user sees.
type variants struct {
	ctx     context.Context
	run     *replay.Run
	domains []num.Span
	members [][]num.Num // of the inputs that have a set
	isHeld  bool        // some input, for more than a step
}

func marginOf(ctx context.Context, run *replay.Run) *Margin {
	p := run.Problem
	v := &variants{ctx: ctx, run: run, members: make([][]num.Num, len(p.Inputs))}
	for _, input := range p.Inputs {
		v.domains = append(v.domains, replay.Inside(input.Domain))
	}
	rules, _ := p.InputRules()
	for _, rule := range rules {
		v.domains[rule.Input], v.members[rule.Input] = run.Allowed(rule), rule.Values
		v.isHeld = v.isHeld || rule.Every > 1
	}
	m, share := &Margin{}, num.Frac(100-100*sim.Weakening, 100)
	if steps, moved := v.steps(func(k, i int) num.Num { return run.Steps[k].Inputs[i].Mul(share) }); moved {
		m.Weaker = v.works(steps)
	}
	if !v.isHeld {
		steps, _ := v.steps(v.delayed)
		m.Late = v.works(steps)
	}
	if p.Violates != nil {
		return m
	}
	if depth := depthIn(p.Goal, run.Rows[len(run.Rows)-1]); depth >= 0 && !math.IsInf(depth, 0) {
		depth = roundedDown(depth)
		m.Goal = &depth
	}
	return m
}

func (v *variants) delayed(step, input int) num.Num {
	if step == 0 {
		return num.Num{}
	}
	return v.run.Steps[step-1].Inputs[input]
}

// steps returns the run's with the allowed values that are nearest to some others, and reports whether any differs.
func (v *variants) steps(wish func(step, input int) num.Num) (steps []replay.Choice, moved bool) {
	steps = slices.Clone(v.run.Steps)
	for k := range steps {
		steps[k].Inputs = slices.Clone(steps[k].Inputs)
		for i, own := range steps[k].Inputs {
			steps[k].Inputs[i] = v.nearest(i, wish(k, i), own)
			moved = moved || !steps[k].Inputs[i].Equal(own)
		}
	}
	return steps, moved
}

func (v *variants) nearest(input int, x, own num.Num) num.Num {
	if members := v.members[input]; members != nil {
		return slices.MinFunc(members, func(a, b num.Num) int { return a.Sub(x).Abs().Cmp(b.Sub(x).Abs()) })
	}
	domain := v.domains[input]
	x = num.Max(domain.Lo, num.Min(x, domain.Hi))
	if domain.Has(x) {
		return x
	}
	return x.Add(own.Sub(x).Mul(num.Frac(1, 1_000_000))) // just inside an open end
}

func (v *variants) works(steps []replay.Choice) *bool {
	script := v.run.Script
	script.Steps = steps
	_, fault := replay.Certify(v.ctx, v.run.Problem, script, replay.Options{MaxPrec: 2 * num.Double})
	works := fault == nil
	return &works
}

// depthIn estimates by how much a formula holds after a step. What is just true or false counts as infinite.
func depthIn(f *model.Expr, row replay.Row) float64 {
	truth := func(holds bool) float64 {
		if holds {
			return math.Inf(1)
		}
		return math.Inf(-1)
	}
	leaf := func(x *model.Expr) float64 {
		switch x.Op {
		case model.OpMode:
			return truth(x.Index == row.Mode)
		case model.OpSensor:
			return truth(row.Sensors[x.Index])
		}
		return row.Value(x).Lo/2 + row.Value(x).Hi/2
	}
	switch f.Op {
	case model.OpAnd, model.OpOr:
		return f.Op.Estimate(depthIn(f.Args[0], row), depthIn(f.Args[1], row))
	case model.OpEq:
		return truth(f.Estimate(leaf) > -1e-9)
	}
	return f.Estimate(leaf)
}

// roundedDown keeps three digits. It forgives the error of floating point, so that 0.3 - 0.1 is not 0.199.
func roundedDown(x float64) float64 {
	const digits, rounding = 3, 1e-9
	return num.Float(x*(1+rounding)).Shorten(digits, num.Down).Near()
}
