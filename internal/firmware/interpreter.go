package firmware

import (
	"sdsynth/internal/num"
	"sdsynth/internal/text"
)

// Interpreter runs calls on known numbers, with float and double as real numbers. It proves nothing.
type Interpreter struct {
	program *Program
	statics map[*Var]fact
}

// NewInterpreter starts the program.
func (p *Program) NewInterpreter() *Interpreter { return &Interpreter{p, map[*Var]fact{}} }

// Value returns that of a static.
func (in *Interpreter) Value(v *Var) float64 {
	if f, changed := in.statics[v]; changed {
		return f.lo.Near()
	}
	return v.Start.Near()
}

// Run performs a call. It returns its result and the ways that its tests went, and reports whether its behaviour was defined.
func (in *Interpreter) Run(call Call, args []num.Num) (result float64, ways []Way, defined bool) {
	var fault *text.Error
	defer catch(&fault)
	m := &machine{Program: in.program, strand: newStrand(), assumed: in.statics, work: new(int)}
	m.trace = func(way Way) { ways = append(ways, way) }
	call.Args = nil
	for _, x := range args {
		call.Args = append(call.Args, Number(x))
	}
	m.perform(&call)
	for v, f := range m.facts {
		if v.Static {
			in.statics[v] = f
		}
	}
	return m.facts[call.Result].lo.Near(), ways, m.facts != nil
}
