package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/inspect"
	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/audit"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

func wpCommand() *cli.Command {
	return &cli.Command{
		Name: "wp", ArgsUsage: "FILE FORMULA", Usage: "print the controller's weakest precondition of a formula",
		Description: "Example:\n   sdsynth wp car.sds 'mode == Acl'",
		Flags:       flags("smt2"),
		Action:      onProblem(transform),
	}
}

func spCommand() *cli.Command {
	return &cli.Command{
		Name: "sp", ArgsUsage: "FILE FORMULA", Usage: "print the controller's strongest postcondition of a formula",
		Description: "Example:\n   sdsynth sp car.sds 'cnt == 0' --smt2 | z3 -in",
		Flags:       flags("smt2"),
		Action:      onProblem(transform),
	}
}

func satCommand() *cli.Command {
	return &cli.Command{
		Name: "sat", ArgsUsage: "FILE FORMULA", Usage: "test a condition for satisfiability, on its own or at a step",
		Description: `Examples:
   sdsynth sat car.sds 'exists y. cnt == 2 * y and y > v'
   sdsynth sat car.sds 'mode == Brk' --at 1`,
		Flags:  flags("at", "truncate", "quiet"),
		Action: onProblem(satisfy),
	}
}

// transform computes wp or sp.
func transform(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	f, err := p.ParseFormula("formula", c.Args().Get(1))
	if err != nil {
		return nil, err
	}
	if p.Resets && f.Uses(model.OpState) {
		return nil, f.Errorf("the controller resets states, so the formula cannot use them")
	}
	backward, simplifying := c.Command.Name == "wp", ctx
	if c.Bool("smt2") {
		// A script can do without simplification, so it does not wait long for one.
		var cancel context.CancelFunc
		simplifying, cancel = context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
	}
	simplifier := smt.New(simplifying)
	defer simplifier.Close()
	result, err := encode.New(simplifier, p).Transform(f, backward)
	if err != nil && (!c.Bool("smt2") || ctx.Err() != nil) {
		return undecided(cmp.Or(ctx.Err(), err)), nil
	}
	a := &answer{}
	if err == nil {
		a.Formula = result.String()
	}
	if !c.Bool("smt2") {
		a.text = func(w io.Writer) error { return lines(w, a.Formula) }
		return a, blame(simplifier.Err())
	}
	z := smt.New(ctx)
	defer z.Close()
	encoder := encode.New(z, p)
	var t smt.Term
	switch {
	case err == nil:
		t = encoder.Term(result)
	case !encoder.Follows(f):
		return undecided(err), nil
	case backward:
		t = encoder.WP(encoder.Term(f)) // too large to write out, but SMT-LIB can share its parts
	default:
		t = encoder.SP(encoder.Term(f))
	}
	a.Script = "; The constant mode is the index of a mode:"
	for i, m := range p.Modes {
		a.Script += fmt.Sprintf(" %d = %s;", i, m.Name)
	}
	a.Script += "\n" + z.Script(encoder.Background(t), t) + "(check-sat)"
	a.text = func(w io.Writer) error { return lines(w, a.Script) }
	return a, blame(z.Err())
}

func satisfy(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	f, err := p.ParseFormula("formula", c.Args().Get(1))
	if err != nil {
		return nil, err
	}
	began, at := time.Now(), c.Int("at")
	if at < 0 {
		return nil, fmt.Errorf("--at %d is negative", at)
	}
	// Step K is a whole step, whatever the goal is.
	p.Goal, p.Anytime, p.MaxSteps = model.Bool(true), false, at
	p.Violates, p.Unbounded = nil, false
	if !c.IsSet("at") {
		// What runs imply, such as that a counter is whole, must not count.
		p.Init, p.Controller = model.Bool(true), nil
	}
	z := smt.New(ctx)
	defer z.Close()
	system, err := fwd.NewSystem(ctx, z, p, lower.Options{Observed: []*model.Expr{f}})
	if err != nil {
		return nil, err
	}
	pairs := []fwd.Pair{{Cond: system.Controller.Any(), Set: system.Plant.Space()}}
	var forward *fwd.Sequence
	if c.IsSet("at") {
		forward = fwd.New(system, system.Limits(0, c.Bool("truncate")))
		if err := inspect.Extend(ctx, forward, at, func(step int) { progressOf(ctx).count(step, at) }); err != nil {
			return undecided(err), nil
		}
		pairs = forward.At(at)
	}
	var state *encode.State
	err = z.Persist(func() (err error) {
		state, err = inspect.Satisfy(ctx, system, pairs, system.Problem.Rename(f))
		return err
	})
	switch {
	case err != nil:
		return undecided(err), nil
	case state == nil && c.IsSet("at"):
		if found := audit.Check(ctx, z, audit.Claim{Source: system.Problem.Source, Forward: forward, Took: time.Since(began)}); found != nil {
			return &answer{Verdict: "unknown", Reason: found.String()}, nil
		}
		return &answer{Verdict: "unsat", Reason: fmt.Sprintf("No run satisfies the formula at step %d.", at)}, blame(z.Err())
	case state == nil:
		return &answer{Verdict: "unsat"}, blame(z.Err())
	}
	lifted := system.Lift(replay.Script{Valuation: state.Valuation, States: state.States})
	state.Valuation, state.States = lifted.Valuation, lifted.States
	a := modelAnswer(p, state)
	if c.IsSet("at") {
		a.Reason = fmt.Sprintf("This means only that the formula is not ruled out at step %d: the model is in the forward "+
			"approximation, but no run need reach it. To find out, solve with --steps %d and the formula as --goal.", at, at)
	}
	return a, blame(z.Err())
}

func modelAnswer(p *model.Problem, state *encode.State) *answer {
	a := &answer{Verdict: "sat", Model: map[string]json.RawMessage{}, Approximate: !state.Exact}
	var rows []string
	add := func(name, value string, quoted bool) {
		rows = append(rows, name+" = "+value)
		a.Model[name] = []byte(value)
		if quoted {
			a.Model[name], _ = json.Marshal(value)
		}
	}
	numbers := func(names []string, values []num.Num) {
		for i, x := range values {
			if !state.Exact {
				x = x.Shorten(20, num.Down)
			}
			if !p.IsHelper(names[i]) {
				add(names[i], x.String(), true)
			}
		}
	}
	numbers(p.States, state.States)
	numbers(p.Vars, state.Vars)
	add("mode", p.Modes[state.Mode].Name, true)
	for i, sensor := range p.Sensors {
		add(sensor.Name, strconv.FormatBool(state.Sensors[i]), false)
	}
	if !state.Exact {
		rows = append(rows, "Some values are irrational, and are rounded here.")
	}
	a.text = func(w io.Writer) error { return lines(w, rows...) }
	return a
}
