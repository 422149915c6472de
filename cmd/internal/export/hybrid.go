package export

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"sdsynth/encode"
	"sdsynth/internal/drh"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
	"sdsynth/smt"
)

const (
	maxPaths    = 4000 // through the controller, from all modes together
	rangeDigits = 2    // significant digits in the ends of a variable's range
)

// A variable's range has room at each end: a share of its width, or of a small part of its size, and a little more.
var (
	roomShare = num.Frac(1, 10)
	smallPart = num.Frac(1, 1000)
	extraRoom = num.Frac(1, 1000)
)

// hybrid is a problem as a hybrid automaton. A jump senses and thinks, and a flow acts.
// The first flow takes no time, and each jump chooses the inputs that the next one reads.
type hybrid struct {
	drh.Automaton
	p       *model.Problem
	encoder *encode.Encoder
	format  string
	namer   namer
	// index has the variable for each declared name. With a prime, an input's name stands for the copy that the ODEs read.
	index map[string]int
	clock int
	paths int
	// invariants has one for each of the problem's modes.
	invariants []invariant

	unbounded []string // the names for which no range is known
	cutoff    num.Num  // where their ranges end
}

func whole(n int) *model.Expr { return model.Number(num.Int(int64(n))) }

// write builds the automaton, and gives r its text and notes.
func (h *hybrid) write(ctx context.Context, z *smt.Context, r *Result) (err error) {
	if err := h.checkTiming(); err != nil {
		return err
	}
	if err := h.splitInvariants(r); err != nil {
		return err
	}
	h.declare(ranges(ctx, z, h.p))
	if err := h.checkRanges(r); err != nil {
		return err
	}
	if err := h.build(); err != nil {
		return err
	}
	r.note("The ranges are chosen for runs of up to %s.", replay.Steps(h.p.MaxSteps, h.p.MaxSteps))
	if h.format == "dreal" {
		r.Text, err = h.dReal(ctx)
		return err
	}
	r.Text = h.String()
	if longNumeral.MatchString(r.Text) {
		r.note("dReach rounds numerals to six significant digits, and some here have more.")
	}
	r.note("One jump is one step: run dReach -l %d -k %d.", h.p.MinSteps, h.p.MaxSteps)
	return nil
}

func (h *hybrid) checkTiming() error {
	switch period := h.p.Period; {
	case period.Lo.Op != model.OpNumber || period.Hi.Op != model.OpNumber:
		return &Refusal{h.format, "a period that is not a rational number"}
	case period.HiOpen:
		return &Refusal{h.format, "a range of periods that is open at its end"}
	case h.format == "dreal" && h.p.MaxSteps > maxUnrolled:
		return &Refusal{h.format, fmt.Sprintf("more than %d steps", maxUnrolled)}
	}
	return nil
}

// checkRanges refuses values without a range, unless there is a cutoff for them.
func (h *hybrid) checkRanges(r *Result) error {
	if len(h.unbounded) == 0 {
		return nil
	}
	names := strings.Join(h.unbounded, ", ")
	if h.cutoff.Sign() == 0 {
		const advice = "bound them in the problem, or give --cutoff 1e9 to drop the runs beyond that"
		return &Refusal{h.format, "a value without a range, and none is known for " + names + "; " + advice}
	}
	r.note("No range is known for %s: runs beyond %v are cut off, which may turn sat into unsat.", names, h.cutoff)
	return nil
}

// build adds the modes, the start, the jumps and the goals.
func (h *hybrid) build() error {
	for m := range h.p.Modes {
		mode, err := h.mode(m)
		if err != nil {
			return err
		}
		h.Modes = append(h.Modes, mode)
	}
	h.start()
	for m := range h.Modes {
		h.leave(m)
	}
	if h.paths > maxPaths {
		return &Refusal{h.format, fmt.Sprintf("a controller with more than %d paths", maxPaths)}
	}
	return nil
}

func (h *hybrid) add(wish string, lo, hi *model.Expr) int {
	h.Vars = append(h.Vars, drh.Variable{Name: h.namer.name(wish), Lo: lo, Hi: hi})
	return len(h.Vars) - 1
}

