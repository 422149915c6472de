package synth

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sim"
	"sdsynth/model"
	"sdsynth/smt"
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
		parts = append(parts, fmt.Sprintf("meets the goal by %.3g", *m.Goal))
	}
	verb := map[bool]string{true: "works", false: "fails"}
	parts = append(parts, verb[m.Weaker]+" with inputs 1% weaker", verb[m.Late]+" one step late")
	return "Margin: " + strings.Join(parts, "; ") + "."
}

func (m *Margin) rank() int {
	return len(slices.DeleteFunc([]bool{m.Weaker, m.Late}, func(b bool) bool { return !b }))
}

const (
	// A shorter run is plain enough, and a longer one too dear to replay many times.
	leastPlain, mostPlain = 10, 20_000
	plainWork             = 400_000 // simulated steps, of a small problem
)

// makePlain replaces the witness by one whose inputs change less often, or that has more of a margin, if it finds one.
func (r *Result) makePlain(ctx context.Context) {
	run := r.Witness.run()
	p := run.Problem
	if n := len(run.Steps); n < leastPlain || n > mostPlain || len(p.Inputs) == 0 || p.Origin != nil || run.Roots != nil || run.Literal {
		return
	}
	// There must be time left to finish the witness.
	ctx, stop := shareOfTime(ctx, 2)
	defer stop()
	var margin *Margin
	for better := range plainer(ctx, run) {
		margin = marginOf(ctx, better)
		if changesOf(better) >= changesOf(run) {
			if own := marginOf(ctx, run); own.rank() >= margin.rank() {
				margin = own
				break
			}
		}
		r.Witness = witnessed(better).Witness
		if better.Violation != nil {
			r.Reason = better.ViolationSentence()
		}
		break
	}
	if margin == nil {
		margin = marginOf(ctx, run)
	}
	if ctx.Err() == nil {
		r.Margin = margin
	}
}

// plainer yields certified runs, the best first.
func plainer(ctx context.Context, run *replay.Run) func(func(*replay.Run) bool) {
	return func(yield func(*replay.Run) bool) {
		p, lowered := run.Problem, run.Problem
		if p.Violates != nil {
			lowered = watching(p, []*model.Requirement{p.Violates})
		}
		z := smt.New(ctx)
		defer z.Close()
		system, err := fwd.NewSystem(ctx, z, lowered, lower.Options{})
		if err != nil {
			return
		}
		m := sim.New(system.Problem)
		for _, plan := range m.Plainer(ctx, run, plainWork/(1+system.Problem.Coordinates/8)) {
			script := m.Script(plan)
			script.Valuation, script.States = run.Valuation, run.States
			if better, fault := replay.Certify(ctx, p, script, replay.Options{MaxPrec: 2 * num.Double}); fault == nil && !yield(better) {
				return
			}
		}
	}
}

func changesOf(run *replay.Run) (changes int) {
	for k := 1; k < len(run.Steps); k++ {
		if !slices.EqualFunc(run.Steps[k].Inputs, run.Steps[k-1].Inputs, num.Num.Equal) {
			changes++
		}
	}
	return changes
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
