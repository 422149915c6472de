package synth

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math/big"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/witness"
)

// Witness is a certified run that meets the goal.
type Witness replay.Sealed

// Start is the state in which a witness begins.
type Start struct {
	Values  map[string]*big.Rat // of the plant's states and the controller's variables
	Mode    string
	Sensors map[string]bool
}

// Step is one period of a witness. Inputs and Period define the run; the rest follows from them.
type Step struct {
	Inputs map[string]*big.Rat
	Period *big.Rat // nil unless the period varies, or an anytime goal cuts it short

	Sensors map[string]bool
	Mode    string
	// Values encloses the readings, and the variables and states after the step.
	Values map[string][2]float64
}

// Root is a choice that no fraction can make exactly, such as the time at which a ball lands.
// Replay has proved that a value from Lo to Hi gives a run. Start and Step have a number near it.
type Root struct {
	Step     int    // 0 for a start value, and otherwise one more than the step's index
	Name     string // of a state, a variable or an input, or "period"
	Lo, Hi   *big.Rat
	Equation string
}

// Roots returns the witness's roots. Most witnesses have none.
func (w *Witness) Roots() (roots []Root) {
	for _, r := range w.run().Roots {
		roots = append(roots, Root{r.Step, r.Label(), rat(r.Lo), rat(r.Hi), r.Equation})
	}
	return roots
}

// Violation returns the step and the time by which a run that violates a requirement has done so.
func (w *Witness) Violation() (step int, time float64, found bool) {
	if v := w.run().Violation; v != nil {
		return v.Step, v.Time, true
	}
	return 0, 0, false
}

func (w *Witness) run() *replay.Run { return (*replay.Sealed)(w).Open() }

func rat(x num.Num) *big.Rat { return new(big.Rat).Set(x.Rat()) }

// Len returns the number of steps.
func (w *Witness) Len() int { return len(w.run().Steps) }

// Start returns the start state.
func (w *Witness) Start() Start {
	run := w.run()
	p := run.Problem
	start := Start{Values: map[string]*big.Rat{}, Mode: p.Modes[run.Mode].Name, Sensors: w.sensors(run.Sensors)}
	for i, name := range p.States {
		start.Values[name] = rat(run.States[i])
	}
	for i, name := range p.Vars {
		start.Values[name] = rat(run.Vars[i])
	}
	maps.DeleteFunc(start.Values, func(name string, _ *big.Rat) bool { return p.IsHelper(name) })
	return start
}

// Step returns the step at an index from 0 to Len()-1.
func (w *Witness) Step(index int) Step {
	run := w.run()
	p, choice, row := run.Problem, run.Steps[index], run.Rows[index]
	step := Step{Inputs: map[string]*big.Rat{}, Sensors: w.sensors(row.Sensors), Mode: p.Modes[row.Mode].Name, Values: map[string][2]float64{}}
	if choice.Period != nil {
		step.Period = rat(*choice.Period)
	}
	for i, input := range p.Inputs {
		step.Inputs[input.Name] = rat(choice.Inputs[i])
	}
	for i, reading := range p.Readings {
		step.Values[reading.Name] = [2]float64{row.Readings[i].Lo, row.Readings[i].Hi}
	}
	for i, name := range p.Vars {
		step.Values[name] = [2]float64{row.Vars[i].Lo, row.Vars[i].Hi}
	}
	for i, name := range p.States {
		step.Values[name] = [2]float64{row.States[i].Lo, row.States[i].Hi}
	}
	maps.DeleteFunc(step.Values, func(name string, _ [2]float64) bool { return p.IsHelper(name) })
	return step
}

func (w *Witness) sensors(values []bool) map[string]bool {
	named := map[string]bool{}
	for i, sensor := range w.run().Problem.Sensors {
		named[sensor.Name] = values[i]
	}
	return named
}

// MarshalJSON writes the witness as the command line does, so "sdsynth check" reads it.
func (w *Witness) MarshalJSON() ([]byte, error) {
	var text bytes.Buffer
	err := witness.WriteJSON(&text, w.run())
	return text.Bytes(), err
}

// makeLiteral gives the witness's inputs the values that their rules make of the solver's choices.
func (r *Result) makeLiteral(ctx context.Context) {
	run, fault := replay.Literal(ctx, r.Witness.run())
	if fault == nil {
		r.Witness = (*Witness)(replay.Seal(run))
		return
	}
	r.Verdict, r.Witness = Unknown, nil
	r.Reason = fmt.Sprintf("A run was found, but it did not pass replay with its inputs written out: %v.", fault)
}
