package algebra

import (
	"slices"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// box is ranges that no run ever leaves while the plant flows.
type box struct {
	ode.Env
	problem *model.Problem
	start   []num.Span
	// reset and assigned tell the states and the variables that the controller sets.
	reset, assigned []bool
	// lipschitz says that no rate has a root, so that solutions are unique.
	lipschitz bool
}

func asInterval(s num.Span) interval.Real { return interval.Real{Lo: s.Lo, Hi: s.Hi} }

func unbounded(n int) []interval.Real { return slices.Repeat([]interval.Real{interval.Entire(0)}, n) }

// emptyRange is where a hull starts.
func emptyRange() interval.Real { return interval.Real{Lo: num.Inf(1), Hi: num.Inf(-1)} }

func newBox(p *model.Problem) *box {
	b := &box{
		Env: ode.Env{
			States:   unbounded(len(p.States)),
			Vars:     unbounded(len(p.Vars)),
			Readings: unbounded(len(p.Readings)),
			Prec:     num.Double,
		},
		problem:   p,
		start:     replay.NewStartBox(p).Outer,
		reset:     make([]bool, len(p.States)),
		assigned:  make([]bool, len(p.Vars)),
		lipschitz: isLipschitz(p),
	}
	b.Time = interval.Real{Hi: b.Range(p.Period).Hi}
	for _, input := range p.Inputs {
		b.Inputs = append(b.Inputs, b.Range(input.Domain))
	}
	b.boundVars()
	b.boundStates()
	return b
}

func isLipschitz(p *model.Problem) bool {
	lipschitz := true
	for _, mode := range p.Modes {
		for _, rate := range mode.Flow {
			rate.Walk(func(x *model.Expr) {
				isRoot := x.Op == model.OpSqrt || x.Op == model.OpPow && x.IsTranscendental()
				if isRoot && !x.IsConstant() {
					lipschitz = false
				}
			})
		}
	}
	return lipschitz
}

// boundVars gives each variable the values that the controller can set, whatever it reads, and its start unless each step sets it.
func (b *box) boundVars() {
	p := b.problem
	ranges := make([]interval.Real, len(p.Vars))
	for v := range ranges {
		ranges[v] = asInterval(b.start[len(p.States)+v])
		if lower.OnEveryPath(p.Controller, func(s model.Stmt) bool { return s.Kind == model.Assign && s.Index == v }) {
			ranges[v] = emptyRange()
		}
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		switch s.Kind {
		case model.Assign:
			value, _ := b.Value(poly.SingleUse(s.Expr))
			ranges[s.Index] = ranges[s.Index].Hull(value)
			b.assigned[s.Index] = true
		case model.Reset:
			b.reset[s.Index] = true
		}
	})
	b.Vars = ranges
}

// boundStates begins with the start box, and moves each face that the flow may cross out to 0, and then to infinity.
func (b *box) boundStates() {
	for i, reset := range b.reset {
		if !reset {
			b.States[i] = asInterval(b.start[i])
		}
	}
	for moved := true; moved; {
		moved = false
		for i := range b.States {
			for _, side := range []num.Dir{num.Down, num.Up} {
				if level := b.States[i].End(side); !level.IsInf() && !b.holdsAt(i, level, side) {
					b.States[i] = b.States[i].Hull(interval.Point(outward(level, side), 0))
					moved = true
				}
			}
		}
	}
}

func outward(level num.Num, side num.Dir) num.Num {
	if level.Sign() == -int(side) {
		return num.Num{}
	}
	return num.Inf(int(side))
}

// holdsAt reports that no solution in the box passes a level of a state, on one side.
//
// If solutions are unique, it is enough that no rate points outward on that face (Nagumo's theorem).
// If not, none may do so anywhere beyond it, and the other faces cannot be relied on.
func (b *box) holdsAt(i int, level num.Num, side num.Dir) bool {
	env := b.Env
	env.States = slices.Clone(b.States)
	env.States[i] = interval.Point(level, 0)
	if !b.lipschitz {
		env.States = unbounded(len(b.States))
		env.States[i] = interval.Point(level, 0).Hull(interval.Point(num.Inf(int(side)), 0))
	}
	return !slices.ContainsFunc(b.problem.Modes, func(mode model.Mode) bool {
		rate, defined := env.Value(poly.SingleUse(mode.Flow[i]))
		mayPointOut := !rate.Empty() && rate.End(side).Sign() == int(side)
		return mayPointOut || b.lipschitz && defined != ode.True
	})
}

// rangeOf encloses a polynomial in the box, wherever it is defined.
func (b *box) rangeOf(e *model.Expr) interval.Real {
	value, _ := b.Value(poly.SingleUse(e))
	if value.Empty() {
		return interval.Entire(0)
	}
	return value
}