// addAround adds a variable whose range has round ends and some room around x.
func (h *hybrid) addAround(name string, x interval.Real) int {
	s := num.Closed(x.Lo, x.Hi)
	if !bounded(x) {
		h.unbounded = append(h.unbounded, name)
	}
	if s.Lo.IsInf() {
		s.Lo = num.Min(h.cutoff.Neg(), s.Hi)
	}
	if s.Hi.IsInf() {
		s.Hi = num.Max(h.cutoff, s.Lo)
	}
	width := num.Max(s.Hi.Sub(s.Lo), s.Lo.Abs().Mul(smallPart))
	room := width.Mul(roomShare).Add(extraRoom)
	s = num.Closed(s.Lo.Sub(room), s.Hi.Add(room)).Shorten(rangeDigits)
	return h.add(name, model.Number(s.Lo), model.Number(s.Hi))
}

func (h *hybrid) declare(box *ode.Env) {
	p, sides := h.p, slices.Concat(box.States, box.Vars)
	for i, name := range slices.Concat(p.States, p.Vars) {
		h.index[name] = h.addAround(name, sides[i])
	}
	for i, input := range p.Inputs {
		h.index[input.Name] = h.addAround(input.Name, box.Inputs[i])
		flowReads := func(m model.Mode) bool { return anyMentions(m.Flow, p.Symbol(model.OpInput, i)) }
		if slices.ContainsFunc(p.Modes, flowReads) {
			v := h.Vars[h.index[input.Name]]
			h.index[input.Name+"'"] = h.add(input.Name+"_held", v.Lo, v.Hi)
		}
	}
	for i, sensor := range p.Sensors {
		if anyMentions([]*model.Expr{p.Init, p.Always, p.Goal}, p.Symbol(model.OpSensor, i)) {
			h.index[sensor.Name] = h.add(sensor.Name, whole(0), whole(1))
		}
	}
	h.Time = num.Closed(num.Num{}, clockEnd(p.Period.Hi.Value))
	h.clock = h.add("tau", whole(0), model.Number(h.Time.Hi))
}

func anyMentions(list []*model.Expr, x *model.Expr) bool {
	return slices.ContainsFunc(list, func(e *model.Expr) bool { return e.Mentions(x) })
}

func equals(a, b *model.Expr) *model.Expr { return model.Apply(model.OpEq, a, b) }

// convert writes an expression of the problem in the automaton's variables. In a condition, a sensor is its last value.
func (h *hybrid) convert(e *model.Expr, mode int) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		switch x.Op {
		case model.OpMode:
			return model.Bool(x.Index == mode)
		case model.OpSensor:
			return equals(h.Now(h.index[x.Name]), whole(1))
		case model.OpTime:
			return h.Now(h.clock)
		case model.OpState, model.OpVar, model.OpInput:
			return h.Now(h.index[x.Name])
		}
		return nil
	})
}

func (h *hybrid) idle() drh.Mode {
	m := drh.Mode{Number: len(h.Modes) + 1, Flow: slices.Repeat([]*model.Expr{whole(0)}, len(h.Vars))}
	m.Flow[h.clock] = whole(1)
	m.Invariant = model.Apply(model.OpLe, h.Now(h.clock), h.p.Period.Hi)
	return m
}

func (h *hybrid) mode(index int) (drh.Mode, error) {
	m := h.idle()
	for i, rate := range h.p.Modes[index].Flow {
		held := rate.Rewrite(func(x *model.Expr) *model.Expr {
			if x.Op == model.OpInput {
				return model.Leaf(model.OpVar, 0, x.Name+"'")
			}
			return nil
		})
		var err error
		m.Flow[i], err = h.rate(h.convert(held, index))
		if err != nil {
			return m, err
		}
	}
	m.Invariant = model.And(m.Invariant, h.convert(h.invariants[index].throughout, index))
	return m, nil
}

// inputsAt says that the inputs are in their domains, before a jump or after it.
func (h *hybrid) inputsAt(value func(int) *model.Expr) *model.Expr {
	f := model.Bool(true)
	for _, input := range h.p.Inputs {
		i, domain := h.index[input.Name], input.Domain
		if domain.Lo == nil {
			domain = model.Range{Lo: h.Vars[i].Lo, Hi: h.Vars[i].Hi}
		}
		f = model.And(f, domain.Holds(value(i)))
	}
	return f
}

