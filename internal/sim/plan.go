package sim

import (
	"math"
	"slices"
	"strconv"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// Seed is an exact start state of the lowered problem, with the ranges within which others may lie.
type Seed struct {
	model.Valuation
	States []num.Num
	// StateRanges and VarRanges hold the values above.
	StateRanges, VarRanges []num.Span
}

// Plan is a proposed run.
type Plan struct {
	seed  *Seed
	start *frame
	steps []choice
}

type choice struct {
	inputs   []float64 // nil if the plan leaves them open
	duration float64
	forced   []int // the sensors that the plan takes the other way round than they are
}

func (m *Model) startOf(seed *Seed) *frame {
	f := m.newFrame()
	for i, x := range seed.States {
		f.states[i] = x.Near()
	}
	for i, x := range seed.Vars {
		f.vars[i] = x.Near()
	}
	copy(f.sensors, seed.Sensors)
	f.mode = seed.Mode
	return f
}

func (m *Model) clone(p *Plan) *Plan {
	q := &Plan{p.seed, m.newFrame(), slices.Clone(p.steps)}
	q.start.copyFrom(p.start)
	for k := range q.steps {
		q.steps[k].inputs = slices.Clone(q.steps[k].inputs)
	}
	return q
}

// round returns x to some digits of a scale.
func round(x, scale float64, digits int) float64 {
	if !(scale > 1e-280 && scale < 1e280) {
		return x
	}
	places := digits - 1 - int(math.Floor(math.Log10(scale)))
	if unit := math.Pow10(max(places, -places)); places < 0 {
		return math.Round(x/unit) * unit
	} else if math.Abs(x)*unit < 1<<52 {
		return math.Round(x*unit) / unit
	}
	return x
}

// exact returns the shortest decimal that rounds to x, moved into a span if need be.
// An end of the span is preferred to a decimal that only approximates it.
func exact(x float64, within num.Span, wish num.Num) num.Num {
	if x == wish.Near() && within.Has(wish) {
		return wish
	}
	value, _ := num.Parse(strconv.FormatFloat(x, 'e', -1, 64))
	for _, side := range []num.Dir{num.Down, num.Up} {
		end, open := within.End(side)
		if end.IsInf() || value.Cmp(end)*int(side) < 0 && x != end.Near() {
			continue
		}
		if !open {
			return end
		}
		step := num.Float(min(within.Width(), 1) * 1e-6 * float64(side))
		return num.Closed(num.Min(end, end.Sub(step)), num.Max(end, end.Sub(step))).Inner()
	}
	return value
}

// Script returns a plan in exact numbers, in the lowered problem's terms. Steps whose inputs are open have none.
func (m *Model) Script(p *Plan) replay.Script {
	s := replay.Script{Valuation: model.Valuation{Mode: p.start.mode, Sensors: slices.Clone(p.start.sensors)}}
	for i, x := range p.seed.States {
		s.States = append(s.States, exact(p.start.states[i], p.seed.StateRanges[i], x))
	}
	for i, x := range p.seed.Vars {
		s.Vars = append(s.Vars, exact(p.start.vars[i], p.seed.VarRanges[i], x))
	}
	domains, period := make([]num.Span, len(m.Inputs)), replay.Inside(m.Period)
	for i, input := range m.Inputs {
		domains[i] = replay.Inside(input.Domain)
	}
	for k, step := range p.steps {
		var c replay.Choice
		for i, x := range step.inputs {
			c.Inputs = append(c.Inputs, exact(x, domains[i], num.Num{}))
		}
		cut := m.Anytime && k == len(p.steps)-1
		if cut {
			period.SetEnd(num.Down, num.Num{}, false)
		}
		if m.Period.Lo != m.Period.Hi || cut && step.duration < m.period.hi {
			duration := exact(step.duration, period, num.Num{})
			c.Period = &duration
		}
		s.Steps = append(s.Steps, c)
	}
	return s
}
