package audit

import (
	"context"
	"iter"
	"math/rand/v2"
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

const (
	grid     = 1000 // a range is sampled at the ends of so many equal parts
	maxReach = 10   // an unbounded range is cut to at most this far round a value within it

	// Where long flows are dear, the range of periods is divided by leastShrink, and then halved fewer than halvings times.
	leastShrink = 16
	halvings    = 8
)

// style tells where in their ranges an execution takes its values. Unsound sets lose their boundaries first.
type style int

const (
	eitherEnd style = iota
	highEnd
	lowEnd
	anywhere
)

var styles = [...]style{eitherEnd, highEnd, lowEnd, anywhere}

// sampler makes up starts and inputs from the source alone.
type sampler struct {
	z       *smt.Context
	problem *model.Problem
	encoder *encode.Encoder // nil until a start needs Z3
	random  *rand.Rand
	inputs  []num.Span
	period  num.Span
}

func newSampler(z *smt.Context, p *model.Problem) *sampler {
	s := &sampler{z: z, problem: p, random: rand.New(rand.NewPCG(1, 2)), period: replay.Inside(p.Period)}
	for _, input := range p.Inputs {
		s.inputs = append(s.inputs, replay.Inside(input.Domain))
	}
	return s
}

func (s *sampler) within(span num.Span, style style) num.Num {
	switch {
	case span.Empty():
		return num.Num{} // the replay will refuse it
	case span.IsPoint():
		return span.Lo
	}
	if !span.Bounded() {
		reach := num.Int(1 + s.random.Int64N(maxReach))
		span = span.Meet(num.Closed(span.Inner().Sub(reach), span.Inner().Add(reach)))
	}
	share := [...]int64{eitherEnd: grid * s.random.Int64N(2), highEnd: grid, lowEnd: 0, anywhere: s.random.Int64N(grid)}[style]
	if span.LoOpen {
		share = max(share, 1)
	}
	if span.HiOpen {
		share = min(share, grid-1)
	}
	return span.Lo.Add(span.Hi.Sub(span.Lo).Mul(num.Frac(share, grid)))
}

func (s *sampler) choice(style style) replay.Choice {
	var c replay.Choice
	for _, domain := range s.inputs {
		c.Inputs = append(c.Inputs, s.within(domain, style))
	}
	if s.problem.Period.Lo != s.problem.Period.Hi {
		periods := s.period
		// A long flow mostly runs past its event and breaks an invariant, and finding that out is dear.
		if lower.HasFreePeriod(s.problem) && slices.ContainsFunc(s.problem.Modes, func(m model.Mode) bool { return m.Invariant != nil }) {
			periods.Hi = periods.Lo.Add(periods.Hi.Sub(periods.Lo).Mul(num.Frac(1, leastShrink<<s.random.IntN(halvings))))
		}
		period := s.within(periods, style)
		c.Period = &period
	}
	return c
}

// execute yields an execution at its start and after each step that the problem allows, for as long as it is sure to be a run.
func (s *sampler) execute(ctx context.Context, style style, ended func(*replay.Fault)) iter.Seq2[int, *replay.Execution] {
	return func(yield func(int, *replay.Execution) bool) {
		run := s.begin(ctx, style, ended)
		for k := 0; run != nil && yield(k, run) && k < s.problem.MaxSteps; k++ {
			if fault := run.Step(ctx, s.choice(style)); fault != nil {
				ended(fault)
				return
			}
		}
	}
}

// begin starts an execution, or returns nil if it finds no start. It tries a guess, and then asks Z3 for a start near that.
func (s *sampler) begin(ctx context.Context, style style, ended func(*replay.Fault)) *replay.Execution {
	p, guess := s.problem, s.guess(style)
	run, fault := replay.Begin(ctx, p, guess)
	if fault == nil {
		return run
	}
	ended(fault)
	wishes := map[string]num.Num{}
	for i, x := range guess.States {
		wishes[p.States[i]] = x
	}
	for i, x := range guess.Vars {
		wishes[p.Vars[i]] = x
	}
	if s.encoder == nil {
		s.encoder = encode.New(s.z, lower.WithoutController(p))
	}
	state, _ := s.encoder.Pick(model.And(p.Init, p.Always), wishes)
	if state == nil {
		return nil
	}
	run, fault = replay.Begin(ctx, p, replay.Script{Valuation: state.Valuation, States: state.States})
	if fault != nil {
		return nil
	}
	return run
}

// guess returns a start that meets the parts of init that confine one name each.
func (s *sampler) guess(style style) replay.Script {
	p := s.problem
	start := replay.Script{Valuation: model.Valuation{Sensors: make([]bool, len(p.Sensors)), Mode: s.random.IntN(len(p.Modes))}}
	for _, part := range p.Init.Operands(model.OpAnd) {
		switch part.Op {
		case model.OpMode:
			start.Mode = part.Index
		case model.OpSensor:
			start.Sensors[part.Index] = true
		}
	}
	box := replay.NewStartBox(p).Inner
	for _, side := range box[:len(p.States)] {
		start.States = append(start.States, s.within(side, style))
	}
	for _, side := range box[len(p.States):] {
		start.Vars = append(start.Vars, s.within(side, style))
	}
	return start
}
