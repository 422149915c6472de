package export

import (
	"context"
	"slices"

	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

// ranges returns a box such that, if any run meets the goal, one does that is in the box at both ends of each flow.
func ranges(ctx context.Context, z *smt.Context, p *model.Problem) *ode.Env {
	env := &ode.Env{States: everything(len(p.States)), Vars: everything(len(p.Vars))}
	for _, input := range p.Inputs {
		env.Inputs = append(env.Inputs, env.Range(input.Domain))
	}
	system, err := fwd.NewSystem(ctx, z, p, lower.Options{})
	if err != nil {
		return env
	}
	forward := fwd.New(system, system.Limits(0, true))
	if forward.Extend(ctx, p.MaxSteps) != nil {
		return env
	}
	if len(forward.At(0)) == 0 { // there is no run to keep
		clear(env.States)
		clear(env.Vars)
		return env
	}
	_, start := sampled(forward, 0)
	env.States, env.Vars = sampled(forward, forward.Last(0, p.MaxSteps))
	// The start value of a variable that is set before it is read does not matter, so any that init allows will do.
	if allowed, err := (&model.Valuation{Vars: system.Aside}).Holds(system.Problem.Aside); allowed && err == nil {
		for v := range start {
			if home := system.Problem.Home(v); home.Op == model.OpState && home.Index >= system.Problem.Kept {
				start[v] = interval.Point(system.Aside[v], 0)
			}
		}
	}
	sweep(ctx, p, env, start)
	return env
}

func everything(n int) []interval.Real { return slices.Repeat([]interval.Real{interval.Entire(0)}, n) }

func bounded(x interval.Real) bool { return !x.Lo.IsInf() && !x.Hi.IsInf() }

// sampled encloses the source's states and variables after 0 to last steps. Layer 0 must not be empty.
func sampled(forward *fwd.Sequence, last int) (states, vars []interval.Real) {
	p := forward.Problem
	var all []interval.Real
	for k := range last + 1 {
		for _, pair := range forward.At(k) {
			plant := ode.Hull(pair.Set)
			box := slices.Clone(plant[:len(p.Source.States)])
			for v := range p.Source.Vars {
				switch home := p.Home(v); {
				case home.Op == model.OpVar:
					box = append(box, pair.Cond.Range(home.Index))
				case home.Index < p.Kept:
					box = append(box, plant[home.Index])
				default:
					box = append(box, num.Line())
				}
			}
			for i, side := range box {
				x := interval.Real{Lo: side.Lo, Hi: side.Hi}
				if i == len(all) {
					all = append(all, x)
				}
				all[i] = all[i].Hull(x)
			}
		}
	}
	return all[:len(p.Source.States)], all[len(p.Source.States):]
}

// sweep runs the controller's assignments on intervals, whatever their conditions. That bounds variables which the
// forward approximation forgets or widens, and adds the values to which states are reset.
func sweep(ctx context.Context, p *model.Problem, env *ode.Env, start []interval.Real) {
	for _, reading := range p.Readings {
		value, _ := env.Value(reading.Value)
		env.Readings = append(env.Readings, value)
	}
	known, states := slices.Clone(env.Vars), slices.Clone(env.States)
	for v, x := range known {
		if !bounded(x) {
			env.Vars[v] = start[v]
		}
	}
	for step, grew := 0, true; grew && step < p.MaxSteps && ctx.Err() == nil; step++ {
		before := slices.Clone(env.Vars)
		model.WalkStmts(p.Controller, func(s model.Stmt) {
			var targets []interval.Real
			switch s.Kind {
			case model.Assign:
				targets = env.Vars
			case model.Reset:
				targets = states
			default:
				return
			}
			if value, _ := env.Value(s.Expr); !value.Empty() {
				targets[s.Index] = targets[s.Index].Hull(value)
			}
		})
		grew = false
		for v, x := range env.Vars {
			x.Lo, x.Hi = num.Max(x.Lo, known[v].Lo), num.Min(x.Hi, known[v].Hi)
			env.Vars[v] = x
			grew = grew || !x.Lo.Equal(before[v].Lo) || !x.Hi.Equal(before[v].Hi)
		}
	}
	env.States = states
}
