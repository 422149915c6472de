package synth

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
)

// Margin says how well a witness bears errors. Each variant has the witness's start and length, and has been replayed.
type Margin struct {
	// Goal is by how much the nearest comparison of the goal holds at the end, in its own units. It is nil if there is no such number.
	Goal *float64 `json:"goal,omitempty"`
	// Weaker says that it is still a witness with each input 1% nearer to 0, as far as its range allows.
	Weaker bool `json:"weaker"`
	// Late says the same of inputs that come one step late, after one that is as near to 0 as they can be.
	Late bool `json:"late"`
}

func (m *Margin) String() string {
	if m == nil {
		return ""
	}
	var parts []string
	if m.Goal != nil {
		parts = append(parts, fmt.Sprintf("meets the goal by %g", *m.Goal))
	}
	verb := map[bool]string{true: "works", false: "fails"}
	parts = append(parts, verb[m.Weaker]+" with inputs 1% weaker", verb[m.Late]+" one step late")
	return "Margin: " + strings.Join(parts, "; ") + "."
}

func (m *Margin) rank() int {
	return len(slices.DeleteFunc([]bool{m.Weaker, m.Late}, func(b bool) bool { return !b }))
}

func marginOf(ctx context.Context, run *replay.Run) *Margin {
	p := run.Problem
	var domains []num.Span
	for _, input := range p.Inputs {
		domains = append(domains, replay.Inside(input.Domain))
	}
	works := func(input func(k, i int) num.Num) bool {
		script := run.Script
		script.Steps = slices.Clone(run.Steps)
		for k := range script.Steps {
			script.Steps[k].Inputs = make([]num.Num, len(domains))
			for i, domain := range domains {
				script.Steps[k].Inputs[i] = within(domain, input(k, i), run.Steps[k].Inputs[i])
			}
		}
		_, fault := replay.Certify(ctx, p, script, replay.Options{MaxPrec: 2 * num.Double})
		return fault == nil
	}
	share := num.Frac(100-100*sim.Weakening, 100)
	m := &Margin{Weaker: works(func(k, i int) num.Num { return run.Steps[k].Inputs[i].Mul(share) })}
	m.Late = works(func(k, i int) num.Num {
		if k == 0 {
			return num.Num{}
		}
		return run.Steps[k-1].Inputs[i]
	})
	if depth := depthIn(p.Goal, run.Rows[len(run.Rows)-1]); p.Violates == nil && depth >= 0 && !math.IsInf(depth, 0) {
		depth = roughly(depth)
		m.Goal = &depth
	}
	return m
}

// within moves x to the nearest end of a domain. If that is open, it returns a value that is known to be inside.
func within(domain num.Span, x, inside num.Num) num.Num {
	if x = num.Max(domain.Lo, num.Min(x, domain.Hi)); domain.Has(x) {
		return x
	}
	return inside
}

// depthIn estimates by how much a formula holds after a step. What is just true or false counts as infinite.
func depthIn(f *model.Expr, row replay.Row) float64 {
	truth := func(holds bool) float64 { return math.Inf(map[bool]int{true: 1, false: -1}[holds]) }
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

// roughly keeps three digits.
func roughly(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return x
}