// start sets init. If the start mode is free and matters, or has an invariant, an
// extra mode stands for all of them, and a variable tells which.
func (h *hybrid) start() {
	p := h.p
	var possible []int
	for m := range p.Modes {
		if !h.encoder.Refutes(model.And(p.Init, p.Symbol(model.OpMode, m))) {
			possible = append(possible, m)
		}
	}
	if len(possible) == 0 || !modeMatters(p) {
		possible = []int{0}
	}
	f := model.And(equals(h.Now(h.clock), p.Period.Hi), h.inputsAt(h.Now))
	for _, sensor := range p.Sensors {
		if i, kept := h.index[sensor.Name]; kept {
			f = model.And(f, model.Or(equals(h.Now(i), whole(0)), equals(h.Now(i), whole(1))))
		}
	}
	if len(possible) == 1 && p.Modes[possible[0]].Invariant == nil {
		h.Init = drh.Place{Mode: possible[0], Formula: model.And(h.convert(p.Init, possible[0]), f)}
		return
	}
	h.index["mode"] = h.add("start_mode", whole(0), whole(len(p.Modes)+1))
	for m := range h.Modes {
		h.Modes[m].Flow = append(h.Modes[m].Flow, whole(0))
	}
	cases := model.Bool(false)
	for _, m := range possible {
		cases = model.Or(cases, model.And(equals(h.Now(h.index["mode"]), whole(m+1)), h.convert(p.Init, m)))
	}
	h.Init = drh.Place{Mode: len(h.Modes), Formula: model.And(cases, f)}
	h.Modes = append(h.Modes, h.idle())
}

func modeMatters(p *model.Problem) bool {
	var sets func([]model.Stmt) bool
	sets = func(body []model.Stmt) bool {
		return slices.ContainsFunc(body, func(s model.Stmt) bool { return s.Kind == model.SetMode || sets(s.Then) && sets(s.Else) })
	}
	matters := !sets(p.Controller) || p.Init.Uses(model.OpMode) || p.Always.Uses(model.OpMode) || p.Goal.Uses(model.OpMode)
	model.WalkStmts(p.Controller, func(s model.Stmt) { matters = matters || s.Expr != nil && s.Expr.Uses(model.OpMode) })
	return matters
}

// leave adds the jumps and the goal of a mode.
func (h *hybrid) leave(from int) {
	p := h.p
	due := poly.Within(h.Now(h.clock), num.Span{Lo: p.Period.Lo.Value, Hi: p.Period.Hi.Value, LoOpen: p.Period.LoOpen})
	goal := model.Bool(false)
	for m := range p.Modes {
		when := model.Bool(m == from)
		if from == len(p.Modes) {
			when = equals(h.Now(h.index["mode"]), whole(m+1))
		} else if m == from {
			when = h.convert(h.invariants[m].atEnd, m)
		}
		if when.Op == model.OpFalse {
			continue
		}
		goal = model.Or(goal, model.And(when, h.convert(model.And(p.Always, p.Goal), m)))
		h.eachPath(m, func(end path) {
			guard := model.And(due, when, h.convert(p.Always, m), h.convert(end.guard, m))
			if guard.Op != model.OpFalse {
				h.Modes[from].Jumps = append(h.Modes[from].Jumps, drh.Jump{Guard: guard, Reset: h.reset(end), Target: end.mode})
			}
		})
	}
	if !p.Anytime {
		goal = model.And(due, goal)
	}
	h.Goals = append(h.Goals, drh.Place{Mode: from, Formula: goal})
}

// reset mentions every variable, because dReach frees one that a reset only reads.
func (h *hybrid) reset(end path) *model.Expr {
	values := make([]*model.Expr, len(h.Vars))
	for i := range values {
		values[i] = h.Now(i)
	}
	for name, value := range end.values {
		values[h.index[name]] = h.convert(value, end.mode)
	}
	for _, input := range h.p.Inputs {
		if copied, ok := h.index[input.Name+"'"]; ok {
			values[copied] = values[h.index[input.Name]]
		}
		values[h.index[input.Name]] = nil
	}
	values[h.clock] = whole(0)
	f := model.Bool(true)
	for i, value := range values {
		if value != nil {
			f = model.And(f, equals(h.Next(i), value))
		}
	}
	return model.And(f, h.inputsAt(h.Next))
}
