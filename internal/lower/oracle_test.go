package lower_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "sdsynth/internal/seeded"
	"sdsynth/model"
)

// machine interprets a problem exactly, be it a source, a lowered one or a slice.
type machine struct {
	states, vars, inputs, readings []*big.Rat
	sensors                        []bool
	mode                           int
	stopped                        bool // by an undefined value, or an abort
}

func (m *machine) clone() *machine {
	other := *m
	other.states = slices.Clone(m.states)
	other.vars = slices.Clone(m.vars)
	other.sensors = slices.Clone(m.sensors)
	return &other
}

func (m *machine) value(e *model.Expr) *big.Rat {
	switch e.Op {
	case model.OpNumber:
		return e.Value.Rat()
	case model.OpState:
		return m.states[e.Index]
	case model.OpVar:
		return m.vars[e.Index]
	case model.OpInput:
		return m.inputs[e.Index]
	case model.OpReading:
		return m.readings[e.Index]
	case model.OpNeg:
		return new(big.Rat).Neg(m.value(e.Args[0]))
	case model.OpAbs:
		return new(big.Rat).Abs(m.value(e.Args[0]))
	}
	a := m.value(e.Args[0])
	b := m.value(e.Args[1])
	switch e.Op {
	case model.OpAdd:
		return new(big.Rat).Add(a, b)
	case model.OpSub:
		return new(big.Rat).Sub(a, b)
	case model.OpMul:
		return new(big.Rat).Mul(a, b)
	case model.OpMin:
		return slices.MinFunc([]*big.Rat{a, b}, (*big.Rat).Cmp)
	case model.OpMax:
		return slices.MaxFunc([]*big.Rat{a, b}, (*big.Rat).Cmp)
	case model.OpDiv:
		if b.Sign() == 0 {
			m.stopped = true
			return b
		}
		return new(big.Rat).Quo(a, b)
	}
	panic(fmt.Sprintf("the tests cannot evaluate %v", e))
}

func (m *machine) test(f *model.Expr) bool {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue
	case model.OpSensor:
		return m.sensors[f.Index]
	case model.OpMode:
		return m.mode == f.Index
	case model.OpNot:
		return !m.test(f.Args[0])
	case model.OpAnd, model.OpOr:
		a := m.test(f.Args[0])
		b := m.test(f.Args[1])
		return a && b || f.Op == model.OpOr && (a || b)
	}
	return f.Op.Accepts(m.value(f.Args[0]).Cmp(m.value(f.Args[1])))
}

// meets reports whether a strict formula is defined and true. Nil is an invariant that is absent.
func (m *machine) meets(f *model.Expr) bool {
	trial := *m
	trial.stopped = false
	return f == nil || trial.test(f) && !trial.stopped
}

// within reads a positive region: an undefined comparison is just false.
func (m *machine) within(region *model.Expr) bool {
	switch region.Op {
	case model.OpAnd:
		return m.within(region.Args[0]) && m.within(region.Args[1])
	case model.OpOr:
		return m.within(region.Args[0]) || m.within(region.Args[1])
	}
	return m.meets(region)
}

func (m *machine) sense(p *model.Problem) {
	for i, sensor := range p.Sensors {
		m.sensors[i] = m.test(sensor.Value)
	}
	m.readings = nil
	for _, reading := range p.Readings {
		m.readings = append(m.readings, m.value(reading.Value))
	}
}

func (m *machine) run(body []model.Stmt) {
	for _, s := range body {
		switch s.Kind {
		case model.Assign:
			m.vars[s.Index] = m.value(s.Expr)
		case model.Reset:
			m.states[s.Index] = m.value(s.Expr)
		case model.SetMode:
			m.mode = s.Index
		case model.Abort:
			m.stopped = true
		case model.If:
			if m.test(s.Expr) {
				m.run(s.Then)
			} else {
				m.run(s.Else)
			}
		}
	}
}

// move takes Euler's step. Lowering only renames the ODEs, so that is as telling as their solution.
func (m *machine) move(p *model.Problem) {
	next := slices.Clone(m.states)
	for i, rate := range p.Modes[m.mode].Flow {
		next[i] = new(big.Rat).Add(m.states[i], m.value(rate))
	}
	m.states = next
}

func (m *machine) step(p *model.Problem, inputs []*big.Rat) {
	m.inputs = inputs
	m.sense(p)
	m.run(p.Controller)
	m.move(p)
}

func equal(a, b []*big.Rat) bool {
	return slices.EqualFunc(a, b, func(x, y *big.Rat) bool { return x.Cmp(y) == 0 })
}

// author writes problems. Its numbers are few, so that ties and divisions by zero are common.
type author struct{ *rand.Rand }

