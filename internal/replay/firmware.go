package replay

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/model"
	"sdsynth/ode"
)

// behaviour returns the undefined behaviour of imported C that some variables record, or "".
func behaviour(p *model.Problem, value func(variable int) num.Num) string {
	f := opaque.Open(p.Firmware)
	if f == nil {
		return ""
	}
	flag := slices.Index(p.Vars, f.Flag)
	if flag < 0 {
		return ""
	}
	if trap, whole := value(flag).Whole(); whole && trap > 0 {
		return f.Program.Traps[trap-1]
	}
	return ""
}

// trapped returns the fault of a step in which the C's behaviour was undefined, unless that is what the problem asks for.
func (r *replayer) trapped() *Fault {
	p := r.run.Problem
	met := behaviour(p, func(variable int) num.Num { return r.Vars[variable].Lo })
	if met == "" || opaque.Open(p.Firmware).IsSought() {
		return nil
	}
	return r.fault(ode.False, "the C's behaviour is undefined: "+met, "").because(UndefinedInC)
}

// explainTrap says what a run that violates the requirement defined has met.
func (run *Run) explainTrap() string {
	row := run.Rows[run.Violation.Step-1]
	return behaviour(run.Problem, func(variable int) num.Num { return num.Float(row.Vars[variable].Lo) })
}

// requireStartOfC holds even a lenient run to the start of imported C, as the translation is right only from there.
func (r *replayer) requireStartOfC() *Fault {
	p := r.run.Problem
	if p.Firmware == nil || !r.options.Lenient {
		return nil
	}
	ofC := map[string]bool{}
	for _, v := range opaque.Open(p.Firmware).Cells {
		ofC[v.Name] = true
	}
	for _, part := range p.Init.Operands(model.OpAnd) {
		if part.Op.IsRelation() && ofC[part.Args[0].Name] {
			if fault := r.check("init", part); fault != nil {
				return fault
			}
		}
	}
	return nil
}
