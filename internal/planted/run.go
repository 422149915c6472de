package planted

import (
	"errors"
	"math/big"
	"slices"
)

// Run is a start with the choices of each step.
type Run struct {
	Start   map[string]*big.Rat // of the states and variables
	Mode    string
	Sensors map[string]bool
	Steps   []Step
}

// Step is what one step chooses.
type Step struct {
	Inputs map[string]*big.Rat
	Period *big.Rat // nil for the problem's fixed period
}

// Refute returns why something is clearly not a run that meets the goal. It
// returns nil for a run, and also if floating point cannot tell.
func (p *Problem) Refute(run Run) error {
	if p.sketch != nil {
		return p.sketch.refute(run)
	}
	if f := p.system.judge(run); f != nil && f.certain {
		return errors.New(f.reason)
	}
	return nil
}

// judge returns nil for a run that meets the goal with room to spare, at both accuracies.
func (s *system) judge(run Run) *fault {
	if len(run.Steps) < s.least || len(run.Steps) > s.most {
		return &fault{"the number of steps is not allowed", true}
	}
	if s.period == nil && slices.ContainsFunc(run.Steps, func(step Step) bool { return step.Period == nil }) {
		return &fault{"a step has no period", false}
	}
	choices := s.script(run)
	first, second := s.simulate(choices, coarse), s.simulate(choices, fine)
	if !first.agrees(second) {
		return &fault{"two accuracies disagree", false}
	}
	return second.fault
}

func (s *system) script(run Run) script {
	choices := script{start: slices.Clone(s.initial)}
	choices.start[modeSlot] = s.initial[s.slots[run.Mode]]
	for name, x := range run.Start {
		choices.start[s.slots[name]] = fromRat(x)
	}
	for name, holds := range run.Sensors {
		choices.start[s.slots[name]] = truth(holds)
	}
	for _, step := range run.Steps {
		c := choice{inputs: make([]value, len(s.inputs))}
		for name, x := range step.Inputs {
			c.inputs[slices.Index(s.inputs, s.slots[name])] = fromRat(x)
		}
		if step.Period != nil {
			period := fromRat(step.Period)
			c.period = &period
		}
		choices.steps = append(choices.steps, c)
	}
	return choices
}

// export needs all of the script to be exact.
func (s *system) export(choices script) Run {
	names := make([]string, len(s.initial))
	for name, slot := range s.slots {
		names[slot] = name
	}
	run := Run{Start: map[string]*big.Rat{}, Mode: s.modes[int(choices.start[modeSlot].x)].name, Sensors: map[string]bool{}}
	for _, slot := range slices.Concat(s.states, s.vars) {
		run.Start[names[slot]] = choices.start[slot].rat()
	}
	for _, sensor := range s.sensors {
		if sensor.value.isCondition() {
			run.Sensors[names[sensor.slot]] = choices.start[sensor.slot].is(1)
		}
	}
	for _, c := range choices.steps {
		step := Step{Inputs: map[string]*big.Rat{}}
		for i, slot := range s.inputs {
			step.Inputs[names[slot]] = c.inputs[i].rat()
		}
		if c.period != nil {
			step.Period = c.period.rat()
		}
		run.Steps = append(run.Steps, step)
	}
	return run
}

func (a value) rat() *big.Rat {
	x := big.NewRat(int64(a.units()), grid)
	if a.x < 0 {
		return x.Neg(x)
	}
	return x
}

func fromRat(r *big.Rat) value {
	x, _ := r.Float64()
	if near := decimal(x); near.exact && near.rat().Cmp(r) == 0 {
		return near
	}
	return guarded(x)
}