// check takes only a seed from rapid, whose own draws favour the first of each list.
func check(t *testing.T, property func(t *rapid.T, a author, p *model.Problem)) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		a := author{rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
		for range 5 {
			property(t, a, parse(t, a.problem()))
		}
	})
}

func parse(t rapid.TB, text string) *model.Problem {
	t.Helper()
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (a author) pick(list ...string) string { return list[a.IntN(len(list))] }

func (a author) word(words string) string { return a.pick(strings.Fields(words)...) }

func (a author) numbers(n int) []*big.Rat {
	list := make([]*big.Rat, n)
	for i := range list {
		list[i] = big.NewRat(a.Int64N(7)-2, 2)
	}
	return list
}

func (a author) start(p *model.Problem) *machine {
	return &machine{
		states:  a.numbers(len(p.States)),
		vars:    a.numbers(len(p.Vars)),
		sensors: []bool{a.IntN(2) == 0},
		mode:    a.IntN(len(p.Modes)),
	}
}

func (a author) term(names string, depth int) string {
	if depth == 0 || a.IntN(4) == 0 {
		return a.word(names)
	}
	x := a.term(names, depth-1)
	y := a.pick(a.term(names, depth-1), a.word("1 2 0.5"))
	return a.pick("("+x+" + "+y+")", "("+x+" - "+y+")", x+" * "+y, "("+x+") / ("+y+")",
		"abs("+x+")", "min("+x+", "+y+")", "max("+y+", "+x+")")
}

func (a author) comparison(names string) string {
	return a.term(names, 1) + " " + a.word("< <= > >= > != ==") + " " + a.pick("0", "1", "0.5", a.word(names))
}

func (a author) condition(names ...string) string {
	atom := func() string {
		if a.IntN(4) == 0 {
			return a.pick("high", "mode == A")
		}
		return a.comparison(a.pick(names...))
	}
	return a.pick(atom(), atom(), "not ("+atom()+" and "+atom()+")", "("+atom()+" or "+atom()+")")
}

// block mostly keeps m and n apart from the readings, so that variables of every role occur.
func (a author) block(depth int) string {
	var b strings.Builder
	for range 1 + a.IntN(3) {
		switch kind := a.IntN(9); {
		case kind < 3 && depth > 0:
			fmt.Fprintf(&b, "if %s { %s} else { %s}; ", a.condition("m n", "r q", "r g h"), a.block(depth-1), a.pick("", a.block(depth-1)))
		case kind < 5:
			fmt.Fprintf(&b, "%s := %s; ", a.word("g h"), a.term(a.pick("r q", "r q", "r g h", "r g h", "h n"), 2))
		case kind < 7:
			fmt.Fprintf(&b, "%s := %s; ", a.word("m n"), a.term("m n", 1))
		case kind < 8:
			fmt.Fprintf(&b, "mode := %s; ", a.word("A B"))
		default:
			fmt.Fprintf(&b, "reset %s := %s; ", a.word("x y z"), a.term("r q g", 1))
		}
	}
	return b.String()
}

// problem seldom looks at w and z, which come first so that a slice must renumber the others.
func (a author) problem() string {
	var b strings.Builder
	b.WriteString("state w, z, x, y\ninput u in [-1, 2]\nvar g, m, h, n\n")
	fmt.Fprintf(&b, "sensor { high = %s; r = %s; q = %s }\n", a.comparison("x x u"), a.term("x y u", 1), a.word("x y x+u x x z"))
	fmt.Fprintf(&b, "controller { %s}\n", a.block(2))
	for _, mode := range []string{"A", "B"} {
		fmt.Fprintf(&b, "mode %s { w' = %s; z' = %s; x' = %s; y' = %s",
			mode, a.word("x z w"), a.word("1 y w"), a.word("1 y g -x u"), a.word("-1 x -y 0 1 z h"))
		if a.IntN(4) == 0 {
			fmt.Fprintf(&b, " invariant { %s }", a.comparison("x y z h n"))
		}
		b.WriteString(" }\n")
	}
	fmt.Fprintf(&b, "init { %s and %s and %s }\n", a.condition("x y", "m n", "x g", "z x"),
		a.comparison(a.pick("g", "h", "g h", "h n")), a.comparison(a.pick("w", "w z", "x", "w m")))
	fmt.Fprintf(&b, "always { %s }\n", a.pick("true", a.condition("x y", "m n", "x m", "g", "z")))
	fmt.Fprintf(&b, "goal %s { %s }\n", a.pick("", "", "anytime"), a.condition("x y", "m n", "x n", "h", "z"))
	fmt.Fprintf(&b, "steps %s\n", a.word("0..3 1..3"))
	return b.String()
}
