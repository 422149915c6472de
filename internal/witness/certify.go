package witness

import (
	"context"
	"fmt"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// This file replays a claim, from each start that it leaves open.

// contradiction returns the first statement about a step that its row refutes. To be lenient is to look only at the inputs.
func (c *Claim) contradiction(step int, row replay.Row, lenient bool) string {
	for _, s := range c.said[step-1] {
		if lenient && s.about.Op != model.OpInput {
			continue
		}
		switch name := s.about; name.Op {
		case model.OpMode:
			if name.Index != row.Mode {
				return fmt.Sprintf("the mode is %s, but the witness says %s", c.problem.Modes[row.Mode].Name, name.Name)
			}
		case model.OpInput:
			return fmt.Sprintf("the input %s is held at %v, but the witness changes it", name.Name, c.script.Steps[step-1].Inputs[name.Index])
		case model.OpSensor:
			if s.holds != row.Sensors[name.Index] {
				return fmt.Sprintf("the sensor %s is %t, but the witness says %t", name.Name, !s.holds, s.holds)
			}
		default:
			if x := row.Value(name); x.Hi < s.value.Lo || s.value.Hi < x.Lo {
				return fmt.Sprintf("%s is %s, but the witness says %.9g", name.Name, replay.Display(x), s.value.Lo/2+s.value.Hi/2)
			}
		}
	}
	return ""
}

// Certify replays the claim against p, which is the problem that it was read for
// or an equivalent one. A start mode or sensor value that the witness leaves out may be any.
func (c *Claim) Certify(ctx context.Context, p *model.Problem, lenient bool) (run *replay.Run, fault *replay.Fault) {
	options := replay.Options{Lenient: lenient}
	options.Expect = func(step int, row replay.Row) string {
		if c.Progress != nil {
			c.Progress(step, len(c.script.Steps))
		}
		return c.contradiction(step, row, lenient)
	}
	starts := c.starts(p)
	if lenient {
		starts = []model.Valuation{c.likeliest(ctx, p, starts)}
	}
	for _, start := range starts {
		script := c.script
		script.Valuation = start
		r, f := replay.Certify(ctx, p, script, options)
		if f == nil {
			return r, nil
		}
		if fault == nil || fault.Certain && (!f.Certain || f.Step > fault.Step) {
			run, fault = r, f
		}
	}
	// A sensor's start value bears only on the start.
	open := c.openVariables(p)
	untried := len(open) > maxOpen || slices.ContainsFunc(open, func(v int) bool { return !p.IsBoolean(p.Vars[v]) })
	if untried && fault.Step == 0 {
		fault.Certain, fault.Message = false, fault.Message+"; but the witness leaves the start value of some sensor open"
	}
	return run, fault
}

// likeliest returns the first start that init allows, or else the first.
func (c *Claim) likeliest(ctx context.Context, p *model.Problem, starts []model.Valuation) model.Valuation {
	probe := *p
	probe.Goal, probe.MinSteps = model.Bool(true), 0
	for _, v := range starts {
		if _, fault := replay.Certify(ctx, &probe, replay.Script{Valuation: v, States: c.script.States}, replay.Options{}); fault == nil {
			return v
		}
	}
	return starts[0]
}

// openVariables lists the sensors that have become variables, and have no start value.
func (c *Claim) openVariables(p *model.Problem) (open []int) {
	for v, name := range p.Vars {
		if !c.given[name] {
			open = append(open, v)
		}
	}
	return open
}

// starts lists the ways to fill in the mode, and the sensors that conditions mention.
func (c *Claim) starts(p *model.Problem) []model.Valuation {
	starts := []model.Valuation{c.script.Valuation}
	for m := 1; m < len(p.Modes) && !c.given["mode"]; m++ {
		starts = append(starts, model.Valuation{Vars: c.script.Vars, Sensors: c.script.Sensors, Mode: m})
	}
	for _, i := range c.openSensors(p) {
		for _, v := range starts {
			v.Sensors = slices.Clone(v.Sensors)
			v.Sensors[i] = true
			starts = append(starts, v)
		}
	}
	open := c.openVariables(p)
	for _, i := range open[:min(len(open), maxOpen)] {
		for k, known := 0, len(starts); k < known && p.IsBoolean(p.Vars[i]); k++ {
			v := starts[k]
			v.Vars = slices.Clone(v.Vars)
			v.Vars[i] = num.Int(1)
			starts = append(starts, v)
		}
	}
	return starts
}

func (c *Claim) openSensors(p *model.Problem) (open []int) {
	for _, f := range []*model.Expr{p.Init, p.Always, p.Goal} {
		f.Walk(func(x *model.Expr) {
			if x.Op == model.OpSensor && !c.given[x.Name] && !slices.Contains(open, x.Index) {
				open = append(open, x.Index)
			}
		})
	}
	return open
}
