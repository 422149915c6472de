package algebra

import (
	"slices"

	"sdsynth/encode"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
)

// Limits on what is unrolled.
const (
	maxUnrolled = 24 // steps; Z3's time grows steeply with them
	maxDegree   = 8  // of a solution, in t
)

// unrolling is a query with one copy of the step for each step so far.
type unrolling struct {
	*query
	// solutions has each mode's states as polynomials in t.
	solutions [][]*model.Expr
	steps     []step
}

// step has the unknowns that a step chooses. The duration is nil if it is the fixed period.
type step struct {
	inputs   []*model.Expr
	duration *model.Expr
}

// Unroll asks Z3 for a run of each length in turn, if the horizon is short and every ODE has a polynomial solution.
// It returns a candidate for the shortest, or else reports whether there is proved to be none. Call it outside any scope.
func Unroll(z *smt.Context, p *model.Problem) (candidate *replay.Script, refuted bool) {
	if p.MaxSteps > maxUnrolled {
		return nil, false
	}
	q, now := newQuery(p)
	u := &unrolling{query: q}
	for _, mode := range p.Modes {
		solution := solve(p, mode)
		if p.MaxSteps > 0 && slices.Contains(solution, nil) {
			return nil, false
		}
		u.solutions = append(u.solutions, solution)
	}
	for steps := 0; steps <= p.MaxSteps && !u.tooLarge(); steps++ {
		last, end := u, now
		switch {
		case steps == 0:
		case p.Anytime && steps >= p.MinSteps:
			// Only a last step may be cut short, so longer runs go on from a whole one.
			last = u.fork()
			end = last.advance(now, true)
			now = u.advance(now, false)
		default:
			now = u.advance(now, false)
			end = now
		}
		if steps < p.MinSteps {
			continue
		}
		if state, refuted := last.ask(z, last.holds(p.Goal, end)); !refuted {
			return last.script(state), false
		}
	}
	return nil, !u.tooLarge()
}

func (u *unrolling) fork() *unrolling {
	q, problem := *u.query, *u.problem
	problem.States, problem.Readings = slices.Clone(problem.States), slices.Clone(problem.Readings)
	q.problem, q.facts, q.named = &problem, slices.Clone(q.facts), map[string]*model.Expr{}
	return &unrolling{&q, u.solutions, slices.Clone(u.steps)}
}

// solve returns each state's Taylor series in t, or nil for one that does not end soon.
func solve(p *model.Problem, mode model.Mode) []*model.Expr {
	rate, solutions := ratesOf(mode), make([]*model.Expr, len(p.States))
	clock := model.Leaf(model.OpTime, 0, "")
	atStart := func(x *model.Expr) *model.Expr {
		if x.Op == model.OpTime {
			return whole(0)
		}
		return nil
	}
	for i := range solutions {
		sum, term, ok := whole(0), poly.Of(p.Symbol(model.OpState, i)), true
		for k := 0; ok && len(term) > 0 && k <= maxDegree; k++ {
			coefficient, power := term.Expr().Rewrite(atStart), model.Apply(model.OpPow, clock, whole(k))
			sum = model.Apply(model.OpAdd, sum, model.Apply(model.OpMul, coefficient, power))
			term, ok = term.Scale(num.Frac(1, int64(k+1))).Derivative(rate)
		}
		if !ok || len(term) > 0 {
			break
		}
		solutions[i] = poly.Of(sum).Expr()
	}
	return solutions
}

// ratesOf returns the rate of each leaf in a mode.
func ratesOf(mode model.Mode) func(leaf *model.Expr) poly.Poly {
	rates := make([]poly.Poly, len(mode.Flow))
	for i, rate := range mode.Flow {
		rates[i] = poly.Of(rate)
	}
	return func(leaf *model.Expr) poly.Poly {
		switch leaf.Op {
		case model.OpState:
			return rates[leaf.Index]
		case model.OpTime:
			return poly.Const(num.Int(1))
		}
		return nil
	}
}

// advance senses, thinks and acts. With cut, the step may end at any time within its period.
func (u *unrolling) advance(before frame, cut bool) frame {
	p, f := u.source, u.choose(before, cut)
	for _, reading := range p.Readings {
		f.readings = append(f.readings, u.name(u.at(reading.Value, f)))
	}
	for _, sensor := range p.Sensors {
		f.sensors = append(f.sensors, u.at(sensor.Value, f))
	}
	after := u.flow(u.think(p.Controller, f))
	u.require(u.holds(p.Always, after))
	return after
}

// choose begins a step, with new unknowns for its inputs and its duration.
func (u *unrolling) choose(before frame, cut bool) frame {
	p, f := u.source, before.clone()
	f.inputs, f.readings, f.sensors, f.time = nil, nil, nil, p.Period.Hi
	for i, input := range p.Inputs {
		f.inputs = append(f.inputs, u.choice())
		u.require(u.at(input.Domain.Holds(p.Symbol(model.OpInput, i)), f))
	}
	s := step{inputs: f.inputs}
	if period := p.Period; cut || period.Lo != period.Hi {
		if cut {
			period.Lo, period.LoOpen = whole(0), false
		}
		s.duration = u.choice()
		f.time = s.duration
		u.require(u.at(period.Holds(model.Leaf(model.OpTime, 0, "")), f))
	} else {
		f.time = u.at(period.Hi, f)
	}
	u.steps = append(u.steps, s)
	return f
}

// flow moves the states to the end of the step. Of an invariant it requires only that it holds at both ends.
func (u *unrolling) flow(f frame) frame {
	p, after := u.source, f.clone()
	for i := range p.States {
		after.states[i] = u.name(u.at(u.solutions[0][i], f))
		for m := 1; m < len(p.Modes); m++ {
			after.states[i] = u.either(equal(f.mode, whole(m)), u.name(u.at(u.solutions[m][i], f)), after.states[i])
		}
	}
	for m, mode := range p.Modes {
		if mode.Invariant != nil {
			atBothEnds := model.And(u.holds(mode.Invariant, f), u.holds(mode.Invariant, after))
			u.require(model.Or(model.Not(equal(f.mode, whole(m))), atBothEnds))
		}
	}
	return after
}

func (u *unrolling) think(body []model.Stmt, f frame) frame {
	f = f.clone()
	for _, s := range body {
		switch {
		case u.tooLarge():
		case s.Kind == model.SetMode:
			f.mode = whole(s.Index)
		case s.Kind == model.Assign:
			f.vars[s.Index] = u.name(u.at(s.Expr, f))
		case s.Kind == model.Reset:
			f.states[s.Index] = u.name(u.at(s.Expr, f))
		case s.Kind == model.If:
			test, then, otherwise := u.at(s.Expr, f), u.think(s.Then, f), u.think(s.Else, f)
			f.mode = u.either(test, then.mode, otherwise.mode)
			for i := range f.vars {
				f.vars[i] = u.either(test, then.vars[i], otherwise.vars[i])
			}
			for i := range f.states {
				f.states[i] = u.either(test, then.states[i], otherwise.states[i])
			}
		}
	}
	return f
}

// script returns the run that a model describes, or nil if there is no model.
func (u *unrolling) script(state *encode.State) *replay.Script {
	if state == nil {
		return nil
	}
	script := &replay.Script{Valuation: state.Valuation, States: state.States[:len(u.source.States)]}
	for _, s := range u.steps {
		var c replay.Choice
		for _, input := range s.inputs {
			c.Inputs = append(c.Inputs, state.States[input.Index])
		}
		if s.duration != nil {
			c.Period = &state.States[s.duration.Index]
		}
		script.Steps = append(script.Steps, c)
	}
	return script
}
